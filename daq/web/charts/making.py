"""A test's result as the charts and figures of the dashboard's pages."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.fitting import LAW_NAMES
from analysis.models import MODELS
from daq.results.doubts import doubts_of, force_doubts
from daq.results.fits.curves import COLUMNS, curves_of
from daq.results.fits.latest import Refit, latest_refits
from daq.results.plausibility import objections
from daq.results.strains import TestResult
from daq.results.strains.parts import (
    CompanionResult,
    Doubt,
    Doubts,
    Floats,
    LoadedResult,
    LoadResult,
    Note,
    latest_row,
)
from daq.results.warnings import forecast_remarks, warnings_of
from daq.station import Station
from daq.times import LATEST_US, to_us
from daq.web.charts.doubts import doubted, measured
from daq.web.charts.gauges import gauge_charts
from daq.web.charts.parts import Chart, ChartSet, Line, Mark, days_since

_UNDER_LOAD = "Days under load"
_LAW_POINTS = 120
_PARTS = ("total", "shrinkage", "creep")
_NOT_FITTED = (
    "The fit, the forecast and the code models appear once a day of usable readings is refitted."
)


def chart_set_of(station: Station, result: TestResult) -> ChartSet:
    kinds = {curve.kind for curve in curves_of(result, LATEST_US) if len(curve.days)}
    refits = {
        kind: refit
        for kind, refit in latest_refits(station, result.test, result).items()
        if kind in kinds
    }
    charts = dict(_shrinkage_chart(result, refits.get("shrinkage")))
    if result.load:
        charts["load"] = _load_chart(station, result.load, force_doubts(result))
        charts |= _mean_charts(result, result.load, refits.get("creep"))
        charts |= _recovery_chart(result)
    specimens: list[LoadedResult | CompanionResult] = [*result.loaded, *result.companions]
    for specimen in specimens:
        charts |= _specimen_charts(result, specimen)
    facts = {
        "specimens": [_specimen_facts(specimen) for specimen in specimens],
        "findings": [asdict(finding) for finding in result.findings],
        "forecasts": [_forecast_facts(refit) for refit in refits.values() if refit.band],
        "warnings": warnings_of(station, result),
        "implausible": not all(found.accepted for found in objections(station, result)),
        "doubts": doubts_of(result),
        "unloaded_us": result.load.unloaded_us if result.load else None,
    }
    return ChartSet(charts, _plain(facts), result.last_us)


def _events(load: LoadResult) -> list[Mark]:
    marks = [
        Mark(
            "re-jack" if rejack.logged else "re-jack, not logged",
            days_since(load.start_us, rejack.time_us),
        )
        for rejack in load.rejacks
    ]
    unloaded = [Mark("unloaded", days_since(load.start_us, at)) for at in [load.unloaded_us] if at]
    return marks + unloaded


def _load_chart(station: Station, load: LoadResult, doubts: Doubts) -> Chart:
    days, alarms = np.maximum(days_since(load.start_us, load.times_us), 0), station.config.alarms
    lines = [measured("Force" if load.measured else "Logged force", days, load.force_kn, doubts)]
    if len(load.estimate.times_us):
        lines.append(
            Line(
                "Estimate", days_since(load.start_us, load.estimate.times_us), load.estimate.values
            )
        )
    if load.target_kn and len(days):
        at = np.geomspace(1, len(days), 40).round().astype(int) - 1
        levels = load.target.kn_at(load.times_us)
        changes = np.flatnonzero(np.diff(levels))
        at = np.unique([*at, *changes, *(changes + 1)])
        spread, level = days[at], levels[at]
        low_pct, high_pct = alarms.load_loss_pct, alarms.overload_pct
        lines += [
            Line("Target", spread, level, "target"),
            Line(f"−{low_pct:g} %", spread, level * (1 - low_pct / 100), "low"),
            Line(f"+{high_pct:g} %", spread, level * (1 + high_pct / 100), "high"),
        ]
    remark = "" if load.measured else "No load cell shows this load: these are the logged forces."
    heading = "Load", "Force", "force_kn", _UNDER_LOAD
    return doubted(Chart(*heading, load.start_us, lines, _events(load), remark), days, doubts)


def _strain_chart(
    title: str, load: LoadResult, days: Floats, parts: list[Floats], elastic: float, doubts: Doubts
) -> Chart:
    lines = [
        measured(name.capitalize(), days, part, doubts)
        for name, part in zip(_PARTS, parts, strict=True)
    ]
    lines.append(Line("Elastic", days, np.full(len(days), elastic), "target"))
    remark = "Shortening is positive. Creep is total strain less elastic strain and shrinkage."
    heading = title, "Strain", "microstrain", _UNDER_LOAD
    return doubted(Chart(*heading, load.start_us, lines, _events(load), remark), days, doubts)


def _mean_charts(
    result: TestResult, load: LoadResult, refit: Refit | None
) -> Iterator[tuple[str, Chart]]:
    mean, days = result.mean, result.mean.days_loaded
    parts = [getattr(mean, f"{name}_microstrain").mean for name in _PARTS]
    steps = [specimen.elastic_microstrain for specimen in result.loaded]
    known = [step for step in steps if not math.isnan(step)]
    elastic = float(np.mean(known)) if known else math.nan
    title = "Strains, mean of the specimens"
    yield "strains", _strain_chart(title, load, days, parts, elastic, mean.doubts)

    column = COLUMNS["creep"]
    lines = [measured("Measured", days, getattr(mean, column).mean, mean.doubts, "mean")]
    lines += _refit_lines(refit)
    heading = "Specific creep and its forecast", "Specific creep", column, _UNDER_LOAD
    chart = Chart(*heading, load.start_us, lines, [], _refit_remark(refit), log=True)
    yield "creep", doubted(chart, days, mean.doubts)

    column = COLUMNS["compliance"]
    lines = [
        measured(specimen.name, specimen.days_loaded, getattr(specimen, column), specimen.doubts)
        for specimen in result.loaded
    ]
    lines.append(measured("Mean", days, getattr(mean, column).mean, mean.doubts, "mean"))
    heading = "Compliance of each specimen", "Compliance", column, _UNDER_LOAD
    yield "compliance", doubted(Chart(*heading, load.start_us, lines, log=True), days, mean.doubts)


def _recovery_chart(result: TestResult) -> Iterator[tuple[str, Chart]]:
    lines = [
        Line(
            specimen.name,
            specimen.recovery.days_unloaded,
            specimen.recovery.creep_recovery_microstrain,
        )
        for specimen in result.loaded
        if specimen.recovery
    ]
    if lines and result.load and result.load.unloaded_us:
        heading = "Creep recovery", "Recovered strain", "microstrain", "Days since unloading"
        yield "recovery", Chart(*heading, result.load.unloaded_us, lines)


def _shrinkage_chart(result: TestResult, refit: Refit | None) -> Iterator[tuple[str, Chart]]:
    if (curve := result.shrinkage) is None:
        return
    origin_us = min(curve.datum_us, curve.drying_us or curve.datum_us)  # as the refit counts
    lines = [measured("Measured", curve.drying_days, curve.microstrain, curve.doubts, "mean")]
    lines += _refit_lines(refit)
    axis = "Days of drying" if curve.drying_us == origin_us else "Days from the first reading"
    remark = "" if curve.from_drying else "Shrinkage counts from the first reading. "
    heading = "Shrinkage and its forecast", "Shrinkage", COLUMNS["shrinkage"], axis
    chart = Chart(*heading, origin_us, lines, [], remark + _refit_remark(refit), True)
    yield "shrinkage", doubted(chart, curve.drying_days, curve.doubts)


def _refit_lines(refit: Refit | None) -> Iterator[Line]:
    """The code models owe nothing to the readings, so they share no doubt with them."""
    for line in _laws(refit) if refit else ():
        if refit and refit.doubt and line.role != "model":
            line = replace(line, doubts=np.full(len(line.days), refit.doubt, object))
        yield line


def _laws(refit: Refit) -> Iterator[Line]:
    curve, band = refit.curve, refit.band
    zero_days, last_days = curve.zero_days or 0.0, float(curve.days[-1])
    first_days = max(zero_days, last_days / 1e4)
    if usual := next((fit for fit in refit.fits if fit.ok), None):
        days = np.geomspace(first_days, last_days, _LAW_POINTS)
        yield Line(f"Fit ({usual.law.name})", days, usual.predict(days), "fit")
    if band and not band.problem:
        last_days = float(band.days[-1])
        yield Line("Forecast", band.days, band.value, "forecast")
        yield Line("90 % low", band.days, band.low, "low")
        yield Line("90 % high", band.days, band.high, "high")
    days = np.geomspace(first_days, last_days, _LAW_POINTS)
    for law in (fit.law for fit in refit.fits if fit.law.name not in LAW_NAMES):
        yield Line(MODELS[law.name].title, days, law.growth(days, {}, zero_days), "model")


def _refit_remark(refit: Refit | None) -> str:
    if refit is None:
        return _NOT_FITTED
    if refit.out_of_date:
        return f"The refit of {refit.made:%Y-%m-%d %H:%M} is out of date: {refit.out_of_date}."
    return (
        f"Refitted {refit.made:%Y-%m-%d %H:%M}{', from doubtful rows' * bool(refit.doubt)}. "
        "The code models are as published, not fitted "
        "to these readings; inputs that the mix lacks take typical values."
    )


def _specimen_charts(
    result: TestResult, specimen: LoadedResult | CompanionResult
) -> Iterator[tuple[str, Chart]]:
    load, records = (
        result.load,
        [gauge.times_us for gauge in specimen.gauges if len(gauge.times_us)],
    )
    if not records:
        return
    origin_us = load.start_us if load else min(int(times_us[0]) for times_us in records)
    axis = "Days from loading" if load else "Days from the first reading"
    if isinstance(specimen, CompanionResult):
        days = days_since(origin_us, specimen.times_us)
        lines = [measured(specimen.name, days, specimen.strain_microstrain, specimen.doubts)]
        heading = "Free strain", "Strain", "microstrain", axis
        yield (
            f"strains/{specimen.name}",
            doubted(Chart(*heading, origin_us, lines), days, specimen.doubts),
        )
    elif load:
        parts = [getattr(specimen, f"{name}_microstrain") for name in _PARTS]
        chart = _strain_chart(
            "Strains",
            load,
            specimen.days_loaded,
            parts,
            specimen.elastic_microstrain,
            specimen.doubts,
        )
        yield f"strains/{specimen.name}", chart
    yield from gauge_charts(result, specimen, origin_us, axis)


def _specimen_facts(specimen: LoadedResult | CompanionResult) -> dict[str, Any]:
    """All from one reading, so that the strains add up."""
    total = (
        specimen.total_microstrain
        if isinstance(specimen, LoadedResult)
        else specimen.strain_microstrain
    )
    row = latest_row(total)

    def latest(values: NDArray[Any], otherwise: float = math.nan) -> Any:
        return values[row] if len(values) else otherwise

    notes = ["no usable reading since"] if row < len(total) - 1 else []
    facts = {
        "name": specimen.name,
        "loaded": isinstance(specimen, LoadedResult),
        "gauges": [gauge.name for gauge in specimen.gauges],
        "gauges_used": latest(specimen.gauges_used, 0),
        "total_microstrain": latest(total),
    }
    if isinstance(specimen, LoadedResult):
        running = ("shrinkage_microstrain", "creep_microstrain", "creep_coefficient")
        first = ("elastic_microstrain", "initial_stress_mpa", "modulus_mpa", "eccentricity_mm")
        facts |= {name: latest(getattr(specimen, name)) for name in running}
        facts |= {name: getattr(specimen, name) for name in first}
        notes.append(Note(int(latest(specimen.notes, 0))).text)
    facts |= {"time_us": latest(specimen.times_us), "note": "; ".join(filter(None, notes))}
    return facts | {"doubt": Doubt(int(latest(specimen.doubts, 0))).text}


def _forecast_facts(refit: Refit) -> dict[str, Any]:
    return {
        "title": refit.title,
        "column": COLUMNS[refit.curve.kind],
        "made_us": to_us(refit.made),
        "verdict": refit.verdict,
        "remarks": forecast_remarks(refit.band) if refit.band else [],
        "one_year": refit.one_year._asdict(),
        "fifty_years": refit.fifty_years._asdict(),
        "out_of_date": bool(refit.out_of_date),
        "doubt": refit.doubt,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    value = value.value if isinstance(value, Enum) else value
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
