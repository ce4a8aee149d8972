"""The real daemon, when a load cell freezes and nothing else could show the rig's collapse."""

import random
import re
from datetime import timedelta
from urllib.error import HTTPError, URLError
from urllib.request import ProxyHandler, build_opener

from daq.journal.entries import log_load
from daq.station import Station
from daq.times import utc_now
from drivers.registry import settings_type
from simulators.emulators import start_emulator
from tests.daq.daemons import until
from tests.daq.mailboxes import free_port, web_server
from tests.daq.own_clock import daemon_on_own_clock, set_clock

CELLS = {"excitation_channel": 120, "channels": {"load1": 101}, "nplc": 0.02, "reset_wait_s": 0}
CONFIG = """
[station]
name = "Frozen"
timezone = "Europe/Berlin"
scan_interval = "1 min"

[alarms]
stale_after = "15 min"

[web]
port = {port}

[instruments.cells]
driver = "keysight-34970a"
resource = "{resource}"
excitation_channel = 120
channels = {{ load1 = 101 }}
nplc = 0.02
reset_wait_s = 0

[rigs.R1]
load_cell = {{ channel = "cells:load1", kn_per_mv_v = 400 }}

[mixes.M1]
cast = 2020-01-05

[specimens.A]
mix = "M1"
rig = "R1"
diameter_mm = 150
"""


class Cell:
    frozen, mv_v, noise = False, 0.5, random.Random(1)

    def read(self, *_):
        if not self.frozen:
            self.mv_v = self.noise.gauss(0.5, 2e-4)
        return self.mv_v


def test_a_frozen_cell_is_told_and_the_station_is_unwell_until_that_is_acknowledged(tmp_path, cli):
    cell, port = Cell(), free_port()
    settings = settings_type("keysight-34970a")(resource="TCPIP::127.0.0.1::5025::SOCKET", **CELLS)
    wiring = settings.model_dump(), settings.channel_map(), cell.read, utc_now
    no_memory = {"record_interval": timedelta(minutes=1), "since": utc_now()}

    def health():
        try:
            with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/healthz") as answer:
                return answer.status, answer.read().decode()
        except HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except URLError:
            return None, ""

    with (
        start_emulator("keysight-34970a", *wiring, **no_memory) as emulator,
        web_server() as server,
    ):
        text = CONFIG.format(port=port, resource=emulator.settings["resource"])
        (tmp_path / "config.toml").write_text(text, "utf-8")
        set_clock(tmp_path, speed=200)
        env = {
            "CREEPLAB_NOTIFY_URLS": f"json://{server.address}",
            "CREEPLAB_HEARTBEAT_URL": f"http://{server.address}",
        }
        with Station.open(tmp_path) as station:
            log_load(station, "R1", station.clock(), "AB", 200)

            def scans_pass(count):
                last_id = station.store.readings.last_id()
                until(lambda: station.store.readings.last_id() >= last_id + count)

            with daemon_on_own_clock(tmp_path, env, simulate=False):
                scans_pass(40)  # the fast ones too; the cell's noise must have shown
                until(lambda: health()[0] == 200 and server.gets)

                cell.frozen = True
                told = r"R1: cells:load1 repeats one value[^(]*\(load_cell, id (\d+)"
                alarm_id = until(lambda: re.search(told, str(server.posts)))[1]
                until(lambda: "a loaded rig is not being watched" in health()[1])
                scans_pass(2)  # a ping may have been on its way
                pings = len(server.gets)
                scans_pass(6)
                assert (health()[0], len(server.gets)) == (503, pings)

                assert cli("ack", alarm_id, "--by", "AB").status == 0
                until(lambda: health()[0] == 200 and len(server.gets) > pings)
