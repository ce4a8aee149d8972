import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from analysis import calibration
from daq.acquisition.scans import open_scanner
from daq.api import open_station
from daq.errors import BadInput
from daq.journal.entries import log_load, log_rejack, log_unload, withdraw
from daq.results import sensors
from daq.simulation import attend, emulated_instruments, emulators_of, jack, virtual_lab
from daq.station import Station
from drivers import registry
from drivers.base import Sensor, Settings
from simulators.emulators import Fault, emulated_drivers

START = datetime(2026, 2, 2, 15, tzinfo=UTC)
EXAMPLE = (files("daq.station.config") / "example.toml").read_text("utf-8")
HEAD = '[station]\nname = "Test"\ntimezone = "Europe/Berlin"\nscan_interval = "1 h"\n'
COLUMNS = 'columns = { "F({n})" = "vw{n}.frequency_hz", RH = "air.rh_pct" }'
SCANNER = 'resource = "TCPIP::127.0.0.1::9::SOCKET"\nexcitation_channel = 120\nchannels = {a = 101}'
PORT = 'port = "no-such-port"'
BARE = {
    **dict.fromkeys(["avw200", "vaisala-modbus", "vaisala-ascii"], PORT),
    **dict.fromkeys(["geokon-lc2", "geokon-lc2-memory"], PORT),
    **dict.fromkeys(["keysight-34970a", "keysight-daq970a"], SCANNER),
    **dict.fromkeys(["keithley-2700", "keithley-daq6510"], SCANNER),
    "campbell-web": f'url = "http://127.0.0.1:9"\ntable = "Creep"\n{COLUMNS}',
    "loggernet-folder": f'folder = "no-such-folder"\n{COLUMNS}',
    "file": COLUMNS,
    "modbus": PORT + '\nvalues = { "a.temperature_f" = { at = 0, scale = 0.1 } }',
    "sdi12": PORT + '\nvalues = { "a.digits" = { command = "M", position = 1 } }',
    "scpi": PORT + '\nvalues = { "a.strain_microstrain" = { query = "READ?" } }',
}
ODD_LAB = f"""{HEAD}
[instruments.logger]
driver = "file"
[instruments.logger.columns]
"D({{n}})" = "d{{n}}.digits"
"R({{n}})" = "d{{n}}.thermistor_ohm"
"E({{n}})" = "e{{n}}.strain_microstrain"
"W({{n}})" = "w{{n}}.frequency_hz"
KN = "cell.force_kn"
[gauge_types.short]
gauge_factor = 0.391
range_hz = [1500, 3500]
[gauge_types.readout]
shortening = "positive"
[mixes.M]
[rigs.wire]
load_cell = {{ channels = ["logger:w1", "logger:w2"], kn_per_digit = -0.4, zero_digits = 7300 }}
[rigs.direct]
load_cell = {{ channel = "logger:cell" }}
[rigs.blind]
[rigs.empty]
[specimens.A]
mix = "M"
rig = "wire"
diameter_mm = 100
gauge_type = "short"
gauges = ["logger:d1", "logger:d2"]
[specimens.B]
mix = "M"
rig = "blind"
width_mm = 100
exposure = "sealed"
gauge_type = "readout"
gauges = ["logger:e1"]
[specimens.C]
mix = "M"
rig = "direct"
diameter_mm = 150
[specimens.S]
mix = "M"
"""


class Bench:
    """A simulated station on a stepped clock."""

    def __init__(self, folder, text):
        self.now, self.path = START, folder / "config.toml"
        self.path.write_text(text, encoding="utf-8")
        self.station = self.reopen()

    def reopen(self):
        return Station.open(self.path, simulate=True, clock=lambda: self.now)

    def run(self, scans, hours=1.0):
        with open_scanner(self.station) as scanner:
            for _ in range(scans):
                scan = scanner.scan()
                assert not any(one.failure for one in scan.outcomes.values())
                attend(self.station)
                self.now += timedelta(hours=hours)

    def raw(self):
        readings = self.station.store.readings
        return readings.series(sorted(readings.keys()))

    def force(self, rig):
        return sensors.force_kn(self.raw(), self.station.config.rigs[rig].load_cell).values

    def true_force(self, rig):
        return virtual_lab(self.station).rigs[rig].force_kn(self.now.timestamp())


@pytest.fixture
def bench(tmp_path):
    made = []

    def make(text=EXAMPLE):
        (folder := tmp_path / str(len(made))).mkdir()
        made.append(Bench(folder, text))
        return made[-1]

    yield make
    for one in made:
        one.station.close()


def test_the_config_at_the_top_is_the_one_that_init_writes(cli, tmp_path):
    assert cli("init").status == 0
    top = Path(__file__).parents[3] / "config.toml"
    assert (tmp_path / "config.toml").read_text("utf-8") == top.read_text("utf-8")


def test_the_examples_optional_tables_are_valid_and_show_the_defaults(bench):
    head, marker, tail = EXAMPLE.partition("# [alarms]")
    spelt_out = head + ("\n" + marker + tail).replace("\n# ", "\n").replace("\nfolder", "\n#")
    assert bench(spelt_out).station.config == bench().station.config


def test_every_driver_has_a_case():
    assert set(BARE) == {*emulated_drivers(), "file"}


@pytest.mark.parametrize("driver", BARE)
def test_one_instrument_alone_gives_values_across_a_restart(bench, driver, monkeypatch):
    reached, connect = set(), socket.socket.connect
    monkeypatch.setattr(socket.socket, "connect", lambda s, to: reached.add(to) or connect(s, to))
    lab = bench(f'{HEAD}[instruments.one]\ndriver = "{driver}"\n{BARE[driver]}\n')
    for _ in range(3):
        lab.run(1)
    assert lab.raw()
    for times_us, values in lab.raw().values():
        assert len(times_us) == 3
        assert np.isfinite(values).all()
    assert all(host == "127.0.0.1" and port != 9 for host, port in reached)


def test_a_logger_stands_in_for_a_driver_with_no_emulator(bench, monkeypatch, caplog):
    class OwnSettings(Settings):
        def channel_map(self):
            return {"room": ("temperature_c",)}

    class Own(Sensor):  # abstract, so any attempt to use it fails
        settings_type = OwnSettings

    usual = registry.driver_type
    monkeypatch.setattr(registry, "driver_type", lambda name: Own if name == "own" else usual(name))
    lab = bench(f'{HEAD}[instruments.one]\ndriver = "own"\n')
    lab.run(2)
    assert lab.raw()["one:room.temperature_c"].values == pytest.approx([23, 23], abs=0.6)
    assert "own has no emulator" in caplog.text


def test_the_drivers_deliver_the_truth_and_the_technician_keeps_the_load(bench):
    lab = bench()
    lab.run(45, hours=8)
    entries = lab.station.store.journal.entries()
    assert {(one.kind, one.subject, one.by) for one in entries} == {
        (kind, rig, "simulator") for kind in ("load", "rejack") for rig in ("R1", "R2")
    }
    assert entries[0].data["kn"] == pytest.approx(0.35 * 42 * 17.67, rel=0.01)
    raw, truth = lab.raw(), virtual_lab(lab.station)
    times = raw["cells:load1.bridge_mv_v"].times_us / 1e6
    assert lab.force("R1") == pytest.approx(truth.rigs["R1"].force_kn(times), abs=0.4)
    strain = np.mean(
        [
            calibration.wire_strain_microstrain(
                sensors.wire_digits(raw, gauge).values,
                4.062,
                0.97,
                sensors.temperature_c(raw, gauge).values,
                2.2,
            )
            for gauge in lab.station.config.specimens["M1-B"].gauges
        ],
        axis=0,
    )
    true = truth.axial_microstrain("M1-B", times)
    assert true[-1] - true[0] > 600
    assert strain - strain[0] == pytest.approx(true - true[0], abs=3.5)


def test_restarts_change_no_reading(bench):
    steady, restarted = bench(ODD_LAB), bench(ODD_LAB)
    steady.run(8)
    for _ in range(8):
        restarted.run(1)
        restarted.station.close()
        restarted.station = restarted.reopen()
    for key, series in steady.raw().items():
        assert np.array_equal(series, restarted.raw()[key])


def test_other_cells_quantities_and_shapes(bench):
    lab = bench(ODD_LAB)
    lab.run(5)
    targets = {one.subject: one.data["kn"] for one in lab.station.store.journal.entries()}
    assert set(targets) == {"wire", "direct", "blind"}
    for rig in ("wire", "direct"):
        assert lab.force(rig)[:4] == pytest.approx(0, abs=0.3)
        assert lab.force(rig)[4] == pytest.approx(targets[rig], rel=0.015)
    raw = lab.raw()
    assert 350 < np.diff(raw["logger:e1.strain_microstrain"].values)[3] < 750
    assert -750 < np.diff(raw["logger:d1.digits"].values)[3] * 0.391 < -300
    assert sensors.temperature_c(raw, "logger:d1").values == pytest.approx(23, abs=0.6)


def test_concrete_cast_later_is_loaded_when_it_is_old_enough(bench):
    later = "[mixes.M]\ncast = 2026-02-04T16:00:00\nloading_age_days = 3"
    lab = bench(ODD_LAB.replace("[mixes.M]", later))
    lab.run(7, hours=24)
    assert {one.time.day for one in lab.station.store.journal.entries("load")} == {7}
    assert all(np.isfinite(series.values).all() for series in lab.raw().values())


def test_the_rigs_follow_the_journal(bench):
    lab = bench(EXAMPLE + "[simulator]\ntechnician = false\n")
    lab.run(3, hours=8)
    assert lab.station.store.journal.entries() == []
    log_load(lab.station, "R1", lab.now, "AB", kn=200)
    mistake = log_load(lab.station, "R2", lab.now, "AB")
    assert lab.true_force("R2") == pytest.approx(0.35 * 58 * 17.67, rel=0.02)
    withdraw(lab.station, mistake, "AB")
    lab.now += timedelta(days=20)
    assert (lab.true_force("R1") < 196, lab.true_force("R2")) == (True, 0)
    log_rejack(lab.station, "R1", lab.now, "AB")
    assert lab.true_force("R1") == 200
    lab.now += timedelta(days=1)
    log_unload(lab.station, "R1", lab.now, "AB")
    assert lab.true_force("R1") == 0


def test_new_specimens_in_a_used_rig_start_unloaded(bench):
    lab = bench(ODD_LAB)
    lab.run(5)
    log_unload(lab.station, "direct", lab.now, "AB")
    lab.path.write_text(ODD_LAB.replace("specimens.C", "specimens.D"), encoding="utf-8")
    with lab.reopen() as station:
        assert virtual_lab(station).rigs["direct"].load_microstrain(0, lab.now.timestamp()) == 0


def test_a_scanner_sees_a_jack_from_elsewhere_and_logging_the_load_keeps_it(bench):
    lab = bench()
    with open_scanner(lab.station) as scanner, lab.reopen() as elsewhere:
        for kn in (0, 100, 222):
            jack(elsewhere, "R1", kn)
            scanner.scan()
            lab.now += timedelta(seconds=10)
        log_load(elsewhere, "R1", lab.now, "AB")
        scanner.scan()
    assert lab.force("R1") == pytest.approx([0, 100, 222, 222], abs=0.4)


def test_the_running_emulators_can_be_made_to_fail(bench):
    lab = bench()
    with open_scanner(lab.station) as scanner:
        emulators_of(lab.station)["cells"].fail(Fault.OVERLOAD)
        assert scanner.scan().outcomes["cells"].reading.problems
    assert emulators_of(lab.station) == {}


def test_a_fault_on_no_gauge_is_refused(bench):
    table = '[simulator]\nfaults = [{ channel = "wires:vw31", kind = "dies", day = 1 }]'
    station = bench(EXAMPLE + table).station
    with pytest.raises(BadInput, match=r"simulator\.faults.*vw31"), emulated_instruments(station):
        pass


def test_the_jack_command(cli, tmp_path):
    cli("init")
    refused = cli("jack", "R1", 100)
    assert (refused.status, "--simulate" in refused.err) == (2, True)
    assert not (tmp_path / "data").exists()
    for rig, kn in (("R9", 100), ("R1", "nan"), ("R1", 5000)):
        assert cli("jack", rig, kn, "--simulate").status == 2
    assert cli("jack", "R1", 222.4, "--simulate").status == 0
    rows = cli("read", "--simulate", "--by", "AB", "--format", "csv").rows
    (mv_v,) = (float(row["value"]) for row in rows if row["channel"] == "cells:load1")
    assert mv_v == pytest.approx(0.512, abs=0.002)


def test_a_station_from_the_public_api_serves_every_function(cli):
    cli("init")
    with open_station(simulate=True) as station:
        with emulated_instruments(station, since=datetime.now(UTC) - timedelta(hours=1)) as wired:
            assert set(emulators_of(station)) == set(wired) >= {"wires", "cells"}
        assert emulators_of(station) == {}
        jack(station, "R1", 222.4)
        force_kn = virtual_lab(station).rigs["R1"].force_kn(datetime.now(UTC).timestamp())
        assert force_kn == pytest.approx(222.4, rel=0.005)
        assert attend(station) == [("load", "R2")]
        assert list(station.journal()["subject"]) == ["R2"]
        assert cli("read", "--simulate", "--by", "AB").status == 0
        assert list(station.readings("cells:load1")["value"]) == pytest.approx([0.512], abs=0.003)


def test_a_real_station_or_a_path_is_refused_with_the_remedy(cli):
    cli("init")
    with open_station() as real:
        for wrong in (real, "config.toml"):
            with pytest.raises(BadInput, match="simulate=True"):
                jack(wrong, "R1", 100)


def test_starting_needs_no_heavy_library():
    code = "import sys, daq.simulation; print({'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
