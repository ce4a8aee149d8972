"""Whole labs against their truth, through the command line."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks import accuracy
from simulators.lab import write_lab

DESIGN_COLUMNS = (
    "specimen time days_loaded stress_mpa total_microstrain elastic_microstrain "
    "shrinkage_microstrain creep_microstrain compliance_microstrain_per_mpa "
    "specific_creep_microstrain_per_mpa creep_coefficient gauges_used note doubt"
)


def check(score):
    assert score.rms_pct < 0.5
    assert score.within_1_pct >= 99
    assert score.covered_pct >= 97
    assert (score.missed, score.accused) == ([], [])


def test_the_example_lab(cli, example_lab, shared):
    for name in ("truth-strains.csv", "truth-faults.csv"):
        shutil.copyfile(shared / "data/example-lab" / name, example_lab / name)
    assert cli("import", "logger.dat").status == 0
    assert "No loading is logged" in cli("strains").err
    for rig in ("R1", "R2"):
        assert cli("log", "load", rig, "--at", "2026-02-02T10:05", "--by", "AB").status == 0
    check(accuracy.score(example_lab))
    assert accuracy.score(example_lab, corrected=False).rms_pct > 3

    rows = cli("strains", "--daily", "--format", "csv").rows
    assert " ".join(rows[0]) == DESIGN_COLUMNS
    truth = pd.read_csv("truth-strains.csv").groupby("specimen")["elastic_microstrain"].first()
    elastic = {row["specimen"]: float(row["elastic_microstrain"]) for row in rows}
    assert elastic == pytest.approx(truth.to_dict(), rel=0.01)
    gauges = cli("gauges", "--format", "json").json
    assert (len(gauges), sum(row["fault"] == "ok" for row in gauges)) == (30, 22)


@pytest.mark.parametrize(("seed", "lab"), list(enumerate(accuracy.LABS, 101)))
def test_virtual_labs_with_random_faults(tmp_path, seed, lab):
    write_lab(tmp_path, replace(accuracy.LABS[lab], seed=seed, rigs=1))
    accuracy.enter_lab(tmp_path)
    check(accuracy.score(tmp_path))


def test_the_commands(cli, tmp_path):
    write_lab(tmp_path, replace(accuracy.USUAL, rigs=1, days=6, unload_day=4, faults_per_rig=0))
    accuracy.enter_lab(tmp_path)
    one = cli("strains", "--specimen", "M1-B", "--daily", "--format", "csv").rows
    assert [row["specimen"] for row in one] == ["M1-B"] * 5
    assert one[0]["time"] == "2026-02-02T23:45:00-05:00"
    assert len(cli("strains", "--loading", "--format", "json").json) == 3
    assert len(cli("recovery", "--daily", "--format", "csv").rows) == 9
    assert len(cli("shrinkage", "--daily", "--mix", "M1", "--format", "csv").rows) == 18
    wrong = cli("strains", "--specimen", "M1-b")
    assert (wrong.status, wrong.out) == (2, "")
    assert "did you mean 'M1-B'" in wrong.err

    def gauges_used():
        rows = cli("strains", "--specimen", "M1-A", "--daily", "--format", "csv").rows
        return "".join(row["gauges_used"] for row in rows)

    assert cli("log", "exclude", "logger:vw1", "--at", "2026-02-04", "--by", "AB").status == 0
    assert gauges_used() == "33222"
    assert "excluded" in cli("alarms", "--all").out
    assert cli("log", "include", "logger:vw1", "--by", "AB").status == 0
    assert gauges_used() == "33333"
    assert "excluded" not in cli("alarms", "--all").out
    for command in (["recalibrate", "--batch-factor", "0.98"], ["replace"]):
        assert cli("log", *command, "logger:vw2", "--at", "2026-02-05", "--by", "AB").status == 0
    faults = [row["fault"] for row in cli("gauges", "--format", "csv").rows]
    assert {"recalibrated", "replaced"} <= set(faults)
