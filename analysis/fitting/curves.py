"""A measured curve, and its thinning to equal steps of log time."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError

Floats: TypeAlias = NDArray[np.float64]

KINDS = ("compliance", "creep", "shrinkage")
LONGEST_DAYS = 365_250.0
LARGEST_VALUE = 1e100  # its square must still be a number
FALLS = "falls with time; shortening must be positive, under steady load"
# Log time has no beginning. Steps become even below this, or the first minutes would rule.
_EVEN_BELOW_DAYS = 0.1
_BEYOND_SCATTER = 0.1  # of the largest value


class Curve:
    """Readings in order of time. Those with a missing day or value are left out.

    A curve whose first value is 0 counts from that reading, unless it is a compliance that jumps at
    that very time: then the 0 was read before loading, and is left out.

    Parameters:
        name: what tables and messages call it.
        kind: "compliance" (elastic part included), "creep" or "shrinkage".
        days: time under load, or of drying [days], from 0 to 365250.
        values: shortening positive, in any one unit. Code models and Kelvin chains need
            microstrain/MPa, or microstrain for shrinkage.
    """

    def __init__(self, name: str, kind: str, days: ArrayLike, values: ArrayLike) -> None:
        times, readings = np.asarray(days, dtype=float), np.asarray(values, dtype=float)
        if kind not in KINDS:
            raise InputError(f"curve {name!r}: kind {kind!r} is not one of {', '.join(KINDS)}")
        if times.ndim != 1 or times.shape != readings.shape:
            raise InputError(f"curve {name!r}: days and values must be lists of one length")
        known = ~np.isnan(times) & ~np.isnan(readings)
        order = np.argsort(times[known], kind="stable")
        if kind == "compliance" and _starts_unloaded(times[known][order], readings[known][order]):
            order = order[1:]
        self.name = name
        self.kind = kind
        self.days: Floats = times[known][order]
        self.values: Floats = readings[known][order]
        check_days(self.days, f"curve {name!r}")
        if (np.abs(self.values) > LARGEST_VALUE).any():
            raise InputError(f"curve {name!r}: a value is too large to be a reading")

    def __repr__(self) -> str:
        return f"<Curve {self.name!r}: {self.kind}, {len(self.days)} readings>"

    @property
    def zero_days(self) -> float | None:
        """The day of the first reading, if the values count from it."""
        return float(self.days[0]) if len(self.days) and self.values[0] == 0 else None

    @property
    def has_elastic_part(self) -> bool:
        """Whether it is a compliance that does not count from its first reading."""
        return self.kind == "compliance" and self.zero_days is None

    @property
    def falls(self) -> bool:
        """Whether the later half of the readings lies clearly below the earlier half."""
        values = self.thinned().values
        half = len(values) // 2
        if not half:
            return False
        drop = np.median(values[:half]) - np.median(values[-half:])
        return bool(drop > _BEYOND_SCATTER * np.abs(values).max())

    def until(self, days: float) -> "Curve":
        """The curve without its later readings.

        Parameters:
            days: the last time that is kept [days].
        """
        kept = self.days <= days
        return Curve(self.name, self.kind, self.days[kept], self.values[kept])

    def thinned(self, per_decade: int = 20) -> "Curve":
        """One mean reading per step of log time. The first reading stays as it is.

        Parameters:
            per_decade: steps in a tenfold of time; below 0.1 day they become even. Default 20, our
                own choice.
        """
        if not len(self.days):
            return self
        steps = np.floor(per_decade * np.log10(1 + self.days / _EVEN_BELOW_DAYS))
        steps[0] = -1
        _, step, counts = np.unique(steps, return_inverse=True, return_counts=True)
        days, values = (np.bincount(step, column) / counts for column in (self.days, self.values))
        return Curve(self.name, self.kind, days, values)


def _starts_unloaded(days: Floats, values: Floats) -> bool:
    if len(days) < 2 or values[0] != 0 or days[1] != days[0]:
        return False
    return bool(values[1] > _BEYOND_SCATTER * np.abs(values).max())


def check_days(days: Floats, place: str) -> None:
    for day in days[~((days >= 0) & (days <= LONGEST_DAYS))][:1]:
        shown = "a missing day" if math.isnan(day) else f"day {day:g}"
        raise InputError(f"{place}: {shown} is outside 0 to {LONGEST_DAYS:.0f} days (1000 years)")
