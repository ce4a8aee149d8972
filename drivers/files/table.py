"""Tables with named columns, as people save them. Nothing in one is skipped or guessed."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from drivers.errors import FileError
from drivers.files.cells import DELIMITERS, RowShape, is_filler, split_cells, trimmed
from drivers.files.limits import MAX_COLUMNS, MAX_HEADER_LINES, MAX_TABLE_BYTES
from drivers.files.names import ENCODING_HINT, fold, is_garbled, split_unit
from drivers.files.numbers import decimal_mark, is_number, is_sentinel, lone_marks, parse_number
from drivers.files.options import ReadOptions
from drivers.files.source import Source, open_sources
from drivers.files.units import known_unit

_DAYS = frozenset({"d", "day", "days"})
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe")
_OTHER_TIMES = re.compile(r"h|hrs?|hours?|min|minutes?|s|sec|seconds?|weeks?|months?|years?|yrs?")
_UNIT_WORDS = re.compile(r"(?i)[(\[].*[)\]]|days?|d|units?:?|.*/.*|-")


@dataclass(frozen=True)
class _Header:
    source: Source
    line: int
    delimiter: str
    cells: list[str]
    places: dict[str, list[int]]  # of the wanted names


def read_table(
    path: Path,
    *,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    optional_text: Sequence[str] = (),
    optional_numbers: Sequence[str] = (),
    options: ReadOptions | None = None,
) -> pd.DataFrame:
    """The wanted columns of a table. Names match whatever their case, spaces and brackets.

    Parameters:
        path: a CSV, TSV or Excel file.
        text, numbers: the columns that it must have, of each type. Default none.
        optional_text, optional_numbers: columns to read if it has them. Default none.
        options: what the file does not say. Default None: work it out from the file.
    Returns: rows indexed by their line in the file. Numbers are floats in the file's own units, NaN
        where empty; text is stripped. `attrs["unused"]` lists the other columns.
    Raises: `FileError` for a missing column, a non-number or a damaged row.
    """
    options = options or ReadOptions()
    required = [*text, *numbers]
    wanted = list(dict.fromkeys([*required, *optional_text, *optional_numbers]))
    header = _find_header(path, wanted, required, options)
    places = {name: found[0] for name, found in header.places.items()}
    numeric = [name for name in places if name in numbers or name in optional_numbers]
    rows = _rows(header, [places[name] for name in numeric])
    for at in (places[name] for name in numeric if name.endswith(("_pct", "_percent"))):
        for row in rows.values():
            row[at] = row[at].removesuffix("%").rstrip()
    decimal = _decimal(header, rows, [places[name] for name in numeric], options.decimal)
    table = pd.DataFrame(index=pd.Index(list(rows), name="line"))
    for name, at in places.items():
        if name in numeric:
            values = [_number(header, line, row, at, decimal) for line, row in rows.items()]
            marks = lone_marks(values)
            table[name] = [math.nan if value in marks else value for value in values]
        else:
            table[name] = [_text(header, line, row[at]) for line, row in rows.items()]
    used = places.values()
    table.attrs["unused"] = [
        cell for at, cell in enumerate(header.cells) if cell and at not in used
    ]
    return table


def table_columns(path: Path, options: ReadOptions | None = None) -> list[str]:
    """A table's column names, in lower case with underscores: `Stress (psi)` is stress_psi.

    Parameters:
        path: a CSV, TSV or Excel file. Of several sheets, that with the most names counts.
        options: what the file does not say. Default None: work it out from the file.
    """
    sources = open_sources(path, options or ReadOptions(), MAX_TABLE_BYTES)
    headers = [_likely_header(source) for source in sources]
    names = [name.replace("%", "pct") for name in max(headers, key=len, default=[])]
    return ["_".join(re.findall(r"[^\W_]+", name.lower())) for name in names if fold(name)]


def _delimiters(source: Source) -> Sequence[str]:
    return [","] if source.is_grid else DELIMITERS


def _likely_header(source: Source) -> list[str]:
    """The fullest row of words above the first row of numbers."""
    lines = [line for line in source.head(100) if not is_filler(line)]
    for delimiter in _delimiters(source):
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            break
    best: list[str] = []
    for line in lines:
        cells = [cell for cell in split_cells(line, delimiter) if cell]
        if not any(map(is_number, cells)):
            best = max(best, cells, key=len)
        elif len(cells) > 2 and 2 * len(cells) > len(best) > 1:
            break
    return best


def _spellings(cell: str) -> list[str]:
    """The folded names that a header cell can stand for, the most literal first."""
    stem, unit = split_unit(cell)
    spellings = [fold(cell)]
    if (known := known_unit(unit)) and known.quantity and known.scale == 1 and not known.offset:
        standard = known.quantity.partition("_")[2] or known.quantity
        spellings += [fold(stem + standard), fold(stem.lower().replace("strain", "") + standard)]
        spellings += [fold(stem)] * fold(stem).endswith(fold(standard))
    elif fold(unit) == "nmm2":
        spellings.append(fold(stem) + "mpa")
    elif fold(unit) in _DAYS:
        spellings += [fold(stem) + "days", fold(stem)]
    elif unit in ("-", "–") or (unit and fold(stem).endswith(fold(unit))):
        spellings.append(fold(stem))
    return spellings


def _places(cells: Sequence[str], units: Sequence[str], wanted: Sequence[str]) -> dict:
    by_spelling: dict[str, list[int]] = {}
    spelled = [_spellings(cell) for cell in cells]
    for at, unit in enumerate(units[: len(cells)]):
        if unit and cells[at]:
            spelled[at] += _spellings(f"{cells[at]} ({unit.strip('()[]')})")
    for at, spellings in enumerate(spelled):
        for spelling in dict.fromkeys(spellings):
            by_spelling.setdefault(spelling, []).append(at)
    return {name: by_spelling[fold(name)] for name in wanted if fold(name) in by_spelling}


def _best_header(source: Source, wanted: Sequence[str]) -> _Header:
    best = _Header(source, 0, ",", [], {})
    lines = source.head(MAX_HEADER_LINES)
    starts = {fold(name)[:3] for name in wanted}
    for number, line in enumerate(lines, 1):
        folded = fold(line) if len(line) < 10_000 or number < 20 else line.lower()
        if not any(start in folded for start in starts):
            continue
        for delimiter in _delimiters(source):
            if delimiter == " " and best.places:
                continue  # a sentence that names the columns is no header
            cells = split_cells(line, delimiter)
            if len(cells) > MAX_COLUMNS:
                raise source.error(f"more than the limit of {MAX_COLUMNS:,} columns", number)
            if not any(fold(cell)[:3] in starts for cell in cells):
                continue
            below = split_cells(lines[number], delimiter) if number < len(lines) else []
            places = _places(cells, [] if any(map(is_number, below)) else below, wanted)
            if len(places) > len(best.places) - (best.delimiter == " " and bool(places)):
                best = _Header(source, number, delimiter, cells, places)
    return best


def _find_header(
    path: Path, wanted: Sequence[str], required: Sequence[str], options: ReadOptions
) -> _Header:
    sources = open_sources(path, options, MAX_TABLE_BYTES)
    headers = [_best_header(source, wanted) for source in sources]
    whole = [found for found in headers if found.places and set(required) <= set(found.places)]
    if len(whole) > 1:
        sheets = ", ".join(repr(found.source.sheet) for found in whole)
        raise FileError(f"{path}: the sheets {sheets} all hold such a table; choose with --sheet")
    header = whole[0] if whole else max(headers, key=lambda found: len(found.places))
    if not whole:
        names = [cell for cell in header.cells if cell] or _likely_header(header.source)
        missing = [name for name in required or wanted if name not in header.places]
        near = get_close_matches(missing[0], names, n=1, cutoff=0.75)
        near = near or [name for name in names if fold(split_unit(name)[0]) == fold(missing[0])]
        hint = f"is {near[0]!r} meant?" if near else f"found: {', '.join(names)[:300] or 'none'}"
        raise header.source.error(f"no column {', '.join(map(repr, missing))}; {hint}", header.line)
    for name, found in header.places.items():
        if len(found) > 1:
            cause = f"columns {found[0] + 1} and {found[1] + 1} are both {name!r}; rename one"
            raise header.source.error(cause, header.line)
    return header


def _rows(header: _Header, numeric: Sequence[int]) -> dict[int, list[str]]:
    """The data rows by line, in the columns of the first header."""
    lines, is_ended = {}, True
    for number, line in enumerate(header.source.lines(), 1):
        if number > header.line and not is_filler(line):
            lines[number], is_ended = split_cells(line, header.delimiter), line.endswith("\n")
    if not is_ended and len(header.cells) - 1 in numeric and _is_cut(list(lines.values())[-4:]):
        cause = f"the file stops in {lines[number][-1]!r}; if that number is whole, add a line end"
        raise header.source.error(cause, number)
    shape = RowShape.of(header.cells, lines.values(), header.delimiter, header.source.is_grid)
    names = [fold(cell) for cell in trimmed(header.cells)]
    order = list(range(len(names)))
    rows, under_header = {}, True
    last_full = max((at for at, cells in lines.items() if len(trimmed(cells)) > 1), default=0)
    for number, cells in lines.items():
        if not any(map(is_number, cells)):
            again = [fold(cell) for cell in trimmed(cells)]
            if sorted(again) == sorted(names):
                order = list(range(len(names))) if again == names else list(map(again.index, names))
                under_header = True
                continue
            if under_header and _is_unit_row(cells, numeric):
                _check_units(header, number, cells)
                continue
            is_footnote = number > last_full and len(names) > 1 and " " in cells[0]
            if is_footnote or cells[0].startswith("#"):
                continue
        if fault := shape.fault(cells):
            raise header.source.error(fault, number)
        fitted = shape.fit(cells)
        rows[number], under_header = [fitted[at] for at in order], False
    labels = [fold(row[0]) for row in rows.values()]
    if len(labels) > 1 and labels[-1] in _TOTALS and labels.count(labels[-1]) == 1:
        rows.popitem()
    if not rows:
        raise header.source.error("there are no rows below the header", header.line)
    return rows


def _is_cut(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the last cell has fewer whole digits than one series' cells above it, and drops."""
    *above, last = (row[-1] for row in rows)
    if len(above) < 3 or len({row[0] for row in rows}) > 1 or not re.fullmatch(r"-?\d+", last):
        return False
    values = (parse_number(cell.replace(",", "."), ".") or 0 for cell in above)
    return all(abs(value) > 5 * abs(float(last)) > 0 for value in values)


def _is_unit_row(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    filled = [cells[at] for at in numeric if at < len(cells) and cells[at]]
    if any(known_unit(cell) or _UNIT_WORDS.fullmatch(cell) for cell in filled):
        return True
    return len(filled) > 1 and all(parse_number(cell, ".") is None for cell in filled)


def _check_units(header: _Header, line: int, units: Sequence[str]) -> None:
    """A unit row must not contradict the unit in a column's name."""
    for name, (at, *_) in header.places.items():
        stated = units[at] if at < len(units) else ""
        named = name.rpartition("_")[2]
        differs = known_unit(stated) != known_unit(named) or (
            known_unit(named) == known_unit("mm") and fold(stated) != named
        )
        if (known_unit(stated) and known_unit(named) and differs and "_per_" not in name) or (
            "days" in name and _OTHER_TIMES.fullmatch(fold(stated))
        ):
            cause = f"column {name!r} is marked {stated!r}, against its name; correct one of them"
            raise header.source.error(cause, line)


def _decimal(
    header: _Header, rows: dict[int, list[str]], numeric: Sequence[int], given: str | None
) -> str:
    if not any("," in row[at] or "." in row[at] for row in rows.values() for at in numeric):
        return "."
    sample = list(rows.values())[:: len(rows) // 5000 + 1]
    return decimal_mark(header.source, sample, header.delimiter, given)


def _number(header: _Header, line: int, row: Sequence[str], at: int, decimal: str) -> float:
    value = parse_number(row[at], decimal)
    if value is None:
        cause = f"column {header.cells[at]!r}: {row[at][:40]!r} is not a number"
        if is_number(row[at]):
            cause += f" with {decimal!r} as the decimal mark; correct it, or give --decimal"
        raise header.source.error(cause, line)
    return math.nan if is_sentinel(value) else value


def _text(header: _Header, line: int, cell: str) -> str:
    if is_garbled(cell):
        raise header.source.error(f"{cell[:40]!r} is garbled; {ENCODING_HINT}", line)
    # An apostrophe keeps a spreadsheet from running text as a formula.
    return unicodedata.normalize("NFC", cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell)
