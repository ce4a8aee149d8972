"""Each chamber's temperature and humidity, with mean, range and time out of band."""

from collections.abc import Iterator

import numpy as np

from analysis.figures.panels import panel_grid
from analysis.figures.records import draw_climate
from analysis.units import unit_of
from daq.report.document import Block, Text, picture, table
from daq.report.panels import days_since
from daq.results import sensors
from daq.results.climate import over_time, screened_climate
from daq.station import Station
from daq.station.config.lab import Chamber

_TITLES = {"temperature_c": "Temperature", "rh_pct": "Relative humidity"}


def climate_blocks(station: Station, chamber: Chamber, since_us: int) -> Iterator[Block]:
    assert chamber.sensor
    raw = station.store.readings.series(sensors.climate_keys(chamber.sensor), since_us)
    both = {name: screened_climate(raw, chamber.sensor, name) for name in _TITLES}
    read = {name: series for name, series in both.items() if np.isfinite(series.values).any()}
    if not read:
        yield Text(f"{chamber.sensor} has given no readings yet.", "warning")
        return
    system = station.config.station.units
    first_us = min(int(series.times_us[0]) for series in read.values())
    across = f"Days since {station.local(first_us):%Y-%m-%d}"
    figure, axes = panel_grid(1, len(read))
    rows = []
    for axis, (name, series) in zip(axes, read.items(), strict=True):
        band, unit = getattr(chamber, name), unit_of(name, system)
        days = days_since(first_us, series.times_us)
        draw_climate(axis, name, days, series.values, band, system, across=across)
        found = over_time(series, int(series.times_us[0]), int(series.times_us[-1]), band)
        values = unit.from_si(
            np.array([series.known().values[-1], found.mean, found.lowest, found.highest])
        )
        hours = found.outside_hours if band else None, found.unread_hours
        rows.append((unit.label(_TITLES[name]), *values.tolist(), *hours))
    yield picture(figure, "Temperature and humidity against time")
    columns = ["", "Latest", "Mean", "Lowest", "Highest", "Hours out of band", "Hours unread"]
    yield table(columns, rows)
