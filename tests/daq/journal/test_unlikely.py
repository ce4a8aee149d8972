import pytest

from tests.daq import bench_lab

BY = "--by", "AB"
HAND = """
[hand_gauges.dial]
microstrain_per_division = 10
[specimens.H]
mix = "M1"
hand_gauge = "dial"
"""


@pytest.fixture
def log(cli, tmp_path):
    mix = bench_lab.batch().replace("cast =", "fcm28_mpa = 42\ncast =")
    (tmp_path / "config.toml").write_text(bench_lab.HEAD + mix + HAND, encoding="utf-8")

    def questioned(*arguments, at="2026-02-02"):
        outcome = cli("log", *arguments, *([f"--at={at}"] if at else []), *BY)
        assert outcome.status == 0, outcome.err
        warnings = [line for line in outcome.err.splitlines() if line.startswith("warning")]
        assert all("creeplab log withdraw" in line for line in warnings)
        return "\n".join(warnings)

    return questioned


def test_a_force_in_lbf_is_refused_and_one_in_kip_is_questioned(cli, log):
    refused = cli("log", "load", "R1", "--kn=67900", "--at=2026-02-02", *BY)
    assert refused.status == 2 and "302.0 kN" in refused.err
    assert "kip" in log("load", "R1", "--kn=67.9")
    cli("log", "withdraw", 1, *BY)
    assert not log("load", "R1", "--kn=302")
    assert cli("log", "rejack", "R1", "--kn=67900", "--at=2026-02-03", *BY).status == 2
    assert "10 times too low" in log("rejack", "R1", "--kn=30.2", at="2026-02-03")
    assert not log("rejack", "R1", "--kn=303", at="2026-02-04")


def test_results_that_stand_apart(log):
    assert not log("strength", "M1", "--mpa=41.2", "--mpa=42.1", "--mpa=45")
    assert not log("strength", "M1", "--mpa=24", at="2026-01-08")
    assert "92.9 MPa" in log("strength", "M1", "--mpa=41.2", "--mpa=92.9", "--mpa=42.1")
    assert "too low" in log("strength", "M1", "--mpa=6.1", "--mpa=6.0")
    assert "3200 MPa" in log("modulus", "M1", "--gpa=3.2")
    assert "°F" in log("fresh", "M1", "--temperature-c=68", at="2026-01-05")


def test_a_hand_reading_with_its_digits_turned(log):
    assert not log("hand", "H", 730, 640, 555, at="2026-02-01")
    assert not log("hand", "H", 722, 633, 546, at="2026-02-08")
    assert "line 1, reads 171" in (warned := log("hand", "H", 171, 627, 541, at="2026-02-15"))
    assert "line 2" not in warned
    assert not log("hand", "H", 713, 624, 537, at="2026-02-22")
    assert "line 2, reads 662" in log("hand", "H", 711, 662, 535, at="2026-03-01")


def test_a_file_names_the_slip_and_not_its_neighbours(log, tmp_path):
    rows = [f"H,2026-02-0{day},{value}" for day, value in enumerate([730, 722, 171, 713, 711], 1)]
    (tmp_path / "hand.csv").write_text("\n".join(["specimen,time,reading", *rows]))
    [warning] = log("hand-file", "hand.csv", at=None).splitlines()
    assert "reads 171" in warning
