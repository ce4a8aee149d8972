"""A loaded rig is judged on a fresh, believable force, or an open alarm says that it is not."""

from collections.abc import Sequence

from daq.journal.work import WORDS, work_at, work_span_us
from daq.monitoring.alarms.handling import HandledAlarm, list_alarms
from daq.monitoring.alarms.health import awaits_first_scan
from daq.monitoring.rigs import RigStatus, read_rigs
from daq.station import Station
from daq.station.present_names import present_station
from daq.station.store.alarms import Alarm
from daq.times import describe_duration, to_us

_KINDS = ("unwatched", "dial_check", "unfinished_work")


def check_cover(station: Station) -> None:
    """It writes only if an alarm changes. A daemon that has just started may first scan."""
    patient = any(awaits_first_scan(station, name) for name in station.config.instruments)
    alarms, now_us = station.store.alarms, to_us(station.clock())
    with station.store.transaction(write=False):
        station = present_station(station)
        rigs, held = read_rigs(station, brief=True), alarms.open()
        wanted = {key: detail for rig in rigs for key, detail in _due(station, rig, held).items()}
    raised = {(alarm.kind, alarm.subject): alarm.detail for alarm in held if alarm.kind in _KINDS}
    for key in sorted(wanted.keys() | raised.keys()):
        waits = patient and key[0] != "unfinished_work" and key not in raised
        if wanted.get(key) != raised.get(key) and not waits:
            alarms.set(*key, wanted.get(key), now_us)


def _due(station: Station, rig: RigStatus, held: Sequence[Alarm]) -> dict[tuple[str, str], str]:
    details = {"dial_check": rig.dial}
    explained = any(_explains(station, rig, alarm) for alarm in held)
    if rig.unwatched and not explained:
        details["unwatched"] = f"its load is not being watched: {rig.unwatched}"
    elif rig.cell_absent and not explained:  # the review sees only readings that arrive
        details["unwatched"] = "its cell's readings no longer arrive, so its load is only estimated"
    operation, span_us = work_at(station, rig.rig), work_span_us(station, rig.rig)
    if operation and span_us and span_us[1] < to_us(station.clock()):
        details["unfinished_work"] = (
            f"the {WORDS[operation.action]} that {operation.by} began is not finished after "
            f"{describe_duration(station.config.alarms.work_time)}; finish or cancel it"
        )
    return {(kind, rig.rig): detail for kind, detail in details.items() if detail}


def _explains(station: Station, rig: RigStatus, alarm: Alarm) -> bool:
    """One cause is one alarm, and these name the rigs that they leave unwatched."""
    cell = station.config.rigs[rig.rig].load_cell
    instruments = {channel.partition(":")[0] for channel in (cell.all_channels if cell else ())}
    if alarm.kind == "load_cell" and alarm.subject == rig.rig:
        return not rig.estimated  # else the gauges stood in, and that they have stopped is news
    return alarm.kind in ("load_cell", "silent_instrument") and alarm.subject in instruments


def uncovered(station: Station) -> list[str]:
    """The loaded rigs that are not watched, unless somebody has acknowledged that."""
    with station.store.transaction(write=False):
        station = present_station(station)
        rigs, alarms = read_rigs(station, brief=True), list_alarms(station)

    def known(rig: RigStatus, listed: HandledAlarm) -> bool:
        own = (listed.alarm.kind, listed.alarm.subject) == ("unwatched", rig.rig)
        return not listed.unattended and (own or _explains(station, rig, listed.alarm))

    return [rig.rig for rig in rigs if rig.unwatched and not any(known(rig, a) for a in alarms)]
