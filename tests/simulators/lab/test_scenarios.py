from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from daq.station.config import load_config
from drivers.base import QUANTITIES
from simulators.lab import Scenario, run_scenario, write_lab
from simulators.lab.faults import FaultKind
from simulators.lab.scenario import LOADED, ZONE

DAY = 86400.0
SOUND = Scenario(rigs=1, days=30, faults_per_rig=0)
MICROSTRAIN_PER_DIGIT = 4.062 * 0.97


def shortening(run, gauge):
    hz = run.lab.read(f"logger:vw{gauge}", "frequency_hz", run.times)
    return -(hz**2) / 1000 * MICROSTRAIN_PER_DIGIT


def test_the_same_seed_writes_the_same_files_and_another_does_not(tmp_path):
    for name, seed in (("a", 4), ("b", 4), ("c", 5)):
        write_lab(tmp_path / name, Scenario(rigs=1, days=3, seed=seed))
    a, b, c = ({path.name: path.read_bytes() for path in (tmp_path / n).iterdir()} for n in "abc")
    assert a == b
    assert a["logger.dat"] != c["logger.dat"]


@pytest.mark.parametrize(
    "options",
    [{}, {"preload": True, "load_steps": 4, "unload_day": 20, "sealed_rigs": 1, "gaps": 2}],
)
def test_the_vendors_formulas_turn_the_file_into_the_truth(tmp_path, options):
    write_lab(tmp_path, replace(SOUND, noise_microstrain=0, **options))
    config = load_config(tmp_path).config
    table = pd.read_csv(tmp_path / "logger.dat", skiprows=[0, 2, 3], index_col=0, parse_dates=True)
    table.index = table.index.tz_localize("Etc/GMT+5").tz_convert("UTC")
    truth = pd.read_csv(tmp_path / "truth-strains.csv").query("specimen == 'M1-B'")
    times = pd.to_datetime(truth.time, utc=True)
    loaded = pd.Timestamp(pd.read_csv(tmp_path / "journal.csv").time[0])

    def strain(*gauges):
        mean = -sum(
            table[f"Freq({n})"] ** 2 / 1000 * MICROSTRAIN_PER_DIGIT + 2.2 * table[f"Therm({n})"]
            for n in gauges
        ) / len(gauges)
        return (mean[times] - mean[mean.index < loaded].iloc[-1]).to_numpy()

    assert strain(4, 5, 6) == pytest.approx(truth.total_microstrain.to_numpy(), abs=0.3)
    assert strain(*range(10, 16)) == pytest.approx(truth.shrinkage_microstrain.to_numpy(), abs=0.3)
    mpa = (table["Load(1)"][times] - 0.012) * 444.8e3 / config.specimens["M1-B"].area_mm2
    assert mpa.to_numpy() == pytest.approx(truth.stress_mpa.to_numpy(), abs=0.02)
    spread = np.ptp([strain(n)[1] for n in (4, 5, 6)]) / truth.total_microstrain.iloc[1]
    assert 0.05 < spread < 0.4  # the stack bends
    assert truth.compliance_microstrain_per_mpa.isna().any() == ("unload_day" in options)


def test_true_compliance_is_what_a_constant_stress_would_give():
    run = run_scenario(SOUND)
    rig, force_kn = run.lab.rigs["R1"], run.events[0].force_kn
    times = run.times[run.times > LOADED]
    stated = run.lab.true_strains("M1-A", LOADED, LOADED - 120, times)
    rig.follow([])
    rig.stiffness_ratio = 0
    rig.jack(LOADED, force_kn)
    held = run.lab.true_strains("M1-A", LOADED, LOADED - 120, times)
    measured = (held["total_microstrain"] - held["shrinkage_microstrain"]) / held["stress_mpa"]
    assert measured == pytest.approx(stated["compliance_microstrain_per_mpa"], rel=5e-4)


def test_each_spell_of_load_loss_ends_with_a_rejack_on_a_working_morning(tmp_path):
    run = write_lab(tmp_path, Scenario(rigs=3, days=60, scan_minutes=60, gaps=0))
    spells = pd.read_csv(tmp_path / "truth-load-loss.csv").dropna()
    rejacks = sorted((one.rig, one.time) for one in run.events if one.kind == "rejack")
    waits_days = []
    for (rig, time), spell in zip(rejacks, spells.itertuples(), strict=True):
        local = datetime.fromtimestamp(time, ZONE)
        assert (rig, local.weekday() < 5, 8 <= local.hour < 12) == (spell.rig, True, True)
        assert 0 <= datetime.fromisoformat(spell.cleared).timestamp() - time <= 3600
        waits_days.append((time - datetime.fromisoformat(spell.raised).timestamp()) / DAY)
    assert min(waits_days) < 1.5 < 4 < max(waits_days)


@pytest.mark.parametrize("kind", get_args(FaultKind))
def test_a_fault_shows_from_its_start_in_its_own_way(kind):
    sound, run = run_scenario(SOUND), run_scenario(replace(SOUND, scripted_faults=[(2, kind, 10)]))
    after = run.times >= LOADED + 10 * DAY
    good, bad = shortening(sound, 2), shortening(run, 2)
    assert (good[~after] == bad[~after]).all()
    assert (shortening(sound, 1) == shortening(run, 1)).all()
    good, bad, error = good[after], bad[after], (bad - good)[after]
    degrees = run.lab.read("logger:vw2", "temperature_c", run.times[after])
    assert np.isnan(degrees).all() == (kind in ("dies", "loses thermistor"))
    assert {
        "dies": np.isnan(bad).all(),
        "reads zero": (bad == 0).all(),
        "harmonic": np.allclose(bad, 4 * good),
        "spikes": 0.01 < (error != 0).mean() < 0.06 and abs(error[error != 0]).min() > 39,
        "sticks": np.ptp(bad) == 0,
        "slips": np.ptp(error) < 1e-6 and abs(error[0]) >= 40,
        "noisy": error[-200:].std() > max(10, 2 * error[:200].std()),
        "drifts": abs(error[0]) < 0.1 and (np.diff(abs(error)) > 0).all() and abs(error[-1]) > 29,
        "loses thermistor": not error.any(),
    }[kind]
    for quantity in QUANTITIES:
        one_by_one = [run.lab.read("logger:vw2", quantity, t) for t in run.times[::97].tolist()]
        at_once = run.lab.read("logger:vw2", quantity, run.times[::97])
        assert one_by_one == pytest.approx(at_once, nan_ok=True)


@pytest.mark.parametrize(
    ("trouble", "spoilt", "mean_true"),
    [("retensioned", 3, False), ("rocking", 3, True), ("jammed", 1, False), ("seating", 1, False)],
)
def test_a_trouble_spoils_its_specimens_gauges(trouble, spoilt, mean_true):
    sound, run = run_scenario(SOUND), run_scenario(replace(SOUND, troubles=[("M1-A", trouble, 5)]))
    errors = np.array([shortening(run, n) - shortening(sound, n) for n in (1, 2, 3, 4)])
    assert not errors[:, run.times < LOADED].any()
    assert list(np.abs(errors[:, -1]) > 0.1).count(True) == spoilt
    assert np.allclose(errors[:3].mean(axis=0), 0, atol=1e-6) == mean_true


def test_rough_noise_comes_in_bursts_that_the_gauges_share():
    sound, run = run_scenario(SOUND), run_scenario(replace(SOUND, rough_noise=True))
    first, second = (np.diff(shortening(run, n) - shortening(sound, n)) for n in (1, 11))
    assert 0.3 < np.corrcoef(first, second)[0, 1] < 0.7
    assert np.mean(np.abs(first) < 0.5) > 0.6 > np.mean(np.abs(first) > 5) > 0.05


@pytest.mark.parametrize("seed", range(5))
def test_random_faults_include_the_awkward_cases(seed):
    run = run_scenario(Scenario(seed=seed))
    owner = {channel: name for name, channels in run.gauges.items() for channel in channels}
    faults = run.lab.faults
    assert sorted(Counter(owner[one.channel] for one in faults).values()) == [1, 1, 1, 1, 2]
    ((start, end),) = run.gaps
    assert any(start < one.start < end for one in faults)
    assert not ((run.times > start) & (run.times < end)).any()
    rejacks = {(one.rig[1:], one.time) for one in run.events if one.kind == "rejack"}
    assert any((owner[one.channel][1], one.start) in rejacks for one in faults)


@pytest.mark.parametrize("options", [{"rigs": 0}, {"unload_day": 90}, {"faults_per_rig": 11}])
def test_an_impossible_scenario_is_refused(options):
    with pytest.raises(ValueError, match=r"must|no sound gauge"):
        run_scenario(Scenario(**options))


def test_the_station_imports_a_written_lab_and_finds_its_load_losses(cli, tmp_path):
    write_lab(tmp_path, replace(SOUND, gaps=0))
    load = next(pd.read_csv("journal.csv").itertuples())
    assert cli("import", "logger.dat").status == 0
    assert cli("log", "load", "R1", "--at", load.time, "--kn", load.kn, "--by", "AB").status == 0
    alarms = cli("alarms", "--all", "--format", "csv").rows
    truth = pd.read_csv("truth-load-loss.csv", keep_default_na=False)
    assert len(truth) > 1
    assert [one["cleared"] for one in alarms if one["kind"] == "load_loss"] == list(truth.cleared)
