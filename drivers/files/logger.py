"""Recognising a logger file by its content, and setting aside the rows whose dates are wild."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from drivers.errors import FileError
from drivers.files import tob1
from drivers.files.arrays import array_delimiter, read_arrays
from drivers.files.headed import read_headed
from drivers.files.header import Header, find_header
from drivers.files.labview import is_labview, read_labview
from drivers.files.limits import MAX_HEADER_LINES
from drivers.files.model import US_PER_DAY, LoggerFile, Rows
from drivers.files.options import ReadOptions
from drivers.files.source import Source, bytes_source, first_bytes, open_sources

_LOST_DATE = re.compile(r'"?(\d\d?:\d\d[\d:.]*|#{4,})"?[,;\t]')
_YEAR_US = 365 * US_PER_DAY
_RESET_YEARS = (1900, 1904, 1970, 1980, 1990, 2000)  # where clocks start after losing power


def read_logger_file(path: Path, options: ReadOptions | None = None) -> LoggerFile:
    """Read a logger's file, or any table with a time column.

    Parameters:
        path: the file. Its content tells its format; docs/files.md lists them.
        options: what the file does not say. Default None: work it out from the file.
    Returns: its columns, its rows' times by the logger's clock, and the lines set aside. `blocks()`
        gives the values, in the file's own units.
    Raises: `FileError`.
    """
    options = options or ReadOptions()
    if first_bytes(path).startswith(tob1.SIGNATURE):
        return _without_wild_dates(tob1.read_tob1(path))
    sources = open_sources(path, options)
    found = {source.sheet: file for source in sources if (file := _read(source, options))}
    if len(found) > 1:
        found = {sheet: file for sheet, file in found.items() if _holds_readings(file)} or found
    if len(found) > 1 and "Data" not in found:  # a HOBO workbook's other sheets hold events
        sheets = ", ".join(map(repr, found))
        raise FileError(f"{path}: the sheets {sheets} all hold readings; choose one with --sheet")
    if not found:
        raise _no_times(str(path), sources)
    return found.get("Data") or found.popitem()[1]


def read_logger_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> LoggerFile:
    """As `read_logger_file`, for text in memory, such as a TOA5 header joined to new lines.

    Parameters:
        data: the encoded text; not a workbook or TOB1.
        name: what messages call it.
        options: what the file does not say. Default None: work it out from the file.
    """
    options = options or ReadOptions()
    source = bytes_source(data, name, options)
    file = _read(source, options)
    if file is None:
        raise _no_times(name, [source])
    return file


def _holds_readings(file: LoggerFile) -> bool:
    """Not so a sheet of notes with a few dates on it."""
    has_numbers = (np.isfinite(block.values).any() for block in file.blocks())
    return len(file.rows) > len(file.set_aside) and any(has_numbers)


def _no_times(name: str, sources: list[Source]) -> FileError:
    for source in sources:
        for number, line in enumerate(source.head(20), 1):
            if found := _LOST_DATE.match(line):
                return source.error(
                    f"{found[1]!r} holds no date. A spreadsheet saves a time as it shows it; use "
                    "the logger's own file, or format the column as yyyy-mm-dd hh:mm:ss",
                    number,
                )
    return FileError(
        f"{name}: no column of dates and times in its first {MAX_HEADER_LINES:,} lines, "
        "and no logger format that creeplab knows"
    )


def _read(source: Source, options: ReadOptions) -> LoggerFile | None:
    head = source.head(MAX_HEADER_LINES)
    file = None
    if is_labview(head):
        file = read_labview(source, head, options)
    elif header := _header(source, head, options):
        file = read_headed(source, head, header, options)
    elif delimiter := array_delimiter(head):
        file = read_arrays(source, delimiter, options)
    return file and _without_wild_dates(file)


def _header(source: Source, head: list[str], options: ReadOptions) -> Header | None:
    """Most headers are short, and looking at few lines is quick."""
    header = find_header(source, head[:150], options)
    if len(head) <= 150 or (header and header.start >= 0 and header.body < 100):
        return header
    return find_header(source, head, options)


def _without_wild_dates(file: LoggerFile) -> LoggerFile:
    rows = file.rows
    if len(rows) < 2:
        return file
    first_us, last_us = _main_span_us(rows)
    wild = (rows.clock_us < first_us) | (rows.clock_us > last_us)
    # A wrong year in one row shows as a leap away from both neighbours, and from all the rest.
    steps = np.diff(rows.clock_us)
    leaps = np.abs(steps) > 300 * US_PER_DAY
    for row in np.flatnonzero(
        leaps[:-1] & leaps[1:] & (np.abs(steps[:-1] + steps[1:]) < US_PER_DAY)
    )[:100]:
        near = np.abs(rows.clock_us - rows.clock_us[row + 1]) < 30 * US_PER_DAY
        wild[row + 1] |= near.sum() == 1
    return file.without(
        wild,
        lambda row: f"its date, {rows.time(row):%Y-%m-%d}, is far from those of the other rows",
    )


def _main_span_us(rows: Rows) -> tuple[int, int]:
    """The times that belong together: the largest believable group, and any not far from it."""
    times_us = np.unique(rows.clock_us)
    groups = np.split(times_us, np.flatnonzero(np.diff(times_us) > 8 * _YEAR_US) + 1)

    def weight(group: np.ndarray) -> tuple[bool, int, int]:
        start = np.datetime64(int(group[0]), "us").item()
        is_reset = start.year in _RESET_YEARS and start.timetuple().tm_yday < 3
        return not is_reset and start.year <= datetime.now().year + 1, len(group), int(group[0])

    main = max(groups, key=weight)
    reach_us = main[-1] - main[0]  # hand readings of a very long test come years apart
    near = [g for g in groups if g[0] <= main[-1] + reach_us and g[-1] >= main[0] - reach_us]
    return int(near[0][0]), int(near[-1][-1])
