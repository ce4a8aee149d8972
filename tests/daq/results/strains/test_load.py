"""The load history: when the load went on and came off, and what the cell cannot tell."""

import numpy as np
import pytest

from daq.results.strains.parts import Note
from daq.results.tables.strains import strains_table
from tests.daq.results.kit import DAY, LOADED, Lab, day_of, named

CELL = "load1.bridge_mv_v"


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, noise_microstrain=0.4)


def test_rejacks_are_found_without_the_journal(lab):
    load = lab.result().load
    assert len(lab.rejack_days) >= 2
    assert [day_of(one.time_us) for one in load.rejacks] == pytest.approx(lab.rejack_days, abs=0.05)
    assert not any(one.logged for one in load.rejacks)
    assert load.target_kn == pytest.approx(lab.run.events[0].force_kn, rel=0.003)
    assert load.loss_pct.max() > 2


@pytest.mark.parametrize("logged_day", [-1.0, -0.1, 0.1, 1.0])
def test_the_cell_overrules_a_wrong_logged_time(lab, logged_day):
    result = lab.result(loaded_day=logged_day)
    assert named(result) == {("R1", "loading time")}
    assert day_of(result.load.start_us) == pytest.approx(0, abs=0.002)
    assert lab.worst_pct(result) < 0.5


def test_a_loading_in_steps_after_preload_cycles(tmp_path):
    lab = Lab(tmp_path, preload=True, load_steps=4, scan_minutes=15, days=10, noise_microstrain=0.4)
    result = lab.result()
    specimen = result.loaded[0]
    assert specimen.times_us[0] / 1e6 == lab.times[lab.times > lab.run.fully_loaded][0]
    true = lab.truth(specimen, "total_microstrain")[0]
    assert specimen.elastic_microstrain == pytest.approx(true, rel=0.005)
    assert lab.worst_pct(result) < 0.7


def test_without_a_cell_the_logged_forces_are_used(tmp_path):
    lab = Lab(tmp_path, load_cells=False)
    force_kn = lab.run.events[0].force_kn
    result = lab.result(kn=force_kn, log=("rejack",))
    assert named(result) == set()
    assert not result.load.measured
    stress = result.loaded[0].stress_mpa
    assert stress[0] == pytest.approx(force_kn / 18.2415, rel=1e-4)
    assert stress[-1] == pytest.approx(lab.run.events[-1].force_kn / 18.2415, rel=1e-4)
    assert (result.loaded[0].notes == Note.LOSS_ESTIMATED).all()
    assert lab.worst_pct(result) < 1


def test_without_a_cell_or_a_rejack_the_load_is_taken_as_held_and_says_so(tmp_path):
    lab = Lab(tmp_path, days_read=np.arange(-23.9, 18) / 24, load_cells=False)
    specimen = lab.result(kn=250.0).loaded[0]
    net = specimen.total_microstrain - specimen.shrinkage_microstrain
    assert specimen.compliance_microstrain_per_mpa == pytest.approx(net / specimen.stress_mpa)
    assert (specimen.notes == Note.LOSS_UNKNOWN).all()


def test_without_a_cell_the_gauges_overrule_a_wrong_time(tmp_path):
    lab = Lab(tmp_path, load_cells=False)
    result = lab.result(loaded_day=-0.1, kn=250.0)
    assert named(result) == {("R1", "loading time")}
    assert result.loaded[0].elastic_microstrain > 300


@pytest.mark.parametrize("reads", [np.nan, 0.012, 7999.0])
@pytest.mark.parametrize("until_day", [25, 99])
def test_a_dead_cell_is_bridged_by_the_springs_and_says_so(lab, reads, until_day):
    lab.values[CELL][(lab.days > 8) & (lab.days < until_day)] = reads
    result = lab.result()
    specimen = result.loaded[0]
    dead = (specimen.days_loaded > 8) & (specimen.days_loaded < until_day)
    assert result.load.unloaded_us is None
    assert (np.isnan(specimen.stress_mpa) == dead).all()
    assert ((specimen.notes == Note.FORCE_ESTIMATED) == dead).all()
    assert lab.worst_pct(result) < 0.8


def test_a_stuck_cell_is_not_believed(lab):
    first = np.searchsorted(lab.days, 8)
    lab.values[CELL][first:] = lab.values[CELL][first]
    result = lab.result()
    assert named(result) == {("R1", "load cell")}
    assert np.isnan(result.loaded[0].stress_mpa[-1])
    assert lab.worst_pct(result) < 0.8


def test_a_step_of_the_cell_that_no_gauge_shares_is_pointed_out(lab):
    lab.values[CELL][lab.days > 30.3] *= 0.95
    [finding] = lab.result().findings
    assert finding.kind == "load cell"
    assert day_of(finding.from_us) == pytest.approx(30.3, abs=0.05)


def test_spikes_of_the_cell_stay_out_of_the_compliance(lab):
    lab.values[CELL][[100, 300, 301, 500]] *= [1.5, 0.2, 0.2, 1.03]
    result = lab.result()
    assert len(result.load.rejacks) == len(lab.rejack_days)
    assert lab.worst_pct(result) < 0.5


def test_a_cell_whose_clock_is_a_scan_late_is_still_believed(lab):
    lab.values[CELL][1:] = lab.values[CELL][:-1].copy()
    assert np.isfinite(lab.result().loaded[0].stress_mpa).all()


def test_a_spell_without_load_is_marked_and_ends_nothing(tmp_path):
    lab = Lab(tmp_path, days=1, noise_microstrain=0.4)
    rig, force_kn = lab.run.lab.rigs["R1"], lab.run.events[0].force_kn
    rig.jack(LOADED + 10 * DAY, 0.0)
    rig.jack(LOADED + 10.2 * DAY, force_kn)
    lab.read_at(np.arange(-23.9, 720) / 24)
    result = lab.result()
    specimen = result.loaded[0]
    off = (specimen.days_loaded > 10) & (specimen.days_loaded < 10.2)
    assert named(result) == set()
    assert ((specimen.notes == Note.FAR_FROM_HELD) == off).all()
    true = lab.truth(specimen, "compliance_microstrain_per_mpa")[-1]
    assert specimen.compliance_microstrain_per_mpa[-1] == pytest.approx(true, rel=0.005)


def test_a_cell_that_never_answers_leaves_compliance_empty(lab):
    lab.values[CELL][:] = np.nan
    table = strains_table(lab.result())
    assert table["creep_microstrain"].notna().all()
    assert table["compliance_microstrain_per_mpa"].isna().all()
    assert set(table["note"]) == {"the force is unknown"}


@pytest.mark.parametrize("logged", [True, False])
@pytest.mark.parametrize("cell", [True, False])
def test_rows_end_at_the_unloading_and_recovery_follows(tmp_path, logged, cell):
    lab = Lab(tmp_path, unload_day=30, noise_microstrain=0.4, load_cells=cell)
    result = lab.result(log=("unload",) if logged else (), kn=lab.run.events[0].force_kn)
    assert named(result) == (set() if logged else {("R1", "unloading")})
    specimen = result.loaded[0]
    assert specimen.days_loaded[-1] == pytest.approx(30 - 120 / DAY)

    def net(day):
        true = lab.run.lab.true_strains("M1-A", LOADED, LOADED - 120, LOADED + day * DAY)
        return true["total_microstrain"] - true["shrinkage_microstrain"]

    before, after, last = net(30 - 120 / DAY), net(30 + 120 / DAY), net(lab.days[-1])
    recovery = specimen.recovery
    assert recovery.elastic_recovery_microstrain == pytest.approx(before - after, abs=3)
    assert recovery.creep_recovery_microstrain[-1] == pytest.approx(after - last, abs=2)
    assert recovery.residual_microstrain[-1] == pytest.approx(last, abs=3)


@pytest.mark.parametrize(
    "channels", [["load1"], ["vw1"], ["vw1", "vw2", "vw3"], [f"vw{n}" for n in range(10, 16)]]
)
@pytest.mark.parametrize(("step", "late_s"), [(1, 7.0), (3, 500.0)])
def test_instruments_with_their_own_stamps_and_intervals(lab, channels, step, late_s):
    times = lab.times[(np.abs(lab.days) < 0.01) | (np.arange(len(lab.days)) % step == 0)]
    lab.move(channels, np.sort(times + late_s * (np.abs(times - LOADED) > 900)))
    result = lab.result()
    assert named(result) == set()
    errors = np.concatenate(
        [
            one.compliance_microstrain_per_mpa / lab.truth(one, "compliance_microstrain_per_mpa")
            for one in result.loaded
        ]
    )
    assert np.quantile(np.abs(errors - 1), 0.99) < 0.005


def test_the_readings_of_astm_c512_alone(tmp_path):
    days = [-0.002, 0.002, 0.17, *range(1, 8), 14, 21, 28, 56, 84]
    lab = Lab(tmp_path, days_read=days, days=90)
    result = lab.result()
    assert named(result) == set()
    assert result.gaps == ()
    assert lab.worst_pct(result) < 1.5


def test_fast_scans_after_loading_then_daily_ones(tmp_path):
    days = [*np.arange(-300, 3600, 10.0) / DAY + 5 / DAY, *np.arange(2, 24) / 24, *range(1, 40)]
    lab = Lab(tmp_path, days_read=days, noise_microstrain=0.4)
    result = lab.result()
    assert named(result) == set()
    assert result.loaded[0].elastic_delay_s == pytest.approx(5)
    assert lab.worst_pct(result) < 0.8


@pytest.mark.parametrize("count", range(6))
def test_a_test_in_its_first_readings(tmp_path, count):
    lab = Lab(tmp_path, days_read=[-0.01, 0.01, 0.2, 1, 2][:count], days=3)
    result = lab.result()
    assert named(result) == set()
    table = strains_table(result)
    assert len(table) == 3 * max(count - 1, 0)
    assert table.notna().all(axis=None)
    assert len(result.mean.days_loaded) == max(count - 1, 0)


def test_no_reading_before_loading_means_empty_cells_with_the_reason(tmp_path):
    table = strains_table(Lab(tmp_path, days_read=np.arange(1, 50) / 10).result())
    assert table["stress_mpa"].notna().all()
    assert table[["total_microstrain", "compliance_microstrain_per_mpa"]].isna().all(axis=None)
    assert table["note"].str.contains("no reading before loading").all()


def test_without_a_cast_date_loading_at_28_days_is_assumed(lab):
    lab.edit("cast = ", "# cast = ")
    assert lab.worst_pct(lab.result()) < 0.5
