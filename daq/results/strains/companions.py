"""Shrinkage: each companion's, and theirs together by the mix's rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.reduction import signals
from analysis.reduction.combining import bridge, combine, handed_over
from analysis.reduction.faults import Kind, Verdict
from analysis.reduction.limits import FREE_SPREAD
from analysis.reduction.signals import Flags
from analysis.reduction.smoothing import datum_level
from daq.journal.catalogue import CreepTest
from daq.results.gauges import interval_us
from daq.results.strains.doubts import Error, row_doubts, unknown_from
from daq.results.strains.parts import (
    CompanionResult,
    Doubt,
    Doubts,
    Finding,
    Floats,
    Shrinkage,
    Times,
)
from daq.results.strains.screening import Axial
from daq.station.store.readings import Series
from daq.times import US_PER_DAY, US_PER_HOUR, to_us

_LEAST_DISAGREEMENT_MICROSTRAIN = 20.0
_DISAGREE = "companions disagree"


@dataclass(frozen=True)
class Pool:
    """The companions on one time base, each from an arbitrary zero."""

    names: list[str]
    each: Floats
    together: Series
    errors: tuple[Error, ...] = ()

    def from_datum(self, datum_us: int, times_us: Times) -> tuple[Floats, Flags]:
        """Shrinkage since the datum at these times, and where it bridges a gap."""
        reach_us = _reach_us(self.together.times_us)
        found, bridged = signals.resample(*self.together, times_us, reach_us)
        return found - level_at(self.together, datum_us), bridged


def pool_companions(test: CreepTest, axials: Sequence[Axial], corrected: bool) -> Pool:
    names = [one.gauges.specimen.name for one in axials]
    fullest = max((one.times_us for one in axials), key=len, default=np.empty(0, np.int64))
    times_us = signals.common_times([one.times_us for one in axials], interval_us(fullest) // 2)
    each = np.empty((len(axials), len(times_us)))
    for row, one in zip(each, axials, strict=True):
        row[:], bridged = signals.resample(
            one.times_us, one.strain, times_us, _reach_us(one.times_us)
        )
        row[bridged] = np.nan
    chosen = _chosen(test, names, each, times_us)
    if chosen is not None:
        together = bridge(each[chosen], each, FREE_SPREAD) if corrected else each[chosen]
    else:
        together = combine(each, FREE_SPREAD) if corrected else signals.mean_of_known(each)
    if not corrected:
        return Pool(names, each, Series(times_us, together))
    together, ties = handed_over(together, each, FREE_SPREAD, 0)
    errors = [unknown_from(Doubt.STEP, times_us, column) for column in ties]
    errors += _bridging_errors(Series(times_us, together).known())
    counted = axials if chosen is None else axials[chosen : chosen + 1]
    errors += [
        error._replace(microstrain=error.microstrain / len(counted))
        for axial in counted
        for error in axial.errors
    ]
    pool = Pool(names, each, Series(times_us, together), tuple(errors))
    if chosen is None and any(disagreements(test, pool)):  # then any of them may be the right one
        apart = each - each[:, ~np.isnan(each).any(axis=0)][:, :1]
        errors.append(Error(Doubt.SHRINKAGE, times_us, signals.filled(np.ptp(apart, axis=0)) / 2))
    return replace(pool, errors=tuple(errors))


def _bridging_errors(series: Series) -> Iterator[Error]:
    """Across a pause, a straight line misses the curve that the rates on either side point to."""
    times_us, values = series
    before = np.flatnonzero(np.diff(times_us) > 2 * _reach_us(times_us))
    if not len(before):
        return
    edges = before + np.array([[0], [1]])
    spans_us = np.diff(times_us[edges], axis=0)[0]
    far_us = (times_us[edges] + np.array([[-1], [1]]) * spans_us // 4).clip(*times_us[[0, -1]])
    rates = (np.interp(far_us, *series) - values[edges]) / (far_us - times_us[edges])
    chords = np.diff(values[edges], axis=0)[0]
    bends = signals.mean_of_known(np.abs(rates * spans_us - chords))
    bends = np.where(np.isnan(bends), np.abs(chords), bends)
    shares = np.linspace(0, 1, 17)
    knots_us = times_us[before, None] + (spans_us[:, None] * shares).astype(np.int64)
    yield Error(Doubt.SHRINKAGE, knots_us.ravel(), np.outer(bends, shares * (1 - shares)).ravel())


def level_at(series: Series, time_us: int) -> float:
    """A slowly changing strain at this time, or NaN if it was first read over a day later."""
    at, values = signals.present(series.values)
    times_us = series.times_us if values is series.values else series.times_us[at]
    end = int(np.searchsorted(times_us, time_us, side="right"))
    if not len(at) or not times_us[0] - US_PER_DAY <= time_us <= times_us[-1] + US_PER_DAY:
        return np.nan
    if end and time_us - times_us[end - 1] <= US_PER_HOUR:
        return datum_level(times_us[:end] / US_PER_DAY, values[:end])
    return float(np.interp(time_us, times_us, values))


def shrinkage_curve(test: CreepTest, series: Series, errors: Sequence[Error]) -> Shrinkage | None:
    at = signals.known(series.values)
    if not len(at):
        return None
    datum_us, drying_us = int(series.times_us[at[0]]), None
    if test.cast and test.mix.drying_age_days and test.exposure == "drying":
        drying_us = to_us(test.cast) + round(test.mix.drying_age_days * US_PER_DAY)
        if datum_us <= drying_us + 12 * US_PER_HOUR:  # the config gives the age in days
            datum_us = drying_us
    first = np.searchsorted(series.times_us, datum_us)
    times_us = series.times_us[first:]
    if not len(times_us):
        return None
    microstrain = series.values[first:] - level_at(series, datum_us)
    days, doubts = (
        (times_us - datum_us) / US_PER_DAY,
        _doubts(errors, datum_us, times_us, microstrain),
    )
    return Shrinkage(times_us, days, microstrain, doubts, datum_us, drying_us)


def _doubts(errors: Sequence[Error], datum_us: int, times_us: Times, microstrain: Floats) -> Doubts:
    # Shrinkage starts from nothing, so the usual noise would put every early row in doubt.
    noise = signals.local_noise(microstrain) / 2
    return row_doubts(errors, datum_us, times_us, microstrain, noise)


def companion_result(test: CreepTest, axial: Axial, datum_us: int | None) -> CompanionResult:
    series = Series(axial.times_us, axial.strain)
    if datum_us is None:
        datum_us = int(axial.times_us[signals.known(axial.strain)[:1]].sum())
    microstrain = axial.strain - level_at(series, datum_us)
    return CompanionResult(
        axial.gauges.specimen.name,
        axial.times_us,
        microstrain,
        axial.used,
        _doubts(axial.errors, datum_us, axial.times_us, microstrain),
        shrinkage_curve(test, series, axial.errors),
        axial.gauge_results(datum_us),
    )


def disagreements(test: CreepTest, pool: Pool) -> Iterator[Finding]:
    """Where the companions' range exceeds the lab's tolerance, as a share of their mean."""
    at = np.flatnonzero(~np.isnan(pool.each).any(axis=0))
    if len(pool.names) < 2 or len(at) < 2:
        return
    starts = np.arange(0, len(at), max(1, len(at) // 200))
    means = np.add.reduceat(pool.each[:, at], starts, axis=1) / np.diff(starts, append=len(at))
    means -= means[:, :1]
    tolerance = test.lab.analysis.companion_tolerance_pct / 100
    allowed = np.maximum(tolerance * np.abs(means.mean(axis=0)), _LEAST_DISAGREEMENT_MICROSTRAIN)
    apart = np.ptp(means, axis=0)
    for first, end in signals.runs(apart > 0.8 * allowed):
        if (over := np.flatnonzero(apart[first:end] > allowed[first:end])).size:
            times_us = pool.together.times_us[at[starts]]
            values = zip(pool.names, means[:, end - 1], strict=True)
            listed = ", ".join(f"{name} {value:.0f}" for name, value in values)
            rule = test.mix.companions
            yield Finding(
                test.name,
                "",
                _DISAGREE,
                int(times_us[first + over[0]]),
                int(times_us[end]) if end < len(starts) else None,
                f"{rule if rule in pool.names else 'the ' + rule} is used",
                f"they differ by more than {100 * tolerance:g} %: {listed} microstrain",
            )


def without_echoes(test: CreepTest, findings: list[Finding]) -> list[Finding]:
    """Companions that disagree also part from each other, gauge by gauge. That is one finding."""
    if not any(finding.kind == _DISAGREE for finding in findings):
        return findings
    drifting = [
        finding
        for finding in findings
        if (finding.kind, finding.verdict) == (Kind.DRIFT, Verdict.DOUBTFUL)
    ]
    whole = {
        specimen.name
        for specimen in test.companions
        if {finding.subject for finding in drifting} >= set(specimen.setup.gauges)
    }
    return [
        finding for finding in findings if not (finding in drifting and finding.specimen in whole)
    ]


def _reach_us(times_us: Times) -> int:
    return min(max(interval_us(times_us), US_PER_HOUR), US_PER_DAY)


def _chosen(test: CreepTest, names: list[str], each: Floats, times_us: Times) -> int | None:
    """The companion that stands for all, unless the rule is the mean."""
    rule = test.mix.companions
    if rule in names:
        return names.index(rule)
    read = np.flatnonzero(~np.isnan(each).all(axis=1))
    at = np.flatnonzero(~np.isnan(each[read]).any(axis=0))
    if rule != "highest" or not len(read) or not len(at):
        return None
    since = at[times_us[at] >= test.loading.start_us] if test.loading else at
    at = since if len(since) > 1 else at
    return int(read[np.argmax(each[read, at[-1]] - each[read, at[0]])])
