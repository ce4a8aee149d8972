"""Loadings as they happen: seating loads, stages, second steps and logs that are out."""

import numpy as np
import pytest

from daq.monitoring.alarms.reviewing import Reviewer
from daq.results.strains.parts import Doubt
from tests.daq.results.staged import (
    FULL_KN,
    MPA_PER_KN,
    Staged,
    astm,
    compliance,
    errors_pct,
    hour_of,
    scans,
    timing_findings,
)

AT_ONCE = [(0, 1)]
STAGES = [(0, 0.25), (1, 0.5), (2, 0.75), (3, 1)]
TWO_STEPS = [(0, 1), (54, 1.4)]
WITNESSES = ["cell", "gauges", "hand"]


def staged(folder, jackings, read_by, first_hour=-30):
    """By hand, the gauges are read just before the jack's work and just after it."""
    visits = np.union1d(*([hour + lag for hour, _ in jackings] for lag in (-0.15, 0.04)))
    by_hand = np.union1d(visits, astm(*visits[visits < 20]))
    hours = by_hand if read_by == "hand" else scans(15, first_hour)
    return Staged(folder, jackings, hours, read_by)


@pytest.mark.parametrize("read_by", WITNESSES)
@pytest.mark.parametrize("logged_hour", [0, 1.5, 3])
def test_a_time_logged_within_the_stages_stands(tmp_path, read_by, logged_hour):
    lab = staged(tmp_path, STAGES, read_by).log(logged_hour, None if read_by == "cell" else FULL_KN)
    result = lab.result()
    assert timing_findings(result) == []
    assert hour_of(result.load.start_us) == pytest.approx(logged_hour, abs=1e-4)
    assert result.load.target_kn == pytest.approx(FULL_KN, rel=0.002)
    assert result.loaded[0].elastic_microstrain == pytest.approx(lab.strain(3.04), rel=0.01)
    errors, doubted = errors_pct(result, logged_hour)
    assert errors[~doubted].max() < 1.2
    assert doubted.mean() < 0.2


@pytest.mark.parametrize("read_by", ["cell", "gauges"])
def test_slow_pumping_under_quick_scans(tmp_path, read_by):
    strokes = [(number / 360, (number + 1) / 121) for number in range(121)]
    lab = Staged(tmp_path, strokes, scans(1 / 6, quick_hours=(-0.5, 1)), read_by)
    result = lab.log(0).result()
    assert timing_findings(result) == []
    assert result.loaded[0].elastic_microstrain == pytest.approx(lab.strain(1 / 3), rel=0.015)


@pytest.mark.parametrize("zero_hour", [-0.15, -20, -100])
@pytest.mark.parametrize("late_hours", [5 / 60, 3])
def test_a_loading_logged_after_the_first_loaded_hand_reading(tmp_path, zero_hour, late_hours):
    lab = Staged(tmp_path, AT_ONCE, astm(zero_hour, 0.04), "hand")
    result = lab.log(0.04 + late_hours).result()
    assert timing_findings(result) == ["loading time"]
    errors, doubted = errors_pct(result, 0)
    assert errors[~doubted].max() < 1
    assert errors[-1] < 0.5 and not doubted[-1]


def test_creep_is_not_taken_for_a_loading_that_was_never_read(tmp_path):
    result = Staged(tmp_path, AT_ONCE, astm(0.04), "hand").log(0).result()
    assert np.isnan(result.loaded[0].total_microstrain).all()


@pytest.mark.parametrize("read_by", WITNESSES)
@pytest.mark.parametrize("seated_hour", [-3, -96])
def test_a_seating_load_is_no_part_of_the_step(tmp_path, read_by, seated_hour):
    lab = staged(tmp_path, [(seated_hour, 0.1), (0, 1)], read_by, -120)
    result = lab.log(0).result()
    assert timing_findings(result) == []
    specimen, first = result.loaded[0], compliance(0.04 / 24)
    assert specimen.elastic_microstrain == pytest.approx(0.9 * FULL_KN * MPA_PER_KN * first, 0.01)
    assert specimen.modulus_mpa == pytest.approx(1e6 / first, rel=0.015)
    errors, doubted = errors_pct(result, 0)
    assert errors.max() < (0.7 if read_by == "cell" else 1.5)
    assert (doubted == (read_by != "cell")).all()  # only a cell can measure it


def test_a_seating_load_that_may_be_the_cells_zero_is_a_doubt(tmp_path):
    result = staged(tmp_path, [(-96, 0.1), (0, 1)], "cell").log(0).result()
    errors, doubted = errors_pct(result, 0)
    assert errors[-1] > 1.5 > errors[~doubted].max()


@pytest.mark.parametrize("read_by", ["gauges", "hand"])
@pytest.mark.parametrize("logged_hour", [51, 54, 56])
def test_a_second_step_without_a_cell_is_timed_by_the_gauges(tmp_path, read_by, logged_hour):
    lab = staged(tmp_path, TWO_STEPS, read_by).log(0).log_target(logged_hour, 1.4 * FULL_KN)
    result = lab.result()
    assert timing_findings(result) == ["loading time"] * (logged_hour != 54)
    specimen = result.loaded[0]
    sure = specimen.doubts & Doubt.LOADING == 0
    true_mpa = lab.force_kn(hour_of(specimen.times_us)) * MPA_PER_KN
    assert specimen.stress_mpa[sure] == pytest.approx(true_mpa[sure])
    assert sure.mean() > 0.9


@pytest.mark.parametrize("read_by", WITNESSES)
@pytest.mark.parametrize("logged_hour", [51, 54, 56, None])
def test_an_unloading_is_timed_as_a_loading_is(tmp_path, read_by, logged_hour):
    lab = staged(tmp_path, [(0, 1), (54, 0)], read_by).log(0)
    result = (lab.log_unload(logged_hour) if logged_hour else lab).result()
    assert timing_findings(result) == ["unloading"] * (logged_hour != 54)
    for specimen in result.loaded:
        assert hour_of(specimen.times_us[-1]) < 54 < hour_of(specimen.recovery.times_us[0])
        given_back = lab.strain(53.9) - lab.strain(54.05)
        assert specimen.recovery.elastic_recovery_microstrain == pytest.approx(given_back, rel=0.01)


def load_alarms_scan_by_scan(lab, hours):
    reviewer, raised = Reviewer(lab.station), set()
    with lab.station as station:
        for hour in hours:
            lab.read(np.array([hour]))
            reviewer.review()
            raised |= {alarm.kind for alarm in station.store.alarms.all()}
    return raised


@pytest.mark.parametrize("kn", [None, FULL_KN])
@pytest.mark.parametrize("jackings", [STAGES, [(-9, 0.1), (0, 0.5), (2, 0.9), (5, 1)]])
def test_no_load_alarm_while_the_stages_go_on(tmp_path, jackings, kn):
    lab = Staged(tmp_path, jackings, np.arange(-12, 0, 0.25) + 0.04, "cell").log(0, kn)
    assert load_alarms_scan_by_scan(lab, np.arange(0.04, 7, 0.25)) == set()


def test_no_load_alarm_during_a_second_step_in_stages(tmp_path):
    jackings = [(0, 1), (48, 1.2), (50, 1.4)]
    lab = Staged(tmp_path, jackings, np.arange(-2, 48, 0.25) + 0.04, "cell")
    lab.log(0).log_target(48, 1.4 * FULL_KN)
    assert load_alarms_scan_by_scan(lab, np.arange(48.04, 52, 0.25)) == set()


def test_a_loading_that_stops_half_way_is_told_in_the_end(tmp_path):
    lab = Staged(tmp_path, [(0, 0.6)], np.arange(-2, 6, 0.25) + 0.04, "cell").log(0)
    assert load_alarms_scan_by_scan(lab, [6.1, 6.3, 6.5]) == {"load_loss"}
