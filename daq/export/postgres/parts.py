"""What a station sends, cut into parts that each have a digest.

The server keeps the digest of every part that it holds, and a part is sent again whenever the
station's differs. That one rule covers new scans, late imports, withdrawals, corrected results,
an interrupted sync and a restored store.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from daq.results.doubts import any_of
from daq.results.strains import TestResult
from daq.results.tables.readings import local_times, raw_frames
from daq.results.tables.selection import (
    CURVES,
    Selection,
    alarms_table,
    journal_table,
    microseconds,
    refit_table,
    result_table,
)
from daq.station import Station
from daq.station.store.readings import Summary
from daq.times import US_PER_DAY, US_PER_HOUR

Digests = dict[int, str]  # by the time at which the part starts

_VALUES_PER_BATCH = 200_000


@dataclass(frozen=True)
class ServerTable:
    name: str
    period_us: int | None  # a part is this much `time`; None: the table is one part
    same_row: tuple[str, ...] = ()  # if given, rows that go for good are kept in `removed_NAME`


READINGS = ServerTable("readings", US_PER_HOUR, ("time", "channel", "quantity", "value"))
JOURNAL = ServerTable("journal", US_PER_DAY, ("time", "id", "recorded"))
ALARMS = ServerTable("alarms", None)
TEST_TABLES = {
    **{name: ServerTable(name, US_PER_DAY) for name in (*CURVES, "loads")},
    **{name: ServerTable(name, None) for name in ("gauges", "forecasts", "tests")},
}


@dataclass(frozen=True)
class Change:
    """Parts of one table to be replaced in one transaction."""

    table: ServerTable
    test_key: str  # empty for the station's own tables
    old: list[int]  # the parts that go
    new: Digests
    rows: pd.DataFrame  # of the new parts


def reading_changes(station: Station, held: Digests) -> Iterator[Change]:
    """Oldest first. Each is read in one snapshot, which ends before the server sees it."""
    store = station.store
    summaries = store.readings.summaries(US_PER_HOUR)
    for first_us, last_us in _stale_spans(summaries, held):
        window = first_us, last_us + US_PER_HOUR - 1
        with store.transaction(write=False):
            new = _reading_digests(store.readings.summaries(US_PER_HOUR, *window))
            rows = pd.concat(raw_frames(station, window=window), ignore_index=True)
        yield Change(READINGS, "", [at for at in held if first_us <= at <= last_us], new, rows)


def _reading_digests(summaries: list[Summary]) -> Digests:
    layouts = {summary.layout.id: summary.layout for summary in summaries}
    names = {number: _digest(repr(layout).encode()) for number, layout in layouts.items()}
    texts: dict[int, str] = {}
    for one in summaries:
        told = f"{names[one.layout.id]} {one.source} {one.scans} {one.checksum_sum};"
        texts[one.start_us] = texts.get(one.start_us, "") + told
    return {start_us: _digest(text.encode()) for start_us, text in texts.items()}


def _stale_spans(summaries: list[Summary], held: Digests) -> Iterator[tuple[int, int]]:
    """The first and last of each run of hours that differ, in runs of a bounded size."""
    own, sizes = _reading_digests(summaries), dict[int, int]()
    for one in summaries:
        sizes[one.start_us] = sizes.get(one.start_us, 0) + one.scans * len(one.layout.columns)
    run, size = list[int](), 0
    for start_us in sorted(own.keys() | held.keys()):
        stale = own.get(start_us) != held.get(start_us)
        if run and (not stale or size >= _VALUES_PER_BATCH):
            yield run[0], run[-1]
            run, size = [], 0
        if stale:
            run.append(start_us)
            size += sizes.get(start_us, 0)
    if run:
        yield run[0], run[-1]


def table_change(
    table: ServerTable,
    test_key: str,
    rows: pd.DataFrame,
    held: Digests,
    basis: str = "",
    exact: bool = True,
) -> Change:
    """Unless `exact`, a day that was sent on the same `basis`, with as many rows, is left alone."""
    starts_us = np.zeros(len(rows), np.int64)
    if table.period_us and len(rows):
        starts_us = microseconds(rows["time"]).to_numpy() // table.period_us * table.period_us
    hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()
    own, new = set(), {}
    for start, at in pd.Series(hashes).groupby(starts_us).indices.items():
        content, stamp = _digest(hashes[at].tobytes()), _digest(f"{basis} {len(at)}".encode())
        held_content, _, held_stamp = held.get(int(start), "").partition(" ")
        own.add(int(start))
        if held_content != content and (exact or not table.period_us or held_stamp != stamp):
            new[int(start)] = f"{content} {stamp}"
    old = [start_us for start_us in held if start_us in new or start_us not in own]
    return Change(table, test_key, old, new, rows[np.isin(starts_us, list(new))])


def result_basis(revision: tuple[str, int, int, int], result: TestResult) -> str:
    """Changes once a day, and with every new entry, config, finding, verdict or kind of doubt.

    Each scan refines the whole history of compliance in about its fifth digit. That alone is no
    reason to send a year of results every quarter of an hour.
    """
    _, _, entry_id, config_id = revision
    found: list[object] = [
        (finding.subject, finding.kind, finding.from_us, finding.verdict)
        for finding in result.findings
    ]
    found += [int(any_of(specimen.doubts)) for specimen in result.loaded]
    found += [int(any_of(specimen.doubts)) for specimen in result.companions]
    return _digest(repr([entry_id, config_id, (result.last_us or 0) // US_PER_DAY, found]).encode())


def record_tables(station: Station) -> Mapping[ServerTable, pd.DataFrame]:
    with station.store.transaction(write=False):
        entries, alarms = station.store.journal.entries(withdrawn=True), station.store.alarms.all()
    journal = journal_table(station, entries).rename(columns={"by": "who"})
    return {JOURNAL: journal, ALARMS: alarms_table(station, alarms)}


def result_tables(station: Station, result: TestResult) -> Mapping[ServerTable, pd.DataFrame]:
    test, load = result.test, result.load
    tables = {
        name: result_table(station, result, name, Selection()).drop(columns=["mix", "test"])
        for name in (*CURVES, "gauges")
    }
    tables["gauges"] = tables["gauges"].rename(columns={"from": "since"})
    forecasts = refit_table(station, [test], "forecasts")
    tables["forecasts"] = forecasts.drop(columns=["test", "half_width_pct"])
    tables["loads"] = pd.DataFrame(
        load
        and {
            "time": local_times(station, load.times_us),
            "force_kn": load.force_kn,
            "loss_pct": load.loss_pct,
        }
    )
    facts = {
        "name": test.name,
        "mix": test.mix_name,
        "exposure": test.exposure,
        "rig": test.loading and test.loading.rig,
        "cast_at": test.cast,
        "loaded_at": load and station.local(load.start_us),
        "unloaded_at": load and load.unloaded_us and station.local(load.unloaded_us),
        "target_kn": load and load.target_kn,
        "archive": test.archive,
    }
    tables["tests"] = pd.DataFrame([facts])
    return {TEST_TABLES[name]: rows for name, rows in tables.items()}


def spans_us(table: ServerTable, starts_us: list[int]) -> list[tuple[int, int]]:
    """The times that these parts cover, joined where they touch. The ends are not included."""
    spans: list[tuple[int, int]] = []
    for start_us in sorted(starts_us):
        first_us = spans.pop()[0] if spans and spans[-1][1] == start_us else start_us
        spans.append((first_us, start_us + (table.period_us or 0)))
    return spans


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
