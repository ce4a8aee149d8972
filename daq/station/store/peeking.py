"""A look into a store or a backup that is not the station's own, without changing it."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from daq.station.config.loading import parse_lab
from daq.station.store.verifying import read_only

CONFIG_PATH_KEY = "backup/config_path"  # in the state, so that a backup says whose it is


@dataclass(frozen=True)
class Peek:
    station_name: str
    config_path: str | None
    used: bool  # it holds a scan or an entry


def peek(path: Path) -> Peek | None:
    """None if it cannot be read."""
    try:
        with closing(read_only(path)) as connection:
            text, config_path, used = connection.execute(
                "SELECT (SELECT text FROM configs ORDER BY id DESC LIMIT 1), "
                "(SELECT value FROM state WHERE key = ?), "
                "EXISTS (SELECT 1 FROM scans) OR EXISTS (SELECT 1 FROM journal)",
                (CONFIG_PATH_KEY,),
            ).fetchone()
        name = parse_lab(text).station.name if text else ""
        return Peek(name, config_path and json.loads(config_path), bool(used))
    except (sqlite3.Error, ValueError):
        return None
