"""The restrained ring (ASTM C1581): age at cracking, stress rate and cracking potential."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError
from analysis.methods.checks import check_positive

__all__ = ["RingResult", "cracking_potential", "reduce_ring", "ring_table"]

STANDARD_RING_GPA = 72.2
CRACK_DROP_MICROSTRAIN = 30.0
# Each class with the last day of cracking and the least stress rate (MPa/day) that it takes.
_CLASSES = (
    ("high", 7.0, 0.34),
    ("moderate-high", 14.0, 0.17),
    ("moderate-low", 28.0, 0.10),
    ("low", math.inf, 0.0),
)

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class RingResult:
    cracked: bool
    days: float  # from the start of drying to cracking, or to the end of the test
    alpha_microstrain_per_root_day: float
    stress_rate_mpa_per_day: float


def reduce_ring(
    gauges: Mapping[str, tuple[ArrayLike, ArrayLike]], ring_gpa: float = STANDARD_RING_GPA
) -> RingResult:
    """One ring, from each gauge's days of drying and steel strain. Either sign will do."""
    check_positive(ring_gpa=ring_gpa)
    curves = {name: _cleaned(name, *curve) for name, curve in gauges.items()}
    if not curves:
        raise InputError("the ring has no gauges")
    crack_days = min(_crack_days(*curve) for curve in curves.values())
    slopes = []
    for name, (days, strain) in curves.items():
        whole = days < crack_days
        if whole.sum() < 3:
            raise InputError(f"gauge {name!r} has fewer than 3 readings before the crack")
        slopes.append(abs(np.polyfit(np.sqrt(days[whole]), strain[whole], 1)[0]))
    cracked = math.isfinite(crack_days)
    end_days = crack_days if cracked else max(float(days[-1]) for days, _ in curves.values())
    alpha = float(np.mean(slopes))
    return RingResult(cracked, end_days, alpha, ring_gpa * alpha / 1000 / (2 * math.sqrt(end_days)))


def cracking_potential(result: RingResult) -> tuple[str, str]:
    """The class by time and by stress rate. The first is empty if the test stopped too soon."""
    rate = result.stress_rate_mpa_per_day
    by_rate = next(name for name, _, least in _CLASSES if rate >= least)
    if not result.cracked:
        return "low" if result.days >= 28 else "", by_rate
    return next(name for name, last, _ in _CLASSES if result.days <= last), by_rate


def ring_table(
    results: Mapping[tuple[str, str], RingResult], drying_age_days: float | None = None
) -> pd.DataFrame:
    """A row per (mix, ring), and the mean of each named mix that has several rings.

    A mean counts as cracked if all its rings are. If only some are, it has no class by time.
    """
    rows = []
    for mix in dict.fromkeys(mix for mix, _ in results):
        own = {ring: result for (its, ring), result in results.items() if its == mix}
        rows += [_row(mix, ring, [result], drying_age_days) for ring, result in own.items()]
        if mix and len(own) > 1:
            rows.append(_row(mix, "mean", list(own.values()), drying_age_days))
    return pd.DataFrame(rows)


def _row(mix: str, ring: str, results: list[RingResult], drying_age_days: float | None) -> dict:
    cracked, days, alpha, rate = np.mean([astuple(result) for result in results], axis=0).tolist()
    by_time, by_rate = cracking_potential(RingResult(cracked == 1, days, alpha, rate))
    return {
        "mix": mix,
        "ring": ring,
        "cracked": {0.0: "no", 1.0: "yes"}.get(cracked, "some"),
        "days_drying": days,
        "cracking_age_days": (
            days + drying_age_days if cracked == 1 and drying_age_days is not None else None
        ),
        "alpha_microstrain_per_root_day": alpha,
        "stress_rate_mpa_per_day": rate,
        "class_by_time": "" if 0 < cracked < 1 else by_time,
        "class_by_rate": by_rate,
    }


def _cleaned(name: str, days: ArrayLike, strain: ArrayLike) -> tuple[Floats, Floats]:
    times, values = np.asarray(days, dtype=float), np.asarray(strain, dtype=float)
    known = np.isfinite(times) & np.isfinite(values) & (times >= 0)
    times, values = (column[known][np.argsort(times[known])] for column in (times, values))
    if len(times) < 3:
        raise InputError(f"gauge {name!r} has fewer than 3 readings after the start of drying")
    for day in times[1:][np.diff(times) == 0][:1]:
        raise InputError(f"gauge {name!r} has two readings on day {day:g}; name each gauge")
    # One reading that leaps away from two agreeing neighbours is a spike, not a crack.
    rise, fall = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    leap = np.minimum(np.abs(rise), np.abs(fall))
    spike = (rise * fall > 0) & (leap > CRACK_DROP_MICROSTRAIN) & (np.abs(rise - fall) < leap / 2)
    kept = np.concatenate([[True], ~spike, [True]])
    return times[kept], values[kept]


def _crack_days(days: Floats, strain: Floats) -> float:
    """The first reading after a sudden loss of the strain that had built up; else infinity."""
    net = strain - strain[0]
    built_up = net[:-1]
    lost = -np.sign(built_up) * np.diff(net)
    drops = (lost > CRACK_DROP_MICROSTRAIN) & (np.abs(built_up) > CRACK_DROP_MICROSTRAIN / 2)
    return float(days[1:][drops][0]) if drops.any() else math.inf
