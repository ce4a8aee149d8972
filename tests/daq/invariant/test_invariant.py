"""A loaded rig is watched, or somebody is told, whatever happens to the station in whatever order.

`--hypothesis-profile=deep` runs it for longer.
"""

import re
import shutil
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from daq.journal import config_edits
from daq.journal.entries import log_rejack, log_under_load
from daq.journal.work import Operation, keep_work
from daq.monitoring.alarms.cover import uncovered
from daq.monitoring.alarms.handling import acknowledge, list_alarms, shelve
from daq.monitoring.rigs import read_rigs
from daq.results.strains import build_results
from daq.times import to_us
from tests.daq.invariant.stepped_lab import SteppedLab

HOUR_S, DAY_S = 3600, 86400

# The limit and the delays that docs/alarms.md states, in scans.
LIMIT_PCT, NOISE_PCT = 2.0, 0.3
LOSS_SCANS, WORK_SCANS, NEW_TARGET_SCANS = 4, 8, 2
FAULT_SCANS = {"dead": 3, "gone": 5, "frozen": 13, "jumped up": 4, "jumped down": 4}
JUMPS, CALM_SCANS = {"jumped up", "jumped down"}, 5
EMPTY_KN = 55  # 2 MPa, and a jump

HARMLESS = {
    "comment": lambda text: text + "# looked at\n",
    "reminders": lambda text: text if "[alarms]" in text else text + '[alarms]\nrepeat = "6 h"\n',
}
HARMFUL = {
    "late cast": lambda text: text.replace("cast = 2026-01", "cast = 2036-01"),
    "specimens deleted": lambda text: text[: text.index("[specimens.")],
    "taken out of the rig": lambda text: re.sub(r"(?m)^rig = .*\n", "", text),
    "cell moved": lambda text: text.replace(':load1"', ':load2"'),
    "cut short": lambda text: text[: text.index("zero_mv_v = ") + 15],
    "not TOML": lambda text: text[:30],
}

TOUR = [
    ("edit_harmfully", "late cast"),
    ("rename", "instrument", True),
    ("lose_load", 20, 2),
    ("log_target", 0.8, 2),  # so the loss that was announced no longer applies
    ("lose_load", 3, 2),
    ("handle_alarms", False),
    ("begin_or_cancel_work", True),
    ("lose_load", 10, 14),
    ("rename", "rig", False),
    ("edit_harmlessly", "reminders"),
    ("rejack", True, 2),
    ("set_clock", -56 * 365 * DAY_S, True, 1),
    ("cell_fails_or_is_mended", "gone", 9),
    ("cell_fails_or_is_mended", None, 2),
    ("restart", 10, 1),
    ("gauges_die_or_return", 0),
    ("cell_fails_or_is_mended", "frozen", 14),
]

scans = st.sampled_from([1, 5, 0, 2, 6, 14])


class Moment(NamedTuple):
    """The truth at a scan."""

    loss_pct: float
    cell_fault: str | None
    force_kn: float
    held_back: bool  # by work under way, or a change of target


class Station(RuleBasedStateMachine):
    def __init__(self, history):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(dir=history.parent))
        shutil.copytree(history, self.folder, dirs_exist_ok=True)
        self.lab = SteppedLab(self.folder)
        self.lab.skip_history()
        self.lab.start()
        self.good_text = self.lab.path.read_text("utf-8")
        self.names = {"rig": "R1", "mix": "M1", "specimen": "L1", "instrument": "cells"}
        self.renames = 0
        self.past: list[Moment] = []
        self.held_for = {"work": 0, "target": 0}  # scans
        self.announced = {}  # kinds by id
        self.seen_pct = 0.0  # the largest loss that somebody has acknowledged or shelved
        self.result = None
        # It came on an empty rig, or the scans that show it are set aside. Nothing could tell it.
        self.jump_unseen = False

    def teardown(self):
        self.lab.close()
        shutil.rmtree(self.folder)

    @rule(scans=scans)
    def wait(self, scans):
        lab = self.lab
        lab.tick()
        for _ in range(scans):
            lab.scan()
            held_back = any(self.held_for.values())
            self.past.append(Moment(self.loss_pct, lab.cell_fault, lab.force_kn, held_back))
            self.held_for = {why: max(left - 1, 0) for why, left in self.held_for.items()}
            self.result = None
            self.a_lasting_loss_is_an_alarm()

    @rule(pct=st.sampled_from([3, 10, 60, 100]), scans=scans)
    def lose_load(self, pct, scans):
        self.lab.jack(self.lab.force_kn * (1 - pct / 100))
        self.wait(scans)

    @rule(logged=st.booleans(), scans=scans)
    def rejack(self, logged, scans):
        self.lab.jack(self.lab.target_kn)
        if logged:
            with self.lab.command() as station:
                log_rejack(station, self.names["rig"], station.clock(), "AB", self.lab.target_kn)
            self.result = None
        self.wait(scans)

    @rule(share=st.sampled_from([1.1, 0.8]), scans=scans)
    def log_target(self, share, scans):
        kn = self.lab.target_kn = round(share * self.lab.rig.actions[0].force_kn, 1)
        self.lab.jack(kn)
        with self.lab.command() as station:
            log_under_load("target", station, self.names["rig"], station.clock(), "AB", kn)
        self.held_for["target"], self.result = NEW_TARGET_SCANS, None
        self.wait(scans)

    @rule(begins=st.booleans())
    def begin_or_cancel_work(self, begins):
        with self.lab.command() as station:
            rig, kn, now_us = self.names["rig"], self.lab.target_kn, to_us(station.clock())
            loading_id = station.store.journal.last_id("load")
            work = Operation(rig, "rejack", "AB", kn, now_us, kn, {}, loading_id)
            keep_work(station, rig, work if begins else None)
        self.held_for["work"] = WORK_SCANS * begins
        self.lab.tick()

    @rule(fault=st.sampled_from([*FAULT_SCANS, None]), scans=scans)
    def cell_fails_or_is_mended(self, fault, scans):
        """Only gauges that stand still can show a jump of the zero, so one comes at a calm time."""
        lab = self.lab
        if JUMPS & {fault, lab.cell_fault}:
            lab.gauges_dead = False
            lab.cell_fault = lab.cell_fault if lab.cell_fault in JUMPS else None
            self.wait(CALM_SCANS)
            if fault not in JUMPS:
                lab.cell_fault = None
                self.wait(CALM_SCANS)
            scans = max(scans, CALM_SCANS)
        if fault != lab.cell_fault:
            self.jump_unseen = lab.force_kn < EMPTY_KN
        lab.cell_fault = fault
        self.wait(scans)

    @rule(scans=scans)
    def gauges_die_or_return(self, scans):
        self.lab.gauges_dead = not self.lab.gauges_dead
        self.wait(scans)

    @rule(shelves=st.booleans())
    def handle_alarms(self, shelves):
        with self.lab.command() as station:
            for alarm in station.store.alarms.open():
                if shelves:
                    shelve(station, alarm.id, "AB", timedelta(days=1))
                else:
                    acknowledge(station, alarm.id, "AB")
                if alarm.kind == "load_loss":
                    self.seen_pct = max(self.seen_pct, alarm.fields["size"])
        self.lab.tick()

    @rule(edit=st.sampled_from(list(HARMLESS)))
    def edit_harmlessly(self, edit):
        self.good_text = HARMLESS[edit](self.good_text)
        self.save(self.good_text)
        assert "config" not in self.open_kinds("station")

    @rule(edit=st.sampled_from(list(HARMFUL)))
    def edit_harmfully(self, edit):
        self.save(HARMFUL[edit](self.good_text))
        assert "config" in self.open_kinds("station")

    @rule(kind=st.sampled_from(["rig", "instrument", "mix", "specimen"]), by_hand=st.booleans())
    def rename(self, kind, by_hand):
        self.renames += 1
        old, new = self.names[kind], f"{kind.title()}{self.renames}"
        if by_hand:
            self.save(re.sub(rf"\b{old}\b", new, self.good_text))
        else:
            self.lab.path.write_text(self.good_text, "utf-8")
            with self.lab.command() as station:
                config_edits.rename(station, kind, old, new, "AB")
            self.lab.tick()
        self.names[kind], self.good_text = new, self.lab.path.read_text("utf-8")
        assert "config" not in self.open_kinds("station")

    @rule(off_s=st.sampled_from([10, 3 * HOUR_S]), scans=scans.filter(bool))
    def restart(self, off_s, scans):
        self.lab.stop()
        self.lab.true_s += off_s
        self.lab.start()
        self.lab.daemon._watch_clock()
        self.no_result_has_changed_without_a_reading()
        self.wait(scans)

    @rule(
        ahead_s=st.sampled_from([-HOUR_S, 3 * DAY_S, 0, HOUR_S, -56 * 365 * DAY_S, 400 * DAY_S]),
        while_off=st.booleans(),
        scans=scans.filter(bool),
    )
    def set_clock(self, ahead_s, while_off, scans):
        lab, decided = self.lab, len(self.lab.station.store.dating.entries())
        if while_off:
            lab.stop()
        lab.clock_ahead_s = ahead_s
        if while_off:
            lab.start()
        lab.daemon._watch_clock()
        if len(lab.station.store.dating.entries()) > decided:  # future scans were set aside
            assert "clock" in self.open_kinds("station")
            self.result, self.jump_unseen = None, lab.cell_fault in JUMPS
        self.no_result_has_changed_without_a_reading()
        self.wait(scans)

    @invariant()
    def the_rig_is_watched_or_an_alarm_says_not(self):
        (rig,) = read_rigs(self.lab.station, brief=True)
        assert (rig.rig, rig.state) == (self.names["rig"], "loaded")
        if rig.unwatched:
            assert self.said_to_be_unwatched()
            if all(held.unattended for held in list_alarms(self.lab.station)):
                assert uncovered(self.lab.station) == [rig.rig]
        if self.said_to_be_unwatched() or self.cell_fault_may_be_unseen():
            return
        assert rig.watched and not self.lab.cell_fault
        lately_kn = [self.lab.force_kn, *(moment.force_kn for moment in self.past[-2:])]
        if len(lately_kn) == 3 and np.ptp(lately_kn) < 1:  # the newest may wait for the next scan
            assert rig.force_kn == pytest.approx(self.lab.force_kn, abs=0.01 * self.lab.target_kn)

    @invariant()
    def a_lasting_loss_is_an_alarm(self):
        lately = self.past[-LOSS_SCANS - 1 :]  # the newest reading may wait for the next
        least_pct = min([self.loss_pct, *(moment.loss_pct for moment in lately)])
        held_back = any(moment.held_back for moment in lately) or any(self.held_for.values())
        if len(lately) <= LOSS_SCANS or least_pct < LIMIT_PCT + NOISE_PCT or held_back:
            return
        if any(moment.cell_fault for moment in self.past):
            told = self.said_to_be_unwatched() or "load_loss" in self.open_kinds(self.names["rig"])
            assert told or self.cell_fault_may_be_unseen()
            return
        losses = [held for held in list_alarms(self.lab.station) if held.alarm.kind == "load_loss"]
        assert [held.alarm.subject for held in losses] == [self.names["rig"]]
        if least_pct > 2 * max(self.seen_pct, LIMIT_PCT) + 1:
            assert losses[0].unattended

    @invariant()
    def alarms_are_announced_and_never_erased(self):
        for message in self.lab.messages:
            named = re.findall(r"\((\w+), id (\d+),", message.body)
            self.announced |= {int(number): kind for kind, number in named}
        self.lab.messages.clear()
        held = {alarm.id: alarm.kind for alarm in self.lab.station.store.alarms.all()}
        assert self.announced.items() <= held.items()

    @invariant()
    def no_result_has_changed_without_a_reading(self):
        (result,) = build_results(self.lab.station)
        now = [result.load.target.kn, result.load.start_us, result.load.loss_pct]
        now += [part for part in vars(result.mean).values() if isinstance(part, np.ndarray)]
        if self.result is not None:
            np.testing.assert_equal(now, self.result)
        self.result = now

    @property
    def loss_pct(self):
        return 100 * (1 - self.lab.force_kn / self.lab.target_kn)

    def save(self, text):
        self.lab.path.write_text(text, "utf-8")
        self.lab.tick()

    def open_kinds(self, subject):
        alarms = self.lab.station.store.alarms.open()
        return {alarm.kind for alarm in alarms if alarm.subject == subject}

    def said_to_be_unwatched(self):
        return bool(self.open_kinds(self.names["rig"]) & {"load_cell", "unwatched"})

    def cell_fault_may_be_unseen(self):
        """It has not lasted its stated delay, or has only just been mended."""
        fault = self.lab.cell_fault
        faults = [moment.cell_fault for moment in self.past[-FAULT_SCANS.get(fault, 5) :]]
        if fault is None:
            return any(faults)
        if fault in JUMPS and self.jump_unseen:
            return True
        return faults.count(fault) < FAULT_SCANS[fault]


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    folder = tmp_path_factory.mktemp("invariant") / "history"
    folder.mkdir()
    with closing(SteppedLab(folder)) as lab:
        lab.make_history()
    for note in folder.glob(".config*"):  # a copy is a station of its own
        note.unlink()
    return folder


@pytest.fixture
def station(history):
    machine = Station(history)
    yield machine
    machine.teardown()


def test_a_loss_soon_after_a_jump_of_the_cell_does_not_cancel_it(station):
    station.lab.cell_fault = "jumped up"
    station.wait(3)
    station.lose_load(5, 5)
    assert {"load_cell", "load_loss"} <= station.open_kinds("R1")


def test_the_invariant_holds_on_a_tour_of_every_rule(station):
    """The few random examples of an ordinary run may leave some rules out."""
    for step, *arguments in TOUR:
        getattr(station, step)(*arguments)
        station.the_rig_is_watched_or_an_alarm_says_not()
        station.a_lasting_loss_is_an_alarm()
        station.alarms_are_announced_and_never_erased()
        station.no_result_has_changed_without_a_reading()


@pytest.mark.timeout(3600)  # for the deep profile
def test_the_invariant_holds_after_every_step(history):
    # An example takes a second or two, and shrinking one would take many minutes.
    bounds = settings(
        max_examples=settings().max_examples // 7,
        stateful_step_count=12,
        phases=[Phase.generate],
    )
    run_state_machine_as_test(lambda: Station(history), settings=bounds)
