"""How the lab stands now. It reads only the recent past, so it is quick on any store."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np

from analysis.reduction.cell import Fault
from daq.journal.catalogue import Loading, read_catalogue
from daq.monitoring import rejack_due
from daq.monitoring.alarms.health import stale_after
from daq.monitoring.recent import Recent
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.results.force import Force
from daq.results.target import find_start
from daq.station import Station
from daq.station.config.lab import Chamber
from daq.station.locks import daemon_is_running
from daq.station.store.alarms import Alarm
from daq.station.store.readings import EMPTY, Series
from daq.times import US_PER_DAY, to_us


@dataclass(frozen=True)
class RigStatus:
    rig: str
    state: str  # "loaded" or "idle"
    mixes: tuple[str, ...] = ()
    days_loaded: float | None = None
    time: datetime | None = None  # of the force
    force_kn: float | None = None
    target_kn: float | None = None  # the force to restore
    loss_pct: float | None = None
    crosses: datetime | None = None  # when the loss is expected to pass the limit
    over_limit: bool = False
    due: bool = False  # re-jack it on the present, or next, working day
    note: str = ""  # why something is missing
    instead: str = ""  # what to do where the jack is the wrong remedy

    @property
    def advice(self) -> str:
        """What to do about a rig that is due."""
        if self.instead:
            return f"{self.rig}: {self.instead} ({self.loss_pct:z.1f} % lost)"
        soon = f", passes the limit about {self.crosses:%a %H:%M}" if self.crosses else ""
        return f"re-jack {self.rig} to {self.target_kn:.1f} kN ({self.loss_pct:z.1f} % lost{soon})"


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
    alarms: list[Alarm]  # the open ones


def read_status(station: Station) -> Status:
    """Times are in the station's zone. Bring the alarms up to date first."""
    config, store, now = station.config, station.store, station.clock()
    cells = {name: rig.load_cell for name, rig in config.rigs.items() if rig.load_cell}
    keys = [key for cell in cells.values() for key in sensors.force_keys(cell)]
    for chamber in config.chambers.values():
        keys += sensors.climate_keys(chamber.sensor) if chamber.sensor else []
    with store.transaction(write=False):
        # A logger's clock may run a little ahead; a time far ahead is a clock that went wrong.
        newest_us = store.readings.newest_us(until_us=to_us(now) + US_PER_DAY // 24)
        end_us = newest_us or to_us(now)
        since_us = end_us - rejack_due.LONGEST_WINDOW_US
        recent, catalogue = Recent(station, keys, since_us, end_us), read_catalogue(station)
        raw = recent.read(keys, since_us)
        moment_us = max(end_us, to_us(now))
        rigs = [
            _rig(station, name, catalogue.loading_at(name, moment_us), recent, since_us)
            for name in config.rigs
        ]
        alarms = store.open_alarms()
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


def _last(station: Station, series: Series) -> tuple[datetime | None, float | None]:
    known = np.flatnonzero(~np.isnan(series.values))
    if not len(known):
        return None, None
    return station.local(series.times_us[known[-1]]), float(series.values[known[-1]])


def _rig(
    station: Station,
    name: str,
    loading: Loading | None,
    recent: Recent,
    since_us: int,
) -> RigStatus:
    config, now = station.config, station.clock()
    cell = config.rigs[name].load_cell
    if loading is None:
        raw = recent.read(sensors.force_keys(cell) if cell else (), since_us)
        time, force_kn = _last(
            station, sensors.force_kn(raw, cell, recent.entries) if cell else EMPTY
        )
        return RigStatus(name, "idle", time=time, force_kn=force_kn)
    mixes = tuple(dict.fromkeys(specimen.setup.mix for specimen in loading.specimens))
    began, target, *_ = find_start(recent.record(loading))
    days, target_kn = max(0.0, (to_us(now) - began.start_us) / US_PER_DAY), target.kn
    if cell is None:
        return RigStatus(name, "loaded", mixes, days, target_kn=target_kn, note="no load cell")
    force = recent.force(loading, since_us)
    time, force_kn = _last(station, force.screened)
    if target_kn is None or time is None or to_us(time) < began.full_us:
        note = "no recent reading of the force under load"
        return RigStatus(name, "loaded", mixes, days, time, force_kn, target_kn, note=note)
    limit_pct = config.alarms.load_loss_pct
    loss = target.loss_pct(force.screened)
    loss_pct = float(loss.known().values[-1])
    disbelieved = force.faults[-1] in (Fault.CONTRADICTED, Fault.FROZEN)
    over = loss_pct > limit_pct
    crossing_us = None if over else rejack_due.crossing_us(loss, began.start_us, limit_pct)
    crosses = None if crossing_us is None else station.local(crossing_us).replace(microsecond=0)
    soon = crosses is not None and crosses < rejack_due.deadline(now, config.schedule, station.zone)
    return RigStatus(
        name,
        "loaded",
        mixes,
        days,
        time,
        force_kn,
        target_kn,
        loss_pct,
        crosses,
        over,
        over or soon,
        _left_out(force),
        "check the cell" if disbelieved else target.instead_of_jacking(loss_pct),
    )


def _left_out(force: Force) -> str:
    """Why the force is not the newest reading's."""
    read_kn, fault = force.read_kn[-1], force.faults[-1]
    if np.isnan(read_kn):
        return "the load cell gave nothing in the last scan"
    why = "awaits the next scan" if fault == Fault.UNCONFIRMED else "is not believed"
    return f"the newest reading, {read_kn:.1f} kN, {why}" if fault else ""


def _chamber(station: Station, name: str, chamber: Chamber, raw: sensors.Raw) -> ChamberStatus:
    if chamber.sensor is None:
        return ChamberStatus(name, None, None, None, None)
    time, temperature_c = _last(station, screened_climate(raw, chamber.sensor, "temperature_c"))
    humidity_time, rh_pct = _last(station, screened_climate(raw, chamber.sensor, "rh_pct"))
    inside = [
        band[0] <= value <= band[1]
        for value, band in ((temperature_c, chamber.temperature_c), (rh_pct, chamber.rh_pct))
        if value is not None and band
    ]
    oldest = min(filter(None, (time, humidity_time)), default=None)
    return ChamberStatus(name, oldest, temperature_c, rh_pct, all(inside) if inside else None)
