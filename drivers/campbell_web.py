"""Campbell CR1000, CR1000X and CR6 loggers, through their web API."""

import base64
import json
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar
from urllib.parse import urlencode, urlsplit

from pydantic import Field, field_validator, model_validator

from drivers.base import Logger, Page
from drivers.errors import InstrumentError
from drivers.link import Garbled, Link, LinkSettings, Refused, transport_errors
from drivers.logger_rows import TableSettings, Timeline, clock_in_utc
from drivers.ports import split_url

T = TypeVar("T")

_LARGEST_REPLY_BYTES = 256 * 2**20
_SLOWEST_BYTES_PER_S = 2000  # a long reply gets more time, a trickle does not
_MOST_RESTARTS = 3


class CampbellWebSettings(TableSettings, LinkSettings):
    url: str
    table: str = Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    username: str | None = Field(default=None, pattern=r"^[^:\r\n]+$")
    password_env: str | None = None  # the name of the variable, never the password
    timeout_s: float = Field(default=10.0, gt=0, le=600)

    @field_validator("url")
    @classmethod
    def _valid_url(cls, url: str) -> str:
        parts = split_url(url, ("http", "https"))
        if parts.query or parts.fragment:
            raise ValueError("must end before the '?': the driver adds the query")
        return url

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password_env is not None and self.username is None:
            raise ValueError("password_env needs a username")
        return self

    def bus(self) -> str:
        return self.url

    def line(self) -> object:
        return self.timeout_s

    def connect(self) -> Any:
        # http.client follows no redirect and uses no proxy, so the password has one destination.
        from http.client import HTTPConnection, HTTPSConnection

        parts = urlsplit(self.url)
        kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        with transport_errors(self.url):
            return kind(parts.netloc, timeout=self.timeout_s)


@dataclass(frozen=True)
class _Row:
    number: int
    time: datetime | None  # None: the record cannot be read
    cells: list[Any]

    def place(self) -> dict[str, Any]:
        return {"record": self.number, "stamp": self.time and self.time.isoformat()}


@dataclass(frozen=True)
class _Table:
    columns: list[str]
    rows: list[_Row]
    more: bool

    def drop_through(self, place: Mapping[str, Any]) -> bool:
        """Drop the record at `place` and those before it. False if it is not here."""
        for at, row in enumerate(self.rows):
            if row.place().items() <= place.items():
                del self.rows[: at + 1]
                return True
        return False


def _local_time(text: str) -> datetime:
    stamp = datetime.fromisoformat(text)
    if stamp.tzinfo is not None or not 1900 < stamp.year < 9000:
        raise ValueError(text)
    return stamp


def _parse_row(record: Any, width: int) -> _Row:
    number = int(record["no"])
    with suppress(ValueError, LookupError, TypeError):
        if isinstance(cells := record["vals"], list) and len(cells) == width:
            return _Row(number, _local_time(record["time"]), cells)
    return _Row(number, None, [])


def _parse_table(reply: Any) -> _Table:
    columns = [str(field["name"]) for field in reply["head"]["fields"]]
    rows = [_parse_row(record, len(columns)) for record in reply["data"]]
    # One bad record must not block those behind it for ever; a reply of nothing else is damaged.
    if rows and not any(row.time for row in rows):
        raise Garbled("the logger sent a record that does not fit the table's columns or times")
    return _Table(columns, rows, reply.get("more") is True)


def _parse_identity(reply: Any) -> str:
    about = reply["head"].get("environment", {})
    fields = (about.get(name, "") for name in ("model", "serial_no", "os_version", "prog_name"))
    return " ".join(["Campbell", *" ".join(map(str, fields)).split()])


def _parse_clock(reply: Any) -> datetime | None:
    return _local_time(reply["time"]) if reply["outcome"] == 1 else None


class CampbellWeb(Logger):
    settings_type = CampbellWebSettings

    def __init__(self, settings: CampbellWebSettings) -> None:
        super().__init__(settings)
        self._link = Link(settings)

    def identify(self) -> str:
        return self._query("most-recent", 1, _parse_identity)

    def close(self) -> None:
        self._link.close()

    def clock_time(self) -> datetime | None:
        try:
            query = {"command": "ClockCheck", "format": "json"}
            local = self._link.run(partial(self._get, query, _parse_clock))
        except InstrumentError:
            return None
        return local and clock_in_utc(local, self.settings.timezone)

    def pages_after(self, cursor: Mapping[str, Any] | None) -> Iterator[Page]:
        settings = self.settings
        place = dict(cursor) if cursor and cursor.get("table") == settings.table else {}
        max_ahead_s = None if self.computer_behind else settings.max_ahead_s
        timeline = Timeline(settings.timezone, max_ahead_s, place)
        for table, notices in self._tables_after(place):
            keys = settings.keys_for(table.columns)
            if bad := [row.number for row in table.rows if row.time is None]:
                notices = [*notices, f"skipped {len(bad)} unreadable record(s) from {bad[0]} on"]
            for row in table.rows:
                if row.time is None:
                    continue
                values = {key: settings.number(row.cells[at]) for at, key in keys.items()}
                if timeline.add(row.time, values):
                    place = {"table": settings.table, **row.place(), **timeline.mark()}
            records, refusals = timeline.take()
            if table.rows or notices:
                yield Page(records, place, notices + refusals)

    def _tables_after(self, place: dict[str, Any]) -> Iterator[tuple[_Table, list[str]]]:
        """Replies with the rows beyond `place`, each with notices of breaks in the numbering."""
        # Asking for a record not yet written replays the whole table, so ask for the last one held.
        table, notices = self._since(place.get("record", 0)), []
        if place.get("record") and not table.rows:  # no replay, but our record is gone
            table = self._since(0)
        if place and table.rows:
            if table.drop_through(place):
                if table.more and not table.rows:
                    table = self._since(place["record"] + 1)
            else:
                notices = [_break_notice(place["record"])]
                table = self._from_oldest(table, place["record"])
        restarts = 0
        while True:
            yield table, notices
            if not (table.more and table.rows):
                return
            following = (table.rows[-1].number + 1) % 2**32
            table, notices = self._since(following), []
            if table.rows and table.rows[0].number != following:
                notices = [_break_notice(following)]
                restarts += 1
                if restarts > _MOST_RESTARTS:
                    raise InstrumentError("the logger's record numbers keep starting anew")

    def _from_oldest(self, table: _Table, asked: int) -> _Table:
        # After a reset the number may be in use again, with newer records before it.
        return self._since(0) if asked and table.rows[0].number == asked else table

    def _since(self, record: int) -> _Table:
        return self._query("since-record", record, _parse_table)

    def _query(self, mode: str, first: int, parse: Callable[[Any], T]) -> T:
        # `command` must come first.
        uri = f"dl:{self.settings.table}"
        query = {"command": "DataQuery", "uri": uri, "format": "json", "mode": mode, "p1": first}
        return self._link.run(partial(self._get, query, parse))

    def _headers(self) -> dict[str, str]:
        settings = self.settings
        if settings.username is None:
            return {}
        if settings.password_env and settings.password_env not in os.environ:
            # Not named, in case the password itself was typed there.
            raise Refused("the environment variable that password_env names is not set")
        password = os.environ[settings.password_env] if settings.password_env else ""
        pair = f"{settings.username}:{password}".encode(errors="surrogateescape")
        return {"Authorization": f"Basic {base64.b64encode(pair).decode('ascii')}"}

    def _get(self, query: Mapping[str, Any], parse: Callable[[Any], T], connection: Any) -> T:
        url = self.settings.url
        target = f"{urlsplit(url).path or '/'}?{urlencode(query, safe=':')}"
        try:
            with transport_errors(url):
                connection.request("GET", target, headers=self._headers())
                with connection.getresponse() as response:
                    self._check_status(response.status)
                    body = self._body(response)
        finally:
            connection.close()  # so that a late reply has nowhere to land
        try:
            # Units are often in a Windows code page; names and numbers are ASCII.
            return parse(json.loads(body.decode("utf-8-sig", "replace")))
        except (ValueError, LookupError, TypeError, AttributeError, RuntimeError, OverflowError):
            if body.lstrip().startswith(b"{") and not body.rstrip().endswith(b"}"):
                raise Garbled(f"{url} broke off its reply after {len(body)} bytes") from None
            raise Garbled(
                f"{url} did not send a logger's JSON; is there a table {self.settings.table}?"
            ) from None

    def _check_status(self, status: int) -> None:
        url = self.settings.url
        if status in (401, 403):
            raise Refused(f"{url} refused access (HTTP {status}); check username and password_env")
        if 300 <= status < 400:
            raise Refused(f"{url} redirects (HTTP {status}); set url to the logger's own address")
        if status != 200:
            kind = Refused if status < 500 else Garbled
            raise kind(f"{url} answered HTTP {status} for table {self.settings.table}")

    def _body(self, response: Any) -> bytearray:
        body, started = bytearray(), time.monotonic()
        while chunk := response.read1(65536):
            body += chunk
            if len(body) > _LARGEST_REPLY_BYTES:
                raise Refused(f"{self.settings.url} sent a reply of more than 256 MB")
            allowed_s = self.settings.timeout_s + len(body) / _SLOWEST_BYTES_PER_S
            if time.monotonic() - started > allowed_s:
                raise InstrumentError(f"{self.settings.url} is sending too slowly")
        return body


def _break_notice(record: int) -> str:
    return (
        f"the logger no longer holds record {record}: its table was reset or overrun, "
        "so records may be missing; reading on from the oldest it has"
    )
