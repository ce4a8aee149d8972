"""What all panels share: the sheet they sit on, their lines, time axes and legends."""

import textwrap
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike
from PIL import Image

from analysis.style import literal, new_figure
from analysis.thinning import thin

GREY = "#666666"
DOUBT_COLOUR = "#a8447d"
DAYS_LOADED = "Days under load"
TITLES = {
    "total_microstrain": "Total strain",
    "shrinkage_microstrain": "Shrinkage",
    "autogenous_microstrain": "Autogenous shrinkage",
    "creep_microstrain": "Creep",
    "compliance_microstrain_per_mpa": "Compliance",
    "specific_creep_microstrain_per_mpa": "Specific creep",
    "creep_coefficient": "Creep coefficient",
}

_MARKED_POINTS = 60  # up to here each reading is drawn as a dot
_LEFT_IN, _RIGHT_IN, _TOP_IN, _BOTTOM_IN = 0.8, 0.2, 0.35, 0.55


def panel_grid(
    rows: int = 1, columns: int = 1, *, width_in: float = 5.5, height_in: float = 3.1
) -> tuple[Figure, list[Any]]:
    """Panels of this size each, in reading order."""
    figure, axes = new_figure(rows, columns)
    _lay_out(figure, rows, columns, width_in, height_in)
    return figure, axes


def as_panels(figure: Figure, *titles: str, width_in: float = 5.5) -> Figure:
    """Give a row of panels that was drawn elsewhere the size and lettering of a sheet."""
    _lay_out(figure, 1, len(figure.axes), width_in, 3.1)
    for axis, title in zip(figure.axes, titles, strict=True):
        axis.set_title("")
        if axis.get_xscale() == "log":
            axis.set_xlim(left=max(axis.get_xlim()[0], 0.05))
            log_time(axis)
        finish(axis, title, axis.get_xlabel(), axis.get_ylabel())
    return figure


def _lay_out(figure: Figure, rows: int, columns: int, width_in: float, height_in: float) -> None:
    """Fixed margins halve the time that a figure takes to draw."""
    width, height = columns * width_in, rows * height_in
    across, down = _LEFT_IN + _RIGHT_IN, _TOP_IN + _BOTTOM_IN
    figure.set_size_inches(width, height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=_LEFT_IN / width,
        right=1 - _RIGHT_IN / width,
        top=1 - _TOP_IN / height,
        bottom=_BOTTOM_IN / height,
        wspace=across / (width_in - across),
        hspace=down / (height_in - down),
    )


def small_png(figure: Figure, dpi: int = 100) -> bytes:
    """A PNG with a palette, a third of the usual size, for embedding in a page."""
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    buffer = BytesIO()
    image = image.quantize(255, Image.Quantize.FASTOCTREE)
    # Quantising leaves the paper slightly grey.
    image.putpalette([255 if level > 250 else level for level in image.getpalette() or ()])
    image.save(buffer, "png")
    return buffer.getvalue()


def draw_line(
    axis: Any, days: ArrayLike, values: ArrayLike, *, log: bool = False, **style: Any
) -> Any:
    """A record, thinned and broken at its gaps. A reading that stands alone gets a dot."""
    x, y = thin(days, values, log=log)
    known = np.pad(np.isfinite(y), 1)
    dots = known[1:-1] & ((known.sum() <= _MARKED_POINTS) | ~(known[:-2] | known[2:]))
    marks = {"marker": "o", "markersize": 3, "markevery": dots} if dots.any() else {}
    return axis.plot(x, y, **{"linewidth": 1.3, **marks, **style})[0]


def shade(axis: Any, spans: Sequence[tuple[float, float]], label: str, **style: Any) -> None:
    """Spans of time, over the full height."""
    if spans:
        bars = [(start, end - start) for start, end in spans]
        style = {"color": GREY, "alpha": 0.2, "linewidth": 0.5, **style}
        axis.broken_barh(bars, (0, 1), transform=axis.get_xaxis_transform(), label=label, **style)


def shade_doubts(axis: Any, spans: Sequence[tuple[float, float]]) -> None:
    """Call it after the curves: on a logarithmic axis a doubt from day 0 must not widen it."""
    if spans:
        limits = axis.get_xlim()
        shade(axis, spans, "in doubt", color=DOUBT_COLOUR, alpha=0.13)
        axis.set_xlim(limits)


def footnote(figure: Figure, lines: Sequence[str]) -> None:
    """Text below a finished figure, which grows to hold it."""
    width_in, height_in = figure.get_size_inches()
    rows = [row for line in lines for row in textwrap.wrap(line, int(15 * width_in))]
    if not rows:
        return
    figure.draw_without_rendering()  # settles the layout
    figure.set_layout_engine("none")
    grown_in = height_in + 0.14 * len(rows) + 0.1
    kept = height_in / grown_in
    figure.set_size_inches(width_in, grown_in)
    for axis in figure.axes:
        left, bottom, width, height = axis.get_position().bounds
        axis.set_position((left, 1 - kept * (1 - bottom), width, kept * height))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 1 - kept, 1, kept))
    text = literal("\n".join(rows))
    figure.text(0.02, 1 - kept, text, va="top", fontsize=8, color=DOUBT_COLOUR)


def log_time(axis: Any) -> None:
    axis.set_xscale("log")
    axis.xaxis.set_major_formatter(FuncFormatter(lambda days, _: f"{days:g}"))
    low, high = axis.get_xlim()
    if high / low > 30:
        axis.xaxis.set_minor_locator(NullLocator())
    else:
        axis.xaxis.set_minor_formatter(FuncFormatter(_some_minor_days))


def _some_minor_days(days: float, _: object) -> str:
    return f"{days:g}" if f"{days:e}"[0] in "25" else ""


def finish(
    axis: Any, title: str, across: str, up: str, *, legend: str = "upper left", columns: int = 1
) -> None:
    """Titles and legend. A user's text in them must have passed through `literal`."""
    # Labels at fixed places spare matplotlib from measuring every tick to find room for them.
    box = axis.get_position()
    width_in, height_in = axis.figure.get_size_inches() * (box.width, box.height)
    axis.set_title(title, loc="left", fontsize=10, fontweight="bold", y=1.0)
    axis.set_xlabel(across, fontsize=9)
    axis.set_ylabel(up, fontsize=9)
    axis.xaxis.set_label_coords(0.5, -0.28 / height_in)
    axis.yaxis.set_label_coords(-0.56 / width_in, 0.5)
    axis.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.tick_params(labelsize=8, which="both")
    if axis.get_legend_handles_labels()[0]:
        axis.legend(
            loc=legend,
            fontsize=8,
            ncols=columns,
            columnspacing=1.0,
            edgecolor="none",
            borderpad=0.3,
        )


def headroom(axis: Any, share: float = 0.2) -> None:
    """Room above the curves for a legend."""
    low, high = axis.get_ylim()
    axis.set_ylim(low, high + share * (high - low))
