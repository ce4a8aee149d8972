"""A load cell that steps or drifts is mended or doubted, and a real change of load is believed."""

import numpy as np
import pytest

from analysis.reduction.cell import LOOKS_BACK, cell_faults
from daq.results.strains.parts import Doubt
from tests.daq.results.kit import DAY, LOADED, Lab, day_of, named

CELL = "load1.bridge_mv_v"
NEVER = np.empty(0, np.int64)


def verdicts(minutes, day, mpa, per_mpa, *, gauge_minutes=None, late_s=0, noise=0.5, seed=0):
    """A step of the cell on creeping concrete, whose gauges move by `per_mpa` for each MPa."""
    chance = np.random.default_rng(seed)
    days = np.arange(1, 1440 * (day + 1) // minutes + 60) * minutes / 1440
    gauge_days = np.arange(0, days[-1] + 2, (gauge_minutes or minutes) / 1440)
    day += 1 / 1440

    def crept(days):
        return 700 * days**0.55 / (8 + days**0.55)

    stress = 12 - crept(days) / 1000 + mpa * (days > day) + chance.normal(0, 0.003, len(days))
    strain = crept(gauge_days) + per_mpa * mpa * (gauge_days > day + late_s / 86400)
    strains = strain + chance.normal(0, noise, (6, len(strain)))
    times_us, gauge_us = (np.rint(86400e6 * each).astype(np.int64) for each in (days, gauge_days))

    def jumped_mpa(first):
        own = gauge_us >= times_us[first]
        read = gauge_us[own], strains[:, own]
        return cell_faults(times_us[first:], stress[first:], lambda: read, NEVER, NEVER)[1][-1]

    whole, recent = jumped_mpa(0), jumped_mpa(max(np.searchsorted(days, day) - LOOKS_BACK, 0))
    assert whole == pytest.approx(recent, nan_ok=True)
    return whole


@pytest.mark.parametrize(("minutes", "day"), [(30, 2), (60, 4), (120, 7), (1440, 35)])
@pytest.mark.parametrize("mpa", [-0.6, 0.6])
def test_a_jump_is_seen_while_the_concrete_creeps(minutes, day, mpa):
    assert verdicts(minutes, day, mpa, 0) == pytest.approx(mpa, abs=0.03)


@pytest.mark.parametrize(("minutes", "day"), [(5, 1), (30, 0.1), (120, 1), (1440, 4), (1440, 35)])
@pytest.mark.parametrize(
    "gauges", [{}, {"late_s": -180}, {"gauge_minutes": 360}, {"gauge_minutes": 5}, {"noise": 5}]
)
def test_a_real_change_of_load_on_stiff_concrete_is_believed(minutes, day, gauges):
    for seed, mpa in enumerate([-0.4, 0.4, -0.6, 0.6, -2, 2] * 3):
        assert np.isnan(verdicts(minutes, day, mpa, 15, seed=seed, **gauges)), mpa


def doubted_days(result):
    specimen = result.loaded[0]
    return specimen.days_loaded[specimen.doubts & Doubt.FORCE > 0]


@pytest.mark.parametrize("where", ["alone", "in a gap", "in a re-jack"])
def test_a_step_too_unclear_to_take_off_is_a_doubt(tmp_path, where):
    lab = Lab(tmp_path, breakdown=False)
    day, share = (lab.rejack_days[-1], 0.04) if where == "in a re-jack" else (33.3, -0.015)
    if where == "in a gap":
        lab.read_at(lab.days[np.abs(lab.days - day) > 0.5])
    lab.values[CELL][lab.days > day] += share * np.nanmax(lab.values[CELL])
    result = lab.result()
    assert named(result) == {("R1", "load cell")}
    assert day_of(result.findings[0].from_us) == pytest.approx(day, abs=0.6)
    assert doubted_days(result)[[0, -1]] == pytest.approx([day, 40], abs=0.6)


@pytest.mark.parametrize("drifts", [True, False])
def test_a_drift_in_daily_readings_is_a_doubt(tmp_path, drifts):
    troubles = [("R1", "cell drifts", 0)] * drifts
    result = Lab(tmp_path, days=90, scan_minutes=1440, troubles=troubles).result()
    assert named(result) == ({("R1", "load cell")} if drifts else set())
    assert (min(doubted_days(result), default=90) < 45) == drifts


def test_beside_a_lone_gauge_that_jams_the_cell_is_not_blamed_alone(tmp_path):
    lab = Lab(tmp_path, days=60, scan_minutes=120, breakdown=False)
    for gauge in range(2, 10):
        lab.hz(gauge)[:] = np.nan
    jammed = lab.days > 10
    lab.hz(1)[jammed] = lab.hz(1)[jammed][0]
    lab.add(1, np.random.default_rng(1).normal(0, 1, len(jammed)))
    found = [each for each in lab.result().findings if each.kind == "load cell"]
    assert found and all("either the cell or a gauge" in each.reason for each in found)


@pytest.mark.parametrize("seed", [2, 3])
def test_without_a_cell_bursts_of_noise_are_no_rejacks(tmp_path, seed):
    lab = Lab(tmp_path, days=90, scan_minutes=120, load_cells=False, rough_noise=True, seed=seed)
    times_us, force_kn = lab.result(kn=lab.run.events[0].force_kn, log=("rejack",)).load.estimate
    true_kn = lab.run.lab.rigs["R1"].force_kn(times_us / 1e6)
    assert np.quantile(np.abs(force_kn / true_kn - 1), 0.99) < 0.015


def test_without_a_cell_a_reset_of_all_gauges_is_no_unloading(tmp_path):
    lab = Lab(tmp_path, load_cells=False)
    for gauge in range(1, 10):
        lab.add(gauge, -1500.0 * (lab.days > 35))
    result = lab.result(kn=lab.run.events[0].force_kn, log=("rejack",))
    assert result.load.unloaded_us is None
    assert result.loaded[0].days_loaded[-1] > 39


def test_a_leak_and_the_rejack_that_ends_it_are_no_doubt(tmp_path):
    lab = Lab(tmp_path, days=1, rough_noise=True)
    rig, force_kn = lab.run.lab.rigs["R1"], lab.run.events[0].force_kn
    for hour in range(1, 13):
        rig.jack(LOADED + 10 * DAY + 3600 * hour, force_kn * (0.93 - 0.008 * hour))
    rig.jack(LOADED + 10.55 * DAY, force_kn)
    lab.read_at(np.arange(-23.9, 720) / 24)
    result = lab.result()
    assert named(result) == set() and not len(doubted_days(result))
