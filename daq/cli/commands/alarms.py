"""`creeplab alarms`, `ack` and `shelve`."""

from operator import itemgetter
from typing import Annotated

import typer

from daq.cli.options import (
    ByOption,
    ConfigOption,
    Format,
    FormatOption,
    NoteOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import print_rows, say
from daq.errors import BadInput

app = typer.Typer()

AlarmId = Annotated[int, typer.Argument(metavar="ID", help="From `creeplab alarms`.")]


@app.command()
def alarms(
    context: typer.Context,
    show_all: Annotated[bool, typer.Option("--all", help="Cleared ones too.")] = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Open alarms. Times are those of the readings."""
    from daq.monitoring.alarms import refresh_alarms
    from daq.monitoring.alarms.handling import alarm_rows

    station = open_station(context, config, simulate)
    refresh_alarms(station)
    columns = ["kind", "subject", "raised", "cleared", "detail", "id", "handling"]
    rows = (vars(row) | {"handling": row.handling or None} for row in alarm_rows(station, show_all))
    print_rows(columns, map(itemgetter(*columns), rows), form)


@app.command()
def ack(
    context: typer.Context,
    alarm_id: AlarmId,
    by: ByOption,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Acknowledge an alarm: its reminders stop, and it stays open until it clears."""
    from daq.monitoring.alarms import acknowledge

    entry_id = acknowledge(open_station(context, config, simulate), alarm_id, by, note)
    say(f"Entry {entry_id}: alarm {alarm_id} is acknowledged.")


@app.command()
def shelve(
    context: typer.Context,
    alarm_id: AlarmId,
    by: ByOption,
    duration: Annotated[
        str, typer.Option("--for", metavar="DURATION", help='How long: "8 h", "3 d".')
    ] = "1 d",
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Send no message about an alarm for a time."""
    from daq.monitoring import alarms
    from daq.times import parse_duration

    try:
        span = parse_duration(duration)
    except ValueError as error:
        raise BadInput(f"--for: {error}") from None
    station = open_station(context, config, simulate)
    entry_id = alarms.shelve(station, alarm_id, by, span, note)
    until = station.shown(station.clock() + span)
    say(f"Entry {entry_id}: alarm {alarm_id} is shelved until {until}.")
