"""Doubts on the pages and in the API, and deciding on a finding at its gauge's page."""

import csv

import pytest

from daq.journal.catalogue import read_catalogue
from daq.results.strains import build_result
from daq.results.strains.parts import Doubt
from daq.web.api import curves
from daq.web.charts import cache
from tests.daq.doubtful import with_doubt

WHY = Doubt.STEP.text


@pytest.fixture
def doubtful(demo, monkeypatch):
    """The pages take M1 from the cache, where it is in doubt from day 8."""
    demo.test = read_catalogue(demo.station).select("M1")[0]
    demo.result = with_doubt(build_result(demo.station, demo.test), 8)
    monkeypatch.setattr("daq.results.strains.build_result", lambda *_: demo.result)
    cache.renew(demo.station, demo.test.key)
    return demo


def test_the_api_the_pages_and_a_charts_csv_show_the_doubt(doubtful):
    results = doubtful.get("/api/results", params={"test": "M1"}).json()
    assert [row["doubt"] for row in results["specimens"][:2]] == [WHY, ""]
    assert WHY in results["doubts"][0] and WHY in results["forecasts"][0]["verdict"]
    for name, first_days in (("creep", [8]), ("strains/M1-B", []), ("load", [])):
        chart = doubtful.get("/api/chart", params={"test": "M1", "chart": name}).json()
        assert [round(first) for first, _ in chart["doubt_spans"]] == first_days
    assert "M1-A: may be out" in doubtful.get("/rigs/R1").text
    assert "In doubt" not in doubtful.get("/mixes/M2").text

    view = curves.ResultView(test="M1", chart="compliance", format="csv", since_days=5)
    body = curves._from_every_reading(doubtful.station, doubtful.test.key, "M1", view).body
    rows = list(csv.DictReader(body.decode("utf-8-sig").splitlines()))
    expected = [row["line"] in ("M1-A", "Mean") and float(row["days"]) >= 8 for row in rows]
    assert any(expected) and [row["doubt"] == WHY for row in rows] == expected


def test_a_gauge_has_a_page_that_its_specimen_and_its_alarm_lead_to(doubtful):
    demo = doubtful
    for path in ("/specimens/M1-B", "/alarms"):
        assert 'href="/gauges/wires%3Avw5' in demo.get(path).text
    assert "No reading" in demo.get("/gauges/wires:vw5").text
    assert demo.get("/gauges/wires:vw999").status_code == 404
    chart = demo.get("/api/chart", params={"test": "M1", "chart": "gauge/wires:vw2"}).json()
    raw, corrected = chart["lines"]
    assert (raw["label"], corrected["label"]) == ("Raw", "Corrected")
    assert corrected["values"][-1] - raw["values"][-1] == pytest.approx(360)
    assert chart["doubt"] == ""  # it is its neighbour that is in doubt


def test_accepting_needs_a_name_and_the_dashboards_own_origin(demo):
    body, before = (
        {"subject": "wires:vw1", "action": "repair"},
        demo.station.store.journal.entries(),
    )
    assert demo.post("/api/exclusions", json=body).status_code in (400, 422)
    foreign = {"Origin": "http://other.invalid"}
    assert demo.post("/api/exclusions", json=body | {"by": "K"}, headers=foreign).status_code == 403
    assert demo.station.store.journal.entries() == before


@pytest.mark.parametrize(("button", "kind"), [("Accept", "repair"), ("Reject", "include")])
def test_a_person_decides_on_a_finding(doubtful, page, button, kind):
    step = doubtful.result.findings[-2]
    page.goto(f"{doubtful.server.url}gauges/{step.subject}")
    page.get_by_text(f"In doubt where hatched: {WHY}").wait_for()
    assert "would add −30\u00a0µε (−4.0\u00a0%)" in page.locator("#findings").inner_text()
    page.get_by_role("button", name=button).click()
    page.locator("#decide [name=by]").fill("Kim")
    page.get_by_role("button", name="Save the decision").click()
    page.locator("#decide").wait_for(state="hidden")
    [entry] = [entry for entry in doubtful.station.store.journal.entries() if entry.kind == kind]
    assert (entry.subject, entry.by) == (step.subject, "Kim") and not page.errors
    assert (entry.time_us, entry.data["until_us"]) == (step.from_us, step.until_us)
