"""Design-code models as laws, so that they can be updated to the measurements."""

from collections.abc import Callable

import numpy as np

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting.curves import LONGEST_DAYS, Floats
from analysis.fitting.laws import Law
from analysis.models import predict

_TABLE_DAYS = np.append(0.0, np.geomspace(1e-4, 2.5 * LONGEST_DAYS, 1000))
# The current models that cover any age, and both sealed and drying concrete between them.
_PRIOR_MODELS = ("aci209", "b3", "b4", "gl2000", "mc2010", "ec2-2023")


def code_law(model: str, concrete: Concrete, kind: str) -> Law:
    """A law for `fit`: the model's curve times a `factor` [-], which is 1 where it is right.

    For compliance the elastic part is fitted too, as Bažant and Baweja (1995) update B3.

    Parameters:
        model: a key of `analysis.models.MODELS`.
        concrete: the model's inputs.
        kind: that of the curve to fit: "compliance" or "creep" [microstrain/MPa], or "shrinkage"
            [microstrain], which counts from the start of drying.
    Raises: `InputError` if the model lacks an input.
    """
    if kind == "shrinkage":
        ages = (concrete.drying_age_days or 0.0) + _TABLE_DAYS
        values = predict(model, concrete, ages, "shrinkage").shrinkage_microstrain
        values = values - values[0]
    else:
        ages = (concrete.loading_age_days or 0.0) + _TABLE_DAYS
        values = predict(model, concrete, ages, "creep").specific_creep_microstrain_per_mpa
    known = np.isfinite(values)
    if known.sum() < len(values) - 1 or not np.ptp(values[known]):
        raise InputError(f"{model} gives no {kind} curve over time for this concrete")
    table = np.where(known, values, 0.0)
    return Law(model, "factor", lambda days: np.interp(days**0.25, _TABLE_DAYS**0.25, table))


def code_shapes(concrete: Concrete, kind: str) -> dict[str, Callable[[Floats], Floats]]:
    """The rising curves of those code models whose inputs are all known."""
    shapes = {}
    for model in _PRIOR_MODELS:
        try:
            shape = code_law(model, concrete, kind).shape
        except InputError:
            continue
        if np.diff(shape(_TABLE_DAYS)).min() >= -1e-9:
            shapes[model] = shape
    return shapes
