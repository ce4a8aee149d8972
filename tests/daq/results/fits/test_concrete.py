"""A station's mix as the models see it, on the example lab."""

import shutil

import pandas as pd
import pytest

from daq.cli import main
from daq.results.fits.concrete import describe_mix
from daq.results.fits.curves import measured_curves
from daq.station import Station

LOADED = "2026-02-02T10:05"


@pytest.fixture(scope="module")
def imported(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    shutil.copyfile(shared / "data/example-lab/config.toml", folder / "config.toml")
    for command in (
        ["import", str(shared / "data/example-lab/logger.dat")],
        ["log", "load", "R1", "--at", LOADED, "--by", "AB"],
    ):
        with pytest.raises(SystemExit) as stop:
            main(["--config", str(folder / "config.toml"), *command])
        assert not stop.value.code
    return folder


@pytest.fixture
def lab(imported, tmp_path):
    shutil.copytree(imported, tmp_path, dirs_exist_ok=True)
    return tmp_path / "config.toml"


def test_the_description_comes_from_geometry_climate_and_loading(lab, shared):
    with Station.open(lab) as station:
        description = describe_mix(station, "M1")
    concrete, example = description.concrete, shared / "data/example-lab"
    logger = pd.read_csv(example / "logger.dat", skiprows=[0, 2, 3], na_values="NAN")
    truth = pd.read_csv(example / "truth-strains.csv").groupby("specimen").first()
    assert concrete.loading_age_days == pytest.approx(28 + 65 / 1440, abs=0.01)
    assert (concrete.volume_surface_mm, concrete.shape) == (38.1, "cylinder")
    assert concrete.rh_pct == pytest.approx(logger["RH"].mean(), abs=0.3)
    assert concrete.temperature_c == pytest.approx(logger["AirT"].mean(), abs=0.1)
    elastic = truth["compliance_microstrain_per_mpa"].filter(like="M1").mean()
    assert 1e6 / concrete.e_loading_mpa == pytest.approx(elastic, rel=0.01)
    assert description.origins["cement_kg_m3"] == "assumed"
    assert "fcm28_mpa" not in description.origins


def test_journalled_strength_and_modulus_win_over_the_config(cli, lab):
    when = ("--at", "2026-02-02T09:00", "--by", "AB")
    assert cli("log", "strength", "M1", *when, "--mpa", "50").status == 0
    assert cli("log", "modulus", "M1", *when, "--mpa", "25000").status == 0
    outcome = cli("predict", "--mix", "M1", "--model", "mc2010", "--explain", "--format", "json")
    sheet = {row["symbol"]: row["value"] for row in outcome.json}
    assert (sheet["fcm"], sheet["E(t0)"]) == (50, 25000)
    assert "warning: assumed cement_type = I" in outcome.err


def test_compare_holds_the_models_against_the_true_compliance(cli, lab, shared):
    options = ("--model", "mc2010", "--show", "points", "--format", "json")
    points = pd.DataFrame(cli("compare", *options).json)
    # M2 was never loaded, so only its companions are compared.
    assert set(points.query("curve == 'M2'")["kind"]) == {"shrinkage"}
    last = points.query("kind == 'compliance'").iloc[-1]
    truth = pd.read_csv(shared / "data/example-lab/truth-strains.csv")
    truth = truth[truth["specimen"].str.startswith("M1")]
    near = truth[(truth["days_loaded"] - last["days"]).abs() < 1]
    assert last["measured"] == pytest.approx(
        near["compliance_microstrain_per_mpa"].mean(), rel=0.02
    )
    assert points["days"].min() >= 1
    assert "did you mean" in cli("compare", "--mix", "M11").err


def test_shrinkage_is_predicted_from_the_age_at_its_first_reading(lab):
    with Station.open(lab) as station:
        curves = {one.curve.kind: one for one in measured_curves(station, "M1")}
    assert set(curves) == {"compliance", "creep", "shrinkage"}
    # Cast on 5 January and drying from the 19th, but logged only from the 31st.
    assert curves["shrinkage"].start_age_days == pytest.approx(26, abs=0.1)


def test_before_any_reading_a_mix_can_be_predicted_but_not_compared(cli, example_lab):
    outcome = cli("predict", "--mix", "M1", "--model", "mc2010", "--format", "csv")
    assert len(outcome.rows) == 4
    assert "assumed rh_pct = 50: the middle of the chamber's band" in outcome.err
    assert "no strains to compare yet" in cli("compare").err
