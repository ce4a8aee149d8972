import pandas as pd
import pytest

from analysis.plausibility import Known, Range, judge_creep, judge_loading, judge_shrinkage

PSI, PCF = 1 / 145.038, 16.0185


def of(strength_mpa, density_kg_m3=None):
    return Known(Range(strength_mpa, strength_mpa), density_kg_m3)


def measured_moduli(data):
    """Strength, modulus and density."""
    for row in pd.read_csv(data / "curves/curve-info.csv").dropna(subset="e28_mpa").itertuples():
        yield row.fcm28_mpa, row.e28_mpa, row.density_kg_m3
    for row in pd.read_csv(data / "papers/iowa-1968-series.csv").itertuples():
        modulus_mpa = 1e6 * PSI * row.stress_psi / row.initial_microstrain
        yield PSI * row.strength_at_loading_psi, modulus_mpa, PCF * row.unit_weight_dry_7d_pcf
    for row in pd.read_csv(data / "papers/iowa-1968-modulus.csv").dropna().itertuples():
        yield PSI * row.strength_psi, 1e6 * PSI * row.secant_measured_1e6_psi, PCF * 123
    for row in pd.read_csv(data / "papers/mazloom-2008-strength-modulus.csv").itertuples():
        yield 0.9 * row.cube_strength_mpa, 1000 * row.modulus_measured_gpa, None
    for row in pd.read_csv(data / "papers/rutgers-2010-development.csv").itertuples():
        yield PSI * row.fc_psi, PSI * row.modulus_psi, None


def test_measured_moduli_pass_and_would_fail_with_a_slip_of_four(shared):
    concretes = list(measured_moduli(shared / "data"))
    assert len(concretes) == 73
    for strength_mpa, modulus_mpa, density_kg_m3 in concretes:
        stress_mpa = 0.3 * strength_mpa
        strain = 1e6 * stress_mpa / modulus_mpa
        for known in (of(strength_mpa, density_kg_m3), of(strength_mpa), Known()):
            assert not judge_loading(known, stress_mpa, strain)
        for slip in (4, 1 / 4):
            assert judge_loading(of(strength_mpa), slip * stress_mpa, strain)


def test_measured_creep_and_shrinkage_pass_at_every_reading(shared):
    curves = pd.read_csv(shared / "data/curves/curves.csv")
    curves = curves.merge(pd.read_csv(shared / "data/curves/curve-info.csv"))
    for _, curve in curves.groupby("curve"):
        first = curve.iloc[0]
        modulus_mpa = (
            first.e28_mpa if first.e28_mpa > 0 else 21500 * (first.fcm28_mpa / 10) ** (1 / 3)
        )
        elastic = first.value if first.kind == "compliance" else 1e6 / modulus_mpa
        for row in curve.itertuples():
            assert not judge_creep(row.days, (row.value - first.value) / elastic, 12 * elastic)
    for _, series in pd.read_csv(shared / "data/papers/iowa-1968.csv").groupby("series"):
        elastic = series.total_microstrain.iloc[0]
        for row in series.itertuples():
            assert not judge_creep(row.days_loaded, row.creep_microstrain / elastic, elastic)
            assert not judge_shrinkage(row.days_loaded, row.shrinkage_microstrain, True)


@pytest.mark.parametrize(
    ("known", "stress_mpa", "modulus_gpa"),
    [(of(25), 8, 13), (of(12, 1200), 4, 6), (of(5), 1.5, 9), (of(180), 70, 55), (Known(), 70, 55)],
    ids=["lightweight", "very light", "early age", "ultra-high strength", "and unknown"],
)
def test_unusual_concretes_pass(known, stress_mpa, modulus_gpa):
    assert not judge_loading(known, stress_mpa, 1000 * stress_mpa / modulus_gpa)


@pytest.mark.parametrize("known", [of(40), Known()], ids=["strength", "none"])
@pytest.mark.parametrize(
    ("stress_mpa", "microstrain", "slip"),
    [
        (12 * 645, 375, "inches"),
        (12 * 4, 375, "radius"),
        (12 * 225, 375, "lbf"),
        (12 * 10, 375, "cell factor"),
        (12, -375, "sign"),
        (12, 37, "gauge factor"),
        (12, 1714, "gauge factor"),
        (12, 2, "swapped"),
    ],
)
def test_each_slip_is_named(known, stress_mpa, microstrain, slip):
    assert slip in " ".join(judge_loading(known, stress_mpa, microstrain)[0].slips)


def test_a_known_density_or_modulus_narrows_the_range():
    assert not judge_loading(of(40), 12, 750)
    assert judge_loading(of(40, 2400), 12, 750)
    assert "2.0 times too low" in judge_loading(Known(modulus_mpa=32000), 12, 750)[0].found


def test_creep_and_shrinkage_of_the_wrong_sign_or_size():
    assert judge_creep(28, -0.5, 400) and judge_creep(28, 20, 400)
    assert judge_shrinkage(28, -150, True) and not judge_shrinkage(28, -150, False)
    assert judge_shrinkage(28, -400, False) and judge_shrinkage(28, 4000, True)
