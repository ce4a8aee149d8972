"""Scans that fail their checksum: kept from every reader, remembered, and made an alarm."""

import logging
import sqlite3
from contextlib import suppress

from daq.station.store.alarms import Alarms
from daq.station.store.database import Database
from daq.station.store.layouts import Layout, all_layouts, blank, is_sound
from daq.station.store.records import State
from daq.times import Clock, to_us, utc_now

log = logging.getLogger(__name__)

CAUSE = "the stored scan fails its checksum"
STATE_KEY = "damaged_scans"
ALARM = "damaged_scans"

_PATROL_SCANS = 500  # a few milliseconds
_WAIT_S = 2.0


class Damage:
    """A reader may be unable to write, so what it finds waits here for `record`."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._state = State(database)
        self._found: set[int] = set()
        self._patrolled_id = 0

    def served(
        self, layout: Layout, number: int, time_us: int, expected: int, packed: bytes
    ) -> bytes:
        """The scan's values if they are sound, else as many missing ones."""
        if is_sound(len(layout.columns), time_us, expected, packed):
            return packed
        if not self._found:
            log.warning("Scan %d fails its checksum, so its values count as missing", number)
        self._found.add(number)
        return blank(len(layout.columns))

    def known_ids(self) -> set[int]:
        return self._found | set(self._state.get(STATE_KEY, []))

    def patrol(self) -> None:
        """Check the next few scans, and in time all: old ones may go unread for months."""
        first = self._patrolled_id + 1
        self._check(f"id BETWEEN {first} AND {first + _PATROL_SCANS - 1}")
        more = self._database.value("SELECT 1 FROM scans WHERE id >= ?", (first + _PATROL_SCANS,))
        self._patrolled_id = first + _PATROL_SCANS - 1 if more else 0

    def record(self, now_us: int) -> None:
        """Bring the alarm up to date. After a restore that clears it."""
        listed = ", ".join(map(str, self.known_ids()))
        damaged = self._check(f"id IN ({listed})") if listed else []
        self._found.intersection_update(damaged)
        detail = None
        if damaged:
            detail = (
                f"{len(damaged)} stored scans fail their checksum, and their values count as "
                "missing. Check the disk; `creeplab restore` brings them back from a backup"
            )
        if damaged != self._state.get(STATE_KEY, []):
            self._state.set(STATE_KEY, damaged)
        Alarms(self._database, utc_now).set(ALARM, "station", detail, now_us)

    def record_if_found(self, clock: Clock) -> None:
        """If the store cannot take it, the next reader finds the damage again."""
        if self._found:
            with suppress(sqlite3.Error), self._database.waiting_at_most(_WAIT_S):
                self.record(to_us(clock()))

    def _check(self, which: str) -> list[int]:
        layouts = {layout.id: layout for layout in all_layouts(self._database)}
        sql = f"SELECT layout_id, id, time_us, checksum, packed FROM scans WHERE {which}"
        return sorted(
            row[0]
            for layout_id, *row in self._database.execute(sql)
            if layout_id in layouts and self.served(layouts[layout_id], *row) is not row[-1]
        )
