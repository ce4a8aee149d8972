"""Fits drawn over their readings, with the residuals beneath."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from analysis.errors import InputError
from analysis.fitting.curves import Curve
from analysis.fitting.fits import Fit
from analysis.style import literal, new_figure

MOST_CURVES = 60


def panels(count: int, rows_each: int, height_in: float) -> tuple[Figure, list[list[Any]]]:
    """A figure, and for each of `count` curves its axes from top to bottom."""
    if count > MOST_CURVES:
        raise InputError(f"a plot holds {MOST_CURVES} curves, not {count}; choose with --curve")
    columns = 1 if count == 1 else 2 if count <= 6 else 4
    rows = -(-count // columns)
    figure, axes = new_figure(
        rows * rows_each,
        columns,
        width_in=7.0 if columns == 1 else 5.0 * columns,
        height_in=height_in * rows,
        height_ratios=[2.5, 1][:rows_each] * rows,
    )
    cells = np.array(axes).reshape(rows, rows_each, columns).swapaxes(1, 2).reshape(-1, rows_each)
    for spare in cells[count:].flat:
        spare.remove()
    return figure, cells[:count].tolist()


def log_days(axis: Any) -> None:
    axis.set_xscale("log")
    first, last = axis.get_xlim()
    if last < 100 * first:
        axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.xaxis.set_major_formatter(FuncFormatter(lambda days, _: f"{days:g}"))
    axis.tick_params(axis="x", which="minor", labelbottom=False)
    axis.set_xlabel("Days")


def draw_readings(axis: Any, curve: Curve, label: str, **style: Any) -> None:
    """Thinned, and without day 0, which log time cannot show."""
    thin = curve.thinned()
    shown = thin.days > 0
    style = {"color": "black", "markersize": 3.5, **style}
    axis.plot(thin.days[shown], thin.values[shown], marker="o", linestyle="", label=label, **style)


def draw_legend(axis: Any, curve: Curve, fontsize: int) -> None:
    """In the corner that the curve leaves empty."""
    sinks = len(curve.values) and curve.values[-1] < curve.values[0]
    axis.legend(fontsize=fontsize, loc="lower left" if sinks else "upper left")


def draw_problem(axis: Any, text: str) -> None:
    place = {"transform": axis.transAxes, "ha": "center", "va": "center"}
    axis.text(0.5, 0.35, textwrap.fill(text, 50), fontsize=9, color="#666666", **place)


def fits_figure(fitted: Sequence[tuple[Curve, Sequence[Fit]]], unit: str = "") -> Figure:
    figure, cells = panels(len(fitted), 2, 4.6)
    for (curve, fits), (upper, lower) in zip(fitted, cells, strict=True):
        thin = curve.thinned()
        days, values = thin.days[thin.days > 0], thin.values[thin.days > 0]
        draw_readings(upper, curve, "readings", zorder=3)
        for one in fits:
            if one.ok:
                smooth = np.geomspace(days[0], days[-1], 120)
                label = f"{one.law.name}, M = {one.neville_m:.3f}"
                upper.plot(smooth, one.predict(smooth), linewidth=1.2, label=label)
                lower.plot(days, values - one.predict(days), marker=".", linewidth=0.8)
        lower.axhline(0, color="black", linewidth=0.8)
        if len(days):
            lower.sharex(upper)
            log_days(lower)
        upper.tick_params(axis="x", which="both", labelbottom=False)
        upper.set_title(literal(curve.name))
        upper.set_ylabel(curve.kind.capitalize() + (f" ({unit})" if unit else ""))
        lower.set_ylabel("Reading − fit")
        draw_legend(upper, curve, 7)
        if not any(fit.ok for fit in fits):
            draw_problem(lower, "No law fits; the table says why.")
    return figure
