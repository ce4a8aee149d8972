"""How the lab stands now. It reads only the recent past, so it is quick on any store."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from daq.monitoring import rejack_due
from daq.monitoring.alarms.gravity import gravest_first
from daq.monitoring.freshness import stale_after
from daq.monitoring.notify.reach import unrouted
from daq.monitoring.rigs import RigStatus, newest, newest_scan_us, read_rigs
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.station import Station
from daq.station.config.lab import Chamber
from daq.station.locks import daemon_is_running
from daq.station.store.alarms import Alarm
from daq.times import to_us


@dataclass(frozen=True)
class ChamberStatus:
    chamber: str
    time: datetime | None
    temperature_c: float | None
    rh_pct: float | None
    in_band: bool | None


@dataclass(frozen=True)
class Status:
    station: str
    simulated: bool
    now: datetime
    daemon_running: bool
    last_scan: datetime | None
    stale: bool
    rigs: list[RigStatus]
    chambers: list[ChamberStatus]
    alarms: list[Alarm]  # the open ones, gravest first
    unrouted: str  # why alarms reach nobody; empty if they have a route


def read_status(station: Station) -> Status:
    """Times are in the station's zone. Bring the alarms up to date first."""
    config, store, now = station.config, station.store, station.clock()
    sensed = filter(None, (chamber.sensor for chamber in config.chambers.values()))
    keys = [key for sensor in sensed for key in sensors.climate_keys(sensor)]
    with store.transaction(write=False):
        newest_us = newest_scan_us(station)
        end_us = newest_us or to_us(now)
        raw = store.readings.series(keys, end_us - rejack_due.LONGEST_WINDOW_US, end_us)
        rigs, alarms = read_rigs(station), sorted(store.open_alarms(), key=gravest_first)
    last_scan = None if newest_us is None else station.local(newest_us)
    return Status(
        config.station.name,
        station.simulated,
        now.astimezone(station.zone),
        daemon_is_running(station),
        last_scan,
        last_scan is None or now - last_scan > stale_after(station),
        rigs,
        [_chamber(station, name, chamber, raw) for name, chamber in config.chambers.items()],
        alarms,
        unrouted(station),
    )


def as_plain(station: Station, status: Status) -> dict[str, Any]:
    """The status as nested dictionaries, for JSON."""
    alarms = [
        {
            "id": alarm.id,
            "kind": alarm.kind,
            "subject": alarm.subject,
            "raised": station.local(alarm.raised_us),
            "detail": alarm.detail,
        }
        for alarm in status.alarms
    ]
    return {**asdict(status), "alarms": alarms}


def _chamber(station: Station, name: str, chamber: Chamber, raw: sensors.Raw) -> ChamberStatus:
    if chamber.sensor is None:
        return ChamberStatus(name, None, None, None, None)
    time, temperature_c = newest(station, screened_climate(raw, chamber.sensor, "temperature_c"))
    humidity_time, rh_pct = newest(station, screened_climate(raw, chamber.sensor, "rh_pct"))
    inside = [
        band[0] <= value <= band[1]
        for value, band in ((temperature_c, chamber.temperature_c), (rh_pct, chamber.rh_pct))
        if value is not None and band
    ]
    oldest = min(filter(None, (time, humidity_time)), default=None)
    return ChamberStatus(name, oldest, temperature_c, rh_pct, all(inside) if inside else None)
