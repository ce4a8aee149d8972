"""Each test's thinned curves, kept in files that may be deleted at any time.

A chart set may lag by scans that were appended since, or by a refit. Anything else that a result
depends on makes it void: a late scan, a journal entry, a config, another store or program.
"""

import hashlib
import json
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

import analysis
import daq
from daq.errors import BadInput, Failure, unknown
from daq.files import replacing
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.station import Station
from daq.station.store.layouts import all_layouts
from daq.web.charts.parts import Chart, ChartSet, Line, Mark

_log = logging.getLogger(__name__)

FOLDER = "cache"

# The source's age, since an upgrade from git changes the code and not the version.
PROGRAM = max(
    path.stat().st_mtime_ns
    for module in (daq.__file__, analysis.__file__)
    for path in Path(module).parent.rglob("*.py")
)
# No result depends on the first three. A reading or an import counts through its scans, and a
# re-jack only for the test that it belongs to.
_PASSED_KINDS = ("note", "acknowledge", "shelve", "reading", "import", "rejack")


@dataclass(frozen=True)
class Basis:
    """The state of a store, as far as results depend on it."""

    program: int
    fixed: str
    scan_id: int
    scan: str  # that row's fingerprint: a restored backup gives its id to another scan
    newest_us: dict[str, int | None]  # by instrument
    fit_id: int


def kept(station: Station, test: CreepTest) -> tuple[ChartSet, bool] | None:
    """The test's thinned chart set and whether it lags; None if it is missing or void."""
    if (found := _read(_path(station, test.key))) is None:
        return None
    lags = _lags(station, test, found[0])
    return None if lags is None else (found[1], lags)


def renew(station: Station, key: str, program: int = PROGRAM) -> tuple[ChartSet, bool]:
    """Work a test out afresh. Returns its thinned chart set, and whether that could be kept.

    `program` is that of the process which will read it, and may have started before an upgrade.
    """
    basis, whole = _compute(station, key)
    chart_set = whole.thinned()
    return chart_set, _write(_path(station, key), replace(basis, program=program), chart_set)


def whole_chart(station: Station, key: str, name: str) -> tuple[Chart, int | None]:
    """One chart with every reading, never from a file, and the time of the newest reading."""
    chart_set = _compute(station, key)[1]
    if name not in chart_set.charts:
        raise unknown("chart", name, chart_set.charts)
    return chart_set.charts[name], chart_set.last_us


def _compute(station: Station, key: str) -> tuple[Basis, ChartSet]:
    from daq.results.strains import build_result
    from daq.web.charts.making import chart_set_of

    with station.store.transaction(write=False):
        test = next((test for test in read_catalogue(station).tests if test.key == key), None)
        if test is None:
            raise BadInput("this test is no longer in the catalogue")
        return _basis(station, test), chart_set_of(station, build_result(station, test))


def _basis(station: Station, test: CreepTest) -> Basis:
    readings, scan_id = station.store.readings, station.store.readings.last_id()
    instruments = {layout.instrument for layout in all_layouts(station.store.database)}
    newest_us = {name: readings.newest_us([name]) for name in instruments}
    fixed, scan = _fixed(station, test), readings.fingerprint(scan_id)
    return Basis(PROGRAM, fixed, scan_id, scan, newest_us, station.store.fits.last_id(test.key))


def _lags(station: Station, test: CreepTest, basis: Basis) -> bool | None:
    """None if the chart set is void."""
    with station.store.transaction(write=False):
        now = PROGRAM, _fixed(station, test), station.store.readings.fingerprint(basis.scan_id)
        if (basis.program, basis.fixed, basis.scan) != now:
            return None
        added_us = station.store.readings.earliest_added_us(basis.scan_id)
        refitted = basis.fit_id != station.store.fits.last_id(test.key)
    for instrument, time_us in added_us.items():
        newest_us = basis.newest_us.get(instrument)
        if newest_us is None or time_us <= newest_us:
            return None
    return bool(added_us) or refitted


def _fixed(station: Station, test: CreepTest) -> str:
    parts = (
        station.store.state.get("store_id"),
        station.file.text,
        station.store.journal.fingerprint(_PASSED_KINDS),
        test.loading.rejacks if test.loading else (),
        station.store.configs.recorded_us(),
    )
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _path(station: Station, key: str) -> Path:
    return station.folder / FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"


def _write(path: Path, basis: Basis, chart_set: ChartSet) -> bool:
    lines = [line for chart in chart_set.charts.values() for line in chart.lines]
    charts = {
        name: {
            **vars(chart),
            "lines": [(line.label, line.role, len(line.days)) for line in chart.lines],
            "marks": [asdict(mark) for mark in chart.marks],
        }
        for name, chart in chart_set.charts.items()
    }
    index = {**vars(chart_set), "charts": charts, "basis": asdict(basis)}
    points = np.hstack([np.empty((2, 0)), *([line.days, line.values] for line in lines)])
    try:
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, index=np.frombuffer(json.dumps(index).encode(), np.uint8), points=points)
    except Failure as error:  # a full disk makes the pages slow, not wrong
        _log.warning("%s", error)
        return False
    return True


def _read(path: Path) -> tuple[Basis, ChartSet] | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            index, points = json.loads(arrays["index"].tobytes()), arrays["points"]
        return Basis(**index["basis"]), _chart_set(index, points)
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
        return None


def _chart_set(index: dict[str, Any], points: np.ndarray) -> ChartSet:
    charts, at = {}, 0
    for name, chart in index["charts"].items():
        lines = []
        for label, role, count in chart["lines"]:
            lines.append(Line(label, points[0, at : at + count], points[1, at : at + count], role))
            at += count
        marks = [Mark(**mark) for mark in chart["marks"]]
        spans = [(first, last) for first, last in chart["doubt_spans"]]
        charts[name] = Chart(**{**chart, "lines": lines, "marks": marks, "doubt_spans": spans})
    return ChartSet(charts, index["facts"], index["last_us"])
