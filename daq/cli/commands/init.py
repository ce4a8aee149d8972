"""`creeplab init`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.file_options import (
    ArrayOption,
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    MonthFirstOption,
    SheetOption,
    YearFirstOption,
    YearOption,
    read_options,
)
from daq.cli.options import ConfigOption, SimulateOption, station_flags
from daq.cli.output import say
from daq.errors import BadInput
from daq.files import write_file

app = typer.Typer()


@app.command()
def init(
    context: typer.Context,
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Draft it from a logger file.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    day_first: DayFirstOption = False,
    month_first: MonthFirstOption = False,
    year_first: YearFirstOption = False,
    year: YearOption = None,
    array: ArrayOption = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Write a commented config.toml to start from."""
    from daq.station.config.loading import config_path

    path = config_path(station_flags(context, config, simulate).config)
    if path.exists():
        raise BadInput(f"{path}: exists already, and is left as it is; name another with --config")
    if source:
        from daq.acquisition.imports import draft_config

        options = read_options(
            decimal, encoding, sheet, day_first, month_first, year_first, year, array
        )
        text = draft_config(source, options)
    else:
        text = (files("daq.station.config") / "example.toml").read_text("utf-8")
    write_file(path, text)
    say(f"Wrote {path}. Edit it to describe your lab, then run `creeplab check`.")
