"""The SQLite file: connections, transactions and the format version."""

import sqlite3
import struct
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from daq.errors import Failure
from daq.files import identity

FORMAT_VERSION = 2
APPLICATION_ID = 0x43524C42  # "CRLB"
LOCK_WAIT_S = 30.0

_RESCUE_WAIT_S = 20.0
_TRIAL_BYTES = 40_000  # more than a page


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


def store_files(path: Path) -> list[Path]:
    """A store's file, and those that SQLite may keep beside it."""
    return [path.with_name(path.name + end) for end in ("", "-wal", "-shm", "-journal")]


def file_uri(path: Path, mode: str) -> str:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    # SQLite wants the host of a network share as part of the path.
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


class WriteWatcher:
    """Tells cheaply whether anybody has written to a store. For one thread at a time."""

    def __init__(self, database: "Database") -> None:
        self._database = database
        # A connection does not count its own writes, so this one makes none.
        self._connection, self._file = database.connect(), database.file

    def version(self) -> object:
        if self._file != self._database.file:
            self.close()
            self._connection, self._file = self._database.connect(), self._database.file
        return self._file, self._connection.execute("PRAGMA data_version").fetchall()[0][0]

    def close(self) -> None:
        self._connection.close()


class Database:
    """Each thread gets its own connection, so one object serves a whole process.

    When another file takes the store's name, the connections turn to that one, so that nothing is
    written into a file that has none. Only the daemon stays, to rescue the store: see `Hold`.
    """

    def __init__(self, path: Path, lock_wait_s: float = LOCK_WAIT_S, create: bool = True) -> None:
        self.path, self.file = path, identity(path)
        self.follows_name = True
        self.ruined = False  # its file was overwritten, and writing on would bury the remains
        self._create_if_empty = create
        self._lock_wait_s = lock_wait_s
        self._local = threading.local()
        self._connections: dict[threading.Thread, sqlite3.Connection] = {}
        try:
            if create and self.file is None:
                sqlite3.connect(path).close()
                self.file = identity(path)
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
        held: sqlite3.Connection | None = getattr(self._local, "connection", None)
        if held and (held.in_transaction or self._is_current()):
            return held
        if self.follows_name:
            self.file = identity(self.path)
        else:
            self._await_rescue()
        file, connection = self.file, self.connect()
        if held:
            held.close()
        self._close_those_of_ended_threads()
        self._connections[threading.current_thread()] = connection
        self._local.connection, self._local.file = connection, file
        connection.execute("PRAGMA synchronous = FULL")
        # A large import would otherwise leave a log of its own size behind.
        connection.execute("PRAGMA journal_size_limit = 8000000")
        return connection

    def connect(self, path: Path | None = None) -> sqlite3.Connection:
        """A further connection, for the caller to close. It never makes a file."""
        if path is None and (self.file is None or identity(self.path) != self.file):
            raise sqlite3.OperationalError(f"{self.path} has been deleted, moved or replaced")
        connection = sqlite3.connect(
            file_uri(path or self.path, "rw"),
            uri=True,
            timeout=self._lock_wait_s,
            isolation_level=None,
            check_same_thread=False,
        )
        connection.create_function("shifted_checksum", 4, _shifted_checksum, deterministic=True)
        return connection

    def _await_rescue(self) -> None:
        """A thread that has no connection yet would otherwise miss its scan."""
        deadline_s = time.monotonic() + _RESCUE_WAIT_S
        while identity(self.path) != self.file and time.monotonic() < deadline_s:
            time.sleep(0.05)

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
        if write and self.ruined:
            error = sqlite3.DatabaseError("its file was overwritten")
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        if write and not self._is_current():  # it was rescued while this waited for the lock
            connection.rollback()
            connection = self.connection
            connection.execute("BEGIN IMMEDIATE")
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

    @contextmanager
    def in_memory(self, *tables: str) -> Iterator[None]:
        """Let copies stand in for these tables. What is written to them is forgotten."""
        if not self.connection.in_transaction:
            self.execute("PRAGMA temp_store = MEMORY")
        with self.transaction(write=False, keep=False):
            self.execute("SAVEPOINT in_memory")
            try:
                for table in tables:
                    sql = self.value("SELECT sql FROM main.sqlite_master WHERE name = ?", (table,))
                    self.execute(sql.replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
                    self.execute(f"INSERT INTO temp.{table} SELECT * FROM main.{table}")
                yield
            finally:
                self.execute("ROLLBACK TO in_memory")

    def refusal(self) -> str | None:
        """Why the file would not take a scan now, unless that is only another writer."""
        if self.connection.in_transaction:
            return None
        try:
            with self.waiting_at_most(0), self.transaction(keep=False):
                self.execute("REPLACE INTO state VALUES ('', zeroblob(?))", (_TRIAL_BYTES,))
        except sqlite3.OperationalError as error:
            return None if is_lock(error) else str(error)
        return None

    def _is_current(self) -> bool:
        """Whether this thread's connection is to the file that is meant."""
        return self._local.file == (identity(self.path) if self.follows_name else self.file)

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
            if not self._create_if_empty:
                raise Failure(
                    f"{self.path}: the store has been emptied; `creeplab restore` brings back a "
                    "backup, and `creeplab start-afresh` begins an empty store"
                )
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
