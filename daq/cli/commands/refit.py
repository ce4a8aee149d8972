"""`creeplab refit`."""

from enum import StrEnum
from typing import Annotated

import typer

from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import print_frame, say, warn

app = typer.Typer()


class Show(StrEnum):
    FORECASTS = "forecasts"
    FITS = "fits"
    BACK_TESTS = "back-tests"
    HISTORY = "history"


@app.command()
def refit(
    context: typer.Context,
    show: Annotated[Show, typer.Option(help="Which table to print.")] = Show.FORECASTS,
    mix: Annotated[str | None, typer.Option(metavar="NAME", help="Print only this mix.")] = None,
    backfill: Annotated[
        bool, typer.Option("--backfill", help="Also make the refits of past nights that have none.")
    ] = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Fit and forecast every test now, as the daemon does each night, and keep the results.

    Creep is specific creep and, like compliance, in microstrain/MPa. Shrinkage is in microstrain.
    """
    from daq.journal.catalogue import read_catalogue
    from daq.results import fits as refits
    from daq.results.fits.latest import latest_refits
    from daq.results.tables import fits as tables

    station = open_station(context, config, simulate)
    tests = read_catalogue(station).select(mix)
    kept = refits.refit(station, backfill=backfill)
    found = [latest for test in tests for latest in latest_refits(station, test).values()]
    if not found:
        say("Nothing to fit yet: no test has a day of readings.")
    else:
        say(f"Kept {kept} refits." if kept else "No curve has changed since the last refit.")
    for latest in found:
        if latest.verdict:
            (warn if latest.left_band else say)(f"{latest.test.name}: {latest.verdict}")
    makers = {
        Show.FORECASTS: lambda: tables.forecasts_table(found),
        Show.FITS: lambda: tables.fits_table(found, for_people=form is Format.TABLE),
        Show.BACK_TESTS: lambda: tables.back_tests_table(found),
        Show.HISTORY: lambda: tables.history_table(station, found),
    }
    print_frame(makers[show](), form)
