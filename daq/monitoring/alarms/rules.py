"""When a series of readings starts and ends a spell of trouble.

Every rule looks backwards only, and names the readings it must remember. Judging one scan at a
time therefore gives the same spells as judging a whole history at once.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from daq.station.store.readings import Series
from daq.times import US_PER_HOUR

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

LOOKS_BACK = 8  # no rule needs more readings than this from a time without trouble

RETURNS_US = 26 * US_PER_HOUR  # a room's swing comes round within this time
_FAR_APART_US = 3 * US_PER_HOUR  # too long to wait for a second opinion


class Flags(NamedTuple):
    """Per reading: is it bad, and is there now enough evidence to raise or to clear?"""

    bad: Mask
    raises: Mask
    clears: Mask
    remember: Indices
    ends: Mask  # clears it for good: trouble after that is new, and not the same returning


class Rule(Protocol):
    def judged(self, series: Series) -> Series:
        """The readings that count."""
        return series.known()

    def bad(self, values: NDArray[np.float64]) -> Mask: ...

    def __call__(self, series: Series) -> Flags: ...


def run_starts(mask: Mask) -> Indices:
    """For each reading, where its run of equal values began."""
    changed = np.concatenate([[True], mask[1:] != mask[:-1]])
    return np.maximum.accumulate(np.where(changed, np.arange(len(mask)), 0))


def _in_a_row(mask: Mask, count: int) -> Mask:
    return mask & (np.arange(len(mask)) - run_starts(mask) >= count - 1)


def _earlier(values: NDArray[np.float64], by: int) -> NDArray[np.float64]:
    return np.concatenate([np.full(by, np.nan), values])[: len(values)]


def _ends_of_last_run(bad: Mask, count: int) -> Indices:
    """The last readings, and the first of the run that they belong to."""
    return np.union1d(run_starts(bad)[-1:], np.arange(max(0, len(bad) - count), len(bad)))


@dataclass(frozen=True)
class Beyond(Rule):
    """A force's departure from its target, in percent, against a limit.

    Noise cannot chatter it: raising takes several readings in a row, and clearing takes a jack,
    seen as a jump, a return to well inside the limit, or an entry in the journal.
    """

    limit_pct: float
    rejacks_us: Sequence[int] = ()  # in order

    def bad(self, values: NDArray[np.float64]) -> Mask:
        return values > self.limit_pct

    def __call__(self, series: Series) -> Flags:
        times_us, pct = series
        limit = self.limit_pct
        bad = self.bad(pct)
        alone = np.diff(times_us, prepend=times_us[0]) > _FAR_APART_US
        raises = _in_a_row(bad, 4) | _in_a_row(pct > 1.25 * limit, 2) | (bad & alone)
        before = np.minimum.reduce([_earlier(pct, by) for by in (2, 3, 4)])
        jumped = _in_a_row(~bad, 2) & (before - np.maximum(pct, _earlier(pct, 1)) > 0.4 * limit)
        inside = pct < 0.75 * limit
        ends = jumped | _in_a_row(pct < 0.4 * limit, 2) | (inside & alone)
        recent = bisect_left(self.rejacks_us, int(times_us[0]) - US_PER_HOUR)
        for rejack_us in self.rejacks_us[recent:]:
            first, last = np.searchsorted(times_us, [rejack_us, rejack_us + US_PER_HOUR])
            logged = slice(first, max(last, first + 1) if first else last)
            ends[logged] |= ~bad[logged]
        return Flags(
            bad, raises, ends | _in_a_row(inside, 4), _ends_of_last_run(bad, LOOKS_BACK), ends
        )


@dataclass(frozen=True)
class Outside(Rule):
    """A value that stays outside a band for a time, and then inside it for as long."""

    low: float
    high: float
    delay_us: int

    def bad(self, values: NDArray[np.float64]) -> Mask:
        return (values < self.low) | (values > self.high)

    def __call__(self, series: Series) -> Flags:
        bad = self.bad(series.values)
        lasted_us = series.times_us - series.times_us[run_starts(bad)]
        lasting, ends = (
            lasted_us >= self.delay_us,
            ~bad & (lasted_us >= max(self.delay_us, RETURNS_US)),
        )
        return Flags(bad, bad & lasting, ~bad & lasting, _ends_of_last_run(bad, 1), ends)


@dataclass(frozen=True)
class Missing(Rule):
    """A sensor that gives nothing usable for several scans in a row. A usable reading is 0."""

    scans: int

    def judged(self, series: Series) -> Series:
        return series

    def bad(self, values: NDArray[np.float64]) -> Mask:
        return values != 0

    def __call__(self, series: Series) -> Flags:
        bad = self.bad(series.values)
        remember = _ends_of_last_run(bad, max(self.scans, 2))
        ends = ~bad & (series.times_us - series.times_us[run_starts(bad)] >= RETURNS_US)
        return Flags(bad, _in_a_row(bad, self.scans), _in_a_row(~bad, 2), remember, ends)
