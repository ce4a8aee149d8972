"""Which of a load cell's readings to believe, with the loaded gauges as its witnesses.

A verdict rests on `LOOKS_BACK` earlier readings, and is final after `LOOKS_AHEAD` later ones.
Only a cell that has jumped and stayed there needs the record from before the jump.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial

import numpy as np
from numpy.typing import NDArray

from analysis.reduction.signals import (
    Flags,
    Floats,
    Indices,
    Times,
    known,
    median_of_known,
    noise,
    noise_before,
    running_median,
)
from analysis.reduction.wires import LONE_REPEATS, frozen_readings

LOOKS_AHEAD = LONE_REPEATS + 2
LOOKS_BACK = LOOKS_AHEAD + 66

_POSSIBLE_MPA = (-5.0, 300.0)
# No concrete is stiffer than about 80 GPa, so a real change of stress shows at least twice this.
_LEAST_MICROSTRAIN_PER_MPA = 6.0
_STILL_MICROSTRAIN = 4.0
_LARGE_MPA = 1.0
_SEATED_MPA = 2.0  # above ASTM C512's centring preload of 1.4 MPa
_LEAST_CELL_STEP_MPA = 0.35
_LOGGED_US = 1_800_000_000  # a step this close to a logged change of load is that change
_SKEW_US = 180_000_000  # more than a logger's clock may be out without an alarm
_SUDDEN = 0.01  # of the force, from one reading to the next
_SUDDEN_S = 3 * 3600  # between readings further apart, creep alone may take off as much
_SLOWING = 8  # creep, in log time, never slows more than this from one interval to the next

Gauges = Callable[[], tuple[Times, Floats]]  # called only if a reading is suspect


class Fault(IntEnum):
    CONTRADICTED = 1  # by the gauges, or by its neighbours where the gauges are silent
    FROZEN = 2
    UNCONFIRMED = 3  # the newest reading, which the next may show to be stray


def cell_faults(
    times_us: Times, stress_mpa: Floats, gauges: Gauges, logged_us: Times
) -> NDArray[np.int8]:
    """A `Fault` or 0 for each reading. `logged_us` holds the times when people changed the load."""
    moved = partial(_moved, times_us, stress_mpa, gauges)
    sudden = partial(_sudden, times_us / 1e6, stress_mpa)

    def logged(before: Indices, after: Indices) -> Flags:
        near_us = times_us[before] - _LOGGED_US, times_us[after] + _LOGGED_US
        return np.searchsorted(logged_us, near_us[0]) < np.searchsorted(logged_us, near_us[1])

    wrong = (stress_mpa < _POSSIBLE_MPA[0]) | (stress_mpa > _POSSIBLE_MPA[1])
    wrong[_strays(stress_mpa, np.flatnonzero(~wrong & ~np.isnan(stress_mpa)), moved, sudden)] = True
    at = np.flatnonzero(~wrong & ~np.isnan(stress_mpa))
    for first, end in _jumped(stress_mpa, at, moved, logged):
        wrong[at[first:end]] = True
    faults = wrong.astype(np.int8)
    frozen = frozen_readings(np.where(wrong, np.nan, stress_mpa))
    faults[frozen[stress_mpa[frozen] > _LARGE_MPA]] = Fault.FROZEN  # an empty cell may read 0
    if len(at) > 1 and not faults[at[-1]] and sudden(before := at[-2:-1], newest := at[-1:])[0]:
        step_mpa = abs(stress_mpa[newest] - stress_mpa[before])
        noisy = step_mpa <= 7 * noise_before(stress_mpa[at], np.array([len(at) - 1]))
        if not (logged(before, newest) or noisy or moved(before, newest) >= 1):
            faults[newest] = Fault.UNCONFIRMED
    return faults


def first_sound(stress_mpa: Floats) -> int:
    """Where to begin in a stretch that was cut from a record, perhaps within a brief fault."""
    at = known(stress_mpa)[:LOOKS_AHEAD]
    usual = ~_far_apart(stress_mpa[at], np.median(stress_mpa[at])) if len(at) else at
    return int(at[np.argmax(usual)]) if len(at) else 0


def _jumped(
    stress_mpa: Floats, at: Indices, moved: Callable[..., Floats], logged: Callable[..., Flags]
) -> Iterator[tuple[int, int]]:
    """The runs of `at` from a large step that nothing bears out, until such steps have undone it.

    A rise from no load is believed: a cell that was dead at the loading has come back.
    """
    values = stress_mpa[at]
    large = _far_apart(values[:-1], values[1:]) & (values[:-1] > _SEATED_MPA)
    if not (large := large & ~logged(at[:-1], at[1:]) if large.any() else large).any():
        return
    steps = np.flatnonzero(np.abs(np.diff(values)) > _LEAST_CELL_STEP_MPA)
    first, offset_mpa, worst_mpa = None, 0.0, 0.0
    for step in steps[np.abs(moved(at[steps], at[steps + 1], 4)) < 1].tolist():
        if first is None and large[step]:
            first, offset_mpa, worst_mpa = step + 1, 0.0, 0.0
        offset_mpa += values[step + 1] - values[step]
        worst_mpa = max(worst_mpa, abs(offset_mpa))
        if first is not None and abs(offset_mpa) < worst_mpa / 3:
            yield first, step + 1
            first = None
    if first is not None:
        yield first, len(at)


def cell_steps(times_us: Times, stress_mpa: Floats, gauges: Gauges) -> Indices:
    """The readings after lesser steps under load that the gauges do not share."""
    at = known(stress_mpa)
    values = stress_mpa[at]
    limit = np.maximum(_LEAST_CELL_STEP_MPA, 9 * noise(values))
    steps = np.flatnonzero((np.abs(np.diff(values)) > limit) & (values[:-1] > 3 * _LARGE_MPA))
    before, after = at[steps], at[steps + 1]
    return after[np.abs(_moved(times_us, stress_mpa, gauges, before, after, 2)) < 1]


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
    times_us: Times,
    stress_mpa: Floats,
    gauges: Gauges,
    before: Indices,
    after: Indices,
    margin: int = 0,
) -> Floats:
    """The gauges' step, over the least that would bear out the cell's. NaN if they are silent.

    `margin` allows for clocks that differ by some scans.
    """
    moved = np.full(len(before), np.nan)
    if not len(before):
        return moved
    gauge_us, strains = gauges()
    if not len(gauge_us):
        return moved
    # A gauge that has never moved is no witness.
    strains = strains[np.fmax.reduce(strains, axis=1) > np.fmin.reduce(strains, axis=1)]
    spans = [(wider, 0) for wider in range(margin + 1)] + [(0, _SKEW_US)] * bool(margin)
    asked = (times_us[before] >= gauge_us[0]) & (times_us[after] <= gauge_us[-1])
    for wider, skew_us in spans:
        first = np.searchsorted(gauge_us, times_us[before[asked]] - skew_us, side="right") - 1
        last = np.searchsorted(gauge_us, times_us[after[asked]] + skew_us)
        ends = np.clip([first - wider, last + wider], 0, len(gauge_us) - 1)
        step = median_of_known(strains[:, ends[1]] - strains[:, ends[0]])
        smaller = np.isnan(step) | (np.abs(step) < np.abs(moved[asked]))
        moved[asked] = np.where(smaller, moved[asked], step)
    change_mpa = stress_mpa[after] - stress_mpa[before]
    least = np.maximum(_LEAST_MICROSTRAIN_PER_MPA * np.abs(change_mpa), _STILL_MICROSTRAIN)
    return moved / np.copysign(least, change_mpa)


def _far_apart(before_mpa: Floats, after_mpa: Floats | np.floating) -> Flags:
    """More than creep could relax between two readings."""
    lesser_mpa = np.minimum(np.abs(before_mpa), np.abs(after_mpa))
    return np.abs(after_mpa - before_mpa) > np.maximum(_LARGE_MPA, 0.25 * lesser_mpa)
