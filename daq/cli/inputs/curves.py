"""Tables of measured curves (`curve, kind, days, value`)."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from analysis.concrete import Concrete
from analysis.fitting.curves import KINDS, LARGEST_VALUE, LONGEST_DAYS, Curve
from daq.cli.inputs.info import CurveInfo, read_info
from daq.errors import BadInput, suggest
from drivers.files import ReadOptions, read_table


def read_curves(path: Path, options: ReadOptions | None = None) -> list[Curve]:
    """The curves in the order they appear. One name may have a curve of each kind.

    A row with an empty value is a missed reading, and is left out.
    """
    table = read_table(
        path,
        text=["curve", "kind"],
        numbers=["days", "value"],
        optional_text=["unit"],
        options=options,
    )
    table["kind"] = table["kind"].str.lower()
    days = table["days"]
    for line in table.index[~table["kind"].isin(KINDS)][:1]:
        kind = table["kind"][line]
        raise BadInput(f"{path}, line {line}: no kind {kind!r}; {suggest(kind, KINDS)}")
    for wrong, cause in (
        (table["curve"] == "", "the curve has no name"),
        (days.isna() & table["value"].notna(), "the value has no days"),
        ((days < 0) | (days > LONGEST_DAYS), f"days must be from 0 to {LONGEST_DAYS:.0f}"),
        (table["value"].abs() > LARGEST_VALUE, "the value is too large to be a reading"),
    ):
        if wrong.any():
            raise BadInput(f"{path}, line {wrong.idxmax()}: {cause}")
    curves = []
    for (name, kind), rows in table.groupby(["curve", "kind"], sort=False):
        _check_one_unit(path, rows)
        curves.append(Curve(str(name), str(kind), rows["days"], rows["value"]))
    return curves


def _check_one_unit(path: Path, rows: pd.DataFrame) -> None:
    if "unit" in rows:
        units = rows["unit"][rows["unit"] != ""].str.lower().str.replace(" ", "").drop_duplicates()
        for line in units.index[1:2]:
            cause = f"curve {rows['curve'][line]!r} changes its unit to {rows['unit'][line]!r}"
            raise BadInput(f"{path}, line {line}: {cause}; convert it to one unit")


def with_zero(curve: Curve, info: CurveInfo | None) -> Curve:
    """Put back the reading that a creep or shrinkage curve counts from, if only INFO has it."""
    if info is None or info.zero_at_days is None or curve.kind == "compliance":
        return curve
    if curve.zero_days is None and len(curve.days) and 0 <= info.zero_at_days < curve.days[0]:
        return Curve(curve.name, curve.kind, [info.zero_at_days, *curve.days], [0, *curve.values])
    return curve


def read_described(
    path: Path,
    info_path: Path | None,
    names: Sequence[str] | None,
    warn: Callable[[str], None],
    options: ReadOptions,
) -> list[tuple[Curve, Concrete]]:
    """The curves, or those named, each with whatever INFO says of its concrete."""
    curves = read_curves(path, options)
    known = [curve.name for curve in curves]
    for name in set(names or ()) - set(known):
        raise BadInput(f"{path}: no curve {name!r}; {suggest(name, known)}")
    infos = read_info(info_path, options, warn, is_strict=False) if info_path else {}
    if info_path and not infos.keys() & set(known):
        warn(f"{info_path}: describes none of the curves in {path}")
    return [
        (with_zero(curve, infos.get(curve.name)), infos.get(curve.name, CurveInfo()).concrete)
        for curve in curves
        if not names or curve.name in names
    ]
