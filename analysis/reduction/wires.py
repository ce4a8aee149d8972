"""Faults that show in one vibrating wire's own raw readings."""

import numpy as np

from analysis.reduction import limits
from analysis.reduction.faults import Fault, Kind
from analysis.reduction.limits import LONE_REPEATS as LONE_REPEATS
from analysis.reduction.signals import (
    Flags,
    Floats,
    Indices,
    filled,
    known,
    median_of_known,
    noise,
    present,
    runs,
)

_OVERTONES = np.array([1 / 4, 1 / 3, 1 / 2, 1.0, 2.0, 3.0, 4.0])
_SAME_SPELL = 12  # readings


def screen_frequency(
    gauge: int,
    frequency_hz: Floats,
    range_hz: tuple[float, float] | None,
    trusted: Flags,
    jacked: Flags,
) -> tuple[Floats, list[Fault]]:
    """The frequencies with harmonics divided down, and NaN for zero or out of range.

    `jacked` marks the readings near a loading or an unloading.
    """
    low, high = range_hz or limits.ANY_WIRE_HZ
    zero = frequency_hz == 0
    usable = np.where(frequency_hz > 0, frequency_hz, np.nan)
    overtone = _overtones(usable, low, high, jacked)
    faults = [Fault(gauge, Kind.ZERO, np.flatnonzero(zero), "the readout gives 0")]
    if overtone is not None:
        overtone[trusted] = 1.0
        usable = usable / overtone
    outside = ((usable < low) | (usable > high)) & ~trusted | (frequency_hz < 0)
    usable[outside] = np.nan
    if overtone is not None:
        for factor in np.unique(overtone[overtone != 1]):
            at = np.flatnonzero((overtone == factor) & ~np.isnan(usable))
            reason = f"reads {factor:.3g} times its own frequency"
            faults.append(Fault(gauge, Kind.HARMONIC, at, reason, f"divided by {factor:.3g}"))
    reason = f"outside {low:g} to {high:g} Hz"
    faults.append(Fault(gauge, Kind.OUT_OF_RANGE, np.flatnonzero(outside), reason))
    return usable, [fault for fault in faults if len(fault.readings)]


def screen_strain(gauge: int, strain: Floats, trusted: Flags) -> tuple[Floats, list[Fault]]:
    """The same for a readout that reports strain, where 0 may be a true value."""
    outside = (np.abs(strain) > limits.ANY_MICROSTRAIN) & ~trusted
    usable = np.where(outside, np.nan, strain)
    zero = np.zeros(len(strain), bool)
    for first, end in runs(usable == 0):
        before = usable[:first][~np.isnan(usable[:first])] if end - first > 2 else usable[:0]
        zero[first:end] = len(before) > 0 and abs(before[-1]) > limits.LEAST_MOVEMENT
    zero &= ~trusted
    usable[zero] = np.nan
    faults = [
        Fault(gauge, Kind.ZERO, np.flatnonzero(zero), "the readout gives 0"),
        Fault(gauge, Kind.OUT_OF_RANGE, np.flatnonzero(outside), "beyond any gauge's range"),
    ]
    return usable, [fault for fault in faults if len(fault.readings)]


def resolution_microstrain(reading: Floats, strain: Floats) -> float:
    """The step of a readout so coarse that it repeats itself; 0 for a finer one."""
    steps = np.diff(reading)
    moves = np.flatnonzero(np.abs(steps) > 0)
    repeats = np.count_nonzero(steps[: moves[-1]] == 0) if len(moves) >= 10 else 0
    if repeats < 0.2 * len(moves) or not repeats:
        return 0.0
    sizes = np.abs(np.diff(strain)[moves])
    return float(np.quantile(sizes[known(sizes)], 0.25)) if len(known(sizes)) else 0.0


def stuck_readings(
    days: Floats,
    reading: Floats,
    strains: Floats,
    gauge: int,
    resolution: float,
    loading: tuple[int, int] | None,
) -> Indices:
    """Where a raw reading repeats exactly although noise or the concrete should have moved it.

    `strains` holds this gauge, in row `gauge`, and the others under the same load.
    `loading` holds the last column before it and the first at full load.
    """
    at = known(strains[gauge])
    values = reading if len(at) == len(reading) else reading[at]
    steps = np.diff(values)
    if not len(repeats := _repeats(values, steps)):
        return at[:0]
    same = values == np.median(values)
    if len(at) >= LONE_REPEATS and same.mean() > 0.5:
        sides = [same[at <= loading[0]], same[at >= loading[1]]] if loading else []
        through_loading = bool(sides) and all(len(side) and side.mean() > 0.5 for side in sides)
        lasting = same.mean() > limits.STUCK_SHARE and np.ptp(days[at]) > limits.LASTING_DAYS
        if through_loading or lasting:
            return at
    others = np.delete(strains, gauge, axis=0)
    moved = np.array([np.abs(np.diff(_nearby(row, at[repeats]))[:, 0]) for row in others])
    limit = max(10.0, 4 * resolution, *(8 * noise(row) for row in others[:2]))
    behind = median_of_known(moved.reshape(len(others), len(repeats))) > limit
    stuck = [
        at[first : end + 1]  # the first may be the jump to the end of its range
        for (first, end), is_behind in zip(repeats.tolist(), behind, strict=True)
        if is_behind or _too_quiet(steps, first, end)
    ]
    return np.concatenate([at[:0], *stuck])


def frozen_readings(reading: Floats) -> Indices:
    """Where a lone sensor, such as a load cell, repeats more than its noise allows."""
    at, values = present(reading)
    steps = np.diff(values)
    repeats = [one for one in runs(steps == 0).tolist() if one[1] - one[0] >= LONE_REPEATS]
    frozen = [at[first + 1 : end + 1] for first, end in repeats if _too_quiet(steps, first, end)]
    return np.concatenate([at[:0], *frozen])


def _nearby(strain: Floats, columns: Indices) -> Floats:
    return filled(strain)[columns] if np.isnan(strain[columns]).any() else strain[columns]


def _repeats(values: Floats, steps: Floats) -> Indices:
    """The first and last reading of each spell at one value. A stray reading does not end it."""
    spells = runs(steps == 0)
    spells = spells[spells[:, 1] - spells[:, 0] >= limits.LEAST_REPEATS]
    if len(spells) < 2:
        return spells
    firsts, lasts = spells.T
    apart = (values[firsts[1:]] != values[lasts[:-1]]) | (firsts[1:] - lasts[:-1] > _SAME_SPELL)
    return np.column_stack([firsts[np.append(True, apart)], lasts[np.append(apart, True)]])


def _too_quiet(steps: Floats, first: int, end: int) -> bool:
    """Whether a gauge that was restless until now could repeat itself so often by chance."""
    earlier_steps, repeats = steps[max(first - 64, 0) : first], np.sum(steps[first:end] == 0)
    if len(earlier_steps) < 16 or repeats < 8:
        return False
    chance = np.mean(earlier_steps == 0) + 0.1
    reversals = np.mean(earlier_steps[1:] * earlier_steps[:-1] < 0)
    return bool(reversals > 0.3 and chance < 0.4 and chance**repeats < 1e-12)


def _overtones(frequency_hz: Floats, low: float, high: float, jacked: Flags) -> Floats | None:
    """Each reading over the wire's fundamental: no strain doubles or halves a frequency at once."""
    at, values = present(frequency_hz)
    if not len(at) or values.max() < 1.5 * values.min():
        return None
    starts = np.flatnonzero(np.abs(np.diff(np.log(values), prepend=np.inf)) > 0.3)
    ends = np.append(starts[1:], len(values))
    inside = np.add.reduceat((values >= low) & (values <= high), starts, dtype=int)
    if not inside.any():
        return None
    # The fundamental is the first stretch in range that is more than a stray reading.
    home = int(np.argmax(inside >= min(5, inside.max())))
    # A wire on a harmonic is as steady as ever; a readout that has lost the wire is not.
    calm = np.abs(np.diff(values, append=np.inf)) < limits.STEADY_SHARE * values
    steady = np.add.reduceat(calm, starts, dtype=int) > np.maximum((ends - starts) / 2, 3)
    factors = np.ones(len(starts))
    for order, near, far in (
        (range(home + 1, len(starts)), starts, ends - 1),
        (range(home - 1, -1, -1), ends - 1, starts),
    ):
        sound = home
        for stretch in order:
            if not steady[stretch] and (ends[stretch] - starts[stretch] > limits.STRAY_READINGS):
                continue
            fundamental_hz = values[far[sound]] / factors[sound]
            misses = np.abs(values[near[stretch]] / fundamental_hz / _OVERTONES - 1)
            best = int(np.argmin(misses))
            first, last = sorted(at[[far[sound], near[stretch]]])
            if not steady[stretch]:
                tolerance = limits.STEADY_SHARE if abs(stretch - sound) == 1 else 0.0
            elif last - first > limits.LONG_HOLE_READINGS or jacked[first : last + 1].any():
                tolerance = limits.OVERTONE_SHARE_JACKED
            else:
                tolerance = limits.OVERTONE_SHARE
            if misses[best] < tolerance:
                factors[stretch], sound = _OVERTONES[best], stretch
    overtone = np.ones(len(frequency_hz))
    overtone[at] = np.repeat(factors, ends - starts)
    return overtone
