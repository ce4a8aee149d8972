"""A curve's value and 90 % interval at any age."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting.code_laws import code_shapes
from analysis.fitting.curves import Curve, Floats, check_days
from analysis.forecasting.methods import NoForecast, bayesian, ratio
from analysis.forecasting.priors import MEASURED, Population, Shape

METHODS = ("bayesian", "ratio")
# How far the real curves reach on which the intervals were checked; see docs/forecasts.md.
_VALIDATED_DAYS = {"creep": 160.0, "compliance": 160.0, "shrinkage": 90.0}
_VALIDATED_REACH = 20.0  # times the length of the record
_FEW_READINGS = 4


@dataclass(frozen=True)
class Forecast:
    """Values in the curve's unit. One that could not be made has a `problem` and holds NaN."""

    days: Floats
    value: Floats
    low: Floats  # with `high`, the 90 % interval for a new reading; NaN by the ratio method
    high: Floats
    validated_days: float = 0.0  # later days lie past anything that the method was checked on
    remarks: list[str] = field(default_factory=list)
    problem: str = ""


def forecast(
    curve: Curve, days: ArrayLike, *, concrete: Concrete | None = None, method: str = "bayesian"
) -> Forecast:
    """Extend a curve measured under constant load and climate. See docs/forecasts.md.

    Parameters:
        curve: the readings, in any one unit.
        days: the times wanted, counted as the curve's are [days], from 0 to 365250.
        concrete: adds the shapes of the code models whose inputs it holds to the Bayesian average.
            Default None: general shapes only.
        method: "bayesian" (the default, our own) averages many laws by Bayes's rule and allows for
            their error. "ratio" (Mazloom 2008) scales ACI 209's curve through the last reading.
    Returns: the value at each day and, if Bayesian, its 90 % interval, in the curve's unit.
        Readings that cannot be extended raise nothing: `problem` says why.
    """
    if method not in METHODS:
        raise InputError(f"no method {method!r}; known: {', '.join(METHODS)}")
    shapes = code_shapes(concrete, curve.kind) if concrete and method == "bayesian" else {}
    return forecast_with(curve, days, list(shapes.values()), method=method)


def forecast_with(
    curve: Curve,
    days: ArrayLike,
    shapes: Sequence[Shape] = (),
    population: Population = MEASURED,
    method: str = "bayesian",
) -> Forecast:
    """`forecast` with its priors given, to try others or to work them out only once."""
    wanted = np.atleast_1d(np.asarray(days, dtype=float))
    check_days(wanted, "forecast")
    try:
        if method == "ratio":
            band, remarks = ratio(curve, wanted)
        else:
            band, remarks = bayesian(curve, wanted, population, shapes)
    except NoForecast as reason:
        nothing = np.full(len(wanted), np.nan)
        return Forecast(wanted, nothing, nothing, nothing, problem=str(reason))
    if len(curve.days) < _FEW_READINGS:
        remarks.append(f"fewer than {_FEW_READINGS} readings, so the shape is mostly assumed")
    last_days = float(curve.days[-1])
    validated = max(last_days, min(_VALIDATED_DAYS[curve.kind], _VALIDATED_REACH * last_days))
    return Forecast(wanted, band[0], band[1], band[2], validated, remarks)
