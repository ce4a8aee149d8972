"""Commands that read logger files: inspect, convert and import."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.entries import login_name
from daq.cli.file_options import (
    ArrayOption,
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    MonthFirstOption,
    RepeatedHourOption,
    SheetOption,
    YearFirstOption,
    YearOption,
    read_options,
)
from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import print_rows, say, warn
from daq.errors import BadInput
from daq.files import replacing

app = typer.Typer()

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A logger's file, or a table with a time column.")
]


@app.command()
def inspect(
    file: FileArgument,
    form: FormatOption = Format.TABLE,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    day_first: DayFirstOption = False,
    month_first: MonthFirstOption = False,
    year_first: YearFirstOption = False,
    year: YearOption = None,
    array: ArrayOption = None,
) -> None:
    """What a logger file holds: its format, rows, times, columns and faults."""
    from daq.cli import file_reports
    from drivers.files import read_logger_file

    options = read_options(
        decimal, encoding, sheet, day_first, month_first, year_first, year, array
    )
    found = read_logger_file(file, options)
    facts = file_reports.facts(found)
    if form is Format.JSON:
        print(json.dumps(facts, ensure_ascii=False, indent=2))
    elif form is Format.CSV:
        names = ["format", "rows", "first_time", "last_time"]
        row = [*(facts[name] for name in names), "; ".join(facts["columns"])]
        print_rows([*names, "columns"], [row], form)
    else:
        file_reports.print_facts(facts)
    file_reports.warn_of(found.name, found.notices, found.set_aside)


@app.command()
def convert(
    file: FileArgument,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="Else a table on the screen, and CSV or JSON in a file."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it to this file.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    day_first: DayFirstOption = False,
    month_first: MonthFirstOption = False,
    year_first: YearFirstOption = False,
    year: YearOption = None,
    array: ArrayOption = None,
) -> None:
    """A logger file as a clean table in time order, `time` first."""
    from daq.cli import file_reports
    from drivers.files import clean_table, read_logger_file

    options = read_options(
        decimal, encoding, sheet, day_first, month_first, year_first, year, array
    )
    found = read_logger_file(file, options)
    if output and output.exists() and output.samefile(file):
        raise BadInput(f"--output: {output} is the logger's own file; give another name")
    if output and output.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise BadInput(f"--output: {output}: convert writes text; name it .csv or .json")
    found.check_readable()
    table = clean_table(found)
    columns = ["time", *table.cells.columns]
    if output is None:
        # The aligned table rounds, so it is for the screen only.
        print_rows(
            columns, table.records(), form or (Format.TABLE if sys.stdout.isatty() else Format.CSV)
        )
    else:
        form = form or (Format.JSON if output.suffix.lower() == ".json" else Format.CSV)
        with (
            replacing(output) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as written,
            redirect_stdout(written),
        ):
            print_rows(columns, table.records(), form)
        say(f"Wrote {len(table.times):,} rows to {output}")
    repeats = [f"rows that repeat others exactly are left out: {table.repeats:,}"]
    notices = found.notices + repeats * bool(table.repeats)
    file_reports.warn_of(found.name, notices, found.set_aside, table.bad_cells)


@app.command("import")
def import_(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="In any order.")],
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose files they are, if several fit.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and store nothing.")
    ] = False,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who did it. Else the login name.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of the logger's clock, if not the config's.")
    ] = None,
    repeated_hour: RepeatedHourOption = None,
    ignore_units: Annotated[
        bool, typer.Option("--ignore-units", help="Trust the config, not the header's units.")
    ] = False,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    day_first: DayFirstOption = False,
    month_first: MonthFirstOption = False,
    year_first: YearFirstOption = False,
    year: YearOption = None,
    array: ArrayOption = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Bring logger files, or archived tests, into the store. Importing twice changes nothing."""
    from daq.acquisition.imports import ImportOptions, import_files
    from daq.cli import file_reports
    from drivers.columns import check_timezone

    try:
        zone = timezone and check_timezone(timezone)
    except ValueError as error:
        raise BadInput(f"--timezone: {error}") from None
    reading = read_options(
        decimal, encoding, sheet, day_first, month_first, year_first, year, array, repeated_hour
    )
    options = ImportOptions(by or login_name(), instrument, dry_run, zone, ignore_units, reading)
    station = open_station(context, config, simulate)
    paths = _expanded(files)
    if any(path.suffix.lower() == ".zip" for path in paths):
        from daq.export.archive.adopt import import_archives

        for imported in import_archives(station, paths, options.by, dry_run):
            print(imported.summary(dry_run))
            if imported.doubt:
                warn(f"{imported.path.name}: {imported.doubt}")
    else:
        with file_reports.progress_bar() as progress:
            outcomes = import_files(station, paths, options, progress)
        for outcome in outcomes:
            file_reports.print_outcome(station, outcome, dry_run)
    if dry_run:
        print("Dry run: nothing was stored.")


def _expanded(files: list[Path]) -> list[Path]:
    """Windows shells leave `*.dat` to the program."""
    paths = []
    for file in files:
        is_pattern = "*" in file.name and "**" not in file.name and not file.exists()
        paths += (is_pattern and sorted(file.parent.glob(file.name))) or [file]
    return paths
