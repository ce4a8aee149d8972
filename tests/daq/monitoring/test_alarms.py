import csv
import math
import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.journal.entries import log_load, log_rejack, log_unload, withdraw
from daq.monitoring.alarms.health import check_health
from daq.monitoring.alarms.refresh import review
from daq.monitoring.alarms.reviewing import Reviewer
from daq.monitoring.status import read_status
from daq.report import write_nightly
from daq.times import from_us
from tests.daq.bench_lab import HEAD, QUARTER, START, at, batch, open_station, put

LOADED = START + timedelta(minutes=5)  # between scans 0 and 1


def spells(station, kind):
    def scan(time_us):
        return None if time_us is None else (from_us(time_us) - START) / QUARTER

    review(station)
    alarms = station.store.alarms.all()
    return [(scan(one.raised_us), scan(one.cleared_us)) for one in alarms if one.kind == kind]


def loaded_with(folder, forces_kn, kn=None):
    station = open_station(folder)
    put(station, [0, *forces_kn])
    log_load(station, "R1", LOADED, "AB", kn)
    return station


def test_one_alarm_per_spell_dated_by_the_readings(tmp_path):
    station = loaded_with(tmp_path, [100] * 9 + [97.9] * 10 + [100] * 10 + [97] * 5)
    assert spells(station, "load_loss") == [(10, 20), (30, None)]


def test_a_loss_of_exactly_the_limit_is_not_above_it(tmp_path):
    assert spells(loaded_with(tmp_path, [100] * 9 + [98] * 20), "load_loss") == []


@pytest.mark.parametrize("noise_pct", [0.02, 0.1, 0.2])
def test_noise_at_the_limit_does_not_chatter(tmp_path, noise_pct):
    forces = 98 + np.random.default_rng(1).normal(0, noise_pct, 3000)
    assert len(spells(loaded_with(tmp_path, [100] * 9 + list(forces), 100), "load_loss")) == 1


def test_a_lone_wild_reading_neither_raises_nor_clears(tmp_path):
    forces = [100] * 9 + [50] + [100] * 9 + [97] * 9 + [100] + [97] * 9
    assert spells(loaded_with(tmp_path, forces), "load_loss") == [(20, None)]


def test_a_partial_rejack_clears_it(tmp_path):
    station = loaded_with(tmp_path, [100] * 9 + [96] * 10 + [98.2] * 10)
    assert spells(station, "load_loss") == [(10, 20)]


def test_a_logged_rejack_clears_it_with_one_reading_and_leaves_the_target(tmp_path):
    station = loaded_with(tmp_path, [100] * 9 + [97] * 10 + [99])
    log_rejack(station, "R1", at(19.5), "AB", 99)
    assert spells(station, "load_loss") == [(10, 20)]
    assert read_status(station).rigs[0].loss_pct == pytest.approx(1.0)


def test_daily_readings_are_believed_one_at_a_time(tmp_path):
    station = loaded_with(tmp_path, [100])
    put(station, [99, 97.9, 100], 96, step=96)
    assert spells(station, "load_loss") == [(192, 288)]


@pytest.mark.parametrize("kn", [None, 100])
@pytest.mark.parametrize(
    "lead_in", [[33, 66], [20, 0, 20, 0], [100, 10, 100, 10], [50, 50, 50, 50], [math.nan, 0]]
)
def test_steps_and_preloads_do_not_set_the_target(tmp_path, lead_in, kn):
    station = loaded_with(tmp_path, lead_in + [100] * 40, kn)
    assert spells(station, "load_loss") == spells(station, "overload") == []
    assert read_status(station).rigs[0].target_kn == 100


def test_overload_and_a_silent_cell_have_alarms_of_their_own(tmp_path):
    forces = [100] * 9 + [105] * 10 + [100] * 10 + [math.nan] * 10 + [100] * 5
    station = loaded_with(tmp_path, forces)
    assert spells(station, "overload") == [(10, 20)]
    assert spells(station, "load_cell") == [(30, 40)]
    assert spells(station, "load_loss") == []


def test_an_unloading_is_no_load_loss_and_ends_an_open_spell(tmp_path):
    station = loaded_with(tmp_path, [100] * 9 + [97] * 10 + [0] * 10)
    log_unload(station, "R1", at(19.5), "AB")
    assert spells(station, "load_loss") == [(10, 19.5)]


def test_a_loading_that_nobody_logged_is_pointed_out_until_it_is(tmp_path):
    station = open_station(tmp_path)
    put(station, [0] + [300] * 20)
    assert spells(station, "unlogged_load") == [(1, None)]
    log_load(station, "R1", LOADED, "AB")
    assert spells(station, "unlogged_load") == []


def test_the_limit_is_configurable_and_history_is_judged_again(tmp_path):
    assert spells(loaded_with(tmp_path, [100] * 9 + [98.5] * 9), "load_loss") == []
    station = open_station(tmp_path, HEAD + batch() + "[alarms]\nload_loss_pct = 1\n")
    assert spells(station, "load_loss") == [(10, None)]


def test_withdrawing_the_loading_takes_its_alarms_along(tmp_path):
    station = loaded_with(tmp_path, [100] * 9 + [97] * 9)
    assert len(spells(station, "load_loss")) == 1
    withdraw(station, station.store.journal.last_id("load"), "AB")
    assert spells(station, "load_loss") == []


def test_an_opened_door_is_no_climate_alarm_but_a_breakdown_is(tmp_path):
    station = open_station(tmp_path)
    put(station, [50] * 5 + [40] * 2 + [50] * 13 + [35] * 20 + [50] * 10, key="air.rh_pct")
    assert spells(station, "humidity") == [(20, 40)]


def test_stale_data_and_a_low_disk_raise_and_clear(tmp_path):
    full = HEAD + batch() + "[alarms]\ndisk_free_mb = 999999999999\n"
    station = open_station(tmp_path, full, lambda: at(1000))
    put(station, [0])
    check_health(station)
    assert {one.kind for one in station.store.alarms.open()} == {"low_disk", "stale_data"}
    station = open_station(tmp_path, full.replace("999999999999", "0"), lambda: at(1000))
    put(station, [0], 999)
    check_health(station)
    assert station.store.alarms.open() == []


_PIECES = st.lists(
    st.lists(st.sampled_from([100, 99, 98.1, 97.9, 96, 104, 50, math.nan]), min_size=1, max_size=3),
    min_size=2,
    max_size=10,
)


@settings(max_examples=25)
@given(_PIECES, st.booleans(), st.randoms(use_true_random=False))
def test_the_order_of_files_and_loading_does_not_matter(pieces, shuffle, random):
    pieces = [[value for value in piece for _ in range(random.randint(1, 5))] for piece in pieces]
    firsts = np.cumsum([1] + [len(piece) for piece in pieces])
    steps = list(zip(pieces, firsts.tolist(), strict=False))
    if shuffle:
        random.shuffle(steps)
    steps.insert(random.randint(0, len(steps)), None)
    with tempfile.TemporaryDirectory() as folder:
        whole = loaded_with(Path(folder) / "a", [value for piece in pieces for value in piece])
        piecemeal = open_station(Path(folder) / "b")
        put(piecemeal, [0])
        reviewer = Reviewer(piecemeal)
        for step in steps:
            if step:
                put(piecemeal, *step)
            else:
                log_load(piecemeal, "R1", LOADED, "AB")
            reviewer.review()
        for kind in ("load_loss", "overload", "load_cell", "unlogged_load"):
            assert spells(piecemeal, kind) == spells(whole, kind)
        whole.close()
        piecemeal.close()


@pytest.mark.parametrize("import_first", [True, False])
def test_the_example_labs_spells_are_each_found_once(cli, example_lab, shared, import_first):
    steps = [("log", "load", rig, "--at", "2026-02-02T10:05", "--by", "AB") for rig in ("R1", "R2")]
    steps.insert(0 if import_first else 2, ("import", "logger.dat"))
    assert [cli(*step).status for step in steps] == [0, 0, 0]
    rows = cli("alarms", "--all", "--format", "csv").rows
    found = sorted((row for row in rows if row["kind"] == "load_loss"), key=lambda r: r["subject"])
    with (shared / "data/example-lab/truth-load-loss.csv").open() as file:
        truth = list(csv.DictReader(file))

    def hours_apart(one, other):
        return abs(datetime.fromisoformat(one) - datetime.fromisoformat(other)) / timedelta(hours=1)

    for alarm, spell in zip(found, truth, strict=True):
        assert alarm["subject"] == spell["rig"]
        assert hours_apart(alarm["raised"], spell["raised"]) <= 12
        if spell["cleared"]:
            assert hours_apart(alarm["cleared"], spell["cleared"]) <= 1
        else:
            assert not alarm["cleared"]


def test_a_locked_store_can_still_be_looked_at(tmp_path, caplog):
    station = loaded_with(tmp_path, [100] * 9 + [97] * 5)
    with (
        closing(sqlite3.connect(station.store.path, isolation_level=None)) as other,
        station.store.database.waiting_at_most(0),
    ):
        other.execute("BEGIN IMMEDIATE")
        assert spells(station, "load_loss") == []
        assert "may be out of date" in caplog.text
        other.rollback()
        review(station)
        caplog.clear()
        other.execute("BEGIN IMMEDIATE")
        assert (spells(station, "load_loss"), caplog.text) == ([(10, None)], "")


@pytest.mark.parametrize(("logged_kn", "kind"), [(22.5, "overload"), (190, "load_loss")])
def test_nobody_is_sent_to_jack_to_a_force_that_the_rig_never_held(tmp_path, logged_kn, kind):
    station = loaded_with(tmp_path, [100] * 30, logged_kn)
    review(station)
    (alarm,), (rig,) = station.store.alarms.open(), read_status(station).rigs
    assert alarm.kind == kind
    for text in (alarm.detail, rig.instead, rig.advice):
        assert "the cell first read 100.0 kN" in text
        assert f"to {logged_kn:.1f} kN" not in text
    assert f"to {logged_kn:.1f} kN now" not in write_nightly(station).read_text("utf-8")


def test_a_rig_that_was_let_down_is_not_to_be_rejacked(tmp_path):
    (rig,) = read_status(loaded_with(tmp_path, [100] * 30 + [0.2] * 5)).rigs
    assert rig.advice == "R1: check the cell, or log the unload (99.8 % lost)"
