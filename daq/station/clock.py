"""The station's time: the computer's, unless that is behind the scans in the store.

The station then counts on from its newest scan, so that the record, the journal and the alarms
stay in order. Only where the store shows that it was the scans that leapt ahead is the computer
believed. Nothing here writes; `daq.monitoring.clock_watch` records what is found.
"""

import math
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache

from daq.station.config.model import Config
from daq.station.store import Store
from daq.station.store.dating import Rows, Stamp
from daq.times import US_PER_DAY, US_PER_S, Clock, span_us, to_us
from drivers import registry
from drivers.base import Logger

TOLERANCE = timedelta(seconds=20)  # a smaller step or lag is no trouble
LEAD_KEY = "clock/lead_us"  # in the store's state, so that all processes count alike

_NEVER_SET_BEFORE_US = to_us(datetime(2025, 1, 1, tzinfo=UTC))  # older than this program
_LOGGER_AHEAD_S = 600.0
_LEAP = 4  # times the usual pause between scans
_LOOK_AGAIN_S = 1.0


def own_clock_ahead_s(config: Config) -> dict[str, float | None]:
    """The instruments that stamp their own records, with how far ahead each may be (None: any)."""
    return {
        name: getattr(instrument.settings, "max_ahead_s", _LOGGER_AHEAD_S)
        for name, instrument in config.instruments.items()
        if _is_logger(instrument.driver)
    }


@cache  # finding a plug-in is slow
def _is_logger(driver: str) -> bool:
    try:
        return issubclass(registry.driver_type(driver), Logger)
    except KeyError:  # it has settings only, as that of imported files does
        return False


def stamped_here(config: Config) -> set[str]:
    """The instruments whose scans get their time from the station."""
    return config.instruments.keys() - own_clock_ahead_s(config).keys()


class StationClock:
    """Threads may share one. While the computer's clock runs evenly, `now` reads no store."""

    def __init__(self, computer: Clock, store: Store, config: Callable[[], Config]) -> None:
        self.computer = computer
        self.lead_us = 0  # of the station's time over the computer's
        self.strays: Rows | None = None  # scans that leapt into the future
        self._store, self._config = store, config
        self._turn = threading.Lock()
        self._looked_s = -math.inf
        self._origin_s = math.inf  # the computer's time less the steady clock, at that look

    def now(self) -> datetime:
        now, steady_s = self.computer(), time.monotonic()
        stepped = abs(now.timestamp() - steady_s - self._origin_s) > TOLERANCE.total_seconds()
        if stepped or (self.lead_us and steady_s - self._looked_s > _LOOK_AGAIN_S):
            self.look()
            now = self.computer()
        return now + timedelta(microseconds=self.lead_us)

    def look(self, known_lead_us: int | None = None) -> None:
        """Compare the computer's clock with the store. Whoever saw it step knows the lead."""
        with self._turn:
            now, steady_s = self.computer(), time.monotonic()
            # A store that cannot be read is reported by whoever needs more of it than this.
            with suppress(sqlite3.Error), self._store.transaction(write=False):
                self.lead_us, self.strays = self._compare(to_us(now), known_lead_us)
            self._looked_s, self._origin_s = steady_s, now.timestamp() - steady_s

    def _compare(self, now_us: int, known_lead_us: int | None) -> tuple[int, Rows | None]:
        config, dating = self._config(), self._store.dating
        allowed_s = dict.fromkeys(config.instruments, 0.0) | own_clock_ahead_s(config)
        ends = [
            (end.time_us, end.time_us - round(ahead_s * US_PER_S))
            for name, ahead_s in allowed_s.items()
            if ahead_s is not None and (end := dating.nearest(dating.layouts([name]), newest=True))
        ]
        reached_us = max((certain_us for _, certain_us in ends), default=now_us)
        if now_us >= reached_us - span_us(TOLERANCE):
            return 0, None
        if strays := self._strays(now_us):
            return 0, strays
        # A lead from before a restart or a further step no longer meets the end of the record.
        latest_us = reached_us + max(US_PER_DAY, 2 * span_us(config.station.scan_interval))
        for lead_us in (known_lead_us, self._store.state.get(LEAD_KEY), self.lead_us):
            if lead_us and reached_us <= now_us + lead_us <= latest_us:
                return lead_us, None
        return max(newest_us for newest_us, _ in ends) + US_PER_S - now_us, None

    def _strays(self, now_us: int) -> Rows | None:
        """The scans after now, if they began with a leap and would fit into the time before now."""
        config, dating = self._config(), self._store.dating
        layouts, since_us = dating.layouts(stamped_here(config)), now_us + span_us(TOLERANCE)
        first = dating.nearest(layouts, newest=False, since_us=since_us)
        last = dating.nearest(layouts, newest=True)
        if not (first and last) or now_us < _NEVER_SET_BEFORE_US:
            return None
        if any(Rows.of(entry).holds(first) for entry in dating.entries(withdrawn=True)):
            return None  # somebody has taken them back

        def before(stamp: Stamp) -> Stamp | None:
            until_us = min(since_us, stamp.time_us - 1)
            return dating.nearest(layouts, newest=True, until_us=until_us, before_id=stamp.scan_id)

        if not (good := before(first)):
            return None
        pause_us = good.time_us - (before(good) or good).time_us
        usual_us = max(pause_us, span_us(config.station.scan_interval), span_us(TOLERANCE))
        leapt = first.time_us - good.time_us > _LEAP * usual_us
        if not leapt or good.time_us + last.time_us - first.time_us > since_us:
            return None
        stamps = dating.stamps(layouts, good.scan_id + 1)
        ids = [stamp.scan_id for stamp in stamps if stamp.time_us >= first.time_us]
        return Rows(ids[0], ids[-1], layouts, first.time_us, last.time_us) if ids else None
