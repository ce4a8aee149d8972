"""Printing tables and warnings. Data goes to standard output, the rest to standard error."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq.cli.options import Format
from daq.errors import BadInput, Field
from daq.files import spreadsheet_text, write_file

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def warn(message: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def say(message: object) -> None:
    """Progress and confirmations."""
    print(message, file=sys.stderr)


def error_text(error: Exception) -> str:
    """Its message, with the options and commands that it refers to."""
    if not isinstance(error, BadInput):
        return str(error)
    return error.with_commands(_options)


def _options(field: Field) -> str:
    names = filter(None, (field.name, field.us_twin))
    options = ", ".join("--" + name.replace("_", "-") for name in names)
    return f"{field.words} ({options})" if field.words else options


def plain(value: Any) -> Any:
    """A cell as JSON holds it: times as ISO 8601, and whatever is missing as None."""
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    if value is None or isinstance(value, str | int | list | dict):
        return value
    if type(value).__name__ in ("NaTType", "NAType"):
        return None
    if isinstance(value, datetime):
        return value.isoformat()
    return plain(value.item()) if hasattr(value, "item") else str(value)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], form: Format) -> None:
    """Print a table. CSV and JSON stream, so a year of readings needs no memory."""
    cells = ([plain(value) for value in row] for row in rows)
    if form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(spreadsheet_text, columns))
        writer.writerows(
            [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
            for row in cells
        )
    elif form is Format.JSON:
        sys.stdout.write("[")
        for number, row in enumerate(cells):
            record = json.dumps(dict(zip(columns, row, strict=True)), ensure_ascii=False)
            sys.stdout.write(f"{',' if number else ''}\n{record}")
        print("\n]")
    else:
        _print_aligned(columns, list(cells))


def print_frame(frame: "pd.DataFrame", form: Format) -> None:
    print_rows([str(name) for name in frame.columns], frame.itertuples(False, None), form)


def save_plot(figure: "Figure", path: Path, doubts: Sequence[str] = ()) -> None:
    from analysis.figures.panels import footnote
    from analysis.style import figure_bytes

    file_format = path.suffix.lower().lstrip(".")
    if file_format not in ("png", "svg", "pdf"):
        raise BadInput(f"{path}: a plot's name must end in .png, .svg or .pdf")
    footnote(figure, doubts)
    write_file(path, figure_bytes(figure, file_format))
    say(f"Plot: {path}")


def _column_texts(cells: Sequence[Any]) -> list[str]:
    """Numbers share their decimals, enough for five digits of the largest."""
    floats = [abs(cell) for cell in cells if isinstance(cell, float)]
    largest = max(floats, default=0.0)
    decimals = max(0, 4 - math.floor(math.log10(largest))) if largest else 0
    while decimals and all(round(cell, decimals - 1) == round(cell, decimals) for cell in floats):
        decimals -= 1

    def text(cell: Any) -> str:
        if not isinstance(cell, float):
            return "" if cell is None else _CONTROL.sub(" ", str(cell))
        # A small value beside large ones must not print as zero.
        return f"{cell:.2g}" if cell and not round(cell, decimals) else f"{cell:.{decimals}f}"

    return [text(cell) for cell in cells]


def _texts_by_group(cells: Sequence[Any], groups: Sequence[Any]) -> list[str]:
    members: dict[Any, list[Any]] = {}
    for group, cell in zip(groups, cells, strict=True):
        members.setdefault(group, []).append(cell)
    texts = {group: iter(_column_texts(own)) for group, own in members.items()}
    return [next(texts[group]) for group in groups]


def _print_aligned(columns: Sequence[str], rows: list[list[Any]]) -> None:
    """Plain columns that are never cut short. A long name breaks over two lines."""
    laid_out = []
    # Ohms and mV/V in one column each need their own decimals.
    quantities = [row[columns.index("quantity")] if "quantity" in columns else "" for row in rows]
    for index, name in enumerate(columns):
        cells = [row[index] for row in rows]
        texts = _texts_by_group(cells, quantities)
        width = max(map(len, texts), default=len(name))
        heading = ["", _CONTROL.sub(" ", name)]
        breaks = [at for at, letter in enumerate(name) if letter == "_"]
        if breaks and len(name) > max(width, 14):
            at = min(breaks, key=lambda at: abs(at - len(name) / 2))
            heading = [heading[1][:at], heading[1][at + 1 :]]
        width = max(width, *map(len, heading))
        pad = str.ljust if any(isinstance(cell, str) for cell in cells) else str.rjust
        laid_out.append([pad(text, width) for text in [*heading, "-" * width, *texts]])
    for line in zip(*laid_out, strict=True):
        if joined := "  ".join(line).rstrip():
            print(joined)
