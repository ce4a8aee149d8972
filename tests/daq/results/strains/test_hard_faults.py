"""Faults that come early, thick or together, where a wrong figure would look like a right one."""

import numpy as np
import pytest

from tests.daq.results.kit import Lab, named


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, noise_microstrain=0.4)


def test_a_gauge_lost_just_before_loading_costs_only_its_share_of_the_bending(lab):
    lab.hz(1)[lab.days > -0.1] = np.nan
    result = lab.result()
    survivors = [one.screened_microstrain[-1] for one in result.loaded[0].gauges[1:]]
    assert named(result) == {("vw1", "no reading"), ("M1-A", "bending unknown")}
    assert result.loaded[0].total_microstrain[-1] == pytest.approx(np.mean(survivors), rel=0.01)


def test_two_gauges_of_a_specimen_slip_alike(lab):
    lab.add(1, 100.0 * (lab.days > 20))
    lab.add(2, 110.0 * (lab.days > 20))
    result = lab.result()
    assert named(result) == {("vw1", "slip"), ("vw2", "slip")}
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize("size", [-250.0, -80.0, 80.0])
def test_a_slip_two_readings_after_loading_is_not_bending(lab, size):
    lab.add(5, size * (lab.days > lab.days[lab.days > 0][1]))
    result = lab.result()
    assert named(result) == {("vw5", "slip")}
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize("gauge", [4, 11])
def test_spikes_that_come_in_clusters(lab, gauge):
    dice = np.random.default_rng(gauge)
    sizes = dice.uniform(100, 700, len(lab.days)) * dice.choice([-1, 1], len(lab.days))
    lab.add(gauge, sizes * (dice.random(len(lab.days)) < 0.15) * (lab.days > 1))
    result = lab.result()
    assert named(result) == {(f"vw{gauge}", "spikes")}
    assert lab.worst_pct(result) < 0.5


def test_a_stuck_gauge_stays_stuck_through_spikes(lab):
    first = np.searchsorted(lab.days, 3)
    lab.hz(7)[first:] = lab.hz(7)[first]
    lab.hz(7)[first + 9 :: 10] += 20
    result = lab.result()
    assert {subject for subject, _ in named(result)} == {"vw7"}
    assert (result.loaded[2].gauges_used[first:-10] == 2).all()
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize("steady", [False, True])
def test_a_reading_out_of_range_is_not_taken_for_a_harmonic(lab, steady):
    lost = lab.days > 10
    wild_hz = np.random.default_rng(1).uniform(1300, 4000, lost.sum())
    lab.hz(2)[lost] = 1.75 * lab.hz(2)[lost] if steady else wild_hz
    result = lab.result()
    assert named(result) == {("vw2", "out of range")}
    assert lab.worst_pct(result) < 0.5


def test_thermistors_that_all_give_zero_do_not_outvote_the_chamber(lab):
    for gauge in (1, 2, 3):
        lab.values[f"vw{gauge}.temperature_c"][lab.days > 10] = 0.0
    result = lab.result()
    assert named(result) == {(f"vw{gauge}", "thermistor") for gauge in (1, 2, 3)}
    assert lab.worst_pct(result) < 1  # the air leads the concrete in a breakdown
