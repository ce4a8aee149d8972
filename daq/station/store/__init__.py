"""The station's one SQLite file. docs/store.md describes its format."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.station.store.alarms import Alarm, Alarms
from daq.station.store.database import LOCK_WAIT_S, Database
from daq.station.store.dating import Dating
from daq.station.store.journal import Journal
from daq.station.store.names import Names, Renaming, read_names, rename_alarms
from daq.station.store.readings import Readings
from daq.station.store.records import Configs, Fits, State
from daq.station.store.requests import Requests
from daq.station.store.upgrading import upgrade
from daq.station.store.writing import Batch
from daq.times import Clock, utc_now


class Store:
    def __init__(
        self,
        path: Path,
        clock: Clock = utc_now,
        lock_wait_s: float = LOCK_WAIT_S,
        create: bool = True,
    ) -> None:
        self._clock = clock
        self.database = Database(path, lock_wait_s, create)
        upgrade(self.database)
        self.transaction = self.database.transaction
        self.state = State(self.database)
        self.configs = Configs(self.database)
        self.journal = Journal(self.database, clock)
        self.dating = Dating(self.database, self.journal)
        self.readings = Readings(self.database, self.journal, self.dating.table)
        self.alarms = Alarms(self.database, clock)
        self.fits = Fits(self.database)
        self.requests = Requests(self.database)
        self.damage = self.readings.damage
        self.unstored_alarms: list[Alarm] | None = None  # the open ones, while it takes no writes

    @property
    def path(self) -> Path:
        return self.database.path

    def open_alarms(self) -> list[Alarm]:
        """For showing to people: with those that the last review could judge but not store."""
        return self.unstored_alarms or self.alarms.open()

    def keep_config(self, text: str) -> None:
        """Record the config that is now in force, unless it is the last one recorded."""
        if self.configs.is_latest(text):
            return
        with self.transaction():
            if self.state.get("store_id") is None:
                self.state.set("store_id", str(uuid.uuid4()))
            if not self.configs.is_latest(text):
                self.configs.add(text, self._clock(), self.readings.newest_us())

    def names(self) -> Names:
        return read_names(self.database)

    def follow_rename(self, rename: Renaming) -> None:
        """In the transaction that writes its journal entry."""
        rename_alarms(self.database, rename)

    def revision(self) -> tuple[str, int, int, int]:
        """Changes whenever anything that results depend on does."""
        with self.transaction(write=False):
            return (
                self.state.get("store_id"),
                self.readings.last_id(),
                self.journal.last_id(),
                self.configs.last_id(),
            )

    @contextmanager
    def importing(self, file_name: str, by: str) -> Iterator[Batch]:
        """Import one file through `Batch.add`, all or nothing.

        If it adds rows they belong to a journal entry, `batch.entry_id`, and withdrawing that
        entry hides them. If it adds none the store stays as it was. Wrap several files in one
        `transaction()`, or in `transaction(keep=False)` for a dry run.
        """
        with self.transaction():
            batch = Batch(self.database, self.readings, self.journal.last_id() + 1)
            yield batch
            tally = batch.tally
            if tally.added:
                counts = {key: getattr(tally, key) for key in ("added", "skipped", "conflicting")}
                self.journal.add("import", file_name, self._clock(), by, data=counts)
            else:
                batch.entry_id = None

    def close(self) -> None:
        self.damage.record_if_found(self._clock)
        self.database.close()
