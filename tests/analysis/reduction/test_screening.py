"""Screening of made-up stacks of every shape, whose creep laws no other part of creeplab uses."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from analysis.reduction.combining import combine, handed_over
from analysis.reduction.faults import Kind, Verdict, repaired
from analysis.reduction.group import Group
from analysis.reduction.noise import noise_levels
from analysis.reduction.screening import decided, screen

LAWS = [
    lambda days: 0.3 * np.log1p(days / 0.05),
    lambda days: 0.5 * days**0.25,
    lambda days: 2.2 * days**0.6 / (10 + days**0.6),
]
SCHEDULES = {
    "10 s": np.arange(-300, 2500) / 8640,
    "hourly": np.arange(-48, 1440) / 24,
    "daily": np.arange(-3.0, 200),
    "weekly": np.array([-1, 0, 0.2, *range(1, 7), *range(7, 365, 7)]),
}
SHAPES = [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (3, 3), (4, 1), (4, 2)]  # gauges, specimens
EVERY_STACK = list(enumerate(itertools.product(SCHEDULES, SHAPES)))


class Stack:
    def __init__(self, seed=0, schedule="hourly", shape=(3, 3), cell=True):
        chance, (self.gauges, specimens) = np.random.default_rng(seed), shape
        self.days = np.union1d(SCHEDULES[schedule] + 1e-4, [-1e-4])
        self.full = int(np.searchsorted(self.days, 0))
        self.later = self.full + (len(self.days) - self.full) * 2 // 5
        self.cell, loaded = cell, self.days.clip(0)
        self.load = (self.days > 0) * 1.0
        self.shrinkage = 300 * np.tanh(np.sqrt((self.days + 14) / 150))
        self.angles = 2 * np.pi * np.arange(self.gauges) / self.gauges
        rows = []
        for _ in range(specimens):
            creep = LAWS[seed % 3](loaded * chance.uniform(0.9, 1.1)) * chance.normal(1, 0.04)
            net = chance.normal(400, 12) * self.load * (1 + creep)
            lean = np.cos(self.angles + chance.uniform(0, 7)) * (self.gauges > 1)
            for gain in 1 + chance.uniform(0, 0.25) * lean:
                rows.append(gain * net + chance.normal(1, 0.04) * self.shrinkage)
        self.sound = np.array(rows) + chance.normal(0, 1, np.shape(rows))
        self.strain = self.sound.copy()
        self.temperature_c = np.full(len(self.days), 20.0)

    def since(self, column):
        return (self.days - self.days[column]).clip(0)

    def screen(self):
        group = Group(
            self.days,
            self.strain,
            np.arange(len(self.strain)) // self.gauges,
            noise_levels(self.strain, np.zeros(len(self.strain))),
            (self.full - 1, self.full),
            self.load if self.cell else None,
            shrinkage=self.shrinkage,
            temperature_c=self.temperature_c,
        )
        before = self.strain.copy()
        self.faults = screen(group)
        assert np.array_equal(self.strain, before, equal_nan=True)
        return {(fault.gauge, fault.kind.value, fault.verdict.value) for fault in self.faults}

    def worst_pct(self):
        """Of the first specimen's latest strain, with every finding's repair made."""
        rows = repaired(self.strain, self.faults)[: self.gauges]
        error = combine(rows, 0.5, self.shrinkage) - self.sound[: self.gauges].mean(axis=0)
        return 100 * np.abs(error - error[self.full - 1]).max() / self.sound[0, -1]


@pytest.mark.parametrize(("seed", "stack"), EVERY_STACK)
@pytest.mark.parametrize("cell", [True, False])
def test_a_sound_stack_has_no_finding(seed, stack, cell):
    assert Stack(seed, *stack, cell).screen() == set()


@pytest.mark.parametrize(("seed", "stack"), EVERY_STACK)
def test_all_gauges_reset_at_once_are_repaired(seed, stack):
    stack = Stack(seed, *stack)
    rows = range(len(stack.strain))
    stack.strain[:, stack.later :] -= 1100 + 20 * np.array(rows)[:, None]
    assert stack.screen() == {(row, "slip", "repaired") for row in rows}
    assert stack.worst_pct() < 0.5


@pytest.mark.parametrize(("seed", "stack"), EVERY_STACK)
def test_a_slip_is_repaired(seed, stack):
    # A week's creep may be as large as the step in a lone specimen's mean.
    verdicts = (
        {"repaired", "doubtful"} if (stack[0], stack[1][1]) == ("weekly", 1) else {"repaired"}
    )
    stack = Stack(seed, *stack)
    stack.strain[0, stack.later :] += 90 * (-1) ** seed
    assert stack.screen() in [{(0, "slip", verdict)} for verdict in verdicts]
    assert stack.worst_pct() < 0.5


@pytest.mark.parametrize(("seed", "stack"), EVERY_STACK)
def test_a_drift_is_repaired_only_with_a_sibling_and_another_specimen_to_witness(seed, stack):
    (gauges, specimens), stack = stack[1], Stack(seed, *stack)
    since = stack.since(stack.later)
    stack.strain[0] += 100 * (-1) ** seed * since / since[-1]
    found = stack.screen()
    if gauges > 1 and specimens > 1:
        assert found == {(0, "drift", "repaired")}
        assert stack.worst_pct() < 0.7
    else:
        assert [what for _, *what in found] == [["drift", "doubtful"]] * (gauges * specimens > 1)


@pytest.mark.parametrize(("seed", "stack"), [case for case in EVERY_STACK if case[1][1][0] > 1])
@pytest.mark.parametrize("sudden", [False, True])
def test_rocking_mounts_are_left_as_read(seed, stack, sudden):
    (gauges, specimens), stack = stack[1], Stack(seed, *stack)
    since = stack.since(stack.later)
    tilt = since > 0 if sudden else (2 * since / since[-1]).clip(max=1)
    stack.strain[:gauges] += 90 * np.cos(stack.angles + 0.3)[:, None] * tilt
    verdicts = {verdict for *_, verdict in stack.screen()}
    assert verdicts <= (set() if specimens > 1 or gauges > 3 else {"doubtful"})


@pytest.mark.parametrize(("seed", "stack"), [case for case in EVERY_STACK if case[1][1][0] > 2])
def test_a_slip_during_the_loading_is_doubted_and_sized(seed, stack):
    stack = Stack(seed, *stack)
    stack.strain[0, stack.full :] -= 200
    assert stack.screen() == {(0, "seating", "doubtful")}
    assert stack.faults[0].size == pytest.approx(-200, abs=40)


def test_a_load_far_off_centre_is_no_reversed_gauge():
    stack = Stack(shape=(4, 1), cell=False)
    net = stack.strain.mean(axis=0) - stack.shrinkage
    stack.strain += 2 * np.cos(stack.angles)[:, None] * net
    assert stack.strain[2, -1] < -500
    assert stack.screen() == set()


@pytest.mark.parametrize(
    ("shape", "verdict"), [((3, 3), "repaired"), ((2, 1), "repaired"), ((3, 1), "doubtful")]
)
def test_a_gauge_that_counts_the_other_way(shape, verdict):
    stack = Stack(shape=shape)
    stack.strain[0] *= -1
    assert stack.screen() == {(0, "reversed", verdict)}
    assert stack.worst_pct() < 0.1


def test_a_disturbance_that_fades_is_no_slip():
    stack = Stack()
    since = stack.since(stack.later)
    stack.strain[0] += 80 * (since > 0) * np.exp(-2 * since)
    assert stack.screen() == {(0, "unsteady", "doubtful")}
    assert stack.days[stack.faults[0].readings[-1]] < stack.days[stack.later] + 2


@pytest.mark.parametrize(("warming_c", "found"), [(6, set()), (0, {"repaired"})])
def test_a_step_that_comes_with_heat_is_the_concretes(warming_c, found):
    stack = Stack()
    stack.strain[:, stack.later :] -= 40
    stack.temperature_c[stack.later :] += warming_c
    assert {verdict for *_, verdict in stack.screen()} == found


@pytest.mark.parametrize(("size", "found"), [(12, set()), (-1100, {"doubtful"})])
def test_without_a_cell_a_shared_step_is_a_rejack_or_in_doubt(size, found):
    stack = Stack(cell=False)
    stack.strain[:, stack.later :] += size
    assert {verdict for *_, verdict in stack.screen()} == found


def test_a_loose_gauge_is_one_doubtful_finding():
    stack = Stack()
    for number in range(8):
        stack.strain[0, stack.later + 9 * number :] += 60
    assert stack.screen() == {(0, "unsteady", "doubtful")}


def test_a_decision_need_not_match_a_findings_onset_exactly():
    stack = Stack(shape=(3, 1))
    stack.strain[0] += 3 * stack.since(stack.later)
    stack.screen()
    [fault], nowhere = stack.faults, np.zeros(stack.strain.shape, bool)
    span = nowhere.copy()
    span[0, fault.readings[20] :] = True
    assert (fault.kind, fault.verdict) == (Kind.DRIFT, Verdict.DOUBTFUL)
    assert not list(decided([fault], span, nowhere))
    assert [each.verdict for each in decided([fault], nowhere, span)] == [Verdict.ACCEPTED]
    assert next(decided([replace(fault, gauge=1)], span, span)).verdict is Verdict.DOUBTFUL


def test_gauges_that_hand_over_give_a_value_wherever_one_is_live():
    true = 20 * np.sqrt(np.arange(400.0))
    gauges = true + np.array([[0.0], [-100], [300], [70]])
    gauges[0, 300:] = gauges[1, :100] = gauges[1, 300:] = gauges[2, 50:] = np.nan
    gauges[3, :300] = np.nan
    strain, ties = handed_over(combine(gauges, 0.05), gauges, 0.05, 0)
    assert strain[:300] - strain[0] == pytest.approx(true[:300], abs=0.01)
    assert ties == [300]
    assert strain[-1] - strain[0] == pytest.approx(true[-1], abs=1)


@pytest.mark.parametrize("shape", [(3, 3), (2, 3), (2, 1), (1, 1)])
@pytest.mark.parametrize("slipped", ["a gauge", "the specimen"])
def test_a_slip_after_the_first_loaded_reading_does_not_make_that_a_spike(shape, slipped):
    stack = Stack(2, shape=shape)
    rows = range(1 if slipped == "a gauge" else shape[0])
    stack.strain[rows, stack.full + 1 :] -= 100
    found = stack.screen()
    assert {(gauge, kind) for gauge, kind, _ in found} == {(row, "slip") for row in rows}
    if shape[1] > 1:
        assert stack.worst_pct() < 0.5
    elif len(rows) == shape[0]:
        assert {verdict for *_, verdict in found} == {"doubtful"}


def test_a_reset_before_the_last_two_readings_spoils_neither(monkeypatch):
    monkeypatch.setitem(SCHEDULES, "ASTM", np.array([-1, 0, 0.2, *range(1, 8), 14, 21, 28, 60, 90]))
    stack = Stack(2, "ASTM")
    stack.strain[:3, -2:] -= 800
    assert {kind for _, kind, _ in stack.screen()} == {"slip"}
    assert stack.worst_pct() < 1


def test_of_two_companion_gauges_the_one_that_lengthens_is_doubted():
    days = np.arange(90.0)
    strain = np.outer([-1.01, 1], 3 * days)
    [fault] = screen(Group(days, strain, np.zeros(2, int), np.ones((2, 1))))
    assert (fault.gauge, fault.kind, fault.verdict) == (0, Kind.REVERSED, Verdict.DOUBTFUL)


def test_two_gauges_that_slip_during_the_loading_do_not_convict_the_third():
    stack = Stack(2)
    stack.strain[:2, stack.full :] -= 150
    assert stack.screen() == {(0, "seating", "doubtful"), (1, "seating", "doubtful")}
    assert [fault.size for fault in stack.faults] == pytest.approx([-150, -150], abs=30)


def test_a_wrong_gauge_factor_puts_its_specimen_in_doubt():
    stack = Stack(2)
    stack.strain[0] *= 0.5
    assert stack.screen() == {(row, "drift", "doubtful") for row in range(3)}
