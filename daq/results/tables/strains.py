"""Results as pandas tables, with times in the station's zone."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daq.results.strains.parts import Doubt, Note, Times
from daq.results.strains.result import TestResult
from daq.times import from_us, to_us

_CHUNK_ROWS = 20_000
_MEASURED = (
    "days_loaded",
    "stress_mpa",
    "total_microstrain",
    "elastic_microstrain",
    "shrinkage_microstrain",
    "creep_microstrain",
    "compliance_microstrain_per_mpa",
    "specific_creep_microstrain_per_mpa",
    "creep_coefficient",
    "gauges_used",
)
_RECOVERED = (
    "days_unloaded",
    "elastic_recovery_microstrain",
    "creep_recovery_microstrain",
    "residual_microstrain",
)
STRAINS_COLUMNS = ("specimen", "time", *_MEASURED, "note", "doubt")
RECOVERY_COLUMNS = ("specimen", "time", *_RECOVERED, "doubt")
SHRINKAGE_COLUMNS = (
    "specimen",
    "time",
    "days",
    "shrinkage_microstrain",
    "gauges_used",
    "since",
    "doubt",
    "note",
)
_SIZES = ("size_microstrain", "effect_microstrain", "effect_pct")
GAUGES_COLUMNS = (
    "specimen",
    "gauge",
    "fault",
    "from",
    "until",
    "action",
    "reason",
    "verdict",
    *_SIZES,
)
_STEP = (
    "initial_stress_mpa",
    "elastic_microstrain",
    "elastic_delay_s",
    "modulus_mpa",
    "eccentricity_mm",
)
LOADING_COLUMNS = ("specimen", *_STEP, "doubt")


def strains_table(
    result: TestResult, daily: bool = False, specimen: str | None = None
) -> pd.DataFrame:
    """`daily` keeps the last row of each day in the station's zone."""
    parts = [
        {"specimen": one.name, "time": one.times_us, "note": one.notes, "doubt": one.doubts}
        | {name: getattr(one, name) for name in _MEASURED}
        for one in result.loaded
        if specimen in (None, one.name)
    ]
    table = _stacked(parts, STRAINS_COLUMNS, result.test.lab.zone, daily)
    return table.assign(note=_in_words(table["note"], Note), doubt=_in_words(table["doubt"], Doubt))


def recovery_table(
    result: TestResult, daily: bool = False, specimen: str | None = None
) -> pd.DataFrame:
    parts = [
        {"specimen": one.name, "time": one.recovery.times_us, "doubt": one.recovery.doubts}
        | {name: getattr(one.recovery, name) for name in _RECOVERED}
        for one in result.loaded
        if specimen in (None, one.name)
        if one.recovery
    ]
    table = _stacked(parts, RECOVERY_COLUMNS, result.test.lab.zone, daily)
    return table.assign(doubt=_in_words(table["doubt"], Doubt))


def shrinkage_table(
    result: TestResult, daily: bool = False, specimen: str | None = None
) -> pd.DataFrame:
    parts = [
        {
            "specimen": one.name,
            "time": curve.times_us,
            "days": curve.days,
            "shrinkage_microstrain": curve.microstrain,
            "gauges_used": one.gauges_used[len(one.times_us) - len(curve.times_us) :],
            "since": "start of drying" if curve.from_drying else "first reading",
            "doubt": curve.doubts,
            "note": np.isnan(curve.microstrain) * Note.NO_GAUGE,
        }
        for one in result.companions
        if specimen in (None, one.name)
        if (curve := one.shrinkage)
    ]
    table = _stacked(parts, SHRINKAGE_COLUMNS, result.test.lab.zone, daily)
    return table.assign(note=_in_words(table["note"], Note), doubt=_in_words(table["doubt"], Doubt))


def loading_table(result: TestResult, specimen: str | None = None) -> pd.DataFrame:
    """What the loading step says of each specimen. Its doubt is the elastic strain's."""
    rows = []
    for own in result.loaded:
        if specimen in (None, own.name):
            doubt = Doubt(int(own.doubts[np.isfinite(own.total_microstrain)][:1].sum()))
            rows.append([own.name, *(getattr(own, name) for name in _STEP), doubt.text])
    return pd.DataFrame(rows, columns=list(LOADING_COLUMNS))


def gauges_table(result: TestResult, specimen: str | None = None) -> pd.DataFrame:
    """A row per fault, and one that says `ok` for each gauge without any."""
    names = [(name, gauge.name) for name, gauge in result.gauges if specimen in (None, name)]
    findings, zone = result.findings, result.test.lab.zone
    rows: list[tuple[object, ...]] = []
    for name, gauge in names:
        own = [one for one in findings if (one.specimen, one.subject) == (name, gauge)]
        for one in own:
            until = None if one.until_us is None else from_us(one.until_us, zone)
            span = from_us(one.from_us, zone), until
            said = one.action, one.reason, one.verdict.value
            rows.append((name, gauge, one.kind, *span, *said, *(getattr(one, s) for s in _SIZES)))
        if not own:
            rows.append((name, gauge, "ok", None, None, "", "", "sound", *[np.nan] * len(_SIZES)))
    return pd.DataFrame(rows, columns=list(GAUGES_COLUMNS))


def last_of_each_day(times_us: Times, zone: ZoneInfo) -> NDArray[np.intp]:
    """The index of each calendar day's last reading."""
    if not len(times_us):
        return np.empty(0, np.intp)
    first, last = (from_us(times_us[at], zone).date() for at in (0, -1))
    return np.unique(np.searchsorted(times_us, _day_ends_us(first, last, zone))) - 1


@lru_cache(maxsize=4)  # a lab's specimens mostly share their days
def _day_ends_us(first: date, last: date, zone: ZoneInfo) -> Times:
    days = (first + timedelta(days=n + 1) for n in range((last - first).days + 1))
    return np.array([to_us(datetime.combine(day, time(), zone)) for day in days])


def _in_words(flags: pd.Series, kind: type[Note] | type[Doubt]) -> pd.Series:
    return flags.map({flag: kind(int(flag)).text for flag in flags.unique()})


def _stacked(
    parts: Sequence[Mapping[str, Any]], columns: Sequence[str], zone: ZoneInfo, daily: bool
) -> pd.DataFrame:
    """Each part holds arrays along its `time`, and single values that fill their column."""
    cells: dict[str, list[NDArray[Any]]] = {name: [] for name in columns}
    for part in parts:
        rows = last_of_each_day(part["time"], zone) if daily else slice(None)
        count = len(part["time"][rows])
        for name, value in part.items():
            kind = object if isinstance(value, str) else None
            cells[name].append(value[rows] if np.ndim(value) else np.full(count, value, kind))
    table = {name: np.concatenate(arrays or [np.empty(0)]) for name, arrays in cells.items()}
    times = pd.DatetimeIndex(table["time"].astype(np.int64).view("datetime64[us]"), tz="UTC")
    return pd.DataFrame({**table, "time": times.tz_convert(zone)})


def plain_rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Rows of Python's own types, which print several times faster than those of pandas."""
    for first in range(0, len(table), _CHUNK_ROWS):
        columns = [column for _, column in table[first : first + _CHUNK_ROWS].items()]
        cells = [
            one.dt.to_pydatetime() if isinstance(one.dtype, pd.DatetimeTZDtype) else one.tolist()
            for one in columns
        ]
        yield from zip(*cells, strict=True)
