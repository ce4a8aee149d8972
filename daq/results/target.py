"""How a rig's loading began, the force that it is meant to hold, and the loss against that."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.reduction import load_steps
from analysis.reduction.signals import Floats, Times
from daq.results.force import RigRecord
from daq.results.timing import PAUSE_US, LoadingTime, Step, both, gauge_step, settle
from daq.station.store.readings import Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR, Span

JACKING_US = US_PER_HOUR // 2  # the force may be anywhere this close to a logged (un)loading
LOADED_MPA = 2.0  # above ASTM C512's centring preload of 1.4 MPa

_FIRST_REACH_US = 2 * US_PER_DAY
_SEATING_REACH_US = 5 * US_PER_DAY  # without a cell, only its step tells of a seating load
_SETTLED_US = 3 * US_PER_DAY // 2  # later readings cannot change how a loading is read
_LET_OFF = 0.85  # a fall below this share, straight after loading, ends a preload
_OVERSHOT = 0.01
_SAGGED = 0.95  # between stages the springs lose less than this
_MISTYPED_PCT = 15.0  # a logged force this far from the first steady one is in doubt
_BEGUN = 0.15  # of a second step
_LET_DOWN_PCT = 80.0


@dataclass(frozen=True)
class Target:
    """The logged force, else the first steady one. A re-jack does not move it."""

    kn: float | None
    since_us: int  # when the rig is to hold it
    until_us: int
    ended_us: int | None  # when the load came off, if the journal says that it has
    doubt: str = ""  # why nobody should jack to it unchecked
    changes: tuple[tuple[int, float], ...] = ()  # when it was changed on purpose, and to what
    work_us: tuple[Span, ...] = ()  # the jack's work on each change

    @property
    def periods(self) -> list["Target"]:
        """One for each force in turn, with time for the jack's work between them."""
        found = [replace(self, changes=(), work_us=())]
        for (time_us, kn), (begun_us, done_us) in zip(self.changes, self.work_us, strict=True):
            found[-1] = replace(found[-1], until_us=begun_us, ended_us=time_us)
            found.append(Target(kn, done_us, self.until_us, self.ended_us))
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


class Start(NamedTuple):
    """How a loading began."""

    time: LoadingTime
    target: Target
    measured: bool  # the cell shows the load
    settled_us: int  # only readings up to here can change any of this


def find_start(record: RigRecord) -> Start:
    """From no more of the record than it takes, which is nearly always four days."""
    loading, logged_us = record.loading, record.loading.start_us
    force, seen, span_us, settled_us = _search_cell(record)
    held = Series(force.times_us[seen[1] :], force.values[seen[1] :]) if seen else None
    since_us = span_us[0] if seen else max(logged_us - _SEATING_REACH_US, record.span_us[0])
    gauges = gauge_step(record, logged_us, (since_us, min(span_us[1], _next_work_us(record))))
    cell = None
    if seen and seen[0] >= 0 and _is_firm(record, force.values[seen[1]]):
        cell = Step(force.times_us[seen[0] : seen[1] + 1], "load cell")
    elif seen and seen[0] < 0 and gauges and gauges.times_us[0] >= force.times_us[seen[1]]:
        gauges = None  # the load was on by then
    time = settle(logged_us, both(logged_us, cell, gauges))
    if seen and seen[1] and not (cell or gauges):
        time = time._replace(full_us=max(int(force.times_us[seen[1]]), logged_us))
    target = _target(record, time, held, watched=bool(seen and seen[1]))
    for entry in (entry for entry in loading.rejacks if entry.kind == "target"):
        target = _changed(record, target, entry.time_us, entry.data["kn"])
        settled_us = max(settled_us, entry.time_us + PAUSE_US)
    return Start(time, target, seen is not None, settled_us)


def _search_cell(record: RigRecord) -> tuple[Series, tuple[int, int] | None, Span, int]:
    """The force, the loading in it, the span that was searched, and `Start.settled_us`."""
    loading, logged_us = record.loading, record.loading.start_us
    oldest_us, newest_us = record.span_us[0], min(record.span_us[1], loading.end_us - 1)
    logged_kn = loading.load.data.get("kn")
    logged = logged_us / US_PER_DAY, logged_kn / record.kn_per_mpa if logged_kn else None
    back_us = ahead_us = _FIRST_REACH_US
    while True:
        span_us = max(logged_us - back_us, oldest_us), min(logged_us + ahead_us, newest_us)
        force = record.force(*span_us).screened.known()
        days, stress_mpa = force.times_us / US_PER_DAY, force.values / record.kn_per_mpa
        early = np.searchsorted(force.times_us, _next_work_us(record))
        seen = load_steps.find_loading(days[:early], stress_mpa[:early], *logged)
        seen = seen or load_steps.find_loading(days, stress_mpa, *logged)
        settled = not loading.load_cell or bool(
            seen
            and _is_firm(record, force.values[seen[1]])
            and force.times_us[seen[1]] + _SETTLED_US <= span_us[1]
        )
        if not settled and span_us[1] < newest_us:
            ahead_us *= 8
        elif seen and seen[0] < 0 and span_us[0] > oldest_us:
            back_us *= 8
        else:
            return force, seen, span_us, logged_us + ahead_us if settled else LATEST_US


def _next_work_us(record: RigRecord) -> int:
    """A re-jack or a second step is never the loading, though it be logged a little late."""
    next_us = min((entry.time_us for entry in record.loading.rejacks), default=LATEST_US)
    return next_us - min(JACKING_US, (next_us - record.loading.start_us) // 2)


def _is_firm(record: RigRecord, force_kn: float) -> bool:
    """Whether it is more than a seating load."""
    logged_kn = record.loading.load.data.get("kn") or np.inf
    return bool(force_kn >= min(LOADED_MPA * record.kn_per_mpa, logged_kn / 2))


def _target(record: RigRecord, time: LoadingTime, held: Series | None, watched: bool) -> Target:
    """`held` starts at full load; `watched`, if the cell has earlier readings."""
    loading = record.loading
    logged_kn = loading.load.data.get("kn")
    if held is None:
        return Target(logged_kn, time.start_us + JACKING_US, *_end(record, None))
    steady = load_steps.find_locked_off(held.times_us / US_PER_DAY, held.values)
    if held.values[0] < (1 + _OVERSHOT) * (logged_kn or 0.0):  # then a fall is a loss
        steady = 0
    since_us, steady_kn, doubt = int(held.times_us[steady]), float(held.values[steady]), ""
    if steady_kn < (1 - load_steps.LEAST_STAGE) * (logged_kn or 0.0):  # a stage may follow
        reached_us = max(since_us, time.start_us)
        # No jack is at work if the cell never saw the load go on, or sees it fall again.
        fell_us = held.times_us[steady:][held.values[steady:] < _SAGGED * steady_kn]
        ended_us = int(min([*fell_us[:1], reached_us + PAUSE_US * watched]))
        since_us = max(ended_us, reached_us + JACKING_US)
    elif not logged_kn:  # what looks like the load may be a preload, about to be let off
        lowest_kn = held.between(since_us, since_us + JACKING_US).values.min()
        since_us += JACKING_US * int(lowest_kn < _LET_OFF * steady_kn)
    if logged_kn and 100 * abs(steady_kn / logged_kn - 1) > _MISTYPED_PCT:
        doubt = (
            f"entry {loading.load.id} says {logged_kn:g} kN and the cell first read "
            f"{steady_kn:.1f} kN, so check both before jacking"
        )
    return Target(
        float(logged_kn or steady_kn),
        since_us,
        *_end(record, (int(held.times_us[steady]), steady_kn)),
        doubt,
    )


def _changed(record: RigRecord, target: Target, logged_us: int, kn: float) -> Target:
    """With a second step, and the time that the cell shows it to have taken."""
    begun_us, done_us, old = logged_us - JACKING_US, logged_us + JACKING_US, target.periods[-1]
    if old.kn and old.kn != kn:
        force = record.force(max(logged_us - PAUSE_US, old.since_us), logged_us + PAUSE_US)
        times_us, read_kn = force.screened.known()
        progress = (read_kn - old.kn) / (kn - old.kn)
        there = (progress > 0.5) & (np.abs(read_kn / kn - 1) < load_steps.LEAST_STAGE)
        if (moved := progress > _BEGUN).any():
            waiting_us = times_us[progress < _BEGUN / 10]
            left_us = max(waiting_us[waiting_us < times_us[moved][0]], default=times_us[0])
            begun_us = min(begun_us, int(left_us) + 1)
            done_us = max(done_us, int(min(times_us[there], default=logged_us + PAUSE_US)))
        # The jack's work excuses a force that has not yet arrived, but no fall from the way there.
        highest_kn = np.minimum(np.maximum.accumulate(np.append(0.0, read_kn))[1:], kn)
        fell_us = times_us[(read_kn < _SAGGED * highest_kn) & (times_us > logged_us)]
        done_us = int(min([done_us, *fell_us[:1]]))
    changes, work_us = (*target.changes, (logged_us, kn)), (*target.work_us, (begun_us, done_us))
    return replace(target, changes=changes, work_us=work_us)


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
