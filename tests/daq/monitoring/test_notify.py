"""Messages through apprise, to servers on loopback."""

import re
import socket
from datetime import timedelta
from types import SimpleNamespace

import pytest

from daq.daemon import jobs
from daq.journal.entries import record
from daq.monitoring.alarms import acknowledge, list_alarms, shelve
from daq.monitoring.job_log import note_outcome
from daq.monitoring.notify import courier, delivery
from daq.monitoring.notify.news import Heard, find_news, write_message
from daq.monitoring.notify.notifier import Notifier
from daq.monitoring.notify.reach import unrouted
from daq.monitoring.notify.routes import Route, read_routes
from daq.station.locks import only_daemon
from daq.station.store.alarms import Alarm
from daq.times import to_us
from tests.daq.bench_lab import HEAD, START, batch, open_station
from tests.daq.daemons import until
from tests.daq.mailboxes import SECRET, free_port, mail_server, mail_url, web_server

URLS, HEARTBEAT = "CREEPLAB_NOTIFY_URLS", "CREEPLAB_HEARTBEAT_URL"


class Lab:
    def __init__(self, folder, text=None):
        self.now = START
        self.station = open_station(folder, text, lambda: self.now)
        self.heard = Heard(0)

    def set(self, subject, detail="load lost", kind="load_loss", when=None, size=None):
        fields = size and {"size": size, "limit": 2}
        self.station.store.alarms.set(kind, subject, detail, to_us(when or self.now), fields)

    def message(self, later=timedelta()):
        """What a route would be sent that much later."""
        self.now += later
        alarms = list_alarms(self.station, cleared=True)
        last_id = max((one.alarm.id for one in alarms), default=0)
        news, self.heard = find_news(self.station, self.heard, alarms, last_id)
        return write_message(self.station, news) if news else None

    def title(self, **later):
        message = self.message(timedelta(**later))
        return message and message.title.removeprefix("Bench: ")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(courier, "FIRST_RETRY_S", 0.1)
    for name in (URLS, HEARTBEAT):
        monkeypatch.delenv(name, raising=False)
    return Lab(tmp_path)


def tick_until(teller, condition, **arguments):
    until(lambda: teller.tick(**arguments) or condition())


def test_raised_once_repeated_until_acknowledged_and_its_clearing_told(lab):
    lab.set("R1")
    assert lab.title() == "ALARM: load loss R1"
    lab.set("R1", "load lost by more")
    assert lab.title(hours=3.9) is None
    assert lab.title(hours=0.1) == "Still open: load loss R1"
    assert lab.title(hours=1) is None
    acknowledge(lab.station, 1, "AB")
    assert lab.title(days=3) is None
    lab.set("R1", None)
    assert [lab.title(), lab.title(days=1)] == ["Cleared: load loss R1", None]
    lab.set("R1")
    assert [lab.title(), lab.title(hours=4)] == ["ALARM: load loss R1", "Still open: load loss R1"]


def test_a_shelf_keeps_quiet_also_about_a_return_and_then_ends(lab):
    lab.set("R1")
    lab.message()
    shelve(lab.station, 1, "AB", timedelta(days=2))
    assert lab.title(days=1) is None
    lab.set("R1", None)
    lab.message()
    lab.set("R1")
    assert lab.title(hours=23) is None
    assert lab.title(hours=1) == "ALARM: load loss R1"


def test_years_of_history_are_no_news_and_many_alarms_are_one_short_message(lab):
    for week in range(300, 1, -1):
        lab.set("R1", when=START - timedelta(weeks=week, days=1))
        lab.set("R1", None, when=START - timedelta(weeks=week))
    assert lab.message() is None
    for number in range(30):
        lab.set(f"R{number}")
    lab.set("main", kind="humidity", when=START - timedelta(days=1))
    lab.set("main", None, kind="humidity")
    message = lab.message()
    assert message.title.endswith("and 18 more; Came and went: humidity main")
    assert message.body.count("(load_loss,") == 20
    assert "with 10 more" in message.body
    assert lab.title() == "ALARM: load loss R20, load loss R21 and 8 more"


def test_the_gravest_leads_and_each_of_many_alarms_is_named_once_under_each_heading(lab):
    def ids_until_quiet(later):
        messages = [lab.message(later), lab.message(), lab.message()]
        assert lab.message() is None
        assert "load loss R2, load loss R1" in messages[0].title.partition(";")[0]
        found = re.findall(r"id ([0-9]+)", "".join(message.body for message in messages))
        return sorted(map(int, found))

    for number in range(42):
        lab.set(f"vw{number}", kind="gauge", when=START - timedelta(days=1))
    lab.set("R1", size=3)
    lab.set("R2", size=20)
    lab.set("station", kind="a_new_kind")
    listed = [held.alarm.subject for held in list_alarms(lab.station)]
    assert listed[:4] == ["R2", "R1", "station", "vw0"]
    assert ids_until_quiet(timedelta()) == list(range(1, 46))
    assert ids_until_quiet(timedelta(hours=4)) == list(range(1, 46))
    for alarm in lab.station.store.alarms.open():
        lab.set(alarm.subject, None, alarm.kind)
    assert ids_until_quiet(timedelta()) == list(range(1, 46))


def test_an_alarm_that_found_no_room_is_told_even_if_it_clears_meanwhile(lab):
    for number in range(21):
        lab.set(f"vw{number}", kind="gauge")
    assert "vw20" not in lab.message().body
    lab.set("vw20", None, kind="gauge")
    assert [lab.title(), lab.title()] == ["Came and went: gauge vw20", None]


def test_a_reminder_of_a_load_loss_leads_a_new_gauge_alarm(lab):
    lab.set("R1")
    lab.message()
    lab.set("vw1", kind="gauge")
    assert lab.title(hours=4) == "Still open: load loss R1; ALARM: gauge vw1"


@pytest.mark.parametrize("act", ["acknowledge", "shelve"])
def test_markedly_worse_is_news_and_unattended_until_acknowledged_anew(lab, act):
    lab.set("R1", size=3)
    lab.message()
    lab.set("R1", size=5)
    if act == "shelve":
        shelve(lab.station, 1, "AB", timedelta(days=30))
    else:
        acknowledge(lab.station, 1, "AB")
    lab.set("R1", size=9.9)
    assert lab.title(days=1) is None
    lab.set("R1", size=60)
    assert [lab.title(), lab.title(hours=1)] == ["WORSE: load loss R1", None]
    (held,) = list_alarms(lab.station)
    assert held.unattended
    assert held.handling.startswith(f"worse than when AB {act}")
    assert lab.title(hours=3) == "Still open: load loss R1"
    acknowledge(lab.station, 1, "CD")
    assert list_alarms(lab.station)[0].handling == "acknowledged by CD"
    assert lab.title(days=1) is None
    lab.set("R1", size=100)
    assert lab.title() == "WORSE: load loss R1"


def test_a_far_worse_spell_under_an_old_shelf_is_news(lab):
    lab.set("R1", size=3)
    shelve(lab.station, 1, "AB", timedelta(days=30))
    for size, title in ((4, None), (20, "ALARM: load loss R1")):
        lab.set("R1", None)
        lab.set("R1", size=size)
        assert lab.title(hours=1) == title


def test_an_acknowledgement_and_a_place_without_a_size_do_not_hide_a_collapse(lab):
    lab.set("R1", size=3)
    record(lab.station, "acknowledge", "R1", lab.now, "AB", "", {"alarm": 1, "kind": "load_loss"})
    told = {"1": [to_us(lab.now), "load loss R1"]}
    lab.heard = Heard.from_json({"last_id": 1, "open": told, "behind_since_us": None})
    assert lab.title(days=1) is None
    lab.set("R1", size=100)
    assert [lab.title(), lab.title()] == ["WORSE: load loss R1", None]


def test_a_refused_address_is_named_repeats_nothing_to_others_and_catches_up(lab, monkeypatch):
    def subjects(name):
        return [mail["Subject"] for mail in mails if mail["To"] == f"{name}@example.org"]

    port, answers = free_port(), {"bad@example.org": "550 no such user"}
    whom = "to=bad@example.org,ab@example.org&cc=cd@example.org"
    monkeypatch.setenv(
        URLS, f"mailto://127.0.0.1:{port}?from=lab@example.org&smtp=127.0.0.1&{whom}"
    )
    lab.set("R1")
    with mail_server(port, answers) as mails:
        teller = Notifier(lab.station)
        tick_until(teller, lambda: len(mails) == 4)
        teller.close()
        assert "refuses the address bad@example.org" in lab.station.store.alarms.get(2).detail
        answers.clear()
        teller = Notifier(lab.station)  # a restart
        tick_until(teller, lambda: len(mails) == 7)
        teller.close()
    route = "route route 1 (mailto) to bad@example.org"
    titles = ["ALARM: load loss R1", f"ALARM: {route}", f"Cleared: {route}"]
    assert subjects("ab") == subjects("cd") == [f"Bench: {title}" for title in titles]
    assert subjects("bad") == ["Bench: ALARM: load loss R1"]


def test_a_slow_webhook_is_waited_for(lab, cli, monkeypatch):
    with web_server() as server:
        server.delay_s = 4.3  # apprise by itself waits for 4 s
        monkeypatch.setenv(URLS, f"json://{server.address}")
        assert cli("notify", "--test").status == 0


@pytest.mark.parametrize(("kind", "longest_s"), [("server", 600), ("unreached", 120)])
def test_repeats_back_off_and_other_news_waits_two_minutes_at_most(monkeypatch, kind, longest_s):
    now_s, waits_s = [0], []
    monkeypatch.setattr(courier, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    carrier = courier.Courier(Route("", 1, "json"))
    for _ in range(9):
        carrier.back_off(delivery.Outcome(False, {0: delivery.Missed("", kind, "it failed")}))
        begun_s = now_s[0]
        while not carrier.ready() or carrier.repeats_too_soon(None):
            assert now_s[0] - begun_s < 120 or carrier.ready()
            assert not carrier.repeats_too_soon("other news")
            now_s[0] += 1
        waits_s.append(now_s[0] - begun_s)
    assert waits_s[:5] == [5, 10, 20, 40, 80]
    assert waits_s[-2:] == [longest_s, longest_s]


def test_unrouted_says_when_alarms_reach_nobody(lab, monkeypatch):
    assert "the daemon is not running" in unrouted(lab.station)
    with only_daemon(lab.station.folder), web_server() as server:
        teller = Notifier(lab.station)
        teller.tick()
        monkeypatch.setenv(URLS, f"json://{server.address}")
        assert f"without a route in {URLS}" in unrouted(lab.station)  # what the daemon has counts
        teller.tick()
        assert unrouted(lab.station) == ""
        server.status = 500
        lab.set("R1", "the port refused, and timed out")
        tick_until(teller, lambda: unrouted(lab.station))
        assert unrouted(lab.station).endswith("on route 1 (json) the server has a fault.")
        server.status = 200
        tick_until(teller, lambda: not unrouted(lab.station))
        teller.close()


def test_routes_part_at_urls_and_never_show_them(lab, monkeypatch):
    monkeypatch.setenv(URLS, f" mailto://u:{SECRET}@h?to=a@x,b@x, json://h/a b\njson://h/a b,")
    routes = read_routes(lab.station.config)
    assert [one.url for one in routes] == [f"mailto://u:{SECRET}@h?to=a@x,b@x", "json://h/a b"]
    assert [one.label for one in routes] == ["route 1 (mailto)", "route 2 (json)"]
    assert SECRET not in repr(routes)


def test_a_hung_and_a_dead_route_neither_block_nor_repeat_to_another(lab, monkeypatch, caplog):
    with web_server() as good, web_server() as bad, socket.create_server(("127.0.0.1", 0)) as hung:
        addresses = (f"127.0.0.1:{hung.getsockname()[1]}?rto=600", bad.address, good.address)
        monkeypatch.setenv(URLS, " ".join(f"json://{one}" for one in addresses))
        bad.status, teller = 500, Notifier(lab.station)
        lab.set("R1")
        tick_until(teller, lambda: "route 2 (json): the server has a fault" in caplog.text)
        tick_until(teller, lambda: good.posts)
        teller.close()
        monkeypatch.setenv(URLS, f"json://{bad.address} json://{good.address}")
        lab.set("R1", None)
        lab.now += timedelta(days=30)
        bad.status, teller = 200, Notifier(lab.station)  # a restart
        tick_until(teller, lambda: bad.posts and len(good.posts) == 2)
        teller.close()
    assert [one["title"] for one in bad.posts] == ["Bench: Came and went: load loss R1"]
    assert [one["type"] for one in good.posts] == ["warning", "success"]
    assert SECRET not in caplog.text + "".join(lab.station.store.database.connection.iterdump())


def test_a_route_that_stays_dead_becomes_an_alarm_for_the_others(lab, monkeypatch):
    monkeypatch.setattr(courier, "_DEAD_AFTER_S", 0)
    with web_server() as server:
        monkeypatch.setenv(URLS, f"json://{server.address}")
        server.status, teller = 403, Notifier(lab.station)
        lab.set("R1")
        tick_until(teller, lambda: len(lab.station.store.alarms.open()) == 2)
        assert "login or token" in lab.station.store.alarms.get(2).detail
        server.status = 200
        tick_until(teller, lambda: lab.station.store.alarms.get(2).cleared_us)
        teller.close()
    assert [one["title"] for one in server.posts] == ["Bench: ALARM: load loss R1"]


def test_mail_keeps_names_as_text_and_carries_the_report_once(tmp_path, monkeypatch):
    text = HEAD.replace("Bench", "<b>Lab</b>") + batch() + "[simulator]\nalways = true\n"
    lab, port = Lab(tmp_path, text), free_port()
    monkeypatch.setenv(URLS, mail_url(port))
    report = lab.station.folder / "reports/2026-02-02.html"
    report.parent.mkdir()
    report.write_text("<p>all well</p>")
    assert jobs.nightly_report(lab.station) is None  # written by hand, not by the job
    note_outcome(lab.station, "report", lab.now, None)
    lab.set("R1\r\nBcc: x@example.org", "<script>alert(1)</script>")
    with mail_server(port) as mails:
        teller = Notifier(lab.station)
        tick_until(teller, lambda: len(mails) == 2, report=jobs.nightly_report(lab.station))
        tick_until(teller, lambda: _saved(lab, '"report": "2026-02-02.html"'), report=report)
        teller.close()
    alarm, nightly = sorted(mails, key=lambda mail: "report" in mail["Subject"])
    assert alarm["Subject"].startswith("[SIMULATED] <b>Lab</b>: ALARM: load loss R1 ")
    assert alarm["Bcc"] is None
    assert "<script>alert(1)</script>" in alarm.get_body(["plain"]).get_content()
    html = alarm.get_body(["html"])
    assert html is None or "<script>" not in html.get_content()
    (attachment,) = nightly.iter_attachments()
    assert (attachment.get_filename(), attachment.get_content()) == (report.name, "<p>all well</p>")


def _saved(lab, text):
    return lab.station.store.database.value("SELECT 1 FROM state WHERE instr(value, ?)", [text])


def test_notify_test_proves_each_route_and_the_heartbeat(lab, cli, monkeypatch):
    assert cli("notify", "--test").status == 2
    with web_server() as server:
        urls = f"json://{server.address} {mail_url(free_port())} nonsense://{SECRET}"
        monkeypatch.setenv(URLS, urls)
        monkeypatch.setenv(HEARTBEAT, f"http://{server.address}")
        outcome = cli("notify", "--test")
    assert (outcome.status, outcome.out) == (1, "route 1 (json): sent\nheartbeat: sent\n")
    assert "route 2 (mailto): the connection was refused" in outcome.err
    assert "route 3 (nonsense): apprise does not understand this URL" in outcome.err
    assert SECRET not in outcome.err
    assert (len(server.posts), len(server.gets)) == (1, 1)


def test_a_server_that_never_answers_is_given_up(lab, cli, monkeypatch):
    monkeypatch.setattr(delivery, "TIMEOUT_S", 1.0)
    with socket.create_server(("127.0.0.1", 0)) as hung:
        monkeypatch.setenv(URLS, f"json://127.0.0.1:{hung.getsockname()[1]}?rto=600")
        assert "did not answer" in cli("notify", "--test").err


def test_a_store_that_is_damaged_from_the_start_is_announced(lab, monkeypatch):
    path = lab.station.store.path
    lab.station.close()
    whole = path.read_bytes()
    path.write_bytes(whole[:32768].ljust(len(whole), b"U"))  # only the schema is left
    with web_server() as server:
        monkeypatch.setenv(URLS, f"json://{server.address}")
        teller, trouble = Notifier(lab.station), Alarm(0, "store", "station", 0, None, "malformed")
        tick_until(teller, lambda: server.posts, unstored=trouble)
        teller.close()
    assert server.posts[0]["title"] == "Bench: ALARM: store station"
