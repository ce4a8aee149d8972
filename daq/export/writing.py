"""Writing one export: CSV, Parquet or a workbook, whole or not at all."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from analysis.units import System, convert_frame
from daq.errors import BadInput, missing_extra
from daq.export import workbook
from daq.export.csv_text import csv_file
from daq.files import replacing
from daq.journal.provenance import data_checksum
from daq.monitoring.alarms import refresh_alarms
from daq.results.strains import build_results
from daq.results.tables.readings import exceeds, raw_frames
from daq.results.tables.selection import (
    CURVES,
    REFIT_TABLES,
    Selection,
    marked,
    refit_table,
    result_table,
    station_tables,
)
from daq.station import Station

SUFFIXES = (".csv", ".parquet", ".xlsx")
SIMULATED = "SIMULATED data from a virtual lab; nothing here was measured"
# An empty table cannot show that these are text.
_TEXT_COLUMNS = ("specimen", "note", "since", "doubt", "verdict")


@dataclass(frozen=True)
class ExportOptions:
    selection: Selection
    table: str | None  # "readings" or a table's name; None: strains, or in a workbook all results
    units: System

    def __post_init__(self) -> None:
        if (self.selection.daily or self.selection.ages) and self.table not in (None, *CURVES):
            raise BadInput(f"--daily and --ages thin {', '.join(CURVES)}, not {self.table}")


def write_export(station: Station, path: Path, request: ExportOptions) -> int:
    """Returns the number of rows written."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise BadInput(f"{path}: the name must end in .csv, .parquet or .xlsx")
    if request.table == "alarms" or (request.table is None and suffix == ".xlsx"):
        refresh_alarms(station)
    rows = 0

    def counted(frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        nonlocal rows
        for frame in frames:
            rows += len(frame)
            yield marked(station, frame)

    with replacing(path) as scratch, station.store.transaction(write=False):
        if suffix == ".xlsx":
            sheets = [
                workbook.Sheet(sheet.name, counted(sheet.frames), sheet.charted)
                for sheet in _sheets(station, path, request)
            ]
            facts = _provenance(station, request, checksums=True)
            workbook.write_workbook(scratch, sheets, facts, request.units, station.simulated)
        elif suffix == ".csv":
            with scratch.open("wb") as file:
                file.writelines(csv_file(counted(_frames(station, request))))
        else:
            _write_parquet(
                scratch, counted(_frames(station, request)), _provenance(station, request)
            )
    return rows


def _frames(station: Station, request: ExportOptions) -> Iterator[pd.DataFrame]:
    selection = request.selection
    if request.table == "readings":
        frames = raw_frames(station, selection.spans(station), selection.window)
        return (frame.drop(columns="problem") for frame in frames)
    frames = station_tables(station, request.table or "strains", selection)
    return (convert_frame(frame, request.units) for frame in frames)


def _sheets(station: Station, path: Path, request: ExportOptions) -> list[workbook.Sheet]:
    selection = request.selection
    if request.table == "readings":
        if exceeds(station, selection.spans(station), selection.window, workbook.MAX_ROWS):
            raise _too_long(path, "the readings", "narrow it with --mix, --since and --until")
        return [workbook.Sheet("Readings", _frames(station, request), charted=False)]
    if request.table not in (None, *CURVES):
        return [workbook.Sheet(str(request.table).title(), _frames(station, request), False)]
    tests = selection.tests(station)
    by_mix: dict[str, list[pd.DataFrame]] = {test.mix_name: [] for test in tests}
    others = () if request.table else ("shrinkage", "recovery", "loading", "gauges")
    shared: dict[str, list[pd.DataFrame]] = {name: [] for name in others}
    loaded = {test.mix_name for test in tests if test.loaded}
    for result in build_results(station, tests):
        test = result.test
        own = request.table or ("strains" if test.mix_name in loaded else "shrinkage")
        for name, frames in {**shared, own: by_mix[test.mix_name]}.items():
            if len(frame := result_table(station, result, name, selection)):
                frames.append(convert_frame(frame, request.units))
            if sum(map(len, frames)) > workbook.MAX_ROWS:
                raise _too_long(path, f"the {name}", "thin it with --daily or --ages")
    for name in REFIT_TABLES if others else ():
        shared[name] = [table] if len(table := refit_table(station, tests, name)) else []
    sheets = [workbook.Sheet(mix, frames, True) for mix, frames in by_mix.items()]
    sheets += [
        workbook.Sheet(name.title(), frames, name in CURVES) for name, frames in shared.items()
    ]
    return [sheet for sheet in sheets if sheet.frames]


def _too_long(path: Path, what: str, remedy: str) -> BadInput:
    return BadInput(
        f"{path}: {what} need more than the {workbook.MAX_ROWS:,} rows that an Excel sheet "
        f"holds; {remedy}, or write .csv or .parquet"
    )


def _provenance(
    station: Station, request: ExportOptions, checksums: bool = False
) -> dict[str, str]:
    selection = request.selection
    raw = request.table == "readings"
    ends = ("from", selection.since), ("until", selection.until)
    facts = {
        "Data": SIMULATED if station.simulated else None,
        "Station": station.config.station.name,
        "Written": f"by creeplab {version('creeplab')} at {station.shown(station.clock())}",
        "Time zone": station.config.station.timezone,
        "Units": "as the instruments gave them" if raw else request.units.upper(),
        "Signs": None if raw else "Shortening is positive. An empty cell is unknown, not zero.",
        "Doubt": None if raw else "A row with a doubt may be out by more than about 1 %.",
        "Mix": selection.mix,
        "Specimen": selection.specimen,
        "Period": " ".join(f"{word} {station.shown(time)}" for word, time in ends if time),
        "Thinned to": "each day's last reading" if selection.daily else selection.ages,
    }
    for test in selection.tests(station) if checksums else ():
        facts[f"Data checksum (SHA-256) of {test.name}"] = data_checksum(station, test)
    return {name: fact for name, fact in facts.items() if fact}


def _write_parquet(path: Path, frames: Iterable[pd.DataFrame], facts: dict[str, str]) -> None:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("parquet", "Writing Parquet") from None

    def arrow(frame: pd.DataFrame) -> "pa.Table":
        def kind(field: pa.Field) -> pa.DataType:
            if pa.types.is_timestamp(field.type):
                return pa.timestamp("us", field.type.tz)
            untyped = pa.types.is_null(field.type) or pa.types.is_large_string(field.type)
            return pa.string() if untyped or field.name in _TEXT_COLUMNS else field.type

        table = pa.Table.from_pandas(frame, preserve_index=False)
        fields = [(field.name, kind(field)) for field in table.schema]
        return table.cast(pa.schema(fields, {"creeplab": json.dumps(facts)}))

    # The first part that has rows settles the columns' types.
    parts = iter(frames)
    first = next(parts)
    if first.empty:
        first = next((frame for frame in parts if len(frame)), first)
    table = arrow(first)
    with parquet.ParquetWriter(path, table.schema, compression="zstd") as writer:
        writer.write_table(table)
        for frame in parts:
            if len(frame):
                writer.write_table(arrow(frame).cast(table.schema))
