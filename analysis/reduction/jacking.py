"""What the gauges alone show of the jack's work: movement that is too quick for creep."""

import numpy as np

from analysis.reduction.signals import Floats, Indices, mean_of_known, median_of_known, noise, runs

PAUSE_DAYS = 0.25  # the longest wait between two stages of one change of load
LEAST_MICROSTRAIN = 30.0  # of a whole change of load

_SPAN_DAYS = 10 / 1440  # quick scans are judged over this long, so that slow pumping shows
_LEAST_STAGE = 0.02  # of the largest change
_BENDING_MICROSTRAIN = 10.0
# In h hours, young concrete creeps by up to 0.2 h^0.3 of a step, and shrinkage and the room's
# temperature move a gauge by up to 3 h^0.75 microstrain.
_CREEP, _CREEP_POWER = 0.2, 0.3
_WANDER_MICROSTRAIN, _WANDER_POWER = 3.0, 0.75


def shared_course(gauges: Floats) -> tuple[Indices, Floats]:
    """The scans that were read, and the mean strain. No one gauge, lost or wild, steps it far."""
    at = np.flatnonzero(~np.isnan(gauges).all(axis=0))
    steps = np.diff(gauges[:, at], axis=1)
    usual = median_of_known(steps)
    room = np.abs(usual) + _BENDING_MICROSTRAIN
    shared = np.nan_to_num(mean_of_known(np.clip(steps, usual - room, usual + room)))
    return at, np.append(0.0, np.cumsum(shared))[: len(at)]


def jacked(days: Floats, course: Floats) -> Floats:
    """The course without its creep and drift: in proportion, what a load cell would have read."""
    if len(days) < 2:
        return np.zeros(len(days))
    apart = np.diff(days) > _SPAN_DAYS / 4
    begins = apart | (np.diff(days // _SPAN_DAYS) > 0)
    edges = np.flatnonzero(np.append(True, begins) | np.append(apart, True))
    sizes = _stages(days[edges], course[edges], noise(course))
    steps = np.zeros(len(days))
    for sign in (1, -1):
        for first, end in runs(sign * sizes > 0):
            before, after = _trimmed(days, sign * course, edges, first, end)
            own = np.diff(course[before : after + 1])
            steps[before + 1 : after + 1] += own * sizes[first:end].sum() / (own.sum() or np.inf)
    return np.cumsum(steps)


def nearest_rise(days: Floats, jacked: Floats, logged_day: float) -> slice | None:
    """Of the large rises, each with all its stages, the readings of that nearest to the log."""
    moves = np.flatnonzero(np.diff(jacked))
    if not len(moves):
        return None
    last = np.flatnonzero(days[moves[1:]] - days[moves[:-1] + 1] > PAUSE_DAYS)
    before, after = moves[np.append(0, last + 1)], moves[np.append(last, -1)] + 1
    sizes = np.array(
        [jacked[end] - jacked[at:end].min() for at, end in zip(before, after, strict=True)]
    )
    large = sizes >= max(LEAST_MICROSTRAIN, 0.3 * sizes.max())
    away = np.maximum(days[before] - logged_day, logged_day - days[after])
    best = np.argmin(np.where(large, away, np.inf))
    return slice(int(before[best]), int(after[best]) + 1) if large.any() else None


def _stages(days: Floats, course: Floats, scatter: float) -> Floats:
    """The jack's part of each interval: 0 where the creep of earlier stages may explain it."""
    hours, steps = 24 * days, np.diff(course)
    later = np.searchsorted(days, days + PAUSE_DAYS, side="right") - 1
    largest = max(np.abs(course[later] - course).max(), np.abs(steps).max())
    least = np.clip(7 * scatter, _LEAST_STAGE * largest, 3 * _LEAST_STAGE * largest)
    floor = least + _WANDER_MICROSTRAIN * np.diff(hours) ** _WANDER_POWER
    sizes, moved = np.zeros(len(steps)), np.flatnonzero(np.abs(steps) > floor)
    for number, at in enumerate(moved):
        earlier = moved[:number]
        aged = (hours[at : at + 2, None] - hours[earlier + 1]) ** _CREEP_POWER
        creep = _CREEP * (aged[1] - aged[0]) @ sizes[earlier]
        if not min(creep, 0.0) - floor[at] <= steps[at] <= max(creep, 0.0) + floor[at]:
            sizes[at] = steps[at] - creep / 2 * (creep * steps[at] > 0)
    return sizes


def _trimmed(days: Floats, course: Floats, edges: Indices, first: int, end: int) -> tuple[int, int]:
    """The readings at the foot and the knee of a rise that spans these edges."""
    rates = np.diff(course[edges[first : end + 1]]) / np.diff(days[edges[first : end + 1]])
    foot = np.arange(edges[first - 1] + 1 if first else 0, edges[first + 1])
    before = foot[np.argmin(course[foot] - rates[:2].max() / 2 * (days[foot] - days[foot[0]]))]
    beyond = edges[end + 1] if end + 1 < len(edges) else len(days)
    knee = np.arange(max(edges[end - 1], before) + 1, beyond)
    after = knee[np.argmax(course[knee] - rates[-2:].max() / 2 * (days[knee] - days[knee[0]]))]
    return int(before), int(after)
