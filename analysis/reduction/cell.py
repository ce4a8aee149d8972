"""Which of a load cell's readings to believe, with the loaded gauges as its witnesses.

A verdict rests on `LOOKS_BACK` earlier readings, and is final after `LOOKS_AHEAD` later ones.
Only a cell that has jumped and stayed there needs the record from before the jump.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from analysis.reduction.signals import (
    Flags,
    Floats,
    Indices,
    Times,
    filled,
    known,
    median_of_known,
    noise_before,
    running_median,
    runs,
)

LOOKS_AHEAD = 50
LOOKS_BACK = LOOKS_AHEAD + 66

_POSSIBLE_MPA = (-5.0, 300.0)
# No concrete is stiffer than about 80 GPa, so a real change of stress shows at least twice this.
_LEAST_MICROSTRAIN_PER_MPA = 6.0
_STILL_MICROSTRAIN = 4.0
_LARGE_MPA = 1.0
_SEATED_MPA = 2.0  # above ASTM C512's centring preload of 1.4 MPa
_LEAST_CELL_STEP_MPA = 0.35
_LEAST_REPEATS = 2
_BY_CHANCE = 1e-12
_ROUNDING = 1e-8  # of a ratio of two nine-digit readings; finer than a 24-bit converter
_LET_OFF_MICROSTRAIN = 20.0  # about 3 % of a usual load, and more than a warm hour gives
_LOGGED_US = 1_800_000_000  # a step this close to a logged change of load is that change
_SKEW_US = 180_000_000  # more than a logger's clock may be out without an alarm
_SUDDEN = 0.01  # of the force, from one reading to the next
_SUDDEN_S = 3 * 3600  # between readings further apart, creep alone may take off as much
_TREND_SPANS = 4  # on each side of a step, each as long as the step's
_TREND_SCANS = 40  # of the cell; within `LOOKS_AHEAD`, so that any stretch gives the same trend
_SLOWING = 8  # creep, in log time, never slows more than this from one interval to the next

Gauges = Callable[[], tuple[Times, Floats]]  # called only if a reading is suspect


class Fault(IntEnum):
    CONTRADICTED = 1  # by the gauges, or by its neighbours where the gauges are silent
    FROZEN = 2
    UNCONFIRMED = 3  # the newest reading, which the next may show to be stray


def cell_faults(
    times_us: Times, stress_mpa: Floats, gauges: Gauges, logged_us: Times, vouched_us: Times
) -> tuple[NDArray[np.int8], Floats]:
    """A `Fault` or 0 for each reading, and by how much its zero has jumped (else NaN).

    `logged_us` holds the times when people changed the load; `vouched_us`, when they calibrated.
    """
    moved = partial(_moved, times_us, stress_mpa, gauges)
    sudden = partial(_sudden, times_us / 1e6, stress_mpa)

    def logged(before: Indices, after: Indices) -> Flags:
        near_us = times_us[before] - _LOGGED_US, times_us[after] + _LOGGED_US
        return np.diff(np.searchsorted(np.union1d(logged_us, vouched_us), near_us), axis=0)[0] > 0

    wrong = (stress_mpa < _POSSIBLE_MPA[0]) | (stress_mpa > _POSSIBLE_MPA[1])
    wrong[_strays(stress_mpa, np.flatnonzero(~wrong & ~np.isnan(stress_mpa)), moved, sudden)] = True
    at = np.flatnonzero(~wrong & ~np.isnan(stress_mpa))
    faults, offset_mpa = wrong.astype(np.int8), np.full(len(wrong), np.nan)
    for own in np.split(at, np.searchsorted(times_us[at], vouched_us)):
        offset_mpa[own] = _jumps(times_us, stress_mpa, own, gauges, logged)
    faults[~np.isnan(offset_mpa)] = Fault.CONTRADICTED
    if len(at) > 2 and np.isnan(offset_mpa[at[-3]]):  # too new to tell from a stray
        newest = at[-2:][~np.isnan(offset_mpa[at[-2:]])]
        faults[newest], offset_mpa[newest] = Fault.UNCONFIRMED, np.nan
    faults[_frozen(times_us, stress_mpa, at, gauges)] = Fault.FROZEN
    # After a jump of its zero a cell still follows the load; after a larger one, who knows.
    offset_mpa[(faults == Fault.FROZEN) | _far_apart(stress_mpa, stress_mpa - offset_mpa)] = np.nan
    if len(at) > 1 and not faults[at[-1]] and sudden(before := at[-2:-1], newest := at[-1:])[0]:
        step_mpa = abs(stress_mpa[newest] - stress_mpa[before])
        noisy = step_mpa <= 7 * noise_before(stress_mpa[at], np.array([len(at) - 1]))
        if not (logged(before, newest) or noisy or moved(before, newest) >= 1):
            faults[newest] = Fault.UNCONFIRMED
    return faults, offset_mpa


def first_sound(stress_mpa: Floats) -> int:
    """Where to begin in a stretch that was cut from a record, perhaps within a brief fault."""
    at = known(stress_mpa)[:LOOKS_AHEAD]
    usual = ~_far_apart(stress_mpa[at], np.median(stress_mpa[at])) if len(at) else at
    return int(at[np.argmax(usual)]) if len(at) else 0


def _jumps(
    times_us: Times, stress_mpa: Floats, at: Indices, gauges: Gauges, logged: Callable[..., Flags]
) -> Floats:
    """The sum of the steps that nothing bears out, from the first until they have undone it.

    A rise from no load is believed: a cell that was dead at the loading has come back.
    """
    values, offset_mpa = stress_mpa[at], np.full(len(at), np.nan)
    steps = np.flatnonzero(np.abs(sizes_mpa := np.diff(values)) > _LEAST_CELL_STEP_MPA * 2 / 3)
    steps = steps[np.abs(sizes_mpa[steps]) > 9 * noise_before(values, steps)]
    begins = (np.abs(sizes_mpa[steps]) > _LEAST_CELL_STEP_MPA) & (values[steps] > _SEATED_MPA)
    if not (begins := begins & ~logged(at[steps], at[steps + 1])).any():
        return offset_mpa
    unshared = partial(_unshared, times_us[at], values, gauges)
    sum_mpa = worst_mpa = 0.0
    for step, can_begin in zip(steps.tolist(), begins, strict=True):
        if (sum_mpa or can_begin) and unshared(step):
            sum_mpa += sizes_mpa[step]
            worst_mpa = max(worst_mpa, abs(sum_mpa))
            if abs(sum_mpa) < worst_mpa / 3:
                sum_mpa = worst_mpa = 0.0
            offset_mpa[step + 1 :] = sum_mpa or np.nan
    return offset_mpa


def _frozen(times_us: Times, stress_mpa: Floats, at: Indices, gauges: Gauges) -> Indices:
    """Repeats: too many for a restless cell, or while every gauge lengthens."""
    values, found = stress_mpa[at], [at[:0]]
    steps = np.diff(values)
    steps[np.abs(steps) < _ROUNDING * np.abs(values[1:])] = 0.0
    spells = runs((steps == 0) & (values[1:] > _LARGE_MPA))  # an empty cell may well read 0
    for first, end in spells[spells[:, 1] - spells[:, 0] >= _LEAST_REPEATS].tolist():
        earlier = steps[max(first - 64, 0) : first]
        chance = np.mean(earlier == 0) + 0.1 if len(earlier) >= 16 else 1.0
        # A coarse cell that only falls repeats itself more and more as the creep slows.
        reverses = len(earlier) > 1 and np.mean(earlier[1:] * earlier[:-1] < 0) > 0.3
        restless = bool(chance < 0.4 and (reverses or earlier.all()))
        repeats = at[first : end + 1]
        if restless and chance ** (end - first) < _BY_CHANCE:
            found.append(repeats[1:])
        elif (fell_us := _lengthened_us(gauges, times_us[repeats[[0, -1]]], restless)) is not None:
            found.append(repeats[1:] if restless else repeats[times_us[repeats] > fell_us])
    return np.concatenate(found)


def _lengthened_us(gauges: Gauges, span_us: Times, suspect: bool) -> int | None:
    """The last reading before every gauge lengthened at once. A lone one may only have slipped."""
    gauge_us, strains = gauges()
    first, end = np.searchsorted(gauge_us, span_us, side="right")
    steps = np.diff(strains[:, max(first - 1, 0) : end], axis=1)
    live = (~np.isnan(steps)).sum(axis=0)
    fell = (live >= 2 - suspect) & ((steps < -_LET_OFF_MICROSTRAIN).sum(axis=0) == live)
    return int(gauge_us[max(first - 1, 0) + fell.argmax()]) if fell.any() else None


def let_off(seconds: Floats, stress_mpa: Floats, at: Indices) -> Flags:
    """Whether the force falls after each of these readings as creep could not make it."""
    after, later = (np.minimum(at + ahead, len(seconds) - 1) for ahead in (1, 2))
    return _sudden(seconds, stress_mpa, at, after, later) & (stress_mpa[after] < stress_mpa[at])


def _strays(
    stress_mpa: Floats, at: Indices, moved: Callable[..., Floats], sudden: Callable[..., Flags]
) -> Indices:
    """Excursions of one or two readings that the gauges do not bear out."""
    values = stress_mpa[at]
    smooth = running_median(values)
    departure = np.abs(values - smooth)
    odd = departure > 0.005 * np.abs(smooth) + 0.01
    odd[odd] = departure[odd] > 7 * noise_before(values, np.flatnonzero(odd))
    calm, spikes = at[~odd], at[odd]
    following = np.searchsorted(calm, spikes)
    after, later = calm[following], calm[np.minimum(following + 1, len(calm) - 1)]
    there, back = moved(calm[following - 1], spikes), moved(spikes, after)
    still = np.abs([there, back]) < 1
    contradicted = np.where(departure[odd] > _LARGE_MPA, still.any(axis=0), still.all(axis=0))
    returns = np.abs(stress_mpa[after] - smooth[odd]) < departure[odd]
    return spikes[contradicted | returns & sudden(spikes, after, later) & ~(back >= 1)]


def _sudden(
    seconds: Floats,
    stress_mpa: Floats,
    before: Indices,
    after: Indices,
    later: Indices | None = None,
) -> Flags:
    step_mpa = np.abs(stress_mpa[after] - stress_mpa[before])
    next_mpa = 0.0 if later is None else np.abs(stress_mpa[later] - stress_mpa[after])
    least_mpa = _SUDDEN * np.maximum(np.abs(stress_mpa[after]), _LARGE_MPA)
    near = seconds[after] - seconds[before] <= _SUDDEN_S
    return near & (step_mpa > np.maximum(least_mpa, _SLOWING * next_mpa))


def _moved(
    times_us: Times, stress_mpa: Floats, gauges: Gauges, before: Indices, after: Indices
) -> Floats:
    """The gauges' step, over the least that would bear out the cell's. NaN if they are silent."""
    moved = np.full(len(before), np.nan)
    if not len(before):
        return moved
    gauge_us, strains = gauges()
    if not len(gauge_us):
        return moved
    asked = (times_us[before] >= gauge_us[0]) & (times_us[after] <= gauge_us[-1])
    first, last = _around(gauge_us, times_us[before[asked]], times_us[after[asked]])
    steps = strains[:, last] - strains[:, first]
    moved[asked] = median_of_known(np.where(steps == 0, np.nan, steps))  # stuck is no witness
    return moved / _least_microstrain(stress_mpa[after] - stress_mpa[before])


def _unshared(times_us: Times, stress_mpa: Floats, gauges: Gauges, step: int) -> bool:
    """Whether the gauges clearly kept to their creep while the cell stepped after this reading."""
    gauge_us, strains = gauges()
    ends_us, (before_mpa, after_mpa) = times_us[step : step + 2], stress_mpa[step : step + 2]
    if not len(gauge_us) or ends_us[0] < gauge_us[0] or ends_us[1] > gauge_us[-1]:
        return False
    first, last = np.concatenate(_around(gauge_us, ends_us[:1], ends_us[1:]))
    skewed = np.concatenate(_around(gauge_us, ends_us[:1] - _SKEW_US, ends_us[1:] + _SKEW_US))
    marks = first + (last - first) * np.arange(-_TREND_SPANS, _TREND_SPANS + 2)
    marks = marks[(marks >= 0) & (marks < len(gauge_us))]
    start, stop = min(marks[0], max(skewed[0], 0)), max(marks[-1], skewed[1]) + 1
    skewed, marks, first, last = skewed - start, marks - start, first - start, last - start
    at_us, strains = gauge_us[start:stop], strains[:, start:stop]
    strains = strains[np.abs(strains[:, last] - strains[:, first]) > 0]  # stuck is no witness
    gross = _far_apart(before_mpa, after_mpa)  # beyond what creep could hide
    if len(strains) < 2 - gross:  # a lone gauge may have jammed
        return False
    # From here on the cell's step is a rise, and the gauges bear it out by rising 1.
    least = _least_microstrain(after_mpa - before_mpa)
    course = median_of_known(strains - strains[:, [first]]) / least
    cell_mpa = np.interp(at_us, times_us, stress_mpa)
    near_us = times_us[np.clip([step - _TREND_SCANS, step + _TREND_SCANS], 0, len(times_us) - 1)]
    near = marks[(at_us[marks] >= near_us[0]) & (at_us[marks] <= near_us[1])]
    sides, span_us = (near[near <= first], near[near >= last]), at_us[last] - at_us[first]
    earlier, later = (_rate(at_us[side], course[side], span_us) for side in sides)
    if not gross:
        cell = cell_mpa / (after_mpa - before_mpa)
        slide = max(np.nan_to_num([_rate(at_us[side], cell[side], span_us) for side in sides]))
        if (
            cell[last] - cell[first] - slide * span_us < 2 / 3  # gradual, or between two scans
            or (np.isnan(earlier) and span_us > 1e6 * _SUDDEN_S)
            or (cell_mpa[sides[0]] < before_mpa / 2).sum() > 1  # creep is too young for a trend
        ):
            return False
    # Of the rates of creep before and after, the one that favours the cell is taken off.
    course -= min(np.nan_to_num([earlier, later])) * (at_us - at_us[first])
    own, course = course[last], filled(course)
    skew = np.diff(course[skewed.clip(0, len(course) - 1)])
    # With clocks that differ the step comes some scans away. Unlike noise, it lasts.
    nearby = np.diff(running_median(course)[marks])
    level = course[marks[marks >= last][:3]].mean() - course[marks[marks <= first][-3:]].mean()
    quiet = np.median(np.abs(np.diff(course[marks]))) < 0.4  # in a burst, nothing is clear
    stiffest = 2 * _LEAST_MICROSTRAIN_PER_MPA * (after_mpa - before_mpa) / least
    clear = max(own, level) < stiffest - 2.5 * _step_noise(strains[:, marks] / least)
    return bool(quiet and clear and own > -1 and np.r_[own, level, skew, nearby].max() < 1)


def _step_noise(strains: Floats) -> float:
    """The standard deviation of the gauges' median step from one reading to the next."""
    bends = np.abs(np.diff(strains, 2))
    bends = bends[~np.isnan(bends)]
    # In white noise that is about the median second difference, over the root of their number.
    return float(np.median(bends) / len(strains) ** 0.5) if len(bends) else 0.0


def _rate(times_us: Times, values: Floats, span_us: int) -> float:
    """The usual change per microsecond, in intervals long enough to speak for such a span."""
    rates = (np.diff(values) / np.diff(times_us))[np.diff(times_us) > span_us / 3]
    return float(median_of_known(rates[:, None])[0]) if len(rates) > 1 else np.nan


def _around(gauge_us: Times, since_us: Times, until_us: Times) -> tuple[Indices, Indices]:
    return np.searchsorted(gauge_us, since_us, "right") - 1, np.searchsorted(gauge_us, until_us)


def _least_microstrain(change_mpa: Floats) -> Floats:
    least = np.maximum(_LEAST_MICROSTRAIN_PER_MPA * np.abs(change_mpa), _STILL_MICROSTRAIN)
    return np.copysign(least, change_mpa)


def _far_apart(before_mpa: Floats, after_mpa: Floats | np.floating) -> Flags:
    """More than creep could relax between two readings."""
    lesser_mpa = np.minimum(np.abs(before_mpa), np.abs(after_mpa))
    return np.abs(after_mpa - before_mpa) > np.maximum(_LARGE_MPA, 0.25 * lesser_mpa)
