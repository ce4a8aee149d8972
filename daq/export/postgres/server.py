"""The PostgreSQL side: connecting, the tables, a station's row, and replacing parts."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from daq.errors import BadInput, Failure
from daq.export.csv_text import csv_rows
from daq.export.postgres.columns import add_missing_columns
from daq.export.postgres.connection import STATEMENT_S, Connection
from daq.export.postgres.parts import (
    ALARMS,
    JOURNAL,
    READINGS,
    TEST_TABLES,
    Change,
    Digests,
    spans_us,
)
from daq.station import Station
from daq.station.store.names import Names
from daq.times import from_us

FORMAT_VERSION = 1
_LOCK_CLASS = 0x43524C42  # "CRLB". With 0 it guards the schema, with an id that station's rows.
# No wait is endless. The URL may set any of these otherwise.
_DEFAULTS = {
    "application_name": "creeplab",
    "client_encoding": "utf8",
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "tcp_user_timeout": 120_000,
}
_HYPERTABLES = ("readings", "strains", "shrinkage", "loads")


@contextmanager
def connected(url: str, variable: str) -> Iterator[Connection]:
    """Trouble in the block becomes a `Failure` that cannot hold the password."""
    settings = _settings(url, variable)
    connection = None
    try:
        with Connection.connect(autocommit=True, **{**_DEFAULTS, **settings}) as connection:
            connection.execute(
                f"SET statement_timeout = '{STATEMENT_S}s'; SET lock_timeout = '60s'"
            )
            yield connection
    except psycopg.Error as error:
        # Winding up on a connection that was given up raises errors of its own.
        cause = (connection and connection.given_up) or " ".join(str(error).split())
        for secret in filter(None, (settings.get("password"), settings.get("sslpassword"))):
            cause = cause.replace(secret, "***").replace(quote(secret, safe=""), "***")
        raise Failure(f"PostgreSQL (${variable}): {cause}") from None


def _settings(url: str, variable: str) -> dict[str, Any]:
    # libpq's own complaints quote the text, and it takes the rest of a password with a bare @ or
    # slash for a host, port or database, which later messages would name.
    refusal = BadInput(
        f"${variable} is not a PostgreSQL URL like postgresql://user:password@host/database; "
        "in a password write @ as %40, / as %2F and % as %25"
    )
    try:
        settings: dict[str, Any] = conninfo_to_dict(url.strip())
    except (psycopg.Error, UnicodeError):
        raise refusal from None
    places = " ".join(settings.get(key, "") for key in ("host", "port", "dbname"))
    if not settings or "@" in places or not re.fullmatch("[0-9,]*", settings.get("port", "")):
        raise refusal
    return settings


def prepare(connection: psycopg.Connection) -> None:
    """Create the tables unless they are there, which then needs no right to create anything."""
    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s, 0)", [_LOCK_CLASS])
        known = "SELECT 1 FROM pg_tables WHERE schemaname = 'creeplab' AND tablename = 'format'"
        if not _value(connection, known):
            _create(connection)
        if (version := _value(connection, "SELECT version FROM creeplab.format")) > FORMAT_VERSION:
            raise Failure(
                f"the PostgreSQL tables have format {version} and this creeplab writes "
                f"{FORMAT_VERSION}; install a newer creeplab"
            )
        add_missing_columns(connection)


def _create(connection: psycopg.Connection) -> None:
    if not _value(connection, "SELECT 1 FROM pg_namespace WHERE nspname = 'creeplab'"):
        connection.execute("CREATE SCHEMA creeplab")
    connection.execute((files("daq.export.postgres") / "schema.sql").read_bytes())
    if _value(connection, "SELECT 1 FROM pg_proc WHERE proname = 'create_hypertable'"):
        for name in _HYPERTABLES:
            connection.execute(f"SELECT create_hypertable('creeplab.{name}', 'time')")


def _value(connection: psycopg.Connection, query: str, *parameters: object) -> Any:
    row = connection.execute(query, parameters).fetchone()
    return row[0] if row else None


class Mirror:
    """One station's rows on the server. Only one connection at a time holds them."""

    def __init__(self, connection: Connection, station: Station, location: str) -> None:
        self._connection = connection
        self._identity = station.store.state.get("store_id"), location
        self._names = station.store.names()
        self._facts = station.config.station.name, station.config.station.timezone
        find = "SELECT id FROM creeplab.stations WHERE store_id = %s AND location = %s"
        if _value(connection, find, *self._identity) is None:
            connection.execute(
                "INSERT INTO creeplab.stations (store_id, location, name, timezone, simulated) "
                "VALUES (%s, %s, %s, %s, %s) ON CONFLICT DO NOTHING",
                [*self._identity, *self._facts, station.simulated],
            )
        self.id: int = _value(connection, find, *self._identity)
        self._lock(self.id)

    def namesakes(self) -> dict[int, str]:
        """The id and location of each other station whose store was once the same file."""
        rows = self._connection.execute(
            "SELECT id, location FROM creeplab.stations WHERE store_id = %s AND id <> %s",
            [self._identity[0], self.id],
        )
        return dict(rows.fetchall())

    def take_over(self, old_id: int) -> None:
        """Go on as the station that this one was before it moved, and drop its second copy."""
        if old_id == self.id:
            return
        if old_id not in self.namesakes():
            raise BadInput(f"--moved-from: station {old_id} on the server did not have this store")
        self._lock(old_id)
        execute = self._connection.execute
        with self._connection.patiently(), self._connection.transaction():
            for name in (READINGS.name, JOURNAL.name, ALARMS.name, *TEST_TABLES, "parts"):
                execute(f"DELETE FROM creeplab.{name} WHERE station_id = %s", [self.id])
            for name in (READINGS.name, JOURNAL.name):
                move = f"UPDATE creeplab.removed_{name} SET station_id = %s WHERE station_id = %s"
                execute(move, [old_id, self.id])
            execute("DELETE FROM creeplab.stations WHERE id = %s", [self.id])
            relocate = "UPDATE creeplab.stations SET location = %s WHERE id = %s"
            execute(relocate, [self._identity[1], old_id])
        self.id = old_id

    def digests(self, table: str, test_key: str = "") -> Digests:
        rows = self._connection.execute(
            "SELECT start_us, digest FROM creeplab.parts "
            "WHERE station_id = %s AND table_name = %s AND test_key = %s",
            [self.id, table, test_key],
        )
        return dict(rows.fetchall())

    def test_keys(self) -> set[str]:
        query = "SELECT test_key FROM creeplab.tests WHERE station_id = %s"
        return {key for (key,) in self._connection.execute(query, [self.id])}

    def apply(self, changes: list[Change]) -> None:
        """All or nothing, so the digests always describe the rows."""
        connection = self._connection
        with connection.patiently(), connection.transaction(), connection.cursor() as cursor:
            for change in changes:
                keep = change.old and change.table.same_row
                self._delete(cursor, change)
                if len(change.rows):
                    self._copy(cursor, change)
                if keep:
                    _keep_removed(cursor, change, self._names)
                self._note_digests(cursor, change)

    def finish(self) -> None:
        self._connection.execute(
            "UPDATE creeplab.stations SET name = %s, timezone = %s, synced = now() WHERE id = %s",
            [*self._facts, self.id],
        )

    def _lock(self, station_id: int) -> None:
        try:
            self._connection.execute("SELECT pg_advisory_lock(%s, %s)", [_LOCK_CLASS, station_id])
        except psycopg.errors.LockNotAvailable:
            raise Failure("another sync of this station is still running") from None

    def _delete(self, cursor: psycopg.Cursor, change: Change) -> None:
        table = change.table
        if change.old and table.same_row:
            cursor.execute(f"CREATE TEMP TABLE replaced (LIKE creeplab.{table.name})")
        for span_us in spans_us(table, change.old):
            query = f"DELETE FROM creeplab.{table.name} WHERE station_id = %s"
            parameters: list[object] = [self.id]
            if change.test_key:
                query += " AND test_key = %s"
                parameters.append(change.test_key)
            if table.period_us:
                query += " AND time >= %s AND time < %s"
                parameters += map(from_us, span_us)
            if table.same_row:
                query = f"WITH gone AS ({query} RETURNING *) INSERT INTO replaced TABLE gone"
            cursor.execute(query, parameters)

    def _copy(self, cursor: psycopg.Cursor, change: Change) -> None:
        rows = change.rows.assign(station_id=self.id)
        if change.test_key:
            rows["test_key"] = change.test_key
        statement = sql.SQL("COPY creeplab.{} ({}) FROM STDIN (FORMAT csv)").format(
            sql.Identifier(change.table.name), sql.SQL(", ").join(map(sql.Identifier, rows.columns))
        )
        with cursor.copy(statement) as copy:
            for chunk in csv_rows(rows, lambda text: text.replace("\0", "")):
                copy.write(chunk)

    def _note_digests(self, cursor: psycopg.Cursor, change: Change) -> None:
        part = [self.id, change.table.name, change.test_key]
        cursor.execute(
            "DELETE FROM creeplab.parts WHERE station_id = %s AND table_name = %s "
            "AND test_key = %s AND start_us = ANY(%s::bigint[])",
            [*part, change.old],
        )
        cursor.execute(
            "INSERT INTO creeplab.parts SELECT %s, %s, %s, * FROM unnest(%s::bigint[], %s::text[])",
            [*part, list(change.new), list(change.new.values())],
        )


def _keep_removed(cursor: psycopg.Cursor, change: Change, names: Names) -> None:
    """After a restore from an older backup, the server may hold the only copy of these rows."""
    name = change.table.name
    if change.table is READINGS and names.renames:  # a row that is only renamed has not gone
        for (channel,) in cursor.execute("SELECT DISTINCT channel FROM replaced").fetchall():
            if (present := names.channel(channel)) != channel:
                cursor.execute(
                    "UPDATE replaced SET channel = %s WHERE channel = %s", [present, channel]
                )
    same = " AND ".join(
        f"held.{column} {'IS NOT DISTINCT FROM' if column == 'value' else '='} replaced.{column}"
        for column in ("station_id", *change.table.same_row)
    )
    cursor.execute(
        f"INSERT INTO creeplab.removed_{name} SELECT * FROM replaced "
        f"WHERE NOT EXISTS (SELECT FROM creeplab.{name} AS held WHERE {same} OFFSET 0)"
    )
    cursor.execute("DROP TABLE replaced")
