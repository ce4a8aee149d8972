"""The figures, the fits and the forecast, all made afresh from the test's result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.figures import records
from analysis.figures.panels import (
    DAYS_LOADED,
    DOUBT_COLOUR,
    TITLES,
    as_panels,
    finish,
    headroom,
    log_time,
    panel_grid,
)
from analysis.fitting import Curve
from analysis.fitting.laws import ELASTIC
from analysis.forecasting import Forecast, forecast
from analysis.forecasting.plots import forecasts_figure
from analysis.separation import COMPLIANCE, SPECIFIC_CREEP
from analysis.units import rounded, unit_of
from daq.report import panels
from daq.report.document import Block, Picture, Text, facts, picture, table
from daq.report.final import results
from daq.report.final.evidence import Evidence
from daq.report.final.fonts import letter_figure
from daq.report.tables import fits_table, recovery_table
from daq.results.doubts import curve_doubt
from daq.results.fits.concrete import describe_test
from daq.results.fits.curves import COLUMNS
from daq.results.warnings import forecast_remarks

_WIDTH_IN, _HEIGHT_IN = 7.4, 2.8
_BARS = {"marker": "o", "markersize": 3, "linestyle": "", "capsize": 2, "elinewidth": 0.8}
_RINGS = {"marker": "o", "markersize": 8, "linestyle": "", "markerfacecolor": "none"}
_HORIZONS_DAYS = {"1 year": 365.0, "10 years": 3650.0, "50 years": 18250.0}


def plot(name: str, caption: str, figure: Figure) -> Picture:
    letter_figure(figure)
    return picture(figure, caption, name)


def overview(name: str, case: Evidence, axes: Sequence[Any]) -> None:
    """Add a test's reported results, with their uncertainty, to the summary's two panels."""
    mean = case.result.mean
    rows = [row for _, row in case.reported if row is not None and row != case.usable[0]]
    for axis, quantity in zip(axes, ("specific_creep", "creep_coefficient"), strict=True):
        column = results.COLUMNS[quantity]
        unit, title = unit_of(column, case.system), TITLES[column]
        values = unit.from_si(getattr(mean, column).mean[rows])
        if np.isfinite(values).any():
            bars = [unit.from_si(results.budget_at(case, quantity, row).expanded) for row in rows]
            axis.errorbar(mean.days_loaded[rows], values, bars, label=name, **_BARS)
            if (doubted := mean.doubts[rows] != 0).any():
                named = "in doubt" in axis.get_legend_handles_labels()[1]
                days, label = mean.days_loaded[rows][doubted], None if named else "in doubt"
                axis.plot(days, values[doubted], label=label, color=DOUBT_COLOUR, **_RINGS)
            log_time(axis)
            finish(axis, title, DAYS_LOADED, unit.label(title))


def overview_figure() -> tuple[Figure, list[Any]]:
    return panel_grid(1, 2, width_in=_WIDTH_IN / 2, height_in=3.0)


def conditions(case: Evidence) -> Iterator[Block]:
    load, start_us = case.load, case.load.start_us
    if load.measured:
        figure, (axis,) = panel_grid(width_in=_WIDTH_IN, height_in=2.4)
        low, high = case.profile.band("load_pct")
        records.draw_load(
            axis,
            panels.days_since(start_us, load.times_us),
            load.force_kn,
            load.target.kn_at(load.times_us) if np.isfinite([low, high]).all() else None,
            case.system,
            band_pct=(-low, high),
            doubts=panels.load_doubts(case.result),
            rejack_days=panels.days_since(start_us, [rejack.time_us for rejack in load.rejacks]),
        )
        yield plot("load", "The measured load, with the configured limits.", figure)
    for name, climate in case.climates.items():
        read = {key: series for key, series in climate.items() if np.isfinite(series.values).any()}
        if not read:
            continue
        figure, axes = panel_grid(1, len(read), width_in=_WIDTH_IN / len(read), height_in=2.4)
        for axis, (key, series) in zip(axes, read.items(), strict=True):
            band = case.climate_band(name, key)
            applies = np.isfinite(band).all() and (key, case.test.exposure) != ("rh_pct", "sealed")
            days = panels.days_since(start_us, series.times_us)
            records.draw_climate(
                axis, key, days, series.values, band if applies else None, case.system
            )
        yield plot("climate", f"The climate of chamber {name}, with the configured limits.", figure)


def separated(case: Evidence) -> Iterator[Block]:
    if len(case.usable):
        figure, (axis,) = panel_grid(width_in=_WIDTH_IN, height_in=_HEIGHT_IN)
        panels.draw_separated(axis, case.result)
        yield plot("strains", "Mean strains of the loaded specimens, as measured.", figure)


def shrinkage(case: Evidence) -> Iterator[Block]:
    if case.result.shrinkage:
        figure, (axis,) = panel_grid(width_in=_WIDTH_IN, height_in=3.1)
        panels.draw_shrinkage(axis, case.result, case.fits["shrinkage"])
        yield plot("shrinkage", "Shrinkage of the unloaded specimens.", figure)


def recovery(case: Evidence) -> Iterator[Block]:
    if (recovered := recovery_table(case.result, "Unloaded for", before=False)).rows:
        figure, (axis,) = panel_grid(width_in=_WIDTH_IN, height_in=2.5)
        panels.draw_recovery(axis, case.result)
        yield plot("recovery", "Strain after unloading, less the controls'.", figure)
        yield recovered


def fits(case: Evidence) -> Iterator[Block]:
    if case.last_row is None:
        yield Text("There is no compliance to fit.", "warning")
        return
    yield from _logarithm(case)
    figure, axes = panel_grid(1, 2, width_in=_WIDTH_IN / 2, height_in=_HEIGHT_IN)
    for axis, kind in zip(axes, ("compliance", "creep"), strict=True):
        panels.draw_loaded(axis, case.result, COLUMNS[kind], case.fits[kind], case.system)
        headroom(axis, 0.3)
    yield plot("fits", "Each loaded specimen, and the laws fitted to their mean.", figure)
    others = {COLUMNS[kind]: case.fits[kind] for kind in ("creep", "shrinkage")}
    yield fits_table(others, case.system, case.result, numeric=(3, 4), trim=True)
    yield from shrinkage(case)


def _logarithm(case: Evidence) -> Iterator[Block]:
    fitted, unit = case.fits["compliance"], unit_of(COMPLIANCE, case.system)
    if not fitted.ok:
        yield Text(f"ASTM C512's logarithm could not be fitted: {fitted.problem}.", "warning")
        return

    def constant(name: str) -> str:
        error = rounded(unit.from_si(fitted.standard_errors[name]), 2)
        return f"{unit.text(fitted.parameters[name])}, standard error {error}"

    yield Text(
        "ASTM C512's approximation J = 1/E + F(K) ln(t + 1), with t in days, is fitted by least "
        f"squares to the mean compliance in {fitted.points} equal steps of log time."
    )
    quality = f"root mean square {unit.text(fitted.rms_error, 2)}; {fitted.caution}"
    yield facts(
        [
            ("Creep rate F(K)", constant(fitted.law.amplitude)),
            ("1/E, fitted", constant(ELASTIC)),
            ("1/E, measured at loading", unit.text(case.initial_compliance)),
            ("Misfit", quality.rstrip("; ")),
        ]
    )
    if doubt := curve_doubt(case.result, "compliance"):
        yield Text(f"The fit rests on doubtful rows: {doubt}.", "warning")


def forecasts(case: Evidence) -> Iterator[Block]:
    curves = [case.curves[kind] for kind in ("creep", "shrinkage") if len(case.curves[kind].days)]
    if not curves:
        yield Text("A forecast needs a day or more of readings.", "warning")
        return
    concrete = describe_test(case.station, case.result).completed().concrete
    yield Text(
        "A forecast is not a test result. It averages many time laws, weighted by how well they "
        "fit, and assumes that load and climate stay as they were. Intervals are 90 %, and "
        "come on top of the measurement uncertainty."
    )
    rows, drawn = [], []
    for curve in curves:
        last_days = float(curve.days[-1])
        smooth = np.geomspace(last_days, max(last_days, *_HORIZONS_DAYS.values()), 24)
        band = forecast(curve, np.union1d(smooth, list(_HORIZONS_DAYS.values())), concrete=concrete)
        unit = unit_of(COLUMNS[curve.kind], case.system)
        if band.problem:
            yield Text(f"{TITLES[COLUMNS[curve.kind]]} has no forecast: {band.problem}.", "warning")
            continue
        value, low, high = (unit.from_si(line) for line in (band.value, band.low, band.high))
        band = replace(band, value=value, low=low, high=high)
        cells = [_interval(band, days, last_days) for days in _HORIZONS_DAYS.values()]
        rows.append([unit.label(TITLES[COLUMNS[curve.kind]]), *cells, _caveats(case, curve, band)])
        if curve.kind == "creep":
            drawn.append((Curve("", "creep", curve.days, unit.from_si(curve.values)), band))
    if rows:
        yield table(["Forecast", *_HORIZONS_DAYS, "Remark"], rows, numeric=(1, 2, 3))
    if drawn:
        figure = forecasts_figure(drawn)
        figure.axes[0].set_xlabel("Days under load")
        figure.axes[0].set_ylabel(unit_of(SPECIFIC_CREEP, case.system).label("Specific creep"))
        title = "Forecast" + ", in doubt" * bool(curve_doubt(case.result, "creep"))
        figure = as_panels(figure, title, width_in=_WIDTH_IN)
        yield plot("forecast", "Mean specific creep and its forecast.", figure)


def _interval(band: Forecast, days: float, last_days: float) -> str:
    if days <= last_days:
        return "within the test"
    at = np.searchsorted(band.days, days)
    return "{} ({} to {})".format(
        *(rounded(line[at], 3) for line in (band.value, band.low, band.high))
    )


def _caveats(case: Evidence, curve: Curve, band: Forecast) -> str:
    remarks = forecast_remarks(band, curve_doubt(case.result, curve.kind))
    if curve.kind == "shrinkage" and curve.days[0] >= 1:
        remarks.append(f"zero is on day {curve.days[0]:.0f}")
    return "; ".join(remarks)
