import html
import math
import re
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_note, log_unload
from daq.journal.gauges import log_exclude, log_recalibrate
from daq.journal.provenance import data_checksum
from daq.report.final import fonts
from daq.report.final.content import build_document
from daq.report.final.profile import load_profile
from daq.report.final.writing import ReportOptions, write_report
from daq.results.fits import refit
from daq.station import Station
from tests.daq.bench_lab import at
from tests.daq.report.final import bench
from tests.daq.report.final.bench import open_lab

MIX = "../<b>Бетон&amp;$x_$"
NAMES = ("=1+1", "<img src=x>", "_Δοκίμιο$^$", "<font size=99>")
NOTE = "</td><script>alert(1)</script> {{ 7*7 }}"
ASTM = ("--standard", "astm-c512")


def page_text(path):
    page = Path(path).read_text(encoding="utf-8")
    return " ".join(
        html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


def pdf_pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def document(station, mix="M1", standard="astm-c512", units="si"):
    return build_document(station, mix, load_profile(standard, None, units), units)


def texts(made):
    """Every heading, paragraph, caption and cell."""
    found = [made.title, *made.banners]
    for section in made.sections:
        found.append(section.title)
        for block in section.blocks:
            rows = [getattr(block, "headings", ()), *getattr(block, "rows", ())]
            found += [getattr(block, "text", ""), getattr(block, "caption", "")]
            found += [cell for row in rows for cell in row]
    return [text for text in found if text]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A finished test in which every name is markup or a formula."""
    text = bench.config(MIX, NAMES, f"details = {{ cement = '{NOTE}', '<i>own' = 'x' }}")
    with open_lab(tmp_path_factory.mktemp("lab"), text) as station:
        log_note(station, "R1", at(96), "<u>AB", NOTE + " long" * 380)
        log_exclude(station, "logger:vw5", at(960), at(1000), "CD", "cable knocked")
        log_recalibrate(station, "logger:vw9", at(500), "EF", {"batch_factor": 1.001})
        log_unload(station, "R1", at(30 * 96 + 1), "AB")
        figures = station.folder / "figures"
        files = list(write_report(station, MIX, ReportOptions("astm-c512"), figures=figures))
        yield station, files, document(station, MIX)


def test_the_html_and_the_pdf_hold_the_whole_document(awkward):
    _, files, made = awkward
    page, printed = page_text(files[0]), "".join(pdf_pages(files[-1])).replace(" ", "")
    for text in texts(made):
        assert " ".join(text.split()) in page
        assert "".join(text.split())[:200] in printed
    assert "conform" not in page.lower()


def test_names_stay_text(awkward):
    station, files, _ = awkward
    assert files[0].parent == files[-1].parent == station.folder / "reports"
    source = files[0].read_text(encoding="utf-8")
    assert not re.search("<script|<img src=x|<b>|<font|<u>|<i>", source)
    for text in (page_text(files[0]), " ".join(pdf_pages(files[-1]))):
        assert all(name in text for name in (MIX, *NAMES, NOTE))
    fits = next(one for one in files if one.name.endswith("fits.svg")).read_text(encoding="utf-8")
    assert "=1+1" in fits
    assert "<img" not in fits


def test_the_results_are_the_known_ones(awkward):
    text = page_text(awkward[1][0])
    row = re.search(r"28 d 28.00 (\S+) ± (\S+) (\S+) ± \S+ (\S+) ±", text)
    creep = 7 * math.log(29)
    assert [float(row[at]) for at in (1, 3, 4)] == pytest.approx(
        [30 + creep, creep, creep / 30], rel=0.005
    )
    assert float(row[2]) > 0.02 * (30 + creep)  # the specimens lie 2 % either side of the mean
    for title, value in (("F\\(K\\)", 7), ("1/E, fitted", 30), ("measured at loading", 30)):
        assert float(re.search(title + r" (\S+) µε/MPa", text)[1]) == pytest.approx(value, 0.005)
    assert "Not reached: 60 d" in text


def test_it_can_be_traced(awkward):
    station, files, _ = awkward
    pages = pdf_pages(files[-1])
    for part in (
        data_checksum(station, read_catalogue(station).tests[0]),
        "cable knocked",
        "batch_factor = 1.001",
        "4.062 µε per digit",
        "ASSUMED",
        "Approved by",
    ):
        assert part in " ".join(pages)
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert "INTERIM" not in page
        assert "SIMULATED" not in page


def test_a_refit_changes_no_number(awkward):
    station, _, made = awkward
    refit(station)
    assert texts(document(station, MIX)) == texts(made)


def test_simulated_and_running_are_on_every_page(cli, tmp_path):
    open_lab(tmp_path, bench.config() + "[simulator]\nalways = true\n").close()
    done = cli("report", "--mix", "M1", "--standard", "en-12390-17", "--units", "us", "-o", "r.pdf")
    assert done.out.split() == ["r.html", "r.pdf"]
    pages = pdf_pages("r.pdf")
    assert all("SIMULATED DATA" in page and "INTERIM REPORT" in page for page in pages)
    assert "2052 psi" in pages[0]
    assert "64.4 to 71.6 °F" in page_text("r.html")
    assert "MPa" not in page_text("r.html")


def test_an_edited_profile_rules_and_the_html_needs_no_pdf_library(cli, tmp_path, monkeypatch):
    open_lab(tmp_path).close()
    assert cli("report", *ASTM, "--write-profile", "own.toml").status == 0
    text = Path("own.toml").read_text(encoding="utf-8")
    text = text.replace('high = 24\nstatus = "unverified"', 'high = 22.5\nstatus = "confirmed"')
    text = text.replace('source = ""', 'source = "certificate 7"')
    text = re.sub("# ages_days = .*", "ages_days = [[10, 1]]", text)
    Path("own.toml").write_text(text, encoding="utf-8")
    monkeypatch.setitem(sys.modules, "reportlab", None)
    done = cli("report", "--mix", "M1", "--profile", "own.toml", "-o", "r.html")
    assert (done.status, done.out.split()) == (1, ["r.html"])
    assert ".[pdf]" in done.err
    page = page_text("r.html")
    assert "22 to 22.5 °C confirmed 23.0 to 23.0 °C, mean 23.0. Outside for 720.0 h" in page
    assert "10 d 10.00" in page
    assert "1 %, certificate 7" in page
    assert "ASSUMED" not in page


def test_each_test_of_a_mix_is_reported(tmp_path):
    text = bench.config(names="A") + bench.specimen("S", "M1", (7, 8, 9))
    text += bench.specimen("B", "M1", (4, 5, 6), 'rig = "R1"\nexposure = "sealed"')
    with open_lab(tmp_path, text) as station:
        found = texts(document(station))
    titles = [text[2:] for text in found if re.match(r"\d M1", text)]
    assert sorted(titles) == [
        f"M1, {one}, rig R1, loaded 2026-02-02" for one in ("drying", "sealed")
    ]
    assert "The specimens are sealed" in found
    assert found.count("None: the record gives no compliance") == 1  # no sealed control


@pytest.mark.parametrize("kept", [slice(0, 1), slice(0, 3), slice(0, 5), slice(100, None)])
def test_a_record_with_next_to_nothing_still_gives_a_report(tmp_path, kept):
    with open_lab(tmp_path, kept=kept) as station:
        found = " ".join(texts(document(station)))
    assert "STILL RUNNING" in found
    assert not re.search(r"\b(nan|inf)\b", found, re.I)


def test_a_character_without_a_font_is_given_by_its_number(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_installed", list)
    fonts.font_of.cache_clear()
    with open_lab(tmp_path, bench.config(names="甲BST"), kept=slice(0, 9)) as station:
        page, printed = write_report(station, "M1", ReportOptions("astm-c512"))
    fonts.font_of.cache_clear()
    assert "甲" in page_text(page)
    assert "[U+7532]" in " ".join(pdf_pages(printed))
    assert "甲" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--mix", "M2", *ASTM), "no mix 'M2'"),
        (("--mix", "M1", *ASTM), "has no creep test"),
        (("--mix", "M1"), "give --standard"),
        (ASTM, "needs --mix"),
        (("--mix", "M1", "--standard", "c512"), "astm-c512"),
        (("--mix", "M1", *ASTM, "-o", "r.docx"), ".html or .pdf"),
        (("--mix", "M1", *ASTM, "--figures", "config.toml"), "is a file"),
        (("--mix", "M1", "--profile", "none.toml"), "none.toml: cannot be read"),
        ((*ASTM, "--write-profile", "config.toml"), "exists already"),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, arguments, message):
    bench.bench_lab.open_station(tmp_path, bench.config()).close()
    done = cli("report", *arguments)
    assert (done.status, message in done.err) == (2, True), done.err
    assert not list(tmp_path.rglob("*.html"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("limits.length_mm", "limits.lenght_mm", "did you mean 'length_mm'"),
        ('units = "si"', 'units = "us"', "did you mean 'diameter_in'"),
        ("low = 148.5", "low = 158.5", "limits.diameter_mm: low is above high"),
        ("low = 290", "", "give low, high or both"),
        ("value = 3.0", "value = -3.0", "uncertainty.reading_microstrain.value"),
        ("# ages_days = [[0, ", "ages_days = [[5, ", "the ages must rise"),
        ('"astm-c512"', '"en-12390-17"', "not of astm-c512"),
    ],
)
def test_a_bad_profile_is_refused(cli, tmp_path, old, new, message):
    bench.bench_lab.open_station(tmp_path, bench.config()).close()
    cli("report", *ASTM, "--write-profile", "own.toml")
    text = Path("own.toml").read_text(encoding="utf-8")
    Path("own.toml").write_text(text.replace(old, new), encoding="utf-8")
    done = cli("report", "--mix", "M1", *ASTM, "--profile", "own.toml")
    assert (done.status, message in done.err) == (2, True), done.err


def test_the_example_lab_against_its_truth(cli, example_lab):
    cli("import", "logger.dat")
    cli("log", "load", "R1", "--at", "2026-02-02T10:05", "--by", "AB")
    with Station.open(example_lab) as station:
        found = texts(document(station))
    value = found[found.index("Compliance at 90.0 days") + 1].split()[0]
    assert float(value) == pytest.approx((65.008 + 70.073 + 69.618) / 3, rel=0.01)
    assert all(
        any(f"logger:vw{n}" == text.split()[-1] for text in found) for n in (1, 6, 9, 10, 13)
    )
