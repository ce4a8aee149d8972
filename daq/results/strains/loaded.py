"""A loaded specimen's strain, separated into its parts."""

import numpy as np
from numpy.typing import NDArray

from analysis.reduction import signals
from analysis.reduction.combining import eccentricity_mm
from analysis.reduction.limits import DOUBTFUL_SHARE
from analysis.reduction.signals import Flags
from analysis.reduction.smoothing import steadied
from analysis.reduction.superposition import constant_stress_compliance
from daq.results.strains import seating
from daq.results.strains.companions import Pool
from daq.results.strains.doubts import Error, row_doubts
from daq.results.strains.estimates import force_in_doubt, held_kn, timing_in_doubt
from daq.results.strains.load import RigLoad
from daq.results.strains.parts import (
    Doubt,
    Floats,
    LoadedResult,
    Note,
    Recovery,
    Times,
)
from daq.results.strains.screening import Axial
from daq.times import US_PER_DAY, US_PER_HOUR, US_PER_S, to_us

_USUAL_LOADING_AGE_DAYS = 28.0


def separate(axial: Axial, load: RigLoad, pool: Pool, corrected: bool) -> LoadedResult:
    rows = slice(*np.searchsorted(axial.times_us, [load.full_us, load.last_us + 1]))
    times_us = axial.times_us[rows]
    level = axial.level(load.datum_us)
    total = axial.strain[rows] - level
    shrinkage, bridged = _shrinkage(axial, load, pool, times_us)
    net = total - shrinkage
    stress = load.force_at(times_us) * _mpa_per_kn(axial)
    held = held_kn(load, times_us) * _mpa_per_kn(axial)
    no_cell = corrected and not load.measured and not np.isnan(stress).any()
    first = signals.known(total)[:1]
    elastic, first_mpa = _only(total[first]), _only(held[first])
    compliance, mistimed, scatter = net / first_mpa, np.zeros(len(net), bool), np.zeros(len(net))
    if corrected:
        compliance, mistimed, scatter = _compliance(axial, load, times_us, held, net)
    compliance[np.isinf(compliance)] = np.nan
    initial = _only(compliance[signals.known(compliance)[:1]])
    no_step = elastic <= 0 or initial <= 0
    notes = _notes(
        times_us,
        {
            Note.NO_DATUM: np.isnan(level),
            Note.NO_GAUGE: np.isnan(axial.strain[rows]),
            Note.NO_SHRINKAGE if pool.names else Note.NO_COMPANION: np.isnan(shrinkage),
            Note.NO_FORCE: np.isnan(held) | (np.isnan(compliance) & ~np.isnan(net)),
            Note.SEALED: _does_without(axial, pool),
            Note.NO_STEP: no_step,
            Note.SHRINKAGE_BRIDGED: bridged,
            Note.FORCE_ESTIMATED: np.isnan(stress) & ~np.isnan(held),
            Note.LOSS_ESTIMATED: no_cell and len(load.held.times_us) > 0,
            Note.LOSS_UNKNOWN: no_cell and not len(load.held.times_us),
            Note.FAR_FROM_HELD: corrected and np.abs(held - first_mpa) > 0.2 * first_mpa,
        },
    )
    size = np.where(np.isnan(net), total, net)
    doubts = row_doubts(
        _errors(axial, pool), _datum_us(axial, load), times_us, size, scatter * first_mpa
    )
    if corrected and not axial.gauges.specimen.cast:
        # The age enters only through the correction for the load history.
        plain = net / (first_mpa - _datum_stress_mpa(axial, load))
        doubts[np.abs(compliance - plain) > DOUBTFUL_SHARE * np.abs(plain)] |= np.uint16(Doubt.AGE)
    doubts[force_in_doubt(load, times_us, total) & corrected] |= np.uint16(Doubt.FORCE)
    doubts[mistimed] |= np.uint16(Doubt.LOADING)
    applied_mpa = first_mpa - _datum_stress_mpa(axial, load)
    return LoadedResult(
        name=axial.gauges.specimen.name,
        times_us=times_us,
        days_loaded=np.maximum(times_us - load.start_us, 0) / US_PER_DAY,
        stress_mpa=stress,
        total_microstrain=total,
        elastic_microstrain=elastic,
        shrinkage_microstrain=shrinkage,
        creep_microstrain=net - elastic,
        compliance_microstrain_per_mpa=compliance,
        specific_creep_microstrain_per_mpa=compliance - initial,
        creep_coefficient=compliance / (np.nan if no_step else initial) - 1,
        gauges_used=axial.used[rows],
        notes=notes,
        doubts=doubts,
        initial_stress_mpa=first_mpa,
        modulus_mpa=np.nan if no_step else 1e6 * applied_mpa / elastic,
        elastic_delay_s=max(_only(times_us[first] - load.start_us), 0.0) / US_PER_S,
        eccentricity_mm=_eccentricity_mm(axial, load, rows.start + first),
        gauges=axial.gauge_results(load.datum_us),
        recovery=None,
    )


def recovery(axial: Axial, load: RigLoad, pool: Pool) -> Recovery | None:
    if load.free_us is None:
        return None
    shrinkage, _ = _shrinkage(axial, load, pool, axial.times_us)
    net = axial.strain - axial.level(load.datum_us) - shrinkage
    loaded_end, first = np.searchsorted(axial.times_us, [load.last_us + 1, load.free_us])
    if first == len(net):
        return None
    before = _only(net[signals.known(net[:loaded_end])[-1:]])
    times_us, residual = axial.times_us[first:], net[first:]
    after = _only(residual[signals.known(residual)[:1]])
    days = (times_us - load.free_us) / US_PER_DAY
    # The residual strain counts from the loading, and the recoveries from the unloading.
    errors, noise = _errors(axial, pool), np.zeros(len(times_us))
    doubts = row_doubts(errors, _datum_us(axial, load), times_us, residual, noise)
    doubts |= row_doubts(errors, load.last_us, times_us, before - residual, noise)
    return Recovery(times_us, days, before, before - after, after - residual, residual, doubts)


def _errors(axial: Axial, pool: Pool) -> list[Error]:
    return [*axial.errors, *(error._replace(doubt=Doubt.SHRINKAGE) for error in pool.errors)]


def _does_without(axial: Axial, pool: Pool) -> bool:
    return not (pool.names or axial.gauges.specimen.setup.needs_companion)


def _shrinkage(axial: Axial, load: RigLoad, pool: Pool, times_us: Times) -> tuple[Floats, Flags]:
    if _does_without(axial, pool):
        return np.zeros(len(times_us)), np.zeros(len(times_us), bool)
    return pool.from_datum(_datum_us(axial, load), times_us)


def _only(values: NDArray) -> float:
    return float(values[0]) if len(values) else np.nan


def _mpa_per_kn(axial: Axial) -> float:
    return 1000 / (axial.gauges.specimen.setup.area_mm2 or np.nan)


def _datum_us(axial: Axial, load: RigLoad) -> int:
    """The time of the specimen's own last reading before loading."""
    end = np.searchsorted(axial.times_us, load.datum_us, side="right")
    at = signals.known(axial.strain[:end])
    return int(axial.times_us[at[-1]]) if len(at) else load.datum_us


def _datum_stress_mpa(axial: Axial, load: RigLoad) -> float:
    """A seating load that was already on at the datum; the strains leave its share out."""
    return seating.datum_kn(load) * _mpa_per_kn(axial)


def _compliance(
    axial: Axial, load: RigLoad, times_us: Times, stress: Floats, net: Floats
) -> tuple[Floats, Flags, Floats]:
    """And where the way that the load went on leaves it in doubt, and its noise."""
    seating_mpa = _datum_stress_mpa(axial, load)
    if not len(times_us) or not stress[0] > seating_mpa or np.isnan(stress).any():
        return np.full(len(times_us), np.nan), np.zeros(len(times_us), bool), np.zeros(len(net))
    ramp_us, ramp_kn = load.lead_in.between(load.datum_us + 1, load.full_us)
    if len(ramp_us):
        early_us = np.append(load.datum_us, ramp_us)
        early_mpa = np.append(seating_mpa, ramp_kn * _mpa_per_kn(axial))
    else:  # the load goes on at once, at day 0
        early_us = np.full(2, min(load.start_us, times_us[0]))
        early_mpa = np.array([seating_mpa, stress[0]])
    cast, days = axial.gauges.specimen.cast, (times_us - load.start_us) / US_PER_DAY
    age_days = (load.start_us - to_us(cast)) / US_PER_DAY if cast else _USUAL_LOADING_AGE_DAYS
    compliance = constant_stress_compliance(
        np.append((early_us - load.start_us) / US_PER_DAY, days),
        np.append(early_mpa, stress) - seating_mpa,
        np.append(np.full(len(early_us), np.nan), net),
        age_days,
    )
    compliance, scatter = steadied(days, compliance[len(early_us) :])
    share = seating_mpa / (stress[0] - seating_mpa)
    compliance, doubted = seating.without_its_creep(load, days, compliance, share, age_days)
    return compliance, doubted | timing_in_doubt(load, times_us, compliance), scatter


def _eccentricity_mm(axial: Axial, load: RigLoad, first: NDArray[np.intp]) -> float:
    specimen = axial.gauges.specimen
    before = int(np.searchsorted(axial.times_us, _datum_us(axial, load)))
    if not (len(first) and specimen.setup.diameter_mm):
        return np.nan
    standoff_mm = specimen.gauge_type.standoff_mm if specimen.gauge_type else 0.0
    steps = axial.gauge_steps(before, int(first[0]))
    return eccentricity_mm(steps, specimen.setup.diameter_mm, standoff_mm)


def _notes(times_us: Times, reasons: dict[Note, bool | NDArray[np.bool_]]) -> NDArray[np.uint16]:
    notes = np.zeros(len(times_us), np.uint16)
    notes[signals.gaps(times_us, US_PER_HOUR)] = Note.AFTER_GAP
    for note, where in reasons.items():
        if np.any(where):
            notes[where] |= np.uint16(note)
    return notes
