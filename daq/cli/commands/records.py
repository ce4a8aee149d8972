"""Commands that list what the store holds."""

import json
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
    station = open_station(context, config, simulate)
    rows = (
        (
            entry.id,
            entry.time.astimezone(station.zone),
            entry.kind,
            entry.subject,
            entry.by,
            entry.note,
            json.dumps(entry.data, ensure_ascii=False) if entry.data else None,
            entry.withdrawn,
            entry.recorded.astimezone(station.zone).replace(microsecond=0),
        )
        for entry in station.store.journal.entries(withdrawn=True)
    )
    columns = ["id", "time", "kind", "subject", "by", "note", "data", "withdrawn", "recorded"]
    print_rows(columns, rows, form)
