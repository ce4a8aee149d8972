"""The points for `creeplab regress`: a table of results, joined with a table of mixes."""

import operator
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from daq.errors import BadInput, suggest
from drivers.files import ReadOptions, read_table, table_columns

_NAME_COLUMNS = ("curve", "series", "mix")
_BINDERS = ("cement", "silica_fume", "fly_ash", "slag")
_SIGNS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class MixTables:
    """Columns by name from either table, with one value for each row of the first."""

    def __init__(self, path: Path, mixes: Path | None, options: ReadOptions) -> None:
        self.path, self._options = path, options
        self._columns = {file: table_columns(file, options) for file in (path, mixes) if file}
        shared = [key for key in _NAME_COLUMNS if all(key in own for own in self._columns.values())]
        if mixes and not shared:
            raise BadInput(f"{path} and {mixes} must share a column mix, curve or series")
        self._join = shared[0] if shared else ""

    def values(self, name: str, as_text: bool = False) -> pd.Series:
        """A column, an addition's percentage of the binder, or a ratio such as 1/A or B/A."""
        plain = "_".join(re.findall(r"[^\W_]+", name.lower().replace("%", "pct")))
        spellings = (plain, plain.replace("_percent", "_pct"), plain.replace("_pct", "_percent"))
        for file, columns in self._columns.items():
            for column in (column for column in spellings if column in columns):
                return self._column(file, column, as_text)
        if name.count("/") == 1:
            above, below = (part.strip() for part in name.split("/"))
            return (1.0 if above == "1" else self.values(above)) / self.values(below)
        known = [column for columns in self._columns.values() for column in columns]
        addition = spellings[1].removesuffix("_pct")
        for unit in ("kg_m3", "lb_yd3"):
            masses = [f"{binder}_{unit}" for binder in _BINDERS if f"{binder}_{unit}" in known]
            if spellings[1] != addition and {f"cement_{unit}", f"{addition}_{unit}"} <= set(masses):
                binder = sum(self.values(mass).fillna(0) for mass in masses)
                return 100 * self.values(f"{addition}_{unit}") / binder
        raise BadInput(f"{self.path}: no column {name!r}; {suggest(plain, known)}")

    def chosen(self, conditions: Sequence[str]) -> pd.Series:
        """Which rows meet every condition, such as `model=b3,b4` or `slag_pct>0`."""
        kept = pd.Series(True, self.values(self._columns[self.path][0], as_text=True).index)
        for condition in conditions:
            parts = re.fullmatch(r"([^<>=]+)(>=|<=|>|<|=)(.+)", condition)
            if not parts:
                raise BadInput(f"--where {condition!r}: write COLUMN=A,B or COLUMN>NUMBER")
            name, sign, wanted = (part.strip() for part in parts.groups())
            if sign == "=":
                cells = self.values(name, as_text=True).map(_comparable)
                kept &= cells.isin([_comparable(one) for one in wanted.split(",")])
            elif isinstance(limit := _comparable(wanted), float):
                kept &= _SIGNS[sign](self.values(name), limit)
            else:
                raise BadInput(f"--where {condition!r}: {wanted!r} is not a number")
            if not kept.any():
                raise BadInput(f"{self.path}: no row is left after --where {condition!r}")
        return kept

    def check_one_row_each(self, lines: pd.Index) -> None:
        for key in [key for key in _NAME_COLUMNS if key in self._columns[self.path]][:1]:
            names = self.values(key, as_text=True)[lines]
            for name in names[names.duplicated()][:1]:
                first, second = names.index[names == name][:2]
                raise BadInput(
                    f"{self.path}: lines {first} and {second} are both {key} {name!r}, and a line "
                    "takes one point from each; choose with --where, or part them with --by"
                )

    def _column(self, file: Path, column: str, as_text: bool) -> pd.Series:
        names = [key for key in _NAME_COLUMNS if key in self._columns[file] and key != column]
        text, numbers = ([column, *names], []) if as_text else (names, [column])
        table = read_table(file, text=text, numbers=numbers, options=self._options)
        if file == self.path:
            return table[column]
        for line in table.index[table[self._join].duplicated()][:1]:
            raise BadInput(f"{file}, line {line}: {table[self._join][line]!r} is described twice")
        return self.values(self._join, as_text=True).map(table.set_index(self._join)[column])


def _comparable(cell: object) -> float | str:
    try:
        return round(float(str(cell)), 9)
    except ValueError:
        return str(cell).strip()
