"""What a logger file holds, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import FileError

EPOCH = datetime(1970, 1, 1)
US_PER_HOUR = 3_600_000_000
US_PER_DAY = 24 * US_PER_HOUR


class SetAside(NamedTuple):
    """A line that was not read (in a binary file, a record), and why."""

    line: int
    cause: str
    is_row: bool = True  # False for stray text, and for a last line that is still being written


@dataclass(frozen=True)
class Column:
    name: str  # as in the header; a name that repeats has " #2" added
    unit: str = ""
    short_name: str = ""  # without the unit and serial numbers, if the name holds any


@dataclass(frozen=True)
class Block:
    """Some rows that share their columns. `values[i, j]` is NaN where there is no reading."""

    columns: tuple[Column, ...]
    rows: NDArray[np.intp]  # where in `LoggerFile.rows` the time and line of each row are
    values: NDArray[np.float64]
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # cells with text: [j][i]


@dataclass(frozen=True)
class Rows:
    """The sound rows, in the file's order."""

    lines: NDArray[np.int32]
    clock_us: NDArray[np.int64]  # the logger's own clock, counted from 1970
    offset_s: NDArray[np.float32]  # that clock less UTC; NaN unless the file states it
    series: NDArray[np.int32]  # rows of one array, or of one channel in a long table

    def __len__(self) -> int:
        return len(self.lines)

    def kept(self, keep: NDArray[np.bool_]) -> "Rows":
        if keep.all():
            return self
        return Rows(self.lines[keep], self.clock_us[keep], self.offset_s[keep], self.series[keep])

    def instants_us(self, rows: NDArray[np.intp] | slice = slice(None)) -> NDArray[np.int64]:
        """UTC where the offset is known, else the clock."""
        return self.clock_us[rows] - np.nan_to_num(self.offset_s[rows]).astype(np.int64) * 10**6

    def time(self, row: int) -> datetime:
        time = EPOCH + timedelta(microseconds=int(self.clock_us[row]))
        offset_s = float(self.offset_s[row])
        if np.isnan(offset_s):
            return time
        return time.replace(tzinfo=timezone(timedelta(seconds=offset_s)))


@dataclass(frozen=True)
class LoggerFile:
    """A file's times, columns and faults. The values stay on disk until `blocks()` reads them."""

    name: str
    format: str
    columns: tuple[Column, ...]
    rows: Rows
    set_aside: list[SetAside]
    notices: list[str]
    read_values: Callable[[Rows], Iterator[Block]]

    def blocks(self) -> Iterator[Block]:
        """The values, a few megabytes at a time."""
        return self.read_values(self.rows)

    def check_readable(self) -> None:
        """Raises `FileError` if there are rows and every one is damaged."""
        if not len(self.rows) and (faults := [fault for fault in self.set_aside if fault.is_row]):
            first = faults[0]
            raise FileError(f"{self.name}: no row can be read; line {first.line}: {first.cause}")

    def without(self, faulty: NDArray[np.bool_], cause: Callable[[int], str]) -> "LoggerFile":
        """The file with more rows set aside.

        Parameters:
            faulty: a flag for each of `rows`, true to set it aside.
            cause: gives the reason, from a faulty row's place in `rows`.
        """
        more = [
            SetAside(int(self.rows.lines[row]), cause(row)) for row in faulty.nonzero()[0].tolist()
        ]
        return replace(self, rows=self.rows.kept(~faulty), set_aside=sorted(self.set_aside + more))
