"""Recording what is wrong with the clock, and telling people: the `clock` alarm.

The alarm's fields name the scans whose stamps are in doubt. It stays open until somebody has
decided about those, or has acknowledged it.
"""

import logging
import sqlite3
from contextlib import suppress
from datetime import timedelta
from typing import Any

from daq.journal.dating import set_aside
from daq.station import Station
from daq.station.clock import LEAD_KEY, TOLERANCE, stamped_here
from daq.station.locks import daemon_is_running
from daq.station.store.alarms import Alarm
from daq.station.store.dating import Rows
from daq.times import US_PER_DAY, describe_duration, to_us

log = logging.getLogger(__name__)

AUTHOR = "creeplab"

_KIND, _SUBJECT = "clock", "station"


def watch_clock(
    station: Station, jump: timedelta | None = None, lead_us: int | None = None
) -> None:
    """Call it before stamping a scan. It writes only when something has changed.

    `jump` is a step of the computer's clock that was just seen, and `lead_us` how far the
    station's time would be ahead of it, had that run on evenly.
    """
    keeper, store = station.timekeeper, station.store
    keeper.look(lead_us)
    if not (jump or keeper.strays or keeper.lead_us != store.state.get(LEAD_KEY, 0)):
        return
    with store.transaction():
        keeper.look(lead_us)  # another thread or process may have been quicker
        was_behind = bool(store.state.get(LEAD_KEY, 0))
        store.state.set(LEAD_KEY, keeper.lead_us)
        if strays := keeper.strays:
            _set_strays_aside(station, strays, lead_us)
        elif keeper.lead_us:
            _note_behind(station, was_behind, jump is not None and keeper.lead_us == lead_us)
        elif was_behind:
            _note_caught_up(station, lead_us)
        elif jump:
            _note_jump(station, jump)


def watch_clock_unless_daemon(station: Station) -> None:
    """For whoever opens a station. A store that is locked or full can still be looked at."""
    keeper = station.timekeeper
    with suppress(sqlite3.Error), station.store.database.waiting_at_most(2.0):
        keeper.look()
        amiss = keeper.strays or keeper.lead_us or station.store.state.get(LEAD_KEY)
        if amiss and not daemon_is_running(station):
            watch_clock(station)


def clear_settled_clock_alarm(station: Station) -> None:
    alarm, store, now_us = _open_alarm(station), station.store, to_us(station.clock())
    if alarm is None or store.state.get(LEAD_KEY):
        return
    settled = abs(now_us - alarm.raised_us) > US_PER_DAY
    if first_scan := alarm.fields.get("first_scan"):
        seen = any(each.data["alarm"] == alarm.id for each in store.journal.entries("acknowledge"))
        settled = seen or _decided(station, first_scan)
    if settled:
        store.alarms.set(_KIND, _SUBJECT, None, now_us)


def _set_strays_aside(station: Station, strays: Rows, lead_us: int | None) -> None:
    entry_id = set_aside(station, strays, AUTHOR, "stamped in the future")
    detail = (
        f"scans {strays.name} are stamped in the future, from {_when(station, strays.since_us)} "
        f"on, and are set aside. If the clock is right now, {_redating(strays.name, lead_us)}. "
        f"If it is not, set it and run `creeplab log withdraw {entry_id}`"
    )
    _raise(station, detail, {"first_scan": strays.first_scan})


def _note_behind(station: Station, was_behind: bool, ran_evenly: bool) -> None:
    keeper, held = station.timekeeper, _open_alarm(station)
    behind = describe_duration(timedelta(microseconds=keeper.lead_us))
    detail = (
        f"the computer's clock is {behind} behind the newest scan. The station counts on from "
        "that scan and watches the load, but its times may be wrong. Set the clock. If the clock "
        "is right, find the scans that are not with `creeplab clock`"
    )
    if was_behind and held:
        # After a break of unknown length, no one shift is right for all its scans.
        fields = {**held.fields, "even": held.fields.get("even", False) and ran_evenly}
        station.store.alarms.set(_KIND, _SUBJECT, detail, held.raised_us, fields)
    else:
        first_scan = station.store.readings.last_id() + 1
        _raise(station, detail, {"first_scan": first_scan, "even": True})


def _note_caught_up(station: Station, lead_us: int | None) -> None:
    held, dating = _open_alarm(station), station.store.dating
    fields = held.fields if held else {}
    first_scan = fields.get("first_scan", station.store.readings.last_id() + 1)
    stamps = dating.stamps(dating.layouts(stamped_here(station.config)), first_scan)
    lead_us = lead_us if fields.get("even") else None
    were_right = lead_us is not None and abs(timedelta(microseconds=lead_us)) <= TOLERANCE
    if not stamps or were_right or _decided(station, stamps[0].scan_id):
        station.store.alarms.set(_KIND, _SUBJECT, None, to_us(station.clock()))
        return
    scans = f"{stamps[0].scan_id}-{stamps[-1].scan_id}"
    detail = (
        f"the computer's clock is no longer behind. Scans {scans}, from "
        f"{_when(station, stamps[0].time_us)} on, were stamped by counting and may be too early: "
        f"{_redating(scans, lead_us)}, or acknowledge this to leave them"
    )
    _raise(station, detail, {"first_scan": stamps[0].scan_id})


def _note_jump(station: Station, jump: timedelta) -> None:
    how = "forward (or the machine slept)" if jump > timedelta() else "back"
    detail = (
        f"the clock jumped {describe_duration(jump)} {how}; check the station's time, and the "
        "scans' stamps with `creeplab clock`"
    )
    log.warning("%s", detail)
    held = _open_alarm(station)
    if not (held and held.fields):  # scans that await a decision matter more
        station.store.alarms.set(_KIND, _SUBJECT, detail, to_us(station.clock()))


def _redating(scans: str, lead_us: int | None) -> str:
    how = "--to TIME" if lead_us is None else f"--shift-s {-lead_us / 1e6:.0f}"
    return f"re-date them with `creeplab log redate {scans} {how} --by NAME`"


def _decided(station: Station, scan_id: int) -> bool:
    """Whether a person has set aside or re-dated scans from this one on."""
    entries = station.store.dating.entries()
    return any(each.by != AUTHOR and Rows.of(each).last_scan >= scan_id for each in entries)


def _raise(station: Station, detail: str, fields: dict[str, Any]) -> None:
    """As a new alarm, so that it is news also to whoever has acknowledged the last."""
    log.warning("%s", detail)
    now_us = to_us(station.clock())
    station.store.alarms.set(_KIND, _SUBJECT, None, now_us)
    station.store.alarms.set(_KIND, _SUBJECT, detail, now_us, fields)


def _open_alarm(station: Station) -> Alarm | None:
    return next((alarm for alarm in station.store.alarms.open() if alarm.kind == _KIND), None)


def _when(station: Station, time_us: int) -> str:
    return station.shown(station.local(time_us))
