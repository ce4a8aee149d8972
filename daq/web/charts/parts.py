"""Curves as the dashboard draws them: in SI, against days."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis.thinning import thin
from daq.times import US_PER_DAY

Role = Literal["measured", "mean", "raw", "fit", "forecast", "model", "target", "low", "high"]

_BINS = 300


def days_since(origin_us: int, times_us: Any) -> Any:
    return (times_us - origin_us) / US_PER_DAY


@dataclass(frozen=True)
class Line:
    label: str
    days: NDArray[np.float64]
    values: NDArray[np.float64]
    role: Role = "measured"  # "low" and "high" are the edges of a band
    doubts: NDArray[np.object_] | None = None  # each point's, in words; lost in thinning

    def between(self, since_days: float, until_days: float, beyond: int = 0) -> "Line":
        """`beyond` more points on either side let a line run to the edge of its plot."""
        first = max(int(np.searchsorted(self.days, since_days)) - beyond, 0)
        end = int(np.searchsorted(self.days, until_days, side="right")) + beyond
        doubts = None if self.doubts is None else self.doubts[first:end]
        return replace(
            self, days=self.days[first:end], values=self.values[first:end], doubts=doubts
        )

    def thinned(self) -> "Line":
        """Enough points for a linear and a logarithmic axis alike, with every spike and gap."""
        parts = [thin(self.days, self.values, _BINS, log=log) for log in (False, True)]
        days, first = np.unique(np.concatenate([days for days, _ in parts]), return_index=True)
        values = np.concatenate([values for _, values in parts])[first]
        return Line(self.label, days, values, self.role)


@dataclass(frozen=True)
class Mark:
    """An event, or with `until_days` a span such as an exclusion."""

    label: str
    days: float
    until_days: float | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    axis: str
    column: str  # an SI name such as `force_kn`, which fixes the unit
    days_axis: str
    origin_us: int  # day 0
    lines: list[Line]
    marks: list[Mark] = field(default_factory=list)
    remark: str = ""
    log: bool = False  # how it is best seen first
    doubt: str = ""
    doubt_spans: list[tuple[float, float]] = field(default_factory=list)  # in days

    def thinned(self) -> "Chart":
        return replace(self, lines=[line.thinned() for line in self.lines])


@dataclass(frozen=True)
class ChartSet:
    """All that the pages show of one test. `facts` holds only what JSON can."""

    charts: dict[str, Chart]
    facts: dict[str, Any]
    last_us: int | None  # the newest reading behind it

    def thinned(self) -> "ChartSet":
        return replace(self, charts={name: chart.thinned() for name, chart in self.charts.items()})
