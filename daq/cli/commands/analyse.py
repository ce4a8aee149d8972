"""`creeplab analyse`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.file_options import DecimalOption, EncodingOption, SheetOption, read_options
from daq.cli.options import Format, FormatOption
from daq.cli.output import print_frame, say, warn
from daq.errors import BadInput
from daq.files import write_file

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer()


class Sign(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"


@app.command()
def analyse(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write plots and fits, as HTML.")
    ] = None,
    us: Annotated[bool, typer.Option("--us", help="US units in the report.")] = False,
    recovery: Annotated[
        bool, typer.Option("--recovery", help="Print what came back after unloading instead.")
    ] = False,
    shortening: Annotated[
        Sign | None, typer.Option(help="Its sign in the file, if the strains leave it open.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Separate a table of measured strains into elastic strain, shrinkage and creep.

    Columns: series, days_loaded, total_microstrain, shrinkage_microstrain, and stress_mpa or
    stress_psi. The total on day 0 is the elastic strain.
    """
    from analysis.methods.recovery import recovery_table
    from daq.cli.inputs.strains import naming, separate_file

    options = read_options(decimal, encoding, sheet)
    separation = separate_file(file, options, shortening.value if shortening else None)
    for note in separation.notes:
        warn(f"{file}: {note}")
    with naming(file):
        table = (
            recovery_table(separation.table) if recovery else _like_strains(separation.table, form)
        )
    if report:
        from daq.report.analysed import analysis_html

        if report.resolve() == file.resolve():
            raise BadInput(f"--report: {report} is the table itself; give another name")
        write_file(report, analysis_html(separation, file.name, "us" if us else "si"))
        say(f"Report: {report}")
    print_frame(table, form)


def _like_strains(table: "pd.DataFrame", form: Format) -> "pd.DataFrame":
    """Scripts get every column of `strains`; people only those that hold something."""
    if form is Format.TABLE:
        return table if table["specimen"].str.len().any() else table.drop(columns="specimen")
    table = table.assign(gauges_used=None)
    table.insert(2, "time", None)
    return table
