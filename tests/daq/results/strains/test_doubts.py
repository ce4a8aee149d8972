"""What is left as read marks its rows, and people have the last word."""

import numpy as np
import pytest

from daq.errors import BadInput
from daq.journal.gauges import log_exclude, log_include, log_repair
from daq.monitoring.alarms.refresh import screen
from daq.results.strains import build_results
from daq.results.strains.parts import Doubt
from daq.results.tables.strains import (
    gauges_table,
    loading_table,
    recovery_table,
    shrinkage_table,
    strains_table,
)
from tests.daq.results.kit import Lab, moment, named


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, noise_microstrain=0.4)


def open_gauge_alarms(station):
    screen(station)
    return [alarm for alarm in station.store.alarms.open() if alarm.kind == "gauge"]


def test_a_doubtful_finding_is_accepted_and_rejected(lab):
    lab.add(1, -150.0 * (lab.days > 0))
    with lab.open() as station:
        [result] = build_results(station)
        [finding], specimen = result.findings, result.loaded[0]
        net = specimen.total_microstrain[-1] - specimen.shrinkage_microstrain[-1]
        assert (finding.kind, finding.verdict) == ("seating", "doubtful")
        assert finding.effect_microstrain == pytest.approx(50, abs=3)
        assert finding.effect_pct == pytest.approx(5000 / net, rel=0.07)
        assert (specimen.doubts == Doubt.SEATING).all()
        assert (result.mean.doubts == Doubt.SEATING).all()
        assert not result.loaded[1].doubts.any()
        assert lab.worst_pct(result) > 5
        assert len(open_gauge_alarms(station)) == 1

        log_repair(station, "logger:vw1", moment(-0.01), moment(0.01), "AB")
        [result] = build_results(station)
        assert gauges_table(result)["verdict"][0] == "accepted"
        assert not result.mean.doubts.any()
        assert lab.worst_pct(result) < 0.5
        assert not open_gauge_alarms(station)

        log_include(station, "logger:vw1", moment(-0.01), moment(0.01), "AB")
        [result] = build_results(station)
        assert ("vw1", "seating") not in named(result)
        assert not result.mean.doubts.any()
        assert lab.worst_pct(result) > 5


def test_accepting_a_repair_lifts_no_exclusion(lab):
    with lab.open() as station:
        log_exclude(station, "logger:vw1", moment(5), None, "AB")
        log_repair(station, "M1-A", None, None, "AB")
        [result] = build_results(station)
    assert result.loaded[0].gauges_used[-1] == 2


def test_gauges_that_are_reset_in_one_visit_are_one_alarm(lab):
    for gauge in range(1, 7):
        lab.add(gauge, -(1000.0 + 30 * gauge) * (lab.days > 39.3 + gauge / 100))
    with lab.open() as station:
        [alarm], [result] = open_gauge_alarms(station), build_results(station)
    assert "logger:vw6" in alarm.detail
    assert result.findings[0].effect_microstrain == pytest.approx(1030 / 3, abs=1)
    assert lab.worst_pct(result) < 0.5


def test_a_companion_in_doubt_puts_the_loaded_specimens_in_doubt(tmp_path):
    lab = Lab(tmp_path, troubles=[("M1-S1", "all drift", 5)], days=60)
    result = lab.result()
    specimen, true = result.loaded[0], "compliance_microstrain_per_mpa"
    wrong = np.abs(getattr(specimen, true) / lab.truth(specimen, true) - 1) > 0.015
    assert wrong.any()
    assert (specimen.doubts[wrong] == Doubt.SHRINKAGE).all()
    assert not specimen.doubts[specimen.days_loaded < 5].any()
    assert shrinkage_table(result)["doubt"].iloc[-1]


def test_an_empty_row_of_shrinkage_has_its_reason(lab):
    for gauge in (10, 11, 12):
        lab.hz(gauge)[lab.days > 30] = np.nan
    table = shrinkage_table(lab.result())
    empty = table["shrinkage_microstrain"].isna()
    assert empty.any()
    assert list(table["note"]) == list(np.where(empty, "no usable gauge", ""))


def test_an_assumed_age_is_a_doubt_where_the_correction_rests_on_it(lab):
    lab.edit("cast = ", "# cast = ")
    specimen = lab.result().loaded[0]
    assert (specimen.doubts[0], specimen.doubts.max()) == (0, Doubt.AGE)


@pytest.mark.parametrize(("steps", "unknown"), [(3, False), (1, True)])
def test_a_gauge_lost_on_the_way_has_shown_its_bending_if_it_got_far_enough(
    tmp_path, steps, unknown
):
    lab = Lab(tmp_path, noise_microstrain=0.4, load_steps=4, scan_minutes=15, days=10)
    lab.hz(1)[lab.days > (steps - 0.1) / 96] = np.nan
    result = lab.result()
    assert (("M1-A", "bending unknown") in named(result)) == unknown
    assert (result.loaded[0].doubts & Doubt.BENDING == Doubt.BENDING * unknown).all()
    assert unknown or lab.worst_pct(result) < 0.5


def test_a_gauge_has_its_own_sign_and_factor(tmp_path):
    lab = Lab(tmp_path, troubles=[("M1-A", "reversed", -3)])
    [fault], gauges = lab.run.lab.faults, lab.run.gauges["M1-A"]
    scales = [-1 if gauge == fault.channel else 1 for gauge in gauges]
    lab.edit("[specimens.M1-A]", f"[specimens.M1-A]\ngauge_scales = {scales}")
    lab.edit("[specimens.M1-B]", "[specimens.M1-B]\ngauge_scales = [1, 1, 0.5]")
    lab.hz(6)[:] = np.sqrt(2 * lab.hz(6) ** 2 - lab.hz(6)[0] ** 2)
    result = lab.result()
    assert named(result) == set()
    assert lab.worst_pct(result) < 0.5


def test_a_sealed_specimen_may_do_without_a_companion(tmp_path):
    lab = Lab(tmp_path, sealed_rigs=1, days=5)
    lab.config = lab.config[: lab.config.index("[specimens.M1-S1]")]
    lab.edit('exposure = "sealed"', 'exposure = "sealed"\nneeds_companion = false')
    result = lab.result()
    table = strains_table(result)
    assert named(result) == set()
    assert np.allclose(
        table["creep_microstrain"] + table["elastic_microstrain"], table["total_microstrain"]
    )
    assert table["note"].str.contains("shrinkage is taken as zero").all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gauge_scales = [1, -1]", "one number for each"),
        ("gauge_scales = [1, 0, 1]", "other than 0"),
        ("needs_companion = false", "sealed"),
    ],
)
def test_keys_that_cannot_be_right_are_refused(tmp_path, line, message):
    lab = Lab(tmp_path, days=1)
    lab.edit("[specimens.M1-A]", f"[specimens.M1-A]\n{line}")
    with pytest.raises(BadInput, match=message):
        lab.open()


def test_a_long_hole_in_the_companions_record_is_a_doubt_where_it_matters(lab):
    for gauge in range(1, 16):  # a young concrete, whose shrinkage is far from straight
        lab.add(gauge, 300 * (1 - np.exp(-lab.days / 15)))
    for gauge in range(10, 16):
        lab.hz(gauge)[((lab.days > 1) & (lab.days < 30)) | (np.abs(lab.days - 35) < 1)] = np.nan
    specimen, true = lab.result().loaded[0], "compliance_microstrain_per_mpa"
    wrong = np.abs(getattr(specimen, true) / lab.truth(specimen, true) - 1) > 0.015
    assert wrong.any()
    doubted = specimen.doubts & Doubt.SHRINKAGE > 0
    assert doubted[wrong].all()
    assert not doubted[specimen.days_loaded > 30].any()


def test_the_loss_of_all_companions_convicts_no_loaded_gauge(lab):
    for gauge in range(1, 16):  # much shrinkage is still to come
        lab.add(gauge, 10 * lab.days)
    for gauge in range(10, 16):
        lab.hz(gauge)[lab.days > 20] = np.nan
    assert set(gauges_table(lab.result())["fault"]) == {"ok", "no reading"}


@pytest.mark.parametrize(("exposure", "doubt"), [("drying", Doubt.IMPLAUSIBLE), ("sealed", 0)])
def test_companions_that_never_move_are_implausible_if_they_dry(lab, exposure, doubt):
    chance = np.random.default_rng(1)
    for gauge in range(10, 16):
        lab.hz(gauge)[:] = lab.hz(gauge)[0] + chance.normal(0, 0.1, len(lab.days))
    lab.config = lab.config.replace('exposure = "drying"\n', "")
    lab.edit('mix = "M1"', f'mix = "M1"\nexposure = "{exposure}"')
    assert (lab.result().loaded[0].doubts & Doubt.IMPLAUSIBLE == doubt).all()


def test_the_loading_step_and_the_recovery_carry_their_doubt(tmp_path):
    lab = Lab(tmp_path, noise_microstrain=0.4, unload_day=30)
    lab.add(1, -150.0 * (lab.days > 0))
    result = lab.result()
    for table in (loading_table(result), recovery_table(result)):
        assert table.columns[-1] == "doubt"
        expected = np.where(table["specimen"] == "M1-A", Doubt.SEATING.text, "")
        assert len(table) >= 3 and list(table["doubt"]) == list(expected)
