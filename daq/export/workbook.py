"""An Excel workbook with real dates, native charts and a sheet of provenance."""

import math
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from analysis.style import COLOURS
from analysis.units import System, column_name, unit_of
from daq.results.doubts import doubt_spans
from daq.results.tables.selection import RESULT_COLUMNS

MAX_ROWS = 1_048_575  # below the header
_PROVENANCE = "Provenance"
_NAME_LENGTH = 31
_MOST_SERIES = 255
_MOST_DOUBTS = 8  # of one specimen: each stretch takes a series
_CHARTS = (
    ("days_loaded", "total_microstrain"),
    ("days_loaded", "compliance_microstrain_per_mpa"),
    ("days_loaded", "creep_coefficient"),
    ("days", "shrinkage_microstrain"),
    ("days_unloaded", "creep_recovery_microstrain"),
)
_CHART_ROWS = 18
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#EEEEEE"}
# By the end of the column's name; the first that fits. A cell keeps all its digits.
_NUMBER_FORMATS = {
    "per_psi": "0.0000",
    "per_mpa": "0.00",
    "microstrain": "0.0",
    "psi": "0",
    "mpa": "0.00",
    "coefficient": "0.000",
    "pct": "0.00",
    "days": "0.00",
    "loaded": "0.000",
}


@dataclass(frozen=True)
class Sheet:
    name: str
    frames: Iterable[pd.DataFrame]  # the parts of one table
    charted: bool


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, and a raw value may need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def write_workbook(
    path: Path, sheets: Sequence[Sheet], facts: Mapping[str, str], units: System, simulated: bool
) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as rows_folder:
        book = Workbook(path, {"constant_memory": True, "tmpdir": rows_folder})
        writer = _Writer(book, units, "SIMULATED: " if simulated else "")
        for sheet in sheets:
            writer.add_table(sheet)
        writer.add_provenance(facts)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


class _Writer:
    def __init__(self, book: Workbook, units: System, title_prefix: str) -> None:
        self._book = book
        self._title_prefix = title_prefix
        self._units = units
        self._taken = {_PROVENANCE.lower(), "history"}  # Excel reserves the second
        self._date = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss", "align": "left"})
        self._si_names = {
            column_name(name, units): name for names in RESULT_COLUMNS.values() for name in names
        }

    def add_table(self, sheet: Sheet) -> None:
        page = self._book.add_worksheet(self._free_name(sheet.name))
        columns: list[str] = []
        runs: list[tuple[int, int]] = []  # each specimen's first and last row
        doubted: list[tuple[int, int]] = []
        row = 1
        for frame in sheet.frames:
            if "source" in frame:
                frame = _with_exact_times(frame)
            if not columns:
                columns = list(frame.columns)
                self._add_header(page, frame)
            if sheet.charted:
                specimens = frame.groupby("specimen", sort=False).indices.values()
                runs += [(row + int(at[0]), row + int(at[-1])) for at in specimens]
                for at in specimens if "doubt" in frame else ():
                    spans = doubt_spans(row + at, frame["doubt"].to_numpy()[at] != "", _MOST_DOUBTS)
                    doubted += [(int(first), int(last)) for first, last in spans]
            for cells in frame.itertuples(index=False, name=None):
                for place, cell in enumerate(cells):
                    self._add_cell(page, row, place, cell)
                row += 1
        page.autofilter(0, 0, row - 1, len(columns) - 1)
        pairs = [(x, column_name(y, self._units)) for x, y in _CHARTS]
        for number, (x, y) in enumerate(pair for pair in pairs if {*pair} <= {*columns} and runs):
            chart = self._chart(page.name, columns, x, y, runs, doubted)
            # Filtering the rows must not squash the chart.
            placing = {"object_position": 3}
            page.insert_chart(1 + number * _CHART_ROWS, len(columns) + 1, chart, placing)

    def add_provenance(self, facts: Mapping[str, str]) -> None:
        page = self._book.add_worksheet(_PROVENANCE)
        page.set_column(0, 0, 40, self._book.add_format({"bold": True}))
        page.set_column(1, 1, 70)
        for row, fact in enumerate(facts.items()):
            for place, text in enumerate(fact):
                page.write_string(row, place, text)

    def _free_name(self, wanted: str) -> str:
        base = re.sub(r"[\[\]:*?/\\']", "_", wanted)
        name, number = base[:_NAME_LENGTH], 1
        while name.lower() in self._taken:
            number += 1
            name = f"{base[: _NAME_LENGTH - 6]} ({number})"
        self._taken.add(name.lower())
        return name

    def _add_header(self, page: Any, frame: pd.DataFrame) -> None:
        page.freeze_panes(1, 0)
        page.set_row(0, 32)
        for place, name in enumerate(frame.columns):
            digits = next((one for end, one in _NUMBER_FORMATS.items() if name.endswith(end)), None)
            longest = max((len(str(cell)) for cell in frame[name].head(200)), default=0)
            width = {"M": 20, "O": min(max(longest + 2, 12), 45)}.get(frame[name].dtype.kind, 15)
            page.set_column(place, place, width, self._book.add_format({"num_format": digits or 0}))
            align = "right" if frame[name].dtype.kind in "fi" else "left"
            heading = self._book.add_format({**_HEADING, "align": align})
            page.write_string(0, place, self._label(name), heading)

    def _label(self, column: str) -> str:
        """`stress_psi` is headed `Stress (psi)`."""
        name = self._si_names.get(column, column)
        if name.endswith("days"):
            return name.replace("_", " ").capitalize()
        title = name.removesuffix(f"_{unit_of(name).suffix}").replace("_", " ").capitalize()
        return unit_of(name, self._units).label("Total strain" if title == "Total" else title)

    def _add_cell(self, page: Any, row: int, place: int, cell: Any) -> None:
        if isinstance(cell, float):
            if math.isfinite(cell):
                page.write_number(row, place, _AllDigits(cell))
        elif isinstance(cell, str):
            if cell.startswith("<r>"):  # XlsxWriter would take it for markup of its own
                page.write_rich_string(row, place, cell[0], cell[1], cell[2:])
            elif cell:
                page.write_string(row, place, cell)  # never a formula, whatever it starts with
        elif isinstance(cell, datetime) and cell is not pd.NaT:
            clock_time = datetime.combine(cell.date(), cell.time())
            page.write_datetime(row, place, clock_time, self._date)
        elif isinstance(cell, int):
            page.write(row, place, cell)

    def _chart(
        self,
        sheet: str,
        columns: list[str],
        x: str,
        y: str,
        runs: Sequence[tuple[int, int]],
        doubted: Sequence[tuple[int, int]],
    ) -> Any:
        few = max(last - first for first, last in runs) < 60
        subtype = "straight_with_markers" if few else "straight"
        chart = self._book.add_chart({"type": "scatter", "subtype": subtype})

        def points(first: int, last: int) -> dict[str, list[Any]]:
            return {
                part: [sheet, first, columns.index(name), last, columns.index(name)]
                for part, name in (("categories", x), ("values", y))
            }

        for number, (first, last) in enumerate(runs[:_MOST_SERIES]):
            colour = {"color": COLOURS[number % len(COLOURS)]}
            marker = {"type": "circle", "size": 4, "fill": colour, "border": colour}
            chart.add_series(
                {
                    "name": [sheet, first, columns.index("specimen")],
                    **points(first, last),
                    "line": {**colour, "width": 1.25},
                    "marker": marker if few else {"type": "none"},
                }
            )
        doubted = doubted[: max(0, _MOST_SERIES - len(runs))]
        for first, last in doubted:
            cross = {"type": "x", "size": 7, "border": {"color": "black"}, "fill": {"none": True}}
            chart.add_series(
                {
                    "name": "in doubt",
                    **points(first, last),
                    "line": {"color": "black", "width": 5, "transparency": 75},
                    "marker": cross if first == last else {"type": "none"},
                }
            )
        if len(doubted) > 1:
            chart.set_legend({"delete_series": [*range(len(runs) + 1, len(runs) + len(doubted))]})
        grid = {"visible": True, "line": {"color": "#DDDDDD"}}
        axis = {"major_gridlines": grid, "num_format": "General", "label_position": "low"}
        chart.set_x_axis({"name": self._label(x), "min": 0, **axis})
        chart.set_y_axis({"name": self._label(y), **axis})
        title = self._title_prefix + self._label(y).partition(" (")[0]
        chart.set_title({"name": title, "name_font": {"size": 12}})
        chart.set_size({"width": 640, "height": 340})
        return chart


def _with_exact_times(readings: pd.DataFrame) -> pd.DataFrame:
    """Excel's dates have neither a zone nor microseconds, so raw readings have both forms."""
    codes, times = pd.factorize(readings["time"])
    exact = pd.Series([time.isoformat() for time in times], dtype=object).to_numpy()[codes]
    return readings.assign(time=exact, local_time=readings["time"])
