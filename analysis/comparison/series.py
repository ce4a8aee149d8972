"""The curves of a separated table of strains, ready to be compared with models."""

import math

import numpy as np
import pandas as pd

from analysis.comparison.ranking import Measured
from analysis.comparison.variation import QUANTITIES
from analysis.concrete import PLAUSIBLE, Concrete
from analysis.fitting.curves import Curve
from analysis.models import with_typical_values


def loading_step(concrete: Concrete, stress_mpa: float, modulus_mpa: float) -> dict[str, float]:
    """What the loading says of the inputs that the concrete lacks."""
    return {
        key: float(value)
        for key, value in (("stress_mpa", stress_mpa), ("e_loading_mpa", modulus_mpa))
        if getattr(concrete, key) is None and PLAUSIBLE[key][0] <= value <= PLAUSIBLE[key][1]
    }


def loaded_curves(name: str, strains: pd.DataFrame, concrete: Concrete) -> list[Measured]:
    """Compliance, creep and shrinkage from one series, with the columns of `creeplab analyse`."""
    stress, elastic = strains.iloc[0][["stress_mpa", "elastic_microstrain"]]
    found = loading_step(concrete, stress, 1e6 * stress / elastic if elastic else math.nan)
    concrete, origins = concrete.updated(**found), dict.fromkeys(found, "measured at loading")
    # The companions' strains count from loading, not from the start of drying.
    start = with_typical_values(concrete)[0].loading_age_days
    days = strains["days_loaded"]
    curves = (Curve(name, kind, days, strains[column]) for kind, column in QUANTITIES.items())
    return [Measured(curve, concrete, start, origins) for curve in curves if len(curve.days)]


def without_repeats(curves: list[Measured]) -> list[Measured]:
    """Series that share their companions repeat one shrinkage curve, which must count once."""
    shrinkage = [curve for curve in curves if curve.curve.kind == "shrinkage"]
    shrinkage.sort(key=lambda one: -len(one.curve.days))
    repeats = {
        id(one)
        for at, one in enumerate(shrinkage)
        if any(_starts_with(longer, one) for longer in shrinkage[:at])
    }
    return [curve for curve in curves if id(curve) not in repeats]


def _starts_with(longer: Measured, one: Measured) -> bool:
    count = len(one.curve.days)
    return (
        longer.start_age_days == one.start_age_days
        and np.array_equal(longer.curve.values[:count], one.curve.values)
        and np.array_equal(longer.curve.days[:count], one.curve.days)
    )
