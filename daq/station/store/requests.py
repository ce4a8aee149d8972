"""Readings that other processes have asked of the daemon, and its answers."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from daq.station.store.database import Database


class StoredRequest(NamedTuple):
    id: int
    request: dict[str, Any]
    taken: bool


class Requests:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, request: Mapping[str, Any]) -> int:
        return self._database.insert("requests", request=json.dumps(request))

    def all(self) -> list[StoredRequest]:
        rows = self._database.execute("SELECT id, request, taken FROM requests")
        return [
            StoredRequest(number, json.loads(text), bool(taken)) for number, text, taken in rows
        ]

    def any_waiting(self) -> bool:
        return bool(self._database.value("SELECT 1 FROM requests WHERE NOT taken"))

    def take(self, number: int) -> None:
        self._database.execute("UPDATE requests SET taken = 1 WHERE id = ?", (number,))

    def reopen_unanswered(self) -> None:
        """Requests that a dead daemon took and never answered are open again."""
        self._database.execute("UPDATE requests SET taken = 0 WHERE taken AND answer IS NULL")

    def set_answer(self, number: int, answer: Mapping[str, Any]) -> None:
        sql = "UPDATE requests SET answer = ? WHERE id = ?"
        self._database.execute(sql, (json.dumps(answer), number))

    def answer(self, number: int) -> dict[str, Any] | None:
        text = self._database.value("SELECT answer FROM requests WHERE id = ?", (number,))
        return json.loads(text) if text else None

    def remove(self, number: int) -> None:
        self._database.execute("DELETE FROM requests WHERE id = ?", (number,))
