"""Running the jobs that are due, and keeping the dashboard up."""

import logging
import sqlite3
import threading
import time

from daq.daemon import jobs
from daq.daemon.child import Child
from daq.monitoring.job_log import note_outcome
from daq.station import Station
from daq.times import to_us

log = logging.getLogger(__name__)

_JOB_LIMIT_S = 2 * 3600.0
_UNNOTED_PAUSE_S = 300.0
_WEB_RETRY_S = 60.0
_WEB_PROVEN_S = 10.0


class Background:
    def __init__(self, station: Station, speed: float = 1.0) -> None:
        self._station, self._speed = station, speed
        self._children: dict[str, Child] = {}
        self._guard = threading.Lock()
        self._stopped = False
        self._not_before_s: dict[str, float] = {}
        self._web_started_s = -_WEB_RETRY_S
        self._web_file: object = None

    def run_due_jobs(self, lane: str) -> None:
        for job in jobs.JOBS:
            resting = time.monotonic() < self._not_before_s.get(job.name, 0.0)
            if job.lane == lane and not resting and jobs.is_due(self._station, job):
                begun = self._station.clock()
                child = self._start(job.name, job.target)
                failure = child.wait(_JOB_LIMIT_S) if child else None
                if self._stopped:  # cut short; it is still due at the next start
                    return
                if failure:
                    log.error("%s failed: %s", job.name, failure)
                else:
                    log.info("%s done", job.name)
                try:
                    note_outcome(self._station, job.name, begun, failure)
                except sqlite3.Error:  # it stays due, and must not run without a pause
                    self._not_before_s[job.name] = time.monotonic() + _UNNOTED_PAUSE_S / self._speed

    def keep_dashboard_up(self) -> None:
        station, child = self._station, self._children.get("dashboard")
        age_s = time.monotonic() - self._web_started_s
        edited = self._web_file is not station.file
        if child and (edited or not child.running):
            del self._children["dashboard"]
            if edited:
                child.stop()
            else:
                self._web_alarm(child.wait(0) or "it stopped")
            child = None
        if not station.config.web.enabled or (child and age_s > _WEB_PROVEN_S):
            self._web_alarm(None)
        elif child is None and (edited or age_s > _WEB_RETRY_S):
            self._web_file, self._web_started_s = station.file, time.monotonic()
            self._start("dashboard", "daq.web:serve")

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
        for child in list(self._children.values()):
            child.stop()

    def _start(self, name: str, target: str) -> Child | None:
        with self._guard:
            if self._stopped:
                return None
            self._children[name] = Child(self._station, name, target, self._speed)
            return self._children[name]

    def _web_alarm(self, failure: str | None) -> None:
        if not self._stopped:
            now_us = to_us(self._station.clock())
            self._station.store.alarms.set("job_failed", "dashboard", failure, now_us)
