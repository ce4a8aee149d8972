"""`creeplab sync`."""

from typing import Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station
from daq.cli.output import say, warn

app = typer.Typer()


@app.command()
def sync(
    context: typer.Context,
    moved_from: Annotated[
        int | None,
        typer.Option(metavar="ID", help="Go on as this station: the store has moved, not forked."),
    ] = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Forward readings, journal, alarms and results to the PostgreSQL in $CREEPLAB_SYNC_URL."""
    from daq.export.postgres import sync_station

    station = open_station(context, config, simulate)
    synced = sync_station(station, exact=True, moved_from=moved_from)
    sent = ", ".join(f"{table} {rows:,}" for table, rows in synced.rows.items()) or "none"
    say(f"Station {synced.station_id} is up to date on the server. Rows sent: {sent}")
    for number, location in synced.namesakes.items():
        if number < synced.station_id:
            warn(
                f"this store is a copy of station {number} ({location}), and is kept apart from "
                f"it. If that station has moved here, run `creeplab sync --moved-from {number}`"
            )
