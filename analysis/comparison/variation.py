"""One-at-a-time sensitivity of a model to its inputs, after Fathallah (2022)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from analysis.concrete import PLAUSIBLE, US_KEYS, Concrete
from analysis.errors import InputError
from analysis.models import MODELS, Prediction, predict
from analysis.models.case import Array
from analysis.models.selection import merged, model_names

# The ends of Fathallah's short and medium terms, and the year at which he compares models.
TERM_DAYS = (28.0, 90.0, 365.0)
TERMS = ("short", "medium", "long")
QUANTITIES = {
    "compliance": "compliance_microstrain_per_mpa",
    "creep": "specific_creep_microstrain_per_mpa",
    "shrinkage": "shrinkage_microstrain",
}
_STEP_SHARE = 0.2
_STEP_DEGREES = 5.0
# Two names for one cement: the one that is not varied must not hold it in place.
_DISPLACED = {"cement_type": {"cement_class": None}, "cement_class": {"cement_type": None}}

Setting = float | str


@dataclass(frozen=True)
class Sensitivity:
    """`values` has a row for each model, quantity, input, setting and term."""

    concrete: Concrete
    values: pd.DataFrame
    notes: tuple[str, ...]

    def spreads(self) -> pd.DataFrame:
        """(largest - smallest) / base in each term, in percent. The strongest input is first."""
        keys = ["model", "quantity", "input"]
        rows = []
        for names, group in self.values.groupby(keys, sort=False):
            terms = group.groupby("term", sort=False)
            base = terms["base"].first().abs()
            spread = 100 * (terms["value"].max() - terms["value"].min()) / base.where(base > 0)
            settings = ", ".join(map(label, group["setting"].unique()))
            rows.append([*names, settings, *spread.reindex(TERMS)])
        table = pd.DataFrame(rows, columns=[*keys, "settings", *(f"{term}_pct" for term in TERMS)])
        order = table.groupby(keys[:2], sort=False).ngroup()
        return table.iloc[np.lexsort((-table["long_pct"], order))].reset_index(drop=True)


def label(setting: Setting) -> str:
    return setting if isinstance(setting, str) else f"{setting:.5g}"


def over_time(
    model: str, concrete: Concrete, quantity: str, days: ArrayLike
) -> tuple[Array, Prediction]:
    """A quantity after so many days under load or, for shrinkage, of drying."""
    shrinks = quantity == "shrinkage"
    start = concrete.drying_age_days if shrinks else concrete.loading_age_days
    ages = (start or 0.0) + np.asarray(days, dtype=float)
    result = predict(model, concrete, ages, "shrinkage" if shrinks else "creep")
    return getattr(result, QUANTITIES[quantity]), result


def with_setting(concrete: Concrete, key: str, setting: Setting) -> Concrete:
    known = [*Concrete.model_fields, *US_KEYS]
    if key not in known:
        nearest = get_close_matches(key, known, n=1, cutoff=0.3)
        raise InputError(
            f"no input {key!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else "")
        )
    try:
        return concrete.updated(**_DISPLACED.get(key, {}), **{key: setting})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"{key} cannot be {label(setting)}: {cause}") from None


def sensitivity(
    models: str | Sequence[str],
    concrete: Concrete,
    vary: Mapping[str, Sequence[Setting]] | None = None,
    term_days: Sequence[float] = TERM_DAYS,
) -> Sensitivity:
    """Step each input through its settings while the others stay, after Fathallah (2022).

    Parameters:
        models: one or more keys of `analysis.models.MODELS`, or "all".
        concrete: the base case.
        vary: keys of `Concrete` to their settings, in each key's unit. Default None: each measure
            of the mix and the test moves by 20 % each way, a temperature by 5 °C (our own choice),
            and those that change nothing are left out.
        term_days: three rising times under load, or of drying [days]. Default 28, 90 and 365: the
            ends of Fathallah's short and medium terms, and the year at which he compares models.
    Returns: compliance and specific creep [microstrain/MPa] and shrinkage [microstrain] for each
        setting and term, beside the base case's.
    """
    if len(term_days) != len(TERMS) or not 0 < term_days[0] < term_days[1] < term_days[2]:
        raise InputError("give three rising durations in days: the short, medium and long term")
    names = model_names([models] if isinstance(models, str) else models)
    cases = {
        key: {setting: with_setting(concrete, key, setting) for setting in settings}
        for key, settings in (vary or _usual_steps(concrete)).items()
    }
    notes: list[str] = []
    rows = [
        (name, quantity, *row)
        for name in names
        for quantity in QUANTITIES
        if ("shrinkage" if quantity == "shrinkage" else "creep") in MODELS[name].parts
        for row in _rows(name, quantity, concrete, cases, term_days, notes)
    ]
    columns = ["model", "quantity", "input", "setting", "term", "days", "value", "base"]
    values = pd.DataFrame(rows, columns=columns)
    moved = (values["value"] - values["base"]).abs() > 1e-9 * values["base"].abs()
    if not vary:
        values = values[moved.groupby([values[key] for key in columns[:3]]).transform("any")]
    elif len(values):
        idle = [key for key in vary if not moved[values["input"] == key].any()]
        notes += [f"{key} changes nothing: it is not used, or another input wins" for key in idle]
    if values.empty:
        raise InputError(notes[0].removeprefix("skipped: ") if notes else "no input has any effect")
    unit = np.where(values["quantity"] == "shrinkage", "microstrain", "microstrain/MPa")
    values = values.assign(unit=unit)
    return Sensitivity(concrete, values.reset_index(drop=True), tuple(merged(notes)))


def _usual_steps(concrete: Concrete) -> dict[str, Sequence[Setting]]:
    steps: dict[str, Sequence[Setting]] = {}
    for key, (low, high) in PLAUSIBLE.items():
        if (base := getattr(concrete, key)) is not None:
            step = _STEP_DEGREES if key.endswith("_c") else _STEP_SHARE * base
            steps[key] = [max(base - step, low), base, min(base + step, high)]
    return steps


def _rows(
    model: str,
    quantity: str,
    concrete: Concrete,
    cases: Mapping[str, Mapping[Setting, Concrete]],
    days: Sequence[float],
    notes: list[str],
) -> Iterator[tuple[object, ...]]:
    try:
        base, result = over_time(model, concrete, quantity, days)
    except InputError as error:
        notes.append(f"skipped: {error}")
        return
    notes += [f"{model}: {remark}" for remark in (*result.warnings, *result.assumptions)]
    said = {remark.split(" = ")[0] for remark in result.warnings}
    for key, settings in cases.items():
        for setting, changed in settings.items():
            try:
                values, result = over_time(model, changed, quantity, days)
            except InputError as error:
                notes.append(f"{key} = {label(setting)} is left out: {error}")
                continue
            step = f"{key} = {label(setting)}"
            for remark in (one for one in result.warnings if one.split(" = ")[0] not in said):
                cause = "" if remark.startswith(f"{key} = ") else f"with {step}, "
                notes.append(f"{model}: {cause}{remark}")
            for row in zip(TERMS, days, values, base, strict=True):
                yield (key, setting, *row)
