"""The alarms of a store that cannot take them: judged in memory, and shown all the same."""

import shutil
import sqlite3
from contextlib import suppress
from dataclasses import replace

from daq.monitoring.alarms.reviewing import Reviewer
from daq.station import Station
from daq.station.places import SPOOL_NAME
from daq.station.store.alarms import Alarm
from daq.times import to_us

_FULL_BELOW_BYTES = 1_000_000


def why_unwritable(station: Station) -> str | None:
    """Why a scan could not be stored now. Another writer's passing lock does not count."""
    if shutil.disk_usage(station.store.path.parent).free < _FULL_BELOW_BYTES:
        return "the disk is full"
    if refusal := station.store.database.refusal():
        return refusal
    return f"scans wait in {SPOOL_NAME}" if (station.folder / SPOOL_NAME).exists() else None


def judge_in_memory(station: Station, cause: str) -> list[Alarm]:
    """The open alarms as they would be stored. Those that are not have the id 0."""
    store, now_us = station.store, to_us(station.clock())
    alarms = store.alarms.open()
    with suppress(sqlite3.OperationalError), store.database.in_memory("alarms", "state"):
        last_id = store.alarms.last_id()
        Reviewer(station).review()
        store.damage.record(now_us)
        alarms = [
            replace(held, id=0) if held.id > last_id else held for held in store.alarms.open()
        ]
    detail = f"the store cannot be written: {cause}. The load is judged on the last stored scan"
    return [Alarm(0, "store", "station", now_us, None, detail), *alarms]
