"""How far predictions lie from readings, by the measures that the literature uses."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.goodness import neville_m
from analysis.models.case import Array

# Where the ranges of duration start, in days. CEB's are closed above, Gardner's below.
_CEB_DAYS = (10, 100, 365, 730, 1095)
_GARDNER_DAYS = (3, 10, 31.6, 100, 316, 1000, 3160)


def statistics(days: ArrayLike, measured: ArrayLike, predicted: ArrayLike) -> dict[str, float]:
    """How far predictions lie from readings. A pair with a missing value is left out.

    Neville's M follows Mazloom (2008). Percent error is 100 (measured - predicted) / measured, so
    positive means the model is low (El-Khoury 2010). The BP, CEB and Gardner indicators follow ACI
    209.2R-08 from memory: they have not been compared with a copy.

    Parameters:
        days: time under load, or of drying [days], by which those three group the readings.
        measured, predicted: a value for each day, both in the same unit.
    Returns: each measure of docs/comparing.md by name: in percent if it ends in `_pct`, else a
        ratio [-]. What is undefined is NaN.
    """
    x, o, p = (np.asarray(values, dtype=float) for values in (days, measured, predicted))
    if x.ndim != 1 or not x.shape == o.shape == p.shape:
        raise InputError("days, measured and predicted must be lists of one length")
    known = np.isfinite(x) & np.isfinite(o) & np.isfinite(p)
    x, o, p = x[known], o[known], p[known]
    errors = percent_errors(o, p)[o != 0]
    return {
        "neville_m": neville_m(o, p),
        "error_pct": _mean(errors),
        "e_plus_pct": _mean(errors[errors > 0]),
        "e_minus_pct": _mean(errors[errors < 0]),
        "slope": _ratio(o @ p, p @ p),
        "variation": _ratio(_scatter(p - o), abs(_mean(o))),
        "bp_omega": _bazant_panula(x[x > 0], o[x > 0], p[x > 0]),
        **_ceb(x, o, p),
        "gardner_omega": _gardner(x, o, p),
    }


def percent_errors(measured: Array, predicted: Array) -> Array:
    return 100 * (measured - predicted) / np.where(measured == 0, np.nan, measured)


def root_mean_square(values: Iterable[float]) -> float:
    return math.sqrt(_mean(np.square(list(values))))


def _mean(values: ArrayLike) -> float:
    numbers = np.asarray(values, dtype=float)
    numbers = numbers[np.isfinite(numbers)]
    return float(numbers.mean()) if len(numbers) else math.nan


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below else math.nan


def _scatter(residuals: Array) -> float:
    """The root of the summed squares over n - 1."""
    return (
        math.sqrt(residuals @ residuals / (len(residuals) - 1)) if residuals.size > 1 else math.nan
    )


def _ranges(labels: ArrayLike, o: Array, p: Array) -> list[tuple[Array, Array]]:
    """The readings and predictions of each range that holds two points or more."""
    names, counts = np.unique(labels, return_counts=True)
    return [(o[labels == name], p[labels == name]) for name in names[counts > 1]]


def _bazant_panula(x: Array, o: Array, p: Array) -> float:
    """Each decade of duration has the same weight, however many readings it holds."""
    if len(x) < 2:
        return math.nan
    _, decade, counts = np.unique(np.floor(np.log10(x)), return_inverse=True, return_counts=True)
    weights = len(x) / (len(counts) * counts[decade])
    return _ratio(_scatter(np.sqrt(weights) * (p - o)), abs(_mean(weights * o)))


def _ceb(x: Array, o: Array, p: Array) -> dict[str, float]:
    ranges = _ranges(np.digitize(x, _CEB_DAYS, right=True), o, p)
    errors = [percent_errors(o, p)[o != 0] for o, p in ranges]
    return {
        "ceb_v": root_mean_square(_ratio(_scatter(p - o), _mean(o)) for o, p in ranges),
        "ceb_f_pct": root_mean_square(map(_scatter, errors)),
        "ceb_m": _mean([1 - _mean(each) / 100 for each in errors]),
    }


def _gardner(x: Array, o: Array, p: Array) -> float:
    late = x >= _GARDNER_DAYS[0]
    ranges = _ranges(np.digitize(x[late], _GARDNER_DAYS), o[late], p[late])
    scatter = _mean([_scatter(p - o) for o, p in ranges])
    return _ratio(scatter, abs(_mean([_mean(o) for o, _ in ranges])))
