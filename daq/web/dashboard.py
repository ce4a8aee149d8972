"""What the requests of one dashboard share, and the threads in which they run."""

import asyncio
import inspect
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from daq.acquisition.assistant.live import LiveView
from daq.monitoring.alarms import refresh_alarms
from daq.monitoring.rigs import read_rigs
from daq.station import Station
from daq.station.config.services import WebTable
from daq.station.locks import daemon_is_running
from daq.times import US_PER_S, to_us
from daq.web.access import Access
from daq.web.charts.keeping import ChartKeeper
from daq.web.limits import RateLimit
from daq.web.worker import Worker

READINGS_A_MINUTE = 10
_PATIENCE_S = 8.0
_GOES_STALE_US = 20 * US_PER_S  # a rig falls out of watch with no change in the store

# A store keeps a connection for every thread that has used it, so the threads are few and last.
# Waiting for an instrument or for a long computation must not hold up the pages.
PAGES = ThreadPoolExecutor(4, "page")
RESULTS = ThreadPoolExecutor(3, "result")
INSTRUMENTS = ThreadPoolExecutor(3, "instrument")
WORKER = Worker()


class Dashboard:
    def __init__(self, station: Station, web: WebTable) -> None:
        self.station = station
        self.access = Access(web, station.store.state.get("store_id", ""))
        self.results = ChartKeeper(station, WORKER)
        self._readings = RateLimit(READINGS_A_MINUTE)
        self._views: dict[str, LiveView] = {}
        self._reviewing = threading.Lock()
        self._reviewed: object = None
        self.unwatched: list[str] = []  # as of the last review

    def count_reading(self) -> None:
        """The limit is the station's, whoever asks: it is there to spare the instruments."""
        if wait_s := self._readings.take():
            detail = f"That is {READINGS_A_MINUTE} readings in a minute. Try again in {wait_s} s."
            raise HTTPException(429, detail, {"Retry-After": str(wait_s)})

    def live_view(self, rig: str) -> LiveView:
        """One for each rig, however many people watch it."""
        return self._views.setdefault(rig, LiveView(self.station, rig))

    def review_alarms(self) -> None:
        """A daemon does this with every scan, and a page must not take the store from it."""
        station = self.station
        with self._reviewing:
            polling = daemon_is_running(station)
            now = station.store.revision(), polling, to_us(station.clock()) // _GOES_STALE_US
            if now != self._reviewed or station.store.unstored_alarms:
                if not polling or station.store.unstored_alarms:
                    refresh_alarms(station, in_worker)
                rigs = read_rigs(station, brief=True)
                self.unwatched = [
                    rig.rig for rig in rigs if rig.state == "loaded" and not rig.watched
                ]
                self._reviewed = now


def in_worker(work: Callable[..., object], station: Station, *arguments: object) -> None:
    """A page waits only so long. On a full lab the rest shows at its next refresh."""
    wait([RESULTS.submit(WORKER.run, work, station, *arguments)], _PATIENCE_S)


async def _dashboard(request: Request) -> Dashboard:
    return request.app.state.dashboard


TheDashboard = Annotated[Dashboard, Depends(_dashboard)]


def within(pool: ThreadPoolExecutor) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Run an endpoint in this pool, not in the framework's, whose threads come and go."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        async def endpoint(**arguments: Any) -> Any:
            return await asyncio.wrap_future(pool.submit(partial(function, **arguments)))

        endpoint.__name__, endpoint.__doc__ = function.__name__, function.__doc__
        endpoint.__dict__["__signature__"] = inspect.signature(function)
        return endpoint

    return decorate
