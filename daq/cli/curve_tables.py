"""The tables that `fit` and `forecast` print."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting import LAW_NAMES, Curve, Fit, code_law, fit
from analysis.fitting.laws import Law, named_law
from analysis.fitting.tables import Row
from analysis.forecasting import Forecast
from analysis.models.prediction import find_model
from daq.errors import BadInput

FORECAST_COLUMNS = ("curve", "days", "value", "low", "high", "kind", "note")


@dataclass(frozen=True)
class FitOptions:
    """The laws and code models asked for. With none, all the laws that the method can fit."""

    laws: list[str]
    models: list[str]
    method: str
    exponent: float | None
    from_days: float

    def __post_init__(self) -> None:
        for name in self.laws or LAW_NAMES:
            named_law(name, "creep", self.exponent)
        for name in self.models:
            find_model(name)
        if self.exponent and (self.laws or self.models) and "hyperbolic-power" not in self.laws:
            raise BadInput("--exponent belongs to --law hyperbolic-power")
        if not 0 <= self.from_days < math.inf:
            raise BadInput(f"--from must be a number of days, 0 or more, not {self.from_days:g}")

    def fits(self, curve: Curve, concrete: Concrete) -> list[Fit]:
        usual = ("hyperbolic-power", "ross") if self.method == "straight-line" else LAW_NAMES
        laws = self.laws if self.laws or self.models else usual
        fits = [self._fit(curve, name) for name in laws]
        for name in self.models:
            try:
                fits.append(self._fit(curve, code_law(name, concrete, curve.kind)))
            except InputError as error:
                unusable = Law(name, "factor", np.zeros_like)
                fits.append(Fit(unusable, self.method, points=0, problem=str(error)))
        return fits

    def _fit(self, curve: Curve, law: str | Law) -> Fit:
        return fit(curve, law, method=self.method, exponent=self.exponent, from_days=self.from_days)


def forecast_rows(curve: Curve, result: Forecast) -> Iterator[Row]:
    for days, *band in zip(result.days, result.value, result.low, result.high, strict=True):
        if result.problem:
            note = f"no forecast: {result.problem}"
        elif days < curve.days[0] and np.isnan(band[0]):
            note = "before the first reading"
        elif days > result.validated_days:
            note = f"past the validated horizon of {result.validated_days:.4g} days"
        else:
            note = "within the readings" if days <= curve.days[-1] else ""
        yield [curve.name, days, *band, curve.kind, note]


def forecast_doubts(results: Sequence[tuple[Curve, Forecast]]) -> Iterator[str]:
    """Each once, however many curves it concerns."""
    names: dict[str, list[str]] = {}
    for curve, result in results:
        doubts = [f"no forecast: {result.problem}"] if result.problem else [*result.remarks]
        if not result.problem and result.days.max() > result.validated_days:
            doubts.append("the forecast reaches past the horizon on which it was validated")
        for doubt in doubts:
            names.setdefault(doubt, []).append(repr(curve.name))
    for doubt, own in names.items():
        more = f" and {len(own) - 3} more" * (len(own) > 3)
        yield f"{', '.join(own[:3])}{more}: {doubt}"
