"""How the lab stands now. It reads only the recent past, so it is quick on any store."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np

from daq.journal.catalogue import Loading, read_catalogue
from daq.monitoring import rejack_due
from daq.monitoring.alarms.health import stale_after
from daq.monitoring.alarms.watches import settled_target
from daq.results import sensors
from daq.station import Station
from daq.station.config.lab import Chamber
from daq.station.locks import daemon_is_running
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry
from daq.station.store.readings import Series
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
        raw = store.readings.series(keys, end_us - rejack_due.LONGEST_WINDOW_US, end_us)
        catalogue = read_catalogue(station)
        recalibrations = store.journal.entries("recalibrate")
        moment_us = max(end_us, to_us(now))
        rigs = [
            _rig(station, name, catalogue.loading_at(name, moment_us), raw, recalibrations)
            for name in config.rigs
        ]
        alarms = store.alarms.open()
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
            "id": one.id,
            "kind": one.kind,
            "subject": one.subject,
            "raised": station.local(one.raised_us),
            "detail": one.detail,
        }
        for one in status.alarms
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
    raw: sensors.Raw,
    recalibrations: Sequence[Entry],
) -> RigStatus:
    config, now = station.config, station.clock()
    cell = config.rigs[name].load_cell
    force = sensors.force_kn(raw, cell, recalibrations) if cell else None
    time, force_kn = _last(station, force) if force else (None, None)
    if loading is None:
        return RigStatus(name, "idle", time=time, force_kn=force_kn)
    mixes = tuple(dict.fromkeys(specimen.setup.mix for specimen in loading.specimens))
    days = max(0.0, (to_us(now) - loading.start_us) / US_PER_DAY)
    if cell is None or force is None:
        target_kn = loading.load.data.get("kn")
        return RigStatus(name, "loaded", mixes, days, target_kn=target_kn, note="no load cell")
    target = settled_target(station, loading, cell, recalibrations)
    target_kn = target.kn
    if target_kn is None or force_kn is None or time is None or time < loading.load.time:
        note = "no recent reading of the force under load"
        return RigStatus(name, "loaded", mixes, days, time, force_kn, target_kn, note=note)
    limit_pct = config.alarms.load_loss_pct
    loss = Series(force.times_us, 100 * (1 - force.values / target_kn))
    loss_pct = 100 * (1 - force_kn / target_kn)
    over = loss_pct > limit_pct
    crossing_us = None if over else rejack_due.crossing_us(loss, loading.start_us, limit_pct)
    crosses = None if crossing_us is None else station.local(crossing_us).replace(microsecond=0)
    soon = crosses is not None and crosses < rejack_due.deadline(now, config.schedule, station.zone)
    note = "the load cell gave nothing in the last scan" if np.isnan(force.values[-1]) else ""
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
        note,
        target.instead_of_jacking(loss_pct),
    )


def _chamber(station: Station, name: str, chamber: Chamber, raw: sensors.Raw) -> ChamberStatus:
    if chamber.sensor is None:
        return ChamberStatus(name, None, None, None, None)
    time, temperature_c = _last(station, sensors.temperature_c(raw, chamber.sensor))
    humidity_time, rh_pct = _last(station, raw[f"{chamber.sensor}.rh_pct"])
    inside = [
        band[0] <= value <= band[1]
        for value, band in ((temperature_c, chamber.temperature_c), (rh_pct, chamber.rh_pct))
        if value is not None and band
    ]
    oldest = min(filter(None, (time, humidity_time)), default=None)
    return ChamberStatus(name, oldest, temperature_c, rh_pct, all(inside) if inside else None)
