"""`creeplab regress`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.errors import InputError
from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.options import Format, FormatOption, PlotOption
from daq.cli.output import print_rows, save_plot, warn
from daq.errors import BadInput

app = typer.Typer()

_COLUMNS = "y x group intercept slope slope_error r_squared mixes x_from x_to line"
_FEW_MIXES = 3


@app.command()
def regress(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a row for each mix.")],
    x: Annotated[str, typer.Option("--x", metavar="COLUMN", help="The mix variable.")],
    y: Annotated[
        list[str], typer.Option("--y", metavar="COLUMN", help="A constant or error; or 1/A, B/A.")
    ],
    mixes: Annotated[
        Path | None, typer.Option(metavar="MIXES.csv", help="More columns, joined by mix or curve.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="TEST", help="Keep rows: model=b3, or slag_pct>0.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A line for each of its values.")
    ] = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Fit a straight line to fitted constants, or a model's error, against a mix variable."""
    from analysis import comparison
    from daq.cli.inputs.regression import MixTables

    tables = MixTables(file, mixes, read_options(decimal, encoding, sheet))
    kept = tables.chosen(where or [])
    variable = tables.values(x)[kept]
    groups = tables.values(by, as_text=True)[kept].fillna("") if by else [""] * len(variable)
    lines, rows = {}, []
    for name in y:
        results = tables.values(name)
        for group, xs in variable.groupby(groups, sort=False):
            title = f"{name}, {group}" if group else name
            tables.check_one_row_each(xs.index)
            try:
                line = lines[title] = comparison.regress(xs, results[xs.index])
            except InputError as error:
                warn(f"{file}: {title}: {error}")
                continue
            count = len(line.x)
            if count < len(xs):
                warn(f"{title}: {len(xs) - count} row(s) without both values are left out")
            if count <= _FEW_MIXES:
                warn(f"{title}: {count} mixes say little, whatever R2 is")
            fitted = (line.intercept, line.slope, line.slope_error, line.r_squared)
            rows.append((name, x, group, *fitted, count, min(line.x), max(line.x), line.equation()))
    if not rows:
        raise BadInput(f"{file}: no line could be fitted against {x}")
    if plot:
        from analysis.comparison.plots import regression_figure

        save_plot(regression_figure(lines, x), plot)
    print_rows(_COLUMNS.split(), rows, form)
