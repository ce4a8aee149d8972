"""Options that many commands share."""

import sys
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import BadInput

if TYPE_CHECKING:
    from daq.station import Station


# The remedies for a refused config, and the care of a loaded rig, which cannot wait for them.
_DESPITE_A_REFUSAL = {
    *("unload", "withdraw", "journal", "rejack", "target", "dial", "note", "watch"),
    *("alarms", "ack", "shelve", "backup", "serve"),
}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", help="The station's config. Else $CREEPLAB_CONFIG, ./config.toml."),
]
SimulateOption = Annotated[
    bool, typer.Option("--simulate", help="Use emulated instruments and the simulated store.")
]
ByOption = Annotated[str, typer.Option("--by", metavar="NAME", help="Who did it.")]
AtOption = Annotated[
    str, typer.Option("--at", metavar="TIME", help="When: 2026-02-02T10:05 in the station's zone.")
]
NoteOption = Annotated[str, typer.Option("--note", metavar="TEXT", help="A remark to keep.")]
InstrumentsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Only its scans; may repeat. Else all but the loggers'."),
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Also draw it: .png, .svg or .pdf.")
]


@dataclass(frozen=True)
class StationFlags:
    config: Path | None
    simulate: bool


def station_flags(context: typer.Context, config: Path | None, simulate: bool) -> StationFlags:
    """The flags count before or after the command's name."""
    before: StationFlags = context.find_root().obj
    return StationFlags(config or before.config, simulate or before.simulate)


def open_station(context: typer.Context, config: Path | None, simulate: bool) -> "Station":
    """The station that the flags name, closed again when the command ends."""
    from daq.journal import config_edits
    from daq.monitoring.clock_watch import watch_clock_unless_daemon

    flags = station_flags(context, config, simulate)
    refused = _go_on if context.info_name in _DESPITE_A_REFUSAL else None
    opened = config_edits.open_station(flags.config, simulate=flags.simulate, refused=refused)
    station = context.with_resource(opened)
    watch_clock_unless_daemon(station)
    return station


def _go_on(refusal: BadInput) -> None:
    going_on = "this command goes on under the last good config"
    print(f"warning: {refusal.with_commands()}\nwarning: {going_on}", file=sys.stderr)
