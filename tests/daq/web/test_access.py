import socket
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import BadInput
from daq.station.config import load_config
from daq.station.config.services import WebTable
from daq.web import check_access
from daq.web.access import SESSION_S, Access
from daq.web.limits import RateLimit

NOTE = {"by": "Kim", "note": "hello"}
PASSWORD, TOKEN = "pässword of the lab", "token-1234567890"


@pytest.fixture
def locked(monkeypatch, serve, write_config):
    monkeypatch.setenv("CREEPLAB_WEB_PASSWORD", PASSWORD)
    monkeypatch.setenv("CREEPLAB_WEB_TOKEN", TOKEN)
    return serve(write_config())


def entries(client):
    return client.station.store.journal.entries()


@pytest.mark.parametrize(
    "setting",
    ['host = "0.0.0.0"', 'host = "::"', 'host = ""', 'host = "lab-pc"', 'allowed_hosts = ["lab"]'],
)
def test_reaching_beyond_loopback_needs_a_secret(setting, write_config, monkeypatch):
    config = load_config(write_config(more=f"[web]\n{setting}\n")).config
    monkeypatch.setenv("CREEPLAB_WEB_PASSWORD", "  ")
    with pytest.raises(BadInput, match="CREEPLAB_WEB_PASSWORD"):
        check_access(config)
    monkeypatch.setenv("CREEPLAB_WEB_TOKEN", TOKEN)
    check_access(config)


def test_serve_refuses_before_it_opens_a_socket(cli, write_config, monkeypatch):
    write_config()
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listened"))
    outcome = cli("serve", "--host", "0.0.0.0")
    assert outcome.status == 2
    assert "other machines" in outcome.err


def test_run_refuses_before_it_starts_anything(cli, write_config, monkeypatch):
    write_config(more='[web]\nhost = "0.0.0.0"\n')
    monkeypatch.setattr("daq.daemon.running.run_daemon", lambda *_: pytest.fail("it started"))
    outcome = cli("run")
    assert outcome.status == 2
    [message] = outcome.err.splitlines()
    assert "CREEPLAB_WEB_PASSWORD" in message


def test_a_busy_port_is_one_clear_failure(cli, write_config):
    write_config()
    with socket.create_server(("127.0.0.1", 0)) as busy:
        outcome = cli("serve", "--port", busy.getsockname()[1])
    assert outcome.status == 1
    assert "cannot listen" in outcome.err
    assert "Traceback" not in outcome.err


def test_nothing_but_the_health_check_answers_without_the_secret(locked):
    api = locked.get("/api/openapi.json", headers={"Authorization": f"Bearer {TOKEN}"}).json()
    others = ["/", "/rigs/R1", "/static/page.js", "/api/docs", "/api/openapi.json", "/healthz/"]
    asked = [(method, path) for path, methods in api["paths"].items() for method in methods]
    for method, path in [*asked, *(("get", path) for path in others)]:
        for accept in ("text/html", "*/*"):
            answer = locked.request(method, path, json=NOTE, headers={"Accept": accept})
            assert answer.status_code == (503 if path == "/healthz" else 401), path
            assert "Creep lab" not in answer.text
    assert not entries(locked)


def test_a_login_lasts_until_the_logout_and_stays_on_this_site(locked):
    assert locked.post("/login", data={"password": "wrong"}).status_code == 401
    for wanted, place in (("/journal", "/journal"), ("//a.invalid", "/"), ("/\\a.invalid", "/")):
        answer = locked.post("/login", data={"password": PASSWORD, "next": wanted})
        assert (answer.status_code, answer.headers["location"]) == (303, place)
    assert "httponly" in answer.headers["set-cookie"].lower()
    assert locked.post("/api/notes", json=NOTE).status_code == 200
    assert locked.post("/logout").status_code == 303
    assert locked.get("/api/status").status_code == 401
    kept = b"".join(path.read_bytes() for path in locked.station.folder.glob("creeplab.sqlite*"))
    assert PASSWORD.encode() not in kept


def test_guessing_is_slowed_by_form_and_header_alike(locked):
    for guess in range(3):
        assert locked.post("/login", data={"password": guess}).status_code == 401
    for guess in range(2):
        headers = {"Authorization": f"Bearer {guess}", "X-Forwarded-For": f"127.0.0.{guess + 2}"}
        assert locked.get("/", headers=headers).status_code == 401
    refused = locked.post("/login", data={"password": PASSWORD})
    assert refused.status_code == 429
    assert 0 < int(refused.headers["retry-after"]) <= 60
    assert locked.get("/", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 429


def test_a_session_ends_with_its_time_or_its_secret(monkeypatch):
    monkeypatch.setenv("CREEPLAB_WEB_PASSWORD", "one")
    access = Access(WebTable(), "salt")
    session = access.new_session()
    assert Access(WebTable(), "salt").accepts_session(session)
    for forged in ("", ".", "é.é", "9" + session, session[:-1]):
        assert not access.accepts_session(forged)
    monkeypatch.setenv("CREEPLAB_WEB_PASSWORD", "two")
    assert not Access(WebTable(), "salt").accepts_session(session)
    later_s = time.time() + SESSION_S + 1
    monkeypatch.setattr(time, "time", lambda: later_s)
    assert not access.accepts_session(session)


def test_foreign_hosts_are_refused(site):
    for host in ("a.invalid", "localhost.a.invalid", "a@localhost", "localhost/x", "localhost:x"):
        assert site.get("/api/status", headers={"Host": host}).status_code == 400, host
    for host in ("localhost", "LOCALHOST:1", "[::1]:8750"):
        assert site.get("/api/status", headers={"Host": host}).status_code == 200, host


def test_on_a_network_addresses_and_listed_names_are_known():
    access = Access(WebTable(host="0.0.0.0", allowed_hosts=("Lab.example",)), "")
    assert all(map(access.knows_host, ["192.0.2.7:8750", "lab.example", socket.gethostname()]))
    assert not access.knows_host("a.invalid")
    assert not Access(WebTable(), "").knows_host("192.0.2.7")


def test_other_sites_cannot_make_changes(site):
    for headers in (
        {"Origin": "http://a.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert site.post("/api/notes", json=NOTE, headers=headers).status_code == 403
    assert site.post("/api/notes", data=NOTE).status_code == 415
    assert site.post("/api/notes", content='{"by": "Kim", "note": "x"}').status_code == 415
    assert site.get("/api/notes", params=NOTE).status_code == 405
    assert not entries(site)
    own = {"Origin": site.server.url.rstrip("/"), "Sec-Fetch-Site": "same-origin"}
    assert site.post("/api/notes", json=NOTE, headers=own).json() == {"entry": 1}


def test_large_requests_are_refused_with_or_without_a_length(site):
    kind = {"Content-Type": "application/json"}
    assert site.post("/api/notes", json={"by": "Kim", "note": "x" * 140_000}).status_code == 413
    assert (
        site.post("/api/notes", content=iter([b" " * 70_000] * 2), headers=kind).status_code == 413
    )
    assert not entries(site)


def test_manual_readings_are_limited(site):
    answers = [site.post("/api/readings", json={"by": "Kim", "rig": "R9"}) for _ in range(10)]
    assert {answer.status_code for answer in answers} == {400}
    assert site.post("/api/readings", json={"by": "Kim"}).status_code == 429
    begin = {"by": "Kim", "rig": "R1", "action": "load"}
    assert site.post("/api/assistant/begin", json=begin).status_code == 429
    assert not entries(site)


@given(st.lists(st.floats(0, 30), max_size=60))
def test_no_window_holds_more_than_the_limit(pauses_s):
    now_s, allowed = 0.0, []
    limit = RateLimit(3, 60, lambda: now_s)
    for pause_s in pauses_s:
        now_s += pause_s
        room = sum(time_s > now_s - 60 for time_s in allowed) < 3
        assert (limit.take() == 0) == room
        allowed += [now_s] * room


def test_only_listed_reports_are_served_and_they_run_nothing(site):
    folder = site.station.folder / "reports"
    folder.mkdir()
    (folder / "2026-01-01.html").write_text("<p>night</p>", "utf-8")
    (folder.parent / "private.html").write_text("private", "utf-8")
    assert [report["name"] for report in site.get("/api/reports").json()] == ["2026-01-01.html"]
    answer = site.get("/reports/2026-01-01.html")
    assert answer.text == "<p>night</p>"
    assert answer.headers["content-security-policy"].startswith("sandbox")
    for path in ("/reports/..%2Fprivate.html", "/reports/..%5Cprivate.html", "/static/..%2Fapp.py"):
        assert site.get(path).status_code == 404
