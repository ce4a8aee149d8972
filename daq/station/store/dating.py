"""Reading scans through the journal's decisions about their dates. No row changes.

An entry names a range of rows, and either sets them aside or shifts their stamps. Where entries
overlap, the one written last counts.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from daq.station.store.database import Database
from daq.station.store.journal import Entry, Journal
from daq.station.store.layouts import all_layouts
from daq.times import EARLIEST_US, LATEST_US

SET_ASIDE, REDATE = DATING_KINDS = ("set_aside", "redate")

_COLUMNS = "id, layout_id, {} AS time_us, source, entry_id, {} AS checksum, problems, packed"


class Stamp(NamedTuple):
    scan_id: int
    time_us: int


@dataclass(frozen=True)
class Rows:
    """Rows of the scans, as an entry's data names them. Their times are the stamps as stored."""

    first_scan: int
    last_scan: int
    layouts: list[int]
    since_us: int
    until_us: int

    @classmethod
    def of(cls, entry: Entry) -> "Rows":
        return cls(**{key: value for key, value in entry.data.items() if key != "shift_s"})

    @property
    def name(self) -> str:
        return f"{self.first_scan}-{self.last_scan}"

    def holds(self, stamp: Stamp) -> bool:
        return (
            self.first_scan <= stamp.scan_id <= self.last_scan
            and self.since_us <= stamp.time_us <= self.until_us
        )

    @property
    def condition(self) -> str:
        return (
            f"(id BETWEEN {self.first_scan:d} AND {self.last_scan:d} "
            f"AND +layout_id IN ({_listed(self.layouts)}) "
            f"AND scans.time_us BETWEEN {self.since_us:d} AND {self.until_us:d})"
        )


def shift_us(entry: Entry) -> int | None:
    """None for scans that are set aside."""
    return round(entry.data["shift_s"] * 1e6) if entry.kind == REDATE else None


class Dating:
    def __init__(self, database: Database, journal: Journal) -> None:
        self._database = database
        self._journal = journal

    def entries(self, withdrawn: bool = False) -> list[Entry]:
        """In the order they were written, since their own times may be a wrong clock's."""
        if not self._journal.last_id(*DATING_KINDS):
            return []
        found = self._journal.entries(*DATING_KINDS, withdrawn=withdrawn)
        return sorted(found, key=lambda entry: entry.id)

    def table(self) -> str:
        """What to select from in place of `scans`. A shifted row's checksum fits its new time."""
        parts, untouched = [], list[str]()
        for entry in reversed(self.entries()):
            condition = Rows.of(entry).condition
            if (by_us := shift_us(entry)) is not None:
                # Without the casts SQLite would not use the indexes of the other rows.
                columns = _COLUMNS.format(
                    f"CAST(time_us + {by_us} AS INT)",
                    f"CAST(shifted_checksum(checksum, time_us, {by_us}, length(packed)) AS INT)",
                )
                where = " AND ".join([condition, *untouched])
                parts.append(f"SELECT {columns} FROM scans WHERE {where}")
            untouched.append(f"NOT {condition}")
        if not untouched:
            return "scans"
        columns = _COLUMNS.format("time_us", "checksum")
        parts.append(f"SELECT {columns} FROM scans WHERE {' AND '.join(untouched)}")
        return f"({' UNION ALL '.join(parts)})"

    def layouts(self, instruments: Collection[str]) -> list[int]:
        return [each.id for each in all_layouts(self._database) if each.instrument in instruments]

    def nearest(
        self,
        layouts: Iterable[int],
        *,
        newest: bool,
        since_us: int = EARLIEST_US,
        until_us: int = LATEST_US,
        before_id: int = 2**62,
    ) -> Stamp | None:
        """The newest or oldest standing scan that was not imported, at the time it counts at."""
        sql = (
            f"SELECT time_us, id FROM {self.table()} WHERE layout_id = ? "
            f"AND time_us BETWEEN ? AND ? AND +id < ? AND {self._live()} "
            f"ORDER BY time_us {'DESC' if newest else 'ASC'} LIMIT 1"
        )
        ends = [
            row
            for layout in layouts
            for row in self._database.execute(sql, (layout, since_us, until_us, before_id))
        ]
        time_us, scan_id = (max if newest else min)(ends, default=(0, 0))
        return Stamp(scan_id, time_us) if ends else None

    def stamps(self, layouts: Collection[int], first: int = 0, last: int = 2**62) -> list[Stamp]:
        """As they were stored, and in that order."""
        rows = self._database.execute(
            "SELECT id, time_us FROM scans WHERE id BETWEEN ? AND ? "
            f"AND layout_id IN ({_listed(layouts)}) ORDER BY id",
            (first, last),
        )
        return list(map(Stamp._make, rows))

    def others_between(self, rows: Rows, since_us: int, until_us: int) -> int:
        """How many standing scans of the same instruments, other than these, lie in that time."""
        return self._database.value(
            f"SELECT count(*) FROM {self.table()} WHERE layout_id IN ({_listed(rows.layouts)}) "
            f"AND time_us BETWEEN ? AND ? AND id NOT BETWEEN ? AND ? AND {self._standing()}",
            (since_us, until_us, rows.first_scan, rows.last_scan),
        )

    def _standing(self) -> str:
        return f"coalesce(entry_id, 0) NOT IN ({_listed(self._journal.withdrawn_ids())})"

    def _live(self) -> str:
        """The entry tells an import from the index alone, without reading its rows."""
        imports = "SELECT id FROM journal WHERE kind IN ('import', 'archive')"
        return f"{self._standing()} AND coalesce(entry_id, 0) NOT IN ({imports})"


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(f"{number:d}" for number in numbers)
