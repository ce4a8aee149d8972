"""Checking a store or a backup from end to end, without changing it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from daq.errors import BadInput
from daq.station.config.loading import parse_lab
from daq.station.store.database import APPLICATION_ID, FORMAT_VERSION, LOCK_WAIT_S, file_uri
from daq.station.store.layouts import checksum

_MOST_PROBLEMS = 20


@dataclass
class Verification:
    scans: int = 0
    entries: int = 0
    configs: int = 0
    newest_us: int | None = None
    simulated: bool = False
    problems: list[str] = field(default_factory=list)  # the first 20


def read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(
        file_uri(path, "ro"), uri=True, timeout=LOCK_WAIT_S, isolation_level=None
    )


def verify(path: Path) -> Verification:
    if not path.is_file():
        raise BadInput(f"{path}: no such file")
    verdict = Verification()
    try:
        with closing(read_only(path)) as connection:
            connection.execute("BEGIN")  # one view, while the daemon goes on writing
            for problem in islice(_problems(connection, verdict), _MOST_PROBLEMS):
                verdict.problems.append(problem)
    except (sqlite3.Error, UnicodeError) as error:
        verdict.problems.append(f"SQLite cannot read it: {error}")
    return verdict


def _problems(connection: sqlite3.Connection, verdict: Verification) -> Iterator[str]:
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        yield "it is not a creeplab store"
        return
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        yield f"it has format {version}; install a newer creeplab"
        return
    for (finding,) in connection.execute(f"PRAGMA integrity_check({_MOST_PROBLEMS})").fetchall():
        if finding != "ok":
            yield f"SQLite: {' '.join(finding.split())}"
    yield from _scan_problems(connection, verdict)
    for table in ("scans", "journal", "configs"):
        count, last = connection.execute(f"SELECT count(*), max(id) FROM {table}").fetchone()
        if count != (last or 0):
            yield f"{last - count} rows of {table} have been deleted"
    for number, data in connection.execute("SELECT id, data FROM journal"):
        verdict.entries += 1
        if not parses_as(data, dict):
            yield f"journal entry {number} cannot be read"
    json_columns = [("state", "key", "value"), ("fits", "id", "data")]
    if version >= 2:  # a backup stays in the format in which it was made
        json_columns.append(("alarms", "id", "fields"))
    for table, name, column in json_columns:
        for row, text in connection.execute(f"SELECT {name}, {column} FROM {table}"):
            verdict.simulated |= str(row).startswith("simulator/")
            if not parses_as(text, object):
                yield f"row {row} of {table} cannot be read"
    for number, text in connection.execute("SELECT id, text FROM configs"):
        verdict.configs += 1
        try:
            parse_lab(str(text))
        except BadInput as error:
            yield f"config {number}: {error}"


def _scan_problems(connection: sqlite3.Connection, verdict: Verification) -> Iterator[str]:
    sizes = {
        number: 8 * len(json.loads(keys))
        for number, keys in connection.execute("SELECT id, keys FROM layouts")
        if parses_as(keys, list)
    }
    for number, layout, time_us, expected, causes, packed in connection.execute(
        "SELECT id, layout_id, time_us, checksum, problems, packed FROM scans"
    ):
        verdict.scans += 1
        if layout not in sizes:
            yield f"scan {number} has no readable layout"
        elif not isinstance(packed, bytes) or len(packed) != sizes[layout]:
            yield f"scan {number} does not have the length of its layout"
        elif not isinstance(time_us, int) or checksum(time_us, packed) != expected:
            yield f"scan {number} fails its checksum"
        elif causes is not None and not parses_as(causes, dict):
            yield f"scan {number} has causes that cannot be read"
        else:
            verdict.newest_us = max(time_us, verdict.newest_us or time_us)


def parses_as(text: str, kind: type) -> bool:
    try:
        return isinstance(json.loads(text), kind)
    except (TypeError, ValueError):
        return False
