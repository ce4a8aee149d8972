"""A report as plain text, tables and pictures. The HTML and the PDF only lay it out."""

import base64
import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, ClassVar

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from matplotlib.figure import Figure

from analysis.figures.panels import small_png
from analysis.units import System, unit_of

log = logging.getLogger(__name__)

# A heading, or a heading and the SI unit of the column's numbers: ("Force", "kn").
Column = str | tuple[str, str]

_SCREEN_DPI, _PRINT_DPI = 110, 200
_SIMULATED = "SIMULATED DATA: these readings come from a virtual lab, not from concrete"
_FOOTER = "Shortening is positive, and µε is microstrain. An empty cell cannot be known."
_DECIMALS = {"microstrain": 0, "pct": 1, "days": 1}  # other units get three significant digits


@dataclass(frozen=True)
class Block:
    kind: ClassVar[str]  # the template's macro that shows it


@dataclass(frozen=True)
class Heading(Block):
    kind = "heading"
    text: str


@dataclass(frozen=True)
class Text(Block):
    kind = "text"
    text: str
    tone: str = ""  # "warning", "failure" or "quiet"


@dataclass(frozen=True)
class Table(Block):
    """Without headings it is a list of facts, each named in the first column."""

    kind = "table"
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    tones: Sequence[str]  # of each row's last cell, as for a text; "total" is a bold row
    folded: str = ""  # if given, the table opens from this line


@dataclass(frozen=True)
class Picture(Block):
    kind = "picture"
    png: bytes
    caption: str
    size_in: tuple[float, float]
    # Only a printed picture shows its caption, and keeps its figure to be saved under this name.
    name: str = ""
    figure: Figure | None = None

    @property
    def png_base64(self) -> str:
        return base64.b64encode(self.png).decode("ascii")


@dataclass(frozen=True)
class Signatures(Block):
    kind = "signatures"
    roles: Sequence[str]
    fields: Sequence[str] = ("Name", "Signature", "Date")


@dataclass
class Section:
    anchor: str
    title: str
    blocks: list[Block] = field(default_factory=list)

    def add(self, what: str, build: Callable[..., Iterable[Block]], *arguments: Any) -> None:
        """A part that fails keeps what it had made, says why, and costs nothing else."""
        try:
            self.blocks.extend(build(*arguments))
        except Exception as error:
            self.blocks.append(failure(f"{self.title}: {what}", error))


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
    simulated: bool = False
    notices: Sequence[str] = ()
    footer: str = f"{_FOOTER} creeplab {version('creeplab')}"
    system: System = "si"  # chooses the PDF's paper

    @property
    def banners(self) -> list[str]:
        """Shown on every page."""
        return [*[_SIMULATED] * self.simulated, *self.notices]


def failure(what: str, error: Exception) -> Text:
    log.debug("%s could not be made", what, exc_info=error)
    message = f"{what} could not be made: {type(error).__name__}: {error}"
    log.warning("%s", message)
    return Text(message, "failure")


def picture(figure: Figure, caption: str, name: str = "") -> Picture:
    """Drawn at once, so that a report on many tests holds few figures. With a name, for print."""
    png = small_png(figure, _PRINT_DPI if name else _SCREEN_DPI)
    size_in = figure.get_figwidth(), figure.get_figheight()
    return Picture(png, caption, size_in, name, figure if name else None)


def table(
    columns: Sequence[Column],
    rows: Iterable[Sequence[Any]],
    system: System = "si",
    *,
    tones: Sequence[str] = (),
    numeric: Sequence[int] = (),
    folded: str = "",
    trim: bool = False,
) -> Table:
    """Floats are converted from SI. Those of one column share their decimals.

    `numeric` lists columns of text to align as numbers. `trim` leaves out an empty last column.
    """
    cells = [list(row) for row in rows]
    if trim and not any(row[-1] for row in cells):
        columns = columns[:-1]
    headings, texts, right = [], [], []
    for at, column in enumerate(columns):
        title, suffix = (column, "") if isinstance(column, str) else column
        unit = unit_of(suffix, system)
        own = [unit.from_si(row[at]) if isinstance(row[at], float) else row[at] for row in cells]
        headings.append(unit.label(title))
        texts.append(_texts(own, _DECIMALS.get(suffix)))
        right.append(at in numeric or any(isinstance(cell, int | float) for cell in own))
    return Table(
        headings, list(zip(*texts, strict=True)), right, tones or [""] * len(cells), folded
    )


def facts(rows: Sequence[tuple[str, str]], tones: Sequence[str] = ()) -> Table:
    return Table((), rows, (False, False), tones or [""] * len(rows))


def _texts(cells: Sequence[Any], decimals: int | None) -> list[str]:
    sizes = [abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    if decimals is None:
        decimals = max(0, 2 - math.floor(math.log10(max(sizes, default=0) or 1)))
    return [
        f"{cell:z.{decimals}f}" if isinstance(cell, float) and not math.isnan(cell) else _text(cell)
        for cell in cells
    ]


def _text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    return f"{cell:%Y-%m-%d %H:%M}" if hasattr(cell, "strftime") else str(cell)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def render(template: str, **values: Any) -> str:
    """All text is escaped, except in the built-in profiles, which are not HTML."""
    environment = Environment(
        loader=PackageLoader("daq.report"),
        autoescape=select_autoescape(disabled_extensions=["toml.j2"], default=True),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(**values)
