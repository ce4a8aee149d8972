from datetime import UTC, datetime

import pytest

from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength, modulus_at, strength_at, stress_ratio
from daq.station import Station
from tests.daq import bench_lab

AT_28_DAYS = ("--at=2026-02-02T09:00", "--by=AB")


@pytest.fixture
def lab(tmp_path):
    text = bench_lab.HEAD + bench_lab.batch(cast="2026-01-05\nfcm28_mpa = 50")
    (tmp_path / "config.toml").write_text(text, encoding="utf-8")
    return tmp_path


def test_every_kind_of_result_is_kept_in_si(cli, lab):
    for command in (
        "strength M1 --psi 5801.5 --mpa 42",
        "strength M1 --psi 5801.5 --mpa 42",
        "strength M1 --splitting --kn 282.74 --size-mm 150 --length-mm 300",
        "strength M1 --cube --kn 580 --size-mm 100",
        "modulus M1 --gpa 31.4",
        "fresh M1 --slump-in 2 --air-pct 4",
    ):
        assert cli("log", *command.split(), *AT_28_DAYS).status == 0
    rows = cli("properties", "--format=json").json
    assert len(rows) == 6
    assert {row["property"]: row["mean"] for row in rows} == pytest.approx(
        {
            "compressive_strength_mpa": 41,
            "splitting_strength_mpa": 4,
            "cube_strength_mpa": 58,
            "modulus_mpa": 31_400,
            "slump_mm": 50.8,
            "air_pct": 4,
        },
        rel=1e-4,
    )
    with Station.open(lab) as station:
        strength = strength_at(station, "M1", 28)
        assert strength.value_mpa == pytest.approx((40 + 42 + 0.8 * 58) / 3, rel=1e-4)
        assert modulus_at(station, "M1", 28).value_mpa == 31_400


def test_a_measured_strength_wins_and_the_ratio_warns_above_the_limit(cli, lab):
    cli("log", "load", "R1", *AT_28_DAYS)
    with Station.open(lab) as station:
        (test,) = read_catalogue(station).tests
        assert stress_ratio(station, test, 20).ratio == 0.4
        assert not stress_ratio(station, test, 20).warning
        time = datetime(2026, 2, 2, tzinfo=UTC)
        log_strength(station, "M1", time, "AB", Breaks(mpa=[40]))
        assert "50.0 % of the strength" in stress_ratio(station, test, 20).warning


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("strength M1", "give the strength"),
        ("strength M1 --mpa 5800", "wrong unit"),
        ("strength M1 --mpa nan", "not between"),
        ("strength M1 --kn 700", "--size-mm"),
        ("strength M1 --kn 700 --size-mm 0", "positive"),
        ("strength M1 --mpa 40 --size-mm 1 --size-in 1", "not both"),
        ("strength M2 --mpa 40", "no mix 'M2'"),
        ("strength M1 --mpa 40 --at 2025-12-01", "before M1 was cast"),
        ("modulus M1 --mpa 31", "wrong unit"),
        ("fresh M1", "at least one"),
        ("fresh M1 --air-pct 80", "not between"),
    ],
)
def test_wrong_results_are_refused(cli, lab, command, words):
    run = cli("log", *command.split(), "--by=AB")
    assert run.status == 2 and words in run.err
    assert cli("properties", "--format=json").json == []
