"""`creeplab compare`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.model_options import ModelOption, Units
from daq.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    PlotOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import print_frame, save_plot, say, warn
from daq.errors import BadInput

app = typer.Typer()


class Show(StrEnum):
    RANKING = "ranking"
    CURVES = "curves"
    POINTS = "points"
    INPUTS = "inputs"


@app.command()
def compare(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A table of curves or strains; else the station."),
    ] = None,
    mix: Annotated[
        str | None,
        typer.Option(metavar="NAME|MIX.toml", help="The station's mix, or FILE's concrete."),
    ] = None,
    info: Annotated[
        Path | None, typer.Option(metavar="INFO.csv", help="What differs between FILE's curves.")
    ] = None,
    model: ModelOption = None,
    show: Annotated[Show, typer.Option(help="Which table to print.")] = Show.RANKING,
    from_days: Annotated[
        float | None,
        typer.Option(min=0, help="Leave out earlier readings. A station starts at 1 day."),
    ] = None,
    plot: PlotOption = None,
    plot_units: Annotated[Units, typer.Option(help="The units of the plot.")] = Units.SI,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Rank the prediction models against the station's mixes, or against a file.

    FILE is a table as for `fit` or for `analyse`. Every assumed input is named in a warning.
    A positive error means that the model is low.
    """
    from analysis import comparison
    from analysis.comparison.ranking import RULE

    doubts: list[str] = []
    if file:
        from analysis.concrete import Concrete
        from daq.cli.inputs.measured import read_measured
        from daq.station.config.toml import load

        if not (mix or info):
            raise BadInput(
                f"{file}: models need at least the concrete's strength; give it in a mix file "
                "(--mix MIX.toml), or for each curve in a table (--info INFO.csv)"
            )
        common = load(Concrete, Path(mix)) if mix else Concrete()
        measured = read_measured(file, common, info, read_options(decimal, encoding, sheet), warn)
        start = 0.0
    else:
        from daq.results.fits.curves import FIRST_DAYS, measured_curves

        if info:
            raise BadInput("--info describes the curves of a FILE; a station's are in its config")
        station = open_station(context, config, simulate)
        measured, start = measured_curves(station, mix, doubts.append), FIRST_DAYS
    result = comparison.compare(measured, model, start if from_days is None else from_days)
    for note in [*doubts, *result.notes]:
        warn(note)
    if plot:
        from analysis.comparison.plots import comparison_figure

        save_plot(comparison_figure(result, plot_units.value), plot, doubts)
    if show is Show.RANKING:
        say(RULE)
    tables = {
        Show.RANKING: result.ranking,
        Show.CURVES: result.by_curve,
        Show.INPUTS: result.inputs,
    }
    table = result.points if show is Show.POINTS else tables[show]()
    if form is Format.TABLE:
        table = table.round({name: 1 if name.endswith("_pct") else 3 for name in table})
    print_frame(table, form)
