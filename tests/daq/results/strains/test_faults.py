"""Each kind of fault is named and costs no accuracy; what is no fault is left alone."""

import numpy as np
import pytest

from daq.results.strains import build_results
from daq.results.tables.strains import strains_table
from tests.daq.results.kit import Lab, day_of, named


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path, noise_microstrain=0.4)


@pytest.mark.parametrize("noise", [0.0, 0.4, 3.0])
def test_loading_rejacks_unloading_gaps_and_a_breakdown_are_no_faults(tmp_path, noise):
    lab = Lab(tmp_path, noise_microstrain=noise, gaps=2, unload_day=35, preload=True, load_steps=3)
    result = lab.result()
    assert result.findings == ()
    assert all((one.gauges_used == 3).all() for one in result.loaded)


@pytest.mark.parametrize("gauge", [2, 11])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("dies", "no reading"),
        ("reads zero", "zero"),
        ("harmonic", "harmonic"),
        ("spikes", "spikes"),
        ("sticks", "stuck"),
        ("slips", "slip"),
        ("noisy", "noise"),
        ("drifts", "drift"),
        ("loses thermistor", "thermistor"),
    ],
)
def test_a_fault_is_named_and_dated(tmp_path, gauge, kind, name):
    lab = Lab(tmp_path, noise_microstrain=0.4, scripted_faults=[(gauge, kind, 9.3)])
    result = lab.result()
    assert named(result) == {(f"vw{gauge}", name)}
    assert day_of(result.findings[0].from_us) == pytest.approx(9.3, abs=2.5)
    assert lab.worst_pct(result) < 0.5


def test_out_of_range_for_a_while(lab):
    lab.hz(4)[(lab.days > 5) & (lab.days < 6)] = 1400.0
    result = lab.result()
    assert named(result) == {("vw4", "out of range")}
    assert day_of(result.findings[0].until_us) == pytest.approx(6, abs=0.05)
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize("factor", [0.5, 2, 3])
def test_a_harmonic_across_the_loading_is_divided_down(lab, factor):
    lab.hz(1)[(lab.days > -0.5) & (lab.days < 3)] *= factor
    result = lab.result()
    assert named(result) == {("vw1", "harmonic")}
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize("offset", [-1, 0, 1])
@pytest.mark.parametrize("size", [-250, 90])
def test_a_spike_beside_the_loading_stays_out_of_the_elastic_strain(lab, offset, size):
    first = np.searchsorted(lab.days, 0)
    lab.add(1, size * (np.arange(len(lab.days)) == first + offset))
    result = lab.result()
    assert named(result) == {("vw1", "spikes")}
    specimen = result.loaded[0]
    true = lab.truth(specimen, "total_microstrain")[0]
    assert specimen.elastic_microstrain == pytest.approx(true, rel=0.005)
    assert lab.worst_pct(result) < 0.5


def test_a_jump_in_the_newest_reading_is_held_back(lab):
    lab.add(5, 120.0 * (lab.days == lab.days[-1]))
    result = lab.result()
    assert result.loaded[1].gauges_used[-1] == 2
    assert lab.worst_pct(result) < 0.5


def test_a_slip_at_a_rejack_on_a_specimen_with_one_gauge_left(lab):
    for gauge in (1, 2):
        lab.hz(gauge)[lab.days > 1.0 + gauge / 4] = np.nan
    lab.add(3, 60.0 * (lab.days > lab.rejack_days[-1]))
    result = lab.result()
    assert named(result) == {("vw1", "no reading"), ("vw2", "no reading"), ("vw3", "slip")}
    assert lab.worst_pct(result) < 1


def test_two_gauges_of_a_specimen_slip_at_once(lab):
    lab.add(1, 70.0 * (lab.days > 12))
    lab.add(2, 150.0 * (lab.days > 12))
    result = lab.result()
    assert named(result) == {("vw1", "slip"), ("vw2", "slip")}
    assert lab.worst_pct(result) < 0.5


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("drifts", "drifts", ("drift", "drift")),
        ("dies", "drifts", ("no reading", "drift")),
        ("noisy", "reads zero", ("noise", "zero")),
    ],
)
@pytest.mark.parametrize("gauge", [1, 10])
def test_two_faults_on_a_specimen_spare_its_third_gauge(tmp_path, gauge, first, second, names):
    lab = Lab(tmp_path, scripted_faults=[(gauge, first, 3), (gauge + 1, second, 15)], days=60)
    result = lab.result()
    assert named(result) == {(f"vw{gauge}", names[0]), (f"vw{gauge + 1}", names[1])}
    assert lab.worst_pct(result) < 1


def test_a_slip_smaller_than_the_noise_between_two_readings(tmp_path):
    lab = Lab(tmp_path, noise_microstrain=3.0, scan_minutes=30)
    lab.add(7, 18.0 * (lab.days > 15))
    [finding] = lab.result().findings
    assert (finding.subject, finding.kind) == ("logger:vw7", "slip")
    assert day_of(finding.from_us) == pytest.approx(15, abs=0.1)


def test_a_rejack_that_shifts_the_load_sideways_is_no_slip(lab):
    for gauge, size in ((1, 30.0), (2, -15.0), (3, -15.0)):
        lab.add(gauge, size * (lab.days > lab.rejack_days[0]))
    result = lab.result()
    assert named(result) == set()
    assert lab.worst_pct(result) < 0.5


def test_a_coarse_readout_is_not_stuck_until_it_is(lab):
    for gauge in range(1, 16):
        lab.hz(gauge)[:] = np.round(lab.hz(gauge) * 2) / 2
    lab.hz(12)[lab.days > 10] = lab.hz(12)[lab.days <= 10][-1]
    assert named(lab.result()) == {("vw12", "stuck")}


def test_gauges_that_shrink_unequally_do_not_drift(lab):
    free = lab.run.lab.axial_microstrain("M1-S1", lab.times)
    for gauge, share in ((10, 0.2), (11, -0.2), (1, 0.2), (2, -0.2)):
        lab.add(gauge, share * (free - free[0]))
    assert named(lab.result()) == set()


@pytest.mark.parametrize("seed", range(4))
def test_the_small_wanderings_of_real_gauges_are_no_faults(tmp_path, seed):
    lab = Lab(tmp_path, seed=seed, days=120, noise_microstrain=0.4)
    chance = np.random.default_rng(seed)
    warmth = lab.values["vw1.temperature_c"] - 23
    creep = np.log1p(lab.days.clip(0))
    for gauge in range(1, 16):
        wander = np.cumsum(chance.normal(0, 0.1, len(creep)))  # 5 microstrain in 120 days
        bending = chance.normal(0, 4) * creep * (gauge < 10)  # more than in proportion
        lab.add(gauge, wander + bending + chance.normal(0, 1) * warmth)
    assert named(lab.result()) == set()


def test_a_wrong_thermistor_is_outvoted(lab):
    lab.values["vw1.temperature_c"][lab.days > 10] += 25
    result = lab.result()
    assert named(result) == {("vw1", "thermistor")}
    assert lab.worst_pct(result) < 0.5


def test_without_thermistors_the_chamber_gives_the_temperature(lab):
    for gauge in range(1, 16):
        del lab.values[f"vw{gauge}.temperature_c"]
    result = lab.result()
    assert named(result) == set()
    assert lab.worst_pct(result, "total_microstrain") < 1


def test_losing_a_whole_companion_leaves_no_step(lab):
    lab.add(13, lab.days.clip(0) * 0.3)
    lab.add(14, lab.days.clip(0) * 0.3)
    lab.add(15, lab.days.clip(0) * 0.3)
    for gauge in (13, 14, 15):
        lab.hz(gauge)[lab.days > 30] = np.nan
    shrinkage = lab.result().loaded[0].shrinkage_microstrain
    assert np.abs(np.diff(shrinkage)).max() < 1.5  # a plain mean would drop by 4.5


def test_a_gauge_dead_from_the_start_is_pointed_out(lab):
    lab.hz(1)[:] = np.nan
    result = lab.result()
    assert named(result) == {("vw1", "no reading"), ("M1-A", "bending unknown")}
    assert np.isnan(result.loaded[0].eccentricity_mm)
    assert (result.loaded[0].gauges_used == 2).all()


def test_a_silent_instrument_is_a_gap_and_no_gauge_is_blamed(lab):
    for values in lab.values.values():
        values[(lab.days > 10) & (lab.days < 11)] = np.nan
    result = lab.result()
    assert named(result) == set()
    assert [round(day_of(end)) for gap in result.gaps for end in gap] == [10, 11]
    table = strains_table(result)
    empty = table[table["total_microstrain"].isna()]
    assert len(empty) == 3 * 24
    assert empty["note"].str.contains("no usable gauge").all()


@pytest.mark.parametrize("kept", [1, 2])
def test_specimens_with_fewer_gauges(lab, kept):
    for first in range(1, 16, 3):
        names = [f'"logger:vw{first + n}"' for n in range(3)]
        lab.edit(", ".join(names), ", ".join(names[:kept]))
    lab.add(4, 80.0 * (lab.days > 20.5))
    assert named(lab.result()) == {("vw4", "slip")}


def test_a_lone_gauge_is_judged_by_its_own_course_and_the_load(lab):
    lab.edit('"logger:vw1", "logger:vw2", "logger:vw3"', '"logger:vw1"')
    for name in ("B", "C"):
        lab.edit(f'M1-{name}]\nmix = "M1"\nrig = "R1"', f'M1-{name}]\nmix = "M2"')
    lab.config += "[mixes.M2]\n"
    lab.add(1, 80.0 * (lab.days > 20.5) + 200.0 * (np.abs(lab.days - 7) < 0.02))
    with lab.open() as station:
        result = next(build_results(station))
    assert named(result) == {("vw1", "slip"), ("vw1", "spikes")}
    assert np.nanmax(np.abs(np.diff(result.loaded[0].compliance_microstrain_per_mpa[48:]))) < 0.4
