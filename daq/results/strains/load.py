"""A rig's load history, from its load cell and the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.reduction import cell, load_steps, signals
from analysis.reduction.faults import LEFT_OUT
from daq.journal.catalogue import Loading
from daq.results.force import Force
from daq.results.strains.calibrating import Gauges, at_times
from daq.results.strains.parts import Finding, Floats, LoadResult, Rejack, Times
from daq.results.strains.sources import Sources
from daq.results.target import SKEW_US, Target, find_start
from daq.station.store.readings import EMPTY, Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR

_SAME_REJACK_US = 6 * US_PER_HOUR
_CELL_FAULTS = {
    cell.Fault.CONTRADICTED: "jump where the gauges do not",
    cell.Fault.FROZEN: "repeat one value",
}


@dataclass
class RigLoad:
    loading: Loading
    force: Series  # the cell's usable readings, over the whole record
    start_us: int  # day 0
    datum_us: int  # readings up to here were taken before the loading
    full_us: int  # readings from here on, at full load
    last_us: int  # the last moment under load
    free_us: int | None  # readings from here on, after the unloading
    measured: bool
    target: Target
    findings: list[Finding] = field(default_factory=list)
    held: Series = EMPTY  # by the springs, if the cell's record has holes or there is none
    estimate: Series = EMPTY  # where load loss is judged on something else than the cell as read
    drifts: list[tuple[int, int | None]] = field(default_factory=list)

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
        levels = np.array([self.target.kn or np.nan, *(one.data["kn"] for one in logged)])
        return levels[np.searchsorted([one.time_us for one in logged], times_us, side="right")]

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
        loading, usable, *time[:3], last_us, free_us, measured, target, estimate=mended.known()
    )
    witness = max(specimens, key=lambda gauges: len(gauges.times_us))
    stress_mpa = Series(force.times_us, load.force.values / record.kn_per_mpa)
    _note_cell_faults(load, force)
    if time.reason:
        action = f"days count from the step in the {time.source}"
        load.note("loading time", time.start_us, None, action, time.reason)
    if measured:
        _time_unloading(load, *stress_mpa.between(time.full_us, LATEST_US).known())
    else:
        _time_unloading_by_strain(load, witness)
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


def _time_unloading(load: RigLoad, times_us: Times, stress_mpa: Floats) -> None:
    seen = load_steps.find_unloading(times_us / US_PER_DAY, stress_mpa)
    if not seen:
        return
    last_us, free_us = (int(times_us[at]) for at in seen)
    logged_us = load.free_us
    skew_us = min(SKEW_US, (free_us - last_us) // 4)
    if logged_us is None:
        _note_unlogged_unloading(load, free_us)
    if logged_us is None or seen[1] > seen[0] + 1 or not last_us < logged_us <= free_us:
        load.last_us, load.free_us = min(load.last_us, last_us + skew_us), free_us - skew_us


def _time_unloading_by_strain(load: RigLoad, gauges: Gauges) -> None:
    free_us = load.free_us
    if free_us is None:
        release = load_steps.find_strain_release(gauges.strain)
        if release is None or not load.full_us < gauges.times_us[release] <= load.last_us:
            return
        free_us = int(gauges.times_us[release])
        _note_unlogged_unloading(load, free_us)
    days = gauges.times_us / US_PER_DAY
    if step := load_steps.find_strain_step(days, -gauges.strain, free_us / US_PER_DAY):
        load.last_us, load.free_us = (int(gauges.times_us[at]) for at in step)


def _note_unlogged_unloading(load: RigLoad, time_us: int) -> None:
    reason = "the load came off, but no unloading is logged"
    load.note("unloading", time_us, None, "later readings count as recovery", reason)
