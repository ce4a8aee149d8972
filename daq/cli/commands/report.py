"""`creeplab report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station
from daq.cli.output import warn
from daq.errors import BadInput, Failure

app = typer.Typer()


class Standard(StrEnum):
    ASTM_C512 = "astm-c512"
    EN_12390_17 = "en-12390-17"


class Units(StrEnum):
    SI = "si"
    US = "us"


class FigureFormat(StrEnum):
    SVG = "svg"
    PNG = "png"


@app.command()
def report(
    context: typer.Context,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Else reports/DATE.html with the data."
        ),
    ] = None,
    mix: Annotated[
        str | None, typer.Option(metavar="M", help="Write this mix's test report, as HTML and PDF.")
    ] = None,
    standard: Annotated[Standard | None, typer.Option(help="The test report's standard.")] = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own limits and uncertainties.")
    ] = None,
    write_profile: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write the standard's profile, to edit."),
    ] = None,
    units: Annotated[
        Units | None, typer.Option(help="Of the test report. Else the profile's or the station's.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save the test report's figures here.")
    ] = None,
    figure_format: Annotated[
        FigureFormat, typer.Option(help="Of those figures.")
    ] = FigureFormat.SVG,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Refit and write the nightly report now, or with --mix a test report. Print where it is."""
    if mix is not None or standard or profile or write_profile or units or figures:
        from daq.report.final import writing

        if write_profile and (mix is not None or profile or figures or output):
            raise BadInput("--write-profile takes only --standard and --units")
        if mix is None and not write_profile:
            raise BadInput("a test report needs --mix")
        station = open_station(context, config, simulate)
        request = writing.ReportOptions(standard, profile, units.value if units else None)
        if write_profile:
            print(writing.write_profile(station, request, write_profile))
        if mix is not None:
            for path in writing.write_report(station, mix, request, output, figures, figure_format):
                print(path)
        return

    from daq.report import write_nightly
    from daq.results.fits import refit

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"--output: {output}: the report's name must end in .html")
    station = open_station(context, config, simulate)
    try:
        refit(station)
    except Failure as error:
        warn(error)
    print(write_nightly(station, output))
