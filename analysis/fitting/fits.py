"""Fitting one law to one curve."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.fitting.curves import FALLS, Curve, Floats
from analysis.fitting.estimators import Estimate, NoFit, Points, least_squares, straight_line
from analysis.fitting.laws import ELASTIC, EXPONENT, Law, hyperbolic_power, named_law, usual_law
from analysis.goodness import neville_m

METHODS = {"least-squares": least_squares, "straight-line": straight_line}
_ACCEPTABLE_M = 0.15


@dataclass(frozen=True)
class Fit:
    """A fitted law. One that failed has a `problem`, no parameters, and predicts NaN."""

    law: Law
    method: str
    points: int  # after thinning to log time
    zero_days: float = 0.0  # the day that the curve counts from
    parameters: dict[str, float] = field(default_factory=dict)  # in the curve's unit and days
    standard_errors: dict[str, float] = field(default_factory=dict)  # linearised; same units
    neville_m: float = math.nan  # rms_error over the mean point; Mazloom (2008) accepts 0.15
    rms_error: float = math.nan  # in the curve's unit
    problem: str = ""
    caution: str = ""  # a doubt about a fit that did not fail

    @property
    def ok(self) -> bool:
        """Whether the fit succeeded."""
        return not self.problem

    def predict(self, days: ArrayLike) -> Floats:
        """The law's values, in the curve's unit and counted as the curve's are.

        Parameters:
            days: time under load, or of drying [days]. A negative one is taken as 0.
        """
        times = np.asarray(days, dtype=float)
        if not self.ok:
            return np.full(times.shape, np.nan)
        growth = self.law.growth(np.maximum(times, 0).ravel(), self.parameters, self.zero_days)
        values = self.parameters.get(ELASTIC, 0.0) + self.parameters[self.law.amplitude] * growth
        return values.reshape(times.shape)


def fit(
    curve: Curve,
    law: str | Law | None = None,
    *,
    method: str = "least-squares",
    exponent: float | None = None,
    from_days: float = 0.0,
) -> Fit:
    """Fit a law, giving each step of log time (20 a decade, our own choice) the same weight.

    Parameters:
        curve: the readings, in any one unit.
        law: one of `LAW_NAMES` (docs/forecasts.md has the formulas), or a `code_law`. Default None:
            "astm-c512", that standard's logarithm, for compliance; else "hyperbolic-power", the
            form of ACI 209R-92.
        method: "least-squares" on the values (the default), or "straight-line", which regresses
            x^d/y on x^d as Meyers et al. (1968) and Mazloom (2008) do.
        exponent: d of "hyperbolic-power" [-], from 0.02 to 3; other laws ignore it. Default None:
            0.6, or 1 for shrinkage, as in ACI 209R-92.
        from_days: earlier readings are left out [days]. Default 0.
    Returns: the parameters and their errors, in the curve's unit and days. Readings that the law
        cannot describe raise nothing: `problem` says why.
    """
    if method not in METHODS:
        raise InputError(f"no method {method!r}; known: {', '.join(METHODS)}")
    if not isinstance(law, Law):
        law = named_law(law or usual_law(curve.kind), curve.kind, exponent)
    points = _points(curve, from_days)
    result = Fit(law, method, len(points.days), points.zero_days)
    used = Curve(curve.name, curve.kind, points.days, points.values)
    if curve.kind != "shrinkage" and used.falls:
        return replace(result, problem=f"{curve.kind} {FALLS}")
    try:
        estimate = METHODS[method](law, points)
        _check_sense(law, curve.kind, dict(zip(estimate.names, estimate.values, strict=True)))
    except NoFit as reason:
        return replace(result, problem=str(reason))
    estimate = _with_paper_constants(law, estimate)
    errors = np.sqrt(np.abs(np.diag(estimate.covariance)))
    result = replace(
        result,
        parameters={
            **dict(zip(estimate.names, estimate.values.tolist(), strict=True)),
            **law.fixed,
        },
        standard_errors=dict(zip(estimate.names, errors.tolist(), strict=True)),
    )
    predicted = result.predict(points.days)
    result = replace(
        result,
        neville_m=neville_m(points.values, predicted),
        rms_error=float(np.sqrt(np.mean((points.values - predicted) ** 2))),
    )
    return replace(result, caution=_caution(result))


def _points(curve: Curve, from_days: float) -> Points:
    zero_days = curve.zero_days or 0.0
    # Every law is exactly zero where the curve counts from, so that reading tests nothing.
    used = (curve.days >= from_days) & ((curve.days > zero_days) | curve.has_elastic_part)
    thin = Curve(curve.name, curve.kind, curve.days[used], curve.values[used]).thinned()
    return Points(thin.days, thin.values, zero_days, curve.has_elastic_part)


def _check_sense(law: Law, kind: str, parameters: dict[str, float]) -> None:
    if parameters[law.amplitude] <= 0 and kind != "shrinkage":
        raise NoFit(f"{kind} {FALLS}")
    if parameters.get(ELASTIC, 1.0) <= 0:
        raise NoFit("the elastic compliance would not be positive")


def _with_paper_constants(law: Law, estimate: Estimate) -> Estimate:
    """The papers write x^d / (A x^d + B), and Ross's law as x / (a + b x)."""
    if law.shape is not hyperbolic_power:
        return estimate

    def intercept(known: dict[str, float]) -> float:
        return known["half_time_days"] ** {**law.fixed, **known}[EXPONENT] / known["ultimate"]

    slope_name, intercept_name = ("b", "a") if law.name == "ross" else ("A", "B")
    with_slope = estimate.derived(slope_name, lambda known: 1 / known["ultimate"])
    return with_slope.derived(intercept_name, intercept)


def _caution(result: Fit) -> str:
    law, remarks = result.law, []
    if result.parameters[law.amplitude] < 0:
        remarks.append("the specimen swells")
    vague = [
        name
        for name in (law.amplitude, *law.free)
        if result.standard_errors[name] > abs(result.parameters[name])
    ]
    if vague:
        remarks.append(f"the readings barely fix {' and '.join(vague)}")
    if result.neville_m > _ACCEPTABLE_M:
        remarks.append(f"M is above {_ACCEPTABLE_M}, a poor fit")
    return "; ".join(remarks)
