"""What people were told stays on record, and what gets worse is told again."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from daq.journal.entries import log_load, log_unload, withdraw
from daq.monitoring.alarms import acknowledge, shelve
from daq.monitoring.alarms.handling import alarm_rows
from daq.monitoring.alarms.refresh import review
from daq.monitoring.notify.reach import unrouted
from daq.station import Station
from daq.station.store.alarms import Spell
from daq.times import to_us
from tests.daq.bench_lab import HEAD, at, batch, open_station, put
from tests.daq.daemons import daemon, until
from tests.daq.mailboxes import web_server
from tests.daq.station.test_upgrade import unpack

ACTS = {
    "named": lambda station, number: station.store.alarms.note_announced([number]),
    "acknowledged": lambda station, number: acknowledge(station, number, "AB"),
    "shelved": lambda station, number: shelve(station, number, "AB", timedelta(days=1)),
}


@pytest.fixture
def station(tmp_path):
    with open_station(tmp_path, clock=lambda: at(20)) as station:
        put(station, [0] + [100] * 9 + [97] * 9)
        yield station


@pytest.mark.parametrize("act", ACTS)
def test_an_alarm_that_people_know_is_closed_and_comes_back_under_its_id(station, act):
    log_load(station, "R1", at(0.5), "AB")
    review(station)
    (alarm,) = station.store.alarms.all()
    ACTS[act](station, alarm.id)
    unloading = log_unload(station, "R1", at(10.5), "AB")
    review(station)
    row = next(row for row in alarm_rows(station, cleared=True) if row.id == alarm.id)
    assert row.cleared == at(20)
    assert row.detail.startswith(f"no longer applies since {station.shown(at(20))}")
    assert row.detail.endswith(alarm.detail)
    assert station.store.alarms.of_kind("load_loss") == []
    withdraw(station, unloading, "AB")
    review(station)
    assert station.store.alarms.all() == [alarm]


def test_an_alarm_that_nobody_knows_of_is_deleted_and_cannot_be_announced(station):
    alarms = station.store.alarms
    alarms.reconcile("gauge", "vw1", [Spell(1, None, "stuck")])
    alarms.reconcile("gauge", "vw1", [])
    assert alarms.all() == []
    assert not alarms.note_announced([1])


def test_what_a_route_had_heard_before_the_upgrade_is_kept(tmp_path):
    with closing(sqlite3.connect(unpack(tmp_path), isolation_level=None)) as old:
        for number, subject in ((901, "told"), (902, "untold")):
            old.execute("INSERT INTO alarms VALUES (?, 'gauge', ?, 1, 2, '')", (number, subject))
        place = '{"heard": {"last_id": 901, "open": {}, "behind_since_us": null}, "report": ""}'
        old.execute("INSERT INTO state VALUES ('notify/0a1b2c3d', ?)", (place,))
    with Station.open(tmp_path) as station:
        for subject in ("told", "untold"):
            station.store.alarms.reconcile("gauge", subject, [])
        assert station.store.alarms.get(901).void_us
        assert station.store.alarms.get(902) is None


def test_a_real_daemon_leads_with_the_load_tells_of_a_collapse_and_erases_nothing(tmp_path):
    def received(words):
        return until(lambda: [post for post in server.posts if words in post["title"]])[0]

    text = HEAD.replace('"Bench"', '"Bench"\nscan_interval = "1 s"') + batch()
    with (
        open_station(tmp_path, text + "[web]\nenabled = false\n") as station,
        web_server() as server,
    ):
        for number in range(21):
            station.store.alarms.set("gauge", f"old:vw{number}", "stuck", to_us(at(0)))
        put(station, [0] + [100] * 9 + [97] * 9)
        log_load(station, "R1", at(0.5), "AB")
        review(station)
        (loss,) = station.store.alarms.of_kind("load_loss")
        with daemon(tmp_path, env={"CREEPLAB_NOTIFY_URLS": f"json://{server.address}"}):
            assert received("ALARM")["title"].startswith("Bench: ALARM: load loss R1, ")
            until(lambda: any("old:vw20" in post["message"] for post in server.posts))
            assert unrouted(station) == ""
            entry = acknowledge(station, loss.id, "AB")
            put(station, [70] * 6, 19)
            assert "30.0 %" in received("Bench: WORSE: load loss R1")["message"]
            withdraw(station, entry, "AB")
            log_unload(station, "R1", at(10.5), "AB")
            assert "no longer applies since" in received("Cleared: load loss R1")["message"]
        assert station.store.alarms.get(loss.id).void_us
        station.store.alarms.reconcile("gauge", "old:vw20", [])
        assert station.store.alarms.get(21).void_us  # by the message alone
        assert "not running" in unrouted(station)
