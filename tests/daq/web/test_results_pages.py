"""What a mix's page says of its numbers: whether they still hold, and when they were read."""

import re
import time
from datetime import timedelta
from html import unescape

import pytest

from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength
from daq.journal.entries import log_unload, withdraw
from daq.journal.gauges import log_exclude
from daq.report import write_nightly
from daq.station.locks import only_daemon
from daq.times import to_us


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


def test_a_row_of_latest_values_comes_from_one_time(demo):
    station, test = demo.station, the_test(demo)
    first = results(demo)["specimens"][0]
    parts = (first[f"{part}_microstrain"] for part in ("elastic", "shrinkage", "creep"))
    assert sum(parts) == pytest.approx(first["total_microstrain"])
    lost = station.clock() - timedelta(days=6)
    log_exclude(station, "M2-B", lost, None, "Kim")
    for companion in test.companions:
        log_exclude(station, companion.name, lost + timedelta(days=1), None, "Kim")
    today, earlier, *_ = results(demo)["specimens"]
    assert today["total_microstrain"] == pytest.approx(first["total_microstrain"], rel=0.01)
    assert today["shrinkage_microstrain"] is today["creep_microstrain"] is None
    assert today["time_us"] == station.store.readings.newest_us(["wires"])
    assert "no usable companion reading" in today["note"]
    parts = (earlier[f"{part}_microstrain"] for part in ("elastic", "shrinkage", "creep"))
    assert sum(parts) == pytest.approx(earlier["total_microstrain"])
    assert to_us(lost - timedelta(hours=4)) < earlier["time_us"] < to_us(lost)
    assert f"M2-B {station.local(earlier['time_us']):%Y-%m-%d %H:%M}" in words(demo)
    assert "no usable reading since" in earlier["note"]


def test_after_unloading_the_page_says_that_the_values_are_the_last_under_load(demo):
    station = demo.station
    assert "Unloaded on" not in words(demo)
    unloaded = (station.clock() - timedelta(days=5)).astimezone(station.zone)
    log_unload(station, "R2", unloaded, "Kim")
    for path in ("/mixes/M2", "/rigs/R2", "/specimens/M2-A"):
        assert f"Unloaded on {unloaded:%Y-%m-%d %H:%M}" in words(demo, path)
        assert "Latest values as of" not in words(demo, path)
    for row in results(demo)["specimens"]:
        assert (row["time_us"] < to_us(unloaded)) == row["loaded"]


def test_the_pages_give_the_warnings_of_the_report(demo):
    station = demo.station
    assert "% of the strength" not in words(demo)
    rows = results(demo)["specimens"]
    stress_mpa = max(row["initial_stress_mpa"] for row in rows if row["loaded"])
    for entry in station.store.journal.entries("strength"):
        withdraw(station, entry.id, "Kim")
    loaded = the_test(demo).loading.load.time
    log_strength(station, "M2", loaded, "Kim", Breaks(mpa=[stress_mpa / 0.55]))
    report = write_nightly(station).read_text("utf-8")
    for text in (report, *(words(demo, p) for p in ("/mixes/M2", "/rigs/R2", "/specimens/M2-A"))):
        assert "stress is 55.0 % of the strength" in text
    assert "55.0 %" in results(demo)["warnings"][0]
    unvalidated = re.findall(r"not validated past day \d+", words(demo))
    assert len(unvalidated) == 2 and all(remark in report for remark in unvalidated)
