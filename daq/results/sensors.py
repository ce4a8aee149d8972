"""Which keys to read for a sensor, and its calibration. Nothing is screened here."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from analysis import calibration
from daq.station.config.lab import GaugeType, LoadCell
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series

STRAIN_SIGNALS = ("frequency_hz", "digits", "strain_microstrain")
TEMPERATURES = ("temperature_c", "temperature_f", "thermistor_ohm")

Raw = Mapping[str, Series]


def keys_of(channels: Iterable[str], quantities: Iterable[str]) -> list[str]:
    return [f"{channel}.{quantity}" for quantity in quantities for channel in channels]


def force_keys(cell: LoadCell) -> list[str]:
    return keys_of(cell.all_channels, cell.quantities)


def climate_keys(channel: str) -> list[str]:
    return keys_of([channel], (*TEMPERATURES, "rh_pct"))


def joined(parts: Iterable[Series]) -> Series:
    """One series from several that measure the same thing. At a shared time the first wins."""
    found = [part for part in parts if len(part.times_us)]
    if len(found) < 2:
        return found[0] if found else EMPTY
    times_us = np.unique(np.concatenate([part.times_us for part in found]))
    values = np.full(len(times_us), np.nan)
    for part in reversed(found):
        known = ~np.isnan(part.values)
        values[np.searchsorted(times_us, part.times_us[known])] = part.values[known]
    return Series(times_us, values)


def wire_digits(raw: Raw, channel: str) -> Series:
    times_us, frequency_hz = raw.get(f"{channel}.frequency_hz", EMPTY)
    from_frequency = Series(times_us, calibration.digits(frequency_hz))
    return joined([from_frequency, raw.get(f"{channel}.digits", EMPTY)])


def temperature_c(raw: Raw, channel: str, gauge_type: GaugeType | None = None) -> Series:
    direct, fahrenheit, ohms = (raw.get(f"{channel}.{name}", EMPTY) for name in TEMPERATURES)
    constants = (gauge_type or GaugeType()).thermistor
    return joined(
        [
            direct,
            Series(fahrenheit.times_us, calibration.celsius(fahrenheit.values)),
            Series(ohms.times_us, calibration.thermistor_temperature_c(ohms.values, constants)),
        ]
    )


def force_kn(raw: Raw, cell: LoadCell, entries: Sequence[Entry] = ()) -> Series:
    """A rig's force. Each `recalibrate` entry for the cell's channel applies from its time on."""
    if cell.kn_per_digit:
        (times_us, reading), names = _mean_digits(raw, cell), ("kn_per_digit", "zero_digits")
    elif cell.kn_per_mv_v:
        (times_us, reading), names = raw[force_keys(cell)[0]], ("kn_per_mv_v", "zero_mv_v")
    else:
        return raw[force_keys(cell)[0]]
    factor, zero = (np.full(len(times_us), getattr(cell, name), float) for name in names)
    for entry in entries:
        if entry.kind == "recalibrate" and entry.subject in cell.all_channels:
            for name, values in zip(names, (factor, zero), strict=True):
                if name in entry.data:
                    values[times_us >= entry.time_us] = entry.data[name]
    return Series(times_us, calibration.cell_force_kn(reading, factor, zero))


def _mean_digits(raw: Raw, cell: LoadCell) -> Series:
    """NaN unless every wire answers: the mean of the survivors would be a false step."""
    wires = [wire_digits(raw, channel) for channel in cell.all_channels]
    times_us = np.unique(np.concatenate([wire.times_us for wire in wires]))
    readings = np.full((len(wires), len(times_us)), np.nan)
    for row, wire in zip(readings, wires, strict=True):
        row[np.searchsorted(times_us, wire.times_us)] = np.where(
            wire.values > 0, wire.values, np.nan
        )
    return Series(times_us, readings.mean(axis=0))
