"""Turning what screening found, reading by reading, into findings with a span of time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.reduction import limits, signals
from analysis.reduction.faults import MOMENTS, Fault, Kind, Verdict
from analysis.reduction.signals import Flags
from daq.results.strains.axial import Axial
from daq.results.strains.calibrating import Gauges
from daq.results.strains.parts import Doubt, Finding, LoadedResult, Times
from daq.results.strains.sources import Sources
from daq.times import US_PER_DAY, US_PER_HOUR

SAME_FAULT_US = 7 * US_PER_DAY  # a fault that comes back sooner is the same fault
_PASSING = (Kind.SPIKES, Kind.THERMISTOR)  # a few such readings need nobody
_SCATTERED = (Kind.SPIKES, Kind.UNSTEADY)  # all of a gauge's are one finding


def gauge_findings(sources: Sources, axial: Axial) -> list[Finding]:
    gauges = axial.gauges
    faults = list(gauges.faults)
    heard = np.ones(len(gauges.times_us), bool)
    missing = gauges.scanned & np.isnan(gauges.reading)
    for row in np.flatnonzero(missing.any(axis=1)):
        if not gauges.by_hand:
            heard = ~_silent(sources, gauges.names[row], gauges.times_us)
        if len(at := np.flatnonzero(missing[row] & heard)):
            reason = "the line was not read" if gauges.by_hand else "the readout gives no value"
            faults.append(Fault(int(row), Kind.NO_READING, at, reason))
    found = [one for fault in _merged(faults) for one in _spells(axial, fault, heard)]
    return sorted(found + gauges.findings, key=lambda one: one.from_us)


def find_gaps(sources: Sources, specimens: Sequence[Gauges]) -> tuple[tuple[int, int], ...]:
    """Pauses in the scans, and spells in which an instrument answered nothing."""
    gaps = set()
    for gauges in specimens:
        times_us = gauges.times_us
        if not gauges.by_hand and np.isnan(gauges.reading).all(axis=0).any():
            times_us = times_us[~_silent(sources, gauges.names[0], times_us)]
        for after in signals.gaps(times_us, US_PER_HOUR):
            gaps.add((int(times_us[after - 1]), int(times_us[after])))
    merged: list[tuple[int, int]] = []
    for since_us, until_us in sorted(gaps):
        if merged and since_us < merged[-1][1]:
            since_us, until_us = merged[-1][0], max(until_us, merged.pop()[1])
        merged.append((since_us, until_us))
    return tuple(merged)


def loading_findings(axial: Axial, result: LoadedResult, start_us: int) -> Iterator[Finding]:
    def finding(kind: str, action: str, reason: str, verdict: Verdict = Verdict.NOTED) -> Finding:
        what = result.name, result.name, kind, start_us, None
        return Finding(*what, action, reason, verdict=verdict)

    gauges = axial.gauges
    if not len(result.times_us):
        return
    if np.isnan(result.elastic_microstrain):
        yield finding("no datum", "strains are empty", "no usable reading on both sides of loading")
    elif result.elastic_microstrain <= 0:
        reason = "it did not shorten at loading; check the gauges' sign and the logged time"
        yield finding("no step", "no modulus or creep coefficient", reason)
    elif axial.unseen:
        reason = f"{', '.join(axial.unseen)} followed less than half of the loading"
        yield finding("bending unknown", "the other gauges' mean is used", reason, Verdict.DOUBTFUL)
    if (result.doubts[:1] & (Doubt.SEATING | Doubt.SIGN | Doubt.DRIFT)).any():
        return  # what looks like bending has a finding of its own
    kern_mm = (gauges.specimen.setup.diameter_mm or np.nan) / 8
    if result.eccentricity_mm > kern_mm / 4:
        reason = (
            f"the load is {result.eccentricity_mm:.1f} mm off centre, so one side is strained "
            f"{100 * result.eccentricity_mm / kern_mm:.0f} % more than the axis, "
            "unless a gauge's factor is wrong"
        )
        yield finding("eccentricity", "the gauges' mean is used", reason)


def _silent(sources: Sources, channel: str, times_us: Times) -> Flags:
    """Where the channel's instrument gave nothing at all, as far as this test uses it."""
    prefix = channel.partition(":")[0] + ":"
    own = {
        key: series
        for key, series in sources.raw.items()
        if key.startswith(prefix) and len(series.times_us)
    }
    silent = np.full(len(times_us), len({key.rpartition(".")[0] for key in own}) > 1)
    for series in own.values():
        if not silent.any():
            break
        if signals.same_times(series.times_us, times_us):
            silent &= np.isnan(series.values)
        else:
            silent &= np.isnan(series.values[signals.nearest(series.times_us, times_us)])
    return silent


def _merged(faults: Sequence[Fault]) -> list[Fault]:
    merged: dict[object, Fault] = {}
    for number, fault in enumerate(faults):
        key = (fault.gauge, fault.kind, fault.verdict) if fault.kind in _SCATTERED else number
        if held := merged.get(key):
            readings, effect = np.union1d(held.readings, fault.readings), held.effect + fault.effect
            worst = max(held, fault, key=lambda each: abs(each.size))
            fault = replace(
                worst, readings=readings, effect=effect, slight=held.slight and fault.slight
            )
        merged[key] = fault
    return list(merged.values())


def _spells(axial: Axial, fault: Fault, heard: Flags) -> Iterator[Finding]:
    gauges, times_us, at = axial.gauges, axial.times_us, fault.readings
    apart = (np.diff(times_us[at]) > SAME_FAULT_US) & (np.diff(at) > 1)
    whole = fault.kind in _SCATTERED or fault.verdict is not Verdict.REPAIRED
    action = fault.action
    if fault.verdict is Verdict.DOUBTFUL:
        action = f"left as read; if accepted, {action}"
    for spell in np.split(at, [] if whole else np.flatnonzero(apart) + 1):
        reason, lasts, effect = fault.reason, False, fault.effect
        if fault.kind not in MOMENTS:
            reason += f" ({len(spell)} reading{'s' * (len(spell) > 1)})"
            lasts = not (gauges.scanned[fault.gauge] & heard)[spell[-1] + 1 :].any()
            if not (whole or np.isin(axial.ends, spell).any()):
                effect = 0.0
            elif np.isnan(effect) and fault.kind is not Kind.THERMISTOR:
                effect = axial.allowance(fault.gauge)  # its readings are no strain to compare with
        yield Finding(
            gauges.names[fault.gauge],
            gauges.specimen.name,
            fault.kind.value,
            int(times_us[spell[0]]),
            None if lasts else int(times_us[spell[-1]]),
            action,
            reason,
            "journal" if fault.kind is Kind.REPLACED else "automatic",
            fault.verdict,
            fault.size,
            effect,
            100 * effect / (axial.latest_microstrain or np.nan),
            fault.slight or (fault.kind in _PASSING and len(spell) < limits.STRAY_READINGS),
        )
