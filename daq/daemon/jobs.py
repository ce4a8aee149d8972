"""The work that the daemon hands to other processes, so that it can never delay a scan."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from daq.acquisition.schedule import last_occurrence
from daq.monitoring.job_log import last_done, last_failed
from daq.station import Station
from daq.times import to_us

_RETRY = timedelta(minutes=30)
_SCREENING = timedelta(minutes=15)


@dataclass(frozen=True)
class Job:
    name: str
    target: str  # `module:function`, called with the station
    lane: str  # jobs in one lane run one after another, in the order below
    due_since: Callable[[Station], datetime | None]  # due unless done since then; None: never


def _nightly(station: Station) -> datetime | None:
    night = last_occurrence(station.clock(), station.config.schedule.report_at, station.zone)
    oldest_us = station.store.readings.oldest_us()
    return night if oldest_us is not None and oldest_us < to_us(night) else None


def _screening(station: Station) -> datetime | None:
    return station.clock() - _SCREENING if station.config.specimens else None


def _refit(station: Station) -> datetime | None:
    """On its own schedule, and always before the night's report."""
    if not station.config.specimens:
        return None
    by_interval = station.clock() - station.config.schedule.refit_interval
    return max(by_interval, _nightly(station) or by_interval)


def _sync(station: Station) -> datetime | None:
    settings = station.config.sync
    return station.clock() - settings.interval if os.environ.get(settings.url_env) else None


JOBS = (
    Job("screening", "daq.monitoring.alarms.refresh:screen", "analysis", _screening),
    Job("refit", "daq.results.fits:refit", "analysis", _refit),
    Job("report", "daq.report:write_nightly", "analysis", _nightly),
    Job("backup", "daq.station.backup:back_up", "backup", _nightly),
    Job("sync", "daq.export.postgres:sync_station", "network", _sync),
)
LANES = tuple(dict.fromkeys(job.lane for job in JOBS))


def nightly_report(station: Station) -> Path | None:
    """The file that the report job last wrote. It may have begun just before midnight."""
    begun = last_done(station, "report")
    days = [begun.astimezone(station.zone) + timedelta(later) for later in (0, 1)] if begun else []
    paths = (station.folder / "reports" / f"{day:%Y-%m-%d}.html" for day in days)
    return next(filter(Path.is_file, paths), None)


def is_due(station: Station, job: Job) -> bool:
    since, now = job.due_since(station), station.clock()
    if since is None:
        return False
    if (failed := last_failed(station, job.name)) and now - _RETRY < failed <= now:
        return False
    done = last_done(station, job.name)
    # A time in the future was written by a clock that has since been put right.
    return done is None or not since <= done <= now
