"""Fits as rows of a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from analysis.fitting.curves import Curve
from analysis.fitting.fits import Fit
from analysis.units import rounded

Row = list[Any]
_FIT_COLUMNS = (
    *("curve", "kind", "law", "method", "parameter", "value", "standard_error"),
    *("points", "neville_m", "note"),
)
_FIT_LINE_COLUMNS = ("curve", "kind", "law", "method", "points", "neville_m", "parameters")


def fit_table(
    fitted: Sequence[tuple[Curve, Sequence[Fit]]], for_people: bool
) -> tuple[Sequence[str], list[Row]]:
    columns, rows = (_FIT_LINE_COLUMNS, _fit_lines) if for_people else (_FIT_COLUMNS, _fit_rows)
    return columns, [row for curve, fits in fitted for fit in fits for row in rows(curve, fit)]


def _fit_rows(curve: Curve, result: Fit) -> Iterator[Row]:
    """A row per parameter; one without a parameter if the fit failed."""
    start = [curve.name, curve.kind, result.law.name, result.method]
    if not result.ok:
        yield [*start, None, None, None, result.points, None, f"no fit: {result.problem}"]
    for name, value in result.parameters.items():
        error = result.standard_errors.get(name)
        yield [*start, name, value, error, result.points, result.neville_m, result.caution]


def _fit_lines(curve: Curve, result: Fit) -> Iterator[Row]:
    """For people: one row a fit, with its parameters written out."""
    errors = {name: f" ± {rounded(error, 2)}" for name, error in result.standard_errors.items()}
    written = ", ".join(
        f"{name} = {rounded(value)}{errors.get(name, '')}"
        for name, value in result.parameters.items()
    )
    outcome = "; ".join(filter(None, [written, result.caution])) or f"no fit: {result.problem}"
    start = [curve.name, curve.kind, result.law.name, result.method]
    yield [*start, result.points, round(result.neville_m, 4), outcome]
