"""INFO tables: a row for each curve, with what is known of its concrete."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.concrete import PLAUSIBLE, US_KEYS, Concrete
from analysis.units import MM_PER_IN
from daq.errors import BadInput
from daq.station.config.toml import validate
from drivers.files import ReadOptions, read_table, table_columns

Warn = Callable[[str], None]

_WORDS = ("aggregate_type", "curing", "exposure", "shape")
_CODES = ("cement_type", "cement_class")
_DIAMETERS = {"diameter_mm": 1.0, "diameter_in": MM_PER_IN}
_NUMBERS = (*PLAUSIBLE, *US_KEYS, *_DIAMETERS, "zero_at_days")
# How test records commonly name the inputs, and the keys of a mix file that they mean.
_SYNONYMS = (
    (r"_percent$", "_pct"),
    (r"_deg([cf])$", r"_\1"),
    (r"^mean_", ""),
    (r"^age_at_loading", "loading_age"),
    (r"^(moist_)?curing_days", "drying_age_days"),
    (r"^strength_at_loading", "fcm_loading"),
    (r"^fc28", "fcm28"),
    (r"^unit_weight(_wet)?(?=_pcf|_kg|_lb)", "density"),
    (r"_pcf$", "_lb_ft3"),
)


@dataclass(frozen=True)
class CurveInfo:
    concrete: Concrete = field(default_factory=Concrete)
    zero_at_days: float | None = None


def read_info(
    path: Path, options: ReadOptions, warn: Warn, *, is_strict: bool
) -> dict[str, CurveInfo]:
    """By curve or series. An impossible value is refused, or else costs only itself."""
    options = replace(options, sheet=None)  # --sheet is for the table of readings
    columns = table_columns(path, options)
    name = "series" if "series" in columns and "curve" not in columns else "curve"
    keys = {column: _key(column) for column in (*_WORDS, *_CODES, *_NUMBERS, *columns)}
    table = read_table(
        path,
        text=[name],
        optional_text=[column for column, key in keys.items() if key in _WORDS + _CODES],
        optional_numbers=[column for column, key in keys.items() if key in _NUMBERS],
        options=options,
    )
    if unused := table.attrs["unused"]:
        warn(f"{path}: these columns are not inputs, and are not used: {', '.join(unused)}")
    found: dict[str, CurveInfo] = {}
    for line, row in table.to_dict("index").items():
        place, curve = f"{path}, line {line}", row.pop(name)
        if not curve or curve in found:
            cause = f"{curve!r} is described twice" if curve else "has no name"
            raise BadInput(f"{place}: the {name} {cause}")
        cells = _by_key(row, keys, place)
        zero_at_days = cells.pop("zero_at_days", None)
        cells = _with_size(cells)
        if not is_strict:
            cells = dict(_possible(cells, place, warn))
        found[curve] = CurveInfo(validate(Concrete, cells, place), zero_at_days)
    return found


def _key(column: str) -> str:
    for pattern, meaning in _SYNONYMS:
        column = re.sub(pattern, meaning, column)
    return column


def _by_key(row: Mapping[Any, Any], keys: Mapping[str, str], place: str) -> dict[str, Any]:
    """The filled cells, with words spelled as in a mix file."""
    cells: dict[str, Any] = {}
    for column, cell in row.items():
        key = keys[column]
        if key in _WORDS + _CODES:
            cell = cell.lower() if key in _WORDS else cell.upper().replace(" ", "")
        if pd.notna(cell) and cell != "" and cells.setdefault(key, cell) != cell:
            raise BadInput(f"{place}: {column} and another column both give {key}; keep one")
    return cells


def _with_size(cells: Mapping[str, Any]) -> dict[str, Any]:
    """A diameter stands for a cylinder that dries through its side alone."""
    keys = {key: cell for key, cell in cells.items() if key not in _DIAMETERS}
    for key, scale in _DIAMETERS.items():
        if key in cells and not {"volume_surface_mm", "volume_surface_in"} & keys.keys():
            keys = {"shape": "cylinder", "volume_surface_mm": cells[key] * scale / 4} | keys
    return keys


def _possible(cells: Mapping[str, Any], place: str, warn: Warn) -> Iterator[tuple[str, Any]]:
    for key, cell in cells.items():
        try:
            validate(Concrete, {key: cell}, f"{place}: {key} is not used")
        except BadInput as error:
            warn(str(error))
        else:
            yield key, cell
