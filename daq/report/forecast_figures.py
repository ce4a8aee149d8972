"""A refit's figures, in the lab's units."""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from analysis.fitting import Curve
from analysis.forecasting.plots import forecasts_figure
from analysis.style import COLOURS, new_figure
from daq.results.fits.latest import HORIZONS, Refit


def band_figure(refit: Refit) -> Figure | None:
    """The readings and their forecast to 50 years; None if there is no forecast."""
    band, scale = refit.band, refit.unit.scale
    if band is None or band.problem:
        return None
    band = replace(band, value=scale * band.value, low=scale * band.low, high=scale * band.high)
    figure = forecasts_figure([(_shown_curve(refit), band)])
    figure.axes[0].set_ylabel(refit.unit.label(refit.title))
    return figure


def settling_figure(refit: Refit, history: pd.DataFrame) -> Figure | None:
    """How the forecasts of `settling` have moved; None until there are two."""
    if len(history) < 2:
        return None
    figure, axes = new_figure(1, 2, height_in=3.0, sharex=True)
    days, colour = history["used_days"], COLOURS[0]
    for axis, name in zip(axes, HORIZONS, strict=True):
        value, low, high = (refit.unit.scale * history[name + end] for end in ("", "_low", "_high"))
        axis.plot(days, value, color=colour, marker=".", markersize=3, label="forecast")
        axis.fill_between(days, low, high, color=colour, alpha=0.2, lw=0, label="90 % interval")
        axis.set_title("At " + name.replace("_", " "))
        axis.set_xlabel("Days of readings")
    latest = refit.unit.scale * refit.one_year.value
    for side, label in ((1, "target width"), (-1, None)):
        edge = latest * (1 + side * refit.target_pct / 100)
        axes[0].axhline(edge, color=COLOURS[1], linestyle="--", linewidth=0.9, label=label)
    axes[0].set_ylabel(refit.unit.label(refit.title))
    axes[0].legend(fontsize=8)
    return figure


def _shown_curve(refit: Refit) -> Curve:
    curve = refit.curve
    return Curve(curve.name, curve.kind, curve.days, refit.unit.scale * curve.values)
