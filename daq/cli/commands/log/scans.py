"""Journal entries about scans that a wrong clock stamped."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.entries import confirm
from daq.cli.options import (
    ByOption,
    ConfigOption,
    InstrumentsOption,
    NoteOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import say
from daq.errors import BadInput, Field
from daq.times import from_us

if TYPE_CHECKING:
    from daq.station import Station
    from daq.station.store.dating import Rows

app = typer.Typer()

_LONGEST_SHIFT_S = 1e10

ScansArgument = Annotated[
    str, typer.Argument(metavar="SCANS", help="From `creeplab clock`: 120-180, or 120- for all on.")
]


@app.command("set-aside")
def set_scans_aside(
    context: typer.Context,
    scans: ScansArgument,
    by: ByOption,
    instrument: InstrumentsOption = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Leave scans out of all results. Nothing is deleted."""
    from daq.journal.dating import find_rows, set_aside

    station = open_station(context, config, simulate)
    rows = find_rows(station, scans, instrument or ())
    _confirm(station, set_aside(station, rows, by, note), rows, "are set aside")


@app.command("redate")
def redate_scans(
    context: typer.Context,
    scans: ScansArgument,
    by: ByOption,
    to: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the first of them was really taken.")
    ] = None,
    shift_s: Annotated[
        float | None, typer.Option(help="Or the seconds to add to their stored stamps.")
    ] = None,
    instrument: InstrumentsOption = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Let scans count at another time. Their stored stamps stay as they are."""
    from daq.journal.dating import find_rows, redate, shift_to

    if (to is None) == (shift_s is None):
        raise BadInput("give either ", Field("to"), " or ", Field("shift_s"))
    if shift_s is not None and not abs(shift_s) < _LONGEST_SHIFT_S:
        raise BadInput(f"no clock is {shift_s:g} s out", field="shift_s")
    station = open_station(context, config, simulate)
    rows = find_rows(station, scans, instrument or ())
    shift = timedelta(seconds=shift_s or 0)
    if to is not None:
        shift = shift_to(rows, station.parse_time(to, "--to"))
    entry_id = redate(station, rows, shift, by, note)
    first = station.shown(from_us(rows.since_us) + shift)
    _confirm(station, entry_id, rows, f"now begin at {first}")


def _confirm(station: "Station", entry_id: int, rows: "Rows", what: str) -> None:
    from daq.journal.dating import written_meanwhile
    from daq.monitoring.clock_watch import clear_settled_clock_alarm, watch_clock_unless_daemon

    watch_clock_unless_daemon(station)
    clear_settled_clock_alarm(station)
    confirm(station, entry_id, f"scans {rows.name} {what}")
    if entries := written_meanwhile(station, rows):
        named = ", ".join(f"{entry.id} ({entry.kind})" for entry in entries)
        say(f"Entries written meanwhile keep their times; log any wrong one again: {named}.")
