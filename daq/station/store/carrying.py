"""Adding to a restored backup what can still be read from the store that it replaces."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.station.config.loading import parse_lab
from daq.station.config.secrets import without_secrets
from daq.station.store import damage
from daq.station.store.layouts import is_sound
from daq.station.store.verifying import parses_as, read_only

Row = dict[str, Any]

_MOST_UNREADABLE = 20_000  # rows on end; beyond that the table is taken to be over
# The backup's other state stands. With its cursors, loggers hand over whatever was dropped.
_NEWER_STATE = ("notify/", "simulator/")
_LOST_ENTRY = "The entry of this number could not be read when the store was restored."


@dataclass
class Count:
    """Of the rows that the backup lacks."""

    carried: int = 0
    dropped: int = 0


@dataclass
class Carried:
    scans: Count = field(default_factory=Count)
    entries: Count = field(default_factory=Count)
    counted: bool = True  # False: more may have been dropped than can be told
    other_store: bool = False


def carry_over(old: Path, restored: Path, keep: bool = True) -> Carried:
    """Without `keep`, or from another station's store, all is counted as dropped."""
    with closing(read_only(old)) as source, closing(sqlite3.connect(restored)) as target:
        source.row_factory = target.row_factory = sqlite3.Row
        with suppress(sqlite3.Error):  # lets a file be read that was cut short
            source.execute("PRAGMA writable_schema = ON")
        carried = _Carrier(source, target).carry()
        if keep and not carried.other_store:
            target.commit()
            return carried
    for count in (carried.scans, carried.entries):
        count.carried, count.dropped = 0, count.dropped + count.carried
    return carried


class _Carrier:
    """Rows are matched by content: after an earlier restore, one id may stand for two rows."""

    def __init__(self, source: sqlite3.Connection, target: sqlite3.Connection) -> None:
        self._source, self._target = source, target
        self._carried = Carried()

    def carry(self) -> Carried:
        if not self._read("SELECT 1 FROM sqlite_master"):
            return Carried(counted=False)
        self._carried.other_store = not self._same_store()
        self._scans(self._journal(self._configs()))
        self._alarms()
        for _, row in self._rows("fits"):
            if row and parses_as(row["data"], object):
                self._place("fits", row, "test", "kind", "made_us")
        for key, value in self._read("SELECT key, value FROM state") or []:
            if key != damage.STATE_KEY and parses_as(value, object):
                clash = "REPLACE" if str(key).startswith(_NEWER_STATE) else "IGNORE"
                self._target.execute(f"INSERT OR {clash} INTO state VALUES (?, ?)", (key, value))
        return self._carried

    def _same_store(self) -> bool:
        for sql in (
            "SELECT value FROM state WHERE key = 'store_id'",
            "SELECT recorded_us FROM configs WHERE id = 1",
            "SELECT checksum FROM scans WHERE id = 1",
        ):
            if (theirs := self._read(sql)) and (ours := self._target.execute(sql).fetchone()):
                return theirs[0][0] == ours[0]
        return False

    def _configs(self) -> dict[int, int]:
        """Each old id's new one."""
        ids, last_id = {}, self._last_id("configs")
        sql = "SELECT 1 FROM configs WHERE id = ? AND recorded_us = ?"
        for number, row in self._rows("configs"):
            if row is None:
                continue
            if (
                number <= last_id
                and self._target.execute(sql, (number, row["recorded_us"])).fetchone()
            ):
                ids[number] = number
            elif _is_config(row["text"]):
                row["text"] = without_secrets(row["text"])
                ids[number], _ = self._place("configs", row, "recorded_us", "text")
        return ids

    def _journal(self, config_ids: dict[int, int]) -> dict[int, int]:
        ids: dict[int, int] = {}
        count, last_id = self._carried.entries, self._last_id("journal")
        before: Row = {"recorded_us": 0, "time_us": 0, "config_id": self._last_id("configs")}
        for number, row in self._rows("journal"):
            if row and row["kind"] == "withdraw":
                withdrawn = ids.get(int(row["subject"])) if str(row["subject"]).isdigit() else None
                row = {**row, "subject": str(withdrawn)} if withdrawn else None
            if row and parses_as(row["data"], dict):
                row["config_id"] = config_ids.get(row["config_id"], before["config_id"])
                same = "recorded_us", "time_us", "kind", "subject", "who", "data"
                ids[number], added = self._place("journal", row, *same, after=ids.get(number - 1))
                count.carried += added
                before = row
            elif number <= last_id:
                ids[number] = number
            else:  # its scans, and an archive's run of entries, need something in its place
                note = {"kind": "note", "subject": "", "who": "creeplab", "note": _LOST_ENTRY}
                ids[number] = self._insert("journal", {**before, **note, "data": "{}"})
                count.dropped += 1
        return ids

    def _scans(self, entry_ids: dict[int, int]) -> None:
        count, last_id = self._carried.scans, self._last_id("scans")
        held = {row["id"]: dict(row) for row in self._target.execute("SELECT * FROM layouts")}
        layouts = {}
        readable = {number: row for number, row in self._rows("layouts") if row}
        for number, layout in (held | readable).items():
            if parses_as(layout["keys"], list):
                new_id, _ = self._place("layouts", layout, "instrument", "keys")
                layouts[number] = new_id, len(json.loads(layout["keys"]))
        for number, row in self._rows("scans"):
            if row and row["layout_id"] in layouts:
                row["layout_id"], values = layouts[row["layout_id"]]
                entry_id, row["entry_id"] = row["entry_id"], entry_ids.get(row["entry_id"])
                if (
                    is_sound(values, row["time_us"], row["checksum"], row["packed"])
                    and (entry_id is None or row["entry_id"])
                    and (row["problems"] is None or parses_as(row["problems"], dict))
                ):
                    with suppress(sqlite3.IntegrityError):
                        same = "layout_id", "time_us", "entry_id", "checksum"
                        count.carried += self._place("scans", row, *same)[1]
                        continue
            count.dropped += number > last_id

    def _alarms(self) -> None:
        """They keep their ids, by which acknowledgements and routes know them."""
        columns = [row["name"] for row in self._target.execute("PRAGMA table_info(alarms)")]
        for _, row in self._rows("alarms"):
            if row and parses_as(row.get("fields", "{}"), dict):
                cells = {name: row[name] for name in columns if name in row}
                with suppress(sqlite3.IntegrityError):
                    self._insert("alarms", cells, keep_id=True)
        # An acknowledgement of an alarm that was lost must not silence a new one.
        acknowledged = self._target.execute("SELECT data FROM journal WHERE kind = 'acknowledge'")
        highest = max((json.loads(data).get("alarm", 0) for (data,) in acknowledged), default=0)
        if highest > self._last_id("alarms"):
            blank = {"id": highest, "kind": "", "subject": "", "raised_us": 0, "detail": ""}
            self._insert("alarms", blank, keep_id=True)
            self._target.execute("DELETE FROM alarms WHERE id = ?", (highest,))

    def _rows(self, table: str) -> Iterator[tuple[int, Row | None]]:
        """Each id with its row, or None. One by one, so that a bad page costs only its own."""
        sql = f"SELECT * FROM {table} WHERE id >= ? ORDER BY id LIMIT 1"
        done, wanted = 0, 1
        while wanted - done <= _MOST_UNREADABLE:
            rows = self._read(sql, wanted)
            if rows == [] and wanted == done + 1:
                return
            if rows == []:
                break
            if rows and 0 <= (number := rows[0]["id"]) - wanted <= _MOST_UNREADABLE:
                yield from ((lost, None) for lost in range(done + 1, number))
                yield number, dict(rows[0])
                done = wanted = number
            wanted += 1
        # The table's end is unreadable, but an index may still know how long it was.
        total = self._read(f"SELECT count(*) FROM {table}")
        if total:
            yield from ((lost, None) for lost in range(done + 1, total[0][0] + 1))
        elif table in ("scans", "journal"):
            self._carried.counted = False

    def _read(self, sql: str, *parameters: object) -> list[sqlite3.Row] | None:
        try:
            return self._source.execute(sql, parameters).fetchall()
        except (sqlite3.Error, UnicodeError):
            return None

    def _place(self, table: str, row: Row, *same: str, after: int | None = 0) -> tuple[int, bool]:
        """The id of the row that is the `same`, and whether it had to be added."""
        where = " AND ".join(f"{name} IS ?" for name in same)
        found = self._target.execute(
            f"SELECT id FROM {table} WHERE {where} AND +id > ? LIMIT 1",
            [*(row[name] for name in same), after or 0],
        ).fetchone()
        return (found[0], False) if found else (self._insert(table, row), True)

    def _insert(self, table: str, row: Row, keep_id: bool = False) -> int:
        cells = {name: value for name, value in row.items() if keep_id or name != "id"}
        sql = f"REPLACE INTO {table} ({', '.join(cells)}) VALUES ({', '.join('?' * len(cells))})"
        return self._target.execute(sql, list(cells.values())).lastrowid or 0

    def _last_id(self, table: str) -> int:
        return self._target.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0]


def _is_config(text: object) -> bool:
    try:
        parse_lab(str(text))
    except BadInput:
        return False
    return True
