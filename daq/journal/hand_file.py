"""Importing a table of hand-gauge readings into the journal."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.units import unit_of
from daq.errors import BadInput, Field
from daq.journal.entries import check_author
from daq.journal.hand_readings import MAX_LINES, HandBook, HandReading
from daq.station import Station
from drivers.files import ReadOptions, read_table
from drivers.files.stamps import Stamp, parse_stamp

_LINE_COLUMNS = {f"line_{number}": str(number) for number in range(1, MAX_LINES + 1)}


def import_hand_file(
    station: Station, path: Path, by: str, options: ReadOptions | None = None
) -> tuple[int, int]:
    """Add a file's readings, all or none. Returns how many visits were new, and how many held."""
    check_author(by)
    options = options or ReadOptions()
    table = read_table(
        path,
        text=["specimen", "time"],
        optional_text=["date", "line", "note"],
        optional_numbers=["reading", *_LINE_COLUMNS, "bar", "temperature_c", "temperature_f"],
        options=options,
    )
    added = []
    try:
        visits = list(_visits(station, table, options))
        with station.store.transaction():
            book = HandBook(station)
            for line, reading in visits:
                try:
                    added.append(book.add(reading, by)[1])
                except BadInput as error:
                    # The line is at fault, and no field of the command.
                    raise BadInput(f"line {line}: ", *error.args) from None
    except BadInput as error:
        raise BadInput(f"{path}: ", *error.args) from None
    return sum(added), len(added) - sum(added)


def _visits(
    station: Station, table: pd.DataFrame, options: ReadOptions
) -> Iterator[tuple[int, HandReading]]:
    """Rows that differ only in their gauge line are one visit."""
    if not {"reading", *_LINE_COLUMNS} & set(table.columns):
        raise BadInput("no column 'reading', nor 'line_1', 'line_2' and so on")
    texts = (table["date"] + " " + table["time"]).str.strip() if "date" in table else table["time"]
    visits: dict[tuple, tuple[int, dict[str, float]]] = {}
    rows = zip(table.to_dict("index").items(), _stamps(texts, options), strict=True)
    for (line, row), stamp in rows:
        temperature_c = _number(row, "temperature_c")
        if temperature_c is None and (fahrenheit := _number(row, "temperature_f")) is not None:
            temperature_c = unit_of("c", "us").to_si(fahrenheit)
        time = _aware(station, stamp, line)
        key = row["specimen"], time, _number(row, "bar"), temperature_c, row.get("note", "")
        lines = visits.setdefault(key, (line, {}))[1]
        for column, name in {"reading": row.get("line") or "1", **_LINE_COLUMNS}.items():
            value = _number(row, column)
            if value is not None and lines.setdefault(name, value) != value:
                raise BadInput(
                    f"line {line}: a second reading of gauge line {name} at one time; "
                    "name each gauge line in a column 'line'"
                )
    for (specimen, time, *rest), (line, lines) in visits.items():
        if lines:
            yield line, HandReading(specimen, time, lines, *rest)


def _number(row: Mapping[str, Any], column: str) -> float | None:
    value = row.get(column, math.nan)
    return None if math.isnan(value) else value


def _stamps(texts: pd.Series, options: ReadOptions) -> list[Stamp]:
    """Visits are days apart, so only a date that cannot be read otherwise settles the order."""
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    if not options.date_order and texts.str.match(r"\d\d?\.\d").all():
        orders = ["dmy"]
    parsed = [[parse_stamp(text, order) for text in texts] for order in orders]
    whole = [list(filter(None, stamps)) for stamps in parsed if None not in stamps]
    if not whole:
        at = max(stamps.index(None) for stamps in parsed)
        raise BadInput(
            f"line {texts.index[at]}: {texts.iloc[at][:40]!r} is not a time; "
            "write it like 2026-02-02 10:05"
        )
    if whole[0] != whole[-1]:
        raise BadInput(
            "the dates can be read in two ways; give ",
            Field("day_first"),
            " or ",
            Field("month_first"),
        )
    return whole[0]


def _aware(station: Station, stamp: Stamp, line: int) -> datetime:
    time, offset_s = stamp
    if offset_s is not None:
        time = time.replace(tzinfo=timezone(timedelta(seconds=offset_s)))
    return station.parse_time(time.isoformat(), f"line {line}")
