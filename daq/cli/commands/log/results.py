"""Journal entries about a test's result."""

from typing import Annotated

import typer

from daq.cli.entries import confirm
from daq.cli.options import ByOption, ConfigOption, SimulateOption, open_station
from daq.errors import BadInput

app = typer.Typer()


@app.command()
def accept(
    context: typer.Context,
    test: Annotated[str, typer.Argument(metavar="TEST", help="As the alarm names it.")],
    by: ByOption,
    note: Annotated[str, typer.Option("--note", "--reason", metavar="TEXT", help="Why.")],
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """An implausible result was checked, and is right. It lapses if the result changes markedly."""
    from daq.journal.catalogue import read_catalogue
    from daq.results import plausibility
    from daq.results.strains import build_result

    station = open_station(context, config, simulate)
    tests = read_catalogue(station).select(test)
    tests = [named for named in tests if named.name == test] or tests
    if len(tests) != 1:
        names = ", ".join(repr(named.name) for named in tests)
        raise BadInput(f"name one of the tests {names}" if tests else f"{test} has no test")
    entry_id = plausibility.accept(station, build_result(station, tests[0]), by, note)
    confirm(station, entry_id, f"the result of {tests[0].name} is accepted")
