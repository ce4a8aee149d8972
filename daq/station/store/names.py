"""Reading old names as the present ones, through the journal's renames.

A name that was given up is never given to anything else. So it means the same thing whenever it
was written, even by a process that had not yet heard of the rename.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from daq.station.store.database import Database

RENAME = "rename"  # the kind of journal entry
TABLES = {"instrument": "instruments", "mix": "mixes", "rig": "rigs", "specimen": "specimens"}

# What the subject of each kind of entry or alarm names. A note, or a kind that is missing here,
# follows any rename of a name that nothing else had.
_KINDS_BY_SUBJECT = {
    "rig": "load rejack unload target dial reading load_loss overload unlogged_load loading_time "
    "unwatched dial_check unfinished_work",
    "mix": "strength modulus fresh",
    "specimen": "hand accept eccentricity",
    "instrument": "multiplexer silent_instrument stale_data logger_clock logger_notice "
    "logger_conflict",
    "rig instrument": "load_cell",
    "channel": "recalibrate replace",
    "channel specimen": "exclude include repair",
    "channel line": "gauge",
    "test": "companions implausible",
    "": "import archive withdraw rename temperature humidity temperature_sensor humidity_sensor "
    "low_disk store store_lost backup_overdue clock config job_failed route "
    "store_rescued damaged_scans set_aside redate",
}
_SUBJECTS = {
    kind: set(subjects.split())
    for subjects, kinds in _KINDS_BY_SUBJECT.items()
    for kind in kinds.split()
}


@dataclass(frozen=True)
class Renaming:
    kind: str  # a key of `TABLES`
    old: str
    new: str
    shared: bool = False  # something of another kind had the old name too
    entry_id: int = 0

    def __str__(self) -> str:
        return f"{self.kind} {self.old} is renamed {self.new}"

    def reversed(self) -> "Renaming":
        return Renaming(self.kind, self.new, self.old, self.shared, self.entry_id)

    def subject(self, kind: str, subject: str, entry_id: int = 0) -> str:
        """The subject of an entry or an alarm of that kind, after this rename."""
        named = _SUBJECTS.get(kind)
        if named is None:  # written later, it may be about a namesake of another kind
            named = set() if self.shared or entry_id > self.entry_id else {self.kind}
        if self.kind in named and subject == self.old:
            return self.new
        old = re.escape(self.old)
        part = {
            ("channel", "instrument"): f"^{old}(?=:)",
            ("line", "specimen"): f"^{old}(?= line )",
            ("test", "mix"): f"^{old}(?=( sealed)?( unloaded| on .+)?$)",
            ("test", "rig"): f"(?<= on ){old}(?=( from [0-9 :-]+)?$)",
        }
        pattern = next(filter(None, (part.get((what, self.kind)) for what in named)), None)
        return re.sub(pattern, lambda _: self.new, subject, count=1) if pattern else subject


@dataclass(frozen=True)
class Names:
    renames: tuple[Renaming, ...] = ()  # oldest first

    def present(self, kind: str, name: str) -> str:
        for rename in self.renames:
            if (rename.kind, rename.old) == (kind, name):
                name = rename.new
        return name

    def first(self, kind: str, name: str) -> str:
        """The name that it began with, for keys that must outlast a rename."""
        if kind == "channel":
            return self._backwards.channel(self.channel(name))
        return self._backwards.present(kind, self.present(kind, name))

    def channel(self, channel: str) -> str:
        instrument, colon, rest = channel.partition(":")
        return self.present("instrument", instrument) + colon + rest

    def subject(self, kind: str, subject: str, entry_id: int = 0) -> str:
        for rename in self.renames:
            subject = rename.subject(kind, subject, entry_id)
        return subject

    def first_subject(self, kind: str, subject: str) -> str:
        return self._backwards.subject(kind, self.subject(kind, subject))

    def fields(self, fields: Mapping[str, Any]) -> Mapping[str, Any]:
        """Those of an alarm."""
        if "specimen" not in fields:
            return fields
        return {**fields, "specimen": self.present("specimen", fields["specimen"])}

    def then(self, *renames: Renaming) -> "Names":
        return Names(self.renames + renames)

    @property
    def _backwards(self) -> "Names":
        return Names(tuple(rename.reversed() for rename in reversed(self.renames)))


def read_names(database: Database) -> Names:
    rows = database.execute("SELECT id, data FROM journal WHERE kind = ? ORDER BY id", (RENAME,))
    return Names(tuple(Renaming(**json.loads(data), entry_id=number) for number, data in rows))


def rename_alarms(database: Database, rename: Renaming) -> None:
    """Alarms are no record of people's or instruments', so their rows simply take the new name."""
    names = Names((rename,))
    rows = database.execute("SELECT id, kind, subject, fields FROM alarms").fetchall()
    for number, kind, subject, text in rows:
        fields = json.dumps(names.fields(json.loads(text)), sort_keys=True)
        if (cells := (names.subject(kind, subject), fields)) != (subject, text):
            sql = "UPDATE alarms SET subject = ?, fields = ? WHERE id = ?"
            database.execute(sql, (*cells, number))
