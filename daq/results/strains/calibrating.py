"""One specimen's gauges as calibrated strains on one time base."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from analysis.reduction import signals, wires
from analysis.reduction.faults import Fault, Kind, Verdict
from analysis.reduction.limits import STRAY_READINGS
from analysis.reduction.signals import Flags
from analysis.reduction.temperature import mend_temperatures
from daq.journal.catalogue import Specimen
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.results.gauges import (
    calibrated_microstrain,
    calibrations,
    gauge_reading,
    interval_us,
    side_by_side,
)
from daq.results.strains import decisions
from daq.results.strains.parts import Finding, Floats, Times
from daq.results.strains.sources import Sources
from daq.station.config.lab import GaugeType
from daq.station.store.readings import EMPTY, Series
from daq.times import US_PER_DAY


@dataclass
class Gauges:
    """A specimen's gauges while they are worked on: a row each, and a column per scan."""

    specimen: Specimen
    names: list[str]
    times_us: Times
    reading: Floats  # as the instrument gave it
    scanned: Flags  # where the instrument was asked for it
    raw: Floats  # microstrain, from an arbitrary zero
    strain: Floats  # the same, less what has been left out or repaired so far
    trusted: Flags  # where a person has rejected what screening finds
    accepted: Flags  # where a person has accepted what it doubts
    temperature_c: Floats | None = None
    microstrain_per_c: float = 0.0  # what was taken off for it
    unsure_heat: Floats | None = None  # by how much that may be out
    faults: list[Fault] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    replaced: list[tuple[int, int]] = field(default_factory=list)

    @classmethod
    def gather(cls, specimen: Specimen, series: dict[str, Series], start_us: int | None) -> Self:
        times_us, reading, scanned = side_by_side(list(series.values()), start_us)
        blank = np.zeros(reading.shape, bool)
        strains = reading.copy(), reading.copy()
        return cls(
            specimen, list(series), times_us, reading, scanned, *strains, blank, blank.copy()
        )

    @property
    def by_hand(self) -> bool:
        return not self.specimen.setup.gauges


def calibrate(sources: Sources, specimen: Specimen, corrected: bool) -> Gauges:
    """Uncorrected, only zeros and readings out of range are dropped."""
    own = sources.between(specimen.since_us, specimen.until_us)
    start_us = sources.test.loading.start_us if sources.test.loading else None
    gauge_type = specimen.gauge_type
    if not (specimen.setup.gauges and gauge_type):
        gauges = Gauges.gather(specimen, dict(own.hand.get(specimen.name, {})), start_us)
        gauges.strain[_apply_journal(sources, gauges, corrected)] = np.nan
        return gauges
    read = {name: gauge_reading(own.raw, name, gauge_type) for name in specimen.setup.gauges}
    series = {name: reading for name, (reading, _) in read.items()}
    in_hz = [is_frequency for _, is_frequency in read.values()]
    gauges = Gauges.gather(specimen, series, start_us)
    excluded = _apply_journal(sources, gauges, corrected)
    if not len(gauges.times_us):
        return gauges
    for row, is_frequency in enumerate(in_hz):
        _convert(sources, gauges, row, gauge_type, is_frequency, corrected)
    _correct_temperature(own, gauges, gauge_type, any(in_hz))
    gauges.strain[excluded] = np.nan
    return gauges


def _apply_journal(sources: Sources, gauges: Gauges, corrected: bool) -> Flags:
    """Mark what people have vouched for, and return what they have excluded."""
    excluded = np.zeros(gauges.reading.shape, bool)
    for row, name in enumerate(gauges.names if corrected and sources.entries else ()):
        decided = decisions.decide(sources.entries, gauges.specimen, name, gauges.times_us)
        excluded[row], gauges.trusted[row] = decided.excluded, decided.trusted
        gauges.accepted[row] = decided.accepted
        gauges.findings += decided.findings
    return excluded


def _convert(
    sources: Sources, gauges: Gauges, row: int, gauge_type: GaugeType, in_hz: bool, corrected: bool
) -> None:
    reading, trusted = gauges.reading[row], gauges.trusted[row]
    if in_hz:
        jacked = _near_jacking(sources, gauges.times_us)
        usable, faults = wires.screen_frequency(row, reading, gauge_type.range_hz, trusted, jacked)
    else:
        usable, faults = wires.screen_strain(row, reading, trusted)
    for fault in faults:
        if fault.kind is Kind.HARMONIC and not corrected:
            usable[fault.readings] = np.nan
    gauges.faults += faults
    changes = list(calibrations(sources.entries, gauges.specimen, gauges.names[row], gauge_type))
    versions = np.array([usable, reading]) if faults else usable[None]
    strains = calibrated_microstrain(gauges.times_us, versions, in_hz, gauge_type, changes)
    strains *= gauges.specimen.gauge_scale(gauges.names[row])
    gauges.strain[row], gauges.raw[row] = strains[0], strains[-1]
    for entry, _ in changes:
        if entry.kind == "replace":
            gauges.replaced.append((row, int(np.searchsorted(gauges.times_us, entry.time_us))))
        else:
            gauges.findings.append(decisions.recalibration_finding(entry, gauges.specimen))


def _near_jacking(sources: Sources, times_us: Times) -> Flags:
    """The readings within a day of the logged loading or unloading, and the next on either side."""
    near, loading = np.zeros(len(times_us), bool), sources.test.loading
    for entry in filter(None, (loading.load, loading.unload) if loading else ()):
        first, end = np.searchsorted(times_us, entry.time_us + US_PER_DAY * np.array([-1, 1]))
        near[max(first - 1, 0) : end + 1] = True
    return near


def _correct_temperature(
    sources: Sources, gauges: Gauges, gauge_type: GaugeType, in_hz: bool
) -> None:
    specimen, times_us = gauges.specimen, gauges.times_us
    own = [sensors.temperature_c(sources.raw, name, gauge_type) for name in gauges.names]
    fitted = [len(one.times_us) > 0 for one in own]
    if not (in_hz or any(fitted)):
        return  # a readout that gives strain and no temperature has done what it could
    sensor = specimen.chamber_sensor
    chamber = screened_climate(sources.raw, sensor, "temperature_c") if sensor else EMPTY
    own_c = np.array([at_times(one, times_us) for one in own])
    days, chamber_c = times_us / US_PER_DAY, at_times(chamber, times_us)
    temperature_c, unused, disputed_c = mend_temperatures(days, own_c, chamber_c)
    excess = gauge_type.expansion_microstrain_per_c - specimen.mix.expansion_microstrain_per_c
    apparent = excess * temperature_c
    gauges.raw -= apparent
    gauges.strain -= apparent
    for row in np.flatnonzero(np.array(fitted) & unused.any(axis=1)):
        lost = np.flatnonzero(unused[row] & ~np.isnan(gauges.strain[row]))
        if len(lost):
            reason = "no reading, or one that the other thermometers contradict"
            action = "temperature from its neighbours, the chamber or the nearest reading"
            gauges.faults.append(Fault(int(row), Kind.THERMISTOR, lost, reason, action))
    if disputed_c is not None and np.count_nonzero(disputed_c) > STRAY_READINGS:
        gauges.unsure_heat, at = abs(excess) * disputed_c, np.flatnonzero(disputed_c)
        span_us = int(times_us[at[0]]), int(times_us[at[-1]]) if not disputed_c[-1] else None
        reason = f"its two thermometers part by up to {disputed_c.max():.0f} degC"
        said = "thermometers disagree", *span_us, "the gauge's own is used", reason
        name = specimen.name
        gauges.findings.append(Finding(name, name, *said, verdict=Verdict.DOUBTFUL))
    if temperature_c.any():
        gauges.temperature_c, gauges.microstrain_per_c = temperature_c.mean(axis=0), excess
    else:
        reason = "neither its gauges nor its chamber give a temperature"
        what = specimen.name, specimen.name, "no temperature", int(times_us[0]), None
        gauges.findings.append(Finding(*what, "not corrected for temperature", reason))


def at_times(series: Series, times_us: Times) -> Floats:
    """The nearest reading, if it is no further off than readings usually are apart."""
    if signals.same_times(series.times_us, times_us):
        return series.values
    if not len(series.times_us) or not len(times_us):
        return np.full(len(times_us), np.nan)
    at = signals.nearest(series.times_us, times_us)
    near = np.abs(series.times_us[at] - times_us) <= interval_us(series.times_us)
    return np.where(near, series.values[at], np.nan)
