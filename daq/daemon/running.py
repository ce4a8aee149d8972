"""The daemon itself: what runs when, from start to a clean stop."""

import logging
import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from filelock import Timeout

from daq.acquisition import schedule
from daq.acquisition.scans.opening import instrument_lock
from daq.daemon import jobs
from daq.daemon.background import Background
from daq.daemon.logs import daemon_log
from daq.daemon.scans import Acquisition
from daq.daemon.stopping import Stop
from daq.daemon.systemd import Supervisor
from daq.errors import BadInput
from daq.journal.config_edits import admit, config_in_force
from daq.monitoring.alarms.health import check_health
from daq.monitoring.config_watch import ConfigWatch
from daq.monitoring.notify.heartbeat import Heartbeat
from daq.monitoring.notify.notifier import Notifier
from daq.monitoring.notify.routes import read_routes
from daq.station import Station, data_folder
from daq.station.config.model import ConfigFile
from daq.station.locks import only_daemon
from daq.times import describe_duration, to_us

log = logging.getLogger(__name__)

_LOCK_WAIT_S = 2.0
_TICK_S = 0.2
_SOON = timedelta(seconds=30)


class Daemon:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._supervisor = Supervisor()
        self._acquisition = Acquisition(station)
        self._background = Background(station)
        self._config_watch = ConfigWatch(station, self._reconfigure)
        self._notifier = Notifier(station)
        self._heartbeat = Heartbeat()
        self._reschedule = False
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(8 + len(jobs.LANES))},
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        )

    def run(self, stop: Stop) -> None:
        self._schedule()
        self._scheduler.start()
        self._supervisor.tell("READY=1")
        clock_watch = schedule.ClockWatch(self._station.clock(), time.monotonic())
        try:
            # Not a scheduled job: after the clock is set back, those would wait for it to return.
            while not stop.wanted:
                time.sleep(_TICK_S)
                jump = clock_watch.jump(self._station.clock(), time.monotonic())
                if jump or self._reschedule:
                    self._reschedule = False
                    self._schedule()
                if jump:
                    _guarded(partial(self._note_jump, jump))
                if self._acquisition.alive:
                    self._supervisor.feed_watchdog()
        finally:
            self._supervisor.tell("STOPPING=1")
            self._scheduler.pause()
            self._background.stop()
            self._acquisition.close()
            self._scheduler.shutdown()
            self._notifier.close()

    def _schedule(self) -> None:
        now, interval = self._station.clock(), self._station.config.station.scan_interval
        slot = schedule.last_slot(now, interval) + interval
        self._every("scan", interval.total_seconds(), self._scan, slot)
        if slot - now > _SOON:  # after an outage, do not wait out the quarter hour
            self._scheduler.add_job(partial(_guarded, self._scan))
        self._every("between scans", _TICK_S, self._acquisition.between_scans)
        self._every("config", 1, self._config_watch.look)
        self._every("messages", 1, self._tell_people)
        self._every("health", 30, partial(check_health, self._station), now + _SOON / 3)
        self._every("dashboard", 2, self._background.keep_dashboard_up, now)
        for lane in jobs.LANES:
            self._every(lane, 3, partial(self._background.run_due_jobs, lane))

    def _every(
        self, name: str, period_s: float, work: Callable[[], None], first: datetime | None = None
    ) -> None:
        self._scheduler.add_job(
            partial(_guarded, work),
            "interval",
            id=name,
            replace_existing=True,
            seconds=period_s,
            next_run_time=first or self._station.clock() + timedelta(seconds=period_s),
        )

    def _scan(self) -> None:
        if self._acquisition.scan():
            self._heartbeat.beat(self._station.config)

    def _tell_people(self) -> None:
        report = None
        if self._station.config.notify.send_report:
            with suppress(sqlite3.Error, OSError):
                report = jobs.nightly_report(self._station)
        self._notifier.tick(self._acquisition.unstored_alarm(), report)

    def _reconfigure(self, file: ConfigFile) -> None:
        self._acquisition.reconfigure(file)
        self._reschedule = True  # from a job's thread it would deadlock with a shutdown

    def _note_jump(self, jump: timedelta) -> None:
        how = "forward (or the machine slept)" if jump > timedelta() else "back"
        detail = f"the clock jumped {describe_duration(jump)} {how}; check the station's time"
        log.warning("%s", detail)
        self._station.store.alarms.set("clock", "station", detail, to_us(self._station.clock()))


def _guarded(work: Callable[[], None]) -> None:
    """A failure costs only this run of this task."""
    try:
        work()
    except sqlite3.Error as error:
        log.debug("the store cannot be used: %s", error)  # the scanner reports it, once
    except Exception:
        log.exception("a task failed")


def run_daemon(file: ConfigFile, simulate: bool, stop: Stop) -> None:
    """Run until a stop is wanted."""
    with ExitStack() as stack:
        # The lock comes first, so that a restore cannot swap the store that was just opened.
        stack.enter_context(
            only_daemon(data_folder(file, simulate or file.config.simulator.always))
        )
        station = stack.enter_context(
            Station(file, simulate=simulate, lock_wait_s=_LOCK_WAIT_S, keep_config=False)
        )
        stack.enter_context(daemon_log(station))
        _pass_gate(station)
        ports = instrument_lock(station)
        while not (stop.wanted or ports.is_locked):  # a manual reading may be under way
            with suppress(Timeout):
                stack.enter_context(ports.acquire(timeout=_TICK_S))
        if not stop.wanted:
            daemon = Daemon(station)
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
        log.info("alarms are sent to nobody: %s is not set", config.notify.urls_env)
