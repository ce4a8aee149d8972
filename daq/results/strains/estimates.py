"""The force by the gauges and the springs, where no load cell tells it or the cell has drifted."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analysis.reduction import signals, springs
from analysis.reduction.limits import DOUBTFUL_SHARE
from analysis.reduction.signals import Flags
from daq.results import sensors
from daq.results.force import recalibrated_us
from daq.results.strains.companions import Pool
from daq.results.strains.load import RigLoad
from daq.results.strains.parts import Floats, Times
from daq.results.strains.screening import Axial
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import LATEST_US, US_PER_DAY

_HELD_UNTIL = 1.15  # of the elastic strain; springs a tenth as stiff as the stack have lost 1.5 %
_ESTIMATED_UNTIL = 0.05  # the springs' rate is known to about a fifth
_AS_READ = "the stress is as read"
_FORGOTTEN = 30  # after this many times an error in the time, creep has made it under 1 %


def estimate_force(
    load: RigLoad, stack: Sequence[Axial], pool: Pool, entries: Sequence[Entry]
) -> None:
    """Fill in `load.held`, and add to `load.estimate` where that is all there is to go by."""
    times_us, strain = _shortening(load, stack)
    force_kn = load.force_at(times_us)
    if not len(times_us) or not load.target.kn:
        return
    days = times_us / US_PER_DAY
    rejacks = {
        int(np.searchsorted(times_us, load.done_us(entry))): entry.data.get(
            "kn", load.target.at(entry.time_us).kn
        )
        for entry in load.loading.rejacks
    }
    slope, shrinkage = _stated_slope(load), pool.from_datum(load.datum_us, times_us)[0]
    net = strain - np.nan_to_num(signals.filled(shrinkage))
    if not load.measured:
        held_kn = springs.force_without_cell(days, force_kn[0], strain, net, rejacks, slope)
        if held_kn is not None:
            load.held = load.estimate = Series(times_us, held_kn)
        return
    unsure = _gauges_may_be_wrong(stack)
    drift = _drift(load, times_us, force_kn, strain, entries, unsure)
    _doubt_cell(load, Series(times_us, strain), entries, unsure)
    holes = np.isnan(force_kn)
    if holes.any():
        anchored = np.append(load.target.kn if holes[0] else force_kn[0], force_kn[1:])
        load.held = Series(
            times_us, springs.bridge_dead_cell(days, anchored, strain, net, rejacks, slope)
        )
        lasting = np.zeros(len(holes), bool)
        for first, end in springs.lasting_holes(force_kn):
            lasting[first:end] = True
        bridged = Series(times_us[lasting], load.held.values[lasting])
        load.estimate = sensors.joined([load.estimate, bridged])
    load.estimate = sensors.joined([drift, load.estimate])


def _shortening(load: RigLoad, stack: Sequence[Axial]) -> Series:
    """The stack's mean strain under load. Losing a specimen puts no step into it."""
    own = [
        Series(axial.times_us, axial.strain - axial.level(load.datum_us))
        .between(load.full_us, load.last_us)
        .known()
        for axial in stack
    ]
    if not (own := [series for series in own if len(series.times_us)]):
        return EMPTY
    times_us = max((series.times_us for series in own), key=lambda at: (at[-1], len(at)))
    rows = np.array([np.interp(times_us, *series, right=np.nan) for series in own])
    steps = np.nan_to_num(signals.mean_of_known(np.diff(rows, axis=1)))
    return Series(times_us, np.nanmean(rows[:, 0]) + np.append(0.0, np.cumsum(steps)))


def _stated_slope(load: RigLoad) -> float | None:
    """In kN per microstrain of the whole stack. A specimen is taken to be two widths long."""
    loading = load.loading
    if (kn_per_mm := loading.lab.rigs[loading.rig].spring_kn_per_mm) is None:
        return None
    setups = (specimen.setup for specimen in loading.specimens)
    lengths_mm = (s.length_mm or 2 * (s.diameter_mm or s.width_mm or 0.0) for s in setups)
    return -kn_per_mm * sum(lengths_mm) / 1e6


def _drift(
    load: RigLoad,
    times_us: Times,
    force_kn: Floats,
    strain: Floats,
    entries: Sequence[Entry],
    unsure: bool,
) -> Series:
    """Note each drift. Returns the force without it where it hides a loss; a fall may be a leak."""
    cell = load.loading.load_cell
    assert cell
    excess_kn, allowed_kn = springs.cell_excess(times_us / US_PER_DAY, force_kn, strain)
    fresh_us = recalibrated_us(cell, entries)
    hidden = []
    for first, end in pairwise(np.unique([0, *np.searchsorted(times_us, fresh_us), len(times_us)])):
        own_kn = excess_kn[first:end] - excess_kn[first]
        if not (beyond := np.abs(own_kn) > allowed_kn[first:end]).any():
            continue
        # It is dated from when it was a third of what gave it away.
        told = int(np.argmax(beyond))
        begun = first + 1 + int(np.flatnonzero(np.abs(own_kn[:told]) <= abs(own_kn[told]) / 3)[-1])
        until_us = int(times_us[end]) if end < len(times_us) else None
        size_pct = 100 * own_kn[-1] / (load.target.kn or np.nan)
        has = "may have" if unsure else "has"
        reason = f"it {has} drifted by {size_pct:+.1f} % against the gauges and the springs"
        reason += _other_causes(size_pct, unsure)
        load.note("load cell", int(times_us[begun]), until_us, _AS_READ, reason)
        load.drifts.append((int(times_us[begun]), until_us))
        if size_pct > 0:
            hidden.append(
                Series(times_us[begun:end], force_kn[begun:end] - own_kn[begun - first :])
            )
    return sensors.joined(series.known() for series in hidden)


def _doubt_cell(load: RigLoad, strain: Series, entries: Sequence[Entry], unsure: bool) -> None:
    """Note the first step or drift that the stack does not bear out, too unclear to take off."""
    read = load.force.between(strain.times_us[0], strain.times_us[-1]).known()
    force = Series(strain.times_us, load.force_at(strain.times_us)).known()
    times_us, force_kn = min(read, force, key=lambda series: len(series.times_us))
    if len(times_us) < 2:
        return
    days, shortening = times_us / US_PER_DAY, np.interp(times_us, *strain)
    assert load.loading.load_cell
    fresh_us = recalibrated_us(load.loading.load_cell, entries)
    drifting_us = min((begun_us for begun_us, _ in load.drifts), default=LATEST_US)
    found = [
        (after, kn, "it stepped by {:+.1f} % more than the gauges bear out")
        for before, after, kn in springs.unshared_steps(days, force_kn, shortening)
        if not any(times_us[before] <= at_us <= times_us[after] for at_us in fresh_us)
    ]
    if not (found or load.drifts):
        drift_kn = springs.suspected_drift(days, force_kn, shortening)
        if abs(drift_kn[-1]) > (least_kn := DOUBTFUL_SHARE * force_kn[0]):
            what = "it may have drifted by {:+.1f} % against the gauges and the springs"
            found.append((int(np.argmax(np.abs(drift_kn) > least_kn / 3)), drift_kn[-1], what))
    for at, kn, what in found[:1]:
        if (from_us := int(times_us[at])) < drifting_us:
            size_pct, load.doubted_us = 100 * kn / force_kn[0], from_us
            reason = what.format(size_pct) + _other_causes(size_pct, unsure)
            load.note("load cell", from_us, None, _AS_READ, reason)


def _gauges_may_be_wrong(stack: Sequence[Axial]) -> bool:
    """Whether they are too few to outvote one that has jammed."""
    return sum(float(np.median(axial.used)) for axial in stack if len(axial.used)) < 3


def _other_causes(size_pct: float, unsure: bool) -> str:
    leak = "" if size_pct > 0 else ", or the rig leaks"
    return leak + "; either the cell or a gauge may be at fault" * unsure


def held_kn(load: RigLoad, times_us: Times) -> Floats:
    """The force at each of these times under load: as read, else by estimate, else as logged."""
    force_kn = load.force_at(times_us)
    if not len(load.held.times_us):
        return force_kn
    estimated_kn = np.interp(times_us, *load.held)
    return np.where(np.isnan(force_kn) | (not load.measured), estimated_kn, force_kn)


def force_in_doubt(load: RigLoad, times_us: Times, total: Floats) -> Flags:
    """Where the force may be out by enough to move the compliance by 1 %."""
    held, read = held_kn(load, times_us), load.force_at(times_us)
    if not load.measured and not len(load.held.times_us):  # the load is taken as held
        return total > _HELD_UNTIL * np.nanmin(total, initial=np.inf)
    doubted = times_us >= load.doubted_us
    for begun_us, _ in load.drifts:  # the history of the load counts for good
        doubted[times_us >= begun_us] = True
    if not load.measured:
        doubted |= np.abs(held / read - 1) > 2 * _ESTIMATED_UNTIL
    elif len(at := signals.known(read)):
        last_kn = read[at[np.maximum(np.searchsorted(at, np.arange(len(read)), "right") - 1, 0)]]
        doubted |= np.abs(held / last_kn - 1) > _ESTIMATED_UNTIL
    return doubted


def timing_in_doubt(load: RigLoad, times_us: Times, compliance: Floats) -> Flags:
    """Where the datum, day 0 or the time of a stage may be out by enough to move it by 1 %."""
    time, at = load.time, signals.known(compliance)
    doubted = np.full(len(times_us), time.unsure)
    for since_us, until_us in load.changing_us:
        doubted |= (times_us > since_us) & (times_us < until_us)
    # The rows hold no creep as young as that of the last stages, so the fit cannot know it.
    staged = len(load.lead_in.between(time.datum_us + 1, time.full_us).times_us) > 0
    leeway_us = max(time.leeway_us, staged * (time.full_us - time.datum_us) // 2)
    if leeway_us and len(at):
        later = np.interp(times_us + leeway_us, times_us[at], compliance[at])
        matters = np.abs(later - compliance) > DOUBTFUL_SHARE * np.abs(compliance)
        matters &= times_us < time.full_us + _FORGOTTEN * leeway_us
        doubted[: max(np.flatnonzero(matters) + 1, default=0)] = True
    return doubted
