"""The SQLite file: connections, transactions and the format version."""

import sqlite3
import struct
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from daq.errors import Failure

FORMAT_VERSION = 2
APPLICATION_ID = 0x43524C42  # "CRLB"
LOCK_WAIT_S = 30.0


def is_lock(error: sqlite3.Error) -> bool:
    """Whether another writer was in the way."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def is_damage(error: sqlite3.Error) -> bool:
    """Whether only a restore can help."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _shifted_checksum(checksum: int, time_us: int, shift_us: int, length: int) -> int:
    """A CRC is linear, so a scan that is re-dated stays as sound, or as damaged, as it was."""
    old, new = (struct.pack("<q", at) + bytes(length) for at in (time_us, time_us + shift_us))
    return checksum ^ zlib.crc32(old) ^ zlib.crc32(new)


class WriteWatcher:
    """Tells cheaply whether anybody has written to a store. For one thread at a time."""

    def __init__(self, path: Path) -> None:
        # A connection does not count its own writes, so this one makes none.
        self._connection = sqlite3.connect(path, check_same_thread=False)

    def version(self) -> int:
        return self._connection.execute("PRAGMA data_version").fetchall()[0][0]

    def close(self) -> None:
        self._connection.close()


class Database:
    """Each thread gets its own connection, so one object serves a whole process."""

    def __init__(self, path: Path, lock_wait_s: float = LOCK_WAIT_S) -> None:
        self.path = path
        self._lock_wait_s = lock_wait_s
        self._local = threading.local()
        self._connections: dict[threading.Thread, sqlite3.Connection] = {}
        try:
            self._prepare()
        except sqlite3.DatabaseError as error:
            self.close()
            remedy = "; `creeplab restore` brings back a backup" if is_damage(error) else ""
            raise Failure(f"{path}: the store cannot be opened: {error}{remedy}") from error
        except Failure:
            self.close()
            raise

    @property
    def connection(self) -> sqlite3.Connection:
        if not hasattr(self._local, "connection"):
            connection = sqlite3.connect(
                self.path, timeout=self._lock_wait_s, isolation_level=None, check_same_thread=False
            )
            self._close_those_of_ended_threads()
            self._connections[threading.current_thread()] = connection
            connection.execute("PRAGMA synchronous = FULL")
            # A large import would otherwise leave a log of its own size behind.
            connection.execute("PRAGMA journal_size_limit = 8000000")
            connection.create_function("shifted_checksum", 4, _shifted_checksum, deterministic=True)
            self._local.connection = connection
        return self._local.connection

    @property
    def format(self) -> int:
        """The file's format. One that this creeplab cannot know is refused."""
        version = self.value("PRAGMA user_version")
        if self.value("PRAGMA application_id") != APPLICATION_ID or version < 1:
            raise Failure(f"{self.path}: this database is not a creeplab store")
        if version > FORMAT_VERSION:
            raise Failure(
                f"{self.path}: the store has format {version} and this creeplab reads up to "
                f"{FORMAT_VERSION}; install a newer creeplab"
            )
        return version

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> sqlite3.Cursor:
        return self.connection.execute(sql, parameters)

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """The first cell of the first row, or None."""
        row = self.execute(sql, parameters).fetchone()
        return row[0] if row else None

    def insert(self, table: str, **cells: Any) -> int:
        sql = f"INSERT INTO {table} ({', '.join(cells)}) VALUES ({', '.join('?' * len(cells))})"
        return self.execute(sql, list(cells.values())).lastrowid or 0

    @contextmanager
    def transaction(self, *, write: bool = True, keep: bool = True) -> Iterator[None]:
        """All or nothing. An inner block joins the outer one.

        `write=False` gives a consistent view without a lock; `keep=False` is a dry run.
        """
        connection = self.connection
        if connection.in_transaction:
            yield
            return
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        try:
            yield
            if keep:
                connection.commit()
        finally:
            connection.rollback()

    @contextmanager
    def waiting_at_most(self, wait_s: float) -> Iterator[None]:
        """Give up sooner than usual on another writer's lock, in this thread."""
        usual_ms = self.value("PRAGMA busy_timeout")
        self.execute(f"PRAGMA busy_timeout = {min(usual_ms, int(1000 * wait_s))}")
        try:
            yield
        finally:
            self.execute(f"PRAGMA busy_timeout = {usual_ms}")

    def close(self) -> None:
        while self._connections:
            self._connections.popitem()[1].close()
        self._local = threading.local()

    def _close_those_of_ended_threads(self) -> None:
        """A server's threads come and go, and would use up its file handles within months."""
        for thread in list(self._connections):
            if not thread.is_alive() and (connection := self._connections.pop(thread, None)):
                connection.close()

    def _prepare(self) -> None:
        if self._is_empty():
            # A large lab's scan is over 4 kB; smaller pages would be left half empty.
            self.execute("PRAGMA page_size = 32768")
            self.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                if self._is_empty():  # another process may have been quicker
                    self._create()
        if self.format == FORMAT_VERSION:  # an earlier one is left to `upgrade`
            self.execute("PRAGMA journal_mode = WAL")  # a restored backup arrives without it

    def _is_empty(self) -> bool:
        return not self.value("SELECT count(*) FROM sqlite_master")

    def _create(self) -> None:
        # `executescript` would commit first, and the version must land with the tables.
        statement = ""
        for line in (files("daq.station.store") / "schema.sql").read_text("utf-8").splitlines(True):
            statement += line
            if sqlite3.complete_statement(statement):
                self.execute(statement)
                statement = ""
        self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        self.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
