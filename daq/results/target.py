"""When a rig's load went on, the force that it is meant to hold, and the loss against that."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.reduction import load_steps
from analysis.reduction.signals import Floats, Times, median_of_known
from daq.results.force import RigRecord
from daq.results.gauges import interval_us
from daq.station.store.readings import Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR, US_PER_S, describe_duration

JACKING_US = US_PER_HOUR // 2  # the force may be anywhere this close to a logged (un)loading
LOADED_MPA = 2.0  # above ASTM C512's centring preload of 1.4 MPa
SKEW_US = 60 * US_PER_S  # between the stamps of instruments in one scan

_WATCH_US = 300 * US_PER_S  # a logged time may be this far out without remark
_FIRST_REACH_US = 2 * US_PER_DAY
_SETTLED_US = 3 * US_PER_DAY // 2  # later readings cannot change how a loading is read
_STILL_CLIMBING = 0.85  # a pause below this share of the logged force is a step on the way up
_MISTYPED_PCT = 15.0  # a logged force this far from the first steady one is in doubt
_LET_DOWN_PCT = 80.0


@dataclass(frozen=True)
class Target:
    """The logged force, else the first steady one. A re-jack does not move it."""

    kn: float | None
    since_us: int  # when the rig is to hold it
    until_us: int
    ended_us: int | None  # when the load came off, if the journal says that it has
    doubt: str = ""  # why nobody should jack to it unchecked
    changes: tuple[
        tuple[int, float], ...
    ] = ()  # each time when it was changed on purpose, and to what

    @property
    def periods(self) -> list["Target"]:
        """One for each force in turn, with time for the jack's work between them."""
        found = [replace(self, changes=())]
        for time_us, kn in self.changes:
            found[-1] = replace(found[-1], until_us=time_us - JACKING_US, ended_us=time_us)
            found.append(Target(kn, time_us + JACKING_US, self.until_us, self.ended_us))
        return found

    def at(self, time_us: int) -> "Target":
        return self.periods[sum(changed_us <= time_us for changed_us, _ in self.changes)]

    def kn_at(self, times_us: Times) -> Floats:
        levels = np.array([period.kn or np.nan for period in self.periods])
        return levels[np.searchsorted([at_us for at_us, _ in self.changes], times_us, side="right")]

    def loss_pct(self, force: Series) -> Series:
        loss_pct = 100 * (1 - force.values / self.kn_at(force.times_us))
        # Rounded, so that a force exactly at a limit is not beyond it by a floating-point hair.
        return Series(force.times_us, np.round(loss_pct, 9))

    def instead_of_jacking(self, loss_pct: float) -> str:
        """What to do where the jack is the wrong remedy, else nothing."""
        if self.doubt and abs(loss_pct) > _MISTYPED_PCT:  # else it was jacked there since
            return self.doubt
        return "check the cell, or log the unload" if loss_pct >= _LET_DOWN_PCT else ""


class LoadingTime(NamedTuple):
    start_us: int  # day 0: the logged time, unless the readings contradict it
    datum_us: int  # readings up to here were taken before the loading
    full_us: int  # readings from here on, at full load
    source: str = ""  # what contradicts the logged time
    reason: str = ""


class Start(NamedTuple):
    """How a loading began."""

    time: LoadingTime
    target: Target
    measured: bool  # the cell shows the load
    settled_us: int  # only readings up to here can change any of this


def find_start(record: RigRecord) -> Start:
    """From no more of the record than it takes, which is nearly always four days."""
    loading, logged_us = record.loading, record.loading.start_us
    oldest_us, newest_us = record.span_us[0], min(record.span_us[1], loading.end_us - 1)
    rejack_us = min((entry.time_us for entry in loading.rejacks), default=LATEST_US)
    back_us = ahead_us = _FIRST_REACH_US
    firm_kn = min(LOADED_MPA * record.kn_per_mpa, (loading.load.data.get("kn") or np.inf) / 2)
    while True:
        since_us, until_us = (
            max(logged_us - back_us, oldest_us),
            min(logged_us + ahead_us, newest_us),
        )
        force = record.force(since_us, until_us).screened.known()
        days, stress_mpa = force.times_us / US_PER_DAY, force.values / record.kn_per_mpa
        find = partial(load_steps.find_loading, logged_day=logged_us / US_PER_DAY)
        early = np.searchsorted(force.times_us, rejack_us)  # a re-jack is never the loading
        seen = find(days[:early], stress_mpa[:early]) or find(days, stress_mpa)
        settled = not loading.load_cell or bool(
            seen
            and force.values[seen[1]] >= firm_kn
            and force.times_us[seen[1]] + _SETTLED_US <= until_us
        )
        if not settled and until_us < newest_us:
            ahead_us *= 8
        elif seen and seen[0] < 0 and since_us > oldest_us:
            back_us *= 8
        else:
            break
    time = _time(logged_us, force.times_us, seen, *record.gauges((since_us, until_us)))
    held = Series(force.times_us[seen[1] :], force.values[seen[1] :]) if seen else None
    settled_us = logged_us + ahead_us if settled else LATEST_US
    changes = tuple(
        (entry.time_us, entry.data["kn"]) for entry in loading.rejacks if entry.kind == "target"
    )
    return Start(
        time, replace(_target(record, time, held), changes=changes), seen is not None, settled_us
    )


def _target(record: RigRecord, time: LoadingTime, held: Series | None) -> Target:
    """`held` starts with the first reading at full load."""
    loading = record.loading
    logged_kn = loading.load.data.get("kn")
    if held is None:
        return Target(logged_kn, time.start_us + JACKING_US, *_end(record, None))
    steady = load_steps.find_locked_off(held.times_us / US_PER_DAY, held.values)
    since_us, steady_kn, doubt = int(held.times_us[steady]), float(held.values[steady]), ""
    lowest_kn = held.between(since_us, since_us + JACKING_US).values.min()
    if lowest_kn < _STILL_CLIMBING * (logged_kn or steady_kn):  # or a preload that was let off
        since_us += JACKING_US
    if logged_kn and 100 * abs(steady_kn / logged_kn - 1) > _MISTYPED_PCT:
        doubt = (
            f"entry {loading.load.id} says {logged_kn:g} kN and the cell first read "
            f"{steady_kn:.1f} kN, so check both before jacking"
        )
    return Target(
        float(logged_kn or steady_kn), since_us, *_end(record, (since_us, steady_kn)), doubt
    )


def _end(record: RigRecord, full: tuple[int, float] | None) -> tuple[int, int | None]:
    """Until when the target holds, and when the load came off. `full` is a time and its force."""
    loading, back_us = record.loading, US_PER_DAY
    while full and loading.end_us < LATEST_US:
        since_us = max(loading.end_us - back_us, full[0])
        times_us, kn = record.force(since_us, loading.end_us - 1).screened.known()
        if since_us == full[0] or (kn[:1] > 0.1 * full[1]).any():
            if seen := load_steps.find_unloading(times_us / US_PER_DAY, kn):  # logged late
                return int(times_us[seen[0]]) + 1, int(times_us[seen[1]])
            break
        back_us *= 8
    if loading.end_us == LATEST_US:
        return LATEST_US, None
    return loading.end_us - JACKING_US * bool(loading.unload), loading.end_us


def _time(
    logged_us: int, cell_us: Times, seen: tuple[int, int] | None, gauge_us: Times, strains: Floats
) -> LoadingTime:
    """Find the step in the cell's readings, or in the gauges' where those are closer together."""
    source = "load cell"
    step_us = cell_us[seen[0] : seen[1] + 1] if seen and seen[0] >= 0 else None
    if step_us is not None and (apart_us := _step_apart(logged_us, step_us, gauge_us, strains)):
        step_us = np.union1d(step_us, apart_us)
    elif step_us is None or step_us[-1] - step_us[-2] > 2 * interval_us(gauge_us):
        span_us = [-LATEST_US, LATEST_US] if step_us is None else [step_us[0], step_us[-1] + 1]
        own = slice(*np.searchsorted(gauge_us, span_us))
        days = gauge_us[own] / US_PER_DAY
        if step := load_steps.find_strain_step(days, strains[:, own], logged_us / US_PER_DAY):
            step_us, source = gauge_us[own][step[0] : step[1] + 1], "gauges"
    if step_us is None:
        full_us = int(cell_us[seen[1]]) if seen and seen[1] else logged_us
        return LoadingTime(logged_us, logged_us - 1, full_us)
    before_us, full_us = int(step_us[0]), int(step_us[-1])
    start_us = min(max(logged_us, before_us), full_us)
    if len(step_us) == 2 and start_us == logged_us:  # that sorts any reading in between
        datum_us = max(before_us, logged_us - 1)
        return LoadingTime(start_us, datum_us, datum_us + 1)
    skew_us = min(SKEW_US, int(np.diff(step_us).min()) // 4)
    ends_us = before_us + skew_us, full_us - skew_us
    if (error_us := abs(start_us - logged_us)) <= _WATCH_US:
        return LoadingTime(start_us, *ends_us)
    start_us = (int(step_us[-2]) + full_us) // 2
    off = describe_duration(timedelta(microseconds=error_us))
    side = "later" if start_us > logged_us else "earlier"
    reason = f"by the {source} the load went on at least {off} {side} than logged"
    return LoadingTime(start_us, *ends_us, source, reason)


def _step_apart(logged_us: int, step_us: Times, gauge_us: Times, strains: Floats) -> list[int]:
    """The gauges' step, if it is not the cell's: a clock was out, or the cell woke late."""
    step = load_steps.find_strain_step(gauge_us / US_PER_DAY, strains, logged_us / US_PER_DAY)
    if step is None:
        return []
    first = max(np.searchsorted(gauge_us, step_us[0], side="right") - 1, 0)
    last = min(np.searchsorted(gauge_us, step_us[-1]), len(gauge_us) - 1)
    own, shared = median_of_known(strains[:, [step[1], last]] - strains[:, [step[0], first]])
    return gauge_us[list(step)].tolist() if shared < 0.9 * own else []
