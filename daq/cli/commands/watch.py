"""`creeplab watch`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from daq.cli.entries import warn_if_unlikely
from daq.cli.options import ConfigOption, NoteOption, SimulateOption, open_station
from daq.cli.output import say
from daq.errors import BadInput

app = typer.Typer()


class Begin(StrEnum):
    LOAD = "load"
    REJACK = "rejack"
    UNLOAD = "unload"
    TARGET = "target"


@app.command()
def watch(
    context: typer.Context,
    rig: Annotated[str, typer.Argument(metavar="RIG")],
    begin: Annotated[Begin | None, typer.Option(help="First take the reading before this.")] = None,
    finish: Annotated[
        bool, typer.Option("--finish", help="Take the reading after, and write the entry.")
    ] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Give up what was begun.")] = False,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who does it.")] = "",
    kn: Annotated[
        float | None,
        typer.Option(help="With --begin, the target. With --finish, the force on the jack's dial."),
    ] = None,
    accept: Annotated[
        bool,
        typer.Option("--accept", help="Begin above the stress limit, or finish outside the band."),
    ] = False,
    note: NoteOption = "",
    once: Annotated[bool, typer.Option("--once", help="Look once, and stop.")] = False,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """The loading assistant: a rig's live force against its target, and each eccentricity."""
    from daq.acquisition.assistant import operations
    from daq.cli import watch_screen
    from daq.journal.unlikely import Unconfirmed

    if bool(begin) + finish + cancel > 1:
        raise BadInput("give only one of --begin, --finish and --cancel")
    if kn is not None and not (begin or finish):
        raise BadInput("--kn goes with --begin or --finish")
    station = open_station(context, config, simulate)
    if cancel:
        say(f"Entry {operations.cancel(station, rig, by)}: cancelled.")
        return
    if begin:
        try:
            operations.begin(
                station,
                rig,
                begin.value,
                by,
                kn,
                accept=accept or (False if sys.stdin.isatty() else None),
            )
        except Unconfirmed as question:
            if not typer.confirm(f"{question}. Go on?", err=True):
                raise
            operations.begin(station, rig, begin.value, by, kn, accept=True)
        say("The reading before is taken.")

    def end(dial_kn: float | None) -> None:
        entry = operations.finish(station, rig, by, note, kn=dial_kn, accept=accept)
        say(f"Entry {entry}: the reading after is taken, and the journal is written.")
        warn_if_unlikely(station, [entry])

    if finish:
        end(kn)
    else:
        watch_screen.watch(station, rig, once, end if by else None)
