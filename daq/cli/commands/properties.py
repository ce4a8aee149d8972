"""What was measured by hand: `properties` and `hand`."""

from typing import Annotated

import typer

from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import print_rows
from daq.errors import unknown

app = typer.Typer()

MixOption = Annotated[str | None, typer.Option("--mix", metavar="NAME", help="Only this mix.")]


@app.command()
def properties(
    context: typer.Context,
    mix: MixOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Each mix's strengths, moduli and fresh properties, by age."""
    from daq.journal.catalogue import read_catalogue
    from daq.journal.concrete import PROPERTY_COLUMNS, property_table

    station = open_station(context, config, simulate)
    labs = {name: one.lab for one in read_catalogue(station).versions for name in one.lab.mixes}
    if mix is not None and mix not in labs:
        raise unknown("mix", mix, labs)
    tables = (property_table(station, name, labs[name]) for name in labs if mix in (None, name))
    rows = (row for table in tables for row in table.itertuples(False, None))
    print_rows(PROPERTY_COLUMNS, rows, form)


@app.command()
def hand(
    context: typer.Context,
    mix: MixOption = None,
    specimen: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Hand-gauge strains, beside the wires where a specimen has both."""
    from daq.journal.catalogue import read_catalogue
    from daq.results.strains import build_results
    from daq.results.tables.hand import COLUMNS, hand_table

    station = open_station(context, config, simulate)
    tests = read_catalogue(station).select(mix, specimen)
    gauged = [test for test in tests if any(one.setup.hand_gauge for one in test.specimens)]
    # Companions may serve several tests, and are listed once.
    rows = {
        row[:2]: row
        for result in build_results(station, gauged)
        for row in hand_table(station, result).itertuples(False, None)
        if specimen in (None, row[0])
    }
    print_rows(COLUMNS, rows.values(), form)
