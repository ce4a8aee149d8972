"""A hand-held gauge's readings as strain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.methods.hand_gauge import hand_strain_microstrain
from daq.journal.catalogue import Specimen
from daq.journal.hand_readings import entries_of
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.station import Station
from daq.station.store.journal import Entry
from daq.station.store.readings import Series, natural_order
from daq.times import US_PER_HOUR


def strain_series(station: Station, specimen: Specimen) -> dict[str, Series]:
    """Microstrain per gauge line, shortening positive, from an arbitrary zero.

    The lines share their times. A line that was missed is NaN, and so is a reading whose
    temperature is needed and unknown.
    """
    gauge = specimen.lab.hand_gauge_of(specimen.name)
    if gauge is None or not (entries := entries_of(station, specimen)):
        return {}
    read_us = np.array([entry.time_us for entry in entries], np.int64)
    times_us, visit = np.unique(read_us, return_inverse=True)
    bar = np.array([entry.data.get("bar", np.nan) for entry in entries], float)
    bar_expansion = gauge.bar_expansion_microstrain_per_c
    excess = 0.0
    if bar_expansion is not None:
        excess = specimen.mix.expansion_microstrain_per_c - bar_expansion
    temperature_c = _temperatures_c(station, specimen, entries) if excess else 0.0
    found = {}
    for line in sorted({line for one in entries for line in one.data["lines"]}, key=natural_order):
        strain = hand_strain_microstrain(
            [entry.data["lines"].get(line, np.nan) for entry in entries],
            0.0 if np.isnan(bar).all() else bar,
            gauge.scale_microstrain,
            rises_with_length=gauge.rises_with_length,
            temperature_c=temperature_c,
            excess_expansion_microstrain_per_c=excess,
        )
        values, known = np.full(len(times_us), np.nan), ~np.isnan(strain)
        values[visit[known]] = strain[known]
        found[line] = Series(times_us, values)
    return found


def _temperatures_c(
    station: Station, specimen: Specimen, entries: Sequence[Entry]
) -> NDArray[np.float64]:
    """As typed, else the chamber's nearest reading within the hour."""
    found = np.array([entry.data.get("temperature_c", np.nan) for entry in entries], float)
    if sensor := specimen.chamber_sensor:
        for at in np.flatnonzero(np.isnan(found)).tolist():
            time_us = entries[at].time_us
            raw = station.store.readings.series(
                sensors.climate_keys(sensor), time_us - US_PER_HOUR, time_us + US_PER_HOUR
            )
            times_us, air_c = screened_climate(raw, sensor, "temperature_c")
            if (known := ~np.isnan(air_c)).any():
                found[at] = air_c[known][np.abs(times_us[known] - time_us).argmin()]
    return found
