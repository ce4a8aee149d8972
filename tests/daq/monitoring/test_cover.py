"""A loaded rig is watched, or an alarm says that it is not."""

import re
import shutil
from datetime import timedelta
from itertools import islice

import numpy as np
import pytest

from daq.journal.entries import log_load, log_under_load
from daq.journal.gauges import log_recalibrate
from daq.journal.work import Operation, keep_work
from daq.monitoring.alarms import acknowledge, refresh_alarms
from daq.monitoring.alarms.cover import uncovered
from daq.monitoring.rigs import read_rigs
from daq.times import to_us
from tests.daq.bench_lab import HEAD, at, batch, open_station, put
from tests.daq.results.kit import Lab, moment
from tests.daq.test_one_answer import CELL, answers, arriving, opened, true_loss_pct
from tests.daq.web.conftest import serving


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, days=12, scan_minutes=30, breakdown=False)


def open_kinds(station):
    refresh_alarms(station)
    return {alarm.kind for alarm in station.store.alarms.open()} - {"companions"}


def holding(folder, forces, now, text=None):
    station = open_station(folder, text, clock=lambda: at(now))
    put(station, [0, *forces])
    log_load(station, "R1", at(0.5), "AB", 100)
    return station


def without_cell(lab, springs):
    rig = lab.run.lab.rigs["R1"]
    mm_per_kn = sum(1000 / each.area_mm2 * 300 / each.concrete.e28_mpa for each in rig.specimens)
    stated = f"spring_kn_per_mm = {rig.stiffness_ratio / mm_per_kn}" if springs else ""
    lab.config = re.sub(r"(?m)^load_cell = .*$", stated, lab.config)
    lab.config = re.sub(r"(?m)^length_mm = .*$", "length_mm = 300", lab.config)
    return lab.run.events[0].force_kn


@pytest.mark.parametrize("fault", ["frozen", "dead", "jumps up", "jumps down"])
def test_a_faulty_cell_is_an_alarm_and_the_loss_is_judged_by_the_gauges(lab, fault):
    cell, first = lab.values[CELL], np.searchsorted(lab.days, 3.3)
    steps = {"jumps up": 0.03 * cell[first], "jumps down": -0.03 * cell[first], "dead": np.nan}
    cell[first:] = cell[first] if fault == "frozen" else cell[first:] + steps[fault]
    with opened(lab) as station:
        rig, result, alarms = answers(station)
    (alarm,) = (alarm for alarm in alarms if alarm.kind == "load_cell")
    assert alarm.cleared_us is None
    assert alarm.raised_us / 1e6 == pytest.approx(lab.times[first], abs=1801)
    assert rig.estimated and not rig.unwatched
    assert rig.loss_pct == pytest.approx(true_loss_pct(lab), abs=0.5)
    assert lab.worst_pct(result) < 0.8


def test_a_recalibration_brings_a_jumped_cell_back(lab):
    lab.values[CELL][lab.days > 3.3] += 0.03
    zero = float(re.search(r"zero_mv_v = ([-\d.]+)", lab.config)[1])
    with opened(lab) as station:
        assert "load_cell" in open_kinds(station)
        log_recalibrate(station, "logger:load1", moment(9), "AB", {"zero_mv_v": zero + 0.03})
        assert "load_cell" not in open_kinds(station)
        (rig,) = read_rigs(station)
    assert not rig.estimated and rig.loss_pct == pytest.approx(true_loss_pct(lab), abs=0.3)


def test_a_collapse_behind_a_frozen_cell_is_told_at_the_next_scans(tmp_path):
    lab = Lab(tmp_path, days=4, scan_minutes=15, unload_day=3, breakdown=False)
    lab.run.events[:] = [event for event in lab.run.events if event.kind != "unload"]
    fell = np.searchsorted(lab.days, 3)
    lab.values[CELL][fell - 1 :] = lab.values[CELL][fell - 1]
    *_, station = islice(arriving(lab, 3, 1), 4)
    assert "load_cell" in {alarm.kind for alarm in station.store.alarms.open()}


@pytest.mark.parametrize("drift_pct", [0, 4, -4])
def test_a_cell_that_drifts_against_the_springs_is_an_alarm(tmp_path, drift_pct):
    lab = Lab(tmp_path, days=80, scan_minutes=120, breakdown=False)
    lab.values[CELL] += np.nanmax(lab.values[CELL]) * drift_pct / 100 * np.maximum(lab.days, 0) / 80
    with opened(lab) as station:
        rig, _, alarms = answers(station)
    assert [alarm.cleared_us for alarm in alarms if alarm.kind == "load_cell"] == [None] * bool(
        drift_pct
    )
    assert rig.estimated == (drift_pct > 0)  # a fall may be a leak, so it is believed
    assert rig.loss_pct == pytest.approx(true_loss_pct(lab) - min(drift_pct, 0), abs=0.5)


def test_a_column_that_stops_arriving_is_told(tmp_path):
    station = holding(tmp_path, [100] * 20, 400, HEAD + batch() + '[alarms]\nstale_after = "1 h"\n')
    put(station, [23] * 400, key="air.temperature_c")
    assert open_kinds(station) == {"unwatched"}
    assert uncovered(station) == ["R1"]
    acknowledge(station, station.store.alarms.open()[-1].id, "AB")
    put(station, [100] * 3, 398)
    assert open_kinds(station) == set()


def test_without_a_cell_the_stated_springs_give_the_loss_and_its_alarm(tmp_path):
    lab = Lab(tmp_path, days=12, scan_minutes=30, breakdown=False)
    lost = 100 * (1 - lab.run.lab.rigs["R1"].force_kn(lab.times) / lab.run.events[0].force_kn)
    lab.read_at(lab.days[: np.argmax((lost > 2.3) & (lab.days > 0)) + 5])
    with opened(lab, kn=without_cell(lab, springs=True)) as station:
        rig, _, alarms = answers(station)
    assert rig.estimated and rig.due and rig.loss_pct == pytest.approx(true_loss_pct(lab), abs=0.2)
    (alarm,) = (alarm for alarm in alarms if alarm.kind == "load_loss")
    assert alarm.cleared_us is None and "estimated" in alarm.detail


def test_with_neither_cell_nor_springs_pages_say_so_and_the_dial_falls_due(lab):
    lab.read_at(lab.days[lab.days < 0.5])
    with opened(lab, kn=(kn := without_cell(lab, springs=False))) as station:
        assert open_kinds(station) == {"unwatched"}
        station.clock = lambda: moment(8)
        assert open_kinds(station) == {"unwatched", "dial_check"}
        with serving(station) as site:
            pages = [site.get(path).text for path in ("/", "/rigs/R1", "/journal")]
        assert all("Not watched: R1." in page and "All well" not in page for page in pages)
        log_under_load("dial", station, "R1", moment(7.9), "AB", 0.99 * kn)
        assert open_kinds(station) == {"unwatched"}
        log_under_load("dial", station, "R1", moment(7.95), "AB", 0.95 * kn)
        assert "bring it back" in read_rigs(station)[0].dial


def test_work_under_way_holds_the_alarm_back_for_a_stated_time(tmp_path):
    station = holding(tmp_path, [100] * 20 + [35] * 4, 24)
    loading_id = station.store.journal.last_id("load")
    keep_work(
        station, "R1", Operation("R1", "unload", "AB", 100, to_us(at(20.5)), 100, {}, loading_id)
    )
    assert open_kinds(station) == set()
    put(station, [35] * 8, 25)
    station.clock = lambda: at(33)
    assert open_kinds(station) == {"load_loss", "unfinished_work"}


@pytest.mark.parametrize(
    ("kn", "logged", "said"), [(110, True, "Overloaded by 10.0 %"), (320, False, "Carries 320 kN")]
)
def test_the_overview_is_not_all_well_beside_an_acknowledged_trouble(tmp_path, kn, logged, said):
    station = open_station(tmp_path, clock=lambda: at(30))
    put(station, [0] + [100] * 10 + [kn] * 20)
    if logged:
        log_load(station, "R1", at(0.5), "AB")
    refresh_alarms(station)
    for alarm in station.store.alarms.open():
        acknowledge(station, alarm.id, "AB")
    with serving(station) as site:
        page = site.get("/").text
    assert said in page and "All well" not in page


def test_a_new_target_ends_the_overload_and_is_watched_from_then(tmp_path, cli):
    station = holding(tmp_path, [100] * 20 + [150] * 20, 99)
    assert open_kinds(station) == {"overload"}
    assert (
        cli("log", "target", "R1", "--kn", 150, "--at", at(20.5).isoformat(), "--by", "AB").status
        == 0
    )
    assert open_kinds(station) == set()
    put(station, [145] * 5, 41)
    rig, result, alarms = answers(station)
    assert [alarm.detail[-19:] for alarm in alarms if alarm.kind == "load_loss"] == [
        "re-jack to 150.0 kN"
    ]
    assert rig.target_kn == 150 and result.load.rejacks == ()
    assert result.load.loss_pct[[0, 25, -1]] == pytest.approx([0, 0, 100 / 30])


def test_a_daily_swing_is_one_alarm_that_ends_when_the_swing_does(tmp_path):
    station, seen = open_station(tmp_path), set()
    swing = 23 + 2 * np.sin(2 * np.pi * np.arange(960) / 96)
    for first, values in enumerate(np.append(swing, [23] * 192).reshape(-1, 8)):
        put(station, values, 8 * first, key="air.temperature_c")
        refresh_alarms(station)
        seen |= {alarm.id for alarm in station.store.alarms.open() if alarm.kind == "temperature"}
    (alarm,) = station.store.alarms.of_kind("temperature")
    assert seen == {alarm.id}
    assert timedelta(0) < at(960) - station.local(alarm.cleared_us) < timedelta(hours=3)


@pytest.mark.parametrize(("name", "loss_pct"), [("cell-jump", 5.9), ("cell-drift", 5.9)])
def test_the_rough_labs_cells_hide_no_loss(cli, shared, tmp_path, name, loss_pct):
    """The true loss is that of the last row of the lab's truth-strains.csv."""
    shutil.copytree(shared / "data/rough-labs" / name, tmp_path, dirs_exist_ok=True)
    cli("import", "logger.dat")
    cli("log", "load", "R1", "--at", "2026-02-02T10:05", "--kn", 217.8, "--by", "AB")
    found = cli("status", "--format", "json").json
    assert "load_cell" in {alarm["kind"] for alarm in found["alarms"]}
    assert found["rigs"][0]["loss_pct"] == pytest.approx(loss_pct, abs=0.8)


def test_a_fall_between_the_stages_of_a_loading_is_not_waited_out(tmp_path):
    assert open_kinds(holding(tmp_path / "paused", [60] * 8, 9)) == set()
    assert open_kinds(holding(tmp_path / "fell", [60] * 5 + [50] * 3, 9)) == {"load_loss"}


def let_off(lab, day, share, days=0.001):
    """The loaded gauges give back this share of their elastic strain, by Hooke's law."""
    specimen = lab.run.lab.rigs["R1"].specimens[0]
    elastic = 1e9 * lab.run.events[0].force_kn / specimen.area_mm2 / specimen.concrete.e28_mpa
    for gauge in range(1, 10):
        lab.add(gauge, -share * elastic * np.clip((lab.days - day) / days, 0, 1))


@pytest.mark.parametrize(
    ("day", "share", "days"),
    [(9, 0.1, 0.2), (9, 0.3, 0.5), (0.3, 0.5, 0.001), (9, 0.5, 0.001), (9, 1, 0.001)],
)
def test_a_stack_that_lengthens_has_lost_load(lab, day, share, days):
    lab.read_at(lab.days[lab.days < day + 0.6])
    let_off(lab, day, share, days)
    with opened(lab, kn=without_cell(lab, springs=True)) as station:
        assert open_kinds(station) & {"load_loss", "overload"} == {"load_loss"}
        assert read_rigs(station)[0].loss_pct == pytest.approx(100 * share, rel=0.2)


def test_a_coarse_cell_that_misses_a_loss_is_an_alarm(lab):
    cell = lab.values[CELL]
    cell[:] = np.round(cell * 200) / 200
    cell[lab.days > 9] = cell[lab.days > 9][0]
    let_off(lab, 9.1, 0.1)
    with opened(lab) as station:
        assert open_kinds(station) >= {"load_cell", "load_loss"}


def test_a_fall_straight_after_a_loading_or_a_new_target_is_not_waited_out(tmp_path):
    station = holding(tmp_path / "loaded", [], 2)
    put(station, [100] * 9 + [0] * 3, 0.6, step=1 / 45)
    assert "load_loss" in open_kinds(station)
    station = holding(tmp_path / "changed", [100] * 20 + [110] * 4 + [55] * 3, 28)
    log_under_load("target", station, "R1", at(20.5), "AB", 120)
    assert "load_loss" in open_kinds(station)


def test_a_cell_that_keeps_dropping_out_is_one_alarm(lab):
    lab.values[CELL][(lab.days > 8) & (lab.days % 0.25 < 0.08)] = np.nan
    *_, station = arriving(lab, 8, 3)
    assert len(station.store.alarms.of_kind("load_cell")) == 1
