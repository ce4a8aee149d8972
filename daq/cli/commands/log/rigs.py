"""Journal entries about rigs, and the entries that need no subject."""

from typing import Annotated

import typer

from daq.cli.entries import confirm
from daq.cli.options import (
    AtOption,
    ByOption,
    ConfigOption,
    NoteOption,
    SimulateOption,
    open_station,
)

app = typer.Typer()

RigArgument = Annotated[str, typer.Argument(metavar="RIG")]


@app.command()
def load(
    context: typer.Context,
    rig: RigArgument,
    by: ByOption,
    at: AtOption = "now",
    kn: Annotated[float | None, typer.Option(help="The force applied; it is the target.")] = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A rig was loaded. Strains count from the last reading before this time."""
    from daq.journal.entries import log_load

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    entry_id = log_load(station, rig, time, by, kn, note)
    confirm(station, entry_id, f"{rig} loaded at {station.shown(time)}")


@app.command()
def rejack(
    context: typer.Context,
    rig: RigArgument,
    by: ByOption,
    at: AtOption = "now",
    kn: Annotated[float | None, typer.Option(help="The force after re-jacking.")] = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A rig's load was restored. The target stays as it was."""
    from daq.journal.entries import log_rejack

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    entry_id = log_rejack(station, rig, time, by, kn, note)
    confirm(station, entry_id, f"{rig} re-jacked at {station.shown(time)}")


@app.command()
def target(
    context: typer.Context,
    rig: RigArgument,
    kn: Annotated[float, typer.Option(help="The new force.")],
    by: ByOption,
    at: AtOption = "now",
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A rig's load was changed on purpose. The target moves from then."""
    from daq.journal.entries import log_under_load

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    entry_id = log_under_load("target", station, rig, time, by, kn, note)
    confirm(station, entry_id, f"{rig} is to hold {kn:g} kN from {station.shown(time)}")


@app.command()
def dial(
    context: typer.Context,
    rig: RigArgument,
    kn: Annotated[float, typer.Option(help="The force that it showed.")],
    by: ByOption,
    at: AtOption = "now",
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A rig's dial was read, and its load left as it was."""
    from daq.journal.entries import log_under_load

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    entry_id = log_under_load("dial", station, rig, time, by, kn, note)
    confirm(station, entry_id, f"the dial of {rig} read {kn:g} kN at {station.shown(time)}")


@app.command()
def unload(
    context: typer.Context,
    rig: RigArgument,
    by: ByOption,
    at: AtOption = "now",
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A rig was unloaded. Later readings of its specimens are recovery."""
    from daq.journal.entries import log_unload

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    entry_id = log_unload(station, rig, time, by, note)
    confirm(station, entry_id, f"{rig} unloaded at {station.shown(time)}")


@app.command("note")
def add_note(
    context: typer.Context,
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    by: ByOption,
    about: Annotated[str, typer.Option(metavar="NAME", help="A rig, mix or specimen.")] = "",
    at: AtOption = "now",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Anything worth remembering."""
    from daq.journal.entries import log_note

    station = open_station(context, config, simulate)
    entry_id = log_note(station, about, station.parse_time(at, "--at"), by, text)
    confirm(station, entry_id, "noted")


@app.command()
def withdraw(
    context: typer.Context,
    entry: Annotated[int, typer.Argument(metavar="ENTRY", help="Its id in `creeplab journal`.")],
    by: ByOption,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Take back a mistaken entry, import or manual reading. Nothing is deleted."""
    from daq.journal.entries import withdraw

    station = open_station(context, config, simulate)
    confirm(station, withdraw(station, entry, by, note), f"entry {entry} is withdrawn")
