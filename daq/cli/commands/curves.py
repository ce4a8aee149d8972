"""`creeplab fit` and `creeplab forecast`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.model_options import numbers
from daq.cli.options import Format, FormatOption, PlotOption
from daq.cli.output import print_rows, save_plot, warn
from daq.errors import BadInput

app = typer.Typer()


class FitMethod(StrEnum):
    LEAST_SQUARES = "least-squares"
    STRAIGHT_LINE = "straight-line"


class ForecastMethod(StrEnum):
    BAYESIAN = "bayesian"
    RATIO = "ratio"


FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]
InfoOption = Annotated[
    Path | None,
    typer.Option("--info", metavar="INFO.csv", help="What is known of each curve's concrete."),
]
CurveOption = Annotated[
    list[str] | None, typer.Option("--curve", metavar="NAME", help="Only this curve; may repeat.")
]
UntilOption = Annotated[
    float | None, typer.Option("--until", metavar="DAYS", help="Use the readings up to this day.")
]
_LAW_HELP = (
    "hyperbolic-power, hyperbolic-power-free, ross, astm-c512, power, log-power or exponential; "
    "several with commas. Else all."
)


@app.command()
def fit(
    file: FileArgument,
    law: Annotated[list[str] | None, typer.Option("--law", metavar="LAW", help=_LAW_HELP)] = None,
    model: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="M", help="Update a design-code model; needs --info."),
    ] = None,
    method: Annotated[
        FitMethod, typer.Option(help="On the strains, or the papers' line x^d/y against x^d.")
    ] = FitMethod.LEAST_SQUARES,
    exponent: Annotated[
        float | None,
        typer.Option(metavar="D", help="Of hyperbolic-power. Else 0.6, and 1 for shrinkage."),
    ] = None,
    from_days: Annotated[
        float, typer.Option("--from", metavar="DAYS", help="Leave out earlier readings.")
    ] = 0.0,
    until: UntilOption = None,
    kelvin: Annotated[
        bool, typer.Option("--kelvin", help="Print a Kelvin chain and its Prony series instead.")
    ] = False,
    span: Annotated[
        str | None, typer.Option(metavar="FROM,TO", help="The days that the chain must cover.")
    ] = None,
    curve: CurveOption = None,
    info: InfoOption = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Fit time laws to each curve in a table with the columns curve, kind, days, value.

    Kind is compliance, creep or shrinkage. A curve whose first value is 0 counts from that
    reading. With --kelvin and --model, FILE may instead be a MIX.toml.
    """
    from analysis.fitting.tables import fit_table
    from daq.cli import curve_tables as tables
    from daq.cli import kelvin_tables
    from daq.cli.inputs.curves import read_described

    wanted = tables.FitOptions(_names(law), _names(model), method.value, exponent, from_days)
    span_days = _span(span, kelvin)
    if kelvin and (plot or len(wanted.laws) + len(wanted.models) > 1):
        raise BadInput("--kelvin follows one --law or --model at most, and has no --plot")
    if file.suffix.lower() == ".toml":
        if not (kelvin and wanted.models):
            raise BadInput(f"{file}: a mix file has no readings to fit; give --kelvin and --model")
        rows = kelvin_tables.predicted_rows(file, wanted.models[0], span_days, warn)
        return _print_chains(rows, form)
    if wanted.models and not info:
        raise BadInput("--model needs each curve's concrete; give it with --info INFO.csv")
    described = read_described(file, info, curve, warn, read_options(decimal, encoding, sheet))
    described = [(one.until(_until(until)), concrete) for one, concrete in described]
    if kelvin:
        rows = kelvin_tables.measured_rows(file, described, wanted, span_days, warn)
        return _print_chains(rows, form)
    fitted = [(one, wanted.fits(one, concrete)) for one, concrete in described]
    if plot:
        from analysis.fitting.plots import fits_figure

        save_plot(fits_figure(fitted), plot)
    return print_rows(*fit_table(fitted, for_people=form is Format.TABLE), form)


@app.command()
def forecast(
    file: FileArgument,
    at: Annotated[
        str, typer.Option(metavar="DAYS,...", help="The days to forecast, counted as in FILE.")
    ] = "365,18250",
    until: UntilOption = None,
    info: InfoOption = None,
    method: Annotated[
        ForecastMethod, typer.Option(help="Ratio is Mazloom's method, which has no interval.")
    ] = ForecastMethod.BAYESIAN,
    curve: CurveOption = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Forecast each curve in a table with the columns curve, kind, days, value.

    Low and high bound the 90 % interval. Load and climate are taken to stay as they were.
    """
    import numpy as np

    from analysis import forecasting
    from analysis.fitting.curves import check_days
    from daq.cli import curve_tables as tables
    from daq.cli.inputs.curves import read_described

    days, until_days = np.array(numbers(at, "--at")), _until(until)
    check_days(days, "--at")
    described = read_described(file, info, curve, warn, read_options(decimal, encoding, sheet))

    def each_forecast(smooth: bool) -> list:
        found = []
        for one, its in described:
            wanted = np.geomspace(0.01, max(1.0, *days, *one.days[-1:]), 200) if smooth else days
            seen = one.until(until_days)
            found.append((one, forecasting.forecast(seen, wanted, concrete=its, method=method)))
        return found

    results = each_forecast(smooth=False)
    for doubt in tables.forecast_doubts(results):
        warn(f"{file}: {doubt}")
    if all(result.problem for _, result in results):
        raise BadInput(f"{file}: no curve can be forecast")
    if plot:
        from analysis.forecasting.plots import forecasts_figure

        save_plot(forecasts_figure(each_forecast(smooth=True), until_days), plot)
    rows = (tables.forecast_rows(one.until(until_days), result) for one, result in results)
    print_rows(tables.FORECAST_COLUMNS, (row for own in rows for row in own), form)


def _print_chains(rows: list[list], form: Format) -> None:
    from daq.cli.kelvin_tables import KELVIN_COLUMNS

    if form is Format.TABLE:  # the times span decades, so they cannot share their decimals
        rows = [
            [f"{cell:.6g}" if isinstance(cell, float) else cell for cell in row] for row in rows
        ]
    print_rows(KELVIN_COLUMNS, rows, form)


def _names(given: list[str] | None) -> list[str]:
    return list(
        dict.fromkeys(name.strip().lower() for one in given or [] for name in one.split(","))
    )


def _until(days: float | None) -> float:
    if days is not None and not days > 0:
        raise BadInput(f"--until must be a positive number of days, not {days:g}")
    return days or math.inf


def _span(text: str | None, kelvin: bool) -> list[float] | None:
    if text is None:
        return None
    days = numbers(text, "--span")
    if not kelvin or len(days) != 2:
        raise BadInput("--span goes with --kelvin, and takes two days, such as 0.1,36500")
    return days
