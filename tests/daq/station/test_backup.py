import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from daq.errors import Failure
from daq.monitoring.alarms.health import check_health
from daq.station import Station
from daq.station.backup import back_up, verify
from daq.station.backup.folder import own_backups, surplus
from daq.station.locks import only_daemon
from daq.station.store import Store
from tests.daq.bench_lab import HEAD, START, batch, open_station, put

STORE = Path("data/creeplab.sqlite")


def add(folder, values, first=0):
    with open_station(folder) as station:
        put(station, values, first)


def values(cli):
    return [float(row["value"]) for row in cli("readings", "--format", "csv").rows]


def tamper(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        triggers = connection.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        connection.executescript("".join(f"DROP TRIGGER {name};" for (name,) in triggers) + sql)


@pytest.fixture
def saved(cli, tmp_path):
    """A backup of three readings, of a store that has gained a fourth."""
    add(tmp_path, [1, 2, 3])
    path = Path(cli("backup").out.strip())
    add(tmp_path, [4], 3)
    return path


@pytest.mark.parametrize(
    ("sql", "problem"),
    [
        ("UPDATE scans SET packed = zeroblob(8) WHERE id = 2", "scan 2 fails its checksum"),
        ("UPDATE scans SET time_us = time_us + 1 WHERE id = 3", "scan 3 fails its checksum"),
        ("UPDATE scans SET packed = zeroblob(7) WHERE id = 2", "scan 2 does not have the length"),
        ("DELETE FROM scans WHERE id = 2", "1 rows of scans have been deleted"),
        ("UPDATE layouts SET keys = '['", "no readable layout"),
        ("UPDATE journal SET data = '{'", "journal entry 1 cannot be read"),
        ("UPDATE configs SET text = '[station'", "config 1"),
        ("PRAGMA application_id = 7", "not a creeplab store"),
        ("DROP TABLE journal", "no such table"),
    ],
)
def test_verify_finds_damage_and_restore_refuses_it(cli, saved, sql, problem):
    assert [cli("verify").status, cli("verify", saved).status] == [0, 0]
    tamper(saved, sql)
    outcome = cli("verify", saved)
    assert (outcome.status, problem in outcome.err) == (1, True)
    assert cli("restore", saved).status == 2
    assert values(cli) == [1, 2, 3, 4]


@pytest.mark.parametrize("state", ["sound", "garbage", "cut short", "missing"])
def test_restore_works_whatever_became_of_the_store(cli, saved, state):
    whole = STORE.read_bytes()
    found = {"sound": whole, "garbage": b"x" * 9000, "cut short": whole[:20000]}.get(state)
    STORE.write_bytes(found) if found else STORE.unlink()
    assert (cli("verify").status == 0) == (state == "sound")
    (STORE.parent / "cache").mkdir(exist_ok=True)
    assert cli("restore").status == 0
    assert not (STORE.parent / "cache").exists()
    assert values(cli) == [1, 2, 3, 4][: 4 if state == "sound" else 3]
    aside = [path.read_bytes() for path in STORE.parent.glob("replaced-*/creeplab.sqlite")]
    assert aside == ([found] if found else [])


def test_the_log_of_a_killed_daemon_goes_aside_with_its_store(cli, saved, tmp_path):
    log = Path(f"{STORE}-wal")
    with open_station(tmp_path) as station:
        put(station, [5], 4)
        left_behind = {path: path.read_bytes() for path in (STORE, log)}
    for path, content in left_behind.items():
        path.write_bytes(content)
    assert cli("restore", saved).status == 0
    assert values(cli) == [1, 2, 3, 4, 5]
    assert verify(next(STORE.parent.glob("replaced-*/creeplab.sqlite"))).scans == 5


def test_restore_refuses_while_the_store_is_in_use(cli, saved, tmp_path):
    with only_daemon(STORE.parent):
        assert "stop it first" in cli("restore", saved).err
    with open_station(tmp_path):
        assert "has it open" in cli("restore", saved).err
    assert [cli("restore", path).status for path in (STORE, "absent", "config.toml")] == [2] * 3
    assert values(cli) == [1, 2, 3, 4]
    assert not list(STORE.parent.glob("replaced-*")) + list(STORE.parent.glob(".*"))


def test_simulated_data_never_replace_real_ones(cli, saved):
    assert cli("read", "--simulate").status == 0
    assert "simulated" in cli("restore", cli("backup", "--simulate").out.strip()).err
    assert values(cli) == [1, 2, 3, 4]


def test_a_backup_leaves_out_what_is_being_written_and_overwrites_nothing(cli, saved, tmp_path):
    with open_station(tmp_path) as station, station.store.transaction():
        put(station, [5], 4)
        assert cli("backup", "--to", "odd #1?.db").status == 0
    assert verify(tmp_path / "odd #1?.db").scans == 4
    assert cli("backup", "--to", STORE).status == 2


def test_retention_keeps_days_and_months_and_only_prunes_its_own(tmp_path):
    now = [START]
    text = HEAD + batch() + '[backup]\nfolder = "safe"\nkeep_daily = 3\nkeep_monthly = 2\n'
    station = open_station(tmp_path, text, lambda: now[0])
    foreign = tmp_path / "safe/creeplab-00000000-20200101T000000Z.sqlite"
    foreign.parent.mkdir()
    foreign.touch()
    for day in (0, 10, 30, 40, 60, 61, 62, 63, 64):
        now[0] = START + timedelta(day)
        back_up(station)
    kept = [f"{one.made:%m-%d}" for one in own_backups(station)]
    assert kept == ["03-04", "04-03", "04-05", "04-06", "04-07"]
    now[0] += timedelta(days=900)
    assert (surplus(station), foreign.exists()) == ([], True)


def test_a_damaged_store_pushes_no_sound_backup_out(tmp_path):
    now = [START]
    text = HEAD + batch() + "[backup]\nkeep_daily = 1\nkeep_monthly = 0\n"
    station = open_station(tmp_path, text, lambda: now[0])
    put(station, [1])
    sound = back_up(station)
    tamper(station.store.path, "UPDATE scans SET checksum = 0")
    now[0] += timedelta(days=1)
    with pytest.raises(Failure, match="damaged"):
        back_up(station)
    assert [one.path for one in own_backups(station)] == [sound]


def test_an_overdue_backup_raises_and_clears(tmp_path):
    now = [START]
    station = open_station(tmp_path, clock=lambda: now[0])
    put(station, [1])

    def overdue(days):
        now[0] += timedelta(days)
        check_health(station)
        return any(one.kind == "backup_overdue" for one in station.store.alarms.open())

    assert [overdue(1), overdue(1.1)] == [False, True]
    back_up(station)
    assert [overdue(0), overdue(1.9), overdue(0.2)] == [False, False, True]


def test_an_empty_store_that_an_earlier_release_put_in_the_place_of_one_is_an_alarm(cli, saved):
    assert cli("status").err == ""
    STORE.unlink()
    Store(STORE).close()
    assert saved.name in cli("status").err
    with Station.open() as station:
        check_health(station)
        assert [one.kind for one in station.store.alarms.open()] == ["store_lost"]
    assert cli("restore", saved).status == 0
    assert (cli("status").err, values(cli)) == ("", [1, 2, 3])
