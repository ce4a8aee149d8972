"""A gauge's calibrated strain, with what people have decided about the gauge."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis import calibration
from analysis.reduction import signals, wires
from analysis.reduction.signals import Flags, Floats, Times
from daq.journal.catalogue import Specimen
from daq.results import sensors
from daq.station.config.lab import GAUGE_FACTORS, GaugeType
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import LATEST_US, US_PER_HOUR

GAUGE_KINDS = ("exclude", "include", "repair", "recalibrate", "replace")

Change = tuple[Entry, GaugeType]  # with the factors from then on


def gauge_reading(raw: sensors.Raw, channel: str, gauge_type: GaugeType) -> tuple[Series, bool]:
    """What the instrument gave, and whether that is a frequency rather than a strain."""
    times_us, digits = raw[f"{channel}.digits"]
    from_digits = Series(times_us, calibration.frequency_hz(digits))
    frequency_hz = sensors.joined([raw[f"{channel}.frequency_hz"], from_digits])
    if gauge_type.gauge_factor and len(frequency_hz.times_us):
        return frequency_hz, True
    return raw[f"{channel}.strain_microstrain"], False


def calibrated_microstrain(
    times_us: Times, readings: Floats, in_hz: bool, gauge_type: GaugeType, changes: Sequence[Change]
) -> Floats:
    """From an arbitrary zero. Each row of `readings` is a version of one gauge's record.

    New factors scale what the gauge does from then on; the first row's strain so far stands.
    """

    def microstrain(values: Floats, factors: GaugeType) -> Floats:
        if in_hz:
            return calibration.wire_strain_microstrain(
                calibration.digits(values), factors.gauge_factor or np.nan, factors.batch_factor
            )
        return values * factors.batch_factor * (1 if factors.shortening == "positive" else -1)

    strains = microstrain(readings, gauge_type)
    for entry, factors in changes:
        first = int(np.searchsorted(times_us, entry.time_us))
        last = signals.known(strains[0, :first])[-1:]
        offset = (strains[0, last] - microstrain(readings[0, last], factors)).sum()
        strains[:, first:] = microstrain(readings[:, first:], factors) + offset
    return strains


def plain_strain(
    raw: sensors.Raw, specimen: Specimen, channel: str, entries: Sequence[Entry]
) -> Series:
    """Enough to follow a change of load: no correction for temperature, and no slip repaired."""
    gauge_type = specimen.gauge_type
    assert gauge_type  # the config checks this
    (times_us, reading), in_hz = gauge_reading(raw, channel, gauge_type)
    if not len(times_us):
        return EMPTY
    nowhere = np.zeros(len(times_us), bool)
    if in_hz:
        usable, _ = wires.screen_frequency(0, reading, gauge_type.range_hz, nowhere, nowhere)
    else:
        usable, _ = wires.screen_strain(0, reading, nowhere)
    changes = list(calibrations(entries, specimen, channel, gauge_type))
    (strain,) = calibrated_microstrain(times_us, usable[None], in_hz, gauge_type, changes)
    strain[decisions(entries, specimen, channel, times_us)[1] < 0] = np.nan
    return Series(times_us, strain)


def side_by_side(series: Sequence[Series], start_us: int | None) -> tuple[Times, Floats, Flags]:
    """The scans' times, a row for each gauge, and where the instrument was asked for it.

    Gauges on different instruments are matched scan by scan, but never across a loading.
    """
    fullest = max((gauge.times_us for gauge in series), key=len, default=EMPTY.times_us)
    reach_us = min(interval_us(fullest) // 2, US_PER_HOUR)
    times_us = signals.common_times([gauge.times_us for gauge in series], reach_us)
    rows = np.full((len(series), len(times_us)), np.nan)
    scanned = np.zeros(rows.shape, bool)
    for row, (own_us, values) in enumerate(series):
        if signals.same_times(own_us, times_us):
            rows[row], scanned[row] = values, True
            continue
        at = signals.nearest(times_us, own_us)
        side = (own_us >= (start_us or 0)) == (times_us[at] >= (start_us or 0))
        rows[row, at[side]], scanned[row, at[side]] = values[side], True
        # A channel that has dropped out of the scans has stopped too.
        overdue_us = own_us[-1] + 3 * interval_us(own_us) if len(own_us) else times_us[0] - 1
        scanned[row, times_us > overdue_us] = True
    return times_us, rows, scanned


def interval_us(times_us: Times) -> int:
    """The usual time between readings."""
    sample = np.diff(times_us) if len(times_us) < 2000 else times_us[1::16] - times_us[:-1:16]
    return int(np.median(sample)) if len(sample) else 0


def decisions(
    entries: Sequence[Entry], specimen: Specimen, gauge: str, times_us: Times
) -> tuple[list[Entry], NDArray[np.int32]]:
    """The gauge's exclusions and inclusions, and which of them holds for each reading.

    They are numbered from 1, negative for an exclusion. The one written later holds.
    """
    holding = np.zeros(len(times_us), np.int32)
    own = [
        entry
        for entry in entries
        if entry.kind in ("exclude", "include") and _concerns(entry, specimen, gauge)
    ]
    own.sort(key=lambda entry: entry.id)
    for number, entry in enumerate(own, 1):
        until_us = entry.data.get("until_us", LATEST_US)
        first, end = np.searchsorted(times_us, [entry.time_us, until_us + 1])
        holding[first:end] = number if entry.kind == "include" else -number
    return own, holding


def calibrations(
    entries: Sequence[Entry], specimen: Specimen, gauge: str, gauge_type: GaugeType
) -> Iterator[Change]:
    """Each change of the gauge's factors, in time order, with the factors from then on.

    A recalibration outlives its specimen unless the config gives the next one other factors.
    """
    current = gauge_type
    for entry in entries:
        if entry.subject != gauge or entry.kind not in ("recalibrate", "replace"):
            continue
        same_gauge = entry.data.get("configured") == gauge_type.factors
        if entry.time_us <= specimen.until_us and (
            entry.time_us >= specimen.since_us or same_gauge
        ):
            given = {name: entry.data[name] for name in GAUGE_FACTORS if name in entry.data}
            current = (gauge_type if entry.kind == "replace" else current).model_copy(update=given)
            yield entry, current


def _concerns(entry: Entry, specimen: Specimen, gauge: str) -> bool:
    """An entry without an end lapses with the specimen that carried the gauge."""
    if entry.subject not in (gauge, specimen.name):
        return False
    carried_us = entry.data.get("carried_us", entry.time_us)
    return "until_us" in entry.data or specimen.since_us <= carried_us <= specimen.until_us
