import numpy as np
import pytest

from daq.journal.catalogue import read_catalogue
from daq.results.hand_gauges import strain_series
from daq.station import Station
from tests.daq import bench_lab

BY = ("--by", "AB")
GAUGE = "[hand_gauges.dial]\ngauge_length_mm = 254\nmm_per_division = 0.00254\n"


def specimen(name, rig=None, exposure="drying"):
    on_rig = f'rig = "{rig}"\n' if rig else ""
    return (
        f'[specimens.{name}]\nmix = "M1"\n{on_rig}width_mm = 100\n'
        f'exposure = "{exposure}"\nhand_gauge = "dial"\n'
    )


@pytest.fixture
def lab(tmp_path):
    text = (
        f"{bench_lab.HEAD}[rigs.R2]\n[rigs.R3]\n[rigs.R4]\n[mixes.M1]\ncast = 2026-01-05\n"
        + specimen("A", "R2")
        + specimen("B", "R3")
        + specimen("C", "R4", "sealed")
        + specimen("S")
        + specimen("T", exposure="sealed")
        + GAUGE
    )
    (tmp_path / "config.toml").write_text(text, encoding="utf-8")
    return tmp_path


def lines_of(folder, name):
    with Station.open(folder) as station:
        tests = read_catalogue(station).select(specimen=name)
        found = next(one for one in tests[0].specimens if one.name == name)
        return {
            key: one.values - one.values[0] for key, one in strain_series(station, found).items()
        }


def test_typed_readings_with_a_missed_line_and_a_negative_one(cli, lab):
    assert cli("log", "hand", "S", 500, 20, -3, "--bar=400", "--at=2026-02-01", *BY).status == 0
    assert cli("log", "hand", "S", 452, "-", -50, "--bar=403", "--at=2026-02-08", *BY).status == 0
    lines = lines_of(lab, "S")
    assert lines["1"] == pytest.approx([0, 510])
    assert np.isnan(lines["2"][1])
    assert lines["3"] == pytest.approx([0, 500])
    assert cli("hand", "--format=json").json[-1]["hand_microstrain"] == pytest.approx(505)


def test_an_invar_bar_takes_the_chambers_temperature(cli, lab):
    config = lab / "config.toml"
    text = config.read_text(encoding="utf-8") + "bar_expansion_microstrain_per_c = 1.0\n"
    with bench_lab.open_station(lab, text) as station:
        bench_lab.put(station, [30.0], key="air.temperature_c")
    cli("log", "hand", "S", 500, "--temperature-f=68", "--at=2026-02-01", *BY)
    cli("log", "hand", "S", 509, "--at=2026-02-02T11:10", *BY)
    cli("log", "hand", "S", 509, "--at=2026-02-03", *BY)
    assert lines_of(lab, "S")["1"] == pytest.approx([0, 0, np.nan], abs=1e-6, nan_ok=True)


def test_importing_twice_changes_nothing_and_a_conflict_adds_nothing(cli, lab):
    head = "Specimen;Date;Time;Line;Reading;Bar\n"
    rows = "S;01.02.2026;10:00;N;500,5;400\nS;01.02.2026;10:00;E;300;400\n"
    rows += "S;08.02.2026;10:00;N;490;400\n"
    (lab / "h.csv").write_text(head + rows, encoding="utf-8")
    assert "2 reading(s) added" in cli("log", "hand-file", "h.csv", *BY).err
    assert "0 reading(s) added, 2 already" in cli("log", "hand-file", "h.csv", *BY).err
    later = "S;09.02.2026;10:00;N;480;400\n" + rows.replace("490", "491")
    (lab / "h.csv").write_text(head + later, encoding="utf-8")
    run = cli("log", "hand-file", "h.csv", *BY)
    assert run.status == 2 and "line 5" in run.err and "withdraw 2" in run.err
    assert lines_of(lab, "S")["N"] == pytest.approx([0, 105])


def test_dates_that_read_two_ways_are_not_guessed(cli, lab):
    (lab / "h.csv").write_text("specimen,time,line_1\nS,2/3/2026 10:00,500\n", encoding="utf-8")
    assert "--day-first" in cli("log", "hand-file", "h.csv", *BY).err
    assert cli("log", "hand-file", "h.csv", "--month-first", *BY).status == 0
    assert cli("hand", "--format=json").json[0]["time"].startswith("2026-02-03T10:00")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["Z", "5", "--bar=1"], "no specimen 'Z'"),
        (["S", "five", "--bar=1"], "not a reading"),
        (["S", "nan", "--bar=1"], "not a gauge reading"),
        (["S", "5"], "reference bar"),
        (["S", "5", "--barr=1"], "no option --barr"),
        (["S", "5", "--bar=1", "--at=2025-01-01"], "before S was cast"),
    ],
)
def test_wrong_readings_are_refused(cli, lab, arguments, words):
    cli("log", "hand", "S", 500, "--bar=400", "--at=2026-02-01", *BY)
    run = cli("log", "hand", "--at=2026-02-02", *arguments, *BY)
    assert run.status == 2 and words in run.err
    assert len(lines_of(lab, "S")["1"]) == 1


def test_a_lab_with_nothing_but_a_hand_gauge(cli, lab):
    # Stress, elastic strain, creep and shrinkage on day 28. A division is 10 microstrain.
    truth = {
        "A": (10, 300, 400, 200),
        "B": (20, 600, 900, 200),
        "C": (10, 300, 250, 50),
        "S": (0, 0, 0, 200),
        "T": (0, 0, 0, 50),
    }
    rows = ["specimen,time,reading"]
    for name, (_, elastic, creep, shrinkage) in truth.items():
        rows += [f"{name},2026-02-02 09:59,900", f"{name},2026-02-02 10:00:01,{900 - elastic / 10}"]
        for time, share in (("02-03", 0.3), ("02-09", 0.6), ("02-16", 0.8), ("03-02", 1)):
            strain = elastic + share * (creep + shrinkage)
            rows.append(f"{name},2026-{time} 10:00,{900 - strain / 10}")
    (lab / "h.csv").write_text("\n".join(rows), encoding="utf-8")
    assert cli("log", "hand-file", "h.csv", *BY).status == 0
    for rig, name in (("R2", "A"), ("R3", "B"), ("R4", "C")):
        cli("log", "load", rig, "--kn", 10 * truth[name][0], "--at=2026-02-02T10:00", *BY)

    checked = cli("linearity", "--format=json").json
    # k = (10 x 400 + 20 x 900) / (10^2 + 20^2) = 44
    assert [row["departure_pct"] for row in checked] == pytest.approx([-9.09, 2.27], abs=0.05)
    parts = cli("components", "--days=28", "--format=json").json[0]
    assert parts["basic_creep_microstrain_per_mpa"] == pytest.approx(25, abs=0.05)
    assert parts["drying_creep_microstrain_per_mpa"] == pytest.approx(15, abs=0.05)
    assert parts["drying_shrinkage_microstrain"] == pytest.approx(150, abs=0.5)
    free = cli("components", "--from-drying", "--days=28", "--format=json").json[0]
    assert free["autogenous_shrinkage_microstrain"] == pytest.approx(50, abs=0.5)
    assert free["basic_creep_microstrain_per_mpa"] is None
    changes = cli("overlay", "--mix=M1 on R2", "--mix=M1 on R3", "--format=json").json
    assert changes[1]["change_pct"] == pytest.approx(12.5, abs=0.05)
    assert cli("report", "--output=r.html").status == 0
    assert "could not be made" not in (lab / "r.html").read_text(encoding="utf-8")
