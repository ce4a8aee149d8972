import csv
import re
import shutil
import time
from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load, log_note, log_rejack, withdraw
from daq.journal.gauges import log_exclude, log_recalibrate
from daq.results import strains as results
from daq.results.fits import refit
from daq.station import Station
from daq.station.config import load_config
from daq.web.charts import cache
from daq.web.charts.keeping import CacheState, ChartKeeper
from daq.web.charts.making import chart_set_of
from daq.web.charts.parts import Line
from simulators.lab import Scenario, write_lab

HEADER_LINES = 4


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_lab(folder, Scenario(rigs=1, days=12, gaps=0, faults_per_rig=0))
    return folder


@pytest.fixture
def bring(lab, cli, tmp_path):
    """Import these rows of the logger's file."""
    lines = (lab / "logger.dat").read_bytes().splitlines(keepends=True)

    def bring_rows(first, end):
        rows = lines[HEADER_LINES:][first:end]
        (tmp_path / "part.dat").write_bytes(b"".join(lines[:HEADER_LINES] + rows))
        assert cli("import", "part.dat").status == 0

    return bring_rows


@pytest.fixture
def station(lab, bring, tmp_path):
    shutil.copy(lab / "config.toml", tmp_path)
    bring(0, 500)
    bring(700, 1100)
    with (lab / "journal.csv").open(encoding="utf-8") as file:
        loaded, rejacked, *_ = (datetime.fromisoformat(row["time"]) for row in csv.DictReader(file))
    with Station.open(tmp_path / "config.toml") as opened:
        log_load(opened, "R1", loaded, "Kim")
        opened.day_five, opened.rejacked = loaded + timedelta(days=5), rejacked
        yield opened


class InThisProcess:
    """Stands in for the worker, and counts what it is given."""

    running, runs = False, 0

    def run(self, work, *arguments):
        self.runs += 1
        return work(*arguments)


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def the_test(station):
    return read_catalogue(station).tests[0]


def fresh(station):
    return asdict(chart_set_of(station, next(results.build_results(station))).thinned())


def served(station):
    chart_set, lags = ChartKeeper(station, InThisProcess()).chart_set(the_test(station))
    assert not lags
    return asdict(chart_set)


def add_scan(station, shift):
    """The newest scan again at another time, as the daemon stores one: without a journal entry."""
    database = station.store.database
    columns = [row[1] for row in database.execute("PRAGMA table_info(scans)") if row[1] != "id"]
    row = database.execute(f"SELECT {', '.join(columns)} FROM scans ORDER BY time_us DESC")
    cells = dict(zip(columns, row.fetchall()[0], strict=True))
    cells["time_us"] += round(shift.total_seconds() * 1e6)
    database.insert("scans", **{**cells, "entry_id": None})


def edit_config(station, _):
    text = re.sub(r"diameter_mm = .*", "diameter_mm = 140", station.file.text)
    assert text != station.file.text
    station.file.path.write_text(text, "utf-8")
    station.store.keep_config(load_config(station.file.path).text)  # as another process would


CHANGES = {
    "late import": lambda _, bring: bring(500, 700),
    "late scan": lambda station, _: add_scan(station, -timedelta(days=1, minutes=7)),
    "exclusion": lambda station, _: log_exclude(
        station, "logger:vw1", station.day_five, None, "Kim"
    ),
    "recalibration": lambda station, _: log_recalibrate(
        station, "logger:vw1", station.day_five, "Kim", {"batch_factor": 1.2}
    ),
    "withdrawal": lambda station, _: withdraw(station, 2, "Kim"),
    "re-jack": lambda station, _: log_rejack(station, "R1", station.rejacked, "Kim"),
    "config edit": edit_config,
}


@pytest.mark.parametrize("change", CHANGES)
def test_after_a_change_it_equals_a_fresh_computation(station, bring, change):
    before = served(station)
    CHANGES[change](station, bring)
    expected = fresh(station)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(before, expected)
    np.testing.assert_equal(served(station), expected)
    np.testing.assert_equal(served(station), expected)  # and now from the file


@pytest.mark.parametrize("news", ["scan", "import", "refit"])
def test_newer_data_make_it_lag_until_it_has_refreshed_itself(station, bring, news):
    keeper, test = ChartKeeper(station, InThisProcess()), the_test(station)
    first, _ = keeper.chart_set(test)
    {
        "scan": lambda: add_scan(station, timedelta(minutes=15)),
        "import": lambda: bring(1100, 1150),
        "refit": lambda: refit(station),
    }[news]()
    assert keeper.state() == CacheState(current=0, lagging=1, missing=0, working=False)
    keeper = ChartKeeper(station, InThisProcess())  # as after a restart
    chart_set, lags = keeper.chart_set(test)
    assert lags
    np.testing.assert_equal(asdict(chart_set), asdict(first))
    wait_for(lambda: keeper.state().current)
    np.testing.assert_equal(served(station), fresh(station))


def test_a_note_or_another_rigs_rejack_costs_no_computation(station):
    keeper = ChartKeeper(station, worker := InThisProcess())
    keeper.chart_set(the_test(station))
    log_note(station, "R1", station.clock(), "Kim", "all well")
    station.store.journal.add("rejack", "R2", station.day_five, "Kim")
    np.testing.assert_equal(asdict(keeper.chart_set(the_test(station))[0]), fresh(station))
    assert worker.runs == 1


def test_an_upgrade_makes_it_void(station, monkeypatch):
    served(station)
    assert cache.kept(station, the_test(station))
    monkeypatch.setattr(cache, "PROGRAM", cache.PROGRAM + 1)
    assert cache.kept(station, the_test(station)) is None


def test_it_is_kept_warm_without_a_visitor(station, monkeypatch):
    monkeypatch.setattr("daq.web.charts.keeping._LOOK_S", 0.02)
    keeper = ChartKeeper(station, worker := InThisProcess())
    with keeper.kept_warm():
        wait_for(lambda: keeper.state().current)
        CHANGES["exclusion"](station, None)
        wait_for(lambda: keeper.state().current)
        np.testing.assert_equal(asdict(keeper.chart_set(the_test(station))[0]), fresh(station))
    assert worker.runs == 2


def test_a_damaged_or_unwritable_cache_only_costs_time(station):
    expected, folder = served(station), station.folder / cache.FOLDER
    [path] = folder.iterdir()
    whole = path.read_bytes()
    for damaged in (b"", b"junk", whole[: len(whole) // 2], whole[:-9000] + b"1" + whole[-8999:]):
        path.write_bytes(damaged)
        np.testing.assert_equal(served(station), expected)
    shutil.rmtree(folder)
    folder.write_text("a file in the way", "utf-8")
    np.testing.assert_equal(served(station), expected)


@given(st.integers(0, 35_039), st.sampled_from([-500.0, 500.0]))
def test_a_thinned_year_keeps_a_lone_spike(at, spike):
    days = np.arange(35_040) / 96
    values = 100 * np.log1p(days)
    values[at] += spike
    thin = Line("gauge", days, values).thinned()
    assert len(thin.days) < 2500
    assert (days[at], values[at]) in zip(thin.days, thin.values, strict=True)
