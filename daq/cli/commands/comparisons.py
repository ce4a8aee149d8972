"""Commands that set series side by side: `means`, `overlay`, `linearity` and `components`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    PlotOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import print_frame, save_plot, warn
from daq.cli.series_options import (
    DayOption,
    DaysOption,
    Quantity,
    QuantityOption,
    SeriesOption,
    SourceArgument,
    checked_day,
    chosen_days,
    file_series,
    station_tests,
)
from daq.errors import BadInput

if TYPE_CHECKING:
    import pandas as pd

    from analysis.units import System
    from daq.journal.catalogue import CreepTest
    from daq.station import Station

app = typer.Typer()

_IN_THE_UNIT = ("mean", "sd", "lowest", "highest", "change")


def _station_series(
    station: "Station", tests: Sequence["CreepTest"], companions: bool = False
) -> "tuple[pd.DataFrame, list[str]]":
    """The table, and the doubts about it, which are also printed."""
    from daq.results.doubts import doubts_of
    from daq.results.strains import build_results
    from daq.results.tables.series import series_table

    results = list(build_results(station, tests))
    for result in results if companions else ():
        if result.shrinkage and not result.shrinkage.from_drying:
            warn(f"{result.test.name}: shrinkage counts from its first reading, not from drying")
    kinds = ["shrinkage" if companions else "creep"]
    doubts = [
        f"{result.test.name}: {doubt}" for result in results for doubt in doubts_of(result, kinds)
    ]
    for doubt in doubts:
        warn(doubt)
    return series_table(results, companions=companions), doubts


def _print_quantity(table: "pd.DataFrame", column: str, form: Format) -> None:
    from analysis.units import unit_of

    for row in table[table["mean"].isna()].itertuples():
        warn(f"{row.series} has no {column} on day {row.days_loaded:g}")
    unit = unit_of(column).suffix
    names = {name: f"{name}_{unit}".rstrip("_") for name in _IN_THE_UNIT}
    print_frame(table.rename(columns={"days_loaded": "days", **names}), form)


@app.command()
def means(
    context: typer.Context,
    file: SourceArgument = None,
    series: SeriesOption = None,
    quantity: QuantityOption = Quantity.SPECIFIC_CREEP,
    days: DaysOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Mean and scatter of each mix's specimens. A station's shrinkage counts from drying."""
    import pandas as pd

    from analysis.methods.groups import mean_and_scatter

    if file:
        table = file_series(file, series, read_options(decimal, encoding, sheet))
    else:
        station = open_station(context, config, simulate)
        tests = station_tests(station, series)
        table, _ = _station_series(station, tests, quantity is Quantity.SHRINKAGE)
    parts = [
        mean_and_scatter(rows, quantity.column, chosen_days(days, rows["days_loaded"].max()))
        for _, rows in table.groupby("series", sort=False)
    ]
    _print_quantity(pd.concat(parts), quantity.column, form)


@app.command()
def overlay(
    context: typer.Context,
    file: SourceArgument = None,
    series: SeriesOption = None,
    quantity: QuantityOption = Quantity.SPECIFIC_CREEP,
    day: DayOption = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Mixes, ages or curings side by side, with the percent change from the first on one day."""
    from analysis.methods.groups import last_shared_day, percent_change

    column, across = quantity.column, "Days under load"
    system: System = "si"
    doubts: list[str] = []
    if file:
        table = file_series(file, series, read_options(decimal, encoding, sheet))
    else:
        station = open_station(context, config, simulate)
        companions, system = quantity is Quantity.SHRINKAGE, station.config.station.units
        table, doubts = _station_series(station, station_tests(station, series), companions)
        across = "Days of shrinkage" if companions else across
    day = last_shared_day(table, column) if day is None else checked_day(day)
    changes = percent_change(table, column, table["series"].iloc[0], day)
    if plot:
        from analysis.figures import panels, strains

        figure, (axis,) = panels.panel_grid(width_in=7.0, height_in=4.4)
        strains.draw_overlay(axis, table, column, system, day=day, across=across)
        save_plot(figure, plot, doubts)
    _print_quantity(changes, column, form)


@app.command()
def linearity(
    context: typer.Context,
    file: SourceArgument = None,
    series: SeriesOption = None,
    day: DayOption = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Whether creep is proportional to stress, for one concrete and age in several rigs."""
    import pandas as pd

    from analysis.methods import groups

    system: System = "si"
    doubts: list[str] = []
    if file:
        tables = [file_series(file, series, read_options(decimal, encoding, sheet))]
        if not series:
            warn("every series is taken as one concrete, age and climate; choose with --series")
    else:
        from daq.results.tables.series import stress_groups

        station = open_station(context, config, simulate)
        system, sets = station.config.station.units, stress_groups(station_tests(station, series))
        found = [_station_series(station, tests) for tests in sets]
        tables, doubts = [table for table, _ in found], [text for _, own in found for text in own]
        if not tables:
            raise BadInput("no mix was loaded at one age and exposure in two rigs or more")
    column = Quantity.SPECIFIC_CREEP.column
    checks = [
        groups.linearity(
            table, groups.last_shared_day(table, column) if day is None else checked_day(day)
        )
        for table in tables
    ]
    for checked in checks:
        if checked["stress_mpa"].max() < 1.05 * checked["stress_mpa"].min():
            warn(f"{', '.join(checked['series'])}: the stresses are alike, so this shows scatter")
    if plot:
        _plot_linearity(checks, system, plot, doubts)
    print_frame(pd.concat(checks), form)


def _plot_linearity(
    checks: Sequence["pd.DataFrame"], system: "System", plot: Path, doubts: Sequence[str]
) -> None:
    from analysis.figures import methods, panels

    figure, axes = panels.panel_grid(len(checks), width_in=7.0, height_in=4.0)
    for axis, checked in zip(axes, checks, strict=True):
        methods.draw_linearity(axis, checked, system)
    save_plot(figure, plot, doubts)


@app.command()
def components(
    context: typer.Context,
    file: SourceArgument = None,
    mix: Annotated[str | None, typer.Option(metavar="NAME", help="Only this mix.")] = None,
    sealed: Annotated[str, typer.Option(metavar="NAME", help="The file's sealed series.")] = "",
    drying: Annotated[str, typer.Option(metavar="NAME", help="The file's drying series.")] = "",
    from_drying: Annotated[
        bool, typer.Option("--from-drying", help="Shrinkage alone, from the start of drying.")
    ] = False,
    days: DaysOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Basic and drying creep, and autogenous and drying shrinkage, from sealed beside drying."""
    import pandas as pd

    from analysis.methods import groups

    if file:
        if mix or from_drying:
            raise BadInput("--mix and --from-drying are for a station, not a file")
        names = [sealed or "sealed", drying or "drying"]
        pairs = [(file_series(file, names, read_options(decimal, encoding, sheet)), names, True)]
    elif sealed or drying:
        raise BadInput("--sealed and --drying are for a file; at a station, choose with --mix")
    else:
        pairs = _station_pairs(open_station(context, config, simulate), mix, from_drying)
    parts = []
    for table, (one, other), loaded in pairs:
        last_day = table.groupby("series")["days_loaded"].max().min()
        found = groups.components(table, one, other, chosen_days(days, last_day))
        found.insert(3, "since", "loading" if loaded else "drying")
        parts.append(found.rename(columns={"days_loaded": "days"}))
    print_frame(pd.concat(parts), form)


def _station_pairs(
    station: "Station", mix: str | None, from_drying: bool
) -> "list[tuple[pd.DataFrame, list[str], bool]]":
    from daq.results.tables.series import sealed_pairs

    found = []
    for pair in sealed_pairs(station_tests(station, [mix] if mix else None)):
        loaded = all(test.loading for test in pair) and not from_drying
        table, _ = _station_series(station, pair, not loaded)
        found.append((table, [test.name for test in pair], loaded))
    if not found:
        raise BadInput("no mix has sealed specimens beside drying ones, loaded at the same age")
    return found
