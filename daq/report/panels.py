"""A test's result drawn on one axes at a time, for the nightly and the final report alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.figures import records, strains
from analysis.fitting import Fit
from analysis.style import literal
from analysis.units import System
from daq.monitoring.alarms.spells import load_spells
from daq.report.document import counted
from daq.results.doubts import doubt_spans, force_doubts
from daq.results.strains import TestResult
from daq.station import Station
from daq.station.store.alarms import Spell
from daq.times import US_PER_DAY, US_PER_HOUR


def days_since(start_us: int, times_us: Any) -> Any:
    return (np.asarray(times_us, dtype=np.int64) - start_us) / US_PER_DAY


def mean_elastic_microstrain(result: TestResult) -> float:
    steps = [specimen.elastic_microstrain for specimen in result.loaded]
    known = [step for step in steps if np.isfinite(step)]
    return float(np.mean(known)) if known else np.nan


def mean_doubts(result: TestResult) -> list[tuple[float, float]]:
    """In days under load."""
    return doubt_spans(result.mean.days_loaded, result.mean.doubts)


def load_doubts(result: TestResult) -> list[tuple[float, float]]:
    assert result.load
    return doubt_spans(days_since(result.load.start_us, result.load.times_us), force_doubts(result))


def spells_of(result: TestResult, limit_pct: float, kind: str = "load_loss") -> list[Spell]:
    """By the alarms' own rule, so that an archive's test has them too."""
    load, loading = result.load, result.test.loading
    if not (load and loading):
        return []
    return load_spells(kind, loading, load.target, load.judged, limit_pct, load.estimate)


def spells_text(result: TestResult, spells: Sequence[Spell], what: str = "load loss") -> str:
    last_us = max(result.load.times_us[-1:], default=0) if result.load else 0
    lasting_us = sum((spell.cleared_us or last_us) - spell.raised_us for spell in spells)
    return f"{counted(len(spells), 'spell')} of {what}, {lasting_us / US_PER_HOUR:.1f} h in all"


def draw_load(axis: Any, result: TestResult, station: Station) -> None:
    load, loading, limits = result.load, result.test.loading, station.config.alarms
    assert load and loading
    start_us, last_us = load.start_us, max(load.times_us[-1:], default=load.start_us)
    spells = [
        (spell.raised_us, spell.cleared_us or last_us)
        for spell in spells_of(result, limits.load_loss_pct)
    ]
    records.draw_load(
        axis,
        days_since(start_us, load.times_us),
        load.force_kn,
        load.target.kn_at(load.times_us) if load.target.kn else None,
        station.config.station.units,
        band_pct=(limits.load_loss_pct, limits.overload_pct),
        rejack_days=days_since(start_us, [rejack.time_us for rejack in load.rejacks]),
        unloaded_days=load.unloaded_us and days_since(start_us, load.unloaded_us),
        spells=_spans(start_us, spells),
        doubts=load_doubts(result),
        estimate=(days_since(start_us, load.estimate.times_us), load.estimate.values),
        title=literal(f"Load on {loading.rig}" + ("" if load.measured else ", as logged")),
    )


def draw_separated(axis: Any, result: TestResult) -> None:
    """The mean of the loaded specimens."""
    assert result.load
    mean, start_us = result.mean, result.load.start_us
    total, shrinkage, creep = (
        curve.mean
        for curve in (mean.total_microstrain, mean.shrinkage_microstrain, mean.creep_microstrain)
    )
    elastic = mean_elastic_microstrain(result)
    last_us = max(mean.times_us[-1:], default=start_us)
    gaps = _spans(start_us, [gap for gap in result.gaps if start_us <= gap[0] < last_us])
    strains.draw_separated(
        axis, mean.days_loaded, total, elastic, shrinkage, creep, gaps, mean_doubts(result)
    )


def draw_loaded(
    axis: Any, result: TestResult, column: str, fitted: Fit | None, system: System
) -> None:
    """A column of `strains` for each loaded specimen, in log time."""
    specimens = {
        specimen.name: (specimen.days_loaded, getattr(specimen, column))
        for specimen in result.loaded
    }
    strains.draw_fitted(
        axis, column, specimens, fitted, system, log=True, doubts=mean_doubts(result)
    )


def draw_shrinkage(axis: Any, result: TestResult, fitted: Fit | None) -> None:
    curves = {
        specimen.name: specimen.shrinkage for specimen in result.companions if specimen.shrinkage
    }
    specimens = {name: (curve.drying_days, curve.microstrain) for name, curve in curves.items()}
    dated = any(curve.drying_us is not None for curve in curves.values())
    across = "Days of drying" if dated else "Days since the first reading"
    if dated and result.test.exposure == "sealed":
        across = "Days since the end of curing"
    mean = result.shrinkage
    doubts = doubt_spans(mean.drying_days, mean.doubts) if mean else []
    strains.draw_fitted(
        axis, "shrinkage_microstrain", specimens, fitted, across=across, doubts=doubts
    )
    if result.shrinkage and not result.shrinkage.from_drying:
        axis.set_ylabel("Shrinkage since the first reading (µε)")


def draw_recovery(axis: Any, result: TestResult) -> None:
    curves = {
        specimen.name: (specimen.recovery.days_unloaded, specimen.recovery.residual_microstrain)
        for specimen in result.loaded
        if specimen.recovery
    }
    strains.draw_recovery(axis, curves)


def _spans(start_us: int, spans_us: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
    return [(days_since(start_us, first), days_since(start_us, last)) for first, last in spans_us]
