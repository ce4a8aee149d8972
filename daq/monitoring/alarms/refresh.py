"""Bringing the alarms up to date. Whoever shows alarms, or changes their grounds, calls this."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from daq.journal.catalogue import CreepTest, read_catalogue
from daq.monitoring.alarms.cover import check_cover
from daq.monitoring.alarms.reviewing import Reviewer
from daq.monitoring.alarms.unwritable import judge_in_memory, why_unwritable
from daq.monitoring.alarms.watches import JOURNAL_KINDS
from daq.results.plausibility import GROUNDS
from daq.station import Station
from daq.station.locks import daemon_is_running
from daq.station.store.dating import DATING_KINDS
from daq.times import to_us

log = logging.getLogger(__name__)

_STATE_KEY = "screened_tests"
_REVIEW_WAIT_S, _SCREENING_WAIT_S = 10.0, 2.0

Grounds = dict[str, object]  # by a test's key: all that its findings are made from


def refresh_alarms(
    station: Station, run: Callable[..., object] = lambda work, *given: work(*given)
) -> None:
    """A daemon screens new readings by itself, so beside one only decisions are followed here.

    `run` calls the screening, which takes seconds and much memory on a full lab.
    """
    review(station)
    for_new_readings = not daemon_is_running(station)
    if _out_of_date(station, for_new_readings)[0]:
        run(_screen_if_writable, station, for_new_readings)
        review(station)  # the screening may have handed a rig back, or found a drift
    with _if_writable(station, _SCREENING_WAIT_S, "the alarms"):
        check_cover(station)


def review(station: Station) -> None:
    """The quick part: the load and the climate. `Store.open_alarms` then has the outcome."""
    cause = _review_and_store(station) or why_unwritable(station)
    station.store.unstored_alarms = judge_in_memory(station, cause) if cause else None


def _review_and_store(station: Station) -> str | None:
    """Returns why the outcome could not be stored."""

    def work() -> None:
        Reviewer(station).review()
        station.store.damage.record(to_us(station.clock()))

    # Usually there is nothing to write, and then no lock is needed.
    with suppress(sqlite3.OperationalError), station.store.transaction(write=False):
        work()
        return None
    with _if_writable(station, _REVIEW_WAIT_S, "the alarms") as refusals:
        work()
    return next(iter(refusals), None)


def screen(station: Station, for_new_readings: bool = True) -> None:
    """The slow part: the findings of each test whose readings, entries or config have changed."""
    tests, grounds = _out_of_date(station, for_new_readings)
    if not tests:
        return
    from daq.monitoring.alarms.estimated import record_estimate
    from daq.monitoring.alarms.findings import record_findings
    from daq.monitoring.alarms.implausible import record_implausible
    from daq.monitoring.alarms.multiplexers import note_dead_multiplexers
    from daq.results.strains import build_results

    note_dead_multiplexers(station)
    for result in build_results(station, tests):
        record_findings(station, result)
        record_estimate(station, result)
        record_implausible(station, result, grounds)
    station.store.state.set(_STATE_KEY, grounds)


def _screen_if_writable(station: Station, for_new_readings: bool) -> None:
    with _if_writable(station, _SCREENING_WAIT_S, "the gauges' alarms"):
        screen(station, for_new_readings)


def _out_of_date(station: Station, for_new_readings: bool) -> tuple[list[CreepTest], Grounds]:
    """The tests to screen, and the state to keep when that is done."""
    store = station.store
    with store.transaction(write=False):
        held, entries = (
            store.state.get(_STATE_KEY, {}),
            store.journal.entries(*JOURNAL_KINDS, *GROUNDS),
        )
        shared = [store.configs.last_id(), store.journal.last_id("withdraw", *DATING_KINDS)]
        scan_id, tests = store.readings.last_id(), read_catalogue(station).tests
    stale, grounds = [], {}
    for test in tests:
        named = {test.mix_name, *_subjects(test)}
        entry_id = max((entry.id for entry in entries if entry.subject in named), default=0)
        now, before = [scan_id, entry_id, *shared], held.get(test.key)
        changed = now != before if for_new_readings else before and now[1:] != before[1:]
        grounds[test.key] = now if changed else before
        if changed and not test.archive:
            stale.append(test)
    return stale, grounds


def _subjects(test: CreepTest) -> set[str]:
    loading = test.loading
    specimens = (*test.companions, *(loading.specimens if loading else ()))
    names = {name for each in specimens for name in (each.name, *each.setup.gauges)}
    cell = loading.load_cell.all_channels if loading and loading.load_cell else ()
    return names | {*cell, loading.rig} if loading else names


@contextmanager
def _if_writable(station: Station, wait_s: float, what: str) -> Iterator[list[str]]:
    """A store that is locked or full can still be looked at, so that is only a warning."""
    refusals: list[str] = []
    try:
        with station.store.database.waiting_at_most(wait_s):
            yield refusals
    except sqlite3.OperationalError as error:
        log.warning("%s may be out of date: the store cannot be written (%s)", what, error)
        refusals.append(str(error))
