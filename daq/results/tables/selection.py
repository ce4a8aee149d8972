"""A station's results and records as tables in SI, for files, Python and PostgreSQL alike."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading_ages import rows_at_ages
from analysis.units import unit_of
from daq.errors import BadInput, Field
from daq.journal import provenance
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.rows import JournalRow, SpellRow, journal_row, spell_row
from daq.results.fits.curves import COLUMNS
from daq.results.fits.latest import latest_refits
from daq.results.strains import TestResult, build_results
from daq.results.tables import strains as layouts
from daq.results.tables.fits import fits_table, forecasts_table
from daq.results.tables.readings import Spans, local_times
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, LATEST_US, US_PER_DAY, Span, to_us

RESULT_COLUMNS = {
    "strains": layouts.STRAINS_COLUMNS,
    "shrinkage": layouts.SHRINKAGE_COLUMNS,
    "recovery": layouts.RECOVERY_COLUMNS,
    "loading": layouts.LOADING_COLUMNS,
    "gauges": layouts.GAUGES_COLUMNS,
}
# The tables that run in time, each with its column of days and the value that a row is for.
CURVES = {
    "strains": ("days_loaded", "total_microstrain"),
    "shrinkage": ("days", "shrinkage_microstrain"),
    "recovery": ("days_unloaded", "residual_microstrain"),
}
REFIT_TABLES = ("fits", "forecasts")
# Each is the first of a table's columns that came after `remark`, which must keep its place.
_AFTER_REMARK = ("doubt", "verdict")


@dataclass(frozen=True)
class Selection:
    mix: str | None = None  # or a test's name
    specimen: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    daily: bool = False
    ages: str | None = None  # a key of `READING_AGES`

    def __post_init__(self) -> None:
        if self.since and self.until and self.since > self.until:
            raise BadInput(Field("since"), " is later than ", Field("until"))
        if self.daily and self.ages:
            raise BadInput("give ", Field("daily"), " or ", Field("ages"), ", not both")

    @property
    def whole_station(self) -> bool:
        return self.mix is None and self.specimen is None

    @property
    def window(self) -> Span:
        since_us = to_us(self.since) if self.since else EARLIEST_US
        return since_us, to_us(self.until) if self.until else LATEST_US

    def tests(self, station: Station) -> list[CreepTest]:
        return read_catalogue(station).select(self.mix, self.specimen)

    def spans(self, station: Station) -> Spans | None:
        """The channels behind the chosen tests, or the chosen specimen's gauges. None means all."""
        if self.whole_station:
            return None
        spans: dict[str, list[Span]] = {}
        for test in self.tests(station):
            own = [one.setup.gauges for one in test.specimens if one.name == self.specimen]
            for channel, span in provenance.channel_spans(test).items():
                if not own or channel in own[0]:
                    spans.setdefault(channel, []).append(span)
        return spans

    def within(self, table: pd.DataFrame, column: str = "time") -> pd.DataFrame:
        if not (self.since or self.until):
            return table
        return table[microseconds(table[column]).between(*self.window)].reset_index(drop=True)


def microseconds(times: pd.Series) -> pd.Series:
    return times.dt.as_unit("us").astype("int64")


def station_tables(station: Station, name: str, selection: Selection) -> Iterator[pd.DataFrame]:
    """A table in parts, a test at a time so that a full lab needs little memory; at least one."""
    if name == "journal":
        yield selection.within(journal_table(station, _entries(station, selection)))
    elif name == "alarms":
        yield selection.within(alarms_table(station, _alarms(station, selection)), "raised")
    elif name in REFIT_TABLES:
        yield refit_table(station, selection.tests(station), name)
    elif tests := selection.tests(station):
        for result in build_results(station, tests):
            yield result_table(station, result, name, selection)
    else:
        yield pd.DataFrame(columns=["mix", "test", *RESULT_COLUMNS[name]])


def result_table(
    station: Station, result: TestResult, name: str, selection: Selection
) -> pd.DataFrame:
    """One of `RESULT_COLUMNS`, after the columns `mix` and `test`."""
    make = getattr(layouts, f"{name}_table")
    if name in CURVES:
        table = make(result, selection.daily, selection.specimen)
        if selection.ages:
            table = _at_ages(table, name, result, selection.ages)
        table = selection.within(table)
    else:
        table = make(result, selection.specimen)
    # An archived test has its own station's zone, and a column holds only one.
    for column in table.columns.intersection(["time", "from", "until"]):
        table[column] = pd.to_datetime(table[column], utc=True, cache=False).dt.tz_convert(
            station.zone
        )
    table.insert(0, "mix", result.test.mix_name)
    table.insert(1, "test", result.test.name)
    return table


def _at_ages(table: pd.DataFrame, name: str, result: TestResult, standard: str) -> pd.DataFrame:
    days_column, value = CURVES[name]
    days = table[days_column]
    if name == "shrinkage" and result.load:  # companions are read along with the loaded specimens
        days = (microseconds(table["time"]) - result.load.start_us) / US_PER_DAY
    days = days.where(table[value].notna())
    scheduled = np.full(len(table), np.nan)
    for rows in table.groupby("specimen").indices.values():
        picked, ages = rows_at_ages(days.iloc[rows], standard)
        scheduled[rows[picked]] = ages
    table.insert(2, "scheduled_days", scheduled)
    return table[~np.isnan(scheduled)].reset_index(drop=True)


def refit_table(station: Station, tests: Iterable[CreepTest], name: str) -> pd.DataFrame:
    """The latest refit. These stay in SI, since a law's parameters have units of their own."""
    found = [one for test in tests for one in latest_refits(station, test).values()]
    table = fits_table(found, for_people=False) if name == "fits" else forecasts_table(found)
    table["curve_unit"] = [unit_of(COLUMNS[kind]).suffix for kind in table["kind"]]
    table["doubt"] = table.pop("doubt")  # the newer column goes last
    return table


def journal_table(station: Station, entries: Sequence[Entry]) -> pd.DataFrame:
    return _typed_table(station, JournalRow, [journal_row(station, entry) for entry in entries])


def alarms_table(station: Station, alarms: Sequence[Alarm]) -> pd.DataFrame:
    return _typed_table(station, SpellRow, [spell_row(station, alarm) for alarm in alarms])


def _typed_table(station: Station, row_type: type, rows: Sequence[object]) -> pd.DataFrame:
    """A column's type comes from the row's class, so that an empty table has it too."""

    def column(name: str, kind: Any) -> pd.Series | pd.DatetimeIndex:
        cells = [getattr(row, name) for row in rows]
        if kind in (datetime, datetime | None):
            return local_times(station, [cell and to_us(cell) for cell in cells])
        cells = [
            json.dumps(cell, ensure_ascii=False) if isinstance(cell, dict) else cell
            for cell in cells
        ]
        return pd.Series(cells, dtype={int: np.int64, bool: bool}.get(kind, object))

    return pd.DataFrame({field.name: column(field.name, field.type) for field in fields(row_type)})


def _entries(station: Station, selection: Selection) -> list[Entry]:
    entries = station.store.journal.entries(withdrawn=True)
    if selection.whole_station:
        return entries
    own = {
        one.id for test in selection.tests(station) for one in provenance.entries_of(station, test)
    }
    return [entry for entry in entries if entry.id in own]


def _alarms(station: Station, selection: Selection) -> list[Alarm]:
    alarms = station.store.alarms.all()
    if selection.whole_station:
        return alarms
    own = {
        one.id for test in selection.tests(station) for one in provenance.alarms_of(station, test)
    }
    return [alarm for alarm in alarms if alarm.id in own]


def marked(station: Station, frame: pd.DataFrame) -> pd.DataFrame:
    """Every simulated row says so, since rows get copied without their file."""
    if not station.simulated:
        return frame
    later = (at for at, name in enumerate(frame.columns) if name in _AFTER_REMARK)
    frame = frame.copy(deep=False)
    frame.insert(next(later, len(frame.columns)), "remark", "simulated")
    return frame
