"""When a load really went on or came off: the logged time, unless the readings contradict it."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from analysis.reduction import jacking, load_steps
from analysis.reduction.signals import Floats, Times
from daq.results.force import RigRecord
from daq.station.store.readings import EMPTY, Series
from daq.times import EARLIEST_US, US_PER_DAY, US_PER_S, Span, describe_duration

PAUSE_US = int(jacking.PAUSE_DAYS * US_PER_DAY)

_SKEW_US = 60 * US_PER_S  # between the stamps of instruments in one scan
_WATCH_US = 180 * US_PER_S  # a logged time may be this far out without remark
_CREEPS_US = 7 * US_PER_DAY  # until then, creep between two readings may look like a stage
_STIRRED = 0.1  # of a change: gauges that moved as much since the log bear it out
_BEYOND_CREEP_MICROSTRAIN = 150.0  # more than the first hours' creep under a usual load
_SEATED = 0.02  # of the load; a smaller step of the gauges may be anything


class Step(NamedTuple):
    """A change of load, as a witness saw it."""

    times_us: Times  # its readings, from the last before the change to the first after it
    source: str
    shares: Series = EMPTY  # by the gauges: how much of the final load was on, also earlier
    unsure: bool = False  # the gauges leave open where it began or ended


class LoadingTime(NamedTuple):
    """Also of an unloading, or a second step."""

    start_us: int  # day 0: the logged time, unless the readings contradict it
    datum_us: int  # readings up to here were taken before the change
    full_us: int  # readings from here on, after all of it
    source: str = ""  # what contradicts the logged time
    reason: str = ""
    leeway_us: int = 0  # by how much day 0 may then be out
    shares: Series = EMPTY
    unsure: bool = False


def settle(logged_us: int, step: Step | None, what: str = "went on") -> LoadingTime:
    if step is None:
        return LoadingTime(logged_us, logged_us - 1, logged_us)
    before_us, full_us = int(step.times_us[0]), int(step.times_us[-1])
    start_us, pauses_us = min(max(logged_us, before_us), full_us), np.diff(step.times_us)
    skew_us = min(_SKEW_US, int(pauses_us.min()) // 4)
    ends_us = before_us + skew_us, full_us - skew_us
    if len(pauses_us) == 1 and start_us == logged_us:  # that sorts any reading in between
        ends_us = max(before_us, logged_us - 1), max(before_us + 1, logged_us)
    time = LoadingTime(start_us, *ends_us, shares=step.shares, unsure=step.unsure)
    if (error_us := abs(start_us - logged_us)) <= _WATCH_US:
        return time
    # A log that is a little out still tells in which part of a long interval it happened.
    later = start_us > logged_us
    inward_us = min(error_us, int(pauses_us[0 if later else -1]) // 2)
    off = describe_duration(timedelta(microseconds=error_us))
    side = "later" if later else "earlier"
    return time._replace(
        start_us=start_us + (inward_us if later else -inward_us),
        source=step.source,
        reason=f"by the {step.source} the load {what} at least {off} {side} than logged",
        leeway_us=inward_us,
    )


def both(logged_us: int, cell: Step | None, gauges: Step | None) -> Step | None:
    """The cell's step, narrowed by gauges that were read more often."""
    if cell is None or gauges is None:
        return cell or gauges
    cell_us, (before_us, full_us) = cell.times_us.copy(), gauges.times_us[[0, -1]]
    if (apart_us := max(cell_us[0] - full_us, before_us - cell_us[-1])) >= 0:
        away_us = [np.abs(step.times_us - logged_us).min() for step in (cell, gauges)]
        if apart_us > PAUSE_US and away_us[0] < away_us[1]:  # the gauges were handled
            return cell
        # A clock was out, or the cell woke late.
        return Step(np.union1d(cell_us, gauges.times_us), cell.source)
    if cell_us[0] + _SKEW_US < before_us < cell_us[1]:
        cell_us[0] = before_us
    if cell_us[-2] < full_us < cell_us[-1] - _SKEW_US:
        cell_us[-1] = full_us
    return Step(cell_us, cell.source if (cell_us == cell.times_us).all() else gauges.source)


def gauge_step(
    record: RigRecord, logged_us: int, span_us: Span, sign: int = 1, done_us: int = EARLIEST_US
) -> Step | None:
    """The shortening nearest to the log, or with a `sign` of -1 the lengthening.

    Readings from `done_us` on were taken after the change of load before this one.
    """
    loading, since_us = record.loading, span_us[0]
    if since_us < done_us + _CREEPS_US:  # so that its creep is known for what it is
        since_us = done_us - PAUSE_US
    wired = [specimen for specimen in loading.specimens if specimen.setup.gauges]
    # By hand, specimens are read one after another, and perhaps days after their last reading.
    witnesses = [(wired, since_us)] + [
        ([specimen], EARLIEST_US) for specimen in loading.specimens if not specimen.setup.gauges
    ]
    steps: list[Step] = []
    for specimens, first_us in witnesses:
        own = replace(record, loading=replace(loading, specimens=tuple(specimens)))
        times_us, strains = own.gauges((first_us, span_us[1]))
        kept = max(int(np.searchsorted(times_us, since_us)) - 1, 0)
        at, course = jacking.shared_course(sign * strains[:, kept:])
        steps += filter(None, [_rise(times_us[kept:][at], course, logged_us, done_us)])
    if not steps:
        return None
    before_us = max(step.times_us[0] for step in steps)
    full_us = min(step.times_us[-1] for step in steps)
    if before_us >= full_us:
        return steps[0]._replace(unsure=True)
    return steps[0]._replace(times_us=np.unique(np.clip(steps[0].times_us, before_us, full_us)))


def _rise(times_us: Times, course: Floats, logged_us: int, done_us: int) -> Step | None:
    days, logged_day = times_us / US_PER_DAY, logged_us / US_PER_DAY
    jacked = jacking.jacked(days, course)
    earlier = times_us < done_us
    jacked[earlier] = jacked[min(earlier.sum(), len(jacked) - 1)] if earlier.any() else 0.0
    if not (own := jacking.nearest_rise(days, jacked, logged_day)):
        return None
    full = own.stop - 1
    rise = jacked[own] - jacked[own].min()
    before = own.start + load_steps.find_foot(days[own], rise, logged_day, 0.0)
    size, logged = jacked[full] - jacked[before], int(np.searchsorted(times_us, logged_us)) - 1
    if logged < 0 and before == 0 and size < _BEYOND_CREEP_MICROSTRAIN:
        return None  # the record may begin under load
    stirred = (
        0 <= logged < before
        and times_us[before] - logged_us < PAUSE_US
        and course[before] - course[logged] > _STIRRED * size
    )
    before = logged if stirred else before
    seated = jacked[before] - jacked[: before + 1].min()
    seated *= _SEATED * size < seated < size
    shares = np.clip((jacked - jacked[before] + seated) / (size + seated), 0.0, 1.0)
    next_day = jacked[full : np.searchsorted(days, days[full] + 1)]
    goes_on = next_day.max() - jacked[full] > load_steps.LEAST_STAGE * size
    return Step(
        times_us[before : full + 1],
        "gauges",
        Series(times_us, shares),
        bool(stirred or seated or goes_on),
    )
