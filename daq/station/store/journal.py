"""What people did and decided. Entries are added and withdrawn, never changed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from daq.station.store.database import Database
from daq.station.store.names import Names, read_names
from daq.times import Clock, from_us, to_us


@dataclass(frozen=True)
class Entry:
    id: int
    recorded: datetime
    time: datetime  # when it happened
    kind: str
    subject: str
    by: str
    note: str
    data: Mapping[str, Any]
    config_id: int  # the config in force when it was written
    withdrawn: bool

    @property
    def time_us(self) -> int:
        return to_us(self.time)


def _renamed(entry: Entry, names: Names) -> Entry:
    kind = entry.data["kind"] if "alarm" in entry.data else entry.kind
    subject = names.subject(kind, entry.subject, entry.id)
    return entry if subject == entry.subject else replace(entry, subject=subject)


class Journal:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock

    def add(
        self,
        kind: str,
        subject: str,
        time: datetime,
        by: str,
        note: str = "",
        data: Mapping[str, Any] | None = None,
    ) -> int:
        """Append an entry as it is and return its id. The journal's room checks people's."""
        return self._database.insert(
            "journal",
            recorded_us=to_us(self._clock()),
            time_us=to_us(time),
            kind=kind,
            subject=subject,
            who=by,
            note=note,
            data=json.dumps(dict(data or {}), sort_keys=True, allow_nan=False),
            config_id=self._database.value("SELECT coalesce(max(id), 0) FROM configs"),
        )

    def entries(self, *kinds: str, withdrawn: bool = False) -> list[Entry]:
        """Entries of these kinds (or all) in the order they happened; standing ones by default."""
        where = f"WHERE kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
        gone, names = self.withdrawn_ids(), read_names(self._database)
        rows = self._database.execute(
            "SELECT id, recorded_us, time_us, kind, subject, who, note, data, config_id "
            f"FROM journal {where} ORDER BY time_us, id",
            kinds,
        )
        found = [
            Entry(
                number,
                from_us(recorded_us),
                from_us(time_us),
                kind,
                subject,
                who,
                note,
                json.loads(data),
                config_id,
                number in gone,
            )
            for number, recorded_us, time_us, kind, subject, who, note, data, config_id in rows
            if withdrawn or number not in gone
        ]
        return [_renamed(entry, names) for entry in found] if names.renames else found

    def withdrawn_ids(self) -> set[int]:
        """A withdrawal has the withdrawn entry's id as its subject, and can itself be withdrawn.

        An imported archive takes with it the entries that it brought, which follow its own.
        """
        gone: set[int] = set()
        for number, subject in self._database.execute(
            "SELECT id, subject FROM journal WHERE kind = 'withdraw' ORDER BY id DESC"
        ):
            if number not in gone:
                gone.add(int(subject))
        for number, data in self._database.execute(
            "SELECT id, data FROM journal WHERE kind = 'archive'"
        ):
            if number in gone:
                gone.update(range(number + 1, number + 1 + json.loads(data)["entries"]))
        return gone

    def fingerprint(self, passed_kinds: Sequence[str]) -> str:
        """Changes with every new entry that is not of these kinds, even after a restore."""
        marks = ", ".join("?" * len(passed_kinds))
        sql = f"SELECT * FROM journal WHERE kind NOT IN ({marks}) ORDER BY id DESC LIMIT 1"
        return repr(self._database.execute(sql, passed_kinds).fetchall())

    def last_id(self, *kinds: str) -> int:
        """The newest entry of these kinds (or of any); it changes whenever they do."""
        where = f"WHERE kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
        return self._database.value(f"SELECT coalesce(max(id), 0) FROM journal {where}", kinds)
