"""What a test was kept under: its load and its climate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.figures.panels import (
    DAYS_LOADED,
    GREY,
    draw_line,
    finish,
    headroom,
    shade,
    shade_doubts,
)
from analysis.style import COLOURS
from analysis.units import System, unit_of

Spans = Sequence[tuple[float, float]]


def draw_load(
    axis: Any,
    days: ArrayLike,
    force_kn: ArrayLike,
    target_kn: ArrayLike | None,
    system: System = "si",
    *,
    band_pct: tuple[float, float] = (2.0, 2.0),
    rejack_days: Sequence[float] = (),
    unloaded_days: float | None = None,
    spells: Spans = (),
    doubts: Spans = (),
    estimate: tuple[ArrayLike, ArrayLike] = ((), ()),
    title: str = "Load",
) -> None:
    """`band_pct` is the allowed loss and overload; `spells` are those of load loss.

    `target_kn` may change with the days. `estimate` holds days and forces that no cell gave.
    """
    unit = unit_of("force_kn", system)
    draw_line(axis, days, unit.from_si(np.asarray(force_kn, dtype=float)), linewidth=1.0)
    if np.size(estimate[0]):
        estimated = unit.from_si(np.asarray(estimate[1], dtype=float))
        draw_line(axis, estimate[0], estimated, linewidth=1.0, color=COLOURS[2], label="estimate")
    if target_kn is not None and np.size(days):
        levels = unit.from_si(np.broadcast_to(np.asarray(target_kn, float), np.shape(days)))
        changes = np.flatnonzero(np.diff(levels))
        at = np.unique([0, *changes, *(changes + 1), len(levels) - 1])
        along_days, target, (loss, over) = np.asarray(days)[at], levels[at], band_pct
        label = f"target ±{loss:g} %" if loss == over else f"target −{loss:g}, +{over:g} %"
        low, high = target * (1 - loss / 100), target * (1 + over / 100)
        axis.fill_between(
            along_days, low, high, color=COLOURS[5], alpha=0.18, linewidth=0, label=label
        )
        axis.plot(along_days, target, color=GREY, linewidth=0.8)
        axis.plot(along_days, low, color=GREY, linewidth=0.8, linestyle="--")
    shade(axis, spells, "load loss", color=COLOURS[1], alpha=0.16)
    if len(rejack_days):
        style = {"marker": "^", "linestyle": "", "color": "black", "markersize": 5}
        along = axis.get_xaxis_transform()
        axis.plot(rejack_days, [0.02] * len(rejack_days), transform=along, label="re-jack", **style)
    if unloaded_days is not None:
        axis.axvline(unloaded_days, color="black", linestyle="--", linewidth=1, label="unloaded")
    shade_doubts(axis, doubts)
    headroom(axis, 0.15)
    axis.ticklabel_format(axis="y", useOffset=False)
    finish(axis, title, DAYS_LOADED, unit.label("Force"), columns=4)


def draw_climate(
    axis: Any,
    column: str,
    days: ArrayLike,
    values: ArrayLike,
    band: tuple[float, float] | None,
    system: System = "si",
    *,
    across: str = DAYS_LOADED,
) -> None:
    """`column` is `temperature_c` or `rh_pct`."""
    unit = unit_of(column, system)
    title = "Temperature" if column == "temperature_c" else "Relative humidity"
    draw_line(axis, days, unit.from_si(np.asarray(values, dtype=float)), linewidth=0.8)
    if band:
        low, high = map(unit.from_si, band)
        label = f"{low:.3g} to {high:.3g} {unit.symbol}"
        axis.axhspan(low, high, color=COLOURS[5], alpha=0.18, linewidth=0, label=label)
        headroom(axis, 0.15)
    finish(axis, title, across, unit.label(title))
