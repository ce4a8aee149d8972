"""Adding raw values. Nothing here changes or removes a stored row."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.station.store.database import Database
from daq.station.store.layouts import VALUE_TYPE, checksum, layout_id
from daq.station.store.readings import Readings

Source = Literal["scheduled", "manual", "imported", "recovered"]

_INSERT = (
    "INSERT INTO scans (layout_id, time_us, source, entry_id, checksum, problems, packed) "
    "VALUES (?, ?, ?, ?, ?, ?, ?)"
)
# The same reading as a 32-bit float and as seven printed digits is no conflict.
_SAME_VALUE = 1e-6
_CONFLICTS_KEPT = 20


class Conflict(NamedTuple):
    key: str
    time_us: int
    stored: float
    offered: float


@dataclass
class Tally:
    """Rows added, rows already held, and rows kept out because they contradict the store."""

    added: int = 0
    skipped: int = 0
    conflicting: int = 0
    first_conflicts: list[Conflict] = field(default_factory=list)


def add_scan(
    database: Database,
    instrument: str,
    time_us: int,
    values: Mapping[str, float],
    problems: Mapping[str, str],
    source: Source,
    entry_id: int | None = None,
) -> None:
    """One live reading of one instrument, with the cause of each missing value."""
    finite = [value if math.isfinite(value) else math.nan for value in values.values()]
    packed = np.array(finite, VALUE_TYPE).tobytes()
    by_cause: dict[str, list[str]] = {}
    for key, cause in problems.items():
        by_cause.setdefault(cause, []).append(key)
    layout = layout_id(database, instrument, list(values))
    causes = json.dumps(by_cause) if by_cause else None
    database.execute(
        _INSERT, (layout, time_us, source, entry_id, checksum(time_us, packed), causes, packed)
    )


class Batch:
    """Rows from a file or a logger's memory, any of which the store may hold already."""

    def __init__(self, database: Database, readings: Readings, entry_id: int | None = None) -> None:
        self._database = database
        self._readings = readings
        self.entry_id = entry_id
        self.tally = Tally()

    def add(
        self,
        instrument: str,
        keys: Sequence[str],
        times_us: NDArray[np.int64],
        values: NDArray[np.float64],
        source: Source = "imported",
    ) -> None:
        """Offer `values[row, key]`, in any order, a few thousand rows at a time.

        A row that tells nothing new is skipped. One that contradicts a stored value for the same
        time is kept out whole, and the stored value stands. Call it inside a transaction.
        """
        values = np.where(np.isfinite(values), values, np.nan).astype(VALUE_TYPE, copy=False)
        waiting = np.argsort(times_us, kind="stable") if len(keys) else np.empty(0, np.intp)
        while len(waiting):
            new = waiting[self._sift(instrument, keys, times_us, values, waiting)]
            if not len(new):
                break
            # A time that repeats within the batch is judged again, against its first row.
            first = np.concatenate([[True], np.diff(times_us[new]) > 0])
            layout = layout_id(self._database, instrument, keys)
            rows = ((int(times_us[row]), values[row].tobytes()) for row in new[first])
            self._database.connection.executemany(
                _INSERT,
                (
                    (layout, time_us, source, self.entry_id, checksum(time_us, row), None, row)
                    for time_us, row in rows
                ),
            )
            self.tally.added += int(first.sum())
            waiting = new[~first]

    def _sift(
        self,
        instrument: str,
        keys: Sequence[str],
        times_us: NDArray[np.int64],
        values: NDArray[np.float64],
        rows: NDArray[np.intp],
    ) -> NDArray[np.bool_]:
        """Which of the rows, given in time order, are worth storing. The others are counted."""
        times_us = times_us[rows]
        full_keys = [f"{instrument}:{key}" for key in keys]
        held = self._readings.series(full_keys, int(times_us[0]), int(times_us[-1]))
        new = np.zeros(len(rows), bool)
        conflicting = np.zeros(len(rows), bool)
        for column, (key, series) in enumerate(held.items()):
            if not len(series.times_us):
                new[:] = True
                continue
            at = np.searchsorted(series.times_us, times_us).clip(max=len(series.times_us) - 1)
            present = series.times_us[at] == times_us
            stored, offered = np.where(present, series.values[at], np.nan), values[rows, column]
            new |= ~present | (np.isnan(stored) & ~np.isnan(offered))
            differs = np.abs(stored - offered) > _SAME_VALUE * np.abs(stored)
            room = _CONFLICTS_KEPT - len(self.tally.first_conflicts)
            self.tally.first_conflicts += [
                Conflict(key, int(times_us[row]), float(stored[row]), float(offered[row]))
                for row in np.flatnonzero(differs & ~conflicting)[:room]
            ]
            conflicting |= differs
        self.tally.conflicting += int(conflicting.sum())
        self.tally.skipped += int((~new & ~conflicting).sum())
        return new & ~conflicting
