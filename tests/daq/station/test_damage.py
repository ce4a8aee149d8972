"""Scans that fail their checksum, what a restore saves, and a store that takes no writes."""

import math

import numpy as np
import pytest

from daq.export.postgres.parts import reading_changes
from daq.journal.entries import log_load
from daq.monitoring.alarms.health import check_health
from daq.results.tables.readings import raw_frames
from daq.station.backup import verify
from daq.station.store import database
from daq.station.store.database import Database
from tests.daq.bench_lab import at, open_station, put
from tests.daq.station.test_backup import STORE, add, tamper, values

KEY = "logger:load1.force_kn"


def kinds(cli):
    return [alarm["kind"] for alarm in cli("status", "--format", "json").json["alarms"]]


@pytest.mark.parametrize("cell", ["packed = zeroblob(8)", "packed = x'00'", "packed = 'text'"])
def test_a_damaged_scan_is_missing_with_its_cause_and_an_alarm(cli, tmp_path, cell):
    add(tmp_path, [1, 2, 3])
    assert cli("backup").status == 0
    tamper(STORE, f"UPDATE scans SET {cell} WHERE id = 2")
    rows = cli("readings", "--format", "csv").rows
    assert [bool(row["value"]) for row in rows] == [True, False, True]
    assert kinds(cli) == ["damaged_scans"]
    with open_station(tmp_path) as station:
        found = station.store.readings.series([KEY])[KEY].values
        assert "checksum" in next(raw_frames(station))["problem"][1]
    np.testing.assert_array_equal(found, [1, math.nan, 3])
    assert cli("restore").status == 0
    assert (values(cli), kinds(cli)) == ([1, 2, 3], [])


def test_the_daemon_finds_damage_that_nobody_reads(tmp_path):
    add(tmp_path, range(700))
    tamper(tmp_path / STORE, "UPDATE scans SET checksum = 0 WHERE id = 600")
    with open_station(tmp_path) as station:
        for _ in range(2):
            check_health(station)
        assert len(station.store.alarms.of_kind("damaged_scans")) == 1


def test_sync_sends_an_hour_again_once_its_damaged_scan_is_restored(cli, tmp_path):
    add(tmp_path, [1, 2, 3])
    cli("backup")
    tamper(STORE, "UPDATE scans SET packed = zeroblob(8) WHERE id = 2")
    held, sent = {}, []
    for restoring in (False, False, True):
        assert not restoring or cli("restore").status == 0
        with open_station(tmp_path) as station:
            for change in list(reading_changes(station, held)):
                held.update(change.new)
                sent.append(change.rows["value"].fillna(-1).tolist())
    assert (sent[0], sent[-1]) == ([1, -1, 3], [1, 2, 3])


def test_restore_carries_over_what_is_sound_and_counts_the_rest(cli, tmp_path):
    add(tmp_path, [1, 2])
    cli("backup")
    for number in (3, 4, 5):  # each import is an entry
        add(tmp_path, [number], number)
    add(tmp_path, [6], 6)
    assert cli("log", "withdraw", "5", "--by", "AB").status == 0
    tamper(STORE, "UPDATE scans SET checksum = 0 WHERE id IN (1, 4);")
    tamper(STORE, "UPDATE journal SET data = '{' WHERE id = 2")
    said = cli("restore")
    assert "3 scans and 4 journal entries. Dropped: 1 scans and 1 journal" in said.err + said.out
    assert (values(cli), verify(STORE).problems) == ([1, 2, 3, 5], [])
    said = cli("restore", "--exact")
    assert "Dropped: 3 scans and 5 journal entries" in said.err + said.out
    assert values(cli) == [1, 2]


def test_two_histories_of_one_store_are_joined(cli, tmp_path):
    add(tmp_path, [1])
    early = cli("backup", "--to", "early.sqlite").out.strip()
    add(tmp_path, [2, 3], 1)
    cli("backup", "--to", "late.sqlite")
    cli("restore", early, "--exact")
    add(tmp_path, [7], 7)
    add(tmp_path, [8], 8)
    assert cli("log", "withdraw", "2", "--by", "AB").status == 0
    assert cli("restore", "late.sqlite").status == 0
    assert (values(cli), verify(STORE).problems) == ([1, 2, 3, 8], [])


@pytest.mark.parametrize("fault", ["a bad page", "cut short"])
def test_a_broken_file_gives_up_all_but_its_lost_pages(cli, tmp_path, fault):
    add(tmp_path, [0])
    cli("backup")
    add(tmp_path, range(1, 4000), 1)
    whole, size = STORE.read_bytes(), 32768
    page = whole.index(np.float64(3000).tobytes()) // size
    rest = bytes(size) + whole[(page + 1) * size :] if fault == "a bad page" else b""
    STORE.write_bytes(whole[: page * size] + rest)
    said = cli("restore")
    kept = values(cli)
    assert 2000 < len(kept) < 4000 and 3000 not in kept and verify(STORE).problems == []
    if fault == "a bad page":
        assert 3999 in kept
        assert f"Dropped: {4000 - len(kept)} scans" in said.err + said.out
    else:
        assert "at least" in said.err + said.out or f"Dropped: {4000 - len(kept)} " in said.err


def limit_connections(monkeypatch, pragma):
    connect = Database.connect

    def limited(*given):
        connection = connect(*given)
        connection.execute(pragma)
        return connection

    monkeypatch.setattr(Database, "connect", limited)


def test_status_shows_a_loss_that_it_cannot_store(cli, tmp_path, monkeypatch):
    with open_station(tmp_path) as station:
        log_load(station, "R1", at(0), "AB", 100)
        put(station, [100] * 8 + [90] * 4, 1)
    with monkeypatch.context() as patch:
        patch.setattr(database, "file_uri", lambda path, _: f"{path.as_uri()}?mode=ro")
        assert kinds(cli) == ["load_loss", "store"]
        assert "load_loss" in cli("alarms").out
    assert kinds(cli) == ["load_loss", "unwatched", "dial_check"]  # its last scan is months old


def test_status_says_that_a_store_is_full_though_it_has_nothing_to_write(
    cli, tmp_path, monkeypatch
):
    add(tmp_path, [0])
    assert kinds(cli) == []
    limit_connections(monkeypatch, "PRAGMA max_page_count = 1")
    assert kinds(cli) == ["store"]
