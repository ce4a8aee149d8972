"""A logger file as one clean table in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from drivers.files.model import US_PER_DAY, US_PER_HOUR, Column, LoggerFile, SetAside
from drivers.files.names import distinct
from drivers.files.numbers import is_number
from drivers.files.units import known_unit


@dataclass(frozen=True)
class CleanTable:
    times: list[datetime]  # the logger's own clock, with an offset only if the file states one
    cells: pd.DataFrame  # floats, or text in a column of remarks
    bad_cells: list[SetAside]  # text among a column's numbers, left empty
    repeats: int  # rows left out because they equal an earlier one

    def records(self) -> Iterator[list[object]]:
        """Each row with its time first. Whole numbers are ints, as the logger wrote them."""
        for start in range(0, len(self.times), 1000):
            rows = self.cells.iloc[start : start + 1000].to_numpy(object).tolist()
            for time, row in zip(self.times[start : start + 1000], rows, strict=True):
                yield [time, *(int(cell) if _is_whole(cell) else cell for cell in row)]


def _is_whole(cell: object) -> bool:
    return isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15


def _identity(column: Column) -> tuple[object, ...]:
    """Under a new header a column is the same one unless its name or its unit changes."""
    return column.name.casefold(), known_unit(column.unit) or column.unit.casefold()


def column_names(file: LoggerFile) -> dict[Column, str]:
    first: dict[tuple[object, ...], str] = {}
    for column in file.columns:
        first.setdefault(_identity(column), column.name)
    names = dict(zip(first, distinct(["time", *first.values()])[1:], strict=True))
    return {column: names[_identity(column)] for column in file.columns}


def bad_cell(line: int, column: Column, text: str) -> SetAside:
    return SetAside(int(line), f"column {column.name!r}: {text[:40]!r} is not a number", False)


def clean_table(file: LoggerFile) -> CleanTable:
    """A file as one table in time order, without the rows that overlapping downloads repeat.

    Parameters:
        file: from `read_logger_file` or `read_logger_bytes`.
    Returns: `times` by the logger's clock, `cells` in the file's own units, `bad_cells` (text among
        numbers) and the count of `repeats`.
    """
    names = column_names(file)
    frames = []
    words: dict[Column, dict[int, str]] = {}
    for block in file.blocks():
        frames.append(pd.DataFrame(block.values, block.rows, [names[c] for c in block.columns]))
        for at, texts in block.words.items():
            found = words.setdefault(block.columns[at], {})
            found.update((int(block.rows[row]), text) for row, text in texts.items())
    cells = pd.concat([pd.DataFrame(), *frames]).sort_index()
    cells = cells.reindex(columns=list(dict.fromkeys(names.values())))
    bad_cells: list[SetAside] = []
    remarks: dict[str, pd.Series] = {}
    for column, texts in words.items():
        name = names[column]
        is_text = file.format == "TOB1" or not any(map(is_number, set(texts.values())))
        if is_text and len(texts) > cells[name].count():
            others = remarks.get(name, cells[name])
            remarks[name] = pd.Series(texts, dtype=object).reindex(cells.index).fillna(others)
        else:
            bad_cells += [bad_cell(file.rows.lines[row], column, texts[row]) for row in texts]
    if remarks:
        cells = pd.DataFrame(dict(cells.items()) | remarks)
    instants_us = file.rows.instants_us(cells.index.to_numpy(np.intp))
    repeated = _repeated(cells, instants_us)
    cells, instants_us = cells[~repeated], instants_us[~repeated]
    if not _only_clock_changes(instants_us):
        cells = cells.iloc[np.argsort(instants_us, kind="stable")]
    times = [file.rows.time(row) for row in cells.index]
    return CleanTable(times, cells.reset_index(drop=True), sorted(bad_cells), int(repeated.sum()))


def _repeated(cells: pd.DataFrame, instants_us: np.ndarray) -> np.ndarray:
    repeated = pd.Index(instants_us).duplicated(keep=False)
    shared = cells[repeated].set_index(instants_us[repeated]).reset_index(allow_duplicates=True)
    repeated[repeated] = shared.duplicated().to_numpy(bool)
    return repeated


def _only_clock_changes(instants_us: np.ndarray) -> bool:
    """Whether time goes back only as summer time ends. Sorting would shuffle those two hours."""
    back = np.flatnonzero(np.diff(instants_us) < 0)
    return all(
        instants_us[row] - instants_us[row + 1] < US_PER_HOUR
        and instants_us[row] % US_PER_DAY < 4 * US_PER_HOUR
        and instants_us[row + 1] in instants_us[max(0, row - 3600) : row]
        for row in back
    ) and bool((np.diff(instants_us[back]) > 300 * US_PER_DAY).all())
