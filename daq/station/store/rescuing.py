"""Holding on to an open store, so that it can be written out again if its file is taken away."""

import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from daq.files import Identity, identity, replacing
from daq.station.store.database import Database, store_files


class Hold:
    """While it lasts the database stays with its open file, whatever comes to bear its name."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._size = 0
        self._gate, self._reader, self._held = self._take(database.path)
        database.follows_name = False

    @property
    def slipped(self) -> bool:
        """Whether the file, or its log, is no longer the one that is open."""
        return _identities(self._database.path) != self._held

    def overwritten(self) -> bool:
        """Whether something was copied over the file itself. Left alone, a store never shrinks."""
        size = self._database.path.stat().st_size
        if size < self._size:
            try:
                self._reader.execute("PRAGMA shrink_memory")
                if self._reader.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                    return True
            except sqlite3.DatabaseError:
                return True
        self._size = size
        return False

    def write_out(self, path: Path, make_room: Callable[[], None]) -> None:
        """Copy the open store to `path`, and go on there. `make_room` clears that place."""
        with suppress(sqlite3.Error):  # a file that was moved without its log is then whole too
            self._reader.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._gate.execute("BEGIN IMMEDIATE")  # no scan may land in the old file after the copy
        try:
            with replacing(path) as scratch:
                with closing(sqlite3.connect(scratch)) as copy:
                    self._reader.backup(copy)
                    copy.execute("PRAGMA journal_mode = WAL")
                make_room()
            # The old file is let go only once the new one is held: a deletion may be going on.
            taken = self._take(path)
            self._database.path, self._database.file = path, taken[2][0]
        finally:
            self._gate.rollback()
        self.close()
        self._gate, self._reader, self._held = taken

    def close(self) -> None:
        self._gate.close()
        self._reader.close()

    def _take(self, path: Path) -> tuple[sqlite3.Connection, sqlite3.Connection, list[Identity]]:
        with ExitStack() as stack:
            gate, reader = (
                stack.enter_context(closing(self._database.connect(path))) for _ in range(2)
            )
            for connection in (gate, reader):  # the log is opened by the first read
                connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
            held, self._size = _identities(path), path.stat().st_size
            stack.pop_all()
        return gate, reader, held


def _identities(store: Path) -> list[Identity]:
    return [identity(part) for part in store_files(store)[:3]]
