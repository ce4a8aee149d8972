"""Commands that list what the store holds."""

import json
from dataclasses import fields
from typing import Annotated

import typer

from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import print_rows

app = typer.Typer()


@app.command()
def readings(
    context: typer.Context,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Like logger:vw1, or a whole instrument. May repeat."),
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="From this time on.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")] = None,
    problems: Annotated[
        bool, typer.Option("--problems", help="List only the missing values, with their causes.")
    ] = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Raw values, as the instruments gave them."""
    from daq.results.tables.readings import RAW_COLUMNS, channel_frames, raw_rows

    station = open_station(context, config, simulate)
    start = None if since is None else station.parse_time(since, "--since")
    end = None if until is None else station.parse_time(until, "--until")
    frames = channel_frames(station, channel or (), start, end)
    if problems:
        print_rows(RAW_COLUMNS, raw_rows(frame.dropna(subset="problem") for frame in frames), form)
    else:
        print_rows(RAW_COLUMNS[:-1], (row[:-1] for row in raw_rows(frames)), form)


@app.command()
def journal(
    context: typer.Context,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """What people did and decided, withdrawn entries included."""
    from daq.journal.rows import JournalRow, journal_row

    def cells(row: JournalRow) -> list[object]:
        data = json.dumps(row.data, ensure_ascii=False) if row.data else None
        shown = vars(row) | {"data": data, "recorded": row.recorded.replace(microsecond=0)}
        return list(shown.values())

    station = open_station(context, config, simulate)
    entries = station.store.journal.entries(withdrawn=True)
    rows = (cells(journal_row(station, entry)) for entry in entries)
    print_rows([column.name for column in fields(JournalRow)], rows, form)
