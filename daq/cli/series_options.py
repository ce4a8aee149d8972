"""Options of the commands that compare series, from a file of strains or from the station."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.output import warn
from daq.errors import BadInput, unknown

if TYPE_CHECKING:
    import pandas as pd

    from daq.journal.catalogue import CreepTest
    from daq.station import Station
    from drivers.files import ReadOptions


class Quantity(StrEnum):
    SPECIFIC_CREEP = "specific-creep"
    COMPLIANCE = "compliance"
    COEFFICIENT = "creep-coefficient"
    CREEP = "creep"
    TOTAL = "total"
    SHRINKAGE = "shrinkage"

    @property
    def column(self) -> str:
        per_stress = self in (Quantity.SPECIFIC_CREEP, Quantity.COMPLIANCE)
        unit = "" if self is Quantity.COEFFICIENT else "_microstrain" + "_per_mpa" * per_stress
        return self.value.replace("-", "_") + unit


SourceArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[FILE]", help="A table as `analyse` takes it; else the station."),
]
SeriesOption = Annotated[
    list[str] | None,
    typer.Option("--series", "--mix", metavar="NAME", help="Only this one; repeat it."),
]
QuantityOption = Annotated[Quantity, typer.Option("--quantity", help="What to compare.")]
DayOption = Annotated[
    float | None, typer.Option("--day", help="The day to compare on; else the last they all reach.")
]
DaysOption = Annotated[
    str | None, typer.Option("--days", metavar="7,28,90", help="Else the usual days it reaches.")
]

_USUAL_DAYS = (1, 3, 7, 14, 28, 56, 90, 180, 365, 730, 1825, 3650)


def checked_day(day: float, option: str = "--day") -> float:
    if not 0 <= day < math.inf:
        raise BadInput(f"{option}: {day:g} is not a number of days")
    return day


def chosen_days(text: str | None, last_day: float) -> list[float]:
    if text is None:
        return [float(day) for day in _USUAL_DAYS if day < round(last_day)] + [last_day]
    try:
        days = [float(part) for part in text.split(",")]
    except ValueError:
        raise BadInput(f"--days: write numbers with commas, like 7,28,90, not {text!r}") from None
    return [checked_day(day, "--days") for day in days]


def file_series(file: Path, names: list[str] | None, options: "ReadOptions") -> "pd.DataFrame":
    """The named series in the order asked for, or all of them."""
    import pandas as pd

    from daq.cli.inputs.strains import separate_file

    separation = separate_file(file, options)
    for note in separation.notes:
        warn(f"{file}: {note}")
    series = dict(iter(separation.table.groupby("series", sort=False)))
    for name in names or ():
        if name not in series:
            raise unknown("series", name, series)
    return pd.concat([series[name] for name in dict.fromkeys(names or series)], ignore_index=True)


def station_tests(station: "Station", names: list[str] | None) -> "list[CreepTest]":
    """The tests of the named mixes in the order asked for, or all of them."""
    from daq.journal.catalogue import read_catalogue

    catalogue = read_catalogue(station)
    chosen = (
        [test for name in names for test in catalogue.select(name)] if names else catalogue.tests
    )
    return list({test.key: test for test in chosen}.values())
