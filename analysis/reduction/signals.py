"""Small robust tools for series of readings."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Times = NDArray[np.int64]

# The median size of a second difference of white noise, in standard deviations.
_SECOND_DIFFERENCE = 0.6745 * 6**0.5
_GAP_FACTOR = 2.5
_BURST_FACTOR = 3.0  # eight readings of steady noise seldom scatter so much more than usual
_ROUNDING = 1e-6


def known(values: Floats) -> Indices:
    missing = np.isnan(values)
    return np.flatnonzero(~missing) if missing.any() else np.arange(len(values))


def present(values: Floats) -> tuple[Indices, Floats]:
    """Where the values are known, and those values: not a copy, if that is all of them."""
    at = known(values)
    return at, values if len(at) == len(values) else values[at]


def runs(flags: Flags) -> Indices:
    """A row of (first, one past the last) for each unbroken run of True."""
    if not flags.any():
        return np.empty((0, 2), np.intp)
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def running_median(values: Floats) -> Floats:
    """Of five. It removes excursions of one or two readings, and leaves steps and trends alone."""
    smooth = values.copy()
    if len(values) >= 3:
        for at in (1, -2):
            smooth[at] = sorted([values[at - 1], values[at], values[at + 1]])[1]
    if len(values) >= 5:
        low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
        middle = np.maximum(low[:-3], low[2:-1]), np.minimum(high[:-3], high[2:-1])
        smooth[2:-2] = median_of_three(*middle, values[4:])
    return smooth


def wide_median(values: Floats) -> Floats:
    """Of fifteen, for excursions that come in clusters; of five near the ends."""
    smooth = running_median(values)
    if len(values) >= 15:
        smooth[7:-7] = np.sort(sliding_window_view(values, 15), axis=1)[:, 7]
    return smooth


def block_noise(values: Floats, size: int) -> Floats:
    """The standard deviation of the noise in each block, blind to trend, steps and spikes."""
    first = (values[1:] - values[:-1]).astype(np.float32)
    second = np.abs(first[1:] - first[:-1])
    if not len(second):
        return np.zeros(1)
    size = min(size, len(second))
    blocks = np.sort(second[: len(second) // size * size].reshape(-1, size), axis=1)
    median, lower = blocks[:, (size - 1) // 2], blocks[:, (size - 1) // 4]
    # A spike spoils three differences, so a few can reach the median. In white noise that is
    # about twice the lower quartile.
    spoilt = (median > 20 * lower) & (lower > _ROUNDING)
    return np.where(spoilt, 4 * lower, median).astype(float) / _SECOND_DIFFERENCE


def noise(values: Floats) -> float:
    """The typical standard deviation of a series' noise."""
    return float(np.median(block_noise(present(values)[1], 64)))


def local_noise(values: Floats) -> Floats:
    """The same at each reading, bursts included; 0 where there are too few readings to tell."""
    at, read = present(values)
    scatter = np.zeros(len(values))
    if len(at) >= 64:
        usual, short = block_noise(read, 64), np.pad(block_noise(read, 8), 1, mode="edge")
        usual = np.repeat(np.pad(usual.clip(np.median(usual)), (0, 2), mode="edge"), 8)
        bursts = np.maximum.reduce([short[:-2], short[1:-1], short[2:]])
        usual = usual[: len(bursts)]
        blocks = np.where(bursts > _BURST_FACTOR * usual, bursts, usual)
        scatter[at] = np.repeat(np.pad(blocks, (0, 2), mode="edge"), 8)[: len(at)]
    return scatter


def noise_before(values: Floats, at: Indices) -> Floats:
    """The same from the 64 readings before each of these, or 0 where there are under 16."""
    windows = at[:, None] + np.arange(-64, 0)
    earlier = np.where(windows >= 0, values[np.maximum(windows, 0)], np.nan)
    typical = median_of_known(np.abs(np.diff(earlier, 2)).T) / _SECOND_DIFFERENCE
    return np.where(at >= 16, typical, 0.0)


def median_of_known(values: Floats) -> Floats:
    """The median down each column, of what is not NaN."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[np.maximum(count - 1, 0) // 2, columns] + ordered[count // 2, columns]) / 2


def mean_of_known(values: Floats) -> Floats:
    """The mean down each column, of what is not NaN."""
    live = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(live, values, 0.0).sum(axis=0) / live.sum(axis=0)


def together(rows: Floats, gains: Floats) -> Floats:
    """What a gauge of gain 1 did, by these. One that comes or goes leaves no step in it."""
    live = ~np.isnan(rows)
    if len(rows) and live.all():
        return rows.sum(axis=0) / gains.sum()
    moved, at = np.full(rows.shape[1], np.nan), np.flatnonzero(live.any(axis=0))
    steps = np.diff(rows[:, at])
    with np.errstate(invalid="ignore"):
        steps = np.nansum(steps, axis=0) / (gains @ ~np.isnan(steps))
    # Where one hands over to another that was never read with it, only the longer part counts.
    first, last = max(runs(~np.isnan(steps)).tolist(), key=np.ptp, default=(0, 0))
    moved[at[first : last + 1]] = np.append(0.0, np.cumsum(steps[first:last]))
    return moved


def filled(values: Floats) -> Floats:
    """With straight lines across the holes and level ends. All NaN stays so."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    whole, at = values.copy(), np.flatnonzero(~missing)
    whole[missing] = np.interp(np.flatnonzero(missing), at, values[at])
    return whole


def same_times(first: Times, second: Times) -> bool:
    return first is second or np.array_equal(first, second)


def nearest(times: Times, wanted: Times) -> Indices:
    after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(wanted - times[before] <= times[after] - wanted, before, after)


def common_times(series: Sequence[Times], reach: int) -> Times:
    """The times of the fullest series, and those of the others that are not within reach of one."""
    ordered = sorted(series, key=len, reverse=True)
    base = ordered[0] if ordered else np.empty(0, np.int64)
    for times in ordered[1:]:
        if len(times) and not same_times(times, base):
            base = np.union1d(base, times[np.abs(base[nearest(base, times)] - times) > reach])
    return base


def gaps(times: Times, least: int) -> Indices:
    """The readings that follow a pause of over `least`, much longer than those on either side.

    A change of schedule, such as from hourly to daily readings, is no gap.
    """
    pauses = np.diff(times)
    long = np.flatnonzero(pauses > least)
    if len(pauses) < 3 or not len(long):
        return long[:0]
    around = pauses[np.clip(long + np.array([[-3], [-2], [-1], [1], [2], [3]]), 0, len(pauses) - 1)]
    before, after = median_of_three(*around[:3]), median_of_three(*around[3:])
    return long[pauses[long] > _GAP_FACTOR * np.maximum(before, after)] + 1


def resample(times: Times, values: Floats, wanted: Times, reach: int) -> tuple[Floats, Flags]:
    """Interpolated values, and which of them lie in a gap, out of reach of any reading.

    Further than `reach` beyond either end of the readings the value is NaN.
    """
    at = known(values)
    if len(at) == len(wanted) == len(times) and same_times(times, wanted):
        return values, np.zeros(len(wanted), bool)
    if not len(at):
        return np.full(len(wanted), np.nan), np.zeros(len(wanted), bool)
    times = times[at]
    found = np.interp(wanted, times, values[at])
    found[(wanted < times[0] - reach) | (wanted > times[-1] + reach)] = np.nan
    bridged = np.zeros(len(wanted), bool)
    for after in gaps(times, 2 * reach):
        first, last = np.searchsorted(wanted, [times[after - 1] + reach, times[after] - reach])
        bridged[first:last] = True
    return found, bridged
