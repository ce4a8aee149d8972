"""Turning what screening found, reading by reading, into findings with a span of time."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.reduction import signals
from analysis.reduction.faults import Fault, Kind
from analysis.reduction.signals import Flags
from daq.results.strains.calibrating import Gauges
from daq.results.strains.parts import Finding, LoadedResult, Times
from daq.results.strains.sources import Sources
from daq.times import US_PER_DAY, US_PER_HOUR

SAME_FAULT_US = 7 * US_PER_DAY  # a fault that comes back sooner is the same fault
_MOMENTS = (Kind.SLIP, Kind.REPLACED)


def gauge_findings(sources: Sources, gauges: Gauges) -> list[Finding]:
    faults = list(gauges.faults)
    heard = np.ones(len(gauges.times_us), bool)
    missing = gauges.scanned & np.isnan(gauges.reading)
    for row in np.flatnonzero(missing.any(axis=1)):
        if not gauges.by_hand:
            heard = ~_silent(sources, gauges.names[row], gauges.times_us)
        if len(at := np.flatnonzero(missing[row] & heard)):
            reason = "the line was not read" if gauges.by_hand else "the readout gives no value"
            faults.append(Fault(int(row), Kind.NO_READING, at, reason))
    found = [one for fault in _merged(faults) for one in _spells(gauges, fault, heard)]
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


def loading_findings(gauges: Gauges, result: LoadedResult, start_us: int) -> Iterator[Finding]:
    def finding(kind: str, action: str, reason: str) -> Finding:
        return Finding(result.name, result.name, kind, start_us, None, action, reason)

    if not len(result.times_us):
        return
    under_load = gauges.strain[:, np.searchsorted(gauges.times_us, result.times_us[0]) :]
    absent = np.isnan(under_load).all(axis=1)
    if np.isnan(result.elastic_microstrain):
        yield finding("no datum", "strains are empty", "no usable reading on both sides of loading")
    elif result.elastic_microstrain <= 0:
        reason = "it did not shorten at loading; check the gauges' sign and the logged time"
        yield finding("no step", "no modulus or creep coefficient", reason)
    elif absent.any():
        reason = f"{', '.join(np.array(gauges.names)[absent])} was never read under load"
        yield finding("bending unknown", "the other gauges' mean is used", reason)
    kern_mm = (gauges.specimen.setup.diameter_mm or np.nan) / 8
    if result.eccentricity_mm > kern_mm / 4:
        reason = (
            f"the load is {result.eccentricity_mm:.1f} mm off centre, so one side is strained "
            f"{100 * result.eccentricity_mm / kern_mm:.0f} % more than the axis"
        )
        yield finding("eccentricity", "the gauges' mean cancels the bending", reason)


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
    """All of a gauge's spikes are one fault."""
    merged: dict[object, Fault] = {}
    for number, fault in enumerate(faults):
        key = (fault.gauge, fault.kind) if fault.kind is Kind.SPIKES else number
        if held := merged.get(key):
            readings = np.union1d(held.readings, fault.readings)
            fault = Fault(held.gauge, held.kind, readings, held.reason)
        merged[key] = fault
    return list(merged.values())


def _spells(gauges: Gauges, fault: Fault, heard: Flags) -> Iterator[Finding]:
    times_us, at = gauges.times_us, fault.readings
    apart = (np.diff(times_us[at]) > SAME_FAULT_US) & (np.diff(at) > 1)
    for spell in np.split(at, [] if fault.kind is Kind.SPIKES else np.flatnonzero(apart) + 1):
        since_us, until_us = int(times_us[spell[0]]), int(times_us[spell[-1]])
        reason, lasts = fault.reason, False
        if fault.kind not in _MOMENTS:
            reason += f" ({len(spell)} reading{'s' * (len(spell) > 1)})"
            lasts = not (gauges.scanned[fault.gauge] & heard)[spell[-1] + 1 :].any()
        yield Finding(
            gauges.names[fault.gauge],
            gauges.specimen.name,
            fault.kind.value,
            since_us,
            None if lasts else until_us,
            fault.action,
            reason,
            "journal" if fault.kind is Kind.REPLACED else "automatic",
        )
