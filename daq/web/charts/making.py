"""A test's result as the charts and figures of the dashboard's pages."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.fitting import LAW_NAMES
from analysis.models import MODELS
from daq.results.fits.curves import COLUMNS, curves_of
from daq.results.fits.latest import Outlook, outlooks
from daq.results.strains import TestResult
from daq.results.strains.parts import (
    CompanionResult,
    Floats,
    LoadedResult,
    LoadResult,
    Note,
    Times,
    latest_row,
)
from daq.results.warnings import forecast_remarks, warnings_of
from daq.station import Station
from daq.times import LATEST_US, US_PER_DAY, to_us
from daq.web.charts.parts import Chart, Line, Mark, Sheet

_UNDER_LOAD = "Days under load"
_LAW_POINTS = 120
_PARTS = ("total", "shrinkage", "creep")
_NOT_FITTED = (
    "The fit, the forecast and the code models appear once a day of usable readings is refitted."
)
_RAW = "A thin grey line shows the raw readings where they were repaired or left out."
_LEFT_OUT = "left out"


def sheet_of(station: Station, result: TestResult) -> Sheet:
    kinds = {curve.kind for curve in curves_of(result, LATEST_US) if len(curve.days)}
    refits = {
        kind: refit for kind, refit in outlooks(station, result.test).items() if kind in kinds
    }
    charts = dict(_shrinkage_chart(result, refits.get("shrinkage")))
    if result.load:
        charts["load"] = _load_chart(station, result.load)
        charts |= _mean_charts(result, result.load, refits.get("creep"))
        charts |= _recovery_chart(result)
    specimens: list[LoadedResult | CompanionResult] = [*result.loaded, *result.companions]
    for one in specimens:
        charts |= _specimen_charts(result, one)
    facts = {
        "specimens": [_specimen_facts(one) for one in specimens],
        "findings": [asdict(one) for one in result.findings],
        "forecasts": [_forecast_facts(one) for one in refits.values() if one.band],
        "warnings": warnings_of(station, result),
        "unloaded_us": result.load.unloaded_us if result.load else None,
    }
    return Sheet(charts, _plain(facts), result.last_us)


def _days(times_us: Any, origin_us: int) -> Any:
    return (times_us - origin_us) / US_PER_DAY


def _events(load: LoadResult) -> list[Mark]:
    marks = [
        Mark("re-jack" if one.logged else "re-jack, not logged", _days(one.time_us, load.start_us))
        for one in load.rejacks
    ]
    unloaded = [Mark("unloaded", _days(at, load.start_us)) for at in [load.unloaded_us] if at]
    return marks + unloaded


def _load_chart(station: Station, load: LoadResult) -> Chart:
    days, alarms = np.maximum(_days(load.times_us, load.start_us), 0), station.config.alarms
    lines = [Line("Force" if load.measured else "Logged force", days, load.force_kn)]
    if load.target_kn and len(days):
        spread = days[np.unique(np.geomspace(1, len(days), 40).round().astype(int) - 1)]
        level = np.full(len(spread), load.target_kn)
        low_pct, high_pct = alarms.load_loss_pct, alarms.overload_pct
        lines += [
            Line("Target", spread, level, "target"),
            Line(f"−{low_pct:g} %", spread, level * (1 - low_pct / 100), "low"),
            Line(f"+{high_pct:g} %", spread, level * (1 + high_pct / 100), "high"),
        ]
    remark = "" if load.measured else "No load cell shows this load: these are the logged forces."
    return Chart(
        "Load", "Force", "force_kn", _UNDER_LOAD, load.start_us, lines, _events(load), remark
    )


def _strain_chart(
    title: str, load: LoadResult, days: Floats, parts: list[Floats], elastic: float
) -> Chart:
    lines = [Line(name.capitalize(), days, one) for name, one in zip(_PARTS, parts, strict=True)]
    lines.append(Line("Elastic", days, np.full(len(days), elastic), "target"))
    remark = "Shortening is positive. Creep is total strain less elastic strain and shrinkage."
    return Chart(
        title, "Strain", "microstrain", _UNDER_LOAD, load.start_us, lines, _events(load), remark
    )


def _mean_charts(
    result: TestResult, load: LoadResult, outlook: Outlook | None
) -> Iterator[tuple[str, Chart]]:
    mean, days = result.mean, result.mean.days_loaded
    parts = [getattr(mean, f"{name}_microstrain").mean for name in _PARTS]
    steps = [one.elastic_microstrain for one in result.loaded]
    known = [step for step in steps if not math.isnan(step)]
    elastic = float(np.mean(known)) if known else math.nan
    yield "strains", _strain_chart("Strains, mean of the specimens", load, days, parts, elastic)

    column = COLUMNS["creep"]
    lines = [Line("Measured", days, getattr(mean, column).mean, "mean"), *_outlook_lines(outlook)]
    heading = "Specific creep and its forecast", "Specific creep", column, _UNDER_LOAD
    yield "creep", Chart(*heading, load.start_us, lines, [], _outlook_remark(outlook), log=True)

    column = COLUMNS["compliance"]
    lines = [Line(one.name, one.days_loaded, getattr(one, column)) for one in result.loaded]
    lines.append(Line("Mean", days, getattr(mean, column).mean, "mean"))
    heading = "Compliance of each specimen", "Compliance", column, _UNDER_LOAD
    yield "compliance", Chart(*heading, load.start_us, lines, log=True)


def _recovery_chart(result: TestResult) -> Iterator[tuple[str, Chart]]:
    lines = [
        Line(one.name, one.recovery.days_unloaded, one.recovery.creep_recovery_microstrain)
        for one in result.loaded
        if one.recovery
    ]
    if lines and result.load and result.load.unloaded_us:
        heading = "Creep recovery", "Recovered strain", "microstrain", "Days since unloading"
        yield "recovery", Chart(*heading, result.load.unloaded_us, lines)


def _shrinkage_chart(result: TestResult, outlook: Outlook | None) -> Iterator[tuple[str, Chart]]:
    if (curve := result.shrinkage) is None:
        return
    origin_us = min(curve.datum_us, curve.drying_us or curve.datum_us)  # as the refit counts
    lines = [Line("Measured", _days(curve.times_us, origin_us), curve.microstrain, "mean")]
    lines += _outlook_lines(outlook)
    axis = "Days of drying" if curve.drying_us == origin_us else "Days from the first reading"
    remark = "" if curve.from_drying else "Shrinkage counts from the first reading. "
    heading = "Shrinkage and its forecast", "Shrinkage", COLUMNS["shrinkage"], axis
    yield (
        "shrinkage",
        Chart(*heading, origin_us, lines, [], remark + _outlook_remark(outlook), True),
    )


def _outlook_lines(outlook: Outlook | None) -> Iterator[Line]:
    if outlook is None:
        return
    curve, band = outlook.curve, outlook.band
    zero_days, last_days = curve.zero_days or 0.0, float(curve.days[-1])
    first_days = max(zero_days, last_days / 1e4)
    if usual := next((one for one in outlook.fits if one.ok), None):
        days = np.geomspace(first_days, last_days, _LAW_POINTS)
        yield Line(f"Fit ({usual.law.name})", days, usual.predict(days), "fit")
    if band and not band.problem:
        last_days = float(band.days[-1])
        yield Line("Forecast", band.days, band.value, "forecast")
        yield Line("90 % low", band.days, band.low, "low")
        yield Line("90 % high", band.days, band.high, "high")
    days = np.geomspace(first_days, last_days, _LAW_POINTS)
    for law in (one.law for one in outlook.fits if one.law.name not in LAW_NAMES):
        yield Line(MODELS[law.name].title, days, law.growth(days, {}, zero_days), "model")


def _outlook_remark(outlook: Outlook | None) -> str:
    if outlook is None:
        return _NOT_FITTED
    if outlook.out_of_date:
        return f"The refit of {outlook.made:%Y-%m-%d %H:%M} is out of date: {outlook.out_of_date}."
    return (
        f"Refitted {outlook.made:%Y-%m-%d %H:%M}. The code models are as published, not fitted "
        "to these readings; inputs that the mix lacks take typical values."
    )


def _specimen_charts(
    result: TestResult, one: LoadedResult | CompanionResult
) -> Iterator[tuple[str, Chart]]:
    load, records = result.load, [gauge.times_us for gauge in one.gauges if len(gauge.times_us)]
    if not records:
        return
    origin_us = load.start_us if load else min(int(times_us[0]) for times_us in records)
    axis = "Days from loading" if load else "Days from the first reading"
    if isinstance(one, CompanionResult):
        lines = [Line(one.name, _days(one.times_us, origin_us), one.strain_microstrain)]
        heading = "Free strain", "Strain", "microstrain", axis
        yield f"strains/{one.name}", Chart(*heading, origin_us, lines)
    elif load:
        parts = [getattr(one, f"{name}_microstrain") for name in _PARTS]
        chart = _strain_chart("Strains", load, one.days_loaded, parts, one.elastic_microstrain)
        yield f"strains/{one.name}", chart
    marks = list(_faults(result, one.name, origin_us, records))
    heading = "Gauges", "Strain", "microstrain", axis
    lines = list(_gauge_lines(one, origin_us))
    remark = _RAW if any(line.role == "raw" for line in lines) else ""
    yield f"gauges/{one.name}", Chart(*heading, origin_us, lines, marks, remark)


def _gauge_lines(one: LoadedResult | CompanionResult, origin_us: int) -> Iterator[Line]:
    for gauge in one.gauges:
        yield Line(gauge.name, _days(gauge.times_us, origin_us), gauge.screened_microstrain)
    for gauge in one.gauges:
        raw, known = gauge.raw_microstrain, ~np.isnan(gauge.raw_microstrain)
        if not np.allclose(raw[known], gauge.screened_microstrain[known]):
            yield Line(f"{gauge.name} raw", _days(gauge.times_us, origin_us), raw, "raw")


def _faults(result: TestResult, name: str, origin_us: int, records: list[Times]) -> Iterator[Mark]:
    last_us = max(int(times_us[-1]) for times_us in records)
    for one in result.findings:
        if one.specimen == name and one.subject != name:
            lasts = one.action.startswith(_LEFT_OUT) and one.kind != "spikes"
            until = _days(one.until_us or last_us, origin_us) if lasts else None
            yield Mark(f"{one.subject}: {one.kind}", _days(one.from_us, origin_us), until)


def _specimen_facts(one: LoadedResult | CompanionResult) -> dict[str, Any]:
    """All from one reading, so that the strains add up."""
    total = one.total_microstrain if isinstance(one, LoadedResult) else one.strain_microstrain
    row = latest_row(total)

    def latest(values: NDArray[Any], otherwise: float = math.nan) -> Any:
        return values[row] if len(values) else otherwise

    notes = ["no usable reading since"] if row < len(total) - 1 else []
    facts = {
        "name": one.name,
        "loaded": isinstance(one, LoadedResult),
        "gauges": [gauge.name for gauge in one.gauges],
        "gauges_used": latest(one.gauges_used, 0),
        "total_microstrain": latest(total),
    }
    if isinstance(one, LoadedResult):
        running = ("shrinkage_microstrain", "creep_microstrain", "creep_coefficient")
        first = ("elastic_microstrain", "initial_stress_mpa", "modulus_mpa", "eccentricity_mm")
        facts |= {name: latest(getattr(one, name)) for name in running}
        facts |= {name: getattr(one, name) for name in first}
        notes.append(Note(int(latest(one.notes, 0))).text)
    return facts | {"time_us": latest(one.times_us), "note": "; ".join(filter(None, notes))}


def _forecast_facts(outlook: Outlook) -> dict[str, Any]:
    return {
        "title": outlook.title,
        "column": COLUMNS[outlook.curve.kind],
        "made_us": to_us(outlook.made),
        "verdict": outlook.verdict,
        "remarks": forecast_remarks(outlook.band) if outlook.band else [],
        "one_year": outlook.one_year._asdict(),
        "fifty_years": outlook.fifty_years._asdict(),
        "out_of_date": bool(outlook.out_of_date),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
