import csv
import io
import re
import time
from datetime import timedelta
from html import unescape

import numpy as np
import pytest

from daq.journal.catalogue import read_catalogue
from daq.results.strains import build_result
from daq.web.server import following_config
from tests.daq.small_lab import make_lab

MARKUP = "<img src=x onerror=alert(1)>\"'{{7*7}}"
HTML = {"Accept": "text/html"}


def crawl(client):
    """Every page, download and chart that can be reached by links, by its address."""
    pages, waiting = {}, ["/"]
    while waiting:
        if (path := waiting.pop()) in pages:
            continue
        answer = client.get(path, headers=HTML)
        assert answer.status_code == 200, (path, answer.text)
        assert "default-src 'none'" in answer.headers["content-security-policy"]
        is_page = answer.headers["content-type"].startswith("text/html")
        pages[path] = answer.text if is_page else ""
        for link in map(unescape, re.findall(r'(?:href|src|data-chart)="([^"#]+)"', pages[path])):
            assert link.startswith(("/", "?")) and not link.startswith("//"), link
            if not (path.startswith("/record") and "about=" in path) and "format=csv" not in link:
                waiting.append(path.partition("?")[0] + link if link[0] == "?" else link)
    return pages


def chart(client, name, **query):
    answer = client.get("/api/chart", params={"test": "M1", "chart": name, **query})
    assert answer.status_code == 200, answer.text
    return answer


def lines(client, name, **query):
    return {line["label"]: line for line in chart(client, name, **query).json()["lines"]}


def csv_rows(answer):
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


def test_every_link_works_and_every_page_says_that_it_is_simulated(demo):
    pages = crawl(demo)
    assert {"/rigs/R2", "/assistant/R1", "/chambers/main", "/api/docs"} <= pages.keys()
    assert all("Simulated data" in text for text in pages.values() if text)


def test_the_smallest_config_has_pages_too(serve, tmp_path):
    (path := tmp_path / "config.toml").write_text(
        '[station]\nname = "Bare"\ntimezone = "UTC"\n'
        '[instruments.probe]\ndriver = "vaisala-modbus"\nport = "absent"\n',
        "utf-8",
    )
    client = serve(path)
    pages = crawl(client)
    assert "No readings yet" in pages["/"]
    assert "Simulated" not in pages["/"]
    assert client.post("/api/simulator/jack", json={"rig": "R1", "kn": 1}).status_code == 400


def test_markup_and_formulas_stay_text(serve, write_config):
    odd = "=A/<b>?#%"
    names = ("[rigs.R1]", f'[rigs."{odd}"]'), ('rig = "R1"', f'rig = "{odd}"')
    client = serve(write_config(*names, ("[specimens.M1-A]", '[specimens."=1+1<b>"]')))
    signed = {"by": MARKUP, "note": f"=cmd|{MARKUP}", "rig": odd}
    for path, more in (("readings", {}), ("rig-events", {"action": "load"}), ("readings", {})):
        assert client.post(f"/api/{path}", json=signed | more).status_code == 200
    pages = crawl(client)
    assert not [path for path, text in pages.items() if "<img src=x" in text or "<b>?" in text]
    assert MARKUP in unescape(pages["/journal"])
    assert "<b>" not in client.get("/rigs/<b>", headers=HTML).text
    assert "<img src=x" not in client.get("/journal", params={"search": MARKUP}).text
    assert client.get("/api/journal").json()[0]["by"] == MARKUP
    assert "'=1+1<b>" in {
        row["line"] for row in csv_rows(chart(client, "compliance", format="csv"))
    }
    name = chart(client, "gauges/=1+1<b>", format="csv").headers["content-disposition"]
    assert name == 'attachment; filename="simulated-M1-gauges-1-1-b.csv"'


def test_a_download_holds_the_span_lines_and_units_that_are_shown(demo):
    result = build_result(demo.station, read_catalogue(demo.station).select("M1")[0])
    days = (result.load.times_us - result.load.start_us) / 86_400e6
    span = {"since_days": 2, "until_days": 5, "units": "us", "hide": [1, 2, 3]}
    rows = csv_rows(chart(demo, "load", format="csv", **span))
    expected_lbf = result.load.force_kn[(days >= 2) & (days <= 5)] * 224.808943  # NIST SP 811
    assert [float(row["force_lbf"]) for row in rows] == pytest.approx(expected_lbf)
    assert len(rows) >= 3 * 8  # three days of a scan every three hours, and any after a re-jack


def test_the_charts_have_the_band_the_events_the_forecast_and_the_models(demo):
    load = lines(demo, "load")
    assert load["−2 %"]["values"][0] == pytest.approx(0.98 * load["Target"]["values"][0])
    rejacks = [
        entry for entry in demo.station.store.journal.entries("rejack") if entry.subject == "R1"
    ]
    assert len(chart(demo, "load").json()["marks"]) == len(rejacks) > 0
    creep = lines(demo, "creep")
    assert {"mean", "fit", "forecast", "model"} <= {line["role"] for line in creep.values()}
    assert np.all(np.array(creep["90 % low"]["values"]) <= creep["90 % high"]["values"])
    # ACI 209R-92, Eq. (2-6): creep grows as t^0.6 / (10 + t^0.6).
    aci = next(line for label, line in creep.items() if label.startswith("ACI"))
    ratio = np.array(aci["days"]) ** 0.6 / (10 + np.array(aci["days"]) ** 0.6)
    assert np.corrcoef(ratio, aci["values"])[0, 1] == pytest.approx(1, abs=1e-5)


def test_a_dead_gauge_is_marked_as_a_span_and_spikes_as_a_moment(serve, tmp_path):
    faults = [(1, "dies", 8), (2, "spikes", 1)]
    lab = make_lab(tmp_path, rigs=1, scan_minutes=15, faults_per_rig=0, scripted_faults=faults)
    marks = serve(lab).get("/api/chart?test=M1&chart=gauges/M1-A").json()["marks"]
    spans = {mark["label"]: mark["until_days"] is not None for mark in marks}
    assert spans == {"logger:vw1: no reading": True, "logger:vw2: spikes": False}


def test_the_chamber_is_charted_for_the_period_asked(demo):
    def hottest_c(last_days):
        query = {"chamber": "main", "quantity": "temperature_c", "last_days": last_days}
        line = demo.get("/api/climate", params=query).json()["lines"][0]
        return max(filter(None, line["values"]))

    assert hottest_c(2) < 24 < hottest_c(14)  # the chamber broke down on day 5 of 12


def test_an_exclusion_shows_at_once_and_can_be_withdrawn(demo):
    before = lines(demo, "gauges/M1-A")
    body = {"by": "Kim", "subject": "wires:vw1", "note": "knocked"}
    entry = demo.post("/api/exclusions", json=body).json()["entry"]
    after = lines(demo, "gauges/M1-A")
    assert set(after["wires:vw1"]["values"]) == {None}
    assert any(after["wires:vw1 raw"]["values"])
    assert "Knocked" in demo.get("/specimens/M1-A").text
    assert demo.post("/api/withdrawals", json={"by": "Lee", "entry": entry}).status_code == 200
    assert lines(demo, "gauges/M1-A") == before


def test_the_forms_write_signed_entries(serve, write_config):
    by_hand = '[specimens.H]\nmix = "M1"\nhand_gauge = "demec"\n'
    client = serve(write_config(more=f"{by_hand}[hand_gauges.demec]\nmicrostrain_per_division = 8"))
    client.station.store.alarms.set("low_disk", "station", "full", 0)
    for path, body in (
        ("hand-readings", {"specimen": "H", "readings": ["512", "-", "530.5"], "bar": 800}),
        ("strengths", {"mix": "M1", "kn": [706.858], "size_mm": 150}),
        ("acknowledgements", {"alarm": 1, "shelve_hours": 8}),
        ("acknowledgements", {"alarm": 1}),
    ):
        assert client.post(f"/api/{path}", json=body).status_code == 422
        refused = client.post(f"/api/{path}", json={**body, "by": " "})
        assert refused.json()["detail"].startswith("Your name:")
        assert client.post(f"/api/{path}", json={**body, "by": "Kim"}).status_code == 200
    hand, strength, *_ = written = client.station.store.journal.entries()
    assert [entry.by for entry in written] == ["Kim"] * 4
    assert hand.data["lines"] == {"1": 512, "3": 530.5}
    assert strength.data["mpa"] == pytest.approx([40.0], abs=1e-3)
    assert client.get("/api/pulse").json()["unattended_alarms"] == 0
    assert "/specimens/H" in {path.partition("?")[0] for path in crawl(client)}


def test_bad_input_gets_a_reason_and_changes_nothing(site):
    for path, body in (
        ("notes", '{"by": "Kim", "note": "x", "at": "soon"}'),
        ("notes", '{"by": "Kim", "note": "\\ud800"}'),
        ("notes", '{"by": "Kim", "note": "x", "about": "\\ud800"}'),
        ("notes", "{"),
        ("notes", "[" * 50_000),
        ("rig-events", '{"by": "Kim", "rig": "R1", "action": "load", "kn": NaN}'),
        ("withdrawals", '{"by": "Kim", "entry": 99999999999999999999999}'),
        ("acknowledgements", '{"by": "Kim", "alarm": 1, "shelve_hours": 1e300}'),
        ("strengths", '{"by": "Kim", "mix": "M1", "kn": [700], "size_mm": 0}'),
        ("assistant/look", '{"rig": "R9"}'),
    ):
        answer = site.post(
            f"/api/{path}", content=body, headers={"Content-Type": "application/json"}
        )
        assert answer.status_code in (400, 422), body
        assert isinstance(answer.json()["detail"], str)
    assert not site.station.store.journal.entries()
    assert "did you mean 'R1'" in site.get("/rigs/r1").json()["detail"]


def test_old_data_are_called_stale(demo):
    assert not demo.get("/api/pulse").json()["stale"]
    assert (demo.get("/healthz").status_code, demo.get("/healthz").text) == (200, "ok\n")
    assert 'creeplab_rig_loss_pct{rig="R1"}' in demo.get("/metrics").text
    later = demo.station.clock() + timedelta(days=3)
    demo.station.clock = lambda: later
    assert "Stale data: the last scan was 3 d ago" in demo.get("/").text
    assert demo.get("/healthz").status_code == 503


def test_without_a_daemon_the_server_takes_up_an_edited_config(site, write_config):
    with following_config(site.station):
        write_config(('"Creep lab"', '"Renamed"'))
        deadline_s = time.monotonic() + 60
        while site.get("/api/status").json()["station"] != "Renamed":
            assert time.monotonic() < deadline_s
            time.sleep(0.2)
