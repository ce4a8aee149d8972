import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import calibration
from analysis.reduction import signals
from analysis.reduction.combining import combine, eccentricity_mm
from analysis.reduction.limits import FREE_SPREAD, LOADED_SPREAD
from analysis.reduction.smoothing import datum_level
from analysis.reduction.superposition import constant_stress_compliance


def test_the_vendors_temperature_example():
    # Geokon 4200 manual: 3000 to 2900 microstrain, 20 to 30 degC, B 0.975, concrete 10 per degC.
    strain = calibration.wire_strain_microstrain([3000, 2900], 1.0, 0.975, [20, 30], 12.2 - 10)
    assert strain[1] - strain[0] == pytest.approx(75.5)


def test_thermistor_and_load_cell_examples():
    assert calibration.thermistor_temperature_c([3000, 3747]) == pytest.approx(
        [24.99, 20], abs=0.01
    )
    assert np.isnan(calibration.thermistor_temperature_c([0, 1e9])).all()
    # Geokon 3000 manual.
    assert calibration.cell_force_kn(2050, 148.7, 164) == pytest.approx(280_450, abs=5)
    assert calibration.frequency_hz(810.0) == pytest.approx(900.0)


def test_eccentricity_from_beam_theory():
    assert eccentricity_mm(np.array([560.0, 500, 440]), 150) == pytest.approx(2.60, abs=0.005)
    # At the edge of the kern, d / 8, one side carries nothing.
    assert eccentricity_mm(np.array([1000.0, 500, 0, 500]), 160) == pytest.approx(20)
    assert eccentricity_mm(np.array([1100.0, 500, -100, 500]), 160, 16) == pytest.approx(20)
    assert np.isnan(eccentricity_mm(np.array([560.0, 440]), 150))


@given(st.lists(st.integers(-9, 9), min_size=5, max_size=40))
def test_running_median_is_the_median_of_five(numbers):
    values = np.array(numbers, float)
    expected = np.median(np.lib.stride_tricks.sliding_window_view(values, 5), axis=1)
    assert (signals.running_median(values)[2:-2] == expected).all()


def test_a_change_of_schedule_is_no_gap():
    hours = np.array([*range(24), *range(24, 240, 24), *range(480, 720, 24)])
    assert hours[signals.gaps(hours, 1)].tolist() == [480]


@given(
    st.floats(0, 0.4),
    st.floats(0, 6.3),
    st.lists(st.tuples(st.integers(30, 999), st.integers(1, 999)), min_size=2, max_size=2),
)
def test_lost_gauges_leave_a_bent_specimens_strain_as_it_was(bending, angle, holes):
    days = np.linspace(-1, 99, 1000)
    load, shrinkage = (days > 0) * (500 + 90 * np.abs(days) ** 0.4), 30 * (days + 1) ** 0.5
    gains = 1 + bending * np.cos(angle + 2 * np.pi * np.arange(3) / 3)
    gauges = gains[:, None] * load + shrinkage + np.array([[-3000], [-2000], [500]])
    for gauge, (first, length) in zip(gauges, holes, strict=False):
        gauge[first : first + length] = np.nan
    axial = combine(gauges, LOADED_SPREAD, shrinkage)
    assert axial - axial[0] == pytest.approx(load + shrinkage - shrinkage[0], abs=0.3)


def test_noise_gives_a_gauge_that_is_lost_early_no_trend():
    """Three gauges shrink alike; one is lost after 10 of the 400 microstrain."""
    errors = []
    for seed in range(20):
        true = np.linspace(0, 400, 2400)
        gauges = true + np.random.default_rng(seed).normal(0, 3, (3, len(true)))
        gauges[0, 60:] = np.nan
        errors.append(np.mean((combine(gauges, FREE_SPREAD) - true)[-200:]))
    assert abs(np.mean(errors)) < 1.5


def test_the_datum_is_the_last_reading_unless_that_is_noisy():
    days, chance = np.arange(48) / 96, np.random.default_rng(1)
    quiet = 10 * days + chance.normal(0, 0.3, 48)
    assert datum_level(days, quiet) == quiet[-1]
    errors = [datum_level(days, 10 * days + chance.normal(0, 2, 48)) - 4.9 for _ in range(50)]
    assert np.std(errors) < 1


def double_power(age, loaded_at):
    """Bazant and Osman's law, whose ageing is not the one that the correction assumes."""
    return 20 * (1 + 3.5 * (loaded_at ** (-1 / 3) + 0.05) * np.maximum(age - loaded_at, 0) ** 0.125)


def aci_209(age, loaded_at):
    power = np.maximum(age - loaded_at, 0) ** 0.6
    modulus = np.sqrt(loaded_at / (4 + 0.85 * loaded_at))
    return 32 / modulus * (1 + 2.35 * 1.25 * loaded_at**-0.118 * power / (10 + power))


def flowing(age, loaded_at):
    """Mostly viscous flow, which a late load misses: far more ageing than the codes have."""
    return 30 + 4 * np.log1p(np.maximum(age - loaded_at, 0) ** 0.3) + 9 * np.log(age / loaded_at)


@pytest.mark.parametrize("law", [double_power, aci_209, flowing])
@pytest.mark.parametrize("age", [7.0, 28.0, 90.0])
def test_a_sawtooth_of_lost_load_is_taken_out(law, age):
    days = np.append(0.002, np.arange(1, 1200) / 10)
    stress = 15 * (1 - 0.08 * np.sqrt(days % 30 / 30))
    # Boltzmann's sum, step by step, each step half way between two readings.
    at, steps = np.append(0, (days[1:] + days[:-1]) / 2), np.diff(stress, prepend=0)
    strain = (law(age + days[:, None], age + at) * (days[:, None] >= at)) @ steps
    history = np.append([0, 0], days), np.append([0, stress[0]], stress)
    found = constant_stress_compliance(*history, np.append([np.nan] * 2, strain), age)[2:]
    true = law(age + days, age)
    assert np.abs(strain / stress[0] / true - 1).max() > 0.05
    assert np.sqrt(np.mean((found / true - 1) ** 2)) < 0.003


def test_a_constant_stress_needs_no_correction():
    days = np.append([0, 0], np.geomspace(0.01, 300, 60))
    strain = np.append([np.nan] * 2, 400 + 100 * np.log1p(days[2:]) + 5 * np.sin(days[2:]))
    found = constant_stress_compliance(days, np.append(0, np.full(61, 12.0)), strain, 28)
    assert found[2:] == pytest.approx(strain[2:] / 12, rel=1e-6)
