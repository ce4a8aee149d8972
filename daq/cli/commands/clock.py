"""`creeplab clock`."""

import typer

from daq.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    InstrumentsOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import print_rows, say

app = typer.Typer()


@app.command()
def clock(
    context: typer.Context,
    instrument: InstrumentsOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """The scans in the order they were stored, in stretches that break where their stamps do."""
    from daq.journal.dating import describe_decision, list_stretches

    station = open_station(context, config, simulate)
    rows = [
        (
            f"{each.first.scan_id}-{each.last.scan_id}",
            station.local(each.first.time_us).replace(microsecond=0),
            station.local(each.last.time_us).replace(microsecond=0),
            each.entry and describe_decision(each.entry),
        )
        for each in list_stretches(station, instrument or ())
    ]
    if form is Format.TABLE:
        say(f"The computer's clock says {station.shown(station.timekeeper.computer())}.")
        if station.timekeeper.lead_us:
            say(f"That is behind the store, so the station uses {station.shown(station.clock())}.")
    print_rows(["scans", "first_stamp", "last_stamp", "decision"], rows, form)
