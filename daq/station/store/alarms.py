"""The table of alarms: one row per spell."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from daq.station.store.database import Database
from daq.station.store.names import read_names
from daq.times import EARLIEST_US, LATEST_US, Clock, to_us

_EVER = range(EARLIEST_US, LATEST_US)
_COLUMNS = "id, kind, subject, raised_us, cleared_us, detail, fields"
_ANNOUNCED = "announced/"  # in the state, before an alarm's id
_VOID = "void_us"  # in `fields`


class Spell(NamedTuple):
    raised_us: int
    cleared_us: int | None
    detail: str  # for people
    fields: Mapping[str, Any] = {}  # for code, which never reads `detail`; plain JSON


@dataclass(frozen=True)
class Alarm:
    id: int
    kind: str
    subject: str
    raised_us: int
    cleared_us: int | None
    detail: str
    fields: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def spell(self) -> Spell:
        return Spell(self.raised_us, self.cleared_us, self.detail, self.fields)

    @property
    def void_us(self) -> int | None:
        """When history was judged again and no longer showed it. It is then only a record."""
        return self.fields.get(_VOID)


class Alarms:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database, self._clock = database, clock

    def all(self) -> list[Alarm]:
        return self._select("")

    def open(self) -> list[Alarm]:
        return self._select("WHERE cleared_us IS NULL")

    def of_kind(self, kind: str) -> list[Alarm]:
        """Without those that no longer apply."""
        return [alarm for alarm in self._select("WHERE kind = ?", kind) if alarm.void_us is None]

    def get(self, number: int) -> Alarm | None:
        return next(iter(self._select("WHERE id = ?", number)), None)

    def last_id(self) -> int:
        return self._database.value("SELECT coalesce(max(id), 0) FROM alarms")

    def subjects(self, kind: str) -> set[str]:
        sql = "SELECT DISTINCT subject FROM alarms WHERE kind = ?"
        return {row[0] for row in self._database.execute(sql, (kind,))}

    def note_announced(self, ids: Collection[int]) -> bool:
        """They are named in a message, and so are never deleted. False if one is gone already."""
        unnoted = [number for number in ids if not self._announced(number)]
        sql = "REPLACE INTO state SELECT ? || id, 'true' FROM alarms WHERE id = ?"
        with self._database.transaction(write=bool(unnoted)):
            noted = [self._database.execute(sql, (_ANNOUNCED, key)).rowcount for key in unnoted]
        return all(noted)

    def set(
        self,
        kind: str,
        subject: str,
        detail: str | None,
        time_us: int,
        fields: Mapping[str, Any] | None = None,
    ) -> None:
        """Raise the alarm if it is not open already, or clear it when `detail` is None."""
        subject = read_names(self._database).subject(kind, subject)
        held = self._select("WHERE kind = ? AND subject = ? AND cleared_us IS NULL", kind, subject)
        if detail is None:
            for alarm in held:
                self._update(alarm, alarm.spell._replace(cleared_us=max(time_us, alarm.raised_us)))
        elif held:
            self._update(held[0], Spell(held[0].raised_us, None, detail, fields or {}))
        else:
            self._insert(kind, subject, Spell(time_us, None, detail, fields or {}))

    def reconcile(
        self,
        kind: str,
        subject: str,
        spells: Sequence[Spell],
        since_us: int = EARLIEST_US,
        raised: range = _EVER,
    ) -> None:
        """Make the alarms that had not ended before `since_us` equal to `spells`.

        Only alarms that were raised at a time in `raised` are touched.
        An alarm that overlaps a spell keeps its id, and with it its acknowledgement, so judging
        history again never announces the same trouble twice. One that overlaps none is deleted,
        unless people know of it: then it is closed as void, and may come back.
        """
        names = read_names(self._database)  # the caller may not have heard of a rename yet
        subject = names.subject(kind, subject)
        spells = [spell._replace(fields=names.fields(spell.fields)) for spell in spells]
        held = self._select(
            "WHERE kind = ? AND subject = ? AND (cleared_us IS NULL OR cleared_us >= ?) "
            "AND raised_us >= ? AND raised_us < ?",
            kind,
            subject,
            since_us,
            raised.start,
            raised.stop,
        )
        held.sort(key=lambda alarm: alarm.void_us is not None)
        for spell in spells:
            if same := next((alarm for alarm in held if _overlap(alarm, spell)), None):
                held.remove(same)
                self._update(same, spell)
            else:
                self._insert(kind, subject, spell)
        for alarm in (alarm for alarm in held if alarm.void_us is None):
            if self._announced(alarm.id) or self._handled(alarm.id):
                self._void(alarm)
            else:
                self._database.execute("DELETE FROM alarms WHERE id = ?", (alarm.id,))

    def _announced(self, number: int) -> bool:
        sql = "SELECT 1 FROM state WHERE key = ?"
        return bool(self._database.value(sql, (f"{_ANNOUNCED}{number}",)))

    def _handled(self, number: int) -> bool:
        """Also by an entry that was withdrawn, since that still names it."""
        sql = "SELECT data FROM journal WHERE kind IN ('acknowledge', 'shelve')"
        return any(json.loads(data)["alarm"] == number for (data,) in self._database.execute(sql))

    def _void(self, alarm: Alarm) -> None:
        now_us = to_us(self._clock())
        cleared_us = max(now_us, alarm.raised_us) if alarm.cleared_us is None else alarm.cleared_us
        fields = {**alarm.fields, _VOID: now_us}
        self._update(alarm, alarm.spell._replace(cleared_us=cleared_us, fields=fields))

    def _select(self, where: str, *parameters: object) -> list[Alarm]:
        sql = f"SELECT {_COLUMNS} FROM alarms {where} ORDER BY raised_us, id"
        rows = self._database.execute(sql, parameters)
        return [
            Alarm(number, kind, subject, raised_us, cleared_us, detail, json.loads(fields))
            for number, kind, subject, raised_us, cleared_us, detail, fields in rows
        ]

    def _insert(self, kind: str, subject: str, spell: Spell) -> None:
        self._database.insert("alarms", kind=kind, subject=subject, **_cells(spell))

    def _update(self, alarm: Alarm, spell: Spell) -> None:
        if _cells(alarm.spell) != (cells := _cells(spell)):
            self._database.execute(
                "UPDATE alarms SET raised_us = ?, cleared_us = ?, detail = ?, fields = ? "
                "WHERE id = ?",
                (*cells.values(), alarm.id),
            )


def _cells(spell: Spell) -> dict[str, Any]:
    return spell._asdict() | {"fields": json.dumps(dict(spell.fields), sort_keys=True)}


def _overlap(alarm: Alarm, spell: Spell) -> bool:
    ends_us = [LATEST_US if end is None else end for end in (alarm.cleared_us, spell.cleared_us)]
    return max(alarm.raised_us, spell.raised_us) <= min(ends_us)
