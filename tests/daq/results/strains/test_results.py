"""The result's parts and tables, the journal's say, and rigs that are used again."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from daq.errors import BadInput
from daq.journal import hand_readings as hand_gauges
from daq.journal.entries import log_load, withdraw
from daq.journal.gauges import log_exclude, log_include, log_recalibrate, log_replace
from daq.monitoring.alarms.findings import record_findings
from daq.results.strains import build_results, sources
from daq.results.tables.strains import gauges_table, recovery_table, shrinkage_table, strains_table
from daq.station import Station
from simulators.lab.scenario import WIRE
from tests.daq.results.kit import Lab, day_of, moment, named


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, noise_microstrain=0.4)


def only(station, **how):
    [result] = build_results(station, **how)
    return result


def test_the_columns_close_as_the_standards_define_them(lab):
    result = pickle.loads(pickle.dumps(lab.result()))
    for _, rows in strains_table(result).groupby("specimen"):
        parts = rows[["elastic_microstrain", "shrinkage_microstrain", "creep_microstrain"]]
        assert np.allclose(parts.sum(axis=1), rows["total_microstrain"])
        compliance = rows["compliance_microstrain_per_mpa"]
        first = compliance.iloc[0]
        assert np.allclose(rows["specific_creep_microstrain_per_mpa"], compliance - first)
        assert np.allclose(rows["creep_coefficient"], compliance / first - 1)
    specimen = result.loaded[0]
    true = lab.truth(specimen, "compliance_microstrain_per_mpa")[0]
    assert specimen.modulus_mpa == pytest.approx(1e6 / true, rel=0.005)
    assert specimen.elastic_delay_s == 120
    last = [one.compliance_microstrain_per_mpa[-1] for one in result.loaded]
    assert result.mean.compliance_microstrain_per_mpa.mean[-1] == pytest.approx(np.mean(last))
    deviation = result.mean.compliance_microstrain_per_mpa.deviation[-1]
    assert deviation == pytest.approx(np.std(last, ddof=1))


def test_daily_keeps_the_last_row_of_each_local_day(lab):
    result = lab.result()  # the clocks go forward on day 34
    table = strains_table(result)
    last = table.groupby(["specimen", table["time"].dt.date]).tail(1).reset_index(drop=True)
    pd.testing.assert_frame_equal(strains_table(result, daily=True), last)


def test_uncorrected_is_the_spreadsheet(tmp_path):
    lab = Lab(tmp_path, scripted_faults=[(1, "dies", 10), (2, "slips", 5)])
    with lab.open() as station:
        specimen = only(station, corrected=False).loaded[0]
    zero = np.searchsorted(lab.days, 0) - 1

    def mean(*gauges):
        strains = [
            -(lab.hz(n) ** 2) / 1000 * WIRE.gauge_factor * WIRE.batch_factor
            - 2.2 * lab.values[f"vw{n}.temperature_c"]
            for n in gauges
        ]
        return np.mean([one[-1] - one[zero] for one in strains])

    by_hand = (mean(2, 3) - mean(*range(10, 16))) / specimen.stress_mpa[0]
    assert specimen.compliance_microstrain_per_mpa[-1] == pytest.approx(by_hand, rel=1e-6)


@pytest.mark.parametrize("quantity", ["digits", "strain_microstrain"])
def test_channels_that_carry_digits_or_strain(lab, quantity):
    scale = 1 if quantity == "digits" else WIRE.gauge_factor
    for n in range(1, 16):
        lab.values[f"vw{n}.{quantity}"] = lab.values.pop(f"vw{n}.frequency_hz") ** 2 / 1000 * scale
    lab.values[f"vw5.{quantity}"][lab.days > 20] = 0.0
    lab.edit("vw{n}.frequency_hz", f"vw{{n}}.{quantity}")
    result = lab.result()
    assert named(result) == {("vw5", "zero")}
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize(("rule", "extra"), [("mean", 0.5), ("highest", 1), ("M1-S1", 0)])
def test_companions_that_disagree_and_the_labs_rule(lab, rule, extra):
    for gauge in (13, 14, 15):
        lab.add(gauge, 2.0 * lab.days.clip(0))
    lab.edit("[mixes.M1]", f'[mixes.M1]\ncompanions = "{rule}"')
    result = lab.result()
    assert named(result) == {("M1", "companions disagree")}
    specimen = result.loaded[0]
    true = lab.truth(specimen, "shrinkage_microstrain")[-1] + extra * 2.0 * lab.days[-1]
    assert specimen.shrinkage_microstrain[-1] == pytest.approx(true, abs=4)


def test_without_a_companion_creep_is_unknown(lab):
    lab.config = lab.config[: lab.config.index("[specimens.M1-S1]")]
    result = lab.result()
    table = strains_table(result)
    assert named(result) == {("M1", "no companion")}
    assert table["total_microstrain"].notna().all()
    assert table[["shrinkage_microstrain", "creep_microstrain"]].isna().all(axis=None)
    assert table["note"].str.contains("no companion").all()


@pytest.mark.parametrize(("drying_age_days", "from_drying"), [(7, False), (30, True)])
def test_a_shrinkage_test_needs_no_loading(lab, drying_age_days, from_drying):
    lab.edit("drying_age_days = 7", f"drying_age_days = {drying_age_days}")
    result = lab.result(loaded_day=None)
    curve = result.companions[0].shrinkage
    assert (result.load, result.loaded, curve.from_drying) == (None, (), from_drying)
    assert day_of(curve.datum_us) == pytest.approx(2 if from_drying else lab.days[0])
    ends = lab.run.lab.axial_microstrain("M1-S1", np.array([curve.datum_us / 1e6, lab.times[-1]]))
    assert curve.microstrain[-1] == pytest.approx(ends[1] - ends[0], abs=3)
    assert len(shrinkage_table(result)) == 2 * len(curve.days)


def test_hand_gauges_stand_in_for_wires(lab):
    lab.edit('gauge_type = "surface"\ngauges = ["logger:vw1", "logger:vw2", "logger:vw3"]', "")
    lab.edit("[specimens.M1-A]", '[specimens.M1-A]\nhand_gauge = "demec"')
    lab.config += "[hand_gauges.demec]\nmicrostrain_per_division = 8\n"
    with lab.open() as station, station.store.transaction():
        book = hand_gauges.HandBook(station)
        for day in (-0.001, 0.002, 0.2, 1, 2, 4, 7, 14, 21, 28, 35):
            true = lab.run.lab.axial_microstrain("M1-A", moment(day).timestamp())
            lines = {"1": 900 - true / 8, "2": 700 - true / 8}
            book.add(hand_gauges.HandReading("M1-A", moment(day), lines), "AB")
        result = only(station)
    assert len(result.loaded[0].times_us) == 10
    assert lab.worst_pct(result) < 1


def test_exclusion_and_its_reverse(tmp_path):
    lab = Lab(tmp_path, noise_microstrain=0.4, scripted_faults=[(4, "slips", 20)])
    with lab.open() as station:
        log_exclude(station, "logger:vw1", moment(5), None, "AB", "loose bolt")
        log_include(station, "logger:vw1", moment(10), moment(12), "AB")
        result = only(station)
        specimen = result.loaded[0]
        used = np.interp([4, 6, 11, 13], specimen.days_loaded, specimen.gauges_used)
        assert used.tolist() == [3, 2, 3, 2]
        assert lab.worst_pct(result) < 0.5
        assert "loose bolt" in gauges_table(result)["reason"][0]
        entry = log_include(station, "logger:vw4", None, None, "AB")
        assert ("vw4", "slip") not in named(only(station))
        assert lab.worst_pct(only(station)) > 1
        withdraw(station, entry, "AB")
        assert ("vw4", "slip") in named(only(station))


def test_a_recalibration_applies_from_its_date_without_a_step(lab):
    with lab.open() as station:
        before = only(station).loaded[0]
        factors = {"gauge_factor": 1.1 * WIRE.gauge_factor}
        log_recalibrate(station, "logger:vw1", moment(20), "AB", factors)
        log_recalibrate(station, "R1", moment(30), "AB", {"kn_per_mv_v": 444.8 * 1.01})
        after = only(station).loaded[0]
    early = before.days_loaded < 20
    assert (after.total_microstrain[early] == before.total_microstrain[early]).all()
    old, new = (one.gauges[0].screened_microstrain[lab.days > 19.97] for one in (before, after))
    assert new[-1] - new[0] == pytest.approx(1.1 * (old[-1] - old[0]), rel=0.01)
    assert abs(new[1] - old[1]) < 0.5
    assert np.allclose(after.stress_mpa / before.stress_mpa, 1 + 0.01 * (before.days_loaded > 30))


@pytest.mark.parametrize("logged", [True, False])
def test_a_replaced_gauge_is_tied_in(lab, logged):
    lab.add(1, -400.0 * (lab.days > 20))
    lab.hz(1)[(lab.days > 5) & (lab.days < 20)] = np.nan
    with lab.open() as station:
        if logged:
            log_replace(station, "logger:vw1", moment(19.9), "AB")
        result = only(station)
    assert named(result) == {("vw1", "no reading"), ("vw1", "replaced" if logged else "slip")}
    assert result.loaded[0].gauges_used[-1] == 3
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (lambda s: log_exclude(s, "logger:vw99", None, None, "AB"), "did you mean"),
        (lambda s: log_exclude(s, "M1-A", moment(2), moment(1), "AB"), "is before"),
        (lambda s: log_recalibrate(s, "logger:vw1", moment(1), "AB", {}), "give its new"),
        (
            lambda s: log_recalibrate(s, "R1", moment(1), "A", {"gauge_factor": 3}),
            "apply",
        ),
        (
            lambda s: log_replace(s, "logger:vw1", moment(1), "A", {"gauge_factor": 0}),
            "pos",
        ),
    ],
)
def test_wrong_entries_are_refused(tmp_path, entry, message):
    with Lab(tmp_path, days=2).open() as station:
        last = station.store.journal.last_id()
        with pytest.raises(BadInput, match=message):
            entry(station)
        assert station.store.journal.last_id() == last


def test_a_second_test_on_the_same_channels_changes_nothing_of_the_first(tmp_path, monkeypatch):
    first = Lab(tmp_path / "1", unload_day=30, scripted_faults=[(1, "dies", 9), (11, "slips", 5)])
    second = Lab(tmp_path / "2", seed=2, days=20, scripted_faults=[(1, "spikes", 3)])
    with first.open() as station:
        early = strains_table(only(station, until_us=int(moment(30).timestamp() * 1e6)))
        log_exclude(station, "logger:vw5", moment(35), None, "AB")
        before = only(station)
        record_findings(station, before)
        alarms = [(one.id, one.subject, one.raised_us) for one in station.store.alarms.all()]
    pd.testing.assert_frame_equal(strains_table(before), early)
    assert {subject for _, subject, _ in alarms} == {"logger:vw1", "logger:vw5", "logger:vw11"}

    cast = f"cast = {(moment(-28) + timedelta(days=50)).isoformat()}\n# "
    config = second.config.replace("M1", "M2").replace("cast = ", cast)
    (first.folder / "config.toml").write_text(config, encoding="utf-8")
    with Station.open(first.folder / "config.toml", clock=lambda: moment(400)) as station:
        with station.store.importing("second", "AB") as batch:
            times_us = np.rint((second.times + 50 * 86400) * 1e6).astype(np.int64)
            values = np.array(list(second.values.values())).T
            batch.add("logger", list(second.values), times_us, values)
        log_load(station, "R1", moment(50), "AB")
        monkeypatch.setattr(sources, "BATCH_BYTES", 1)  # a pass over the store for each test
        old, new = build_results(station)
        for result in (new, old, new):
            record_findings(station, result)
        held = station.store.alarms.all()
    pd.testing.assert_frame_equal(strains_table(old), strains_table(before))
    pd.testing.assert_frame_equal(recovery_table(old), recovery_table(before))
    assert named(new) == {("vw1", "spikes")}
    assert [(one.id, one.subject, one.raised_us) for one in held[:-1]] == alarms
    assert all(one.cleared_us for one in held[:-1])
    assert held[-1].detail.startswith("M2-A: spikes")
