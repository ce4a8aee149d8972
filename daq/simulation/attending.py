"""The virtual technician's round: loading new rigs, and re-jacking those that have relaxed."""

import logging
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import get_args

from daq.errors import BadInput
from daq.journal.entries import log_load, log_rejack
from daq.simulation.building import USUAL_LOADING_AGE_DAYS, AnyStation, station_of
from daq.simulation.emulation import live_lab
from daq.simulation.following import LiveLab
from daq.station import Station
from daq.station.config.model import Config
from daq.station.config.services import Weekday
from daq.times import from_us, to_us
from simulators.lab.rigs import Rig
from simulators.lab.technician import Technician

log = logging.getLogger(__name__)

AUTHOR = "simulator"
SCANS_BEFORE_LOADING = 3

_ENTER: dict[str, Callable[..., int]] = {"load": log_load, "rejack": log_rejack}


def attend(station: AnyStation) -> list[tuple[str, str]]:
    """The virtual technician loads and re-jacks the rigs that are due, and journals it.

    Parameters:
        station: from `daq.api.open_station(..., simulate=True)`.
    Returns: the kind and rig of each entry; none for a real station, or with `technician = false`.
    """
    station = station_of(station)
    if not (station.simulated and station.config.simulator.technician):
        return []
    now = station.clock()
    with live_lab(station) as live, live.lock:
        live.refresh()
        due = list(_due(station.config, live, now.timestamp()))
    done = []
    for kind, rig, kn in due:
        try:
            _ENTER[kind](station, rig, _after_the_last_scan(station, now), AUTHOR, kn)
        except BadInput as error:  # a person has just done something else to this rig
            log.warning("the virtual technician leaves %s alone: %s", rig, error)
        else:
            done.append((kind, rig))
    return done


def _after_the_last_scan(station: Station, now: datetime) -> datetime:
    """A stepped clock still shows the time of the scan, which saw the rig as it was before."""
    return from_us(to_us(now) + 1000) if station.store.readings.newest_us() == to_us(now) else now


def _due(config: Config, live: LiveLab, now: float) -> Iterator[tuple[str, str, float]]:
    schedule = config.schedule
    technician = Technician(
        config.simulator.seed,
        config.zone,
        config.alarms.load_loss_pct,
        tuple(map(get_args(Weekday).index, schedule.working_days)),
        schedule.working_day_starts,
        schedule.holidays,
    )
    for name, rig in live.lab.rigs.items():
        history = live.histories[name]
        if history.untouched:
            if _ready(config, rig, live.lab.start, now):
                yield "load", name, rig.usual_force_kn(now)
        elif history.target_kn:
            visit = technician.rejack_time(name, rig, history.target_kn, now)
            if visit is not None and visit <= now:
                yield "rejack", name, history.target_kn


def _ready(config: Config, rig: Rig, start: float, now: float) -> bool:
    """After a few scans; concrete cast since the lab started must first reach its loading age."""
    stack = rig.stack(now)
    lead_s = SCANS_BEFORE_LOADING * config.station.scan_interval.total_seconds()
    if not stack or now < max(start, *(axial.since for axial in stack)) + lead_s:
        return False
    return all(
        axial.age_days(now) >= (config.mixes[axial.mix].loading_age_days or USUAL_LOADING_AGE_DAYS)
        for axial in stack
        if axial.cast > start
    )
