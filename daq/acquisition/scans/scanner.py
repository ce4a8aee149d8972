"""One scan: read, store in one transaction, then check the load."""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from time import monotonic

from daq.acquisition.scans.instruments import Instruments, Outcome
from daq.monitoring.alarms.reviewing import Reviewer, note_clock_set_back
from daq.monitoring.clock_watch import watch_clock
from daq.station import Station
from daq.station.store.database import is_damage, is_lock
from daq.station.store.writing import Source, add_scan
from daq.times import US_PER_S, to_us

log = logging.getLogger(__name__)

# Two months at 15 minutes; about 300 MB for the largest lab.
MOST_WAITING = 6000
_LOCK_NOTED_AFTER_S = 2.0


@dataclass(frozen=True)
class Author:
    """Who asked for a manual reading, and why."""

    by: str
    note: str = ""
    rig: str = ""


@dataclass
class Scan:
    time_us: int
    outcomes: dict[str, Outcome]
    author: Author | None = None
    with_it: Callable[["Scan"], None] | None = None  # more to write in the same transaction
    stored: bool = False
    spooled: bool = False  # left by an earlier daemon, which may have stored it after all


@dataclass(frozen=True)
class Trouble:
    """Why the store cannot be written."""

    cause: str
    locked: bool  # by another writer
    since_us: int
    since_s: float  # by the steady clock
    damaged: bool = False

    def passing(self, limit_s: float) -> bool:
        return self.locked and monotonic() - self.since_s < limit_s


class Scanner:
    """Not for two threads at once. While the store cannot be written, scans wait in memory."""

    def __init__(self, station: Station, instruments: Instruments) -> None:
        self.station = station
        self.instruments = instruments
        self.waiting: deque[Scan] = deque(maxlen=MOST_WAITING)
        self.trouble: Trouble | None = None
        self._reviewer = Reviewer(station)

    @property
    def store_trouble(self) -> str | None:
        return self.trouble.cause if self.trouble else None

    def now(self) -> datetime:
        """The time for a scan, once the clock has been held against the store."""
        with suppress(sqlite3.Error):  # the station's time is right even if that is not recorded
            watch_clock(self.station)
        return self.station.clock()

    def measure(
        self,
        channels: Collection[str] | None = None,
        time: datetime | None = None,
        *,
        patient: bool = False,
    ) -> Scan:
        """Read without storing. All instruments share the time at which the scan began."""
        time_us = to_us(time or self.now()) // 1000 * 1000
        return Scan(time_us, self.instruments.read(channels, patient))

    def scan(self, channels: Collection[str] | None = None, time: datetime | None = None) -> Scan:
        """A scheduled scan of the `instrument:name` channels, or of all."""
        return self.keep(self.measure(channels, time))

    def keep(self, scan: Scan) -> Scan:
        if len(self.waiting) == MOST_WAITING:
            log.error("memory for waiting scans is used up; the oldest is lost")
        self.waiting.append(scan)
        if self.flush():
            self.review()
        return scan

    def review(self) -> None:
        """Check the load and the climate. If that fails, the next review catches up."""
        try:
            self._reviewer.review()
        except sqlite3.Error as error:
            log.warning("the load could not be checked: %s", error)
        except Exception:
            log.exception("the load could not be checked")

    def flush(self) -> bool:
        """Store the scans that wait. False if the store cannot be written."""
        if not self.waiting:
            return True
        store, trouble = self.station.store, self.trouble
        # A logger writes for itself, so it may be the only one to find the disk full.
        refusals = (outcome.store_error for outcome in self.waiting[-1].outcomes.values())
        refusal = next(filter(None, refusals), None)
        try:
            with store.transaction():
                for scan in self.waiting:
                    self._write(scan)
                if trouble and not refusal and not trouble.passing(_LOCK_NOTED_AFTER_S):
                    detail = f"{trouble.cause}; {len(self.waiting)} scans waited in memory"
                    store.alarms.set("store", "station", detail, trouble.since_us)
                    store.alarms.set("store", "station", None, to_us(self.station.clock()))
        except sqlite3.Error as error:
            self._note_trouble(error)
            return False
        if refusal and not is_lock(refusal):
            self._note_trouble(refusal)
        elif trouble:
            log.info("the store can be written again")
            self.trouble = None
        for scan in self.waiting:
            scan.stored = True
        self.waiting.clear()
        return True

    def _note_trouble(self, error: sqlite3.Error) -> None:
        since = self.waiting[0].time_us, monotonic()
        if self.trouble:
            since = self.trouble.since_us, self.trouble.since_s
        else:
            log.warning("the store cannot be written (%s); keeping scans in memory", error)
        cause = f"the store could not be written: {error}"
        self.trouble = Trouble(cause, is_lock(error), *since, damaged=is_damage(error))

    def _write(self, scan: Scan) -> None:
        store = self.station.store
        readings = {name: one.reading for name, one in scan.outcomes.items() if one.reading}
        time_us = scan.time_us
        if scan.spooled and store.readings.newest_us(readings, time_us) == time_us:
            return
        newest_us = store.readings.newest_us(readings)
        if newest_us is not None and newest_us > time_us + US_PER_S and not scan.spooled:
            note_clock_set_back(self.station, newest_us)
        # A time can then come round again; both scans are kept.
        while newest_us and store.readings.newest_us(readings, time_us) == time_us:
            time_us += 1000
        scan.time_us = time_us
        entry_id = None
        if author := scan.author:
            time = self.station.local(scan.time_us)
            entry_id = store.journal.add("reading", author.rig, time, author.by, author.note)
        for name, reading in readings.items():
            if reading.values:
                source: Source = "manual" if author else "scheduled"
                values, problems = reading.values, reading.problems
                add_scan(store.database, name, scan.time_us, values, problems, source, entry_id)
        self._note_silence(scan)
        if scan.with_it:
            scan.with_it(scan)

    def _note_silence(self, scan: Scan) -> None:
        """One alarm for an instrument that gives nothing, however many channels it has."""
        store = self.station.store
        before = store.state.get("silent", {})
        present = partial(store.names().present, "instrument")
        silent = {present(name): held for name, held in before.items()}
        for name, outcome in zip(map(present, scan.outcomes), scan.outcomes.values(), strict=True):
            if not outcome.conclusive:
                continue
            if outcome.failure:
                since_us, count = silent.get(name, (scan.time_us, 0))
                silent[name] = [since_us, count + 1]
                if count == 0:
                    log.warning("%s gives nothing: %s", name, outcome.failure)
                if count + 1 >= self.station.config.alarms.silent_scans:
                    detail = outcome.failure + self._unwatched(name)
                    store.alarms.set("silent_instrument", name, detail, since_us)
            elif silent.pop(name, None):
                log.info("%s answers again", name)
                store.alarms.set("silent_instrument", name, None, scan.time_us)
        if silent != before:
            store.state.set("silent", silent)

    def _unwatched(self, instrument: str) -> str:
        rigs = [
            name
            for name, rig in self.station.config.rigs.items()
            if rig.load_cell
            and any(one.startswith(f"{instrument}:") for one in rig.load_cell.all_channels)
        ]
        return f"; the load of {', '.join(rigs)} is not being watched" if rigs else ""
