"""A straight line through one point per mix, as Mazloom and El-Khoury derive their models."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.models.case import Array

_LARGEST = 1e100  # its square must still be a number


@dataclass(frozen=True)
class Line:
    """y = intercept + slope x, and the points behind it. Two points leave no R2 and no error."""

    intercept: float
    slope: float
    r_squared: float
    slope_error: float  # the slope's standard error
    x: Array
    y: Array

    def equation(self, variable: str = "x") -> str:
        """The line as text, to four digits: "103.1 - 3.65 x".

        Parameters:
            variable: what to call x. Default "x".
        """
        sign = "-" if self.slope < 0 else "+"
        return f"{self.intercept:.4g} {sign} {abs(self.slope):.4g} {variable}"


def regress(x: ArrayLike, y: ArrayLike) -> Line:
    """A straight line by unweighted least squares. A pair with a missing value is left out.

    Parameters:
        x, y: one value each per mix, in any units. x needs two different values.
    Returns: the line, its intercept in y's unit and its slope in y's unit per x's.
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise InputError("x and y must be lists of one length")
    known = np.isfinite(xs) & np.isfinite(ys)
    xs, ys = xs[known], ys[known]
    if len(np.unique(xs)) < 2:
        raise InputError("a line needs mixes with at least two different values of the variable")
    if max(np.abs(xs).max(), np.abs(ys).max()) > _LARGEST:
        raise InputError("a value is too large to be a constant or a mix variable")
    dx, dy = xs - xs.mean(), ys - ys.mean()
    slope = float(dx @ dy / (dx @ dx))
    residual = float(np.sum((dy - slope * dx) ** 2))
    spare = len(xs) - 2
    return Line(
        intercept=float(ys.mean() - slope * xs.mean()),
        slope=slope,
        r_squared=float(1 - residual / (dy @ dy)) if spare and np.ptp(ys) else math.nan,
        slope_error=math.sqrt(residual / spare / (dx @ dx)) if spare else math.nan,
        x=xs,
        y=ys,
    )
