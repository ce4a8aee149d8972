"""What a mix's page says of its numbers: whether they still hold, and when they were read."""

import re
import time
from html import unescape

from daq.journal.catalogue import read_catalogue
from daq.journal.gauges import log_exclude
from daq.station.locks import only_daemon


def results(client):
    return client.get("/api/results", params={"test": "M2"}).json()


def words(client, path="/mixes/M2"):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", client.get(path).text)).split())


def the_test(client):
    return read_catalogue(client.station).select("M2")[0]


def test_a_forecast_is_marked_and_without_a_daemon_made_again(demo):
    before = results(demo)["forecasts"][0]["one_year"]
    assert "Keep measuring" in words(demo) and "Out of date" not in words(demo)
    with only_daemon(demo.station.folder):  # the refit is then left to it
        log_exclude(demo.station, "M2-A", None, None, "Kim")
        assert "Out of date" in words(demo) and "Keep measuring" not in words(demo)
        assert "Out of date" not in words(demo, "/mixes/M1")
        chart = demo.get("/api/chart", params={"test": "M2", "chart": "creep"}).json()
        assert "out of date" in chart["remark"] and chart["lags"]
        assert all(forecast["out_of_date"] for forecast in results(demo)["forecasts"])
    demo.post("/api/notes", json={"by": "Kim", "note": "the daemon has stopped"})
    deadline_s = time.monotonic() + 180
    while (creep := results(demo)["forecasts"][0])["out_of_date"]:
        assert time.monotonic() < deadline_s
        time.sleep(0.5)
    assert creep["one_year"] != before and "Keep measuring" in words(demo)


def test_a_test_without_curves_has_no_forecast_even_on_an_open_page(demo, page):
    page.goto(demo.server.url + "mixes/M2")
    page.locator("#forecasts table").wait_for()
    with only_daemon(demo.station.folder):
        for specimen in the_test(demo).specimens:
            log_exclude(demo.station, specimen.name, None, None, "Kim")
        assert results(demo)["forecasts"] == []
        chart = demo.get("/api/chart", params={"test": "M2", "chart": "creep"}).json()
        assert [line["label"] for line in chart["lines"]] == ["Measured"]
        page.locator("#forecasts").wait_for(state="hidden")
