"""Predictions against age, all models on one figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analysis.models.history import History
from analysis.models.prediction import COLUMNS, Prediction
from analysis.style import COLOURS, new_figure
from analysis.units import System, unit_of

__all__ = ["history_figure", "prediction_figure"]

_TITLES = ("Compliance", "Creep coefficient", "Shrinkage")
_DASHES = ("-", "--", "-.", ":")


def line_style(number: int) -> dict[str, Any]:
    """The same model keeps its look on every panel."""
    dash = _DASHES[number // len(COLOURS) % len(_DASHES)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dash, "linewidth": 1.4}


def log_days(axis: Any, label: str) -> None:
    axis.set_xscale("log")
    plain = FuncFormatter(lambda days, _: f"{days:g}")
    low, high = axis.get_xlim()
    if 5 * low <= high < 50 * low:  # such a span may hold only one power of ten
        axis.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.xaxis.set_major_formatter(plain)
    axis.xaxis.set_minor_formatter(plain if high < 5 * low else NullFormatter())
    axis.set_xlabel(label)


def shared_legend(figure: Figure, axes: Sequence[Any]) -> None:
    """One legend below the panels, naming each line once."""
    lines: dict[str, Any] = {}
    for axis in axes:
        handles, labels = axis.get_legend_handles_labels()
        lines.update(zip(labels, handles, strict=True))
    if lines:
        columns = min(len(lines), max(2, int(figure.get_figwidth() / 1.6)))
        figure.legend(
            lines.values(), lines.keys(), loc="outside lower center", ncols=columns, frameon=False
        )


def prediction_figure(predictions: Sequence[Prediction], units: System = "si") -> Figure:
    """A panel for each quantity. A single model also shows its autogenous and drying parts.

    Parameters:
        predictions: results of `predict`, a line each, against age [days].
        units: "si" (the default) for microstrain/MPa, or "us" for microstrain/psi.
    """
    panels = [
        (column, title)
        for column, title in zip(COLUMNS, _TITLES, strict=True)
        if any(np.isfinite(getattr(prediction, column)).any() for prediction in predictions)
    ] or [(COLUMNS[0], _TITLES[0])]
    figure, axes = new_figure(
        1, len(panels), width_in=2.5 + 2.9 * len(panels), height_in=3.8 + len(predictions) / 20
    )
    for axis, (column, title) in zip(axes, panels, strict=True):
        unit = unit_of(column, units)
        for number, one in enumerate(predictions):
            values = unit.from_si(getattr(one, column))
            axis.plot(one.age_days, values, label=one.model, **line_style(number))
        if column == "shrinkage_microstrain" and len(predictions) == 1:
            for number, part in enumerate(("autogenous", "drying"), 1):
                values = getattr(predictions[0], f"{part}_{column}")
                if np.isfinite(values).any():
                    style = line_style(number + len(COLOURS))
                    axis.plot(predictions[0].age_days, values, label=f"{part} part", **style)
        axis.set_ylabel(unit.label(title))
        log_days(axis, "Age (days)")
    shared_legend(figure, axes)
    return figure


def history_figure(histories: Sequence[History], units: System = "si") -> Figure:
    """The stress, and below it each model's load strain [microstrain], against age [days].

    Parameters:
        histories: results of `superpose` for the same steps; the stress drawn is the first's.
        units: "si" (the default) for stress in MPa, or "us" for psi.
    """
    figure, (above, below) = new_figure(2, 1, width_in=8, height_in=5.5 + len(histories) / 20)
    unit, first = unit_of("stress_mpa", units), histories[0]
    above.step(first.age_days, unit.from_si(first.stress_mpa), where="post", color="black")
    above.set_ylabel(unit.label("Stress"))
    for number, one in enumerate(histories):
        below.plot(one.age_days, one.load_strain_microstrain, label=one.model, **line_style(number))
    below.set(xlabel="Age (days)", ylabel=unit_of("microstrain").label("Elastic strain and creep"))
    shared_legend(figure, [below])
    return figure
