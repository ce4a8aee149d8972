"""What the station holds, as the API returns it and the pages show it."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.errors import unknown
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.rows import JournalRow, journal_row
from daq.monitoring.alarms import list_alarms
from daq.monitoring.alarms.handling import AlarmRow, alarm_rows
from daq.monitoring.freshness import stale_after
from daq.monitoring.rigs import RigStatus
from daq.monitoring.status import ChamberStatus, read_status
from daq.station import Station
from daq.times import US_PER_HOUR, describe_duration, to_us
from daq.web.dashboard import Dashboard

_REPORTS_FOLDER = "reports"
_REPORT_TYPES = (".html", ".pdf")


@dataclass(frozen=True)
class Pulse:
    last_scan: datetime | None
    age: str
    stale: bool
    warning: str  # empty unless the data are stale
    unattended_alarms: int
    revision: str  # changes when a page might
    unwatched: str  # empty unless a loaded rig is not being watched


@dataclass(frozen=True)
class Overview:
    station: str
    simulated: bool
    now: datetime
    daemon_running: bool
    last_scan: datetime | None
    stale: bool
    rigs: list[RigStatus]
    chambers: list[ChamberStatus]
    alarms: list[AlarmRow]
    unrouted: str


@dataclass(frozen=True)
class CatalogueRow:
    key: str
    name: str
    mix: str
    exposure: str
    rig: str | None
    loaded: datetime | None
    unloaded: datetime | None
    specimens: list[str]


@dataclass(frozen=True)
class ReportRow:
    name: str
    written: datetime
    size_bytes: int


def pulse(dashboard: Dashboard) -> Pulse:
    station, now = dashboard.station, dashboard.station.clock()
    dashboard.review_alarms()
    newest_us = station.store.readings.newest_us(until_us=to_us(now) + US_PER_HOUR)
    alarms = list_alarms(station)
    revision = repr(
        (station.store.revision()[1:], [listed.alarm.id for listed in alarms], dashboard.unwatched)
    )
    unwatched = f"Not watched: {', '.join(dashboard.unwatched)}." * bool(dashboard.unwatched)
    counted = sum(listed.unattended for listed in alarms), revision, unwatched
    if newest_us is None:
        warning = "No readings yet. Start the daemon with “creeplab run”, or import a logger file."
        return Pulse(None, "none yet", True, warning, *counted)
    last_scan = station.local(newest_us)
    since = max(now - last_scan, timedelta())  # a logger's clock may run ahead
    age, stale = f"{describe_duration(since)} ago", since > stale_after(station)
    warning = f"Stale data: the last scan was {age}, at {last_scan:%Y-%m-%d %H:%M}."
    return Pulse(last_scan, age, stale, warning if stale else "", *counted)


def overview(dashboard: Dashboard) -> Overview:
    dashboard.review_alarms()
    return Overview(**{**vars(read_status(dashboard.station)), "alarms": alarms(dashboard.station)})


def alarms(station: Station, cleared: bool = False) -> list[AlarmRow]:
    """The open ones, gravest first; with `cleared`, all, newest first."""
    return alarm_rows(station, cleared)[:: -1 if cleared else 1]


def journal(station: Station, subjects: list[str], search: str = "") -> list[JournalRow]:
    """Newest first; without `subjects`, all."""
    return [
        journal_row(station, entry)
        for entry in reversed(station.store.journal.entries(withdrawn=True))
        if not subjects or entry.subject in subjects
        if search.casefold() in f"{entry.kind} {entry.subject} {entry.by} {entry.note}".casefold()
    ]


def catalogue_row(station: Station, test: CreepTest) -> CatalogueRow:
    loading = test.loading
    return CatalogueRow(
        test.key,
        test.name,
        test.mix_name,
        test.exposure,
        loading.rig if loading else None,
        station.local(loading.start_us) if loading else None,
        station.local(loading.unload.time_us) if loading and loading.unload else None,
        [specimen.name for specimen in test.specimens],
    )


def find_test(station: Station, key_or_name: str) -> CreepTest:
    tests = read_catalogue(station).tests
    known = {test.name: test for test in tests} | {test.key: test for test in tests}
    if key_or_name not in known:
        raise unknown("test", key_or_name, [test.name for test in tests])
    return known[key_or_name]


def report_files(station: Station) -> dict[str, Path]:
    """Only these are ever served, so a name from a request never becomes a path."""
    return {
        path.name: path
        for path in (station.folder / _REPORTS_FOLDER).glob("[!.]*")
        if path.suffix in _REPORT_TYPES and path.is_file() and not path.is_symlink()
    }


def reports(station: Station) -> list[ReportRow]:
    """Newest first."""
    rows = []
    for name, path in report_files(station).items():
        written = datetime.fromtimestamp(int((facts := path.stat()).st_mtime), UTC)
        rows.append(ReportRow(name, written.astimezone(station.zone), facts.st_size))
    return sorted(rows, key=lambda row: (row.written, row.name), reverse=True)
