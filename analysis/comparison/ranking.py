"""Models against measured curves, and their ranking."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.comparison.notes import Notes
from analysis.comparison.statistics import percent_errors, root_mean_square, statistics
from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting.curves import KINDS, Curve
from analysis.models import MODELS, Prediction, predict, with_typical_values
from analysis.models.case import Array
from analysis.models.model import PartName
from analysis.models.selection import merged, model_names

RULE = (
    "Ranked by Neville's M over all readings of a kind, lowest first. "
    "A model that cannot predict them all is not ranked."
)
ASSUMED = "assumed"
# A logger's curve is thinned to even steps of log time, or its last months would rule.
_MOST_READINGS = 100


@dataclass(frozen=True)
class Measured:
    """A curve and its concrete. Compliance and creep are in microstrain/MPa.

    Shrinkage is in microstrain, and its days count from `start_age_days` if that is given, else
    from the start of drying. `origins` says where inputs came from that nobody typed in.
    """

    curve: Curve
    concrete: Concrete
    start_age_days: float | None = None
    origins: Mapping[str, str] = field(default_factory=dict)

    @property
    def part(self) -> PartName:
        """The half of a model that predicts this curve."""
        return "shrinkage" if self.curve.kind == "shrinkage" else "creep"

    def completed(self) -> "Measured":
        """With typical values for the inputs that it lacks, their origin being `assumed`."""
        concrete, assumed = with_typical_values(self.concrete)
        origins = {**self.origins, **dict.fromkeys(assumed, ASSUMED)}
        return Measured(self.curve, concrete, self.start_age_days, origins)

    def assumed_inputs(self, model: str) -> int:
        """How many of the inputs that a model needs were assumed.

        Parameters:
            model: a key of `analysis.models.MODELS`.
        """
        assumed = [key for key, origin in self.origins.items() if origin.startswith(ASSUMED)]
        known = self.concrete.model_copy(update=dict.fromkeys(assumed))
        return len(MODELS[model].parts[self.part].missing(known))

    def predicted(self, model: str, days: Array) -> tuple[Array, Prediction]:
        """What a model gives for this curve.

        Parameters:
            model: a key of `analysis.models.MODELS`.
            days: times, counted as the curve's are [days].
        Returns: the values [microstrain/MPa; shrinkage in microstrain], counted from the same zero
            as the curve's, and the prediction behind them.
        """
        concrete, zero_days = self.concrete, self.curve.zero_days or 0.0
        start = concrete.loading_age_days
        if self.part == "shrinkage":
            start = self.start_age_days or concrete.drying_age_days
        result = predict(model, concrete, (start or 0.0) + np.append(zero_days, days), self.part)
        if self.curve.has_elastic_part:
            return result.compliance_microstrain_per_mpa[1:], result
        values = result.specific_creep_microstrain_per_mpa
        if self.part == "shrinkage":
            values = result.shrinkage_microstrain
        return values[1:] - values[0], result


@dataclass(frozen=True)
class Comparison:
    """`points` has a row for each reading and model. `notes` are what a reader must be told."""

    measured: tuple[Measured, ...]
    points: pd.DataFrame
    notes: tuple[str, ...]

    def by_curve(self) -> pd.DataFrame:
        """The statistics of each model on each curve."""
        keys = ["kind", "curve", "model"]
        return pd.DataFrame(
            dict(zip(keys, names, strict=True)) | _statistics(rows)
            for names, rows in self.points.groupby(keys, sort=False)
        )

    def ranking(self) -> pd.DataFrame:
        """For each kind, the models by Neville's M over all readings, lowest first.

        A model that cannot predict as many readings as the others follows them, without a rank.
        """
        omegas = self.by_curve().groupby(["kind", "model"])["bp_omega"].agg(root_mean_square)
        table = pd.DataFrame(
            {"kind": kind, "model": model, "curves": rows["curve"].nunique()}
            | _statistics(rows)
            | {"bp_omega": omegas[kind, model]}
            for (kind, model), rows in self.points.groupby(["kind", "model"], sort=False)
        )
        complete = table["points"] == table.groupby("kind")["points"].transform("max")
        scores = table["neville_m"].where(complete).round(12)
        table.insert(1, "rank", scores.groupby(table["kind"]).rank(method="min").astype("Int64"))
        return table.sort_values(["kind", "rank", "neville_m"], ignore_index=True)

    def inputs(self) -> pd.DataFrame:
        """Every input behind each curve, with where it came from."""
        rows = [
            (one.curve.name, key, shown(value), one.origins.get(key, "given"))
            for one in self.measured
            for key, value in one.concrete.model_dump(exclude_none=True).items()
            if key in Concrete.model_fields and not isinstance(value, dict)
        ]
        table = pd.DataFrame(rows, columns=["curve", "input", "value", "origin"])
        return table.drop_duplicates(ignore_index=True)


def shown(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def compare(
    measured: Iterable[Measured], models: Sequence[str] | None = None, from_days: float = 0.0
) -> Comparison:
    """Set models against measured curves.

    The reading at loading, or at a curve's zero, is left out. A curve of more than 100 readings is
    thinned to 20 steps a decade, our own choice.

    Parameters:
        measured: the curves with their concretes. Missing inputs come from `with_typical_values`,
            and the notes name them.
        models: keys of `analysis.models.MODELS`. Default None: every general model.
        from_days: earlier readings are left out [days]. Default 0.
    Returns: each reading beside each prediction [microstrain/MPa; shrinkage in microstrain].
    Raises: `InputError` if no model can be compared.
    """
    names = model_names(models) if models else [name for name in MODELS if MODELS[name].general]
    curves = sorted(
        (one.completed() for one in measured), key=lambda one: KINDS.index(one.curve.kind)
    )
    notes = Notes(len({curve.curve.name for curve in curves}))
    tables, compared = [], []
    for one in curves:
        if rows := _compare_curve(one, names, from_days, notes):
            tables += rows
            compared.append(one)
    if not tables:
        cause = "; ".join(notes.lines()[:2]) or "there are no readings of a kind that they predict"
        raise InputError(f"no model could be compared: {cause}")
    assumptions = Notes(notes.curves)
    for one in compared:
        for key in (key for key, origin in one.origins.items() if origin.startswith(ASSUMED)):
            value, why = shown(getattr(one.concrete, key)), one.origins[key].removeprefix(ASSUMED)
            assumptions.add(f"assumed {key} = {value}{why}", one.curve.name)
    lines = (*assumptions.lines(), *merged(notes.lines()))
    return Comparison(tuple(compared), pd.concat(tables, ignore_index=True), lines)


def _compare_curve(
    one: Measured, names: Sequence[str], from_days: float, notes: Notes
) -> list[pd.DataFrame]:
    curve = one.curve
    # The reading at loading, or the one that a curve counts from, tests no law of time.
    used = (curve.days > (curve.zero_days or 0.0)) & (curve.days >= from_days)
    curve = Curve(curve.name, curve.kind, curve.days[used], curve.values[used])
    if not len(curve.days):
        notes.add(f"no readings of {curve.kind} to compare yet", curve.name)
        return []
    if len(curve.days) > _MOST_READINGS:
        curve = curve.thinned()
    tables = []
    for name in (name for name in names if one.part in MODELS[name].parts):
        try:
            values, result = one.predicted(name, curve.days)
        except InputError as error:
            notes.add(f"skipped: {error}", curve.name)
            continue
        for remark in (*result.warnings, *result.assumptions):
            notes.add(f"{name}: {remark}", curve.name)
        columns = {"curve": curve.name, "kind": curve.kind, "model": name, "days": curve.days}
        table = pd.DataFrame(columns | {"measured": curve.values, "predicted": values})
        table["error_pct"] = percent_errors(curve.values, values)
        table["in_range"] = not result.outside_range
        table["assumed"] = one.assumed_inputs(name)
        if np.isfinite(values).any():
            tables.append(table[np.isfinite(values)])
    return tables


def _statistics(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "points": len(rows),
        "in_range": bool(rows["in_range"].all()),
        "assumed": int(rows["assumed"].max()),
        **statistics(rows["days"], rows["measured"], rows["predicted"]),
    }
