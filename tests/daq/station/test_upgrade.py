"""Upgrading the kept store of format 1, and all that may go wrong on the way."""

import gzip
import re
import shutil
import sqlite3
import subprocess
import sys
from collections import namedtuple
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from daq.errors import Failure
from daq.monitoring.alarms import list_alarms
from daq.monitoring.alarms.refresh import screen
from daq.station import Station
from daq.station.backup import back_up, verify
from daq.station.store import Store, copying, upgrade_steps, upgrading
from daq.station.store.database import FORMAT_VERSION
from daq.times import utc_now

STORES = Path(__file__).parents[1] / "stores"
OPEN = "import sys, pathlib, daq.station.store as s; s.Store(pathlib.Path(sys.argv[1])).close()"
# The step is done and has spilled to the disk, but nothing is committed.
STALL_IN_THE_STEP = """
from daq.station.store.upgrade_steps import STEPS
def stall(connection, step=STEPS[1]):
    connection.execute("PRAGMA cache_size = 1")
    step(connection)
    connection.execute("CREATE TABLE ballast AS SELECT zeroblob(1000000)")
    print(flush=True)
    input()
STEPS[1] = stall
"""
STALL_IN_THE_BACKUP = """
from daq.station.store import copying
copying.verify = lambda path: (print(flush=True), input())
"""


def unpack(folder, version=1):
    shutil.copy(STORES / f"format-{version}/config.toml", folder)
    path = folder / "data/creeplab.sqlite"
    path.parent.mkdir()
    path.write_bytes(gzip.decompress((STORES / f"format-{version}/{path.name}.gz").read_bytes()))
    return path


@pytest.fixture
def old(tmp_path):
    return unpack(tmp_path)


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, parameters).fetchall()


def contents(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone(), list(connection.iterdump())


def schema(path):
    statements = sql(path, "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY name")
    pragmas = [sql(path, f"PRAGMA {name}") for name in ("user_version", "application_id")]
    return pragmas, [re.findall(r"\w+|\S", text) for (text,) in statements]


def backups(store):
    return sorted(store.parent.glob("*before-upgrade*"))


def add_alarm(path, kind, subject, detail):
    columns = "kind, subject, raised_us, detail"
    sql(path, f"INSERT INTO alarms ({columns}) VALUES (?, ?, 0, ?)", kind, subject, detail)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_kept_store_ends_with_the_schema_of_a_new_one(tmp_path, version):
    """If this fails for the newest format, make its store again as docs/store.md says."""
    paths = unpack(tmp_path, version), tmp_path / "new.sqlite"
    for path in paths:
        Store(path).close()
    assert schema(paths[0]) == schema(paths[1])


def test_every_old_cell_stays_and_the_backup_is_the_old_store(old):
    tables = [name for (name,) in sql(old, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    selects = [
        f"SELECT {', '.join(row[1] for row in sql(old, f'PRAGMA table_info({name})'))} FROM {name}"
        for name in tables
    ]
    before, rows = contents(old), [sql(old, select) for select in selects]
    for _ in range(2):
        Store(old).close()
    assert [sql(old, select) for select in selects] == rows
    assert sql(old, "PRAGMA journal_mode") == [("wal",)]
    assert not verify(old).problems
    assert [contents(path) for path in backups(old)] == [before]


def test_screening_again_keeps_each_alarm_and_its_acknowledgement(old, tmp_path):
    data = '{"alarm": 4, "kind": "gauge"}'
    sql(
        old,
        "INSERT INTO journal VALUES (6, 0, 0, 'acknowledge', 'logger:vw1', 'CD', '', ?, 1)",
        data,
    )
    with Station.open(tmp_path) as station:
        upgraded = station.store.alarms.all()
        station.store.database.execute("UPDATE alarms SET detail = '?' WHERE kind = 'gauge'")
        screen(station)  # the entry is newer than the last screening
        assert station.store.alarms.all() == upgraded
        handled = {row.alarm.id: row for row in list_alarms(station, cleared=True)}
    assert sorted(handled) == [1, 2, 3, 4]
    assert handled[4].handling == "acknowledged by CD"
    assert handled[4].alarm.fields == {"finding": "no reading", "specimen": "M1-A"}
    assert handled[3].alarm.fields == {"finding": "excluded", "specimen": "M1-B"}


@pytest.mark.parametrize(
    ("kind", "detail", "fields"),
    [
        ("gauge", "mix: 7: slip: jumped; removed", {"finding": "slip", "specimen": "mix: 7"}),
        ("gauge", "A: excluded: drift: x (entry 9)", {"finding": "excluded", "specimen": "A"}),
        ("gauge", "words of no release", {}),
        ("eccentricity", "eccentricity: 9 mm", {"finding": "eccentricity", "specimen": "X"}),
        ("companions", "no companion: no drying specimen", {"finding": "no companion"}),
        ("loading_time", "unloading: the force fell", {"finding": "unloading"}),
        ("logger_clock", "its clock is 60 min slow (if it ignores); 3 records", {"ahead_s": -3600}),
        ("logger_clock", "its clock is 3 d fast", {"ahead_s": 259200}),
        ("config", "A: slip: its clock is 3 d fast", {}),
    ],
)
def test_old_alarms_get_their_fields(old, kind, detail, fields):
    add_alarm(old, kind, "X", detail)
    with closing(Store(old)) as store:
        assert store.alarms.get(5).fields == fields


@pytest.mark.parametrize("stall", [STALL_IN_THE_STEP, STALL_IN_THE_BACKUP], ids=["step", "backup"])
def test_a_kill_in_the_middle_leaves_the_old_store_and_the_next_try_works(old, stall):
    before, command = contents(old), [sys.executable, "-c", stall + OPEN, str(old)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.kill()
    if stall == STALL_IN_THE_STEP:
        assert old.with_name(f"{old.name}-wal").stat().st_size > 500_000
    assert contents(old) == before
    with closing(Store(old)) as store:
        assert store.alarms.get(4).fields["specimen"] == "M1-A"
    assert backups(old)
    assert all(path.name[0] != "." and contents(path) == before for path in backups(old))


def test_processes_that_open_it_at_once_upgrade_it_once(old):
    ready = "import daq.station.store; print(flush=True); input(); "
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", ready + OPEN, str(old)]
    processes = [subprocess.Popen(command, **pipes, bufsize=0) for _ in range(4)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.write(b"\n")
    said = b"".join(process.communicate()[1] for process in processes).decode()
    assert [process.returncode for process in processes] == [0] * 4, said
    assert said.count("now has format") == len(backups(old)) == 1


def test_it_waits_for_an_earlier_daemon_to_be_stopped(old, cli, monkeypatch):
    monkeypatch.setattr(upgrading, "_OTHER_USER_WAIT_S", 0.1)
    with closing(sqlite3.connect(old, isolation_level=None)) as daemon:
        daemon.execute("PRAGMA journal_mode = WAL")
        daemon.execute("SELECT count(*) FROM scans").fetchall()
        refused = cli("journal")
        assert (refused.status, "Stop the daemon" in refused.err) == (1, True)
        assert daemon.execute("PRAGMA user_version").fetchall() == [(1,)]
        daemon.execute("REPLACE INTO state VALUES ('still', '1')")
    assert not backups(old)
    assert cli("journal").status == 0


def no_room_for_the_backup(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))


def no_room_for_the_step(monkeypatch):
    def step(connection, real=upgrade_steps.STEPS[1]):
        real(connection)
        connection.execute("PRAGMA max_page_count = 1")
        connection.execute("CREATE TABLE ballast AS SELECT zeroblob(1000000)")

    monkeypatch.setitem(upgrade_steps.STEPS, 1, step)


def read_only_file(monkeypatch):
    def connect(path, real=sqlite3.connect, **options):
        uri = path.partition("?")[0] if options.get("uri") else path.as_uri()
        return real(f"{uri}?mode=ro", **options | {"uri": True})

    monkeypatch.setattr(sqlite3, "connect", connect)


def disk_spoils_the_backup(monkeypatch):
    monkeypatch.setattr(copying, "copy_store", lambda _, target: target.write_bytes(b"x" * 4096))


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        (no_room_for_the_backup, "MB free; make room"),
        (no_room_for_the_step, "disk is full"),
        (read_only_file, "must be writable"),
        (disk_spoils_the_backup, "backup came out damaged"),
    ],
)
def test_trouble_with_the_disk_is_named_and_changes_nothing(old, trouble, words):
    before = contents(old)
    with pytest.MonkeyPatch.context() as patch:
        trouble(patch)
        with pytest.raises(Failure, match=f"from format 1 to .* is unchanged: .*{words}"):
            Store(old)
    assert (contents(old), backups(old)) == (before, [])


def test_one_damaged_scan_does_not_lock_the_lab_out(old, caplog):
    sql(old, "DROP TRIGGER scans_never_change")
    sql(old, "UPDATE scans SET checksum = 0 WHERE id = 7")
    Store(old).close()
    assert "scan 7 fails its checksum" in caplog.text
    assert sql(old, "PRAGMA user_version") == [(FORMAT_VERSION,)]


def test_the_backup_outlives_pruning_and_is_restored_unaltered(old, tmp_path, cli):
    config = tmp_path / "config.toml"
    rule = '[backup]\nfolder = "data"\nkeep_daily = 1\nkeep_monthly = 0\n'
    config.write_text(config.read_text("utf-8") + rule, "utf-8")
    for days in (0, 400, 800, 801):
        with Station.open(config, clock=lambda days=days: utc_now() + timedelta(days)) as station:
            back_up(station)
    assert len(list(old.parent.glob("creeplab-*.sqlite"))) == 1
    (backup,) = backups(old)
    held = backup.read_bytes()
    assert cli("verify", backup).status == cli("restore", backup).status == 0
    assert len(cli("journal", "--format", "csv").rows) == 5
    assert backup.read_bytes() == held


def test_a_newer_format_is_left_byte_for_byte(old):
    sql(old, f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    held = old.read_bytes()
    with pytest.raises(Failure, match="install a newer creeplab"):
        Store(old)
    assert (old.read_bytes(), backups(old)) == (held, [])


def test_a_rename_reaches_the_alarms_of_a_restored_backup_of_format_1(old, cli):
    sql(old, "INSERT INTO alarms VALUES (900, 'unlogged_load', 'R1', 1, 2, 'carries 9 kN')")
    assert cli("rename", "rig", "R1", "North", "--by", "AB").status == 0
    assert cli("restore", *backups(old)).status == 0
    with Station.open(old.parent.parent) as station:
        assert station.store.alarms.get(900).subject == "North"
