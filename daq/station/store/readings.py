"""Reading raw values back. A full key is `instrument:channel.quantity`.

Scans that belong to a withdrawn journal entry stay in the file but are not shown. The values
of one that fails its checksum are missing.
"""

import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.station.store.damage import CAUSE, Damage
from daq.station.store.database import Database
from daq.station.store.journal import Journal
from daq.station.store.layouts import VALUE_TYPE, Layout, all_layouts
from daq.station.store.names import read_names
from daq.times import EARLIEST_US, LATEST_US

_CHUNK_BYTES = 2_000_000  # small enough to transpose inside the processor's cache


class Series(NamedTuple):
    """One value per scan that included the key, oldest first; NaN where it gave nothing."""

    times_us: NDArray[np.int64]
    values: NDArray[np.float64]

    def between(self, since_us: int, until_us: int) -> "Series":
        """Both ends included."""
        first, end = np.searchsorted(self.times_us, [since_us, until_us + 1])
        if end - first == len(self.times_us):
            return self
        return Series(self.times_us[first:end], self.values[first:end])

    def known(self) -> "Series":
        keep = ~np.isnan(self.values)
        return Series(self.times_us[keep], self.values[keep])


EMPTY = Series(np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True)
class StoredScan:
    """All that one instrument said at one time. Keys are `channel.quantity`."""

    instrument: str
    time_us: int
    values: dict[str, float]
    sources: dict[str, str]
    problems: dict[str, str]


class Summary(NamedTuple):
    """The standing scans of one layout and source in one period."""

    start_us: int
    layout: Layout
    source: str
    scans: int
    checksum_sum: int


def natural_order(text: str) -> list[str | int]:
    """A sort key that puts vw2 before vw10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", text))]


class Readings:
    def __init__(self, database: Database, journal: Journal, table: Callable[[], str]) -> None:
        self._database = database
        self._journal = journal
        self._table = table  # the scans, less those set aside and with the re-dated ones moved
        self.damage = Damage(database)

    def keys(self) -> set[str]:
        """Every full key that was ever stored."""
        layouts = all_layouts(self._database)
        return {f"{layout.instrument}:{key}" for layout in layouts for key in layout.columns}

    def series(
        self, keys: Iterable[str], since_us: int = EARLIEST_US, until_us: int = LATEST_US
    ) -> dict[str, Series]:
        """The keys' values between two times, both included, in one pass over the file.

        Ask for many keys at once: the cost is that of the rows, not of the keys. Keys that were
        always scanned together share one `times_us` array.
        """
        found = dict.fromkeys(keys, EMPTY)
        wanted: dict[str, list[str]] = {}
        for full_key in found:
            instrument, _, key = full_key.partition(":")
            wanted.setdefault(instrument, []).append(key)
        with self._database.transaction(write=False):
            for instrument, own_keys in wanted.items():
                own = self._layouts([instrument])
                for key, series in self._instrument_series(own, own_keys, since_us, until_us):
                    found[f"{instrument}:{key}"] = series
        return found

    def scans(
        self,
        since_us: int = EARLIEST_US,
        until_us: int = LATEST_US,
        instruments: Collection[str] | None = None,
    ) -> Iterator[StoredScan]:
        """Scans in time order, one at a time, so that a year needs no memory."""
        layouts = {layout.id: layout for layout in self._layouts(instruments)}
        rows = self._database.execute(
            f"SELECT time_us, id, layout_id, source, problems, checksum, packed "
            f"FROM {self._table()} "
            f"WHERE time_us BETWEEN ? AND ? AND +layout_id IN ({_listed(layouts)}) "
            f"{self._standing()} ORDER BY time_us",
            (since_us, until_us),
        )
        for time_us, same_time in groupby(rows, key=lambda row: row[0]):
            merged: dict[str, StoredScan] = {}
            for _, scan_id, number, source, problems, expected, held in sorted(same_time):
                layout = layouts[number]
                packed = self.damage.served(layout, scan_id, time_us, expected, held)
                if packed is not held:
                    problems = json.dumps({CAUSE: list(layout.columns)})
                blank = StoredScan(layout.instrument, time_us, {}, {}, {})
                scan = merged.setdefault(layout.instrument, blank)
                values = np.frombuffer(packed, VALUE_TYPE).tolist()
                for key, value in zip(layout.columns, values, strict=True):
                    if math.isnan(scan.values.get(key, math.nan)):
                        scan.values[key], scan.sources[key] = value, source
                for cause, failed in json.loads(problems or "{}").items():
                    scan.problems.update(dict.fromkeys(failed, cause))
            yield from (merged[instrument] for instrument in sorted(merged))

    def newest_us(
        self, instruments: Collection[str] | None = None, until_us: int = LATEST_US
    ) -> int | None:
        """The time of the last scan, of any instrument or of the named ones."""
        return max(self._ends(instruments, "DESC", EARLIEST_US, until_us), default=None)

    def oldest_us(
        self, instruments: Collection[str] | None = None, since_us: int = EARLIEST_US
    ) -> int | None:
        return min(self._ends(instruments, "ASC", since_us, LATEST_US), default=None)

    def last_id(self) -> int:
        """The newest row; it grows with every scan that is stored, whatever its time."""
        return self._database.value("SELECT coalesce(max(id), 0) FROM scans")

    def fingerprint(self, scan_id: int) -> str:
        """Tells this row from another that gets its id after a restore."""
        sql = "SELECT time_us, checksum FROM scans WHERE id = ?"
        return repr(self._database.execute(sql, (scan_id,)).fetchall())

    def earliest_added_us(self, after_id: int) -> dict[str, int]:
        """Per instrument, the earliest time among the rows stored after row `after_id`."""
        rows = self._database.execute(
            "SELECT instrument, min(time_us) FROM scans NOT INDEXED "
            "CROSS JOIN layouts ON layouts.id = layout_id WHERE scans.id > ? GROUP BY instrument",
            (after_id,),
        )
        names, latest_first = read_names(self._database), sorted(rows, key=lambda row: -row[1])
        return {names.present("instrument", name): time_us for name, time_us in latest_first}

    def summaries(
        self, period_us: int, since_us: int = EARLIEST_US, until_us: int = LATEST_US
    ) -> list[Summary]:
        """What each period holds, oldest first, without unpacking a value."""
        layouts = {layout.id: layout for layout in all_layouts(self._database)}
        damaged = _listed(self.damage.known_ids())  # they change what the period holds
        rows = self._database.execute(
            f"SELECT time_us - (time_us % {period_us} + {period_us}) % {period_us} AS start_us, "
            f"layout_id, source, count(*), sum(checksum + (id IN ({damaged}))) "
            f"FROM {self._table()} "
            f"WHERE time_us BETWEEN ? AND ? {self._standing()} GROUP BY 1, 2, 3 ORDER BY 1, 2, 3",
            (since_us, until_us),
        )
        return [Summary(start_us, layouts[number], *rest) for start_us, number, *rest in rows]

    def _layouts(self, instruments: Collection[str] | None) -> list[Layout]:
        layouts, names = all_layouts(self._database), read_names(self._database)
        if instruments is not None:
            instruments = {names.present("instrument", name) for name in instruments}
        return [one for one in layouts if instruments is None or one.instrument in instruments]

    def _standing(self) -> str:
        gone = self._journal.withdrawn_ids()
        return f"AND coalesce(entry_id, 0) NOT IN ({_listed(gone)})" if gone else ""

    def _ends(
        self, instruments: Collection[str] | None, order: str, since_us: int, until_us: int
    ) -> list[int]:
        sql = (
            f"SELECT time_us FROM {self._table()} WHERE layout_id = ? AND time_us BETWEEN ? AND ? "
            f"{self._standing()} ORDER BY time_us {order} LIMIT 1"
        )
        layouts = self._layouts(instruments)
        if instruments is None:  # another station's archive says nothing of this one's scans
            labels = tuple(f"@{entry.subject}" for entry in self._journal.entries("archive"))
            layouts = [layout for layout in layouts if not layout.instrument.endswith(labels)]
        ends = (self._database.value(sql, (layout.id, since_us, until_us)) for layout in layouts)
        return [end for end in ends if end is not None]

    def _instrument_series(
        self, layouts: list[Layout], keys: list[str], since_us: int, until_us: int
    ) -> Iterator[tuple[str, Series]]:
        where = f"WHERE layout_id = ? AND time_us BETWEEN ? AND ? {self._standing()}"
        times_of = {}
        for layout in layouts:
            if not layout.columns.keys().isdisjoint(keys):
                rows = self._database.execute(
                    f"SELECT time_us FROM {self._table()} {where} ORDER BY time_us",
                    (layout.id, since_us, until_us),
                )
                if times := [row[0] for row in rows]:
                    times_of[layout.id] = np.array(times, np.int64)
        layouts = [layout for layout in layouts if layout.id in times_of]
        families: dict[tuple[int, ...], list[str]] = {}
        for key in keys:
            holders = tuple(layout.id for layout in layouts if key in layout.columns)
            if holders:
                families.setdefault(holders, []).append(key)
        blocks = {
            holders: _Block(members, [times_of[number] for number in holders])
            for holders, members in families.items()
        }
        for layout in layouts:
            targets = [block for holders, block in blocks.items() if layout.id in holders]
            rows = self._database.execute(
                f"SELECT id, time_us, checksum, packed FROM {self._table()} {where} "
                "ORDER BY time_us",
                (layout.id, since_us, until_us),
            )
            done = 0
            while chunk := rows.fetchmany(1 + _CHUNK_BYTES // (8 * len(layout.columns))):
                packed = [self.damage.served(layout, *row) for row in chunk]
                values = np.frombuffer(b"".join(packed), VALUE_TYPE)
                values = values.reshape(len(chunk), len(layout.columns))
                for block in targets:
                    block.fill(layout, times_of[layout.id][done : done + len(chunk)], values)
                done += len(chunk)
        for block in blocks.values():
            for key, values in zip(block.keys, block.values, strict=True):
                yield key, Series(block.times_us, values)


class _Block:
    """The values of keys that share their scan times, filled from one layout after another."""

    def __init__(self, keys: list[str], times: list[NDArray[np.int64]]) -> None:
        self.keys = keys
        joined = np.sort(np.concatenate(times), kind="stable")
        self.times_us = joined[np.concatenate([[True], joined[1:] > joined[:-1]])]
        self._overlapping = len(self.times_us) < len(joined)
        self.values = np.full((len(keys), len(self.times_us)), np.nan)

    def fill(self, layout: Layout, times_us: NDArray[np.int64], rows: NDArray[np.float64]) -> None:
        picked = rows[:, [layout.columns[key] for key in self.keys]]
        at = np.searchsorted(self.times_us, times_us)
        if self._overlapping:  # a later row for the same time only fills blanks
            for column, row in zip(at, picked, strict=True):
                held = self.values[:, column]
                np.copyto(held, row, where=np.isnan(held))
        elif at[-1] - at[0] == len(at) - 1:
            self.values[:, at[0] : at[-1] + 1] = picked.T
        else:
            self.values[:, at] = picked.T


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, numbers))
