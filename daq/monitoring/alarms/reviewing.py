"""Keeping the alarms in step with the readings, whatever order those arrive in.

Each watch remembers how far it has judged, so a scan costs the same after a year as on day 1.
A late import, a journal entry or a config edit makes the watches that it touches start again.
"""

import hashlib
import time
from dataclasses import dataclass, replace
from functools import partial

from daq.journal.work import work_span_us
from daq.monitoring.alarms.spells import Memory, advance, closed
from daq.monitoring.alarms.watches import JOURNAL_KINDS, Watch, list_watches
from daq.monitoring.estimates import read_estimates
from daq.monitoring.freshness import REVIEW_KEY
from daq.monitoring.recent import Recent
from daq.station import Station
from daq.station.present_names import present_station
from daq.station.store.alarms import Spell
from daq.station.store.readings import Series
from daq.times import EARLIEST_US, LATEST_US, US_PER_S, span_us, to_us

_SLOW_S = 0.5
_SET_BACK_KEY = "review/clock_had_reached_us"


@dataclass(kw_only=True)
class Progress(Memory):
    kind: str
    subject: str
    basis: str
    since_us: int
    until_us: int
    judged_us: int | None = None
    shown_us: int | None = None  # the first spell that provisional values had a part in

    def next_us(self, at_first_us: int) -> int:
        return at_first_us if self.judged_us is None else self.judged_us + 1


class Reviewer:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._watches: dict[str, tuple[Watch, str]] = {}
        self._listed_for: object = None
        self._rested_s = 0.0

    def review(self) -> None:
        store = self._station.store
        with store.transaction():
            saved = store.state.get(REVIEW_KEY, {"scan_id": 0, "watches": {}})
            held = {name: Progress(**one) for name, one in saved["watches"].items()}
            added_us = store.readings.earliest_added_us(saved["scan_id"]) if held else {}

            def own(watch: Watch) -> list[int]:
                return [added_us[one] for one in watch.instruments if one in added_us]

            listed = (watch for watch, _ in self._watches.values())
            self._list(any(at <= watch.settled_us for watch in listed for at in own(watch)))
            progress, fresh = {}, []
            for name, (watch, basis) in self._watches.items():
                first_us, before = min(own(watch), default=LATEST_US), held.get(name)
                if before and before.basis == basis and first_us >= before.next_us(EARLIEST_US):
                    progress[name] = before
                    if first_us < (watch.closed_us or LATEST_US):
                        fresh.append((watch, before, first_us))
                else:
                    progress[name] = Progress(
                        kind=watch.kind,
                        subject=watch.subject,
                        basis=basis,
                        since_us=watch.since_us,
                        until_us=watch.until_us,
                    )
                    fresh.append((watch, progress[name], watch.first_us))
            for name, before in held.items():
                if before is not progress.get(name):
                    self._drop_outside(before, progress.get(name))
            self._judge(fresh)
            watches = {name: vars(one) for name, one in progress.items()}
            state = {"scan_id": store.readings.last_id(), "watches": watches}
            if state != saved:
                store.state.set(REVIEW_KEY, state)

    def _list(self, refresh: bool) -> None:
        store = self._station.store
        inputs = _inputs(self._station)
        begun_s = time.monotonic()
        if inputs == self._listed_for and not (refresh and begun_s >= self._rested_s):
            return
        withdrawn = sorted(store.journal.withdrawn_ids())
        withdrawn += [-entry.id for entry in store.dating.entries()]  # these move readings too
        self._watches, names = {}, store.names()
        for watch in list_watches(present_station(self._station)):
            basis = repr((watch.basis, watch.rule, watch.first_us, watch.until_us, withdrawn))
            digest = hashlib.sha256(basis.encode()).hexdigest()[:16]
            subject = names.first_subject(watch.kind, watch.subject)
            self._watches[f"{watch.kind}/{subject}/{watch.name}"] = watch, digest
        # A loading that the cell never shows is looked for in the whole record: not at every scan.
        took_s = time.monotonic() - begun_s
        self._listed_for, self._rested_s = inputs, begun_s + 50 * took_s * (took_s > _SLOW_S)

    def _drop_outside(self, before: Progress, now: Progress | None) -> None:
        """Alarms from times that a watch no longer covers were never true."""
        stale = [range(before.since_us, before.until_us)]
        if now:
            stale = [range(before.since_us, now.since_us), range(now.until_us, before.until_us)]
        for raised in filter(None, stale):
            self._station.store.alarms.reconcile(before.kind, before.subject, [], raised=raised)

    def _judge(self, fresh: list[tuple[Watch, Progress, int]]) -> None:
        """Each watch comes with the time of its earliest new reading."""
        if not (fresh := [each for each in fresh if each[0].first_us < each[0].until_us]):
            return
        station, until_us = self._station, LATEST_US
        new_us = min(first_us for *_, first_us in fresh)
        if (now_us := to_us(station.clock())) < station.store.state.get(_SET_BACK_KEY, 0):
            new_us = min(new_us, now_us - 2 * span_us(station.config.station.scan_interval))
            until_us = now_us + US_PER_S // 10
        recent = Recent(
            station, {key for watch, *_ in fresh for key in watch.keys}, new_us, until_us
        )
        for watch, progress, _ in fresh:
            first_us = watch.first_us if progress.judged_us is None else progress.shown_us
            since_us = max(
                progress.next_us(watch.first_us), EARLIEST_US if watch.provisional else new_us
            )
            spells = _judge_on(watch, progress, watch.series(recent, since_us))
            if touched_us := [*filter(None, [first_us]), *(each.raised_us for each in spells)]:
                raised = range(min(touched_us), watch.until_us)
                station.store.alarms.reconcile(watch.kind, watch.subject, spells, raised=raised)


def _inputs(station: Station) -> object:
    """All but the readings that the list of watches is made from."""
    return (
        station.store.journal.last_id(*JOURNAL_KINDS),
        station.store.configs.last_id(),
        station.file,
        [work_span_us(station, rig) for rig in station.config.rigs],
        [(each.handover_us, each.drifts_us) for each in read_estimates(station).values()],
    )


def grounds(station: Station) -> object:
    """It changes whenever a review would have something to do."""
    return station.store.readings.last_id(), _inputs(station)


def note_clock_set_back(station: Station, reached_us: int) -> None:
    """Until the clock is there again, readings stamped later than now are left unjudged.

    They are a file's, or lie too little ahead to move the station's time. Else each new scan would
    count as late, and be judged as older than those wrongly dated.
    """
    if station.store.state.get(_SET_BACK_KEY, 0) < reached_us:
        station.store.state.set(_SET_BACK_KEY, reached_us)


def _judge_on(watch: Watch, progress: Progress, series: Series) -> list[Spell]:
    """The spells since `progress`, which moves on past the values that can no longer change."""
    times_us, values = series.between(progress.next_us(watch.first_us), watch.until_us - 1)
    firm = max(len(times_us) - watch.provisional, 0)
    judge = partial(advance, watch.rule, watch.detail)
    spells = judge(progress, Series(times_us[:firm], values[:firm]))
    newest = judge(replace(progress), Series(times_us[firm:], values[firm:]))
    progress.judged_us = int(times_us[firm - 1]) if firm else progress.judged_us
    if progress.raised_us is None and progress.lapsed_us[:1] == [progress.shown_us]:
        # Provisional values had reopened it, and may no longer.
        raised_us, cleared_us = progress.lapsed_us
        spells.append(Spell(raised_us, cleared_us, *watch.detail(*progress.extremes)))
    progress.shown_us = newest[0].raised_us if newest else None
    latest = {spell.raised_us: spell for spell in (*spells, *newest)}
    return closed(list(latest.values()), watch.closed_us)
