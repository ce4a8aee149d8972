"""Acknowledging and shelving, and what a monitoring system sees."""

import re

import pytest

from daq.journal.entries import log_load, withdraw
from daq.monitoring.alarms.refresh import review
from daq.station import Station
from daq.web.metrics import health, prometheus_text
from tests.daq.bench_lab import HEAD, at, batch, open_station, put
from tests.daq.daemons import FAST_LAB


@pytest.fixture
def station(tmp_path):
    with open_station(tmp_path, HEAD + batch() + "[rigs.'R\"2\\']\n", lambda: at(20)) as station:
        put(station, [0] + [100] * 9 + [97] * 9)
        log_load(station, "R1", at(0.5), "AB")
        review(station)
        yield station


def test_ack_and_shelve_are_journal_entries_shown_beside_the_alarm(cli, station):
    row = cli("alarms", "--format", "csv").rows[0]
    assert list(row) == ["kind", "subject", "raised", "cleared", "detail", "id", "handling"]
    assert cli("ack", row["id"], "--by", "AB", "--note", "on my way").status == 0
    assert cli("shelve", row["id"], "--by", "CD", "--for", "8 h").status == 0
    row = cli("alarms", "--format", "csv").rows[0]
    assert row["handling"].startswith("acknowledged by AB; shelved by CD until ")
    (entry,) = station.store.journal.entries("acknowledge")
    assert (entry.subject, entry.note) == ("R1", "on my way")
    withdraw(station, entry.id, "AB")
    assert cli("alarms", "--format", "csv").rows[0]["handling"].startswith("shelved by CD")


def test_a_wrong_id_name_or_duration_changes_nothing(cli, station):
    number, before = station.store.alarms.open()[0].id, station.store.journal.last_id()
    for arguments in (
        ("ack", 99, "--by", "AB"),
        ("ack", 10**30, "--by", "AB"),
        ("ack", number, "--by", " "),
        ("shelve", number, "--by", "AB", "--for", "soon"),
        ("shelve", number, "--by", "AB", "--for", "999999 d"),
        ("shelve", number, "--by", "AB", "--for", "0 s"),
    ):
        assert cli(*arguments).status == 2
    assert station.store.journal.last_id() == before


def test_metrics_follow_the_exposition_format_and_omit_what_is_unknown(station):
    lines = [line for line in prometheus_text(station).splitlines() if not line.startswith("#")]
    sample = r'[a-z_]+(\{([a-z]+="([^"\\]|\\["\\n])*",?)+\})? -?[0-9.e+-]+'
    assert all(re.fullmatch(sample, line) for line in lines)
    values = dict(line.rsplit(" ", 1) for line in lines)
    assert float(values['creeplab_rig_loss_pct{rig="R1"}']) == pytest.approx(3)
    assert values['creeplab_alarm{kind="load_loss",subject="R1"}'] == "1"
    assert float(values["creeplab_last_scan_timestamp_seconds"]) == at(18).timestamp()
    assert r'creeplab_rig_due{rig="R\"2\\"}' in values
    assert r'creeplab_rig_force_kn{rig="R\"2\\"}' not in values


def test_health_fails_when_scans_stop_or_no_instrument_answers(tmp_path):
    now = [at(0)]
    (tmp_path / "config.toml").write_text(FAST_LAB)
    with Station.open(tmp_path, clock=lambda: now[0]) as station:
        put(station, [23], key="air.temperature_c")
        assert health(station) == (True, "ok")
        now[0] = at(1)
        assert health(station) == (False, "the daemon is not running")
        for name in station.config.instruments:
            station.store.alarms.set("silent_instrument", name, "no reply", 0)
        assert health(station) == (False, "no instrument answers")
