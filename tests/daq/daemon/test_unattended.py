"""Faults that could raise many alarms, or false ones."""

import math
from datetime import timedelta

import numpy as np
import pytest

from daq.acquisition.scans import open_scanner
from daq.journal.entries import log_load
from daq.monitoring.alarms.reviewing import Reviewer
from daq.simulation import emulators_of, jack
from daq.times import to_us
from simulators.emulators import Fault
from tests.daq.bench_lab import HEAD, QUARTER, at, batch, open_station, put, specimen

RIGS = ("R1", "R2", "R3")
SCANNER = """
[instruments.cells]
driver = "keysight-34970a"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
excitation_channel = 120
channels = { load1 = 101, load2 = 102, load3 = 103 }
timeout_s = 0.5
retries = 0
reset_wait_s = 0
"""


def three_rigs(cell):
    text = HEAD.partition("[rigs.R1]")[0] + "[mixes.M1]\ncast = 2026-01-05\n"
    for number, rig in enumerate(RIGS, 1):
        text += f"[rigs.{rig}]\nload_cell = {{ {cell.format(number)} }}\n"
        text += specimen(f"A{number}", "M1", number, rig)
    return text


def raised(station):
    return [(one.kind, one.subject) for one in station.store.alarms.all()]


class Live:
    def __init__(self, folder):
        cell = 'channel = "cells:load{}", kn_per_mv_v = 444.8'
        text = three_rigs(cell) + SCANNER + "[simulator]\nalways = true\n"
        self.now = at(0)
        self.station = open_station(folder, text, lambda: self.now)

    def load(self):
        for rig in RIGS:
            log_load(self.station, rig, self.now, "AB", 100)

    def scan(self, scanner, times, channels=None, step=QUARTER):
        for _ in range(times):
            self.now += step
            scanner.scan(channels)


def test_a_dead_scanner_is_one_alarm_that_names_its_rigs(tmp_path):
    lab = Live(tmp_path)
    with open_scanner(lab.station) as scanner:
        lab.load()
        lab.scan(scanner, 2)
        emulators_of(lab.station)["cells"].fail(Fault.VANISH, 1000)
        lab.scan(scanner, 5)
    assert raised(lab.station) == [("silent_instrument", "cells")]
    assert "R1, R2, R3" in lab.station.store.alarms.open()[0].detail


def test_fast_scans_of_one_broken_cell_do_not_condemn_its_scanner(tmp_path):
    lab = Live(tmp_path)
    with open_scanner(lab.station) as scanner:
        lab.load()
        for _ in range(4):
            emulators_of(lab.station)["cells"].fail(Fault.OVERLOAD)
            lab.scan(scanner, 1, ["cells:load1"], timedelta(seconds=10))
    assert raised(lab.station) == [("load_cell", "R1")]


def test_after_a_clock_far_ahead_is_put_right_the_load_is_still_watched(tmp_path):
    lab = Live(tmp_path)
    with open_scanner(lab.station) as scanner:
        lab.load()
        lab.scan(scanner, 3, ["cells:load1"])
        stray = to_us(lab.now + timedelta(days=400))
        with lab.station.store.importing("stamped by the wrong clock", "AB") as rows:
            rows.add("cells", ["load1.bridge_mv_v"], np.array([stray]), np.array([[100 / 444.8]]))
        lab.scan(scanner, 2, ["cells:load1"])
        jack(lab.station, "R1", 95)
        lab.scan(scanner, 3, ["cells:load1"])
    (alarm,) = lab.station.store.alarms.all()
    assert (alarm.kind, alarm.cleared_us) == ("load_loss", None)
    judged_us = [
        one["judged_us"] for one in lab.station.store.state.get("review")["watches"].values()
    ]
    assert max(filter(None, judged_us)) == to_us(lab.now)


@pytest.mark.parametrize(("dead", "subject"), [([0, 1, 2], "logger"), ([1], "R2")])
def test_on_a_logger_all_cells_dead_is_one_alarm_and_one_cell_names_its_rig(
    tmp_path, dead, subject
):
    station = open_station(tmp_path, three_rigs('channel = "logger:load{}"'))
    forces = np.full((20, 3), 100.0)
    forces[10:, dead] = math.nan
    with station.store.importing("cells.dat", "AB") as rows:
        times_us = np.array([to_us(at(scan)) for scan in range(20)])
        rows.add("logger", [f"load{n}.force_kn" for n in (1, 2, 3)], times_us, forces)
    for rig in RIGS:
        log_load(station, rig, at(-0.5), "AB")
    Reviewer(station).review()
    assert raised(station) == [("load_cell", subject)]


@pytest.mark.parametrize("kn", [None, 100])
def test_fast_scans_during_a_loading_in_steps_raise_nothing_at_any_moment(tmp_path, kn):
    station = open_station(tmp_path, HEAD + batch())
    log_load(station, "R1", at(0), "AB", kn)
    reviewer = Reviewer(station)
    for number, force in enumerate(np.repeat([0, 20, 0, 20, 0, 25, 50, 75, 100, 100], 6), 1):
        put(station, [force], number / 90)  # every 10 s
        reviewer.review()
        assert raised(station) == []


def test_a_rig_that_is_left_far_below_its_logged_force_is_an_alarm_all_the_same(tmp_path):
    station = open_station(tmp_path, HEAD + batch())
    log_load(station, "R1", at(0), "AB", 100)
    put(station, [50] * 6, 1)
    Reviewer(station).review()
    assert raised(station) == [("load_loss", "R1")]
