"""Strain under a stress that changes in steps, by superposition of a model's compliances."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.concrete import PLAUSIBLE, Concrete
from analysis.errors import InputError
from analysis.models.case import Array
from analysis.models.prediction import checked_ages, find_model, predict

_SAME_AGE = 0.02


@dataclass(frozen=True)
class History:
    """The load strain is elastic strain plus creep, without shrinkage."""

    model: str
    age_days: Array
    stress_mpa: Array
    load_strain_microstrain: Array
    remarks: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """One row for each age, with the model, the stress and the load strain."""
        names = ("model", "age_days", "stress_mpa", "load_strain_microstrain")
        return pd.DataFrame({name: getattr(self, name) for name in names})


def superpose(
    model_name: str, concrete: Concrete, stress_mpa: Mapping[float, float], ages_days: ArrayLike
) -> History:
    """Strain under steps of stress: the sum of (change of stress) * J(age, age at the step).

    Parameters:
        model_name: a key of `MODELS`; that entry gives the formulas' source and range.
        concrete: the model's inputs. Its `stress_mpa` and `nonlinear_creep` are not used. Without
            `loading_age_days`, the first step's age stands in.
        stress_mpa: age [days] to the compressive stress from then on [MPa]. {28: 10, 120: 0} loads
            at 28 days and unloads at 120.
        ages_days: ages since casting [days], from 0 to 1e6.
    Returns: the stress [MPa] and load strain [microstrain] at each age; 0 before the first step.
    """
    name, ages = find_model(model_name).name, checked_ages(ages_days)
    steps = checked_steps(stress_mpa)
    concrete = concrete.updated(
        loading_age_days=concrete.loading_age_days or steps[0][0], nonlinear_creep=None
    )
    stress, strain, before = np.zeros_like(ages), np.zeros_like(ages), 0.0
    remarks: list[str] = []
    for age, level in steps:
        if level == before:
            continue
        loaded = _loaded_at(name, concrete, age).model_copy(update={"stress_mpa": level or None})
        result = predict(name, loaded, ages, "creep")
        since = ages >= age
        strain[since] += (level - before) * result.compliance_microstrain_per_mpa[since]
        stress[since] = before = level
        remarks += (*result.warnings, *result.assumptions)
        if level < max(earlier for when, earlier in steps if when <= age):
            remarks.append("after the stress falls, superposition is only an estimate")
    return History(name, ages, stress, strain, tuple(dict.fromkeys(remarks)))


def checked_steps(stress_mpa: Mapping[float, float]) -> list[tuple[float, float]]:
    """The ages and stresses, in order of age."""
    (first, last), highest = PLAUSIBLE["loading_age_days"], PLAUSIBLE["stress_mpa"][1]
    for age, level in stress_mpa.items():
        if not (first <= age <= last and 0 <= level <= highest):
            raise InputError(
                f"{level:g} MPa from {age:g} days: a step needs an age from {first:g} to {last:g} "
                f"days, and a stress from 0 to {highest:g} MPa"
            )
    if not any(stress_mpa.values()):
        raise InputError("the history needs a step with a stress above 0")
    return sorted(stress_mpa.items())


def _loaded_at(model: str, concrete: Concrete, age: float) -> Concrete:
    """What was measured at loading holds for that age only; the model's growth carries it on."""
    changes: dict[str, float | None] = {"loading_age_days": age}
    if not math.isclose(age, concrete.loading_age_days or age, rel_tol=_SAME_AGE):
        changes["fcm_loading_mpa"] = None
        if concrete.e_loading_mpa:
            for step in predict(model, concrete, [age], "creep").steps:
                if step.symbol == "E28":
                    changes |= {"e28_mpa": float(step.value), "e_loading_mpa": None}
    return concrete.model_copy(update=changes)
