"""The store is taken away under the daemon, or is not there when it starts."""

import shutil
import sqlite3
import threading
from pathlib import Path

import pytest

from daq.daemon import keeping
from daq.daemon.keeping import Keeper
from daq.station import Station
from daq.station.backup import back_up, verify
from daq.station.locks import daemon_is_running, only_daemon
from tests.daq.bench_lab import HEAD, batch, open_station, put
from tests.daq.daemons import FAST_LAB, daemon, until
from tests.daq.mailboxes import web_server

KEY = "logger:load1.force_kn"


def forces(station):
    return station.store.readings.series([KEY])[KEY].values.tolist()


@pytest.fixture
def kept(tmp_path):
    with open_station(tmp_path) as station, only_daemon(station.folder) as lock:
        put(station, [1])
        back_up(station, tmp_path / "old.sqlite")
        keeper = Keeper(station, [lock])
        put(station, [2], 1)
        yield station, keeper
        keeper.close()


FAULTS = {
    "folder deleted": shutil.rmtree,
    "folder moved": lambda data: data.rename(data.with_name("moved")),
    "store deleted": lambda data: (data / "creeplab.sqlite").unlink(),
    "log deleted": lambda data: (data / "creeplab.sqlite-wal").unlink(),
    "store replaced": lambda data: data.with_name("old.sqlite").replace(data / "creeplab.sqlite"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_open_store_is_rescued_with_every_scan(kept, tmp_path, fault):
    station, keeper = kept
    FAULTS[fault](station.folder)
    put(station, [3], 2)
    keeper.look()
    put(station, [4], 3)
    keeper.look()
    with Station.open(tmp_path) as other:
        assert forces(other) == [1, 2, 3, 4]
        assert [alarm.kind for alarm in other.store.alarms.all()] == ["store_rescued"]
        assert daemon_is_running(other)
    assert verify(station.store.path).problems == []


def test_no_scan_falls_between_the_copy_and_the_change(kept):
    station, keeper = kept
    begun, over, stored = threading.Event(), threading.Event(), [1, 2]

    def scan():
        while not over.wait(0.002):
            put(station, [len(stored) + 1], len(stored))
            stored.append(len(stored) + 1)
            begun.set()

    thread = threading.Thread(target=scan)
    thread.start()
    for _ in range(5):
        begun.clear()
        assert begun.wait(30)
        shutil.rmtree(station.folder)
        keeper.look()
    over.set()
    thread.join()
    assert forces(station) == stored


def test_a_thread_that_is_new_to_the_store_waits_for_the_rescue(kept):
    station, keeper = kept
    shutil.rmtree(station.folder)
    thread = threading.Thread(target=put, args=[station, [3], 2])
    thread.start()
    thread.join(0.1)
    keeper.look()
    thread.join()
    assert forces(station) == [1, 2, 3]


def test_a_dashboard_never_writes_into_a_store_that_has_gone(kept, tmp_path):
    station, keeper = kept
    with Station.open(tmp_path) as dashboard:
        shutil.rmtree(station.folder)
        with pytest.raises(sqlite3.OperationalError, match="deleted"):
            put(dashboard, [3], 2)
        keeper.look()
        put(dashboard, [4], 3)
    assert forces(station) == [1, 2, 4]


def test_it_shelters_elsewhere_until_its_place_is_free(kept, tmp_path, monkeypatch):
    monkeypatch.setattr(keeping, "_RETRY_S", 0)
    station, keeper = kept
    shutil.rmtree(station.folder)
    station.folder.touch()
    keeper.look()
    put(station, [3], 2)
    (shelter,) = tmp_path.glob("rescued-*/creeplab.sqlite")
    assert str(shelter) in station.store.alarms.open()[0].detail
    assert verify(shelter).scans == 3
    station.folder.unlink()
    keeper.look()
    with Station.open(tmp_path) as other:
        assert forces(other) == [1, 2, 3]


def test_nothing_is_written_into_a_store_that_was_overwritten(kept):
    station, keeper = kept
    station.store.path.write_bytes(b"")
    keeper.look()
    with pytest.raises(sqlite3.DatabaseError, match="overwritten"):
        put(station, [3], 2)


def test_the_real_daemon_goes_on_and_tells_when_its_folder_is_deleted(cli, tmp_path):
    Path("config.toml").write_text(FAST_LAB)

    def times():
        return {row["time"] for row in cli("readings", "--simulate", "--format", "csv").rows}

    with web_server() as server:
        env = {"CREEPLAB_NOTIFY_URLS": f"json://{server.address}"}
        with daemon(tmp_path, "--simulate", env=env) as process:
            before = until(times)
            Path("data").rename("gone")  # in one step, as the daemon is quick to write it back
            shutil.rmtree("gone")
            until(lambda: any("written back" in post["message"] for post in server.posts))
            rescued = times()
            until(lambda: times() > rescued >= before)
            assert cli("status", "--simulate", "--format", "json").json["daemon_running"]
            assert cli("read", "--simulate", "--by", "AB").status == 0
            process.terminate()
            process.wait(30)
    assert "was sent" in Path("data/simulated/logs/creeplab.log").read_text("utf-8")
    assert cli("verify", "--simulate").status == 0


def test_a_real_daemon_without_its_store_tells_once_and_makes_none(tmp_path):
    open_station(tmp_path, HEAD + batch() + "[web]\nenabled = false\n").close()
    shutil.rmtree(tmp_path / "data")
    with web_server() as server:
        for _ in range(2):
            env = {"CREEPLAB_NOTIFY_URLS": f"json://{server.address}"}
            with daemon(tmp_path, env=env) as process:
                assert process.wait(60) == 1
    (post,) = server.posts
    assert "no rig is being watched" in post["message"] and "restore" in post["message"]
    assert not (tmp_path / "data").exists()
