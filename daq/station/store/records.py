"""The store's small tables: running state, past configs and past fits."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from daq.station.config.secrets import is_kept_as, without_secrets
from daq.station.store.database import Database
from daq.times import from_us, to_us


class State:
    """Named JSON values that must outlive a restart, such as a logger's cursor."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: str, default: Any = None) -> Any:
        text = self._database.value("SELECT value FROM state WHERE key = ?", (key,))
        return default if text is None else json.loads(text)

    def keys_from(self, prefix: str) -> list[str]:
        sql = "SELECT key FROM state WHERE substr(key, 1, ?) = ? ORDER BY key"
        return [row[0] for row in self._database.execute(sql, (len(prefix), prefix))]

    def set(self, key: str, value: Any) -> None:
        self._database.execute("REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))


@dataclass(frozen=True)
class StoredConfig:
    id: int
    recorded_us: int
    newest_scan_us: int | None  # the last reading held when this config came into force
    text: str


class Configs:
    """Every config that was ever in force, less any password that was typed into it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[StoredConfig]:
        sql = "SELECT id, recorded_us, newest_scan_us, text FROM configs ORDER BY id"
        # An earlier release kept the text as it was typed.
        return [
            StoredConfig(number, recorded_us, newest_us, without_secrets(text))
            for number, recorded_us, newest_us, text in self._database.execute(sql)
        ]

    def last_id(self) -> int:
        return self._database.value("SELECT coalesce(max(id), 0) FROM configs")

    def recorded_us(self) -> list[int]:
        """When each came into force. Unlike an id, this tells two histories of a store apart."""
        sql = "SELECT recorded_us FROM configs ORDER BY id"
        return [row[0] for row in self._database.execute(sql)]

    def latest(self) -> str | None:
        return self._database.value("SELECT text FROM configs ORDER BY id DESC LIMIT 1")

    def is_latest(self, text: str) -> bool:
        return (kept := self.latest()) is not None and is_kept_as(text, kept)

    def add(self, text: str, now: datetime, newest_scan_us: int | None) -> int:
        return self._database.insert(
            "configs",
            recorded_us=to_us(now),
            newest_scan_us=newest_scan_us,
            text=without_secrets(text),
        )


@dataclass(frozen=True)
class StoredFit:
    test: str
    kind: str
    made: datetime
    data: dict[str, Any]


class Fits:
    """What each refit found, per test (`CreepTest.key`) and kind of record."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, test: str, kind: str, made: datetime, data: Mapping[str, Any]) -> None:
        self._database.insert(
            "fits", test=test, kind=kind, made_us=to_us(made), data=json.dumps(dict(data))
        )

    def last_id(self, test: str) -> int:
        return self._database.value("SELECT coalesce(max(id), 0) FROM fits WHERE test = ?", (test,))

    def history(self, test: str, kind: str, last: int = -1) -> list[StoredFit]:
        """Oldest first; only the `last` ones if that is given."""
        rows = self._database.execute(
            "SELECT made_us, data FROM fits WHERE test = ? AND kind = ? "
            "ORDER BY made_us DESC, id DESC LIMIT ?",
            (test, kind, last),
        ).fetchall()
        return [StoredFit(test, kind, from_us(made), json.loads(data)) for made, data in rows[::-1]]
