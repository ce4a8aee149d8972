"""A test's results as tables: strains, gauge faults, shrinkage and recovery."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import print_rows, say, warn

if TYPE_CHECKING:
    import pandas as pd

    from daq.journal.catalogue import CreepTest
    from daq.results.strains import TestResult
    from daq.station import Station

app = typer.Typer()

SpecimenOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this specimen.")]
MixOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this mix.")]
DailyOption = Annotated[bool, typer.Option("--daily", help="Keep each day's last row.")]
UncorrectedOption = Annotated[
    bool,
    typer.Option(
        "--uncorrected",
        help="As a spreadsheet would: no screening, no allowance for lost gauges or lost load.",
    ),
]


@app.command()
def strains(
    context: typer.Context,
    specimen: SpecimenOption = None,
    mix: MixOption = None,
    daily: DailyOption = False,
    uncorrected: UncorrectedOption = False,
    loading: Annotated[
        bool, typer.Option("--loading", help="Only the loading step: modulus and eccentricity.")
    ] = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Total, elastic, shrinkage and creep strain, and compliance, of the loaded specimens."""
    from daq.results.tables.strains import (
        LOADING_COLUMNS,
        STRAINS_COLUMNS,
        loading_table,
        strains_table,
    )

    station = open_station(context, config, simulate)
    tests = [test for test in _tests(station, mix, specimen) if test.loading]
    if specimen and tests and not any(one.name == specimen for t in tests for one in t.loaded):
        say(f"{specimen} is a companion; `creeplab shrinkage` gives its strain.")
    _point_out_unlogged(station, everything=not tests)

    def table(result: "TestResult") -> "pd.DataFrame":
        return (
            loading_table(result, specimen) if loading else strains_table(result, daily, specimen)
        )

    columns = LOADING_COLUMNS if loading else STRAINS_COLUMNS
    _print(station, tests, columns, table, form, corrected=not uncorrected)


@app.command()
def gauges(
    context: typer.Context,
    specimen: SpecimenOption = None,
    mix: MixOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Every gauge: its faults, when, what was done about them, and why."""
    from daq.results.tables.strains import GAUGES_COLUMNS, gauges_table

    station = open_station(context, config, simulate)
    seen: set[tuple[Any, ...]] = set()

    def table(result: "TestResult") -> "pd.DataFrame":
        """Companions may serve several tests, and are listed once."""
        frame = gauges_table(result, specimen)
        casts = {specimen.name: specimen.cast for specimen in result.test.specimens}
        keys = [(name, casts[name]) for name in frame["specimen"]]
        frame = frame.loc[[key not in seen for key in keys]]
        seen.update(keys)
        return frame

    _print(station, _tests(station, mix, specimen), GAUGES_COLUMNS, table, form)


@app.command()
def shrinkage(
    context: typer.Context,
    specimen: SpecimenOption = None,
    mix: MixOption = None,
    daily: DailyOption = False,
    uncorrected: UncorrectedOption = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Each unloaded specimen's shrinkage, from the start of drying or its first reading."""
    from daq.results.tables.strains import SHRINKAGE_COLUMNS, shrinkage_table

    station = open_station(context, config, simulate)
    seen: set[tuple[Any, ...]] = set()

    def table(result: "TestResult") -> "pd.DataFrame":
        frame = shrinkage_table(result, daily, specimen)
        keys = {one.name: (one.name, one.cast) for one in result.test.companions}
        frame = frame[frame["specimen"].isin([name for name in keys if keys[name] not in seen])]
        seen.update(keys.values())
        return frame

    tests = [test for test in _tests(station, mix, specimen) if test.companions]
    _print(station, tests, SHRINKAGE_COLUMNS, table, form, corrected=not uncorrected)


@app.command()
def recovery(
    context: typer.Context,
    specimen: SpecimenOption = None,
    mix: MixOption = None,
    daily: DailyOption = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Elastic recovery, creep recovery and residual strain after unloading."""
    from daq.results.tables.strains import RECOVERY_COLUMNS, recovery_table

    station = open_station(context, config, simulate)
    tests = [test for test in _tests(station, mix, specimen) if test.loading]
    _print(station, tests, RECOVERY_COLUMNS, lambda one: recovery_table(one, daily, specimen), form)


def _tests(station: "Station", mix: str | None, specimen: str | None) -> list["CreepTest"]:
    from daq.journal.catalogue import read_catalogue

    return read_catalogue(station).select(mix, specimen)


def _point_out_unlogged(station: "Station", everything: bool) -> None:
    for alarm in station.store.alarms.open():
        if alarm.kind == "unlogged_load":
            warn(f"{alarm.subject} {alarm.detail}")
    if everything:
        say("No loading is logged; enter one with `creeplab log load RIG --at TIME --by NAME`.")


def _print(
    station: "Station",
    tests: Sequence["CreepTest"],
    columns: Sequence[str],
    table: Callable[["TestResult"], "pd.DataFrame"],
    form: Format,
    corrected: bool = True,
) -> None:
    from daq.results.strains import build_results
    from daq.results.tables.strains import plain_rows
    from daq.results.warnings import warnings_of

    def rows() -> Iterator[Sequence[Any]]:
        for result in build_results(station, tests, corrected=corrected):
            for warning in warnings_of(station, result):
                warn(f"{result.test.name}: {warning}")
            for finding in result.warnings:
                warn(f"{finding.subject}: {finding.kind}: {finding.reason}; {finding.action}")
            yield from plain_rows(table(result))

    print_rows(columns, rows(), form)
