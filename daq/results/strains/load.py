"""A rig's load history, from its load cell and the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from analysis.reduction import cell, load_steps, signals
from analysis.reduction.faults import LEFT_OUT
from daq.journal.catalogue import Loading
from daq.results.force import Force, RigRecord
from daq.results.strains.calibrating import Gauges, at_times
from daq.results.strains.parts import Finding, Floats, LoadResult, Rejack, Times
from daq.results.strains.sources import Sources
from daq.results.target import Target, find_start
from daq.results.timing import PAUSE_US, LoadingTime, Step, gauge_step, settle
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import EARLIEST_US, LATEST_US, US_PER_DAY, US_PER_HOUR, Span

_SAME_REJACK_US = 6 * US_PER_HOUR
_CELL_FAULTS = {
    cell.Fault.CONTRADICTED: "jump where the gauges do not",
    cell.Fault.FROZEN: "repeat one value",
}


@dataclass
class RigLoad:
    loading: Loading
    force: Series  # the cell's usable readings, over the whole record
    time: LoadingTime
    last_us: int  # the last moment under load
    free_us: int | None  # readings from here on, after the unloading
    measured: bool
    target: Target
    findings: list[Finding] = field(default_factory=list)
    held: Series = EMPTY  # by the springs, if the cell's record has holes or there is none
    estimate: Series = EMPTY  # where load loss is judged on something else than the cell as read
    drifts: list[tuple[int, int | None]] = field(default_factory=list)
    doubted_us: int = LATEST_US  # from here on the cell is believed, but may be wrong
    moved_us: dict[int, int] = field(default_factory=dict)  # by id: entries that the gauges re-time
    changing_us: list[Span] = field(default_factory=list)  # the force is between two logged ones

    @property
    def start_us(self) -> int:
        return self.time.start_us

    @property
    def datum_us(self) -> int:
        return self.time.datum_us

    @property
    def full_us(self) -> int:
        return self.time.full_us

    @property
    def lead_in(self) -> Series:
        """The force before full load: by the cell, else in proportion to the gauges' steps."""
        if self.measured:
            return self.force.between(EARLIEST_US, self.full_us - 1).known()
        times_us, shares = self.time.shares.between(EARLIEST_US, self.full_us - 1)
        return Series(times_us, shares * (self.target.kn or np.nan))

    def done_us(self, entry: Entry) -> int:
        """When a logged re-jack or second step took effect."""
        return self.moved_us.get(entry.id, entry.time_us)

    @property
    def first_kn(self) -> float:
        """The cell's first reading at full load."""
        held = self.force.between(self.full_us, self.last_us).values
        return float(next((kn for kn in held if not np.isnan(kn)), np.nan))

    def force_at(self, times_us: Times) -> Floats:
        """At times under load: the cell's reading, or the logged force where there is no cell."""
        if self.measured:
            return at_times(self.force.between(self.full_us, self.last_us), times_us)
        logged = [rejack for rejack in self.loading.rejacks if "kn" in rejack.data]
        levels = np.array([self.target.kn or np.nan, *(entry.data["kn"] for entry in logged)])
        return levels[
            np.searchsorted([self.done_us(entry) for entry in logged], times_us, side="right")
        ]

    def result(self, times_us: Times) -> LoadResult:
        """`times_us` are those at which logged forces are given."""
        if self.measured:
            times_us, force_kn = self.force.between(self.full_us, self.last_us)
            rejacks = self._seen_rejacks(times_us, force_kn)
        else:
            force_kn = self.force_at(times_us)
            moments_us = [entry.time_us for entry in self.loading.rejacks if entry.kind == "rejack"]
            rejacks = [
                Rejack(at, np.nan, float(self.force_at(np.array([at]))[0]), True)
                for at in moments_us
            ]
        timing = self.start_us, self.free_us
        return LoadResult(
            times_us,
            force_kn.copy(),
            self.target,
            self.measured,
            *timing,
            tuple(rejacks),
            self.estimate.between(self.full_us, self.last_us),
            tuple(self.drifts),
        )

    def _seen_rejacks(self, times_us: Times, force_kn: Floats) -> list[Rejack]:
        at = signals.known(force_kn)
        times_us, force_kn = times_us[at], force_kn[at]
        rejacks = []
        for before, after in load_steps.find_rejacks(times_us / US_PER_DAY, force_kn):
            since_us, until_us = (
                times_us[before] - _SAME_REJACK_US,
                times_us[after] + _SAME_REJACK_US,
            )
            logged = {
                entry.kind
                for entry in self.loading.rejacks
                if since_us <= entry.time_us <= until_us
            }
            forces = float(force_kn[before]), float(force_kn[after])
            if "target" not in logged:
                rejacks.append(Rejack(int(times_us[after]), *forces, bool(logged)))
        return rejacks

    def note_time(self, kind: str, time: LoadingTime, what: str) -> None:
        if time.reason:
            action = f"{what} from the step in the {time.source}"
            self.note(kind, time.start_us, None, action, time.reason)

    def note(self, kind: str, from_us: int, until_us: int | None, action: str, why: str) -> None:
        self.findings.append(Finding(self.loading.rig, "", kind, from_us, until_us, action, why))


def trace_load(sources: Sources, loading: Loading, specimens: Sequence[Gauges]) -> RigLoad:
    record = sources.rig_record(loading)
    (time, target, measured, _), force = find_start(record), record.force()
    last_us = loading.end_us - 1 if loading.end_us < LATEST_US else LATEST_US
    free_us = loading.unload.time_us if loading.unload else None
    mended = Series(force.times_us, force.read_kn - force.jumped_kn)
    usable = Series(force.times_us, np.where(force.faults == 0, force.read_kn, mended.values))
    load = RigLoad(
        loading, usable, time, last_us, free_us, measured, target, estimate=mended.known()
    )
    witness = max(specimens, key=lambda gauges: len(gauges.times_us))
    _note_cell_faults(load, force)
    load.note_time("loading time", time, "days count")
    if measured:
        _time_unloading(load, _cell_unloading(load))
    else:
        _time_second_steps(load, record)
        _time_unloading(load, _gauge_unloading(load, record, witness))
        if loading.load_cell and (witness.times_us[-1:] > loading.start_us).any():
            action = "the logged force is used" if target.kn else "no stress or compliance"
            load.note("load cell", loading.start_us, None, action, "the load cell shows no load")
    return load


def _note_cell_faults(load: RigLoad, force: Force) -> None:
    times_us, jumped = force.times_us, ~np.isnan(force.jumped_kn)
    left_out = [
        ((force.faults == fault) & ~jumped, LEFT_OUT, what) for fault, what in _CELL_FAULTS.items()
    ]
    mended = (
        jumped,
        "the step is taken off, until the cell is recalibrated",
        "follow a step that no gauge shares",
    )
    for flags, action, what in (*left_out, mended):
        if len(at := np.flatnonzero(flags & (times_us >= load.start_us))):
            until_us = None if at[-1] == len(times_us) - 1 else int(times_us[at[-1]])
            load.note(
                "load cell",
                int(times_us[at[0]]),
                until_us,
                action,
                f"{len(at)} of its readings {what}",
            )


def _time_second_steps(load: RigLoad, record: RigRecord) -> None:
    """Without a cell the logged forces are the stress, so each must begin at the right reading."""
    earlier_us, earlier_kn = load.full_us, load.target.kn or 0.0
    entries = [entry for entry in load.loading.rejacks if entry.kind == "target"]
    for entry, next_us in zip_longest(entries, [entry.time_us for entry in entries[1:]]):
        until_us = min(entry.time_us + US_PER_DAY, (next_us or LATEST_US) - 1, load.last_us)
        sign = 1 if entry.data["kn"] > earlier_kn else -1
        step = gauge_step(
            record, entry.time_us, (entry.time_us - US_PER_DAY, until_us), sign, earlier_us
        )
        time = settle(entry.time_us, step, "was changed")
        load.note_time("loading time", time, "the new force counts")
        load.moved_us[entry.id] = min(max(time.start_us, time.datum_us + 1), time.full_us)
        load.changing_us.append((time.datum_us, time.full_us))
        earlier_us, earlier_kn = time.full_us, entry.data["kn"]


def _cell_unloading(load: RigLoad) -> Step | None:
    times_us, force_kn = load.force.between(load.full_us, LATEST_US).known()
    # The rig may have been loaded again since.
    free_us = times_us[(times_us > load.last_us) & (force_kn < 0.1 * load.first_kn)]
    end = np.searchsorted(times_us, min(free_us[:1], default=LATEST_US) + US_PER_HOUR)
    seen = load_steps.find_unloading(times_us[:end] / US_PER_DAY, force_kn[:end])
    return Step(times_us[seen[0] : seen[1] + 1], "load cell") if seen else None


def _gauge_unloading(load: RigLoad, record: RigRecord, gauges: Gauges) -> Step | None:
    near_us = load.free_us
    changed_us = max((until_us for _, until_us in load.changing_us), default=load.full_us)
    if near_us is None:
        days = gauges.times_us / US_PER_DAY
        release = load_steps.find_strain_release(days, gauges.strain, load.start_us / US_PER_DAY)
        if release is None or not changed_us + PAUSE_US < gauges.times_us[release] <= load.last_us:
            return None
        near_us = int(gauges.times_us[release])
    span_us = near_us - 2 * US_PER_DAY, near_us + 2 * US_PER_DAY
    return gauge_step(record, near_us, span_us, -1, changed_us)


def _time_unloading(load: RigLoad, step: Step | None) -> None:
    if step is None:
        return
    logged_us = load.free_us
    time = settle(logged_us or int(step.times_us[-1]), step, "came off")
    if logged_us is None:
        reason = "the load came off, but no unloading is logged"
        load.note("unloading", time.start_us, None, "later readings count as recovery", reason)
    load.note_time("unloading", time, "recovery counts")
    load.last_us, load.free_us = time.datum_us, time.full_us
