"""The force where no load cell tells it: springs shed load in proportion to the shortening.

Every series starts at full load, and `strain` counts from before it and has no holes. `rejacks`
maps the index of the first reading after each logged re-jack to the force that it restored.
`net` is `strain` less the companions', so that swelling does not pass for a loss of load.
`stated` is the springs' force per microstrain, negative, for use until they have shown their own.
"""

import numpy as np

from analysis.reduction.load_steps import LEAST_REJACK
from analysis.reduction.signals import (
    Flags,
    Floats,
    known,
    local_noise,
    noise,
    running_median,
    runs,
    wide_median,
)

_SAME_REJACK_DAYS = 0.25
_MOST_REJACK = 0.25  # a larger step is a change of plan, and says nothing of the springs
_REBOUND = 0.04  # of the elastic strain; a swing of the room may give less
_FIRST_DAYS = 7
_SOUND_CELL = 0.01  # of the force: half of the usual limit on load loss
_SPRINGS_ERROR = 0.2  # the gauges do not see the whole stack, nor the rig's own creep
_LONGEST_PAUSE_DAYS = 1.5  # a longer one may hide a re-jack
_LEVEL_DAYS = 0.4
_RATE_READINGS = 16
_LEAST_READINGS = 64


def bridge_dead_cell(
    days: Floats,
    force: Floats,
    strain: Floats,
    net: Floats,
    rejacks: dict[int, float],
    stated: float | None,
) -> Floats:
    """Fill the cell's holes, at the rate that the springs showed while it was read."""
    at = known(force)
    whole = np.interp(np.arange(len(strain)), at, force[at])
    if not (holes := lasting_holes(force)):
        return whole
    falls = np.diff(force)
    quiet = _quiet(force, whole[0]) | (falls < 0) & (falls > -0.05 * whole[0])
    shortening = np.diff(strain)[quiet].sum()
    slope = min(falls[quiet].sum() / shortening, 0.0) if shortening > 10 else stated or 0.0
    steps, rejacks = _jackings(days, strain, rejacks)
    for first, end in holes:
        start = _follow(whole, slice(max(first - 1, 0), end), slope, strain, net, steps, rejacks)
        if end < len(whole) and abs(miss := whole[end] - whole[end - 1]) < 0.01 * whole[0]:
            whole[start:end] += np.linspace(0.0, miss, end - start)
    return whole


def force_without_cell(
    days: Floats,
    first: float,
    strain: Floats,
    net: Floats,
    rejacks: dict[int, float],
    stated: float | None,
) -> Floats | None:
    """The strain's step at a re-jack tells how much load had been lost; else `stated` does."""
    steps, rejacks = _jackings(days, strain, rejacks)
    lost = shortening = 0.0
    start, level = 0, first
    for at, step in steps.items():
        restored = rejacks.get(at, level)
        if days[at] - days[at - 1] <= _SAME_REJACK_DAYS and 0 < step < _MOST_REJACK:
            lost += level - restored + step * first
            shortening += strain[at - 1] - strain[start]
        start, level = at, restored
    if (slope := -lost / shortening if shortening > 10 and lost > 0 else stated) is None:
        return None
    whole = np.full(len(days), first)
    _follow(whole, slice(0, len(days)), slope, strain, net, steps, rejacks)
    return whole


def lasting_holes(force: Floats) -> list[tuple[int, int]]:
    return [(first, end) for first, end in runs(np.isnan(force)).tolist() if end - first > 4]


def cell_excess(days: Floats, force: Floats, strain: Floats) -> tuple[Floats, Floats]:
    """How far the cell has risen beyond what the springs explain, and how far it might if sound.

    The springs are measured in the first week, when creep outruns any drift. Where the force
    does not follow the shortening then, nothing can be said, and the excess is 0.
    """
    nothing, at = (np.zeros(len(days)), np.ones(len(days))), known(force)
    if len(at) < _LEAST_READINGS or 9 * noise(force) > _SOUND_CELL * force[at[0]]:
        return nothing
    age, full = days - days[0], force[at[0]]
    quiet = _quiet(force, full) & (np.diff(days) < _SAME_REJACK_DAYS)
    fallen, shortened = _summed(force, quiet), _summed(strain, quiet)
    early = (age > _SAME_REJACK_DAYS) & (age < _FIRST_DAYS)  # nuts and plates bed in before that
    if (
        early.sum() < 16
        or age[-1] < _FIRST_DAYS
        or np.ptp(shortened[early]) < 30
        or not np.ptp(fallen[early])
    ):
        return nothing
    by_strain, by_time = (
        np.corrcoef(each[early], fallen[early])[0, 1] for each in (shortened, age)
    )
    if by_strain > min(-0.97, by_time):
        return nothing
    slope, level = np.polyfit(shortened[early], fallen[early], 1)
    since = np.maximum(shortened - shortened[early][-1], 0.0)
    allowed = _SOUND_CELL * full + _SPRINGS_ERROR * abs(slope) * since
    excess = np.where(age < _FIRST_DAYS, 0.0, _daily(age, fallen - level - slope * shortened))
    if (np.abs(excess) > allowed).any():  # it may have been at work in the first week too
        slope, level, _ = _springs_and_drift(age, fallen, shortened)
        bedded = age > _SAME_REJACK_DAYS
        sized = _daily(age, np.where(bedded, fallen - level - slope * shortened, 0.0))
        excess = np.where(np.abs(sized) > np.abs(excess), sized, excess)
    return excess, allowed


def suspected_drift(days: Floats, force: Floats, strain: Floats) -> Floats:
    """The steady drift that, beside the springs, explains the whole record. 0 if none does.

    It takes the springs to be linear, so it is ground for a doubt and not for a correction.
    """
    age, pauses, rises = days - days[0], np.diff(days), np.diff(force)
    relaxed = (pauses > _SAME_REJACK_DAYS) & (rises < 0) & (np.diff(strain) > 0)
    quiet = (_quiet(force, force[0]) | relaxed) & (pauses < _LONGEST_PAUSE_DAYS)
    fallen, shortened = _summed(force, quiet), _summed(strain, quiet)
    bedded = age > _SAME_REJACK_DAYS
    if pauses[quiet].sum() < 3 * _FIRST_DAYS or bedded.sum() < 16:
        return np.zeros(len(days))
    slope, level, drift = _springs_and_drift(age, fallen, shortened)
    plain = np.polyval(np.polyfit(shortened[bedded], fallen[bedded], 1), shortened)
    with_drift, without = (
        np.std(_daily(age[bedded], (fallen - fit)[bedded]))
        for fit in (level + slope * shortened + drift, plain)
    )
    sprung = slope * np.ptp(shortened) < -_SOUND_CELL * force[0]
    if not (sprung and with_drift < without / 2):
        return np.zeros(len(days))
    # Softer springs and a later drift look much alike, so the doubt takes the earlier.
    return _springs_and_drift(age, fallen, shortened, slack=2.0)[2]


def unshared_steps(days: Floats, force: Floats, strain: Floats) -> list[tuple[int, int, float]]:
    """The readings before and after each step of the cell that the stack shows too little of.

    Each comes with the force that is missing. `force` has no holes.
    """
    if len(days) < 8 or not strain[0] > 0 < force[0]:
        return []
    smooth, full = running_median(force), force[0]
    rises, shortening = np.diff(smooth), np.diff(strain)
    calm = rises < LEAST_REJACK * full
    calm &= (rises > -_SOUND_CELL * full) | (shortening > _REBOUND * strain[0])
    slope = min(rises[calm].sum() / max(shortening[calm].sum(), 10.0), 0.0)
    # What the springs shed meanwhile is no step, and is known only roughly.
    shed = slope * np.maximum(shortening, 0.0)
    least = max(_SOUND_CELL * full, 9 * noise(force)) - shed / 2
    steps = []
    for before, after in runs(np.abs(rises - shed) > least).tolist():
        size = smooth[after] - smooth[before] - shed[before:after].sum()
        sign, sides = np.sign(size), _sides(days, before, after)
        # The stack is asked only for what lasts: another step nearby may take some of it back.
        lasts = sign * (np.median(force[sides[1]]) - np.median(force[sides[0]]))
        if (size := min(abs(size), lasts)) > _SOUND_CELL * full:
            steps.append((before, after, sign * size, _shown(days, sign * strain, sides)))
    # Concrete stiffens, and its first reading holds some creep. Re-jacks show by how much.
    usual = [shown / size for _, _, size, shown in steps if size > 0 and np.isfinite(shown)]
    per_kn = strain[0] / full
    share = max(0.5, 0.7 * min(np.median(usual) / per_kn, 1.0) if len(usual) > 2 else 0.0)
    return [
        (before, after, size - np.sign(size) * max(shown, 0.0) / per_kn)
        for before, after, size, shown in steps
        if shown < share * per_kn * abs(size)
    ]


def _sides(days: Floats, before: int, after: int) -> tuple[slice, slice]:
    """Some hours of readings on each side of a step, against noise and clocks that differ."""
    reach = min(_LEVEL_DAYS, (days[before] - days[0]) / 8)
    first = np.searchsorted(days, days[before] - reach)
    end = np.searchsorted(days, days[after] + reach, side="right")
    return slice(first, before + 1), slice(after, end)


def _shown(days: Floats, strain: Floats, sides: tuple[slice, slice]) -> float:
    """The most that the strain can have risen from one side to the other, beyond its creep.

    Infinite where the record is too short to tell.
    """
    begun, ended = (np.median(days[side]) for side in sides)
    span = days[sides[1]][-1] - days[sides[0]][0]
    rates = []
    for marks in (begun - span * np.arange(4), ended + span * np.arange(4)):
        marks = marks[(marks > days[0]) & (marks <= days[-1])]
        rates.append(np.diff(np.interp(marks, days, running_median(strain))) / np.diff(marks))
    if not len(rates[0]) or sides[1].stop == len(days):
        return np.inf
    creep = min(np.median(own) if len(own) else 0.0 for own in rates) * (ended - begun)
    return float(np.median(strain[sides[1]]) - np.median(strain[sides[0]]) - creep + noise(strain))


def _springs_and_drift(
    age_days: Floats, fallen: Floats, shortened: Floats, slack: float = 1.0
) -> tuple[float, float, Floats]:
    """The springs' slope and level, and the steady drift from some day on, that fit best.

    With `slack`, it is the earliest drift that leaves at most so many times the least misfit.
    """
    bedded = age_days > _SAME_REJACK_DAYS
    ramps = [np.maximum(age_days - day, 0.0) for day in np.linspace(0, 0.9 * age_days[-1], 10)]
    terms = (np.column_stack([shortened, np.ones(len(ramp)), ramp])[bedded] for ramp in ramps)
    fits = [np.linalg.lstsq(each, fallen[bedded], rcond=None) for each in terms]
    misfits = np.array([fit[1].sum() for fit in fits])
    best = int(np.argmax(misfits <= slack * misfits.min()))
    slope, level, rate = fits[best][0]
    return slope, level, rate * ramps[best]


def _summed(values: Floats, counted: Flags) -> Floats:
    return np.append(0.0, np.cumsum(np.where(counted, np.diff(values), 0.0)))


def _daily(age_days: Floats, values: Floats) -> Floats:
    """Through each day's mean, which is free of the room's swing."""
    _, day, counts = np.unique(
        np.floor(age_days - age_days[-1] - 1e-9), return_inverse=True, return_counts=True
    )
    return np.interp(
        age_days, np.bincount(day, age_days) / counts, np.bincount(day, values) / counts
    )


def _quiet(force: Floats, full: float) -> Flags:
    """The intervals without a jack at work."""
    return np.abs(np.diff(force)) < max(LEAST_REJACK * full, 9 * noise(force))


def _follow(
    force: Floats,
    span: slice,
    slope: float,
    strain: Floats,
    net: Floats,
    steps: dict[int, float],
    rejacks: dict[int, float],
) -> int:
    """Carry the force on from the span's first reading. Returns where its last re-jack was."""
    start, full = span.start, force[0]
    aim = max(full, force[start])
    for stop in [*(at for at in steps if span.start < at < span.stop), span.stop]:
        rebound = _rebound(net[start:stop], max(_REBOUND * strain[0], 8 * noise(net)))
        shortening = np.maximum(strain[start:stop] + rebound - strain[start], -_REBOUND * strain[0])
        # After a sudden loss the concrete recovers by itself, which is no further loss.
        let_off = rebound / strain[0] if strain[0] > 0 and steps.get(start, 0) >= 0 else 0.0
        force[start:stop] = np.maximum(force[start] + slope * shortening - full * let_off, 0.0)
        if stop < span.stop:
            # Nobody jacks a rig that is above its target, so small steps do not add up beyond it.
            jacked = 0 < steps[stop] < _MOST_REJACK
            reached = min(force[stop - 1], aim if jacked else np.inf) + steps[stop] * full
            # A re-jack aims at the first load, and hits it better than the step can tell.
            if abs(reached / full - 1) < 0.01 + steps[stop] / 2 < _MOST_REJACK / 2:
                reached = full
            force[stop], start = rejacks.get(stop, max(reached, 0.0)), stop
            aim = rejacks.get(stop, aim if jacked else max(aim, reached))
    return start


def _rebound(net: Floats, least: float) -> Floats:
    """The most that the stack has lengthened so far, which under springs is a loss of load."""
    smooth = running_median(net)
    smooth[-1:] = smooth[-2:].max()  # the newest reading alone may be stray
    smooth[:1] = smooth[:2].min()
    lengthened = np.maximum.accumulate(np.maximum.accumulate(smooth) - smooth)
    return np.where(lengthened > least, lengthened, 0.0)


def _jackings(
    days: Floats, strain: Floats, rejacks: dict[int, float]
) -> tuple[dict[int, float], dict[int, float]]:
    """Each sudden or logged step as a share of the elastic strain, and the logged ones re-timed."""
    if len(days) < 2 or not strain[0] > 0:
        return {}, {}
    # Noise comes in bursts of a few readings, and a re-jack lasts.
    lasting = wide_median(strain)
    lasting = np.where(np.abs(strain - lasting) < _REBOUND * strain[0], lasting, strain)
    sizes, doubts = _steps(days, lasting)
    limit = np.maximum(
        6 * np.maximum(noise(strain), local_noise(strain)) * doubts, 0.005 * strain[0]
    )
    # Creep slows down, which looks like a step back; a real one shows in the readings themselves.
    clear = (sizes > limit) | (np.diff(lasting, prepend=lasting[0]) < -np.maximum(limit, 20.0))
    clear &= len(days) >= _LEAST_READINGS
    seen = [int(a + np.argmax(np.abs(sizes[a:b]) / doubts[a:b])) for a, b in runs(clear)]
    timed = {}
    for at, force in rejacks.items():
        if 0 < at < len(days):
            near = [one for one in seen if abs(days[one] - days[at]) <= _SAME_REJACK_DAYS]
            timed[max(near, key=lambda one: sizes[one], default=at)] = force
    return {at: float(sizes[at] / strain[0]) for at in sorted({*seen, *timed})}, timed


def _steps(days: Floats, strain: Floats) -> tuple[Floats, Floats]:
    """What each reading adds beyond the earlier rate, and its noise over that of one reading."""
    at = np.arange(len(days))
    width = int(np.clip(1 / 12 / np.median(np.diff(days)), 1, 24))
    edges = np.maximum(at - width, 0), at, np.minimum(at + width, len(at))

    def across(values: Floats) -> Floats:
        first, middle, end = np.cumsum(np.append(0.0, values))[np.array(edges)]
        return (end - middle) / (edges[2] - at) - (middle - first) / np.maximum(at - edges[0], 1)

    last = np.maximum(edges[0] - 1, 0)
    earlier = np.maximum(last - max(_RATE_READINGS, 6 * width), 0)
    reach = across(days) / np.where(last > earlier, days[last] - days[earlier], np.nan)
    # Creep only shortens. The end of a leak, after which the stack stands still, is no step.
    sizes = np.nan_to_num(across(strain) - reach * np.maximum(strain[last] - strain[earlier], 0.0))
    return sizes, np.sqrt(1 / width + 1 / (edges[2] - at) + 2 * np.nan_to_num(reach) ** 2)
