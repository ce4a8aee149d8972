"""Fetching from a logger's memory every record that the store lacks."""

import logging
import threading
from datetime import timedelta
from itertools import chain, groupby, islice

import numpy as np

from daq.station import Station
from daq.station.store.writing import Batch, Source
from daq.times import describe_duration, to_us
from drivers.base import Logger, Page, Record
from drivers.errors import InstrumentError

log = logging.getLogger(__name__)

_CLOCK_TOLERANCE = timedelta(minutes=2)
_HOUR = timedelta(hours=1)
_MOST_NOTICES = 3


def catch_up(station: Station, name: str, logger: Logger, stopping: threading.Event) -> None:
    """Each page lands with its cursor, so this is safe to interrupt and to repeat."""
    store = station.store
    key = f"cursor/{store.names().first('instrument', name)}"
    # A cursor counts the records of one table, read through one set of columns.
    origin = repr([getattr(logger.settings, part, None) for part in ("table", "columns")])
    saved = store.state.get(key, {})
    logger.computer_behind = bool(station.timekeeper.lead_us)
    pages = logger.pages_after(saved["at"] if saved.get("origin") == origin else None)
    first = list(islice(pages, 1))  # a logger that is silent is not asked the time as well
    ahead_s = _clock_error_s(station, name, logger)
    notices: dict[str, None] = {}
    for page in chain(first, pages):
        if stopping.is_set():
            return
        notices.update(dict.fromkeys(page.notices))
        with store.transaction():
            _store_page(station, name, page)
            store.state.set(key, {"origin": origin, "at": page.cursor})
            if notices:
                _set_alarms(station, name, ahead_s, list(notices))
    if not (notices or stopping.is_set()):
        _set_alarms(station, name, ahead_s, [])


def _set_alarms(station: Station, name: str, ahead_s: int | None, notices: list[str]) -> None:
    """A wrong clock and the records that it spoils are one alarm. Each is logged once."""
    alarms, now_us = station.store.alarms, to_us(station.clock())
    clock_trouble = _clock_trouble(timedelta(seconds=ahead_s)) if ahead_s else None
    detail = "; ".join(filter(None, [clock_trouble, *notices[:_MOST_NOTICES]])) or None
    fields = {"ahead_s": ahead_s} if ahead_s else {}
    raised = {alarm.kind for alarm in alarms.open() if alarm.subject == name}
    for kind, applies in (("logger_clock", clock_trouble), ("logger_notice", not clock_trouble)):
        if applies and detail and kind not in raised:
            log.warning("%s: %s", name, detail)
        if kind in raised or (applies and detail):
            alarms.set(kind, name, detail if applies else None, now_us, fields)


def _store_page(station: Station, name: str, page: Page) -> None:
    recent = station.clock() - 2 * station.config.station.scan_interval

    def kind(record: Record) -> tuple[tuple[str, ...], Source]:
        return tuple(record.values), "scheduled" if record.time >= recent else "recovered"

    batch = Batch(station.store.database, station.store.readings)
    for (keys, source), alike in groupby(page.records, kind):
        records = list(alike)
        times_us = np.array([to_us(record.time) for record in records], np.int64)
        values = np.array([list(record.values.values()) for record in records], float)
        batch.add(name, keys, times_us, values, source)
    if batch.tally.conflicting:
        first = batch.tally.first_conflicts[0]
        detail = (
            f"{batch.tally.conflicting} records contradict stored ones with the same time and "
            f"were kept out, the first at {station.shown(station.local(first.time_us))}; "
            "was the logger's clock set back?"
        )
        log.warning("%s: %s", name, detail)
        station.store.alarms.set("logger_conflict", name, detail, to_us(station.clock()))
    elif batch.tally.added:
        station.store.alarms.set("logger_conflict", name, None, to_us(station.clock()))


def _clock_error_s(station: Station, name: str, logger: Logger) -> int | None:
    """How far a wrong clock is ahead. If the logger will not tell, the last answer stands."""
    try:
        theirs = logger.clock_time()
    except InstrumentError:
        theirs = None
    if theirs is None:
        held = (alarm for alarm in station.store.alarms.open() if alarm.kind == "logger_clock")
        return next((alarm.fields.get("ahead_s") for alarm in held if alarm.subject == name), None)
    ahead = theirs - station.clock()
    return round(ahead.total_seconds()) if abs(ahead) > _CLOCK_TOLERANCE else None


def _clock_trouble(ahead: timedelta) -> str:
    detail = f"its clock is {describe_duration(ahead)} {'fast' if ahead > timedelta() else 'slow'}"
    if abs(abs(ahead) - _HOUR) < 5 * _CLOCK_TOLERANCE:
        detail += " (if it ignores daylight saving, give it a fixed timezone like Etc/GMT+5)"
    elif abs(ahead) < 26 * _HOUR and abs(ahead - round(ahead / _HOUR) * _HOUR) < _CLOCK_TOLERANCE:
        detail += " (is its timezone in the config the one that its clock keeps?)"
    return detail
