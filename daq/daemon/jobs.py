"""The work that the daemon hands to other processes, so that it can never delay a scan."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from daq.acquisition.schedule import last_occurrence
from daq.monitoring.job_log import last_done, last_failed
from daq.results.basis import outdated_refits
from daq.station import Station
from daq.times import to_us

_RETRY = timedelta(minutes=30)
_SCREENING = timedelta(minutes=15)
_REFIT_PAUSE = timedelta(minutes=1)  # people often write several entries in a row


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


def _outdated_refits(station: Station) -> datetime | None:
    """Also after a failure, since only a good run clears its alarm."""
    marks = (
        station.store.revision(),
        *(last_done(station, job) for job in ("refit", "outdated_refits")),
    )
    due = _any_outdated(station, marks) or last_failed(station, "outdated_refits")
    return station.clock() - _REFIT_PAUSE if due else None


@lru_cache(maxsize=1)
def _any_outdated(station: Station, _marks: object) -> bool:
    """It is asked every few seconds, and looks again only when the marks have moved."""
    return bool(outdated_refits(station))


def _sync(station: Station) -> datetime | None:
    settings = station.config.sync
    return station.clock() - settings.interval if os.environ.get(settings.url_env) else None


JOBS = (
    Job("screening", "daq.monitoring.alarms.refresh:screen", "analysis", _screening),
    Job("refit", "daq.results.fits:refit", "analysis", _refit),
    Job("outdated_refits", "daq.results.fits.job:refit_outdated", "analysis", _outdated_refits),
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
