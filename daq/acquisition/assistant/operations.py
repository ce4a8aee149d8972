"""Work at a rig: the reading before, the reading after, the journal entry."""

import logging
import math
from dataclasses import replace
from functools import partial
from statistics import median

from daq.acquisition.assistant.plans import Plan, plan_for, present_loading
from daq.acquisition.assistant.samples import (
    Sample,
    cell_channels,
    gauge_channels,
    look,
    sample_of,
    specimens_in,
)
from daq.acquisition.scans import take_reading
from daq.errors import BadInput, Failure, Field
from daq.journal.catalogue.parts import JACKING_KINDS
from daq.journal.concrete import above_limit
from daq.journal.entries import (
    check_author,
    check_force,
    log_load,
    log_note,
    log_under_load,
    log_unload,
)
from daq.journal.unlikely import Unconfirmed
from daq.journal.work import WORDS, Action, Operation, keep_work, work_at
from daq.station import Station
from daq.times import from_us

_log = logging.getLogger(__name__)

_SETS_TARGET = ("load", "target")
_SLACK_SHARE = 0.1  # of the target: less than this is a rig without load
_LEAST_STEP_MICROSTRAIN = 20.0
_STILL_SHARE = 0.002


class OffTarget(Unconfirmed):
    """The force is outside the band. The person at the rig may accept it."""


def under_way(station: Station, rig: str) -> Operation | None:
    specimens_in(station, rig)
    return work_at(station, rig)


def begin(
    station: Station,
    rig: str,
    action: Action,
    by: str,
    target_kn: float | None = None,
    *,
    accept: bool | None = None,
) -> Operation:
    """Take the reading before. `target_kn` overrides the plan's for a loading.

    `accept` takes a target above the limit of the stress ratio. None, where nobody can be asked,
    takes it with a warning.
    """
    check_author(by)
    plan = plan_for(station, rig)
    _check_free(station, rig)
    target_kn = _checked_target(plan, action, target_kn)
    check_force(
        target_kn if target_kn != plan.target_kn else None, specimens_in(station, rig).values(), ""
    )
    if action in _SETS_TARGET:
        _check_stress(plan, target_kn, accept)
    if action == "load":
        present_kn = look(station, rig, cell_channels(station, rig)).force_kn
        if present_kn is not None and present_kn > _SLACK_SHARE * target_kn:
            raise BadInput(
                f"{rig} carries {present_kn:.1f} kN already, so this is no zero reading. "
                "Let the load off first, or record a past loading in the journal"
            )
    before = _read(station, rig, by, f"before {WORDS[action]}")
    if action == "load" and gauge_channels(station, rig) and not before.microstrain:
        raise Failure(f"no gauge of {rig} gave a zero reading; do not load it. {before.trouble}")
    reading = before.last_us, before.force_kn, before.microstrain
    operation = Operation(
        rig,
        action,
        by.strip(),
        target_kn,
        *reading,
        _loading_id(station, rig),
        failure_kn=plan.failure_kn,
    )
    with station.store.transaction():
        _check_free(station, rig)
        keep_work(station, rig, operation)
    return operation


def finish(
    station: Station,
    rig: str,
    by: str,
    note: str = "",
    *,
    kn: float | None = None,
    accept: bool = False,
) -> int:
    """Take the reading after, and write the journal entry between the two. Returns its id.

    `kn` is the force on the jack's dial, which counts only where no load cell answers. `accept`
    takes a force outside the band; at a loading, that force then becomes the target.
    """
    check_author(by, note)
    operation = _required(station, rig)
    seen = look(station, rig, cell_channels(station, rig))
    if seen.force_kn is None:
        seen = look(station, rig, gauge_channels(station, rig))
    _force_to_log(station, operation, seen, kn, accept)  # before anything is stored
    after = _read(station, rig, by, f"after {WORDS[operation.action]}")
    force_kn = _force_to_log(station, operation, after, kn, accept)
    with station.store.transaction():
        operation = _required(station, rig)
        moved_us = operation.moved_us or (operation.before_us + after.first_us) // 2
        time = from_us(min(max(moved_us, operation.before_us + 1), after.first_us - 1))
        keep_work(station, rig, None)
        if operation.action == "unload":
            return log_unload(station, rig, time, by, note)
        log = log_load if operation.action == "load" else partial(log_under_load, operation.action)
        return log(station, rig, time, by, force_kn, note)


def cancel(station: Station, rig: str, by: str) -> int:
    """Give up. The reading before stays, and a note says who gave up. Returns the note's id."""
    with station.store.transaction():
        text = f"The {WORDS[_required(station, rig).action]} was cancelled."
        keep_work(station, rig, None)
        return log_note(station, rig, station.clock(), by, text)


def note_force(station: Station, operation: Operation, force_kn: float, time_us: int) -> None:
    """Remember when the pumping began. A preload that is let off again does not count."""
    if operation.before_kn is None:
        return
    share = _SLACK_SHARE / 5 if operation.action == "load" else _STILL_SHARE
    moved = abs(force_kn - operation.before_kn) > share * operation.target_kn
    if moved != (operation.moved_us is not None):
        with station.store.transaction():
            if under_way(station, operation.rig) == operation:
                changed = replace(operation, moved_us=time_us if moved else None)
                keep_work(station, operation.rig, changed)


def _loading_id(station: Station, rig: str) -> int | None:
    loading = present_loading(station, rig)
    return loading.load.id if loading else None


def _check_free(station: Station, rig: str) -> None:
    if other := under_way(station, rig):
        raise BadInput(f"{other.by} is {WORDS[other.action]} {rig}; finish or cancel that first")


def _required(station: Station, rig: str) -> Operation:
    if (operation := under_way(station, rig)) is None:
        raise BadInput(f"no loading, re-jacking or unloading of {rig} is under way")
    return operation


def _read(station: Station, rig: str, by: str, note: str) -> Sample:
    return sample_of(station, rig, take_reading(station, by, note, rig))


def _checked_target(plan: Plan, action: Action, given_kn: float | None) -> float:
    if action not in plan.actions:
        state = "is under load already" if action == "load" else "is not under load"
        raise BadInput(f"{plan.rig} {state if plan.actions else 'has no specimens in the config'}")
    if action == "target" and given_kn is None:
        raise BadInput("give ", Field("target_kn", "the new force"))
    target_kn = given_kn if action in _SETS_TARGET and given_kn is not None else plan.target_kn
    if (target_kn := given_kn if target_kn is None else target_kn) is None:
        raise BadInput(f"the target of {plan.rig} is unknown: record a strength, or give the force")
    return target_kn


def _check_stress(plan: Plan, target_kn: float, accept: bool | None) -> None:
    if not plan.failure_kn:
        return
    if (ratio := target_kn / plan.failure_kn) >= 1:
        raise BadInput(
            f"{target_kn:g} kN would crush the specimens, which bear about {plan.failure_kn:.0f} kN"
        )
    if above_limit(ratio, plan.stress_ratio) and not accept:
        above = f"{target_kn:g} kN is {100 * ratio:.1f} % of the strength, above the limit of "
        above += f"{100 * plan.stress_ratio:g} %"
        if accept is False:
            raise Unconfirmed(f"{above}. Lower it, or ", Field("accept", "confirm it"))
        _log.warning("%s", above)


def _force_to_log(
    station: Station, operation: Operation, now: Sample, dial_kn: float | None, accept: bool
) -> float | None:
    rig, target_kn, force_kn = operation.rig, operation.target_kn, now.force_kn
    if now.first_us <= operation.before_us + 1:
        raise BadInput("the logger has made no record since the reading before; wait for its next")
    if force_kn is None:
        _check_gauges_moved(operation, now)
    if operation.action == "unload":
        if force_kn is not None and force_kn > _SLACK_SHARE * target_kn:
            raise BadInput(f"{rig} still carries {force_kn:.1f} kN; let the load off first")
        return None
    if (force_kn := dial_kn if force_kn is None else force_kn) is None:
        raise BadInput(f"no load cell of {rig} answers, so give the force on the jack's dial")
    if not _SLACK_SHARE * target_kn < force_kn < math.inf:
        raise BadInput(f"no force is seen on {rig} ({force_kn:.1f} kN); pump to the target first")
    off_pct, alarms = 100 * (force_kn / target_kn - 1), station.config.alarms
    if -alarms.load_loss_pct <= off_pct <= alarms.overload_pct:
        return target_kn if operation.action in _SETS_TARGET else round(force_kn, 2)
    if not accept:
        side = "above" if off_pct > 0 else "below"
        ratio = operation.failure_kn and force_kn / operation.failure_kn
        stress = f", and {100 * ratio:.1f} % of the strength" if ratio else ""
        raise OffTarget(
            f"{rig} carries {force_kn:.1f} kN, {abs(off_pct):.1f} % {side} the target of "
            f"{target_kn:.1f} kN{stress}. Correct it, or accept this force"
        )
    return round(force_kn, 2)


def _check_gauges_moved(operation: Operation, now: Sample) -> None:
    """Without a load cell the gauges are the witnesses. A re-jack is too small for them."""
    before = operation.before_microstrain
    if operation.action in JACKING_KINDS or not before:
        return
    steps = [strain - before[gauge] for gauge, strain in now.microstrain.items() if gauge in before]
    if not steps:
        raise Failure(f"neither a load cell nor a gauge of {operation.rig} answers. {now.trouble}")
    if operation.action == "load" and median(steps) < _LEAST_STEP_MICROSTRAIN:
        raise BadInput(f"no force is seen on {operation.rig}: its specimens have not shortened")
    if operation.action == "unload" and median(steps) > -_LEAST_STEP_MICROSTRAIN:
        raise BadInput(f"{operation.rig} still seems loaded: its specimens have not lengthened")
