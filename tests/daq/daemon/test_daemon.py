import random
import signal
import time
from collections import Counter
from datetime import UTC, datetime

import pytest

from daq.daemon import jobs
from daq.daemon.background import Background
from daq.monitoring.job_log import last_done, note_outcome
from daq.station import Station
from tests.daq.bench_lab import HEAD, at, batch, open_station, put
from tests.daq.daemons import FAST_LAB, daemon, until


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "config.toml").write_text(FAST_LAB)
    with Station.open(tmp_path, simulate=True) as station:
        yield station


def wait_for_scans(station, count=1):
    start = station.store.readings.last_id()
    until(lambda: station.store.readings.last_id() >= start + 2 * count)


def open_kinds(station):
    return {alarm.kind: alarm.detail for alarm in station.store.alarms.open()}


def test_kills_at_random_moments_lose_and_double_nothing(cli, tmp_path):
    cli("init")
    path = tmp_path / "config.toml"
    text = path.read_text("utf-8").replace('"15 min"', '"1 s"')
    path.write_text(text + "\n[web]\nenabled = false\n", "utf-8")
    chance, seen = random.Random(1), set()

    def rows():
        found = cli("readings", "--simulate", "--format", "csv").rows
        return [tuple(row.values()) for row in found]

    with Station.open(tmp_path, simulate=True) as station:
        for turn in range(5):
            with daemon(tmp_path, "--simulate") as process:
                if turn % 2 == 0:
                    wait_for_scans(station, 2)
                    assert cli("read", "--simulate", "--by", "AB").status == 0
                time.sleep(chance.random())
                seen.update(rows())
                assert process.poll() is None
            assert cli("read", "--simulate", "--by", "CD").status == 0
    final = rows()
    assert seen <= set(final)
    assert len({row[:3] for row in final}) == len(final)
    assert len({row[0] for row in final if row[4] == "manual"}) == 8
    assert len(set(Counter(row[0] for row in final).values())) == 1  # every scan is whole
    assert all(row[3] for row in final)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_one_daemon_per_store_and_a_clean_stop(cli, lab, tmp_path, stop):
    with daemon(tmp_path, "--simulate") as process:
        wait_for_scans(lab)
        assert cli("status", "--simulate", "--format", "json").json["daemon_running"]
        if stop == signal.SIGTERM:
            second = cli("run", "--simulate")
            assert (second.status, "already running" in second.err) == (1, True)
        process.send_signal(stop)
        assert process.wait(30) == 0
    log = (lab.folder / "logs/creeplab.log").read_text("utf-8")
    assert "stopped" in log
    assert "Traceback" not in log
    assert not (tmp_path / "data/creeplab.sqlite").exists()


def test_a_broken_edit_is_refused_and_a_good_one_taken(lab, tmp_path):
    with daemon(tmp_path, "--simulate"):
        wait_for_scans(lab)
        (tmp_path / "config.toml").write_text(FAST_LAB.replace("scan_interval", "scan_intervall"))
        assert "scan_intervall" in until(lambda: open_kinds(lab).get("config"))
        wait_for_scans(lab)
        (tmp_path / "config.toml").write_text(FAST_LAB.replace("probe", "renamed"))
        until(lambda: lab.store.readings.newest_us(["renamed"]))
        until(lambda: "config" not in open_kinds(lab))


def test_a_missed_report_is_due_at_the_next_start_and_only_once(tmp_path):
    now = [datetime(2026, 2, 2, 20, tzinfo=UTC)]
    station = open_station(tmp_path, HEAD + batch(), lambda: now[0])
    put(station, [0])
    report = next(job for job in jobs.JOBS if job.name == "report")
    assert not jobs.is_due(station, report)
    now[0] = at(96)
    assert jobs.is_due(station, report)
    note_outcome(station, report.name, now[0], None)
    assert not jobs.is_due(station, report)


def test_a_failing_job_raises_an_alarm_and_the_next_job_still_runs(tmp_path, monkeypatch):
    station = open_station(tmp_path)

    def job(name, target):
        return jobs.Job(name, target, "lane", lambda _: at(0))

    monkeypatch.setattr(jobs, "JOBS", [job("bad", "math:sqrt"), job("good", "builtins:id")])
    Background(station).run_due_jobs("lane")
    (alarm,) = station.store.alarms.open()
    assert (alarm.kind, alarm.subject) == ("job_failed", "bad")
    assert "TypeError" in alarm.detail
    assert last_done(station, "good") == station.clock()
    assert not jobs.is_due(station, jobs.JOBS[0])  # not again at once


def test_it_does_not_start_with_a_dashboard_open_to_others(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("CREEPLAB_WEB_PASSWORD", raising=False)
    monkeypatch.delenv("CREEPLAB_WEB_TOKEN", raising=False)
    text = FAST_LAB.replace("enabled = false", 'allowed_hosts = ["creep-pc"]')
    (tmp_path / "config.toml").write_text(text)
    outcome = cli("run", "--simulate")
    assert outcome.status == 2 and "CREEPLAB_WEB_PASSWORD" in outcome.err
    assert not (tmp_path / "data").exists()
