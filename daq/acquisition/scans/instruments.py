"""The station's instruments, open and ready to be read together."""

import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable, Collection, Mapping
from concurrent import futures
from dataclasses import dataclass
from functools import partial
from typing import Any

from daq.acquisition.scans.buses import Bus
from daq.acquisition.scans.catch_up import catch_up
from daq.station import Station
from daq.station.config.model import Instrument
from drivers import registry
from drivers.base import Driver, Logger, Reading, Sensor
from drivers.errors import InstrumentError

log = logging.getLogger(__name__)

_LONGEST_SLACK_S = 120.0
_CLOSE_WAIT_S = 2.0
_INTERVAL_SHARE = 0.7  # the rest is for storing the scan and checking the load
_POLL_S = 0.05
_LATE = "no answer in time"


class Interrupted(Exception):
    """The scan was given up as a whole, because the program is stopping."""


@dataclass(frozen=True)
class Outcome:
    """What one instrument gave. A logger stores its own records, so it has no `reading`."""

    reading: Reading | None
    failure: str | None  # why it gave nothing at all
    conclusive: bool = True  # False where this says nothing about the instrument's health
    store_error: sqlite3.Error | None = None  # what kept a logger's records out


class Instruments:
    def __init__(self, station: Station, instruments: Mapping[str, Instrument]) -> None:
        self._station = station
        self.drivers: dict[str, Driver] = {
            name: registry.driver_type(one.driver)(one.settings)
            for name, one in instruments.items()
            if one.driver != registry.FILE_DRIVER
        }
        self._line = {name: one.settings.bus() or name for name, one in self.drivers.items()}
        self._buses = {line: Bus(line) for line in set(self._line.values())}
        self._channels = {name: station.config.channels_of(name) for name in self.drivers}
        self._takes_s = {name: one.settings.scan_time_s() for name, one in self.drivers.items()}
        self._running: dict[str, futures.Future[Any]] = {}
        self._finished: dict[str, futures.Future[Any]] = {}  # the attempt before the running one
        self._needs_s: dict[str, float] = {}  # by its last whole read; 0 if that failed
        self._stopping = threading.Event()
        self._give_up_s = math.inf

    def read(self, channels: Collection[str] | None, patient: bool) -> dict[str, Outcome]:
        """Read the `instrument:name` channels, or all. `patient` waits out a long catch-up."""
        wanted = {name: self._own(name, channels) for name in self.drivers}
        tasks: dict[str, Callable[[], Any]] = {}
        for name, driver in self.drivers.items():
            if channels is not None and not wanted[name]:
                continue
            if isinstance(driver, Logger):
                tasks[name] = partial(catch_up, self._station, name, driver, self._stopping)
            elif isinstance(driver, Sensor):
                tasks[name] = partial(driver.read, None if channels is None else wanted[name])
            if channels is None:
                tasks[name] = partial(self._timed, name, tasks[name], time.monotonic())
        started = self._run(tasks, hurried=not patient)
        loggers = [name for name in tasks if isinstance(self.drivers[name], Logger)]
        if patient:
            futures.wait([started[name] for name in loggers if name in started])
        outcomes = {}
        for name in tasks:
            if name not in started and not self._is_busy(name):
                outcomes[name] = Outcome(None, "another instrument is using its port", False)
            elif name in loggers:
                outcomes[name] = self._logger_outcome(name)
            else:  # a late answer belongs to an earlier scan, and must not pass for this one's
                outcomes[name] = self._sensor_outcome(name, started.get(name), wanted[name])
        return outcomes

    def identify(self) -> dict[str, str]:
        """What each says it is, or why it does not."""
        tasks = {name: driver.identify for name, driver in self.drivers.items()}
        started = self._run(tasks, hurried=False)
        return {name: _cause(started.get(name)) or str(started[name].result()) for name in tasks}

    def scan_time_s(self) -> float:
        """How long a healthy scan takes: that of the slowest line."""
        return max(self._line_times_s(self.drivers).values(), default=0.0)

    def interrupt(self) -> None:
        """From any thread: a read that does not end in a moment raises `Interrupted`."""
        self._stopping.set()
        self._give_up_s = min(self._give_up_s, time.monotonic() + _CLOSE_WAIT_S)

    def close(self) -> None:
        self.interrupt()
        closing = [
            self._buses[self._line[name]].submit(one.close) for name, one in self.drivers.items()
        ]
        # A catch-up opened a connection in its line's thread, which ends here.
        database = self._station.store.database
        for line in {self._line[n] for n in self._running if isinstance(self.drivers[n], Logger)}:
            closing.append(self._buses[line].submit(lambda: database.connection.close()))
        futures.wait(closing, _CLOSE_WAIT_S)
        for bus in self._buses.values():
            bus.stop()

    def _own(self, name: str, channels: Collection[str] | None) -> list[str]:
        own = self._channels[name]
        return [one for one in own if channels is None or f"{name}:{one}" in channels]

    def _line_times_s(self, names: Collection[str]) -> dict[str, float]:
        times_s = dict.fromkeys(self._buses, 0.0)
        for name in names:
            times_s[self._line[name]] += self._takes_s[name]
        return times_s

    def _is_busy(self, name: str) -> bool:
        return name in self._running and not self._running[name].done()

    def _timed(self, name: str, task: Callable[[], Any], begun_s: float) -> Any:
        needs_s = 0.0
        try:
            result = task()
            if not _silence(result):
                needs_s = time.monotonic() - begun_s
            return result
        finally:
            self._needs_s[name] = needs_s

    def _run(
        self, tasks: Mapping[str, Callable[[], Any]], hurried: bool
    ) -> dict[str, futures.Future[Any]]:
        """Start the tasks and wait a fair time. A line that is still busy gets no new one."""
        busy = {self._line[name] for name in self._running if self._is_busy(name)}
        free = [name for name in tasks if self._line[name] not in busy]
        # On a shared line, whoever failed last time goes last and cannot use up the others' time.
        for name in sorted(free, key=self._failed_last_time):
            if name in self._running:
                self._finished[name] = self._running[name]
            self._running[name] = self._buses[self._line[name]].submit(tasks[name])
        started = {name: self._running[name] for name in free}
        self._wait(started, hurried)
        return started

    def _wait(self, started: Mapping[str, futures.Future[Any]], hurried: bool) -> None:
        """Once one has answered, a straggler is not waited for into the next scan.

        That holds for an instrument that has just failed or is usually quick, not for a slow one.
        """
        begun_s, line_times_s = time.monotonic(), self._line_times_s(started)
        interval_s = self._station.config.station.scan_interval.total_seconds()
        slack_s = min(interval_s / 2, _LONGEST_SLACK_S)

        def allowed_s(name: str, holds_others_up: bool) -> float:
            fair_s = max(2 * line_times_s[self._line[name]] + 3.0, slack_s)
            usual_s = max(_INTERVAL_SHARE * interval_s, 5 * self._needs_s.get(name, math.inf))
            return min(fair_s, usual_s) if holds_others_up else fair_s

        while True:
            answered = hurried and any(map(_answered, started.values()))
            spent_s = time.monotonic() - begun_s
            awaited = [
                future
                for name, future in started.items()
                if not future.done() and spent_s < allowed_s(name, answered)
            ]
            if not awaited:
                return
            if time.monotonic() > self._give_up_s:
                raise Interrupted
            futures.wait(awaited, _POLL_S)

    def _failed_last_time(self, name: str) -> bool:
        last = self._running.get(name)
        if last is None or last.exception():
            return last is not None
        return bool(getattr(last.result(), "problems", None))

    def _sensor_outcome(
        self, name: str, future: futures.Future[Any] | None, wanted: list[str]
    ) -> Outcome:
        carried = self._channels[name]
        if cause := _cause(future):
            keys = [f"{one}.{quantity}" for one in wanted for quantity in carried[one]]
            return Outcome(
                Reading(dict.fromkeys(keys, math.nan), dict.fromkeys(keys, cause)), cause
            )
        assert future
        silence = _silence(future.result())
        # A fast scan may have asked only for the one cell that is broken.
        return Outcome(future.result(), silence, not silence or len(wanted) == len(carried))

    def _logger_outcome(self, name: str) -> Outcome:
        """While an attempt goes on, the one before it speaks for the logger."""
        future = self._finished.get(name) if self._is_busy(name) else self._running[name]
        if future is None:
            return Outcome(None, None, conclusive=False)
        if isinstance(error := future.exception(), sqlite3.Error):  # its records are safe in it
            # Its traceback holds those records, and this outcome may wait in memory for weeks.
            return Outcome(None, None, store_error=error.with_traceback(None))
        return Outcome(None, _cause(future))


def _silence(result: object) -> str | None:
    """Why a reading holds no value at all."""
    if (
        isinstance(result, Reading)
        and result.values
        and all(map(math.isnan, result.values.values()))
    ):
        return next(iter(result.problems.values()), "it gives no value")
    return None


def _answered(future: futures.Future[Any]) -> bool:
    return future.done() and not future.exception() and not _silence(future.result())


def _cause(future: futures.Future[Any] | None) -> str | None:
    if future is None or not future.done():
        return _LATE
    error = future.exception()
    if error is None:
        return None
    if isinstance(error, InstrumentError):
        return str(error)
    log.error("a driver failed", exc_info=error)
    return f"the driver failed: {error!r}"
