"""The rows' doubts, gathered for what shows many rows at once: a plot, a fit, a page."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.reduction import signals
from daq.results.strains import TestResult
from daq.results.strains.parts import Doubt, Doubts, Floats, Times
from daq.times import LATEST_US

# These spoil a compliance, but not what a gauge read.
BEYOND_GAUGES = Doubt.FORCE | Doubt.AGE | Doubt.SHRINKAGE


def any_of(doubts: Doubts) -> Doubt:
    return Doubt(int(np.bitwise_or.reduce(doubts, initial=0)))


def in_words(doubts: Doubts) -> NDArray[np.object_]:
    flags, at = np.unique(doubts, return_inverse=True)
    return np.array([Doubt(int(flag)).text for flag in flags], object)[at]


def doubts_at(times_us: Times, own_us: Times, doubts: Doubts) -> Doubts:
    """Those of the nearest rows, and none outside their record."""
    if not (doubts.any() and len(times_us)):
        return np.zeros(len(times_us), np.uint16)
    inside = (times_us >= own_us[0]) & (times_us <= own_us[-1])
    return doubts[signals.nearest(own_us, times_us)] * inside


def force_doubts(result: TestResult) -> Doubts:
    """For each of the load's readings."""
    assert result.load
    flags = result.mean.doubts & np.uint16(Doubt.FORCE)
    return doubts_at(result.load.times_us, result.mean.times_us, flags)


def doubt_spans(along: ArrayLike, doubts: ArrayLike, most: int = 40) -> list[tuple[float, float]]:
    """The runs of doubtful rows. Of too many runs, the closest are joined."""
    rows = np.flatnonzero(doubts)
    if not len(rows):
        return []
    places = np.asarray(along)[rows]
    breaks = np.flatnonzero(np.diff(rows) > 1)
    widest = np.sort(breaks[np.argsort(-np.diff(places)[breaks], kind="stable")[: most - 1]])
    return [(run[0].item(), run[-1].item()) for run in np.split(places, widest + 1)]


def doubt_text(days: Floats, doubts: Doubts) -> str:
    """How many rows are in doubt, when and why; empty if none is."""
    doubted = days[doubts != 0]
    if not len(doubted):
        return ""
    share_pct = 100 * len(doubted) / len(days)
    share = "under 1" if share_pct < 1 else f"{share_pct:.0f}"
    first, last = (f"{day:z.{0 if abs(day) >= 10 else 1}f}" for day in doubted[[0, -1]])
    when = f"on day {first}" if first == last else f"days {first} to {last}"
    return f"{any_of(doubts).text} ({share} % of the rows, {when})"


def curve_doubt(result: TestResult, kind: str, until_us: int = LATEST_US) -> str:
    """Of a mean curve: `creep`, `compliance` or `shrinkage`."""
    if kind != "shrinkage":
        times_us, days, doubts = result.mean.times_us, result.mean.days_loaded, result.mean.doubts
    elif curve := result.shrinkage:
        times_us, days, doubts = curve.times_us, curve.drying_days, curve.doubts
    else:
        return ""
    seen = times_us <= until_us
    return doubt_text(days[seen], doubts[seen])


def doubts_of(result: TestResult, kinds: Sequence[str] = ("creep", "shrinkage")) -> list[str]:
    """A line for each of the test's results that is in doubt."""
    found = ((kind, curve_doubt(result, kind)) for kind in kinds)
    return [f"{kind} may be out by more than 1 %: {doubt}" for kind, doubt in found if doubt]
