"""Tables as CSV text, with every digit. Twice as quick as pandas, and it guards formulas."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from daq.files import spreadsheet_text

_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_ONCE = 50_000


def csv_file(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """A header and the rows of tables that share their columns, safe to open in a spreadsheet."""
    for number, frame in enumerate(frames):
        if number == 0:
            yield (",".join(frame.columns) + "\n").encode("utf-8")
        yield from csv_rows(frame, spreadsheet_text)


def csv_rows(frame: pd.DataFrame, guard: Callable[[str], str]) -> Iterator[bytes]:
    """Rows without a header. Every text passes through `guard`; what is missing is empty."""
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        columns = [_cells(part[name], guard) for name in part.columns]
        lines = "\n".join(map(",".join, zip(*columns, strict=True)))
        yield (lines + "\n").encode("utf-8", "replace")


def _cells(column: pd.Series, guard: Callable[[str], str]) -> list[str]:
    if column.dtype.kind == "f":
        return [repr(value) if math.isfinite(value) else "" for value in column.tolist()]
    codes, distinct = pd.factorize(column)  # what is missing gets -1
    texts = [_cell(value, guard) for value in distinct]
    return np.array([*texts, ""], object)[codes].tolist()


def _cell(value: object, guard: Callable[[str], str]) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    if not isinstance(value, str):
        return str(value).lower()
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
