"""The timeline of steps that are a gauge's own: which of them last, and how large they are."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.reduction import limits, signals
from analysis.reduction.faults import Fault, Kind, Verdict, repaired, shifted
from analysis.reduction.group import Group
from analysis.reduction.movements import account_for
from analysis.reduction.signals import Floats, Indices
from analysis.reduction.spikes import spikes

_LEVEL_READINGS = 12  # averaged on either side to size a step
_HABIT_READINGS = 20  # more than the loading and the re-jacks
_LEVEL_DAYS = 0.25
_FADING_DAYS = 14.0


class _Step(NamedTuple):
    after: int
    before: int
    gauge: int
    size: float  # from these two readings alone
    clear: bool
    unsure: float


class _Side(NamedTuple):
    """A gauge against its witnesses: next to a step, and further from it."""

    day: float
    level: float
    far_day: float
    far_level: float
    rate: float  # a day
    scatter: float  # about that trend

    def beyond(self, rate: float) -> float:
        return self.far_level - self.level - rate * (self.far_day - self.day)


def find_steps(group: Group) -> list[Fault]:
    timeline = sorted(_timeline(group))
    loose = _loose(group, timeline)
    faults = [
        _unsteady(group, [step for step in loose if step.gauge == gauge])
        for gauge in sorted({step.gauge for step in loose})
    ]
    timeline = sorted(set(timeline) - set(loose))
    strain = repaired(group.strain, faults)
    for number, step in enumerate(timeline):
        judged = _judged(group, strain, step, timeline[number + 1 :])
        found = [fault for fault in judged if len(fault.readings)]
        strain, faults = repaired(strain, found), faults + found
    return faults


def _timeline(group: Group) -> Iterator[_Step]:
    """Each gauge's odd movements. Those within a few readings are one, as when it is reset."""
    known = [signals.known(strain) for strain in group.strain]
    pairs = np.hstack([_candidates(group, gauge, at) for gauge, at in enumerate(known)])
    before, after = np.unique(pairs[:, ~group.spans_loading(*pairs)], axis=1)
    if not len(before):
        return
    account = account_for(group, before, after)
    for gauge, at in enumerate(known):
        places = np.searchsorted(at, after)
        own = (places - np.searchsorted(at, before) == 1) & ~np.isnan(account.excess[gauge])
        new = (
            [_is_new(group, gauge, *pair) for pair in zip(before[own], after[own], strict=True)]
            if group.replaced
            else False
        )
        odd = np.flatnonzero(own)[account.odd[gauge, own] | np.array(new, bool)]
        apart = np.diff(places[odd]) > limits.STRAY_READINGS
        apart |= group.spans_loading(after[odd[:-1]], before[odd[1:]])
        for run in np.split(odd, np.flatnonzero(apart) + 1) if len(odd) else ():
            size, unsure = account.excess[gauge, run].sum(), account.unsure[gauge, run].max()
            clear = bool(account.clear[gauge, run].all())
            yield _Step(int(after[run[-1]]), int(before[run[0]]), gauge, size, clear, unsure)


def _candidates(group: Group, gauge: int, at: Indices) -> Indices:
    strain = group.strain[gauge]
    whole = len(at) == len(strain)
    moves = np.abs(np.diff(strain if whole else strain[at]))
    big = np.flatnonzero(moves > limits.LEAST_STEP)
    big = big[moves[big] > limits.SIGMAS * group.noise_at(gauge, at[big])]
    if len(big) and (rank := max(len(moves) // 100, _HABIT_READINGS)) * 10 <= len(moves):
        big = big[moves[big] > limits.HABIT_FACTOR * np.partition(moves, -rank)[-rank]]
    # A gauge that comes back at its old level has missed what the others did meanwhile.
    back = at[:0] if whole else np.flatnonzero(np.diff(at) > limits.STRAY_READINGS)
    new = np.searchsorted(at, [column for row, column in group.replaced if row == gauge]) - 1
    places = np.concatenate([big, back, new[(new >= 0) & (new < len(moves))]])
    return np.array([at[places], at[places + 1]])


def _is_new(group: Group, gauge: int, before: int, after: int) -> bool:
    return any(row == gauge and before < column <= after for row, column in group.replaced)


def _loose(group: Group, timeline: list[_Step]) -> list[_Step]:
    """The steps of a gauge that steps too often to be pieced together."""
    loose = []
    for gauge in {step.gauge for step in timeline}:
        own = [step for step in timeline if step.gauge == gauge]
        own = [step for step in own if not _is_new(group, gauge, step.before, step.after)]
        lasting = group.days[[step.after for step in own if abs(step.size) > limits.LEAST_STEP]]
        days = group.days[[step.after for step in own]]
        counts = np.searchsorted(lasting, days + 3.5) - np.searchsorted(lasting, days - 3.5)
        loose += [own[at] for at in np.flatnonzero(counts > limits.MOST_STEPS_A_WEEK)]
    return sorted(loose)


def _unsteady(group: Group, steps: list[_Step]) -> Fault:
    sizes = np.zeros(len(group.days))
    sizes[[step.after for step in steps]] = [step.size for step in steps]
    at, most = np.arange(steps[0].after, len(sizes)), float(np.abs(sizes).max())
    reason = f"{len(steps)} steps of up to {most:.0f} microstrain, too many to trust a repair"
    repair = "every step taken out", -np.cumsum(sizes)[at], Verdict.DOUBTFUL
    return Fault(steps[0].gauge, Kind.UNSTEADY, at, reason, *repair, most)


def _judged(group: Group, strain: Floats, step: _Step, later: list[_Step]) -> Iterator[Fault]:
    """`strain` has the earlier steps taken out."""
    at, apart, witnessed = _against_others(group, strain, step, later)
    first, end = np.searchsorted(at, [step.before + 1, step.after])
    if not first or end == len(at):
        return
    days, reach = group.days[at], _reach_days(group, step)
    left = _side(days[:first][::-1], apart[:first][::-1], reach)
    right = _side(days[end:], apart[end:], reach)
    calm, restless = sorted([left.scatter, right.scatter])
    # A trend that goes on through the step is creep, or bending that grows.
    rate = sorted([left.rate, 0.0, right.rate])[1]
    size = right.level - left.level - rate * (right.day - left.day) if witnessed else step.size
    offsets = apart[first:end] - left.level
    if np.abs(offsets).max(initial=0.0) > max(limits.LEAST_SPIKE, limits.SIGMAS * calm):
        wild = spikes(group, step.gauge, at[first:end], offsets, np.isnan(strain), step.unsure)
        yield replace(wild, verdict=Verdict.of(step.clear))
    if _is_new(group, step.gauge, step.before, step.after):
        reason = "a new gauge has a zero of its own"
        fault = shifted(step.gauge, Kind.REPLACED, step.after, size, reason, True)
        yield replace(fault, verdict=Verdict.NOTED, unsure=step.unsure)
        return
    sudden = step.size if end == first else size
    if abs(sudden) < max(limits.LEAST_STEP, limits.SIGMAS / 2 * calm):
        return
    remains = size + right.beyond(rate) - left.beyond(rate)
    lasts = remains / sudden > 1 - limits.CLEARLY
    gone = (signals.running_median(apart[end:]) - left.level) / sudden < limits.CLEARLY / 2
    if not lasts and gone.any():
        fading = slice(end, end + int(np.argmax(gone)))
        reason = f"a step of {sudden:+.0f} microstrain that fades"
        repair = "put back on course", left.level - apart[fading], Verdict.DOUBTFUL
        yield Fault(step.gauge, Kind.UNSTEADY, at[fading], reason, *repair, sudden)
    elif abs(size) > limits.LEAST_STEP:
        clear = step.clear and lasts and abs(size) > limits.SIGMAS * restless
        why = "with no change of load or temperature to match" if clear else "of unknown cause"
        reason = f"a step of {size:+.0f} microstrain {why}"
        fault = shifted(step.gauge, Kind.SLIP, step.after, size, reason, clear)
        yield replace(fault, unsure=step.unsure)


def _against_others(
    group: Group, strain: Floats, step: _Step, later: list[_Step]
) -> tuple[Indices, Floats, bool]:
    """The gauge's readings around a step, less what gauges that did not step make of them."""
    days, (datum, full) = group.days, group.loading or (-1, 0)
    first = min(
        np.searchsorted(days, days[step.before] - _reach_days(group, step)), step.before - 4
    )
    end = max(np.searchsorted(days, days[step.after] + _FADING_DAYS), step.after + 4)
    first = max(first, full if step.after > datum else 0)
    end = min(end, len(days) if step.after > datum else datum + 1)
    end = min([end, *(other.before + 1 for other in later if other.gauge == step.gauge)])
    at = first + signals.known(strain[step.gauge, first:end])
    soon = days[step.after] + limits.LASTING_DAYS
    fit = (group.gains > limits.LEAST_GAIN) & ~np.isnan(
        strain[:, step.before] + strain[:, step.after]
    )
    fit[[step.gauge, *(other.gauge for other in later if days[other.before] < soon)]] = False
    near = fit & (group.specimen == group.specimen[step.gauge])
    others = np.flatnonzero(near if near.any() else fit)
    if not len(others):
        return at, strain[step.gauge, at], False
    net = strain[:, at] - (0 if group.shrinkage is None else group.shrinkage[at])
    apart = net[step.gauge] - group.gains[step.gauge] * _shared(net[others], group.gains[others])
    return at, apart, True


def _reach_days(group: Group, step: _Step) -> float:
    """What a gauge did unseen is judged by what it does in as long a time."""
    return max(limits.LASTING_DAYS, group.days[step.after] - group.days[step.before])


def _shared(net: Floats, gains: Floats) -> Floats:
    return signals.together(np.array([signals.filled(row) for row in net]), gains)


def _side(days: Floats, apart: Floats, reach_days: float) -> _Side:
    """The readings go away from the step."""
    away = np.abs(days - days[0])
    near = slice(min(_LEVEL_READINGS, int(np.searchsorted(away, _LEVEL_DAYS, "right"))))
    count = max(int(np.searchsorted(away, reach_days, "right")), 4)
    days, apart = days[:count], apart[:count]
    rate = np.polyfit(days - days[0], apart, 1)[0] if len(days) > 2 else 0.0
    scatter = np.std(apart - rate * days) if len(days) > 2 else 0.0
    far = np.median([days[len(days) // 2 :], apart[len(days) // 2 :]], axis=1)
    return _Side(*map(float, (days[near].mean(), apart[near].mean(), *far, rate, scatter)))
