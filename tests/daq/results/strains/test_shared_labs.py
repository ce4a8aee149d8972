"""Real records and another generator's rough labs. Their READMEs give the expected values."""

import shutil

import numpy as np
import pandas as pd
import pytest

BY = ("--by", "AB")


@pytest.fixture
def record(cli, shared, tmp_path):
    def enter(config, file, *load):
        shutil.copyfile(shared / "data/records" / config, tmp_path / "config.toml")
        units = ["--ignore-units"] if config == "salt.toml" else []
        assert cli("import", str(shared / "data/records" / file), *units).status == 0
        assert not load or cli("log", "load", "R1", "--at", *load, *BY).status == 0
        assert len(gauge_alarms(cli)) <= 8
        rows = cli("gauges", "--format", "json").json
        return {(row["gauge"].partition(":")[2], row["fault"], row["verdict"]) for row in rows}

    return enter


def gauge_alarms(cli):
    return [
        row for row in cli("alarms", "--all", "--format", "json").json if row["kind"] == "gauge"
    ]


def in_utc(rows):
    return rows.assign(time=pd.to_datetime(rows["time"], utc=True))


def table(cli, *command):
    return pd.DataFrame(cli(*command, "--format", "json").json)


@pytest.mark.parametrize(
    ("file", "at", "kn", "plain"),
    [
        ("pier-P4B.csv", "2026-01-16T10:00", "20000", 78),
        ("pier-P3A.csv", "2026-01-20T15:30", "23000", 95),
    ],
)
def test_a_piers_bending_is_left_as_read(cli, record, file, at, kn, plain):
    found = record("pier.toml", file, at, "--kn", kn)
    assert {fault for _, fault, verdict in found if verdict == "repaired"} <= {"no reading"}
    assert table(cli, "strains")["total_microstrain"].iloc[-1] == pytest.approx(plain, abs=1)


def test_gauges_in_the_sun_keep_every_row_and_lose_only_the_broken_thermistor(cli, record):
    found = record("zion.toml", "zion-vw-cr6.dat")
    assert ("ctrl", "thermistor", "repaired") in found
    assert ("lower", "ok", "sound") in found
    screened, plain = (
        table(cli, "shrinkage", *how)["shrinkage_microstrain"] for how in ([], ["--uncorrected"])
    )
    assert screened.count() == 8029
    assert np.mean(np.abs(screened - plain) < 0.5) > 0.99


def test_a_real_gauge_that_counts_the_other_way_and_saturates(cli, record):
    found = record("salt.toml", "salt-creep-90-02.txt", "2015-04-23T16:32:10")
    assert {"reversed", "stuck"} <= {fault for gauge, fault, _ in found if gauge == "d2"}
    rows = table(cli, "strains", "--daily")  # the last day has a test of another kind
    assert rows["total_microstrain"].iloc[-3] == pytest.approx(1227, rel=0.03)


def test_a_real_gauge_that_never_worked(record):
    found = record("salt.toml", "salt-creep-175-01.txt", "2015-06-18T19:00")
    assert ("d2", "stuck", "repaired") in found


def test_gauges_that_hand_over(cli, shared, tmp_path):
    for name in ("config.toml", "logger.csv"):
        shutil.copyfile(shared / "faults/gauges-hand-over" / name, tmp_path / name)
    assert cli("import", "logger.csv").status == 0
    rows, sound = table(cli, "shrinkage"), pd.read_csv("logger.csv")["g1"]
    assert list(rows["shrinkage_microstrain"]) == pytest.approx(list(sound[0] - sound), abs=2)
    assert not rows["doubt"].any()


@pytest.mark.parametrize(
    ("lab", "alarms", "doubted"),
    [
        ("retensioned", 1, False),
        ("rocking", 0, False),
        ("mains-hum", 0, False),
        ("seating", 1, True),
        ("never-moved", 1, True),
    ],
)
def test_the_rough_labs(cli, shared, tmp_path, lab, alarms, doubted):
    folder = shared / "data/rough-labs" / lab
    shutil.copyfile(folder / "config.toml", tmp_path / "config.toml")
    assert cli("import", str(folder / "logger.dat")).status == 0
    assert cli("log", "load", "R1", "--at", "2026-02-02T10:05", "--kn", "217.8", *BY).status == 0
    truth = pd.read_csv(folder / "truth-strains.csv")

    def errors_pct():
        rows = in_utc(truth).merge(in_utc(table(cli, "strains")), on=["specimen", "time"])
        assert len(rows) == len(truth)
        found, true = (rows[f"compliance_microstrain_per_mpa_{side}"] for side in "yx")
        return 100 * (found / true - 1), rows["doubt"].astype(bool)

    errors, doubts = errors_pct()
    assert np.mean((errors.abs() > 1.5) & ~doubts) <= 0.01
    assert np.sqrt(np.mean(errors[~doubts] ** 2)) < 0.5
    assert doubts.mean() == pytest.approx(doubted / 3, abs=0.02)
    assert len(gauge_alarms(cli)) == alarms
    if lab == "seating":
        assert cli("log", "repair", "logger:vw1", *BY).status == 0
        errors, doubts = errors_pct()
        assert np.sqrt(np.mean(errors**2)) < 0.5
        assert not doubts.any()
