"""`creeplab status`."""

import json
from typing import TYPE_CHECKING, Any

import typer

from daq.cli.options import ConfigOption, Format, FormatOption, SimulateOption, open_station
from daq.cli.output import plain, print_rows, warn
from daq.times import describe_duration

if TYPE_CHECKING:
    from daq.monitoring.rigs import RigStatus
    from daq.monitoring.status import Status
    from daq.station import Station

app = typer.Typer()


@app.command()
def status(
    context: typer.Context,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = None,
    simulate: SimulateOption = False,
) -> None:
    """Each rig's load and loss, the chamber, the last scan, open alarms."""
    from daq.monitoring.alarms import refresh_alarms
    from daq.monitoring.rigs import RigStatus
    from daq.monitoring.status import as_plain, read_status
    from daq.station.backup.folder import lost_store

    station = open_station(context, config, simulate)
    refresh_alarms(station)
    found = read_status(station)
    if lost := lost_store(station):
        warn(lost)
    if form is Format.JSON:
        print(json.dumps(as_plain(station, found), default=plain, ensure_ascii=False, indent=2))
    elif form is Format.CSV:
        rows = ([*vars(rig).values()] for rig in found.rigs)
        joined = (
            [" ".join(cell) if isinstance(cell, tuple) else cell for cell in row] for row in rows
        )
        print_rows(list(RigStatus.__annotations__), joined, form)
    else:
        _print_for_people(station, found)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0


def _rig_row(rig: "RigStatus") -> list[Any]:
    crosses = "passed" if rig.over_limit else rig.crosses and rig.crosses.isoformat("T", "minutes")
    return [
        rig.rig,
        rig.state,
        " ".join(rig.mixes),
        _rounded(rig.days_loaded, 1),
        _rounded(rig.force_kn, 1),
        _rounded(rig.target_kn, 1),
        _rounded(rig.loss_pct, 2),
        crosses,
        rig.note or rig.instead,
    ]


def _print_for_people(station: "Station", found: "Status") -> None:
    print(found.station + (" (SIMULATED)" if found.simulated else ""))
    print(f"Daemon: {'running' if found.daemon_running else 'not running'}")
    if found.daemon_running and found.unrouted:
        print(found.unrouted)
    if found.last_scan:
        age = describe_duration(found.now - found.last_scan)
        print(f"Last scan: {station.shown(found.last_scan)}, {age} ago{' (STALE)' * found.stale}")
    else:
        print("Last scan: none yet")
    for rig in found.rigs:
        if rig.due:
            print(f"To do: {rig.advice}")
        for concern in rig.concerns:
            print(f"{rig.rig}: {concern}")
    if found.rigs:
        print()
        columns = ["rig", "state", "mix", "days", "force_kn", "target_kn", "loss_pct"]
        print_rows([*columns, "reaches limit", "note"], map(_rig_row, found.rigs), Format.TABLE)
    if found.chambers:
        print()
        rows = (
            (
                chamber.chamber,
                _rounded(chamber.temperature_c, 1),
                _rounded(chamber.rh_pct, 1),
                {True: "yes", False: "NO", None: ""}[chamber.in_band],
                chamber.time and station.shown(chamber.time),
            )
            for chamber in found.chambers
        )
        print_rows(["chamber", "temperature_c", "rh_pct", "in band", "time"], rows, Format.TABLE)
    print(f"\nOpen alarms: {len(found.alarms) or 'none'}")
    if found.alarms:
        alarms = (
            (one.id, one.kind, one.subject, station.shown(station.local(one.raised_us)), one.detail)
            for one in found.alarms
        )
        print_rows(["id", "kind", "subject", "raised", "detail"], alarms, Format.TABLE)
