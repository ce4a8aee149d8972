"""`creeplab rename`."""

from typing import Annotated

import typer

from daq.cli.entries import confirm
from daq.cli.options import ByOption, ConfigOption, NoteOption, SimulateOption, station_flags

app = typer.Typer()


@app.command()
def rename(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="rig, mix, specimen or instrument.")],
    old: Annotated[str, typer.Argument(metavar="OLD")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
    by: ByOption,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Rename a rig, mix, specimen or instrument, in the config and in its whole history."""
    from daq.journal import config_edits

    flags = station_flags(context, config, simulate)
    station = context.with_resource(config_edits.open_as_it_was(flags.config, flags.simulate))
    entry_id = config_edits.rename(station, kind, old, new, by, note)
    confirm(station, entry_id, f"{kind} {old} is now {new}")
