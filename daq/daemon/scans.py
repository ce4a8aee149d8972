"""The daemon's use of the instruments: scheduled scans, fast scans and readings on request."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta

from daq.acquisition import schedule
from daq.acquisition.scans import requests
from daq.acquisition.scans.instruments import Interrupted
from daq.acquisition.scans.opening import open_instruments
from daq.acquisition.scans.scanner import MOST_WAITING, Scan, Scanner
from daq.acquisition.scans.spool import Spool
from daq.monitoring.alarms.reviewing import grounds
from daq.station import Station
from daq.station.config.model import ConfigFile
from daq.station.locks import STARTED_KEY
from daq.station.processes import give_back_free_memory, share_one_heap
from daq.station.store.alarms import Alarm
from daq.times import to_us

log = logging.getLogger(__name__)

_LOCK_SHARE = 0.1  # of the interval; beyond it a scan had better wait in memory
_LOCK_TOLD_AFTER_S = 60.0  # an import holds the lock for less
_STALL_MARGIN_S = 600.0
_LAST_TRIES_S = 20.0


class Acquisition:
    """Its methods may be called from any thread; they take turns."""

    def __init__(self, station: Station, speed: float = 1.0) -> None:
        share_one_heap()
        self._station, self._speed = station, speed
        self._turn = threading.Lock()
        self._open = ExitStack()
        self._closed = False
        self._signed_in = False
        self._sign_in()
        self.scanner = Scanner(station, self._open.enter_context(open_instruments(station)))
        self._spool = Spool(station.folder)
        self.scanner.waiting.extend(self._spool.load())
        self._last_scan_s = time.monotonic()
        self._events: dict[str, datetime] = {}  # each rig's last loading or unloading
        self._events_read_at = -1
        self._seen: object = None
        self._last_fast: dict[str, datetime] = {}
        self._fast_takes = timedelta()

    @property
    def alive(self) -> bool:
        """Do scans still come round? What they find, and whether it is stored, does not count."""
        interval_s = self._station.config.station.scan_interval.total_seconds()
        longest_s = 2 * interval_s + 6 * self.scanner.instruments.scan_time_s() + _STALL_MARGIN_S
        return time.monotonic() - self._last_scan_s < longest_s

    def unstored_alarm(self) -> Alarm | None:
        """The store's own trouble, once it is more than a passing lock."""
        trouble = self.scanner.trouble
        interval_s = self._station.config.station.scan_interval.total_seconds()
        patience_s = min(5 * interval_s, _LOCK_TOLD_AFTER_S) / self._speed
        if trouble is None or trouble.passing(patience_s):
            return None
        remedy = "put it right without stopping the daemon"
        if trouble.damaged:
            remedy = "stop the daemon, run `creeplab restore` and start it again"
        detail = f"{trouble.cause}. Scans wait and the load is not being watched; {remedy}"
        return Alarm(0, "store", "station", trouble.since_us, None, detail)

    def scan(self) -> bool:
        """True if it was stored and some instrument answered."""
        with self._my_turn(), suppress(Interrupted):
            if self._closed:
                return False
            station, scanner = self._station, self.scanner
            if not scanner.instruments.drivers:  # imports alone: a review is all there is to do
                scanner.review()
                self._last_scan_s = time.monotonic()
                return True
            interval = station.config.station.scan_interval
            scan = scanner.scan(time=schedule.scan_stamp(scanner.now(), interval))
            self._spool_if_unstored(scan)
            give_back_free_memory()
            self._last_scan_s = time.monotonic()
            if station.simulated and not scanner.trouble:
                from daq.simulation import attend

                attend(station)
            answered = any(not outcome.failure for outcome in scan.outcomes.values())
            return answered and not scanner.trouble
        return False

    def between_scans(self) -> None:
        """Whatever cannot wait for the next scan."""
        with self._my_turn(), suppress(Interrupted):
            if self._closed:
                return
            if self.scanner.flush() and self._station.store.requests.any_waiting():
                requests.serve_requests(self.scanner)
            # A re-jack or an import must not wait a quarter of an hour to clear its alarm.
            if not self.scanner.waiting and (now := grounds(self._station)) != self._seen:
                self._seen = now
                self.scanner.review()
            self._fast_scan()

    def reconfigure(self, file: ConfigFile) -> None:
        """Scans that wait in memory survive it. If the new instruments fail, the old ones stay."""
        with self._turn:
            if self._closed:
                return
            station, before = self._station, self._station.file
            self._open.close()
            try:
                station.file = file
                self.scanner.instruments = self._open.enter_context(open_instruments(station))
            except Exception:
                self._open.close()
                station.file = before
                self.scanner.instruments = self._open.enter_context(open_instruments(station))
                raise
            self._signed_in, self._last_scan_s = False, time.monotonic()
            self._sign_in()

    def close(self) -> None:
        """Give up a long scan, store what waits, and release the ports."""
        self._closed = True
        self.scanner.instruments.interrupt()
        with self._turn:
            deadline_s = time.monotonic() + _LAST_TRIES_S
            while not self.scanner.flush():
                trouble = self.scanner.trouble
                if not (trouble and trouble.locked) or time.monotonic() > deadline_s:
                    waiting = len(self.scanner.waiting)
                    kept = min(waiting, self._spool.held)
                    log.error(
                        "%d scans could not be stored; %d await the next start", waiting, kept
                    )
                    break
            self._tidy_spool()
            self._open.close()

    @contextmanager
    def no_scan(self) -> Iterator[None]:
        """Meanwhile none is under way, or begins."""
        with self._my_turn():
            yield

    @contextmanager
    def _my_turn(self) -> Iterator[None]:
        """With little patience for a locked store, so that the next scan is on time."""
        database = self._station.store.database
        interval = self._station.config.station.scan_interval
        with self._turn:
            wait_s = 0.0 if self.scanner.trouble else _LOCK_SHARE * interval.total_seconds()
            with database.waiting_at_most(wait_s / self._speed):
                self._sign_in()
                yield
            self._tidy_spool()

    def _spool_if_unstored(self, scan: Scan) -> None:
        if not scan.stored and self._spool.held < MOST_WAITING:
            self._spool.add(scan)

    def _tidy_spool(self) -> None:
        if self._spool.held and not self.scanner.waiting:
            self._spool.clear()

    def _sign_in(self) -> None:
        """What a start or a new config owes the store. If that is locked, scans need not wait."""
        if self._signed_in:
            return
        store = self._station.store
        with suppress(sqlite3.Error):
            with store.transaction():
                store.keep_config(self._station.file.text)
                store.state.set(STARTED_KEY, to_us(self._station.clock()))
                self._station.store.requests.reopen_unanswered()
            self._signed_in = True

    def _fast_scan(self) -> None:
        config, now = self._station.config, self._station.clock()
        fastest, normal = config.schedule.fast_scan, config.station.scan_interval
        due = [
            rig
            for rig, event in self._recent_events().items()
            if rig in config.rigs
            and schedule.fast_scan_due(now, event, self._last_fast.get(rig), fastest, normal)
        ]
        # The scheduled scan is about to read these rigs anyway, and must start on time.
        in_the_way = schedule.last_slot(now, normal) + normal - now < self._fast_takes
        if due and not in_the_way and self.scanner.instruments.drivers:
            self._last_fast.update(dict.fromkeys(due, now))
            begun_s = time.monotonic()
            self._spool_if_unstored(self.scanner.scan(set().union(*map(config.rig_channels, due))))
            self._fast_takes = min(timedelta(seconds=time.monotonic() - begun_s), normal / 2)

    def _recent_events(self) -> dict[str, datetime]:
        journal = self._station.store.journal
        if (last_id := journal.last_id()) != self._events_read_at:
            self._events = {one.subject: one.time for one in journal.entries("load", "unload")}
            self._events_read_at = last_id
        return self._events
