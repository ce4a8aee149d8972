"""A rig's load history, from its load cell and the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from analysis.reduction import load_steps, signals, wires
from daq.journal.catalogue import Loading
from daq.results import sensors
from daq.results.strains.calibrating import Gauges, at_times, interval_us
from daq.results.strains.parts import Finding, Floats, LoadResult, Rejack, Times
from daq.results.strains.sources import Sources, cut
from daq.results.target import target_kn
from daq.station.store.readings import EMPTY, Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR, US_PER_S, describe_duration

_WATCH_US = 300 * US_PER_S  # a logged time may be this far out without remark
_SKEW_US = 60 * US_PER_S  # between the stamps of instruments in one scan
_SAME_REJACK_US = 6 * US_PER_HOUR
_LOADED_MPA = 1.0


@dataclass
class RigLoad:
    loading: Loading
    force: Series  # the cell's usable readings, over the whole record
    start_us: int  # day 0
    datum_us: int  # readings up to here were taken before the loading
    full_us: int  # readings from here on, at full load
    last_us: int  # the last moment under load
    free_us: int | None = None  # readings from here on, after the unloading
    measured: bool = False
    target_kn: float | None = None
    findings: list[Finding] = field(default_factory=list)

    @property
    def first_kn(self) -> float:
        """The cell's first reading at full load."""
        held = cut(self.force, self.full_us, self.last_us).values
        return float(next((kn for kn in held if not np.isnan(kn)), np.nan))

    @property
    def logged_changes_us(self) -> list[int]:
        """The journal's changes of load that no cell can confirm."""
        entries = [self.loading.load, *self.loading.rejacks, self.loading.unload]
        return [entry.time_us for entry in entries if entry]

    def force_at(self, times_us: Times) -> Floats:
        """At times under load: the cell's reading, or the logged force where there is no cell."""
        if self.measured:
            return at_times(cut(self.force, self.full_us, self.last_us), times_us)
        logged = [one for one in self.loading.rejacks if "kn" in one.data]
        levels = np.array([self.target_kn or np.nan, *(one.data["kn"] for one in logged)])
        return levels[np.searchsorted([one.time_us for one in logged], times_us, side="right")]

    def result(self, times_us: Times) -> LoadResult:
        """`times_us` are those at which logged forces are given."""
        if self.measured:
            times_us, force_kn = cut(self.force, self.full_us, self.last_us)
            rejacks = self._seen_rejacks(times_us, force_kn)
        else:
            force_kn = self.force_at(times_us)
            moments_us = [one.time_us for one in self.loading.rejacks]
            rejacks = [
                Rejack(at, np.nan, float(self.force_at(np.array([at]))[0]), True)
                for at in moments_us
            ]
        timing = self.start_us, self.free_us
        return LoadResult(
            times_us, force_kn.copy(), self.target_kn, self.measured, *timing, tuple(rejacks)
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
            logged = any(since_us <= one.time_us <= until_us for one in self.loading.rejacks)
            forces = float(force_kn[before]), float(force_kn[after])
            rejacks.append(Rejack(int(times_us[after]), *forces, logged))
        return rejacks

    def note(self, kind: str, from_us: int, until_us: int | None, action: str, why: str) -> None:
        self.findings.append(Finding(self.loading.rig, "", kind, from_us, until_us, action, why))


def trace_load(sources: Sources, loading: Loading, specimens: Sequence[Gauges]) -> RigLoad:
    logged_us = loading.start_us
    last_us = loading.end_us - 1 if loading.end_us < LATEST_US else LATEST_US
    load = RigLoad(loading, EMPTY, logged_us, logged_us - 1, logged_us, last_us)
    load.free_us = loading.unload.time_us if loading.unload else None
    witness = max(specimens, key=lambda one: len(one.times_us))
    kn_per_mpa = (witness.specimen.setup.area_mm2 or np.nan) / 1000
    if cell := loading.load_cell:
        recalibrations = [entry for entry in sources.entries if entry.kind == "recalibrate"]
        force = sensors.force_kn(sources.raw, cell, recalibrations)
        load.force = _screened(load, force, kn_per_mpa, specimens)
    at = signals.known(load.force.values)
    times_us, stress_mpa = load.force.times_us[at], load.force.values[at] / kn_per_mpa
    end = np.searchsorted(times_us, last_us, side="right")
    days = times_us / US_PER_DAY
    seen = load_steps.find_loading(days[:end], stress_mpa[:end], logged_us / US_PER_DAY)
    load.measured = seen is not None
    _time_loading(load, times_us, seen, witness)
    if seen:
        _time_unloading(load, times_us[seen[1] :], stress_mpa[seen[1] :])
        first_kn = float(load.force.values[at[seen[1]]])
        load.target_kn = target_kn(load.force, loading) or first_kn
    else:
        load.target_kn = loading.load.data.get("kn")
        _time_unloading_by_strain(load, witness)
        if cell and len(witness.times_us) and witness.times_us[-1] > logged_us:
            action = "the logged force is used" if load.target_kn else "no stress or compliance"
            load.note("load cell", logged_us, None, action, "the load cell shows no load")
    return load


def _screened(
    load: RigLoad, force: Series, kn_per_mpa: float, specimens: Sequence[Gauges]
) -> Series:
    times_us = force.times_us
    gauge_times_us = max((one.times_us for one in specimens), key=len)
    rows = [one.strain for one in specimens if signals.same_times(one.times_us, gauge_times_us)]
    stress_mpa = force.values / kn_per_mpa
    gauges = gauge_times_us, np.vstack(rows)
    jumping = np.flatnonzero(load_steps.cell_faults(times_us, stress_mpa, *gauges))
    stress_mpa[jumping] = np.nan
    frozen = wires.frozen_readings(stress_mpa)
    frozen = frozen[stress_mpa[frozen] > _LOADED_MPA]  # an empty cell may well read a steady 0
    stress_mpa[frozen] = np.nan
    for at, what in ((jumping, "jump where the gauges do not"), (frozen, "repeat one value")):
        if len(at := at[times_us[at] >= load.start_us]):
            until_us = None if at[-1] == len(times_us) - 1 else int(times_us[at[-1]])
            reason = f"{len(at)} of its readings {what}"
            load.note("load cell", int(times_us[at[0]]), until_us, "left out", reason)
    if len(at := load_steps.cell_steps(times_us, stress_mpa, *gauges)):
        action = "it is believed; if its zero has moved, use `creeplab log recalibrate`"
        load.note("load cell", int(times_us[at[0]]), None, action, "a step that no gauge shares")
    return Series(times_us, np.where(np.isnan(stress_mpa), np.nan, force.values))


def _time_loading(
    load: RigLoad, cell_us: Times, seen: tuple[int, int] | None, gauges: Gauges
) -> None:
    """Find the step in the cell's readings, or in the gauges' where those are closer together."""
    logged_us, source = load.start_us, "load cell"
    step_us = cell_us[seen[0] : seen[1] + 1] if seen and seen[0] >= 0 else None
    if step_us is None or step_us[-1] - step_us[-2] > 2 * interval_us(gauges.times_us):
        span_us = [-LATEST_US, LATEST_US] if step_us is None else [step_us[0], step_us[-1] + 1]
        own = slice(*np.searchsorted(gauges.times_us, span_us))
        times_us = gauges.times_us[own]
        step = load_steps.find_strain_step(
            times_us / US_PER_DAY, gauges.strain[:, own], logged_us / US_PER_DAY
        )
        if step:
            step_us, source = times_us[step[0] : step[1] + 1], "gauges"
    if step_us is None:
        load.full_us = int(cell_us[seen[1]]) if seen and seen[1] else logged_us
        return
    before_us, full_us = int(step_us[0]), int(step_us[-1])
    load.start_us = min(max(logged_us, before_us), full_us)
    if (error_us := abs(load.start_us - logged_us)) > _WATCH_US:
        load.start_us = (int(step_us[-2]) + full_us) // 2
        off = describe_duration(timedelta(microseconds=error_us))
        side = "later" if load.start_us > logged_us else "earlier"
        reason = f"by the {source} the load went on at least {off} {side} than logged"
        action = f"days count from the step in the {source}"
        load.note("loading time", load.start_us, None, action, reason)
    skew_us = min(_SKEW_US, int(np.diff(step_us).min()) // 4)
    load.datum_us, load.full_us = before_us + skew_us, full_us - skew_us
    if len(step_us) == 2 and not error_us:  # the logged time sorts any reading in between
        load.datum_us = max(before_us, logged_us - 1)
        load.full_us = load.datum_us + 1


def _time_unloading(load: RigLoad, times_us: Times, stress_mpa: Floats) -> None:
    seen = load_steps.find_unloading(times_us / US_PER_DAY, stress_mpa)
    if not seen:
        return
    last_us, free_us = (int(times_us[at]) for at in seen)
    logged_us = load.free_us
    skew_us = min(_SKEW_US, (free_us - last_us) // 4)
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
