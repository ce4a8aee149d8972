"""The scanner with real drivers, against emulators on loopback."""

import gc
import math
import threading
from contextlib import ExitStack, closing
from datetime import datetime, timedelta

import pytest

from daq.acquisition.scans import open_scanner
from daq.daemon.scans import Acquisition
from daq.monitoring.alarms.health import check_health
from daq.times import from_us, to_us
from drivers.base import Page
from drivers.registry import settings_type
from simulators.emulators import Fault, start_emulator
from tests.daq.bench_lab import HEAD, QUARTER, START, at, batch, open_station
from tests.daq.daemons import until

PROBE = {"port": "COM3", "address": 240, "timeout_s": 0.1}
LATE = "no answer in time"
COLUMNS = {"AirT": "air.temperature_c"}


class Bench:
    """Two probes and a logger, wired into a config as a lab would wire real ones."""

    def __init__(self, folder, stack):
        self.now = at(20)
        self.emulators = {
            name: stack.enter_context(self._emulate(driver, settings))
            for name, driver, settings in [
                ("one", "vaisala-modbus", PROBE),
                ("two", "vaisala-modbus", PROBE),
                ("logger", "campbell-web", {"url": "http://127.0.0.1", "table": "Creep"}),
            ]
        }
        text = '[station]\nname = "Bench"\ntimezone = "UTC"\n'
        for name in ("one", "two"):
            text += f'[instruments.{name}]\ndriver = "vaisala-modbus"\ntimeout_s = 0.3\n'
            text += f'start_delay_s = 0\nport = "{self.emulators[name].settings["port"]}"\n'
        text += '[instruments.logger]\ndriver = "campbell-web"\ntable = "Creep"\ntimeout_s = 0.3\n'
        text += f'url = "{self.emulators["logger"].settings["url"]}"\n'
        text += 'columns = { AirT = "air.temperature_c" }\n'
        self.station = stack.enter_context(open_station(folder, text, lambda: self.now))

    def _emulate(self, driver, settings):
        if "url" in settings:
            settings = {**settings, "columns": COLUMNS, "timezone": "UTC"}
        full = settings_type(driver)(**settings)
        return start_emulator(
            driver,
            full.model_dump(),
            full.channel_map(),
            lambda *_: 23.5,
            lambda: self.now,
            record_interval=QUARTER,
            since=START,
        )

    def scans(self, instrument):
        return list(self.station.store.readings.scans(instruments=[instrument]))

    def open_alarms(self):
        return [(one.kind, one.subject) for one in self.station.store.alarms.open()]


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)


def test_a_silent_instrument_costs_only_its_own_channels_and_is_one_alarm(bench):
    bench.emulators["two"].fail(Fault.SILENCE, 10_000)
    with open_scanner(bench.station) as scanner:
        for _ in range(3):
            scanner.scan()
            bench.now += QUARTER
        assert bench.open_alarms() == [("silent_instrument", "two")]
        bench.emulators["two"].heal()
        scanner.scan()
    assert [scan.values["air.rh_pct"] for scan in bench.scans("one")] == [23.5] * 4
    first, *_, last = bench.scans("two")
    assert math.isnan(first.values["air.rh_pct"])
    assert first.problems["air.rh_pct"]
    assert last.values["air.rh_pct"] == 23.5
    (alarm,) = bench.station.store.alarms.all()
    assert (alarm.raised_us, alarm.cleared_us) == (to_us(at(20)), to_us(at(23)))


def test_a_logger_hands_over_all_it_holds_and_then_what_was_missed(bench):
    for bench.now in (at(20), at(20), at(50)):
        with open_scanner(bench.station) as scanner:
            scanner.scan()
    scans = bench.scans("logger")
    assert [scan.time_us for scan in scans] == [to_us(at(number)) for number in range(51)]
    sources = [scan.sources["air.temperature_c"] for scan in scans]
    assert (sources[0], sources[30], sources[50]) == ("recovered", "recovered", "scheduled")
    assert len(bench.scans("one")) == 3  # a time that came round twice keeps both scans


def test_a_logger_that_ignores_daylight_saving_is_noticed(bench):
    bench.emulators["logger"].offset_clock(-timedelta(hours=1))
    with open_scanner(bench.station) as scanner:
        scanner.scan()
    (alarm,) = bench.station.store.alarms.open()
    assert alarm.kind == "logger_clock"
    assert "60 min slow" in alarm.detail
    assert "daylight saving" in alarm.detail


def test_a_wrong_clock_stays_an_alarm_while_the_logger_will_not_tell_the_time(bench, monkeypatch):
    bench.emulators["logger"].offset_clock(-timedelta(hours=1))
    alarms = bench.station.store.alarms
    with open_scanner(bench.station) as scanner:
        scanner.scan()
        (first,) = alarms.open()
        assert first.fields["ahead_s"] == pytest.approx(-3600, abs=2)
        alarms.set(first.kind, first.subject, "in other words", first.raised_us, first.fields)
        monkeypatch.setattr(scanner.instruments.drivers["logger"], "clock_time", lambda: None)
        bench.now = at(21)
        scanner.scan()
    assert alarms.all() == [first]


def test_a_loggers_reset_is_an_alarm_until_the_next_good_poll(bench):
    with open_scanner(bench.station) as scanner:
        scanner.scan()
        bench.emulators["logger"].reset_records()
        bench.now = at(21)
        scanner.scan()
        assert bench.open_alarms() == [("logger_notice", "logger")]
        bench.now = at(22)
        scanner.scan()
    assert bench.open_alarms() == []
    assert len(bench.scans("logger")) == 23


def test_a_logger_in_the_future_is_one_alarm_and_one_line_of_log(bench, caplog):
    with open_scanner(bench.station) as scanner:
        scanner.scan()
        bench.emulators["logger"].offset_clock(timedelta(days=36500))
        for bench.now in map(at, range(21, 28)):
            scanner.scan()
            check_health(bench.station)
    (alarm,) = bench.station.store.alarms.all()
    assert (alarm.kind, "stamped in the future" in alarm.detail) == ("logger_clock", True)
    assert caplog.text.count("stamped in the future") == 1
    assert len(bench.scans("logger")) == 21


def test_a_logger_is_still_collected_by_a_computer_that_boots_in_1970(bench, monkeypatch):
    class In1970(datetime):
        @classmethod
        def now(cls, zone):
            return from_us(0) + (bench.now - at(20))

    with open_scanner(bench.station) as scanner:
        scanner.scan()
    monkeypatch.setattr("drivers.logger_rows.datetime", In1970)
    text = bench.station.file.text
    with open_station(bench.station.file.path.parent, text, lambda: In1970.now(None)) as station:
        with open_scanner(station) as scanner:
            for bench.now in map(at, range(30, 33)):
                scanner.scan()
        assert abs(station.clock() - bench.now) <= QUARTER  # the logger's records draw it on
    assert len(bench.scans("logger")) == 33
    assert [kind for kind, _ in bench.open_alarms()].count("clock") == 1


def test_at_one_second_a_straggler_is_left_behind_and_its_late_answer_dropped(bench, monkeypatch):
    path = bench.station.file.path
    text = path.read_text().replace('"UTC"', '"UTC"\nscan_interval = "1 s"')
    stuck = threading.Event()
    with open_station(path.parent, text, lambda: bench.now) as fast, open_scanner(fast) as scanner:
        # Declared as so slow that, but for the interval, it would be waited for.
        monkeypatch.setitem(scanner.instruments._takes_s, "two", 1000.0)
        scanner.scan()
        driver = scanner.instruments.drivers["two"]
        read = driver.read
        monkeypatch.setattr(driver, "read", lambda channels: stuck.wait() and read(channels))
        assert [scanner.scan().outcomes["two"].failure for _ in range(3)] == [LATE] * 3
        stuck.set()
        until(lambda: not scanner.scan().outcomes["two"].failure)
    assert all(math.isnan(scan.values["air.rh_pct"]) for scan in bench.scans("two")[1:4])


def test_a_full_disk_loses_no_scan(bench):
    database = bench.station.store.database
    with open_scanner(bench.station) as scanner:
        scanner.scan()
        database.execute(f"PRAGMA max_page_count = {database.value('PRAGMA page_count')}")
        taken = 1
        while len(scanner.waiting) < 5:
            bench.now += timedelta(seconds=1)
            scanner.scan(["one:air"])
            taken += 1
        assert "full" in scanner.store_trouble
        database.execute("PRAGMA max_page_count = 1000000")
        assert scanner.flush()
    assert len(bench.scans("one")) == taken
    assert [alarm.kind for alarm in bench.station.store.alarms.all()] == ["store"]


def test_waiting_scans_do_not_hold_on_to_a_loggers_refused_records(bench):
    bench.now = at(150)
    with open_scanner(bench.station) as scanner:
        bench.station.store.database.execute(
            "CREATE TRIGGER refuse BEFORE INSERT ON scans BEGIN SELECT raise(FAIL, 'full'); END"
        )
        for _ in range(5):
            scanner.scan()
        assert [bool(one.outcomes["logger"].store_error) for one in scanner.waiting] == [True] * 5
        gc.collect()
        assert sum(type(one) is Page and len(one.records) == 151 for one in gc.get_objects()) == 0


def test_a_driver_that_never_returns_holds_up_nobody(bench, monkeypatch):
    monkeypatch.setattr("daq.acquisition.scans.instruments._LONGEST_SLACK_S", 0.0)
    stuck = threading.Event()
    with open_scanner(bench.station) as scanner:
        driver = scanner.instruments.drivers["two"]
        monkeypatch.setattr(driver, "read", lambda _: stuck.wait())
        scans = [scanner.scan(), scanner.scan()]
        stuck.set()
    assert [scan.outcomes["two"].failure for scan in scans] == [LATE] * 2
    assert [scan.values["air.rh_pct"] for scan in bench.scans("one")] == [23.5] * 2


def test_read_keeps_name_and_note_and_check_stores_no_sensor_value(bench, cli):
    checked = cli("check", "--format", "csv")
    assert {row["channel"] for row in checked.rows} == {"one:air", "two:air", "logger:air"}
    assert bench.scans("one") == []
    assert cli("read", "--by", "AB", "--note", "door open").status == 0
    (entry,) = bench.station.store.journal.entries("reading")
    assert (entry.by, entry.note) == ("AB", "door open")
    rows = cli("readings", "--channel", "one:air", "--format", "csv").rows
    assert list(rows[0]) == ["time", "channel", "quantity", "value", "source"]
    assert {(row["value"], row["source"]) for row in rows} == {("23.5", "manual")}
    assert cli("readings", "--channel", "one:aer").status == 2


def test_check_fails_and_names_an_instrument_that_is_silent(bench, cli):
    bench.emulators["two"].fail(Fault.SILENCE, 10_000)
    outcome = cli("check")
    assert outcome.status == 1
    assert "error: two: " in outcome.err


def test_read_and_check_say_each_time_what_is_wrong_with_a_logger(bench, cli):
    bench.emulators["logger"].offset_clock(timedelta(hours=-5))
    for command in ("read", "read", "check"):
        said = cli(command).err
        assert said.count("logger: its clock is") == 1
        assert "logger: its newest record is" in said


def test_scans_that_the_store_refused_outlive_the_daemon_and_land_once(bench):
    database, spool = bench.station.store.database, bench.station.folder / "unstored.jsonl"
    with closing(Acquisition(bench.station)) as daemon:
        database.execute("PRAGMA query_only = ON")
        for _ in range(2):
            assert not daemon.scan()
            bench.now += QUARTER
    database.execute("PRAGMA query_only = OFF")
    assert bench.scans("one") == []
    left = spool.read_bytes()
    for _ in range(2):  # as if killed between storing them and deleting the file
        spool.write_bytes(left + left[:40])
        with closing(Acquisition(bench.station)) as daemon:
            daemon.between_scans()
        assert not spool.exists()
    found = [(scan.time_us, scan.values["air.rh_pct"]) for scan in bench.scans("one")]
    assert found == [(to_us(at(20)), 23.5), (to_us(at(21)), 23.5)]


def test_a_simulated_file_instrument_gives_a_manual_reading_at_once(cli, tmp_path):
    (tmp_path / "config.toml").write_text(HEAD + batch())
    for _ in range(2):
        assert cli("read", "--simulate", "--by", "AB").status == 0
    rows = cli("readings", "--simulate", "--channel", "logger:vw1", "--format", "csv").rows
    manual = [float(row["value"]) for row in rows if row["source"] == "manual"]
    assert manual == pytest.approx(2 * [float(rows[0]["value"])], abs=1)
