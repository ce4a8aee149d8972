"""Alarms about the station itself: stale data, a filling disk and an overdue backup."""

import shutil
from datetime import timedelta

from daq.monitoring.clock_watch import clear_settled_clock_alarm
from daq.monitoring.freshness import IMPORTS_STALE_AFTER, stale_after
from daq.station import Station
from daq.station.backup.folder import lost_store, own_backups
from daq.station.locks import STARTED_KEY
from daq.station.present_names import present_station
from daq.station.store.alarms import Alarm
from daq.times import describe_duration, from_us, to_us
from drivers.registry import FILE_DRIVER

RESCUED = "store_rescued"

_AHEAD = timedelta(minutes=10)  # a logger's clock may run this much ahead
_FIRST_SCAN_GRACE = timedelta(minutes=5)
_BACKUP_OVERDUE_AFTER = timedelta(days=2)
_BACKUP_GRACE = timedelta(minutes=30)
_RESCUE_ALARM_LASTS = timedelta(days=1)
_EXPLAIN_STALENESS = ("silent_instrument", "logger_clock", "logger_notice")
_PER_INSTRUMENT = ("stale_data", "logger_conflict", *_EXPLAIN_STALENESS)


def check_health(station: Station) -> None:
    now, alarms = station.clock(), station.store.alarms
    # Folders are looked at outside the transaction: one on a network share may hang.
    free_mb = shutil.disk_usage(station.store.path.parent).free // 10**6
    overdue, lost = _overdue_backup(station), lost_store(station)
    least_mb = station.config.alarms.disk_free_mb
    station.store.damage.patrol()
    with station.store.transaction():
        station = present_station(station)
        raised = {(alarm.kind, alarm.subject): alarm for alarm in alarms.open()}
        # The margin keeps the journal file's breathing from chattering the alarm.
        low = free_mb < least_mb * (1.1 if ("low_disk", "station") in raised else 1.0)
        detail = f"{free_mb} MB are free in the data folder; make room"
        alarms.set("low_disk", "station", detail if low else None, to_us(now))
        alarms.set("store_lost", "station", lost, to_us(now))
        station.store.damage.record(to_us(now))
        if (rescue := raised.get((RESCUED, "station"))) and _rescue_is_over(station, rescue):
            alarms.set(RESCUED, "station", None, to_us(now))
        if not overdue or not _just_started(station, _BACKUP_GRACE):
            alarms.set("backup_overdue", "station", overdue, to_us(now))
        for name in station.config.instruments:
            explained = any((kind, name) in raised for kind in _EXPLAIN_STALENESS)
            stale = _staleness(station, name)
            if not stale or not (explained or awaits_first_scan(station, name)):
                alarms.set("stale_data", name, stale, to_us(now))
        for kind, subject in raised:
            if kind in _PER_INSTRUMENT and subject not in station.config.instruments:
                alarms.set(kind, subject, None, to_us(now))
        clear_settled_clock_alarm(station)


def _rescue_is_over(station: Station, rescue: Alarm) -> bool:
    at_home = station.store.path.parent == station.folder and station.store.path.exists()
    return at_home and abs(station.clock() - from_us(rescue.raised_us)) > _RESCUE_ALARM_LASTS


def _just_started(station: Station, grace: timedelta) -> bool:
    """A daemon that was off gets time to make up for it, before people are called."""
    started_us = station.store.state.get(STARTED_KEY)
    return started_us is not None and timedelta() <= station.clock() - from_us(started_us) < grace


def awaits_first_scan(station: Station, name: str) -> bool:
    live = station.simulated or station.config.instruments[name].driver != FILE_DRIVER
    takes_s = sum(one.settings.scan_time_s() for one in station.config.instruments.values())
    grace = min(stale_after(station), _FIRST_SCAN_GRACE + 2 * timedelta(seconds=takes_s))
    return live and _just_started(station, grace)


def _staleness(station: Station, name: str) -> str | None:
    now, limit = station.clock(), stale_after(station)
    newest_us = station.store.readings.newest_us([name], to_us(now + _AHEAD))
    by_import = station.config.instruments[name].driver == FILE_DRIVER
    if by_import and not station.config.alarms.stale_after:
        limit = max(limit, IMPORTS_STALE_AFTER)
    if newest_us is None or now - from_us(newest_us) <= limit:
        return None
    since = station.shown(from_us(newest_us))
    return f"no new reading since {since}, over {describe_duration(limit)}"


def _overdue_backup(station: Station) -> str | None:
    """Judged by the files, so a disk that was taken away counts as no backup."""
    oldest_us, configs = station.store.readings.oldest_us(), station.store.configs
    if oldest_us is None:
        return None
    if backups := own_backups(station):
        since, what = backups[-1].made, "the last backup was made"
    else:
        set_up_us = min((config.recorded_us for config in configs.all()), default=oldest_us)
        since, what = from_us(max(oldest_us, set_up_us)), "there is no backup of readings begun"
    if station.clock() - since <= _BACKUP_OVERDUE_AFTER:
        return None
    return f"{what} at {station.shown(since)}; run `creeplab backup` to see why"
