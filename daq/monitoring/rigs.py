"""How each rig stands now. It reads only the recent past, so it is quick on any store."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from analysis.reduction.cell import Fault
from daq.journal.catalogue import Loading, read_catalogue
from daq.monitoring import rejack_due
from daq.monitoring.estimates import Estimate, read_estimates
from daq.monitoring.freshness import stale_after, unjudged_since_us
from daq.monitoring.recent import Recent
from daq.results import sensors
from daq.results.force import Force
from daq.results.target import LOADED_MPA, Target, find_start
from daq.station import Station
from daq.station.locks import daemon_is_running
from daq.station.store.readings import EMPTY, Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR, describe_duration, span_us, to_us
from drivers.registry import FILE_DRIVER

_SCREENING_US = US_PER_HOUR // 2  # an estimate waits for the screening, which runs every 15 min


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
    estimated: bool = False  # the force is not as a load cell read it
    watched: bool = False  # it is loaded, and a loss would be seen at the next scan
    unwatched: str = ""  # why it is loaded but has no fresh, believable force
    dial: str = ""  # why the jack's dial must be read, or what it showed
    trouble: str = ""  # too much load, or a load that nobody has logged
    cell_absent: bool = False  # its cell is in no recent scan, not even as a missing value

    @property
    def lost(self) -> str:
        return f"{self.loss_pct:z.1f} % lost{' by estimate' * self.estimated}"

    @property
    def advice(self) -> str:
        """What to do about a rig that is due."""
        if self.instead:
            return f"{self.rig}: {self.instead} ({self.lost})"
        soon = f", passes the limit about {self.crosses:%a %H:%M}" if self.crosses else ""
        return f"re-jack {self.rig} to {self.target_kn:.1f} kN ({self.lost}{soon})"

    @property
    def concerns(self) -> list[str]:
        """All but a re-jack that stands between this rig and "all well"."""
        why = self.unwatched or "no daemon polls its force"
        unseen = f"not watched: {why}" if self.state == "loaded" and not self.watched else ""
        return [text for text in (self.trouble, unseen, self.dial) if text]


def newest_scan_us(station: Station) -> int | None:
    """A logger's clock may run a little ahead; a time far ahead is a clock that went wrong."""
    return station.store.readings.newest_us(until_us=to_us(station.clock()) + US_PER_HOUR)


def read_rigs(station: Station, brief: bool = False) -> list[RigStatus]:
    """`brief` reads too little to foresee a re-jack."""
    config, now_us = station.config, to_us(station.clock())
    cells = (rig.load_cell for rig in config.rigs.values())
    keys = [key for cell in cells if cell for key in sensors.force_keys(cell)]
    with station.store.transaction(write=False):
        end_us = newest_scan_us(station) or now_us
        reach_us = span_us(stale_after(station)) if brief else rejack_due.LONGEST_WINDOW_US
        recent, catalogue = (
            Recent(station, keys, end_us - reach_us, end_us),
            read_catalogue(station),
        )
        look = _Look(station, recent, end_us - reach_us)
        loadings = {name: catalogue.loading_at(name, max(end_us, now_us)) for name in config.rigs}
        return [look.loaded(each) if each else look.idle(name) for name, each in loadings.items()]


def newest(station: Station, series: Series) -> tuple[datetime | None, float | None]:
    times_us, values = series.known()
    return (station.local(times_us[-1]), float(values[-1])) if len(values) else (None, None)


class _Look:
    def __init__(self, station: Station, recent: Recent, since_us: int) -> None:
        self._station, self._recent, self._since_us = station, recent, since_us
        self._now_us, self._estimates = to_us(station.clock()), read_estimates(station)
        self._polling = daemon_is_running(station)
        self._unjudged_us = unjudged_since_us(station)

    def idle(self, rig: str) -> RigStatus:
        config, force = self._station.config, EMPTY
        if cell := config.rigs[rig].load_cell:
            raw = self._recent.read(sensors.force_keys(cell), self._since_us)
            force = sensors.force_kn(raw, cell, self._recent.entries).known()
        time, force_kn = newest(self._station, force)
        areas_mm2 = [
            setup.area_mm2 or np.inf for setup in config.specimens.values() if setup.rig == rig
        ]
        carries = (
            areas_mm2 and force_kn and force.values[-2:].min() > LOADED_MPA * min(areas_mm2) / 1000
        )
        trouble = f"carries {force_kn:.0f} kN, but no loading is logged" if carries else ""
        return RigStatus(rig, "idle", time=time, force_kn=force_kn, trouble=trouble)

    def loaded(self, loading: Loading) -> RigStatus:
        began, whole, *_ = find_start(self._recent.record(loading))
        target, force = whole.at(self._now_us), self._recent.force(loading, self._since_us)
        held = force.screened.between(
            began.full_us, whole.ended_us or self._now_us + US_PER_DAY
        ).known()
        estimate = self._estimates.get(loading.load.id, Estimate())
        # A drifting cell's own readings are always newer than the screening's estimate.
        drifts = any(ended_us is None for _, ended_us in estimate.drifts_us)
        estimated = estimate.time_us is not None and (
            drifts or not (held.times_us > estimate.time_us).any()
        )
        if estimated:
            held = Series(np.array([estimate.time_us]), np.array([estimate.force_kn]))
        time, force_kn = newest(self._station, held if len(held.times_us) else force.screened)
        status = RigStatus(
            loading.rig,
            "loaded",
            tuple(dict.fromkeys(specimen.setup.mix for specimen in loading.specimens)),
            max(0.0, (self._now_us - began.start_us) / US_PER_DAY),
            time,
            force_kn,
            target.kn,
            note=_note(loading, force, held, estimated),
            estimated=estimated,
            unwatched=self._unwatched(loading, target, held, estimated),
            cell_absent=estimated and self._cell_absent(loading, force),
        )
        polled = not status.unwatched and self._has_driver(loading, estimated)
        dial = self._dial(loading, target, polled)
        status = replace(status, watched=polled and self._polling, dial=dial)
        if not (target.kn and len(held.times_us)):
            return status
        limit_pct, loss = self._station.config.alarms.load_loss_pct, whole.loss_pct(held)
        crossing_us = estimate.crossing_us
        if not estimated:
            crossing_us = rejack_due.crossing_us(
                loss, max(began.start_us, target.since_us), limit_pct
            )
        disbelieved = not estimated and force.faults[-1] in (Fault.CONTRADICTED, Fault.FROZEN)
        return self._judged(
            status, target, float(target.loss_pct(held).values[-1]), crossing_us, disbelieved
        )

    def _judged(
        self,
        status: RigStatus,
        target: Target,
        loss_pct: float,
        crossing_us: int | None,
        disbelieved: bool,
    ) -> RigStatus:
        station, config = self._station, self._station.config
        over = loss_pct > config.alarms.load_loss_pct
        crosses = (
            station.local(crossing_us).replace(microsecond=0) if crossing_us and not over else None
        )
        deadline = rejack_due.deadline(station.clock(), config.schedule, station.zone)
        instead = "check the cell" if disbelieved else target.instead_of_jacking(loss_pct)
        overloaded = (
            f"overloaded by {-loss_pct:.1f} %; {instead or 'ease back, or log the new target'}"
        )
        return replace(
            status,
            loss_pct=loss_pct,
            crosses=crosses,
            over_limit=over,
            due=over or (crosses is not None and crosses < deadline),
            instead=instead,
            trouble=overloaded if -loss_pct > config.alarms.overload_pct else "",
        )

    def _unwatched(self, loading: Loading, target: Target, held: Series, estimated: bool) -> str:
        station = self._station
        limit = stale_after(station, self._instruments(loading, estimated))
        limit_us = span_us(limit) + _SCREENING_US * (estimated or not loading.load_cell)
        newest_us = int(max(held.times_us[-1:], default=loading.start_us))
        springs = loading.lab.rigs[loading.rig].spring_kn_per_mm is not None
        if not (loading.load_cell or estimated or springs):
            return "it has no load cell, and its springs' stiffness is unknown"
        if self._now_us - newest_us > limit_us:
            return f"there has been no believable force for over {describe_duration(limit)}"
        if not target.kn and self._now_us - loading.start_us > limit_us:
            return "its cell shows no load, and no force was logged"
        screened_us = self._estimates.get(loading.load.id, Estimate()).judged_us
        behind_us = min(self._unjudged_us or LATEST_US, (screened_us or LATEST_US) + _SCREENING_US)
        if self._polling and self._now_us - behind_us > limit_us:
            return "the daemon fails to judge its readings; see its log"
        return ""

    def _cell_absent(self, loading: Loading, force: Force) -> bool:
        limit = stale_after(self._station, self._instruments(loading, estimated=False))
        newest_us = int(max(force.times_us[-1:], default=loading.start_us))
        return bool(loading.load_cell) and self._now_us - newest_us > span_us(limit)

    def _instruments(self, loading: Loading, estimated: bool) -> set[str]:
        gauges = [gauge for specimen in loading.specimens for gauge in specimen.setup.gauges]
        channels = loading.load_cell.all_channels if loading.load_cell and not estimated else gauges
        return {channel.partition(":")[0] for channel in channels}

    def _has_driver(self, loading: Loading, estimated: bool) -> bool:
        instruments = self._station.config.instruments
        drivers = {
            instruments[name].driver
            for name in self._instruments(loading, estimated)
            if name in instruments
        }
        return bool(drivers) and (self._station.simulated or drivers != {FILE_DRIVER})

    def _dial(self, loading: Loading, target: Target, polled: bool) -> str:
        """A loading, a re-jack and a change of target are looks at the dial too."""
        station, limits = self._station, self._station.config.alarms
        last = max((*loading.entries, *loading.dials), key=lambda entry: (entry.time_us, entry.id))
        if last in loading.dials and target.kn:
            loss_pct = 100 * (1 - last.data["kn"] / target.kn)
            if not -limits.overload_pct <= round(loss_pct, 9) <= limits.load_loss_pct:
                return (
                    f"the dial read {last.data['kn']:.1f} kN; bring it back to {target.kn:.1f} kN"
                )
        if not polled and self._now_us - last.time_us > span_us(limits.dial_check):
            return f"a check of the dial is due; last: {station.local(last.time_us):%Y-%m-%d}"
        return ""


def _note(loading: Loading, force: Force, held: Series, estimated: bool) -> str:
    """Why the force is not the cell's newest reading."""
    if estimated:
        return "estimated from the gauges and the springs"
    if loading.load_cell is None:
        return "no load cell"
    if not len(held.times_us):
        return "no recent reading of the force under load"
    read_kn, fault = force.read_kn[-1], force.faults[-1]
    if np.isnan(read_kn):
        return "the load cell gave nothing in the last scan"
    why = "awaits the next scan" if fault == Fault.UNCONFIRMED else "is not believed"
    return f"the newest reading, {read_kn:.1f} kN, {why}" if fault else ""
