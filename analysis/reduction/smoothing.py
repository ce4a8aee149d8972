"""Keeping the noise of single readings out of the figures, where there is enough to matter."""

import numpy as np

from analysis.reduction.signals import Floats, known, local_noise, noise, present

_NOISY_MICROSTRAIN = 0.7
_MOST_BURST_MICROSTRAIN = 15.0  # more is a preload, not noise
_DATUM_READINGS = 48
_DATUM_DAYS = 0.5
_NOISY_SHARE = 0.0015
_HALF_WINDOW_DAYS = 0.125
_HALF_WINDOW_SHARE = 0.1


def datum_level(days: Floats, strain: Floats) -> float:
    """The last of these readings, taken before loading.

    Its noise would stay in every later strain. So where that noise is over 0.7 microstrain, and
    the preceding hours lie on a straight line within it, the end of that line is used instead.
    """
    at = known(strain)[-_DATUM_READINGS:]
    if not len(at):
        return np.nan
    at = at[days[at] >= days[at[-1]] - _DATUM_DAYS]
    scatter = noise(strain[at])
    latest = float(np.std(np.diff(strain[at[-6:]]))) / 2**0.5 if len(at) >= 8 else 0.0
    if 2 * scatter < latest < _MOST_BURST_MICROSTRAIN:  # people at work bring interference
        scatter = latest
    while len(at) >= 8 and scatter > _NOISY_MICROSTRAIN:
        since = days[at] - days[at[-1]]
        slope, level = np.polyfit(since, strain[at], 1)
        if np.abs(strain[at] - level - slope * since).max() < 4.5 * scatter:
            return float(level)
        at = at[len(at) // 2 :]
    return float(strain[at[-1]])


def steadied(days_loaded: Floats, compliance: Floats) -> tuple[Floats, Floats]:
    """Where noise exceeds 0.15 % of the compliance, its mean over the neighbouring readings.

    The window is centred, and reaches at most 3 hours and a tenth of the time under load each way.
    The noise that remains is returned beside it.
    """
    at, values = present(compliance)
    scatter = local_noise(compliance)
    rows = np.flatnonzero(scatter[at] > _NOISY_SHARE * np.abs(values))
    if not len(rows):
        return compliance, scatter
    days = days_loaded[at]
    reach = np.minimum(_HALF_WINDOW_SHARE * days[rows], _HALF_WINDOW_DAYS * 1.001)
    earlier = rows - np.searchsorted(days, days[rows] - reach)
    later = np.searchsorted(days, days[rows] + reach, side="right") - 1 - rows
    half = np.maximum(np.minimum(earlier, later), 0)
    rows, half = rows[half > 0], half[half > 0]
    sums, steady = np.cumsum(np.append(0.0, values)), compliance.copy()
    steady[at[rows]] = (sums[rows + half + 1] - sums[rows - half]) / (2 * half + 1)
    scatter[at[rows]] /= np.sqrt(2 * half + 1)
    return steady, scatter
