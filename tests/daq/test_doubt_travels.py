"""A doubt reaches the fits, the exports, the plots and both reports."""

import math
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from daq.export.writing import ExportOptions, write_export
from daq.report import panels, write_nightly
from daq.report.final import corrections, results
from daq.report.final.content import build_document
from daq.results.doubts import doubt_spans
from daq.results.fits import refit
from daq.results.fits.latest import Refit, latest_refits
from daq.results.strains.parts import Doubt
from daq.results.tables.selection import Selection, marked, refit_table, result_table
from tests.daq.doubtful import with_doubt
from tests.daq.report.final import bench

WHY = Doubt.STEP.text


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with bench.open_lab(tmp_path_factory.mktemp("lab")) as station:
        yield bench.evidence(station)


@pytest.fixture
def case(sound, monkeypatch):
    result = with_doubt(sound.result, 20)
    readers = "results.fits.job", "results.fits.curves", "report.nightly", "report.final.content"
    for module in (*readers, "export.writing", "results.strains"):
        monkeypatch.setattr(f"daq.{module}.build_results", lambda *_, **__: iter([result]))
    return replace(sound, result=result)


def test_of_too_many_doubtful_runs_the_closest_are_joined():
    doubts = np.array([1, 0, 1, 1, 0, 0, 0, 4, 0])
    assert doubt_spans(np.arange(9), doubts) == [(0, 0), (2, 3), (7, 7)]
    assert doubt_spans(np.arange(9), doubts, most=2) == [(0, 3), (7, 7)]
    assert doubt_spans(np.arange(9), 0 * doubts) == []


def test_a_refit_of_doubtful_rows_says_so_and_frees_no_rig(case, sound, monkeypatch):
    station = case.station
    monkeypatch.setattr(Refit, "narrow_enough", True)
    refit(station)
    found = latest_refits(station, case.test)
    assert found["creep"].doubt == f"{WHY} (33 % of the rows, days 20 to 30)"
    assert (found["creep"].state, found["shrinkage"].state) == ("in doubt", "enough")
    assert WHY in found["creep"].verdict and "can be freed" not in found["creep"].verdict
    for name in ("fits", "forecasts"):
        table = refit_table(station, [case.test], name)
        assert list(table.columns[-2:]) == ["curve_unit", "doubt"]
        assert set(table["kind"][table["doubt"] == ""]) == {"shrinkage"}

    station.clock = lambda: bench.at(30 * 96)
    html = write_nightly(station).read_text("utf-8")
    summary, _, rest = html.partition("<section")
    assert "Results in doubt" in summary and "doubt before freeing" in summary
    assert "Can be freed" not in summary and "could not be made" not in html
    for words in ("fitted to doubtful rows", "ranking is in doubt", "a repair would add -30 µε"):
        assert words in rest


def test_a_plot_shades_the_doubtful_days_only(case, sound):
    shaded = []
    for result in (sound.result, case.result):
        axis = Figure().subplots()
        panels.draw_separated(axis, result)
        bars = [drawn for drawn in axis.collections if drawn.get_label() == "in doubt"]
        shaded.append([tuple(bar.get_paths()[0].get_extents().intervalx.round()) for bar in bars])
    assert shaded == [[], [(20, 30)]]


@pytest.mark.parametrize("command", [["overlay"], ["compare", "--model", "aci209"]])
def test_a_command_warns_and_its_plot_says_so(case, cli, command, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "analysis.style.figure_bytes", lambda figure, _: drawn.append(figure) or b""
    )
    outcome = cli(*command, "--plot", "plot.png", "--config", case.station.file.path)
    assert outcome.status == 0 and WHY in outcome.err
    assert "M1: creep may be out" in drawn[0].texts[-1].get_text()


def test_the_budget_includes_repairs_and_doubts_from_when_they_began(case, sound):
    def added(evidence, row):
        return dict(
            part[:2] for part in results.budget_at(evidence, "compliance", row).components[8:]
        )

    # One of two specimens has them, so half of each effect is the mean's.
    per_microstrain = 1 / (2 * bench.STRESS_MPA * math.sqrt(3))
    expected = {"repairs": 12 * per_microstrain, "doubtful": 30 * per_microstrain}
    assert added(case, case.last_row) == pytest.approx(expected, rel=0.001)
    assert added(case, 24) == added(sound, sound.last_row) == {}
    assert "†" not in results.stated(case, "compliance", case.last_row)
    unsized = replace(case, result=with_doubt(sound.result, 20, Doubt.FORCE))
    assert "†" in results.stated(unsized, "compliance", case.last_row)


def test_a_controls_repair_counts_against_the_result(case):
    slip = replace(case.result.findings[-1], specimen="S")
    control = replace(case, result=replace(case.result, findings=(slip,)))
    # One of two controls has it, so 60 microstrain come off the 764 from load.
    assert corrections.summary(control).endswith("the latest compliance by -7.8 %")


def test_the_test_report_gives_the_doubt_on_its_first_page_and_each_effect(case):
    summary, section = build_document(case.station, "M1", case.profile, "si").sections[:2]

    def rows(part):
        return [row for block in part.blocks for row in getattr(block, "rows", ())]

    first = dict(rows(summary))
    assert WHY in first["Doubt"] and first["Compliance at 30.0 days"].endswith("IN DOUBT")
    assert "repairs change the latest compliance by +7.8 %" in first["Exclusions and corrections"]
    assert [row[0] for row in rows(section) if WHY in row[-1]] == ["21 d", "28 d", "last"]
    assert ("repaired", "-360", "120", "16.0", "4.24") in [row[2:] for row in rows(section)]
    assert not re.search(r"--[a-z]", str(rows(summary) + rows(section)))


def test_thinned_rows_and_workbook_charts_keep_the_doubt(case, tmp_path):
    table = result_table(case.station, case.result, "strains", Selection(ages="astm-c512"))
    doubted = table[table["doubt"] == WHY]
    assert set(doubted["specimen"]) == {"A"} and list(doubted["scheduled_days"]) == [21, 28]
    options = ExportOptions(Selection(daily=True), "strains", "si")
    write_export(case.station, tmp_path / "a.xlsx", options)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        chart = book.read("xl/charts/chart1.xml").decode()
    assert re.search(r"in doubt</c:v>.*?\$G\$22:\$G\$32", chart)


@pytest.mark.parametrize(("name", "before"), [("strains", "note"), ("gauges", "reason")])
def test_the_mark_of_simulated_rows_keeps_its_place(case, monkeypatch, name, before):
    table = result_table(case.station, case.result, name, Selection())
    monkeypatch.setattr(case.station, "simulated", True)
    columns = list(marked(case.station, table).columns)
    assert columns[columns.index("remark") - 1] == before and "remark" not in table
