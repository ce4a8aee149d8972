"""Journal entries for hand-held gauges."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.entries import warn_if_unlikely
from daq.cli.file_options import (
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    MonthFirstOption,
    SheetOption,
    read_options,
)
from daq.cli.options import (
    AtOption,
    ByOption,
    ConfigOption,
    NoteOption,
    SimulateOption,
    open_station,
)
from daq.cli.output import say
from daq.errors import BadInput

app = typer.Typer()


# A reading may be negative, and must not be taken for an option.
@app.command(context_settings={"ignore_unknown_options": True})
def hand(
    context: typer.Context,
    specimen: Annotated[str, typer.Argument(metavar="SPECIMEN")],
    readings: Annotated[
        list[str],
        typer.Argument(metavar="READING...", help="Divisions on lines 1, 2, ...; - if missed."),
    ],
    by: ByOption,
    bar: Annotated[float | None, typer.Option(help="The reading on the reference bar.")] = None,
    temperature_c: float | None = None,
    temperature_f: float | None = None,
    at: AtOption = "now",
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A specimen was read with a Whittemore or DEMEC gauge, or a length comparator."""
    from analysis.units import given_in_si
    from daq.journal.hand_readings import HandReading, log_hand, parse_lines

    for option in (text for text in readings if text.startswith("--")):
        raise BadInput(f"no option {option}; see `creeplab log hand --help`")
    lines = parse_lines(readings)
    temperature_c = given_in_si("temperature_c", temperature_c, temperature_f)
    station = open_station(context, config, simulate)
    reading = HandReading(specimen, station.parse_time(at, "--at"), lines, bar, temperature_c, note)
    entry_id = log_hand(station, reading, by)
    say(f"Entry {entry_id}: {len(lines)} gauge line(s) of {specimen}.")
    warn_if_unlikely(station, [entry_id])


@app.command("hand-file")
def hand_file(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    by: ByOption,
    day_first: DayFirstOption = False,
    month_first: MonthFirstOption = False,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A table of hand-gauge readings. Importing it twice changes nothing.

    Columns: specimen, time, bar, and either line and reading, or line_1, line_2 and so on.
    """
    from daq.journal.hand_file import import_hand_file

    options = read_options(decimal, encoding, sheet, day_first=day_first, month_first=month_first)
    station = open_station(context, config, simulate)
    first_id = station.store.journal.last_id() + 1
    added, held = import_hand_file(station, file, by, options)
    say(f"{file}: {added} reading(s) added, {held} already in the journal.")
    warn_if_unlikely(station, range(first_id, station.store.journal.last_id() + 1))
