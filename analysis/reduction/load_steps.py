"""What a load cell's record shows: the loading, re-jacks and the unloading.

Functions that take `days` and `stress_mpa` want the usable readings alone, and return indices.
"""

import numpy as np

from analysis.reduction.cell import let_off
from analysis.reduction.signals import (
    Floats,
    median_of_known,
    noise,
    runs,
)

_SEATING_MPA = 0.3
_SETTLING_DAYS = 0.25  # preload cycles and steps are over within this time
_EASING_DAYS = 10 / 1440  # a force that is held for longer was meant
_STAYS_DAYS = 0.04  # about an hour: no preload at over half the load lasts as long
LEAST_REJACK = 0.003
_LEAST_STEP_MICROSTRAIN = 30.0


def find_loading(days: Floats, stress_mpa: Floats, logged_day: float) -> tuple[int, int] | None:
    """The last reading before the load that stayed on (-1 if none), and the first at full load."""
    later = np.flatnonzero(days >= logged_day)
    if not len(later) or (peak := stress_mpa[later].max()) < _SEATING_MPA:
        return None
    rise = later[np.argmax(stress_mpa[later] > 0.3 * peak)]
    level = stress_mpa[rise : np.searchsorted(days, days[rise] + 1, side="right")].max()
    spells = runs(stress_mpa > level / 2)
    spells = spells[spells[:, 1] > later[0]]
    lengths = np.append(days, np.inf)[spells[:, 1]] - days[spells[:, 0]]
    first, end = spells[np.argmax(np.minimum(lengths, _STAYS_DAYS))]
    scatter = 5 * min(noise(stress_mpa[first:end]), 0.005 * level)
    full = first + _first_steady(days[first:end], stress_mpa[first:end], scatter)
    if first == 0:
        return -1, int(full)
    since = min(np.searchsorted(days, days[first] - 1), first - 1)
    earlier = stress_mpa[since:first]
    free = np.flatnonzero(earlier <= max(earlier.min(), 0.0) + 0.01 * level + scatter)
    return int(since + free[-1]), int(full)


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
    since = np.searchsorted(days, days[free - 1] - _SETTLING_DAYS)
    earlier = stress_mpa[since:free]
    rest = stress_mpa[free : np.searchsorted(days, days[free] + _SETTLING_DAYS)]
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


def find_strain_step(days: Floats, gauges: Floats, logged_day: float) -> tuple[int, int] | None:
    """Where no load cell tells: the readings on either side of the shortening nearest the log."""
    near = np.searchsorted(days, logged_day + np.array([-_SETTLING_DAYS, _SETTLING_DAYS]))
    first = max(near[0] - 1, 0)
    at = first + np.flatnonzero(~np.isnan(gauges[:, first : near[1] + 1]).all(axis=0))
    steps = np.nan_to_num(median_of_known(np.diff(gauges[:, at], axis=1)))
    if not len(steps) or steps.max() < _LEAST_STEP_MICROSTRAIN:
        return None
    large = np.flatnonzero(steps >= steps.max() / 2)
    away = np.maximum(days[at[large]] - logged_day, logged_day - days[at[large + 1]])
    before = after = int(large[np.argmin(np.maximum(away, 0.0))])
    while before > 0 and steps[before - 1] > 0.15 * steps.max():
        before -= 1
    while after + 1 in large and days[at[after + 2]] - days[at[after + 1]] < 1 / 24:
        after += 1
    return int(at[before]), int(at[after + 1])


def find_strain_release(gauges: Floats) -> int | None:
    """With no load cell or log: the first reading after the gauges gave back the loading step."""
    at = np.flatnonzero((~np.isnan(gauges)).sum(axis=0) >= 2)
    steps = np.nan_to_num(median_of_known(np.diff(gauges[:, at], axis=1)))
    if not len(steps) or steps.max() < _LEAST_STEP_MICROSTRAIN:
        return None
    last = np.flatnonzero(np.abs(steps) > steps.max() / 2)[-1]
    return int(at[last + 1]) if steps[last] < 0 and last + 1 < len(steps) else None


def _first_steady(days: Floats, stress_mpa: Floats, scatter: float) -> int:
    settling = stress_mpa[: np.searchsorted(days, days[0] + _SETTLING_DAYS, side="right")]
    for at in np.flatnonzero(settling >= 0.8 * settling.max()):
        # Readings may be far apart; the next one can still show that the jack was climbing.
        end = max(int(np.searchsorted(days, days[at] + 1 / 48, side="right")), at + 2)
        if settling[at:end].max() <= 1.005 * settling[at] + scatter:
            return int(at)
    return 0
