"""Each chamber's temperature and humidity, with mean, range and time out of band."""

from collections.abc import Iterator

import numpy as np

from analysis.figures.panels import sheet
from analysis.figures.records import draw_climate
from analysis.thinning import gap_starts
from analysis.units import unit_of
from daq.report.document import Block, Text, picture, table
from daq.report.panels import days_since
from daq.results import sensors
from daq.station import Station
from daq.station.config.lab import Chamber
from daq.station.store.readings import Series
from daq.times import US_PER_HOUR

_TITLES = {"temperature_c": "Temperature", "rh_pct": "Relative humidity"}


def climate_blocks(station: Station, chamber: Chamber, since_us: int) -> Iterator[Block]:
    assert chamber.sensor
    raw = station.store.readings.series(sensors.climate_keys(chamber.sensor), since_us)
    both = {
        "temperature_c": sensors.temperature_c(raw, chamber.sensor),
        "rh_pct": raw[f"{chamber.sensor}.rh_pct"],
    }
    read = {name: series for name, series in both.items() if np.isfinite(series.values).any()}
    if not read:
        yield Text(f"{chamber.sensor} has given no readings yet.", "warning")
        return
    system = station.config.station.units
    first_us = min(int(series.times_us[0]) for series in read.values())
    across = f"Days since {station.local(first_us):%Y-%m-%d}"
    figure, axes = sheet(1, len(read))
    rows = []
    for axis, (name, series) in zip(axes, read.items(), strict=True):
        band, unit = getattr(chamber, name), unit_of(name, system)
        days = days_since(first_us, series.times_us)
        draw_climate(axis, name, days, series.values, band, system, across=across)
        values = unit.from_si(series.values[np.isfinite(series.values)])
        figures = map(float, (values[-1], values.mean(), values.min(), values.max()))
        rows.append((unit.label(_TITLES[name]), *figures, *_hours(series, band)))
    yield picture(figure, "Temperature and humidity against time")
    columns = ["", "Latest", "Mean", "Lowest", "Highest", "Hours out of band", "Hours unread"]
    yield table(columns, rows)


def _hours(series: Series, band: tuple[float, float] | None) -> tuple[float | None, float]:
    """Out of band, and without a reading. A reading stands until the next, but not over a gap."""
    hours, values = np.diff(series.times_us) / US_PER_HOUR, series.values[:-1]
    unread = np.isnan(values)
    unread[gap_starts(series.times_us)] = True
    if band is None:
        return None, float(hours[unread].sum())
    outside = ((values < band[0]) | (values > band[1])) & ~unread
    return float(hours[outside].sum()), float(hours[unread].sum())
