"""`creeplab read` and `creeplab check`: the instruments, by hand."""

from collections.abc import Sequence
from pathlib import Path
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
    station_flags,
)
from daq.cli.output import print_rows, say, warn
from daq.errors import BadInput, Failure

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
    draft: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only say what this file would change as the config."),
    ] = None,
    revert: Annotated[
        bool, typer.Option("--revert", help="Put the last good config in a refused one's place.")
    ] = False,
) -> None:
    """Validate the config and say what an edit changes, then identify and try every instrument."""
    from daq.acquisition.check import check_station
    from daq.journal import config_edits

    flags = station_flags(context, config, simulate)
    if draft and revert:
        raise BadInput("give --draft or --revert, not both")
    if draft or revert:
        station = context.with_resource(config_edits.open_as_it_was(flags.config, flags.simulate))
        if draft:
            changes = config_edits.judge_draft(station, draft).changes
            _say_changes(f"{draft} would be accepted", changes or ["no setting changes"])
        else:
            aside = config_edits.revert(station)
            say(f"{station.file.path} is the last good config again.")
            if aside:
                say(f"The file that was there is kept as {aside}.")
        return
    station = context.with_resource(
        config_edits.open_station(
            flags.config,
            simulate=flags.simulate,
            accepted=lambda edit: _say_changes("The edit comes into force", edit.changes),
        )
    )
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


def _say_changes(heading: str, changes: Sequence[str]) -> None:
    if changes:
        say("\n  ".join([f"{heading}:", *changes]))
