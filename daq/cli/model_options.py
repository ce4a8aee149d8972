"""What the commands about prediction models share."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options import open_station
from daq.cli.output import say, warn
from daq.errors import BadInput

if TYPE_CHECKING:
    from analysis.concrete import Concrete

MAX_VALUES = 10_000


class Units(StrEnum):
    SI = "si"
    US = "us"


ModelOption = Annotated[
    list[str] | None,
    typer.Option("--model", metavar="M", help="A model, several with commas, or all."),
]
MixFileArgument = Annotated[
    Path | None, typer.Argument(metavar="[MIX.toml]", help="The concrete and its exposure.")
]
StationMixOption = Annotated[
    str | None, typer.Option("--mix", metavar="NAME", help="A station's mix, instead of a file.")
]
UnitsOption = Annotated[Units, typer.Option("--units", help="The units of the results.")]


def numbers(text: str, option: str) -> list[float]:
    """A list such as 28,365."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise BadInput(f"{option} takes numbers parted by commas, such as 28,365; not {text!r:.60}")
    if len(values) > MAX_VALUES:
        raise BadInput(f"{option} takes at most {MAX_VALUES} numbers")
    return values


def chosen_concrete(
    context: typer.Context, file: Path | None, mix: str | None, config: Path | None, simulate: bool
) -> "Concrete":
    """From the mix file, or from the station with each assumed input named."""
    from analysis.concrete import Concrete
    from daq.station.config.toml import load

    if file and not mix:
        return load(Concrete, file)
    if file or not mix:
        raise BadInput("give either a mix file, or a station's mix with --mix")
    from daq.results.fits.concrete import describe_mix

    description = describe_mix(open_station(context, config, simulate), mix)
    for line, assumed in description.statements():
        (warn if assumed else say)(line)
    return description.concrete
