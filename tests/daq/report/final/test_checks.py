import numpy as np
import pytest

from daq.journal.concrete import Breaks, log_fresh, log_strength
from daq.journal.entries import log_unload
from daq.report.final.items import items
from daq.report.final.results import results
from daq.report.final.verdicts import Verdict
from tests.daq.bench_lab import at
from tests.daq.report.final import bench
from tests.daq.report.final.bench import SCANS, checked, open_lab

DAYS = SCANS / 96


def with_verdict(found, verdict):
    return {title for title, one in found.items() if one.verdict is verdict}


def break_cylinders(station, *mpa):
    log_strength(station, "M1", at(-4), "AB", Breaks(mpa))


def test_a_good_test_has_no_deviation_and_claims_no_more_than_was_checked(tmp_path):
    with open_lab(tmp_path, bench.config(mix_keys="fcm28_mpa = 40")) as station:
        before = checked(station)
        break_cylinders(station, 39.0, 41.0)
        after = checked(station)
    assert not with_verdict(after, Verdict.OUTSIDE)
    assert with_verdict(before, Verdict.UNCHECKED) - with_verdict(after, Verdict.UNCHECKED) == {
        "Strength specimens",
        "Stress over strength",
    }
    assert after["Time under load"].verdict is Verdict.UNCHECKED
    assert after["Stress over strength"].found.startswith("35.4 % of 40.0 MPa")
    assert after["Eccentricity over diameter"].found == "A 1.7 %, B 0.0 %"


def test_each_deviation_is_found_and_measured(tmp_path):
    values = bench.columns()
    values["air.temperature_c"][(DAYS >= 10) & (DAYS < 10.25)] = 24.5
    values["air.rh_pct"][(DAYS >= 11) & (DAYS < 12)] = 40.0
    values["load1.force_kn"] *= 1 - 0.02 * np.maximum(DAYS, 0) / 24.99
    for gauge in (4, 5):
        values[f"vw{gauge}.frequency_hz"][DAYS > 20] = np.nan
    text = bench.config(names="ABS").replace("length_mm = 300", "length_mm = 280", 1)
    with open_lab(tmp_path, text, values, kept=(DAYS <= 4.5) | (DAYS >= 6.5)) as station:
        break_cylinders(station, 30.0)
        log_unload(station, "R1", at(30 * 96 + 1), "AB")
        found = checked(station)
        rows = next(one for one in results(bench.evidence(station)) if one.kind == "table").rows
    expected = {
        "Length": "280 mm (A); 300 mm (B, S)",
        "Control specimens": "1",
        "Strength specimens": "1 within",
        "Gauge lines": "1 (B)",
        "Stress over strength": "47.2 %",
        "Load against its target": "Outside for 120.0 h",
        "Temperature under load": "Outside for 6.0 h",
        "Humidity under load": "Outside for 24.0 h",
        "Reading ages missed": "2 of the 12 reached: 5 d, 6 d",
        "Longest gap in the readings": "48.0 h; 1 gap",
        "Time under load": "30.0 days",
    }
    assert with_verdict(found, Verdict.OUTSIDE) == set(expected)
    for title, part in expected.items():
        assert part in found[title].found
    assert ("5 d", "no reading", "", "", "", "not interpolated") in rows
    assert rows[-1][3].endswith("†")  # one control has no scatter


def test_what_was_not_measured_is_not_checked(tmp_path):
    values = bench.columns()
    del values["load1.force_kn"]
    values["air.temperature_c"][DAYS > 20] = -7999.0
    values["air.rh_pct"][:] = np.nan
    text = bench.config().replace('load_cell = { channel = "logger:load1" }', "")
    with open_lab(tmp_path, text.replace("length_mm = 300", "", 1), values) as station:
        found = checked(station)
    assert with_verdict(found, Verdict.UNCHECKED) >= {
        "Length",
        "Stress over strength",
        "Load against its target",
        "Temperature under load",
        "Humidity under load",
    }


def test_sparse_readings_do_not_pass_as_having_no_gap(tmp_path):
    with open_lab(tmp_path, kept=(DAYS <= 0) | (SCANS % 192 == 0)) as station:
        found = checked(station)
    assert found["Longest gap in the readings"].verdict is not Verdict.WITHIN
    assert found["Temperature under load"].verdict is Verdict.UNCHECKED


def test_readings_that_stop_before_the_unloading_are_a_gap(tmp_path):
    with open_lab(tmp_path, kept=DAYS <= 20) as station:
        log_unload(station, "R1", at(30 * 96), "AB")
        found = checked(station)
    assert found["Longest gap in the readings"].found.startswith("240.0 h")
    assert found["Load against its target"].verdict is Verdict.UNCHECKED


@pytest.mark.parametrize(
    ("diameter", "units", "verdict"),
    [(152.4, "si", Verdict.OUTSIDE), (152.4, "us", Verdict.WITHIN), (150, "us", Verdict.OUTSIDE)],
)
def test_the_two_unit_systems_are_separate_standards(tmp_path, diameter, units, verdict):
    text = bench.config().replace("diameter_mm = 150", f"diameter_mm = {diameter}")
    with open_lab(tmp_path, text) as station:
        found = checked(station, units=units)
    assert found["Diameter"].verdict is verdict
    assert found["Temperature under load"].verdict is Verdict.WITHIN


@pytest.mark.parametrize(
    ("band", "verdict"), [("[46, 54]", Verdict.WITHIN), ("[55, 65]", Verdict.OUTSIDE)]
)
def test_en_humidity_is_held_about_the_set_point(tmp_path, band, verdict):
    with open_lab(tmp_path, bench.config().replace("[46, 54]", band)) as station:
        found = checked(station, "en-12390-17")
    assert found["Humidity under load"].verdict is verdict
    assert found["Temperature under load"].verdict is Verdict.OUTSIDE  # 23 against 20 ± 2
    assert found["Reading ages missed"].verdict is Verdict.UNCHECKED


def test_following_the_remedies_leaves_nothing_missing(tmp_path):
    with open_lab(tmp_path) as station:
        missing = [one for one in items(bench.evidence(station)) if one.missing]
        break_cylinders(station, 40.0)
        log_fresh(station, "M1", at(-28 * 96), "AB", {"slump_mm": 80, "air_pct": 0})
    assert len(missing) == 13
    details = [f'{one.key} = "as told"' for one in missing if "[mixes.M1.details]" in one.text]
    keys = "\n".join(["cement_kg_m3 = 400", "water_kg_m3 = 180", "[mixes.M1.details]", *details])
    with bench.bench_lab.open_station(tmp_path, bench.config(mix_keys=keys)) as station:
        stated = {one.key: one for one in items(bench.evidence(station))}
    assert not any(one.missing for one in stated.values())
    assert stated["water_cement_ratio"].text.startswith("0.45")
    assert stated["air_content"].text == "0 %, measured"
