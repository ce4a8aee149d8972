"""Figures of comparisons, sensitivities and regressions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.comparison.ranking import Comparison
from analysis.comparison.regression import Line
from analysis.comparison.variation import QUANTITIES, Sensitivity, label, over_time, with_setting
from analysis.models.plots import line_style, log_days, shared_legend
from analysis.style import literal, new_figure
from analysis.units import System, Unit, unit_of

__all__ = ["comparison_figure", "regression_figure", "sensitivity_figure"]

_TITLES = {"compliance": "Compliance", "creep": "Specific creep", "shrinkage": "Shrinkage"}
_MARKERS = "os^Dv"
MOST_CURVES = 12
_BEST_MODELS = 5
_MOST_SETTINGS = 12


def _unit(kind: str, units: System) -> Unit:
    return unit_of(QUANTITIES[kind], units)


def comparison_figure(comparison: Comparison, units: System = "si") -> Figure:
    """A column for each kind: predicted against measured, then the first 12 curves over time.

    Parameters:
        comparison: from `compare`. The five best models of each kind are named, the others grey.
        units: "si" (the default) for microstrain/MPa, or "us" for microstrain/psi.
    """
    ranking, points = comparison.ranking(), comparison.points
    kinds = list(ranking["kind"].unique())
    best = ranking.groupby("kind").head(_BEST_MODELS)
    styles = {model: line_style(at) for at, model in enumerate(best["model"].unique())}
    curves = {
        kind: points["curve"][points["kind"] == kind].unique()[:MOST_CURVES] for kind in kinds
    }
    panels = 1 + max(map(len, curves.values()))
    # One kind alone wraps over three columns; several get a column each.
    columns = len(kinds) if len(kinds) > 1 else min(panels, 3)
    rows = panels if len(kinds) > 1 else math.ceil(panels / columns)
    figure, axes = new_figure(rows, columns, width_in=0.8 + 3.2 * columns, height_in=1 + 2.6 * rows)
    for at, kind in enumerate(kinds):
        own = {model: styles[model] for model in best["model"][best["kind"] == kind]}
        of_kind, (top, *others) = points[points["kind"] == kind], axes[at :: len(kinds)]
        _draw_agreement(top, of_kind, own, kind, _unit(kind, units))
        for axis, curve in zip(others, curves[kind], strict=False):
            _draw_curve(axis, of_kind[of_kind["curve"] == curve], own, kind, _unit(kind, units))
            axis.set_title(literal(curve), fontsize="medium")
        for axis in others[len(curves[kind]) :]:
            axis.set_visible(False)
    shared_legend(figure, [axis for axis in axes if axis.get_xscale() == "log"])
    return figure


def _draw_agreement(
    axis: Any, points: pd.DataFrame, styles: Mapping[str, Any], kind: str, unit: Unit
) -> None:
    for marker, (model, style) in zip(_MARKERS, styles.items(), strict=False):
        rows = points[points["model"] == model]
        x, y = unit.from_si(rows["measured"]), unit.from_si(rows["predicted"])
        axis.plot(x, y, marker, color=style["color"], markersize=3.5, fillstyle="none", label=model)
    ends = min(axis.get_xlim()[0], axis.get_ylim()[0]), max(axis.get_xlim()[1], axis.get_ylim()[1])
    axis.plot(ends, ends, "-", color="#777777", linewidth=0.8, zorder=1)
    axis.set(xlim=ends, ylim=ends, xlabel=unit.label("Measured"), ylabel=unit.label("Predicted"))
    axis.set_title(_TITLES[kind], fontsize="medium", fontweight="bold")
    axis.legend(fontsize="x-small", frameon=False, handletextpad=0, labelspacing=0.2)


def _draw_curve(
    axis: Any, points: pd.DataFrame, styles: Mapping[str, Any], kind: str, unit: Unit
) -> None:
    readings = points.drop_duplicates(["days", "measured"])
    values = unit.from_si(readings["measured"])
    axis.plot(readings["days"], values, "ko", markersize=3.5, label="measured", zorder=4)
    grey = {"color": "#cccccc", "linestyle": "-", "linewidth": 0.7, "zorder": 1}
    for model, rows in points.groupby("model", sort=False):
        name = model if model in styles else "other models"
        style = styles.get(str(model), grey)
        axis.plot(rows["days"], unit.from_si(rows["predicted"]), label=name, **style)
    axis.set_ylabel(unit.label(_TITLES[kind]))
    log_days(axis, "Days since the zero reading" if kind == "shrinkage" else "Days under load")


def sensitivity_figure(result: Sensitivity, units: System = "si") -> Figure:
    """A row for each input: one model's family of curves, or several models in the long term.

    Parameters:
        result: from `sensitivity`.
        units: "si" (the default) for microstrain/MPa, or "us" for microstrain/psi.
    """
    values = result.values
    inputs = list(values["input"].unique())
    quantities = [name for name in QUANTITIES if (values["quantity"] == name).any()]
    models = list(values["model"].unique())
    figure, axes = new_figure(
        len(inputs),
        len(quantities),
        width_in=1.5 + 3.1 * len(quantities),
        height_in=0.8 + 2.4 * len(inputs) + len(models) / 20,
    )
    panels = ((key, quantity) for key in inputs for quantity in quantities)
    for axis, (key, quantity) in zip(axes, panels, strict=True):
        rows = values[(values["input"] == key) & (values["quantity"] == quantity)]
        unit = _unit(quantity, units)
        if rows.empty:
            axis.set_axis_off()
            axis.text(0.5, 0.5, f"{key}\ndoes not change {quantity}", ha="center", color="#777777")
        elif len(models) == 1:
            _draw_family(axis, result, rows, unit)
        else:
            for model, own in rows[rows["term"] == "long"].groupby("model", sort=False):
                style = line_style(models.index(model))
                x, y = list(own["setting"]), unit.from_si(own["value"])
                axis.plot(x, y, marker=".", label=model, **style)
            axis.set_xlabel(key)
        axis.set_ylabel(unit.label(_TITLES[quantity]))
    if len(models) > 1:
        shared_legend(figure, axes)
    figure.suptitle(models[0] if len(models) == 1 else f"After {values['days'].max():g} days")
    return figure


def _draw_family(axis: Any, result: Sensitivity, rows: pd.DataFrame, unit: Unit) -> None:
    model, quantity, key = rows.iloc[0][["model", "quantity", "input"]]
    days = np.geomspace(min(1.0, rows["days"].min() / 10), rows["days"].max(), 60)
    settings = rows["setting"].unique()
    for setting in settings[:: math.ceil(len(settings) / _MOST_SETTINGS)]:
        changed = with_setting(result.concrete, key, setting)
        values = over_time(model, changed, quantity, days)[0]
        axis.plot(days, unit.from_si(values), label=label(setting))
    log_days(axis, "Days of drying" if quantity == "shrinkage" else "Days under load")
    axis.legend(title=key, fontsize="x-small", title_fontsize="x-small", frameon=False)


def regression_figure(lines: Mapping[str, Line], variable: str) -> Figure:
    """A panel for each of the first 12 lines, with its points, in the units they were given in.

    Parameters:
        lines: results of `regress`, by the label of their y axis.
        variable: the label of the x axis.
    """
    drawn = list(lines.items())[:MOST_CURVES]
    columns = min(len(drawn), 3)
    rows = math.ceil(len(drawn) / columns)
    figure, axes = new_figure(rows, columns, width_in=1.5 + 3.3 * columns, height_in=3.4 * rows)
    for axis, (name, line) in zip(axes, drawn, strict=False):
        ends = np.array([line.x.min(), line.x.max()])
        fit = f", R² {line.r_squared:.3f}" if math.isfinite(line.r_squared) else ""
        axis.plot(ends, line.intercept + line.slope * ends)
        axis.plot(line.x, line.y, "ko")
        axis.set_title(f"{line.equation()}{fit}, {len(line.x)} mixes", fontsize="medium")
        axis.set_xlabel(literal(variable))
        axis.set_ylabel(literal(name), fontsize="small")
    for axis in axes[len(drawn) :]:
        axis.set_visible(False)
    return figure
