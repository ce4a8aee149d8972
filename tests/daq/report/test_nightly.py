import base64
import io
import re
from datetime import timedelta

import numpy as np
import pytest
from PIL import Image

from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load, log_note, log_unload
from daq.journal.hand_readings import HandReading, log_hand
from daq.report import nightly, write_nightly
from daq.results.fits import refit
from daq.results.fits.latest import Refit
from daq.results.strains import build_result
from daq.results.tables.hand import hand_table
from daq.times import to_us
from tests.daq import bench_lab
from tests.daq.bench_lab import at

SCANS = 96 * 12
MARKUP = "<script>$x_$"
TARGET_KN = 250.0


def open_lab(folder, mix="M1", station_keys="", tables=""):
    """Twelve days in which the rig loses 3 %, with a gap, and a gauge that dies near the end."""
    text = (
        bench_lab.HEAD.replace("[station]", f"[station]\n{station_keys}")
        + f'[mixes."{mix}"]\ncast = 2026-01-05\nfcm28_mpa = 30\n'
        + bench_lab.specimen("A", mix, 1, "R1")
        + 'hand_gauge = "dial"\n'
        + bench_lab.specimen("S", mix, 2)
        + bench_lab.specimen("T", mix, 3)
        + "[hand_gauges.dial]\nmicrostrain_per_division = 10\n"
        + tables
    )
    station = bench_lab.open_station(folder, text, lambda: at(SCANS))
    scans = np.delete(np.arange(-20, SCANS), slice(400, 450))
    days = np.maximum(scans, 0) / 96
    shrinkage = 300 * days / (35 + days)
    total = (scans >= 0) * 450 * (1 + 2 * days**0.6 / (10 + days**0.6)) + shrinkage
    noise = np.random.default_rng(1).normal(0, 0.3, (3, len(scans)))
    hz = np.sqrt(1000 * (900 - (np.array([total, shrinkage, shrinkage]) + noise) / 4.062))
    hz[2, -200:] = np.nan
    columns = {
        **{f"vw{n + 1}.frequency_hz": wire for n, wire in enumerate(hz)},
        "load1.force_kn": (scans >= 0) * TARGET_KN * (1 - 0.03 * days / 12),
        "air.temperature_c": np.where((scans >= 96) & (scans < 104), 25.0, 23.0),
        "air.rh_pct": np.full(len(scans), 50.0),
    }
    with station.store.importing("bench.dat", "AB") as rows:
        times_us = np.array([to_us(at(int(scan))) for scan in scans])
        rows.add("logger", list(columns), times_us, np.column_stack(list(columns.values())))
    log_load(station, "R1", at(0) - timedelta(minutes=1), "AB", TARGET_KN)
    return station


def words(html):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", html, flags=re.S).split())


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with open_lab(tmp_path_factory.mktemp("lab"), MARKUP) as station:
        log_note(station, "R1", at(SCANS - 1), MARKUP, "<img src=x>")
        refit(station, backfill=True)
        path = write_nightly(station)
        assert path == station.folder / "reports" / "2026-02-14.html"
    return path.read_text(encoding="utf-8")


def test_what_needs_doing_comes_first(page):
    summary = words(page[: page.index("<section")])
    assert "R1 to 250.0 kN now (3.0 % lost)" in summary
    assert "logger:vw3" in summary
    assert "SIMULATED" not in page


def test_every_part_is_there(page):
    text = words(page)
    assert "could not be made" not in text
    for part in (
        "1 spell of load loss",
        "1 gap in",
        "Warning: the stress is 47.2 % of the strength",  # 250 kN on 150 mm, over 30 MPa
        "hyperbolic-power",
        "At 50 years",
        "Back-test",
        "aci209",
        "T · logger:vw3",
    ):
        assert part in text
    assert re.search(r"Temperature \(°C\) 23.0 23.0 23.0 25.0 2.00 12.8", text)


def test_it_needs_no_other_file_and_its_plots_are_drawn(page):
    sources = re.findall(r'(?:src|href)="([^"#][^"]*)"', page)
    assert len(sources) == 5
    for source in sources:
        png = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        assert len(Image.open(io.BytesIO(png)).getcolors()) > 10
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r'id="([^"]+)"', page))


def test_names_and_notes_stay_text(page):
    assert "<script" not in page and "<img src=x" not in page
    assert "&lt;script&gt;$x_$" in page and "&lt;img src=x&gt;" in page


def test_a_failing_part_costs_only_itself_in_a_simulated_us_report(tmp_path, monkeypatch):
    def broken(*_):
        raise ZeroDivisionError("on purpose")

    monkeypatch.setattr(nightly, "model_blocks", broken)
    with open_lab(tmp_path, "M1", 'units = "us"', "[simulator]\nalways = true\n") as station:
        text = words(write_nightly(station).read_text(encoding="utf-8"))
    assert "models could not be made: ZeroDivisionError: on purpose" in text
    assert "Parts of this report failed R1: M1" in text
    assert "SIMULATED DATA" in text
    assert "R1 to 56202 lbf now" in text
    assert "Temperature (°F) 73.4" in text
    assert "Gauges" in text and "µε/psi" in text and "MPa" not in text


def test_a_hand_gauge_checks_the_wires(tmp_path):
    with open_lab(tmp_path) as station:
        # On day 1 the strain is 450 (1 + 2 / 11) + 300 / 36 = 540; the dial says 500.
        log_hand(station, HandReading("A", at(-2), {"1": 100}), "AB")
        log_hand(station, HandReading("A", at(96), {"1": 50}), "AB")
        result = build_result(station, read_catalogue(station).tests[0])
        differences = hand_table(station, result)["difference_microstrain"]
    assert list(differences) == pytest.approx([0, 40], abs=6)


@pytest.mark.parametrize("specimens", ["", bench_lab.batch()])
def test_a_station_without_readings_has_a_report(cli, tmp_path, specimens):
    (tmp_path / "config.toml").write_text(bench_lab.HEAD + specimens, encoding="utf-8")
    run = cli("report")
    text = words((tmp_path / run.out.strip()).read_text(encoding="utf-8"))
    assert "No instrument has been read yet" in text and "could not be made" not in text
    assert cli("report", "--output", "config.toml").status == 2


def test_a_table_of_strains_gets_the_same_plots_and_fits(cli, tmp_path):
    rows = ["series,stress_mpa,days_loaded,total_microstrain,shrinkage_microstrain"]
    for day in (0, 1, 3, 7, 14, 28, 56, 90):
        creep, shrinkage = 800 * day**0.6 / (10 + day**0.6), 500 * day / (35 + day)
        rows.append(f"{MARKUP},10,{day},{400 + creep + shrinkage},{shrinkage}")
    (tmp_path / "t.csv").write_text("\n".join([*rows, "short,10,7,700,100"]), encoding="utf-8")
    assert len(cli("analyse", "t.csv", "--report=t.html", "--format=csv").rows) == 9
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert "ultimate 80.0" in page and "ultimate 500" in page
    assert "no fit" in page and "day 0" in page and "could not be made" not in page
    assert page.count("<img") == 3 and "<script" not in page


def test_a_test_that_cannot_be_reduced_spares_the_next(tmp_path, monkeypatch):
    def results(station, tests):
        for test in tests:
            if test.loading:
                raise ValueError("on purpose")
            yield build_result(station, test)

    monkeypatch.setattr(nightly, "build_results", results)
    with open_lab(tmp_path, tables="[mixes.M2]\n" + bench_lab.specimen("U", "M2", 4)) as station:
        text = words(write_nightly(station).read_text(encoding="utf-8"))
    assert "R1: M1: the result could not be made: ValueError: on purpose" in text
    assert "Mix M2, drying. No loading is logged" in text
    assert "R1 to 250.0 kN now" in text


@pytest.mark.parametrize(
    ("verdict", "line"),
    [
        ("measured_enough", "Can be freed: one-year creep is known well enough R1"),
        ("left_band", "Left their forecast band M1"),
    ],
)
def test_the_forecasts_verdict_reaches_the_first_screen(page, tmp_path, monkeypatch, verdict, line):
    assert line[:12] not in words(page)
    monkeypatch.setattr(Refit, verdict, True)
    with open_lab(tmp_path) as station:
        refit(station)
        html = write_nightly(station).read_text(encoding="utf-8")
    assert line in words(html[: html.index("<section")])


def test_recovery_is_reported_after_unloading(tmp_path):
    with open_lab(tmp_path) as station:
        log_unload(station, "R1", at(SCANS) - timedelta(minutes=5), "AB")
        station.clock = lambda: at(SCANS + 96)
        scans = np.arange(SCANS, SCANS + 96)
        shrinkage = 300 * scans / (35 * 96 + scans)
        strains = np.column_stack([shrinkage + np.linspace(300, 250, 96), shrinkage])
        with station.store.importing("later.dat", "AB") as rows:
            times_us = np.array([to_us(at(int(scan))) for scan in scans])
            hz = np.sqrt(1000 * (900 - strains / 4.062))
            rows.add("logger", ["vw1.frequency_hz", "vw2.frequency_hz"], times_us, hz)
        text = words(write_nightly(station).read_text(encoding="utf-8"))
    # Before unloading: 450 (1 + 2 x 12^0.6 / (10 + 12^0.6)) = 727.
    found = re.search(r"Residual \(µε\) A 1.0 (\d+) (\d+) (\d+) (\d+)", text)
    assert list(map(int, found.groups())) == pytest.approx([727, 427, 50, 250], abs=2)
    assert "Re-jack" not in text and "read 24 h ago" in text
