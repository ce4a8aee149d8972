"""Keeping the alarms in step with the readings, whatever order those arrive in.

Each watch remembers how far it has judged, so a scan costs the same after a year as on day 1.
A late import, a journal entry or a config edit makes the watches that it touches start again.
"""

import hashlib
import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from daq.monitoring.alarms.rules import LOOKS_BACK, spans
from daq.monitoring.alarms.watches import JOURNAL_KINDS, Watch, list_watches
from daq.results.sensors import Raw
from daq.station import Station
from daq.station.store.alarms import Spell
from daq.station.store.readings import Series
from daq.times import LATEST_US, US_PER_S, span_us, to_us

log = logging.getLogger(__name__)

_LOCK_WAIT_S = 10.0
_STATE_KEY = "review"
_SET_BACK_KEY = "review/clock_had_reached_us"


@dataclass
class Progress:
    kind: str
    subject: str
    basis: str
    since_us: int
    until_us: int
    judged_us: int | None = None
    times_us: list[int] = field(default_factory=list)  # the readings that the rule remembers
    values: list[float] = field(default_factory=list)
    raised_us: int | None = None  # of the open spell
    extremes: list[float] = field(default_factory=list)


class Reviewer:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._watches: dict[str, tuple[Watch, str]] = {}
        self._listed_for: object = None

    def review(self) -> None:
        store = self._station.store
        with store.transaction():
            saved = store.state.get(_STATE_KEY, {"scan_id": 0, "watches": {}})
            held = {name: Progress(**one) for name, one in saved["watches"].items()}
            added_us = store.readings.earliest_added_us(saved["scan_id"]) if held else {}

            def own(watch: Watch) -> list[int]:
                return [added_us[one] for one in watch.instruments if one in added_us]

            known = ((held.get(name), watch) for name, (watch, _) in self._watches.items())
            self._list(any(one and self._is_late(one, own(watch)) for one, watch in known))
            progress, fresh = {}, []
            for name, (watch, basis) in self._watches.items():
                own_us, before = own(watch), held.get(name)
                if before and before.basis == basis and not self._is_late(before, own_us):
                    progress[name] = before
                    if min(own_us, default=LATEST_US) < watch.until_us:
                        fresh.append((watch, before, min(own_us)))
                else:
                    progress[name] = Progress(
                        watch.kind, watch.subject, basis, watch.since_us, watch.until_us
                    )
                    fresh.append((watch, progress[name], watch.since_us))
            for name, before in held.items():
                if before is not progress.get(name):
                    self._drop_outside(before, progress.get(name))
            self._judge(fresh)
            watches = {name: vars(one) for name, one in progress.items()}
            state = {"scan_id": store.readings.last_id(), "watches": watches}
            if state != saved:
                store.state.set(_STATE_KEY, state)

    @staticmethod
    def _is_late(progress: Progress, added_us: Iterable[int]) -> bool:
        judged_us = progress.judged_us
        return judged_us is not None and any(time_us <= judged_us for time_us in added_us)

    def _list(self, refresh: bool) -> None:
        store = self._station.store
        inputs = (
            store.journal.last_id(*JOURNAL_KINDS),
            store.configs.last_id(),
            self._station.file,
        )
        settled = all(watch.final for watch, _ in self._watches.values())
        if inputs == self._listed_for and settled and not refresh:
            return
        withdrawn = sorted(store.journal.withdrawn_ids())
        self._watches = {}
        for watch in list_watches(self._station):
            basis = repr((watch.basis, watch.rule, watch.since_us, watch.until_us, withdrawn))
            digest = hashlib.sha256(basis.encode()).hexdigest()[:16]
            self._watches[f"{watch.kind}/{watch.subject}/{watch.name}"] = watch, digest
        self._listed_for = inputs

    def _drop_outside(self, before: Progress, now: Progress | None) -> None:
        """Alarms from times that a watch no longer covers were never true."""
        stale = [range(before.since_us, before.until_us)]
        if now:
            stale = [range(before.since_us, now.since_us), range(now.until_us, before.until_us)]
        for raised in filter(None, stale):
            self._station.store.alarms.reconcile(before.kind, before.subject, [], raised=raised)

    def _judge(self, fresh: list[tuple[Watch, Progress, int]]) -> None:
        if not fresh:
            return
        keys = {key for watch, _, _ in fresh for key in watch.keys}
        since_us = min(since_us for _, _, since_us in fresh)
        station, until_us = self._station, LATEST_US
        if (now_us := to_us(station.clock())) < station.store.state.get(_SET_BACK_KEY, 0):
            since_us = min(since_us, now_us - 2 * span_us(station.config.station.scan_interval))
            until_us = now_us + US_PER_S // 10
        raw = station.store.readings.series(keys, since_us, until_us)
        for watch, progress, _ in fresh:
            restarted = progress.judged_us is None
            spells = _advance(watch, progress, raw)
            if spells or restarted:
                raised = range(watch.since_us if restarted else spells[0].raised_us, watch.until_us)
                self._station.store.alarms.reconcile(
                    watch.kind, watch.subject, spells, raised=raised
                )


def note_clock_set_back(station: Station, reached_us: int) -> None:
    """Until the clock is there again, readings stamped later than now are left unjudged.

    Else each new scan would count as late, and be judged as older than those wrongly dated.
    """
    if station.store.state.get(_SET_BACK_KEY, 0) < reached_us:
        station.store.state.set(_SET_BACK_KEY, reached_us)


def _advance(watch: Watch, progress: Progress, raw: Raw) -> list[Spell]:
    """Judge the readings beyond `progress`, move it on, and return the spells they touch."""
    times_us, values = watch.series(raw)
    since_us = watch.since_us if progress.judged_us is None else progress.judged_us + 1
    first, last = np.searchsorted(times_us, [since_us, watch.until_us])
    if first >= last:
        return []
    start, progress.judged_us = len(progress.times_us), int(times_us[last - 1])
    times_us = np.concatenate([np.array(progress.times_us, np.int64), times_us[first:last]])
    values = np.concatenate([progress.values, values[first:last]])
    if progress.raised_us is None and not watch.rule.bad(values).any():  # as at most scans
        progress.times_us = times_us[-LOOKS_BACK:].tolist()
        progress.values = values[-LOOKS_BACK:].tolist()
        return []
    verdict = watch.rule(Series(times_us, values))
    spells = []
    for span in spans(verdict, start, progress.raised_us is not None):
        during = slice(start if span.first is None else span.first, span.after)
        if span.first is not None:
            progress.raised_us, progress.extremes = int(times_us[span.first]), []
        assert progress.raised_us is not None
        progress.extremes = _extremes(np.concatenate([progress.extremes, values[during]]))
        cleared_us = watch.closed_us if span.after is None else int(times_us[span.after])
        spells.append(Spell(progress.raised_us, cleared_us, watch.detail(*progress.extremes)))
        if span.after is not None:
            progress.raised_us = None
    progress.times_us = times_us[verdict.remember].tolist()
    progress.values = values[verdict.remember].tolist()
    return spells


def _extremes(values: np.ndarray) -> list[float]:
    return [float(pick.reduce(values, initial=np.nan)) for pick in (np.fmin, np.fmax)]


def review(station: Station) -> None:
    """Bring the load and climate alarms up to date with the store."""
    # Usually there is nothing to write, and then no lock is needed.
    with suppress(sqlite3.OperationalError), station.store.transaction(write=False):
        Reviewer(station).review()
        return
    with if_writable(station, _LOCK_WAIT_S, "the alarms"):
        Reviewer(station).review()


@contextmanager
def if_writable(station: Station, wait_s: float, what: str) -> Iterator[None]:
    """A store that is locked or full can still be looked at, so that is only a warning."""
    try:
        with station.store.database.waiting_at_most(wait_s):
            yield
    except sqlite3.OperationalError as error:
        log.warning("%s may be out of date: the store cannot be written (%s)", what, error)
