"""One virtual rig under the real daemon's tasks, which are stepped by hand on the lab's own clock.

Only the wire is left out: readings come straight from the truth, and messages go into a list.
"""

import math
from contextlib import ExitStack, nullcontext
from datetime import UTC, datetime
from types import SimpleNamespace
from unittest import mock

from daq.acquisition.scans import instruments
from daq.daemon import jobs, running
from daq.journal import config_edits
from daq.journal.entries import log_load
from daq.monitoring.alarms.refresh import screen
from daq.monitoring.job_log import note_outcome
from daq.monitoring.notify.delivery import Outcome
from daq.station import Station
from daq.station.locks import only_daemon
from drivers.base import Reading
from simulators.lab.scenario import (
    CELL_KN_PER_MV_V,
    CELL_ZERO_MV_V,
    LOADED,
    Scenario,
    run_scenario,
)

SCAN_S = 900
HISTORY_SCANS = 130  # enough for the cell's noise and the springs to have shown
JUMP = 0.05  # of the load

CONFIG = f"""\
[station]
name = "Stepped"
timezone = "America/New_York"
scan_interval = "{SCAN_S} s"

[schedule]
fast_scan = "{SCAN_S} s"

[instruments.cells]
driver = "keysight-34970a"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
excitation_channel = 120
channels = {{ load1 = 101, load2 = 102 }}

[instruments.wires]
driver = "avw200"
port = "COM3"
channels = 10

[gauge_types.wire]
gauge_factor = 4.062

[rigs.R1.load_cell]
channel = "cells:load1"
kn_per_mv_v = {CELL_KN_PER_MV_V}
zero_mv_v = {CELL_ZERO_MV_V}

[mixes.M1]
cast = 2026-01-05
""" + "".join(
    f"""
[specimens.{name}]
mix = "M1"
{'rig = "R1"' * name.startswith("L")}
diameter_mm = 152.4
gauge_type = "wire"
gauges = {[f"wires:vw{number}" for number in gauges]}
"""
    for name, gauges in {"S1": (10,), "L1": (1, 2, 3), "L2": (4, 5, 6)}.items()
)


class SteppedLab:
    def __init__(self, folder):
        self.path = folder / "config.toml"
        quiet = Scenario(rigs=1, days=0.01, faults_per_rig=0, gaps=0, breakdown=False)
        run = run_scenario(quiet)
        self.truth, self.rig = run.lab, run.lab.rigs["R1"]
        self.target_kn = run.events[0].force_kn
        self.true_s, self.clock_ahead_s = LOADED // SCAN_S * SCAN_S - 4 * SCAN_S, 0.0
        self.cell_fault, self.gauges_dead, self._cell_mv_v = None, False, math.nan
        self.messages = []
        self._running, self._patches = ExitStack(), ExitStack()
        for target, stand_in in {
            "daq.daemon.scans.open_instruments": self._instruments,
            "daq.monitoring.notify.courier.Delivery": self._delivery,
            "daq.monitoring.notify.courier.time": SimpleNamespace(monotonic=lambda: self.true_s),
        }.items():
            self._patches.enter_context(mock.patch(target, stand_in))
        routes = {"CREEPLAB_NOTIFY_URLS": "json://127.0.0.1", "CREEPLAB_HEARTBEAT_URL": ""}
        self._patches.enter_context(mock.patch.dict("os.environ", routes))

    def make_history(self):
        """From before the loading, with a re-jack before the limit is reached."""
        self.path.write_text(CONFIG, "utf-8")
        self.start()
        for number in range(HISTORY_SCANS):
            self.true_s += SCAN_S
            self.daemon._scan_if_due()
            if number == 5:
                log_load(self.station, "R1", _time(LOADED), "AB", self.target_kn)
        self.tick()

    def skip_history(self):
        self.true_s += HISTORY_SCANS * SCAN_S

    def computer(self):
        return _time(self.true_s + self.clock_ahead_s)

    def start(self):
        file, _ = config_edits.config_to_open(self.path, False)
        station = Station(file, clock=self.computer, keep_config=False)
        self.station = self._running.enter_context(station)
        self._running.enter_context(only_daemon(station.folder))
        running._pass_gate(station)
        steady = mock.patch.object(running.Daemon, "_steady_s", lambda _: self.true_s)
        self._running.enter_context(steady)
        self.daemon = running.Daemon(station)
        self._running.callback(self.daemon._notifier.close)
        self._running.callback(self.daemon._acquisition.close)

    def stop(self):
        self._running.close()

    def close(self):
        self.stop()
        self._patches.close()

    def command(self):
        """The station as a command opens it, beside the daemon."""
        return config_edits.open_station(self.path, clock=self.computer, refused=lambda _: None)

    def scan(self):
        self.true_s += SCAN_S
        self.daemon._scan_if_due()
        self.tick()

    def tick(self):
        """Each task but the scan, once."""
        daemon, station = self.daemon, self.station
        daemon._watch_clock()
        daemon._config_watch.look()
        daemon._config_watch.look()
        if jobs.is_due(station, jobs.JOBS[0]):
            screen(station)
            note_outcome(station, jobs.JOBS[0].name, station.clock(), None)
        daemon._acquisition.between_scans()
        daemon._check_health()
        daemon._tell_people()

    @property
    def force_kn(self):
        return self.rig.force_kn(self.true_s)

    def jack(self, kn):
        self.true_s += 1
        self.rig.jack(self.true_s, kn)

    def _instruments(self, station):
        config = station.config

        def read(channels, patient):
            outcomes = {}
            for name in config.instruments:
                values = self._values(config.channels_of(name))
                reading = Reading(values)
                outcomes[name] = instruments.Outcome(reading, instruments._silence(reading))
            return outcomes

        wires = SimpleNamespace(drivers=config.instruments, read=read)
        wires.scan_time_s = wires.interrupt = lambda: 0
        return nullcontext(wires)

    def _values(self, channels):
        if "load1" in channels:
            # A second channel keeps the instrument answering.
            return {**self._cell(), "load2.bridge_mv_v": 0.0}
        return {
            f"{channel}.{quantity}": math.nan
            if self.gauges_dead
            else float(self.truth.read(f"logger:{channel}", quantity, self.true_s))
            for channel, quantities in channels.items()
            for quantity in quantities
        }

    def _cell(self):
        mv_v = float(self.truth.read("logger:load1", "bridge_mv_v", self.true_s))
        jump_mv_v = JUMP * self.rig.actions[0].force_kn / CELL_KN_PER_MV_V
        self._cell_mv_v = {
            "dead": math.nan,
            "frozen": self._cell_mv_v,
            "jumped up": mv_v + jump_mv_v,
            "jumped down": mv_v - jump_mv_v,
        }.get(self.cell_fault, mv_v)
        return {} if self.cell_fault == "gone" else {"load1.bridge_mv_v": self._cell_mv_v}

    def _delivery(self, route, message, *_):
        self.messages.append(message)
        return SimpleNamespace(over=True, outcome=lambda _: Outcome(True, {}))


def _time(seconds):
    return datetime.fromtimestamp(seconds, UTC)
