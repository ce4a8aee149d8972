"""Curves as the dashboard draws them: in SI, against days."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis.thinning import thin

Role = Literal["measured", "mean", "raw", "fit", "forecast", "model", "target", "low", "high"]

_BINS = 300


@dataclass(frozen=True)
class Line:
    label: str
    days: NDArray[np.float64]
    values: NDArray[np.float64]
    role: Role = "measured"  # "low" and "high" are the edges of a band

    def between(self, since_days: float, until_days: float, beyond: int = 0) -> "Line":
        """`beyond` more points on either side let a line run to the edge of its plot."""
        first = max(int(np.searchsorted(self.days, since_days)) - beyond, 0)
        end = int(np.searchsorted(self.days, until_days, side="right")) + beyond
        return replace(self, days=self.days[first:end], values=self.values[first:end])

    def thinned(self) -> "Line":
        """Enough points for a linear and a logarithmic axis alike, with every spike and gap."""
        parts = [thin(self.days, self.values, _BINS, log=log) for log in (False, True)]
        days, first = np.unique(np.concatenate([days for days, _ in parts]), return_index=True)
        return replace(
            self, days=days, values=np.concatenate([values for _, values in parts])[first]
        )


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
