import csv

import numpy as np
import pytest

from analysis.concrete import Concrete
from analysis.models import predict

DAYS = np.array([0, 0.1, 1, 2, 4, 7, 14, 21, 28, 56, 90])
CREEP = 100 * DAYS**0.6 / (10 + DAYS**0.6)
MIX = {"fcm28_mpa": 40, "loading_age_days": 28, "rh_pct": 50, "volume_surface_mm": 38}
MIX |= {"e28_mpa": 32000, "cement_type": "I"}


@pytest.fixture
def table(tmp_path):
    def write(*curves, days=DAYS):
        lines = ["curve,kind,days,value"]
        for name, kind, values in curves:
            lines += [f"{name},{kind},{x},{y}" for x, y in zip(days, values, strict=False)]
        (tmp_path / "curves.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return "curves.csv"

    return write


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_fit_prints_every_law_and_a_bad_curve_costs_only_itself(cli, table, tmp_path):
    file = table(("one point", "creep", [5]), ("$a_", "creep", CREEP))
    rows = cli("fit", file, "--plot", "fits.png", "--format", "csv").rows
    assert all("no fit: needs readings" in row["note"] for row in rows[:7])
    found = {row["parameter"]: row["value"] for row in rows[7:] if row["law"] == "hyperbolic-power"}
    assert (float(found["A"]), float(found["B"])) == pytest.approx((0.01, 0.1), 1e-4)
    assert len({row["law"] for row in rows[7:]}) == 7
    assert (tmp_path / "fits.png").read_bytes().startswith(b"\x89PNG")
    assert "B = 0.1000" in cli("fit", file, "--method", "straight-line").out


def test_fit_updates_a_code_model_and_names_what_another_lacks(cli, table, tmp_path):
    info = f"curve,lab,{','.join(MIX)}\nJ,ours,{','.join(map(str, MIX.values()))}\n"
    (tmp_path / "info.csv").write_text(info, encoding="utf-8")
    file = table(("J", "compliance", 30 + CREEP))
    rows = cli("fit", file, "--model", "aci209,b3", "--info", "info.csv", "--format", "csv").rows
    fitted = {row["parameter"]: row["value"] for row in rows if row["law"] == "aci209"}
    assert float(fitted["elastic"]) == pytest.approx(30, 1e-3)
    assert "b3 needs" in rows[-1]["note"]


def test_forecast_sees_nothing_after_until(cli, table):
    options = ("--until", 28, "--at", "90,3650", "--format", "csv")
    honest = cli("forecast", table(("A", "creep", CREEP)), *options)
    spoilt = cli("forecast", table(("A", "creep", np.where(DAYS > 28, 999, CREEP))), *options)
    assert honest.out == spoilt.out and honest.out.startswith("curve,days,value,low,high,")
    near, far = honest.rows
    assert float(near["low"]) < CREEP[-1] < float(near["high"])
    assert near["note"] == "" and "past the validated horizon" in far["note"]
    assert "past the horizon" in honest.err


def test_forecast_goes_on_past_a_bad_curve_and_a_bad_description(cli, table, tmp_path):
    (tmp_path / "info.csv").write_text("curve,fcm28_mpa,colour\nA,6000,grey\n", encoding="utf-8")
    file = table(("down", "creep", -CREEP), ("A", "creep", CREEP), ("A", "shrinkage", 5 * CREEP))
    outcome = cli(
        "forecast", file, "--at", 150, "--info", "info.csv", "--plot", "f.svg", "--format", "csv"
    )
    assert [row["value"] != "" for row in outcome.rows] == [False, True, True]
    assert "falls with time" in outcome.err and "line 2: fcm28_mpa is not used" in outcome.err
    picture = (tmp_path / "f.svg").read_text(encoding="utf-8")
    assert "90 % interval" in picture and "No forecast: creep falls" in picture


def test_info_supplies_a_zero_that_the_table_left_out(cli, table, tmp_path):
    (tmp_path / "info.csv").write_text("curve,zero_at_days\nA,1\n", encoding="utf-8")
    growth = CREEP[2:] - CREEP[2]
    whole = cli("forecast", table(("A", "creep", growth), days=DAYS[2:]))
    cut = cli("forecast", table(("A", "creep", growth[1:]), days=DAYS[3:]), "--info", "info.csv")
    assert whole.status == 0 and cut.out == whole.out


def chain_compliance(rows, days):
    spring, *units = (row for row in rows if row["series"] == "kelvin")
    creep = -np.expm1(-days[:, None] / column(units, "time_days")) @ (
        1 / column(units, "modulus_mpa")
    )
    return 1e6 * (1 / float(spring["modulus_mpa"]) + creep)


def test_kelvin_follows_the_readings_and_then_their_forecast(cli, table):
    file = table(("J", "compliance", 30 + CREEP))
    rows = cli("fit", file, "--kelvin", "--format", "csv").rows
    assert chain_compliance(rows, DAYS) == pytest.approx(30 + CREEP, 0.01)
    shares = column([row for row in rows if row["series"] == "prony"], "relative_modulus")
    assert shares.sum() == pytest.approx(1)
    rows = cli("fit", file, "--kelvin", "--span", "1,18250", "--format", "csv").rows
    ahead = column(cli("forecast", file, "--format", "csv").rows, "value")
    assert chain_compliance(rows, np.array([365, 18250])) == pytest.approx(ahead, 0.01)


def test_kelvin_smooths_scattered_readings_and_says_so(cli, table):
    scattered = (30 + CREEP) * (1 + 0.04 * (-1) ** np.arange(len(DAYS)))
    outcome = cli("fit", table(("J", "compliance", scattered)), "--kelvin", "--format", "csv")
    assert outcome.rows[0]["follows"].endswith(" fit") and "readings lie up to" in outcome.err
    assert chain_compliance(outcome.rows, DAYS[1:]) == pytest.approx(30 + CREEP[1:], 0.04)


def test_kelvin_bridges_the_gap_from_loading_to_the_next_reading(cli, table):
    days, between = np.array([0, 1, 7, 28]), np.geomspace(1, 28, 30)
    file = table(("J", "compliance", 30 + 14 * days**0.32), days=days)
    outcome = cli("fit", file, "--kelvin", "--format", "csv")
    assert chain_compliance(outcome.rows, between) == pytest.approx(30 + 14 * between**0.32, 0.01)
    assert not outcome.err


def test_kelvin_of_a_predicted_compliance(cli, tmp_path):
    text = "".join(f"{key} = {value!r}\n" for key, value in MIX.items())
    (tmp_path / "mix.toml").write_text(text, encoding="utf-8")
    rows = cli("fit", "mix.toml", "--kelvin", "--model", "aci209", "--format", "csv").rows
    days = np.geomspace(0.01, 36500, 99)
    model = predict("aci209", Concrete(**MIX), 28 + days, "creep").compliance_microstrain_per_mpa
    assert chain_compliance(rows, days) == pytest.approx(model, 0.01)


@pytest.mark.parametrize(
    ("last_line", "arguments", "message"),
    [
        ("A,crep,7,3", "fit", "line 3: no kind 'crep'; did you mean 'creep'?"),
        ("A,creep,-7,3", "forecast", "line 3: days must be"),
        ("A,creep,,3", "fit", "line 3: the value has no days"),
        ("A,creep,7,-3", "forecast", "no curve can be forecast"),
        ("A,creep,7,3", "forecast --at soon", "--at takes numbers"),
        ("A,creep,7,3", "forecast --at -5", "--at: day -5"),
        ("A,creep,7,3", "forecast --until nan", "--until must be"),
        ("A,creep,7,3", "forecast --curve B", "no curve 'B'"),
        ("A,creep,7,3", "fit --law rose", "no law 'rose'"),
        ("A,creep,7,3", "fit --exponent 0", "exponent 0 is outside"),
        ("A,creep,7,3", "fit --model b3", "--info"),
        ("A,creep,7,3", "fit --kelvin", "elastic part"),
        ("A,creep,7,3", "fit --span 1,2", "goes with --kelvin"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, last_line, arguments, message):
    text = f"curve,kind,days,value\nA,creep,1,0\n{last_line}\n"
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    outcome = cli(*arguments.split(), "c.csv")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_a_curve_may_not_change_its_unit(cli, tmp_path):
    text = "curve,kind,days,value,unit\nA,creep,1,9,ue/MPa\nA,creep,7,0.1,ue/psi\n"
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    assert "line 3: curve 'A' changes its unit" in cli("fit", "c.csv").err


@pytest.mark.parametrize(
    ("until", "reach", "baseline", "aim"),
    [(10, 56, 25.9, 0.75), (28, 84, 14, 0.9), (56, 112, 6.6, 0.9)],
)
def test_real_curves_beat_the_ratio_method_inside_their_intervals(
    cli, shared, until, reach, baseline, aim
):
    """With the constants in use. The benchmark leaves each study out in turn."""
    path, curves = shared / "data/curves/curves.csv", {}
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            curves.setdefault(row["curve"], []).append((float(row["days"]), float(row["value"])))
    ends = {
        name: points[-1]
        for name, points in curves.items()
        if name.startswith("NU") and points[-1][0] >= reach and points[3][0] <= until
    }
    options = ("--until", until, "--at", ",".join({str(day) for day, _ in ends.values()}))

    def last_rows(*more):
        rows = cli("forecast", path, *options, *more, "--format", "csv").rows
        by_place = {(row["curve"], float(row["days"])): row for row in rows}
        return [by_place[name, day] for name, (day, _) in ends.items()]

    truth = np.array([value for _, value in ends.values()])
    ours, ratio = last_rows(), last_rows("--method", "ratio")
    assert 100 * np.abs(column(ratio, "value") / truth - 1).mean() == pytest.approx(
        baseline, abs=0.05
    )
    assert 100 * np.abs(column(ours, "value") / truth - 1).mean() < aim * baseline
    assert 0.8 <= np.mean((column(ours, "low") <= truth) & (truth <= column(ours, "high"))) <= 0.97
