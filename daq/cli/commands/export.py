"""`creeplab export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options import ConfigOption, SimulateOption, open_station
from daq.cli.output import say, warn
from daq.errors import BadInput, unknown

if TYPE_CHECKING:
    from daq.station import Station

app = typer.Typer()


class TableName(StrEnum):
    STRAINS = "strains"
    SHRINKAGE = "shrinkage"
    RECOVERY = "recovery"
    LOADING = "loading"
    GAUGES = "gauges"
    FITS = "fits"
    FORECASTS = "forecasts"
    JOURNAL = "journal"
    ALARMS = "alarms"


class Units(StrEnum):
    SI = "si"
    US = "us"


@app.command()
def export(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=".csv, .parquet or .xlsx; .zip for an archive.")
    ],
    raw: Annotated[bool, typer.Option("--raw", help="Raw readings instead of results.")] = False,
    table: Annotated[
        TableName | None, typer.Option(help="Else strains, or in a workbook all results.")
    ] = None,
    archive: Annotated[
        bool, typer.Option("--archive", help="One test whole, which another station can import.")
    ] = False,
    mix: Annotated[str | None, typer.Option(metavar="NAME", help="One mix, or one test.")] = None,
    specimen: Annotated[str | None, typer.Option(metavar="NAME", help="One specimen.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="From this time on.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")] = None,
    units: Annotated[Units | None, typer.Option(help="Of results. Else the config's.")] = None,
    daily: Annotated[bool, typer.Option("--daily", help="Each day's last row only.")] = False,
    ages: Annotated[
        str | None, typer.Option(metavar="astm-c512", help="Only the standard's reading ages.")
    ] = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Write results or raw readings to a file, or one whole test to an archive."""
    from analysis.reading_ages import READING_AGES
    from daq.export.writing import ExportOptions, write_export
    from daq.results.tables.selection import Selection

    if archive or file.suffix.lower() == ".zip":
        if raw or table or specimen or since or until or units or daily or ages:
            raise BadInput("an archive holds one test whole, and takes no option but --mix")
        _archive(open_station(context, config, simulate), mix, file)
        return
    if raw and (table or units):
        raise BadInput("--raw gives readings in the instruments' units; drop --table and --units")
    if ages is not None and ages.lower() not in READING_AGES:
        raise unknown("reading ages", ages, READING_AGES)
    station = open_station(context, config, simulate)
    start = None if since is None else station.parse_time(since, "--since")
    end = None if until is None else station.parse_time(until, "--until")
    request = ExportOptions(
        Selection(mix, specimen, start, end, daily, ages and ages.lower()),
        "readings" if raw else table and table.value,
        "us" if (units or station.config.station.units) == "us" else "si",
    )
    rows = write_export(station, file, request)
    say(f"Wrote {rows:,} rows{' of simulated data' * station.simulated} to {file}")
    if not rows and request.table is None:
        warn("strains need readings after a `creeplab log load`; companions: --table shrinkage")


def _archive(station: "Station", mix: str | None, file: Path) -> None:
    from daq.export.archive.write import choose_test, write_archive

    test, others = choose_test(station, mix)
    checksum = write_archive(station, test, file)
    say(f"Wrote the{' simulated' * station.simulated} test {test.name} to {file}")
    say(f"Data checksum: {checksum}")
    for other in others:
        warn(f"the same mix has another test, which is not in it: --mix {other.name!r}")
