"""The unit file, and a real daemon that is left alone: people are told, and it stops cleanly."""

import shlex
import signal
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import timedelta

import pytest

from daq.acquisition.scans.opening import instrument_lock
from daq.daemon.scans import Acquisition
from daq.journal.entries import log_load
from daq.station import Station
from daq.station.locks import daemon_is_running
from daq.times import to_us, utc_now
from tests.daq.bench_lab import HEAD, at, batch, open_station, put
from tests.daq.daemons import FAST_LAB, daemon, until
from tests.daq.mailboxes import SECRET, free_port, mail_server, mail_url, web_server

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals or sockets")


def log_of(folder):
    return (folder / "daemon.err").read_text("utf-8")


def test_the_unit_restarts_watches_and_quotes_its_paths(cli, tmp_path):
    folder = tmp_path / "lab 100% $HOME"
    open_station(folder).close()
    outcome = cli("service", "--config", folder, "--user", "creep")
    unit = dict(line.split("=", 1) for line in outcome.out.splitlines() if "=" in line)
    assert (unit["Type"], unit["Restart"], unit["User"]) == ("notify", "always", "creep")
    assert int(unit["WatchdogSec"]) > 0
    assert "time-sync.target" in unit["After"]
    command = shlex.split(unit["ExecStart"])
    assert command[0] == sys.executable
    assert command[-3:] == ["run", "--config", str(tmp_path / "lab 100%% $$HOME/config.toml")]
    assert cli("service", "--config", folder, "--user", "a\nUser=b").status == 2


def test_a_load_loss_mail_reaches_a_server_that_was_down_across_a_kill(tmp_path):
    text = HEAD.replace('"Bench"', '"Bench"\nscan_interval = "1 s"') + batch()
    with open_station(tmp_path, text + "[web]\nenabled = false\n") as station:
        put(station, [0] + [100] * 9 + [97] * 9)
        log_load(station, "R1", at(0.5), "AB")
    port = free_port()
    env = {"CREEPLAB_NOTIFY_URLS": mail_url(port)}
    with daemon(tmp_path, env=env):
        until(lambda: "the connection was refused" in log_of(tmp_path))
    with mail_server(port) as mails, daemon(tmp_path, env=env):
        (mail,) = until(lambda: [one for one in mails if "load loss R1" in one["Subject"]])
    assert "re-jack to 100.0 kN" in mail.get_body(["plain"]).get_content()
    written = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not any(SECRET.encode() in content for content in written)


@posix
def test_it_starts_on_a_locked_store_scans_and_tells_people(tmp_path):
    (tmp_path / "config.toml").write_text(FAST_LAB)
    with (
        Station.open(tmp_path, simulate=True) as station,
        web_server() as server,
        tempfile.TemporaryDirectory() as short,  # a socket's path has about 100 bytes
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor,
        closing(sqlite3.connect(station.store.path, isolation_level=None)) as intruder,
    ):
        Acquisition(station).close()
        edited = FAST_LAB + "# edited\n"
        (tmp_path / "config.toml").write_text(edited)
        intruder.execute("BEGIN IMMEDIATE")
        supervisor.bind(f"{short}/notify")
        env = {
            "CREEPLAB_NOTIFY_URLS": f"json://{server.address}",
            "CREEPLAB_HEARTBEAT_URL": f"http://{server.address}",
            "NOTIFY_SOCKET": f"{short}/notify",
        }
        with daemon(tmp_path, "--simulate", env=env):
            assert [supervisor.recv(99), supervisor.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            (message,) = until(lambda: list(server.posts))
            assert message["title"] == "[SIMULATED] Fast: ALARM: store station"
            assert server.gets == []  # no heartbeat while nothing is stored
            released_us = to_us(utc_now())
            intruder.rollback()
            until(lambda: server.gets and len(server.posts) == 2)
        assert "Cleared: store station" in server.posts[1]["title"]
        assert len(list(station.store.readings.scans(0, released_us, ["probe"]))) >= 2
        assert [one.kind for one in station.store.alarms.all()] == ["store"]
        assert station.store.configs.is_latest(edited)


def test_the_watchdog_starves_when_scans_stop_coming_round(tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text(FAST_LAB)
    with Station.open(tmp_path, simulate=True) as station, closing(Acquisition(station)) as scans:
        assert scans.alive
        monkeypatch.setattr(scans, "_last_scan_s", scans._last_scan_s - timedelta(hours=1).seconds)
        assert not scans.alive
        assert scans.scan()
        assert scans.alive


@posix
def test_sigterm_while_it_waits_for_the_ports_is_a_clean_stop(tmp_path):
    (tmp_path / "config.toml").write_text(FAST_LAB)
    with (
        Station.open(tmp_path, simulate=True) as station,
        instrument_lock(station),
        daemon(tmp_path, "--simulate") as process,
    ):
        until(lambda: daemon_is_running(station))
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0


@posix
def test_sigterm_in_a_long_scan_gives_the_scan_up_whole(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        (tmp_path / "config.toml").write_text(
            FAST_LAB.partition("[instruments")[0].replace('"1 s"', '"30 d"')
            + '[instruments.wires]\ndriver = "avw200"\ntimeout_s = 600\n'
            + f'port = "socket://127.0.0.1:{mute.getsockname()[1]}"\n'
        )
        with daemon(tmp_path) as process, mute.accept()[0]:
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0  # the scan itself would be waited for 120 s
    with Station.open(tmp_path) as station:
        assert station.store.readings.last_id() == 0
    assert "Traceback" not in log_of(tmp_path)
