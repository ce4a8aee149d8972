"""Keeping the daemon's store and locks in their place, whatever is done to the data folder."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from daq.errors import Failure
from daq.files import identity
from daq.monitoring.alarms.health import RESCUED
from daq.station import Station
from daq.station.founding import move_aside
from daq.station.mounts import nearest_existing
from daq.station.places import STORE_NAME, new_folder, temporary_folders
from daq.station.store.rescuing import Hold
from daq.times import to_us

log = logging.getLogger(__name__)

_LOOK_S = 0.5
_RETRY_S = 10.0
_GONE = "the store was deleted, moved or replaced while the daemon ran"
_TROUBLE = (OSError, sqlite3.Error, Failure)


class Keeper:
    def __init__(self, station: Station, locks: Sequence[FileLock]) -> None:
        self._station, self._home = station, station.folder / STORE_NAME
        self._hold = Hold(station.store.database)
        self._device = self._home.stat().st_dev
        self._locks = {lock: identity(Path(lock.lock_file)) for lock in locks}
        self._not_before_s = 0.0
        self._untold: str | None = None
        self._stuck = False

    def look(self, last: bool = False) -> None:
        database = self._station.store.database
        slipped = self._hold.slipped
        if not slipped:  # if a rescue fails, only a connection that is open can tell of it
            _ = database.connection
        if slipped or database.path != self._home:
            if last or time.monotonic() >= self._not_before_s:
                self._rescue(slipped)
        elif not database.ruined and self._hold.overwritten():
            log.error("%s was overwritten; nothing more is written to it", self._home)
            database.ruined = True
        if database.path == self._home and not self._hold.slipped:
            self._renew_locks()
        if self._untold:
            detail, now_us = self._untold, to_us(self._station.clock())
            with self._station.store.transaction():  # each time is news
                self._station.store.alarms.set(RESCUED, "station", None, now_us)
                self._station.store.alarms.set(RESCUED, "station", detail, now_us)
            self._untold = None

    def close(self) -> None:
        self._hold.close()

    def _rescue(self, slipped: bool) -> None:
        try:
            self._bring_home()
        except _TROUBLE as error:
            self._not_before_s = time.monotonic() + _RETRY_S
            if slipped:
                self._shelter(error)

    def _bring_home(self) -> None:
        above = nearest_existing(self._home)
        # Under a bare mount point the store would vanish again when the disk came back.
        if above != self._home and above.stat().st_dev != self._device:
            raise Failure(f"the disk of {self._home.parent} is not mounted")
        aside: list[Path | None] = []
        self._hold.write_out(self._home, lambda: aside.append(move_aside(self._home)))
        self._device, self._stuck = self._home.stat().st_dev, False
        found = f" What was in its place is in {aside[0]}." if aside[0] else ""
        self._tell(
            f"{_GONE}. It was written back to {self._home} with every scan.{found} Reports and "
            "backups in the data folder were not rescued; run `creeplab backup`. Stop the daemon "
            "before you move or restore a store",
        )

    def _shelter(self, cause: Exception) -> None:
        for within in (self._station.file.path.parent, *temporary_folders()):
            with suppress(OSError):
                path = new_folder(within, "rescued") / STORE_NAME
                try:
                    self._hold.write_out(path, lambda: None)
                except _TROUBLE:
                    path.parent.rmdir()
                    continue
                self._tell(
                    f"{_GONE}, and cannot be put back ({cause}). Scans go on into {path}, where "
                    "commands and the dashboard do not find them, until the data folder is "
                    "there again. If the daemon stops first, `creeplab restore` that file",
                )
                return
        if not self._stuck:
            self._stuck = True
            self._tell(
                f"{_GONE}, and cannot be written anywhere ({cause}). Only the daemon still "
                "has it: make room, and do not stop the daemon",
            )

    def _tell(self, detail: str) -> None:
        log.error("%s", detail)
        self._untold = detail

    def _renew_locks(self) -> None:
        """A lock on a file that has gone keeps no second daemon out."""
        for lock, held in self._locks.items():
            if held is None or identity(Path(lock.lock_file)) != held:
                self._locks[lock] = None
                lock.release(force=True)
                with suppress(OSError):  # somebody is looking; the next round will do
                    lock.acquire(timeout=0)
                    self._locks[lock] = identity(Path(lock.lock_file))


@contextmanager
def keeping_store(station: Station, locks: Sequence[FileLock]) -> Iterator[None]:
    """In a thread of its own, so that neither a slow scan nor the clock can hold it up."""
    keeper, over = Keeper(station, locks), threading.Event()

    def keep() -> None:
        last = False
        while not last:
            last = over.wait(_LOOK_S)
            try:
                keeper.look(last)
            except _TROUBLE as error:
                log.debug("the store could not be looked after: %s", error)

    thread = threading.Thread(target=keep, name="keeper", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        keeper.close()
