"""Journal entries about gauges and load cells."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.entries import confirm
from daq.cli.options import (
    AtOption,
    ByOption,
    ConfigOption,
    NoteOption,
    SimulateOption,
    open_station,
)

if TYPE_CHECKING:
    from daq.station import Station

app = typer.Typer()

SubjectArgument = Annotated[
    str, typer.Argument(metavar="GAUGE", help="A channel such as logger:vw4, or a specimen.")
]
ChannelArgument = Annotated[str, typer.Argument(metavar="CHANNEL")]
FromOption = Annotated[
    str | None,
    typer.Option("--at", "--from", metavar="TIME", help="From when. Else its whole record."),
]
UntilOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Until when. Else to the end of the test.")
]
ReasonOption = Annotated[str, typer.Option("--note", "--reason", metavar="TEXT", help="Why.")]
GaugeFactorOption = Annotated[float | None, typer.Option(help="Microstrain per digit.")]
BatchFactorOption = Annotated[float | None, typer.Option(help="The gauge's batch factor.")]


@app.command()
def exclude(
    context: typer.Context,
    gauge: SubjectArgument,
    by: ByOption,
    at: FromOption = None,
    until: UntilOption = None,
    note: ReasonOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Leave a gauge out of the results. Its raw readings stay."""
    from daq.journal.gauges import log_exclude

    station = open_station(context, config, simulate)
    span = _span(station, at, until)
    entry_id = log_exclude(station, gauge, *span, by, note)
    confirm(station, entry_id, f"{gauge} is left out {_described(station, *span)}")


@app.command()
def include(
    context: typer.Context,
    gauge: SubjectArgument,
    by: ByOption,
    at: FromOption = None,
    until: UntilOption = None,
    note: ReasonOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Use a gauge's readings as they are, overruling the screening or an exclusion."""
    from daq.journal.gauges import log_include

    station = open_station(context, config, simulate)
    span = _span(station, at, until)
    entry_id = log_include(station, gauge, *span, by, note)
    confirm(station, entry_id, f"{gauge} is used as read {_described(station, *span)}")


@app.command()
def repair(
    context: typer.Context,
    gauge: SubjectArgument,
    by: ByOption,
    at: FromOption = None,
    until: UntilOption = None,
    note: ReasonOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Accept a gauge's doubtful findings: repair them, and lift their doubt.

    `creeplab gauges` lists them. To reject a finding, use `creeplab log include`.
    """
    from daq.journal.gauges import log_repair

    station = open_station(context, config, simulate)
    span = _span(station, at, until)
    entry_id = log_repair(station, gauge, *span, by, note)
    said = f"the doubtful findings of {gauge} are accepted {_described(station, *span)}"
    confirm(station, entry_id, said)


@app.command()
def recalibrate(
    context: typer.Context,
    channel: ChannelArgument,
    by: ByOption,
    at: AtOption = "now",
    gauge_factor: GaugeFactorOption = None,
    batch_factor: BatchFactorOption = None,
    kn_per_mv_v: Annotated[float | None, typer.Option(help="For a bridge load cell.")] = None,
    zero_mv_v: Annotated[float | None, typer.Option(help="For a bridge load cell.")] = None,
    kn_per_digit: Annotated[float | None, typer.Option(help="For a vibrating-wire cell.")] = None,
    zero_digits: Annotated[float | None, typer.Option(help="For a vibrating-wire cell.")] = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """New constants for a gauge or a load cell, from this time on.

    To correct a constant that was wrong all along, edit the config instead.
    """
    from daq.journal.gauges import log_recalibrate

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    factors = {
        "gauge_factor": gauge_factor,
        "batch_factor": batch_factor,
        "kn_per_mv_v": kn_per_mv_v,
        "zero_mv_v": zero_mv_v,
        "kn_per_digit": kn_per_digit,
        "zero_digits": zero_digits,
    }
    entry_id = log_recalibrate(station, channel, time, by, factors, note)
    confirm(station, entry_id, f"{channel} is recalibrated from {station.shown(time)}")


@app.command()
def replace(
    context: typer.Context,
    channel: ChannelArgument,
    by: ByOption,
    at: AtOption = "now",
    gauge_factor: GaugeFactorOption = None,
    batch_factor: BatchFactorOption = None,
    note: NoteOption = "",
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """A new gauge took an old one's place. It is tied in without a step."""
    from daq.journal.gauges import log_replace

    station = open_station(context, config, simulate)
    time = station.parse_time(at, "--at")
    factors = {"gauge_factor": gauge_factor, "batch_factor": batch_factor}
    entry_id = log_replace(station, channel, time, by, factors, note)
    confirm(station, entry_id, f"{channel} has a new gauge from {station.shown(time)}")


def _span(
    station: "Station", at: str | None, until: str | None
) -> tuple[datetime | None, datetime | None]:
    return (
        None if at is None else station.parse_time(at, "--at"),
        None if until is None else station.parse_time(until, "--until"),
    )


def _described(station: "Station", since: datetime | None, until: datetime | None) -> str:
    start = station.shown(since) if since else "its first reading"
    return f"from {start} to {station.shown(until) if until else 'the end of its test'}"
