"""`creeplab read` and `creeplab check`: the instruments, by hand."""

from typing import Annotated

import typer

from daq.cli.entries import login_name
from daq.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    NoteOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import print_rows, say, warn
from daq.errors import Failure

app = typer.Typer()


@app.command()
def read(
    context: typer.Context,
    rig: Annotated[
        str | None, typer.Option(metavar="R", help="Only this rig and its companions.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who took it; else the login name.")
    ] = None,
    note: NoteOption = "",
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Take a reading now, whether or not the daemon runs."""
    from daq.acquisition.check import logger_warnings
    from daq.acquisition.scans import take_reading

    station = open_station(context, config, simulate)
    answer = take_reading(station, login_name() if by is None else by, note, rig)
    causes = [f"{name}: {cause}" for name, cause in answer.failures.items()]
    if causes and all(value.problem for value in answer.values):
        raise Failure("no instrument gave a value. " + "; ".join(causes))
    rows = ((station.local(value.time_us), *value[1:]) for value in answer.values)
    print_rows(["time", "channel", "quantity", "value", "source", "problem"], rows, form)
    for cause in causes + logger_warnings(station, answer):
        warn(cause)


@app.command()
def check(
    context: typer.Context,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Validate the config, then identify and try every instrument."""
    from daq.acquisition.check import check_station

    station = open_station(context, config, simulate)
    say(f"{station.file.path}: the config is valid.")
    found = check_station(station)
    for line in found.remarks:
        say(line)
    rows = ((value.channel, value.quantity, value.value, value.problem) for value in found.values)
    if found.values or form is not Format.TABLE:
        print_rows(["channel", "quantity", "value", "problem"], rows, form)
    for line in found.warnings:
        warn(line)
    if found.failures:
        raise Failure("; ".join(found.failures))
