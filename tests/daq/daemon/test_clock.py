"""A computer whose clock is wrong: behind the store, ahead of it, or stepping."""

import re
import shlex
import signal
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from daq.acquisition.scans import open_scanner
from daq.errors import BadInput
from daq.journal.dating import find_rows, list_stretches, redate, set_aside
from daq.journal.entries import log_load, log_rejack, withdraw
from daq.monitoring.alarms.handling import acknowledge, list_alarms, shelve
from daq.monitoring.alarms.health import check_health
from daq.monitoring.notify.news import Heard, find_news
from daq.monitoring.status import read_status
from daq.results.basis import outdated_refits
from daq.simulation import jack
from daq.station import Station
from daq.station.backup import back_up, restore, verify
from daq.station.store.layouts import checksum
from daq.station.store.writing import add_scan
from daq.times import US_PER_HOUR, to_us, utc_now
from tests.daq.bench_lab import HEAD, QUARTER, at, batch, open_station
from tests.daq.daemon.test_unattended import SCANNER, three_rigs
from tests.daq.daemons import FAST_LAB, until
from tests.daq.mailboxes import web_server
from tests.daq.own_clock import daemon_on_own_clock, set_clock

DAY, YEAR = timedelta(days=1), timedelta(days=400)
IN_1970 = datetime(1970, 1, 1, 0, 1, tzinfo=UTC)
CELL = "cells:load1.bridge_mv_v"
POLLED = three_rigs('channel = "cells:load{}", kn_per_mv_v = 444.8') + SCANNER
POLLED += "[simulator]\nalways = true\ntechnician = false\n[alarms]\nrepeat = '30 min'\n"


class Lab:
    """A loaded rig, a true time, and a computer whose clock is `error` ahead of it."""

    def __init__(self, folder):
        self.folder, self.true, self.error, self._open = folder, at(0), timedelta(), ExitStack()
        self.boot()
        log_load(self.station, "R1", self.true, "AB", 100)

    def boot(self, error=timedelta(), off=timedelta()):
        self.close()
        self.true, self.error = self.true + off, error
        opened = open_station(self.folder, POLLED, lambda: self.true + self.error)
        self.station = self._open.enter_context(opened)
        self.scanner = self._open.enter_context(open_scanner(self.station))

    def close(self):
        self._open.close()

    def scan(self, times):
        for _ in range(times):
            self.true += QUARTER
            self.scanner.scan(["cells:load1"])

    def times_us(self):
        return self.station.store.readings.series([CELL])[CELL].times_us.tolist()

    def alarms(self):
        check_health(self.station)
        return {alarm.kind: alarm for alarm in self.station.store.alarms.open()}


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    lab.scan(8)
    yield lab
    lab.close()


@pytest.mark.parametrize("error", [IN_1970 - at(0), -DAY, -timedelta(hours=1)])
@pytest.mark.parametrize("reboots", [True, False])
def test_behind_the_store_the_past_is_left_alone_and_the_load_is_watched(lab, error, reboots):
    past_us = lab.times_us()
    if reboots:
        lab.boot(error)
    lab.error = error
    lab.scan(2)
    assert "behind" in lab.alarms()["clock"].detail
    jack(lab.station, "R1", 90)
    lab.scan(3)
    assert lab.times_us()[:8] == past_us and len(lab.times_us()) == 13
    status = read_status(lab.station)
    assert (status.rigs[0].state, round(status.rigs[0].loss_pct)) == ("loaded", 10)
    assert not status.stale

    def news(heard):
        return find_news(lab.station, heard, list_alarms(lab.station), 0)

    first, heard = news(Heard(0))
    assert "load_loss" in {each.alarm.kind for each in first.raised} and not news(heard)[0]
    lab.scan(2)
    assert news(heard)[0].reminders

    shelve(lab.station, lab.alarms()["load_loss"].id, "AB", 2 * QUARTER)
    assert any(each.shelved for each in list_alarms(lab.station))
    lab.scan(3)
    assert not any(each.shelved for each in list_alarms(lab.station))
    log_rejack(lab.station, "R1", lab.station.clock(), "AB", 100)
    lab.scan(3)
    assert "load_loss" not in lab.alarms()


def test_scans_stay_in_order_through_further_boots_and_steps_and_wait_for_a_decision(lab):
    for error in (IN_1970 - lab.true, -DAY, IN_1970 - lab.true):
        lab.boot(error, off=QUARTER)
        lab.scan(2)
    assert len(lab.station.store.alarms.of_kind("clock")) == 1
    lab.boot(off=2 * DAY)
    lab.scan(1)
    stamps = lab.station.store.dating.stamps(find_rows(lab.station, "1-").layouts)
    assert all(early.time_us < late.time_us for early, late in pairwise(stamps))
    assert stamps[-1].time_us == to_us(lab.true)
    lab.true += 2 * DAY
    assert "redate 9-14 --to TIME" in lab.alarms()["clock"].detail
    acknowledge(lab.station, lab.alarms()["clock"].id, "AB")
    assert "clock" not in lab.alarms()


def test_scans_that_leapt_ahead_leave_the_results_and_can_be_redated_after_their_day(lab):
    lab.error = YEAR
    lab.scan(4)
    shelved = lab.station.store.alarms
    shelved.set("low_disk", "station", "full", to_us(lab.station.clock()))
    shelve(lab.station, shelved.last_id(), "AB", DAY)
    lab.boot()
    lab.scan(2)
    assert not any(each.shelved for each in list_alarms(lab.station))
    assert lab.times_us() == [to_us(at(scan)) for scan in (*range(1, 9), 13, 14)]
    assert "9-12 are stamped in the future" in lab.alarms()["clock"].detail
    jack(lab.station, "R1", 90)
    lab.scan(3)
    assert "load_loss" in lab.alarms()

    lab.true += YEAR - 7 * QUARTER  # true scans now fall among the false stamps
    lab.scan(2)
    assert len(lab.times_us()) == 15 and "clock" in lab.alarms()
    entry_id = redate(lab.station, find_rows(lab.station, "9-12"), -YEAR, "AB")
    assert lab.times_us()[:17] == [to_us(at(scan)) for scan in range(1, 18)]
    assert len(lab.times_us()) == 19 and "clock" not in lab.alarms()
    withdraw(lab.station, entry_id, "AB")
    assert len(lab.times_us()) == 15
    assert not verify(lab.station.store.path).problems


def test_scans_that_a_person_takes_back_are_not_set_aside_again(lab):
    lab.true += 3 * DAY
    lab.scan(2)
    lab.boot(-DAY)  # into the break, so that the true scans look like a leap
    lab.scan(1)
    (entry,) = lab.station.store.dating.entries()
    withdraw(lab.station, entry.id, "AB")
    lab.scan(1)
    assert not lab.station.store.dating.entries()
    assert len(lab.times_us()) == 12 and lab.station.timekeeper.lead_us


def test_a_clock_that_was_ahead_all_along_is_followed_until_a_person_decides(lab):
    lab.boot(-DAY)
    lab.scan(2)
    redate(lab.station, find_rows(lab.station, "1-"), -DAY, "AB")
    lab.scan(1)
    assert lab.times_us()[-1] == to_us(lab.true - DAY)
    assert "clock" not in lab.alarms()


def store_scans(station, times, kn=100.0):
    for time in times:
        values = {"load1.force_kn": kn, "vw1.frequency_hz": 900.0, "vw2.frequency_hz": 900.0}
        add_scan(station.store.database, "logger", to_us(time), values, {}, "scheduled")


def test_every_way_of_reading_follows_a_decision(tmp_path):
    station = open_station(tmp_path)
    store_scans(station, map(at, (0, 1, 2, 3, 0.5, 1.5, 8)))
    readings, key = station.store.readings, "logger:load1.force_kn"

    def seen():
        times_us = readings.series([key])[key].times_us.tolist()
        assert [scan.time_us for scan in readings.scans()] == times_us
        assert (readings.oldest_us(), readings.newest_us()) == (times_us[0], times_us[-1])
        summaries = readings.summaries(US_PER_HOUR)
        assert sum(each.scans for each in summaries) == len(times_us)
        packed = station.store.database.value("SELECT packed FROM scans")
        assert sum(each.checksum_sum for each in summaries) == sum(
            checksum(time_us, packed) for time_us in times_us
        )
        return [(time_us - to_us(at(0))) / (US_PER_HOUR / 4) for time_us in times_us]

    assert [each.first.scan_id for each in list_stretches(station)] == [1, 5, 7]
    rows = find_rows(station, "5-6")
    set_aside(station, rows, "AB")
    assert seen() == [0, 1, 2, 3, 8]
    with pytest.raises(BadInput, match="among 1 other"):
        redate(station, rows, QUARTER, "AB")
    with pytest.raises(BadInput, match="future"):
        redate(station, rows, YEAR, "AB")
    redate(station, rows, 4 * QUARTER, "AB")
    assert seen() == [0, 1, 2, 3, 4.5, 5.5, 8]
    redate(station, find_rows(station, "6"), 10 * QUARTER, "AB")
    assert seen() == [0, 1, 2, 3, 4.5, 8, 11.5]


def test_commands_leave_out_future_scans_without_a_daemon_and_refit_after_a_decision(cli, tmp_path):
    with open_station(tmp_path, HEAD + batch(), utc_now) as station:
        log_load(station, "R1", at(1.5), "AB", 100)
        store_scans(station, map(at, range(2)), 0.0)
        store_scans(station, map(at, range(2, 12)))
        future = utc_now() + YEAR
        store_scans(station, [future + scan * QUARTER for scan in range(3)])
        assert max(row["time"] for row in cli("strains", "--format", "csv").rows) < "2026-02-03"
        listed = cli("clock", "--format", "csv").rows
        assert [(row["scans"], row["decision"][:9]) for row in listed] == [
            ("1-12", ""),
            ("13-15", "set aside"),
        ]
        for wrong in (["13-"], ["x", "--shift-s", 1], ["99", "--shift-s", 1]):
            assert cli("log", "redate", *wrong, "--by", "AB").status == 2
        assert cli("log", "redate", "13-", "--shift-s", "nan", "--by", "AB").status == 2
        assert cli("refit").status == 0 and not outdated_refits(station)
        assert cli("log", "redate", "13-", "--to", at(12).isoformat(), "--by", "AB").status == 0
        assert station.store.readings.newest_us() == to_us(at(14))
        assert outdated_refits(station)
        assert station.store.alarms.of_kind("clock")[-1].cleared_us
        assert cli("log", "set-aside", "15", "--by", "AB").status == 0
        assert station.store.readings.newest_us() == to_us(at(13))


def test_a_backup_dated_in_the_future_is_not_restored_and_displaces_none(tmp_path):
    now = [utc_now() - 3 * DAY]
    text = HEAD + batch() + "[backup]\nkeep_daily = 2\nkeep_monthly = 0\n"
    with open_station(tmp_path, text, lambda: now[0]) as station:
        made = []
        for step in (DAY, DAY, YEAR):
            now[0] += step
            made.append(back_up(station))
    assert all(path.exists() for path in made)
    assert restore(station.file).backup == made[1]
    with open_station(tmp_path, text, utc_now) as station:
        newest = back_up(station)
    assert not made[2].exists()
    assert len(list(newest.parent.glob("*-misdated.sqlite"))) == 1


def test_the_daemon_that_boots_in_1970_tells_of_a_loss_and_outlives_the_step_forward(cli, tmp_path):
    text = POLLED.replace("[station]", '[station]\nscan_interval = "1 s"')
    text += "[web]\nenabled = false\n"
    then = utc_now() - timedelta(hours=3)
    now = [then]
    with open_station(tmp_path, text, lambda: now[0]) as station, open_scanner(station) as scanner:
        log_load(station, "R1", then - DAY, "AB", 100)
        for _ in range(4):
            now[0] += timedelta(seconds=1)
            scanner.scan()
    set_clock(tmp_path, IN_1970 - utc_now())
    with web_server() as server, Station.open(tmp_path) as station:
        readings = station.store.readings

        def told(words):
            return until(lambda: [post for post in server.posts if words in post["message"]])[-1]

        env = {"CREEPLAB_NOTIFY_URLS": f"json://{server.address}"}
        with daemon_on_own_clock(tmp_path, env) as process:
            until(lambda: readings.newest_us() > to_us(now[0]))
            with Station.open(tmp_path, clock=lambda: station.local(readings.newest_us())) as late:
                jack(late, "R1", 90)
            told("behind the newest scan")
            told("load lost by up to 10")
            set_clock(tmp_path)
            remedy = re.search("`creeplab (log redate .*?)`", told("no longer behind")["message"])
            until(lambda: readings.newest_us() > to_us(utc_now() - timedelta(minutes=1)))
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        assert readings.oldest_us(["cells"]) > to_us(then)
        assert cli(*shlex.split(remedy[1])).status == 0
        counted_us = readings.oldest_us(["cells"], to_us(now[0]) + 1)
        assert timedelta() < utc_now() - station.local(counted_us) < timedelta(minutes=2)
    assert "Traceback" not in (tmp_path / "daemon.err").read_text()


def test_the_daemon_runs_on_a_fast_clock_without_taking_it_for_a_jump(tmp_path):
    (tmp_path / "config.toml").write_text(FAST_LAB.replace('"1 s"', '"1 min"'))
    set_clock(tmp_path, speed=120)
    with Station.open(tmp_path, simulate=True) as station, daemon_on_own_clock(tmp_path):
        until(lambda: station.store.readings.last_id() >= 8, 30)
        assert not station.store.alarms.of_kind("clock")
