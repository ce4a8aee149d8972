"""Running a model: its inputs checked before, its range and results after."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.models.case import Array, Case, Step
from analysis.models.model import Creep, Model, PartName, Shrinkage, alternatives
from analysis.models.registry import MODELS

MAX_AGE_DAYS = 1e6
# The Model Codes' range, borrowed for the models that say nothing of temperature.
_ORDINARY_C = (5.0, 30.0)
_RESULTS = {
    "J": "compliance, microstrain/MPa",
    "phi": "creep coefficient",
    "shrinkage": "shrinkage, microstrain",
}
COLUMNS = ("compliance_microstrain_per_mpa", "creep_coefficient", "shrinkage_microstrain")
PART_COLUMNS = (
    "specific_creep_microstrain_per_mpa",
    "basic_creep_microstrain_per_mpa",
    "drying_creep_microstrain_per_mpa",
    "autogenous_shrinkage_microstrain",
    "drying_shrinkage_microstrain",
)


@dataclass(frozen=True)
class Prediction:
    """One value for each age. NaN is before loading, or what the model does not define.

    `outside_range` names each limit passed, `warnings` holds those and any other doubt, and
    `assumptions` says what stood in for an absent input.
    """

    model: str
    age_days: Array
    compliance_microstrain_per_mpa: Array
    creep_coefficient: Array
    shrinkage_microstrain: Array
    specific_creep_microstrain_per_mpa: Array
    basic_creep_microstrain_per_mpa: Array
    drying_creep_microstrain_per_mpa: Array
    autogenous_shrinkage_microstrain: Array
    drying_shrinkage_microstrain: Array
    elastic_microstrain_per_mpa: float
    outside_range: tuple[str, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    inputs: Mapping[str, float | str]
    steps: tuple[Step, ...]

    def table(self, parts: bool = False) -> pd.DataFrame:
        """One row for each age: compliance, creep coefficient and shrinkage, units in the names.

        Parameters:
            parts: add specific, basic and drying creep, and autogenous and drying shrinkage.
                Default False.
        """
        names = ["model", "age_days", *COLUMNS, *(PART_COLUMNS if parts else ())]
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def sheet(self) -> pd.DataFrame:
        """The calculation: the inputs, every factor with its clause, and the results.

        An input that is a word stands under `meaning`.
        """
        results = [
            Step(symbol, getattr(self, column), meaning, "result")
            for (symbol, meaning), column in zip(_RESULTS.items(), COLUMNS, strict=True)
        ]
        rows: list[tuple[object, ...]] = [
            (
                self.model,
                key,
                np.nan,
                *((np.nan, value) if isinstance(value, str) else (value, "")),
                "input",
            )
            for key, value in self.inputs.items()
        ]
        rows += [
            (self.model, step.symbol, age, float(value), step.meaning, step.clause)
            for step in (*self.steps, *results)
            for age, value in (
                zip(self.age_days, step.value, strict=True)
                if isinstance(step.value, np.ndarray) and step.value.ndim
                else [(np.nan, step.value)]
            )
            if np.isfinite(value)
        ]
        columns = ["model", "symbol", "age_days", "value", "meaning", "clause"]
        return pd.DataFrame(rows, columns=columns)


def find_model(name: str) -> Model:
    if model := MODELS.get(name.strip().lower()):
        return model
    nearest = get_close_matches(name.lower(), MODELS, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(MODELS)}"
    raise InputError(f"no model {name!r}; {hint}")


def predict(
    model_name: str, concrete: Concrete, ages_days: ArrayLike, only: PartName | None = None
) -> Prediction:
    """Creep and shrinkage by one model. Outside its range the result carries a warning.

    Parameters:
        model_name: a key of `MODELS`; that entry gives the formulas' source and range.
        concrete: the model's inputs.
        ages_days: ages since casting [days], from 0 to 1e6.
        only: "creep" or "shrinkage", which spares the inputs of the other. Default None: all that
            the model gives.
    Returns: compliance [microstrain/MPa], creep coefficient [-] and shrinkage [microstrain,
        shortening positive] at each age, with their parts and the calculation.
    Raises: `InputError` for a missing input, naming it.
    """
    model = find_model(model_name)
    case = Case(concrete, checked_ages(ages_days))
    wanted = _checked_parts(model, concrete, only)
    blank = np.full_like(case.age, np.nan)
    creep, shrinkage = Creep(blank, np.nan, blank, blank), Shrinkage(blank)
    try:
        with np.errstate(all="ignore"):
            if model.creep and "creep" in wanted:
                creep = model.creep.function(case)
            if model.shrinkage and "shrinkage" in wanted:
                shrinkage = model.shrinkage.function(case)
    except InputError as error:
        raise InputError(f"{model.name}: {error}") from None
    loaded = case.age >= (concrete.loading_age_days or 0)
    broken = ("creep" in wanted and not np.isfinite(creep.specific[loaded]).all()) or (
        "shrinkage" in wanted and not np.isfinite(shrinkage.total).all()
    )
    if broken:
        case.warn("the model gives no value at some of these ages")
    degrees = concrete.temperature_c
    unusual = degrees is not None and not _ORDINARY_C[0] <= degrees <= _ORDINARY_C[1]
    if unusual and "temperature_c" not in model.optional:
        case.warn(f"temperature_c = {degrees:.4g} is ignored: the model is for about 20 °C")

    def cleaned(values: Array | None, where: ArrayLike = True) -> Array:
        # Adding zero turns -0.0 into 0.0.
        return blank if values is None else np.where(np.isfinite(values) & where, values + 0, blank)

    specific, basic = cleaned(creep.specific, loaded), cleaned(creep.basic, loaded)
    total, autogenous = cleaned(shrinkage.total), cleaned(shrinkage.autogenous)
    outside = _outside_range(model, case)
    return Prediction(
        model=model.name,
        age_days=case.age,
        compliance_microstrain_per_mpa=cleaned(creep.compliance, loaded),
        creep_coefficient=cleaned(creep.coefficient, loaded),
        shrinkage_microstrain=total,
        specific_creep_microstrain_per_mpa=specific,
        basic_creep_microstrain_per_mpa=basic,
        drying_creep_microstrain_per_mpa=specific - basic,
        autogenous_shrinkage_microstrain=autogenous,
        drying_shrinkage_microstrain=total - autogenous,
        elastic_microstrain_per_mpa=float(creep.elastic),
        outside_range=outside,
        warnings=(*outside, *case.warnings),
        assumptions=tuple(case.assumptions),
        inputs=_inputs(model, concrete, wanted),
        steps=tuple(case.steps.values()),
    )


def applicable(concrete: Concrete, only: PartName = "creep", in_range: bool = False) -> list[str]:
    """The names of the general models that have the inputs for this concrete.

    Parameters:
        concrete: the inputs at hand; no typical values are added.
        only: what they must predict, "creep" (the default) or "shrinkage".
        in_range: keep only the models whose range it also lies in. Default False.
    """
    names = []
    for model in MODELS.values():
        try:
            prediction = predict(model.name, concrete, [MAX_AGE_DAYS], only)
        except InputError:
            continue
        if model.general and not (in_range and prediction.outside_range):
            names.append(model.name)
    return names


def checked_ages(ages_days: ArrayLike) -> Array:
    try:
        ages = np.array(ages_days, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("ages must be numbers of days") from None
    if ages.ndim != 1 or not ((ages >= 0) & (ages <= MAX_AGE_DAYS)).all():
        raise InputError(f"ages must be a list of days since casting, from 0 to {MAX_AGE_DAYS:.0f}")
    return ages


def _checked_parts(model: Model, concrete: Concrete, only: PartName | None) -> list[PartName]:
    if only and only not in model.parts:
        raise InputError(f"{model.name} does not predict {only}")
    if concrete.exposure == "sealed" and not model.covers_sealed:
        raise InputError(f"{model.name} has no rule for sealed concrete")
    missing = {
        name: part.missing(concrete) for name, part in model.parts.items() if only in (None, name)
    }
    if needs := dict.fromkeys(need for found in missing.values() for need in found):
        ready = [name for name, found in missing.items() if not found]
        hint = f" (it has enough for only {ready[0]})" if ready else ""
        raise InputError(f"{model.name} needs {'; '.join(needs)}{hint}")
    return list(missing)


def _inputs(model: Model, concrete: Concrete, wanted: list[PartName]) -> dict[str, float | str]:
    """The declared inputs that the concrete gives, charts excepted."""
    needs = (need for part in wanted for need in model.parts[part].needs)
    declared = {"exposure", *model.optional, *(key for need in needs for key in alternatives(need))}
    return {
        key: value
        for key, value in vars(concrete).items()
        if key in declared and isinstance(value, float | str)
    }


def _outside_range(model: Model, case: Case) -> tuple[str, ...]:
    values = vars(case.concrete) | case.derived | ({"rh_pct": None} if case.sealed else {})
    return tuple(
        f"{limit.name} = {value:.4g} is outside the model's range, {limit.span}"
        for limit in model.limits
        if (value := values.get(limit.name)) is not None and not limit.holds(value)
    )
