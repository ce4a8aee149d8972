"""The daemon itself: what runs when, from start to a clean stop."""

import logging
import sqlite3
import time
from contextlib import ExitStack, suppress
from datetime import timedelta
from functools import partial

from filelock import Timeout

from daq.acquisition import schedule
from daq.acquisition.scans.opening import instrument_lock
from daq.daemon import jobs
from daq.daemon.background import Background
from daq.daemon.keeping import keeping_store
from daq.daemon.logs import daemon_log
from daq.daemon.scans import Acquisition
from daq.daemon.stopping import Stop
from daq.daemon.systemd import Supervisor
from daq.daemon.tasks import Tasks, guarded
from daq.errors import BadInput
from daq.journal.config_edits import admit, config_in_force
from daq.monitoring.alarms.cover import check_cover, uncovered
from daq.monitoring.alarms.health import check_health
from daq.monitoring.clock_watch import watch_clock
from daq.monitoring.config_watch import ConfigWatch
from daq.monitoring.notify.heartbeat import Heartbeat, heartbeat_url
from daq.monitoring.notify.no_store import telling_if_no_store
from daq.monitoring.notify.notifier import Notifier
from daq.monitoring.notify.routes import read_routes
from daq.station import Station, data_folder
from daq.station.clock import TOLERANCE
from daq.station.config.model import ConfigFile
from daq.station.config.secrets import shown_variable
from daq.station.founding import provide_store
from daq.station.locks import only_daemon
from daq.times import Clock, describe_duration, span_us, utc_now

log = logging.getLogger(__name__)

_LOCK_WAIT_S = 2.0
_TICK_S = 0.2
_MARK_TICK_S = 0.05
_AT_ONCE_S = 1.0


class Daemon:
    def __init__(self, station: Station, speed: float = 1.0) -> None:
        self._station = station
        self._speed = speed
        self._supervisor = Supervisor()
        self._acquisition = Acquisition(station, speed)
        self._background = Background(station, speed)
        self._config_watch = ConfigWatch(station, self._acquisition.reconfigure)
        self._notifier = Notifier(station, speed)
        self._heartbeat = Heartbeat(speed)
        self._marks: tuple[ConfigFile, schedule.Marks] | None = None
        self._clock_watch = schedule.ClockWatch(station.timekeeper.computer(), self._steady_s())
        self._lead_us = 0  # of the station's time, had the computer's clock not jumped
        self._jump: timedelta | None = None  # until the store has taken it

    def run(self, stop: Stop) -> None:
        tasks = Tasks(self._speed)
        try:
            self._start(tasks)
            self._supervisor.tell("READY=1")
            while not stop.wanted:
                time.sleep(_TICK_S)
                if self._acquisition.alive:
                    self._supervisor.feed_watchdog()
        finally:
            self._supervisor.tell("STOPPING=1")
            tasks.begin_no_more()
            self._background.stop()
            self._acquisition.close()
            tasks.wait()
            self._notifier.close()

    def _start(self, tasks: Tasks) -> None:
        tasks.every("scan", _MARK_TICK_S, self._scan_if_due, first_s=0)
        tasks.every("between scans", _TICK_S, self._acquisition.between_scans)
        tasks.every("clock", 1, self._watch_clock, first_s=0)
        tasks.every("config", 1, self._config_watch.look)
        tasks.every("messages", 1, self._tell_people)
        tasks.every("health", 30, self._check_health, first_s=10)
        tasks.every("dashboard", 2, self._background.keep_dashboard_up, first_s=0)
        for lane in jobs.LANES:
            tasks.every(lane, 3, partial(self._background.run_due_jobs, lane))

    def _scan_if_due(self) -> None:
        station = self._station
        if self._marks is None or self._marks[0] is not station.file:
            file = station.file
            self._marks = file, schedule.Marks(station.clock(), file.config.station.scan_interval)
        if not (marks := self._marks[1]).due(station.clock()):
            return
        # A step must be measured before the scan takes it for a break of unknown length.
        guarded(self._watch_clock)
        if self._acquisition.scan() and heartbeat_url(station.config) and not uncovered(station):
            self._heartbeat.beat(station.config)
        marks.due(station.clock())  # a scan that overran waits for the next mark

    def _steady_s(self) -> float:
        return time.monotonic() * self._speed

    def _watch_clock(self) -> None:
        keeper = self._station.timekeeper
        # A scan under way would be stored on the wrong side of what is recorded here.
        with self._acquisition.no_scan():
            steady_s, now = self._steady_s(), keeper.computer()
            # If this thread was held up between the two clocks, they cannot be compared.
            at_once = self._steady_s() - steady_s < _AT_ONCE_S
            if at_once and (jump := self._clock_watch.jump(now, steady_s)):
                self._jump = jump + (self._jump or timedelta())
                self._lead_us -= span_us(jump)
            if self._jump or self._lead_us or keeper.lead_us or keeper.strays:
                watch_clock(self._station, self._jump, self._lead_us if self._jump else None)
                self._jump = None
                # A step since the clocks were compared is the next comparison's to find.
                if abs(keeper.computer() - now) < TOLERANCE * self._speed:
                    self._lead_us = keeper.lead_us

    def _check_health(self) -> None:
        check_health(self._station)
        check_cover(self._station)

    def _tell_people(self) -> None:
        report = None
        if self._station.config.notify.send_report:
            with suppress(sqlite3.Error, OSError):
                report = jobs.nightly_report(self._station)
        self._notifier.tick(self._acquisition.unstored_alarm(), report)


def run_daemon(
    file: ConfigFile, simulate: bool, stop: Stop, clock: Clock = utc_now, speed: float = 1.0
) -> None:
    """Run until a stop is wanted. `clock` is the computer's, and runs `speed` times as fast."""
    with ExitStack() as stack:
        simulated = simulate or file.config.simulator.always
        with telling_if_no_store(file, simulated):
            provide_store(file, simulated)  # or the lock would make a folder on a missing disk
            # The lock comes first, so that a restore cannot swap the store that was just opened.
            lock = stack.enter_context(only_daemon(data_folder(file, simulated)))
            station = stack.enter_context(
                Station(
                    file,
                    simulate=simulate,
                    clock=clock,
                    lock_wait_s=_LOCK_WAIT_S,
                    keep_config=False,
                )
            )
        stack.enter_context(daemon_log(station))
        _pass_gate(station)
        ports = instrument_lock(station)
        while not (stop.wanted or ports.is_locked):  # a manual reading may be under way
            with suppress(Timeout):
                stack.enter_context(ports.acquire(timeout=_TICK_S))
        if not stop.wanted:
            stack.enter_context(keeping_store(station, [lock, ports]))
            daemon = Daemon(station, speed)
            _announce(station)
            daemon.run(stop)
        log.info("stopped")


def _pass_gate(station: Station) -> None:
    """Under the last good config if need be. The watch on the file then raises the alarm."""
    try:
        admit(station, station.file, keep=False)
    except (BadInput, sqlite3.Error):
        with suppress(sqlite3.Error):  # of a damaged store, a running daemon tells people
            station.file = config_in_force(station)


def _announce(station: Station) -> None:
    config = station.config
    log.info(
        "%s%s: scanning every %s into %s",
        config.station.name,
        " (simulated)" if station.simulated else "",
        describe_duration(config.station.scan_interval),
        station.store.path,
    )
    if routes := read_routes(config):
        log.info("alarms go to %s", ", ".join(route.label for route in routes))
    else:
        variable = shown_variable(config.notify.urls_env, "notify.urls_env")
        log.info("alarms are sent to nobody: %s is not set", variable.lstrip("$"))
