"""The force that a rig is meant to hold: the logged one, else the first steady reading."""

from typing import NamedTuple

import numpy as np

from daq.journal.catalogue import Loading
from daq.station.store.readings import Series
from daq.times import US_PER_HOUR

# A loading, with its preload cycles and steps, is taken to be over within this time.
SETTLING_US = 6 * US_PER_HOUR

_HOLD_US = US_PER_HOUR // 2
_NEXT_READING_US = 3 * US_PER_HOUR
_SEATING_MPA = 0.3  # the nuts of an unloaded rig, done up by hand, press less than this
_SEATING_KN = 2.0
_NEARLY_FULL = 0.8  # a pause below this share of the peak is a step on the way up
_RISE, _FALL = 0.005, 0.05


class Steady(NamedTuple):
    time_us: int
    kn: float
    final: bool  # later readings cannot change it


def first_steady(force: Series, loading: Loading) -> Steady | None:
    """The first reading after the loading from which the force neither climbs on nor is let off."""
    area_mm2 = loading.specimens[0].setup.area_mm2 if loading.specimens else None
    least_kn = area_mm2 * _SEATING_MPA / 1000 if area_mm2 else _SEATING_KN
    first, last = np.searchsorted(force.times_us, [loading.start_us, loading.end_us])
    times_us, kn = force.times_us[first:last], force.values[first:last]
    if not (kn > least_kn).any():
        return None
    begin = int(np.argmax(kn > least_kn))
    rejacks_us = [one.time_us for one in loading.rejacks if one.time_us > times_us[begin]]
    limit_us = min([times_us[begin] + SETTLING_US, *rejacks_us])
    end = int(np.searchsorted(times_us, limit_us))
    final = end < len(times_us)
    known = ~np.isnan(kn[begin:end])
    times_us, kn = times_us[begin:end][known], kn[begin:end][known]
    level = kn.copy()  # without lone spikes
    level[1:-1] = np.median([kn[:-2], kn[1:-1], kn[2:]], axis=0)
    if len(kn) > 2:
        level[0], level[-1] = min(kn[0], level[1]), min(kn[-1], level[-2])
    for at in np.flatnonzero(kn >= _NEARLY_FULL * level.max()):
        ahead = level[at + 1 : np.searchsorted(times_us, times_us[at] + _HOLD_US, side="right")]
        if not len(ahead) and at + 1 < len(kn):
            # Readings far apart: the next one can still show that the jack was climbing.
            near = times_us[at + 1] - times_us[at] <= _NEXT_READING_US
            ahead = np.maximum(kn[at + 1 : at + 2], kn[at]) if near else ahead
        if np.all((ahead <= kn[at] * (1 + _RISE)) & (ahead >= kn[at] * (1 - _FALL))):
            return Steady(int(times_us[at]), float(kn[at]), final)
    return None


def target_kn(force: Series, loading: Loading) -> float | None:
    """None while it cannot be known. A re-jack does not move it."""
    if logged := loading.load.data.get("kn"):
        return float(logged)
    steady = first_steady(force, loading)
    return steady.kn if steady else None
