"""When each test's chart set is worked out: ahead of the pages if possible, else on demand."""

import logging
import math
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from daq.errors import BadInput, Failure
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.results.basis import outdated_refits
from daq.station import Station
from daq.station.locks import daemon_is_running
from daq.web.charts import cache
from daq.web.charts.parts import ChartSet
from daq.web.threads import alongside
from daq.web.worker import Worker

_log = logging.getLogger(__name__)

_LOOK_S = 2.0
_FULL_LOOK_S = 60.0  # even if the store has not changed: the files may have been deleted
_UNWATCHED_S = 600.0  # how long a chart set that nobody looks at is left to lag
_REST_SHARE = 10  # one that is looked at is refreshed for at most a tenth of the time


@dataclass(frozen=True)
class CacheState:
    current: int
    lagging: int
    missing: int  # a page of such a test waits for its computation
    working: bool


def _refit(station: Station, key: str) -> None:
    """Runs in the worker: the server itself must not load the analysis libraries."""
    from daq.results.fits import refit

    refit(station, keys=[key])


class ChartKeeper:
    """Threads may share one."""

    def __init__(self, station: Station, worker: Worker) -> None:
        self._station, self._worker = station, worker
        self._computing = threading.Lock()
        self._background = ThreadPoolExecutor(1, "refresh")
        self._waiting: set[str] = set()
        self._renewed_s: dict[str, float] = {}
        self._rests_until_s: dict[str, float] = {}
        self._unkept: set[str] = set()  # their last computation failed, or could not be written
        self._refit_failed_s: dict[str, float] = {}

    def chart_set(self, test: CreepTest) -> tuple[ChartSet, bool]:
        """The test's thinned chart set, and whether it lags. If so it is refreshed meanwhile."""
        if (found := cache.kept(self._station, test)) is None:
            with self._computing:
                found = cache.kept(self._station, test) or (self._renew(test), False)
        rested = time.monotonic() >= self._rests_until_s.get(test.key, 0.0)
        if found[1] and rested and test.key not in self._waiting:
            self._waiting.add(test.key)
            self._background.submit(self._refresh, test)
        # A forecast that is out of date is being made again, so its page must keep asking.
        refitting = any(forecast["out_of_date"] for forecast in found[0].facts["forecasts"])
        return found[0], found[1] or refitting

    def state(self) -> CacheState:
        counts = Counter(map(self._lags, read_catalogue(self._station).tests))
        return CacheState(counts[False], counts[True], counts[None], self._worker.running)

    @contextmanager
    def kept_warm(self) -> Iterator[None]:
        """Meanwhile a chart set that is missing or void is worked out before a page asks for it.

        So is a refit that is out of date, unless a daemon is there to do it.
        """
        try:
            with alongside("warm", self._keep_warm):
                yield
        finally:
            self._background.shutdown(cancel_futures=True)

    def _keep_warm(self, over: threading.Event) -> None:
        seen = None
        while not over.is_set():
            with suppress(sqlite3.Error, BadInput):  # the pages report it; the next look may do
                moment = self._station.store.revision(), time.monotonic() // _FULL_LOOK_S
                if moment != seen:
                    self._catch_up(over)
                seen = moment
            over.wait(_LOOK_S)

    def _catch_up(self, over: threading.Event) -> None:
        station = self._station
        outdated = [] if daemon_is_running(station) else outdated_refits(station)
        for test in read_catalogue(station).tests:
            if not over.is_set() and (
                (test in outdated and self._refitted(test)) or self._is_due(test)
            ):
                self._refresh(test)

    def _refitted(self, test: CreepTest) -> bool:
        if time.monotonic() - self._refit_failed_s.get(test.key, -math.inf) < _UNWATCHED_S:
            return False
        try:
            self._worker.run(_refit, self._station, test.key)
        except (ValueError, Failure) as error:
            _log.warning("%s", error)
            self._refit_failed_s[test.key] = time.monotonic()
            return False
        return True

    def _is_due(self, test: CreepTest) -> bool:
        lags = self._lags(test)
        if lags is None and test.key not in self._unkept:
            return True
        age_s = time.monotonic() - self._renewed_s.get(test.key, -math.inf)
        return lags is not False and age_s > _UNWATCHED_S

    def _lags(self, test: CreepTest) -> bool | None:
        found = cache.kept(self._station, test)
        return found[1] if found else None

    def _refresh(self, test: CreepTest) -> None:
        try:
            with self._computing:
                if self._lags(test) is not False:
                    self._renew(test)
        except (ValueError, Failure) as error:  # nobody waits for this thread
            _log.warning("the curves of %s could not be refreshed: %s", test.name, error)
        finally:
            self._waiting.discard(test.key)

    def _renew(self, test: CreepTest) -> ChartSet:
        self._renewed_s[test.key] = begun_s = time.monotonic()
        self._unkept.add(test.key)
        try:
            order = self._station, test.key, cache.PROGRAM
            chart_set, written = self._worker.run(cache.renew, *order)
        finally:
            self._rests_until_s[test.key] = begun_s + _REST_SHARE * (time.monotonic() - begun_s)
        if written:
            self._unkept.discard(test.key)
        return chart_set
