"""Strains against time: separated, fitted, recovering, and several series overlaid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.figures.panels import (
    DAYS_LOADED,
    GREY,
    TITLES,
    draw_line,
    finish,
    headroom,
    log_time,
    shade,
    shade_doubts,
)
from analysis.fitting import Fit
from analysis.methods.groups import mean_curve
from analysis.style import COLOURS, literal
from analysis.units import System, unit_of

Line = tuple[ArrayLike, ArrayLike]  # days and values

_MOST_NAMED = 6  # specimens in a legend
_EARLIEST_DAYS = 0.01


def draw_separated(
    axis: Any,
    days: ArrayLike,
    total_microstrain: ArrayLike,
    elastic_microstrain: float,
    shrinkage_microstrain: ArrayLike,
    creep_microstrain: ArrayLike,
    gaps: Sequence[tuple[float, float]] = (),
    doubts: Sequence[tuple[float, float]] = (),
) -> None:
    for label, values, colour, dashes in (
        ("total", total_microstrain, "black", "-"),
        ("creep", creep_microstrain, COLOURS[0], "-"),
        ("shrinkage", shrinkage_microstrain, COLOURS[1], "--"),
    ):
        draw_line(axis, days, values, label=label, color=colour, linestyle=dashes)
    if np.isfinite(elastic_microstrain):
        axis.axhline(elastic_microstrain, label="elastic", color=COLOURS[2], linestyle=":")
    shade(axis, gaps, "no readings")
    shade_doubts(axis, doubts)
    headroom(axis, 0.2 if gaps and doubts else 0.12)
    finish(axis, "Separated strains", DAYS_LOADED, "Shortening (µε)", columns=5)


def draw_fitted(
    axis: Any,
    column: str,
    specimens: Mapping[str, Line],
    fitted: Fit | None,
    system: System = "si",
    *,
    across: str = DAYS_LOADED,
    log: bool = False,
    doubts: Sequence[tuple[float, float]] = (),
) -> None:
    """Each specimen's `column`, with the law that was fitted to their mean."""
    unit, spans = unit_of(column, system), []
    for name, (days, values) in specimens.items():
        x, y = np.asarray(days, dtype=float), unit.from_si(np.asarray(values, dtype=float))
        if log:
            x, y = x[x >= _EARLIEST_DAYS], y[x >= _EARLIEST_DAYS]
        label = literal(name) if len(specimens) <= _MOST_NAMED else None
        draw_line(axis, x, y, log=log, label=label, linewidth=1.0)
        spans += [x[0], x[-1]] if len(x) else []
    if fitted and fitted.ok and spans:
        first, last = max(min(spans), fitted.zero_days), max(spans)
        steps = np.linspace(0, 1, 120)
        smooth = first * (last / first) ** steps if log else first + (last - first) * steps**3
        style = {"color": "black", "linestyle": "--", "linewidth": 1.3}
        axis.plot(
            smooth, unit.from_si(fitted.predict(smooth)), label=f"{fitted.law.name} fit", **style
        )
    if log and spans:
        log_time(axis)
    shade_doubts(axis, doubts)
    corner = "upper left" if log else "lower right"
    finish(axis, TITLES[column], across, unit.label(TITLES[column]), legend=corner)


def draw_recovery(axis: Any, specimens: Mapping[str, Line]) -> None:
    """Each specimen's strain net of its companions, against days since unloading."""
    for name, (days, residual) in specimens.items():
        draw_line(axis, days, residual, label=literal(name))
    title = "Recovery after unloading"
    finish(axis, title, "Days unloaded", "Residual strain (µε)", legend="upper right")


def draw_overlay(
    axis: Any,
    table: pd.DataFrame,
    column: str,
    system: System = "si",
    *,
    day: float | None = None,
    across: str = DAYS_LOADED,
) -> None:
    """Each series' mean with the range of its specimens, from a table as `groups` takes it."""
    unit = unit_of(column, system)
    for series, rows in table.groupby("series", sort=False):
        curve = mean_curve(rows, column)
        days = curve["days_loaded"]
        mean, low, high = (unit.from_si(curve[name]) for name in ("mean", "lowest", "highest"))
        marks = {"marker": "o", "markersize": 3} if len(curve) < 60 else {}
        (line,) = axis.plot(days, mean, label=literal(series), linewidth=1.3, **marks)
        axis.fill_between(days, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    if day is not None:
        axis.axvline(day, color=GREY, linestyle=":", label=f"day {day:.4g}")
    columns = 1 + table["series"].nunique() // 7
    up = unit.label(TITLES[column])
    finish(axis, TITLES[column], across, up, legend="lower right", columns=columns)


def draw_models(
    axis: Any,
    column: str,
    points: pd.DataFrame,
    named: Sequence[str],
    system: System = "si",
    doubts: Sequence[tuple[float, float]] = (),
) -> None:
    """One curve's `Comparison.points`: the named models in colour, and the others in grey."""
    unit, models = unit_of(column, system), dict(iter(points.groupby("model", sort=False)))
    readings = points.drop_duplicates("days")
    dots = {"color": "black", "marker": "o", "markersize": 2.5, "linestyle": "", "zorder": 3}
    axis.plot(readings["days"], unit.from_si(readings["measured"]), label="measured", **dots)
    for name in named:
        rows = models.pop(name)
        axis.plot(rows["days"], unit.from_si(rows["predicted"]), label=name, linewidth=1.3)
    for number, rows in enumerate(models.values()):
        grey = {"color": "#c4c4c4", "linestyle": "-", "linewidth": 0.7, "zorder": 1}
        label = None if number else "other models"
        axis.plot(rows["days"], unit.from_si(rows["predicted"]), label=label, **grey)
    log_time(axis)
    shade_doubts(axis, doubts)
    across = "Days since the zero reading" if column == "shrinkage_microstrain" else DAYS_LOADED
    finish(axis, TITLES[column], across, unit.label(TITLES[column]), columns=2)
