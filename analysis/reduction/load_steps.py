"""What a load cell's record shows: the loading, re-jacks and the unloading.

Functions that take `days` and `stress_mpa` want the usable readings alone, and return indices.
"""

import numpy as np

from analysis.reduction.cell import let_off
from analysis.reduction.jacking import PAUSE_DAYS, jacked, nearest_rise, shared_course
from analysis.reduction.signals import Floats, noise, runs

LEAST_REJACK = 0.003
LEAST_STAGE = 0.08  # of the force; a smaller rise is a re-jack, or an overload

_LEAST_LOAD_MPA = 0.3
_MOST_SEATING = 0.22  # of the load
_MOST_RELEASE = 1.5  # of the strain that the jack put on
_EASING_DAYS = 10 / 1440  # a force that is held for longer was meant
_STAYS_DAYS = 0.04  # about an hour: no preload at over half the load lasts as long
_STEADY_DAYS = 1 / 48
_STROKE_DAYS = 2 / 1440  # a hand pump rests for less


def find_loading(
    days: Floats, stress_mpa: Floats, logged_day: float, logged_mpa: float | None = None
) -> tuple[int, int] | None:
    """The last reading before the load that stayed on (-1 if none), and the first at full load."""
    later = np.flatnonzero(days >= logged_day)
    if not len(later) or (peak := stress_mpa[later].max()) < _LEAST_LOAD_MPA:
        return None
    rise = later[np.argmax(stress_mpa[later] > 0.3 * peak)]
    level = stress_mpa[rise : np.searchsorted(days, days[rise] + 1, side="right")].max()
    level = min(level, logged_mpa) if logged_mpa and logged_mpa > level / 2 else level
    spells = runs(stress_mpa > level / 2)
    spells = spells[spells[:, 1] > later[0]]
    lengths = np.append(days, np.inf)[spells[:, 1]] - days[spells[:, 0]]
    first, end = spells[np.argmax(np.minimum(lengths, _STAYS_DAYS))]
    scatter = 5 * min(noise(stress_mpa[first:end]), 0.005 * level)
    staged = first > 0 and stress_mpa[first - 1] > _MOST_SEATING * level
    full = first + _last_stage(days[first:end], stress_mpa[first:end], scatter, logged_mpa, staged)
    if first == 0:
        return -1, int(full)
    ramp = slice(min(np.searchsorted(days, days[first] - 1), first - 1), full + 1)
    return int(ramp.start + find_foot(days[ramp], stress_mpa[ramp], logged_day, scatter)), int(full)


def find_foot(days: Floats, load: Floats, logged_day: float, scatter: float) -> int:
    """The last reading before a rise that ends the record, and after any seating load.

    That is a small load, held for longer than all the rest took, whose own time was not logged.
    """
    band = 0.01 * load[-1] + scatter
    free = int(np.flatnonzero(load[:-1] <= max(load[:-1].min(), 0.0) + band)[-1])
    days, reached = days[free:], np.maximum.accumulate(load[free:])
    since = days[np.searchsorted(reached, reached - band)]
    held = days - since
    seated = (reached <= _MOST_SEATING * load[-1]) & (reached > reached[0] + band)
    seated &= held > np.maximum(days[-1] - days, _EASING_DAYS)
    seated &= (logged_day > since + held / 2) | (held > PAUSE_DAYS)
    return free + int(max(np.flatnonzero(seated), default=0))


def find_locked_off(days: Floats, force: Floats) -> int:
    """The first reading after any overshoot, in a record that starts at full load."""
    early = np.arange(np.searchsorted(days, days[0] + _EASING_DAYS))
    eased = early[let_off(86_400 * days, force, early)] + 1
    # By the next ordinary scan, a large fall may as well be a true loss.
    minutes, left = 1440 * (days[eased] - days[0]), force[eased] / force[0]
    return int(
        max(eased[(minutes <= 10) & (left > 0.5) | (minutes <= 20) & (left > 0.95)], default=0)
    )


def find_unloading(days: Floats, stress_mpa: Floats) -> tuple[int, int] | None:
    """The last reading under load and the first without, in a record that starts at full load."""
    if not len(days) or stress_mpa[-1] > 0.1 * stress_mpa[0]:
        return None
    free = int(np.flatnonzero(stress_mpa > 0.1 * stress_mpa[0])[-1]) + 1
    since = np.searchsorted(days, days[free - 1] - PAUSE_DAYS)
    earlier = stress_mpa[since:free]
    rest = stress_mpa[free : np.searchsorted(days, days[free] + PAUSE_DAYS)]
    return (
        int(since + np.flatnonzero(earlier >= 0.95 * np.median(earlier[:3]))[-1]),
        free + int(np.argmax(rest <= max(rest.min(), 0.0) + 0.01 * stress_mpa[0])),
    )


def find_rejacks(days: Floats, stress_mpa: Floats) -> list[tuple[int, int]]:
    """The readings before and after each lasting rise, in a record that starts at full load."""
    if len(days) < 2:
        return []
    limit = max(LEAST_REJACK * stress_mpa[0], 9 * noise(stress_mpa) if len(days) > 20 else 0.0)
    found: list[tuple[int, int]] = []
    for before, after in runs(np.diff(stress_mpa) > limit).tolist():
        if found and days[before] - days[found[-1][1]] < 1 / 24:
            before = found.pop()[0]
        found.append((before, after))
    return found


def find_strain_release(days: Floats, gauges: Floats, loaded_day: float) -> int | None:
    """With no load cell or log: the first reading after the gauges gave back the loading step."""
    at, course = shared_course(np.where((~np.isnan(gauges)).sum(axis=0) > 1, gauges, np.nan))
    load = jacked(days[at], course)
    if not (rise := nearest_rise(days[at], load, loaded_day)):
        return None
    # Older concrete is stiffer, and gives back less than it took.
    off = load < load[rise.stop - 1 :].max() - 0.6 * np.ptp(load[rise])
    first = np.flatnonzero(~off)[-1] + 1
    if first + 1 >= len(at):
        return None
    # Far more than it took is no release: the gauges were reset.
    given_back = (
        load[first - 1]
        - load[first : np.searchsorted(days[at], days[at[first]] + PAUSE_DAYS)].min()
    )
    return int(at[first]) if given_back < _MOST_RELEASE * np.ptp(load[rise.start : first]) else None


def _last_stage(
    days: Floats, stress_mpa: Floats, scatter: float, logged_mpa: float | None, staged: bool
) -> int:
    """The first steady reading that no further stage follows."""
    at = 0
    while True:
        level = stress_mpa[at]
        # Readings may be far apart; the next one can still show that the jack was climbing.
        soon = max(np.searchsorted(days, days[at] + _STEADY_DAYS, side="right"), at + 2)
        short = logged_mpa is not None and level < (1 - LEAST_STAGE) * logged_mpa
        end = np.searchsorted(days, days[at] + (1.0 if short else PAUSE_DAYS), side="right")
        higher = stress_mpa[at:end] > 1.005 * level + scatter
        stage = higher & (np.arange(at, end) < soon)
        if logged_mpa is None or short or level > (1 + LEAST_STAGE) * logged_mpa:
            # With nothing to say that the load goes on in stages, it takes a larger rise.
            least = LEAST_STAGE * (1 if short or staged or level > 1.05 * stress_mpa[0] else 2)
            stage |= stress_mpa[at:end] > (1 + least) * level
            if end == len(days) > at + 1:  # the jack may be at work on the next one now
                earlier = max(np.searchsorted(days, days[-1] - _STROKE_DAYS) - 1, at)
                stage[-1] |= stress_mpa[-1] > 1.01 * max(level, stress_mpa[earlier]) + scatter
        if not stage.any():
            return at
        at += int(np.argmax(stress_mpa[at:end] > level))
