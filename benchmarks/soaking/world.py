"""The lab outside the computer: emulated instruments that outlive every kill, and their truth."""

import random
import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.soaking.clock import true_time_s
from drivers.registry import settings_type
from simulators.emulators import Emulator, start_emulator
from simulators.lab.rigs import Action
from simulators.lab.scenario import (
    CELL_KN_PER_MV_V,
    CELL_ZERO_MV_V,
    DIAMETER_MM,
    LOADED,
    Event,
    Scenario,
    run_scenario,
)

RECORD_S = 900
ZONE = "America/New_York"  # the loggers keep local time, through both changes of the year
LOGGERS = ("east", "west")
LIVE = ("cells", "probe")
WIRE_QUANTITIES = ("frequency_hz", "thermistor_ohm")

_COLUMNS = {"Freq({n})": "vw{n}.frequency_hz", "Therm({n})": "vw{n}.thermistor_ohm"}
_RESOURCE = "TCPIP::127.0.0.1::5025::SOCKET"  # each emulator puts its own address here


class World:
    def __init__(self, stack: ExitStack, rigs: int, days: float, seed: int, speed: float) -> None:
        self.run = run_scenario(Scenario(rigs=rigs, days=days, seed=seed, gaps=0))
        self.start_s = int(self.run.times[0]) // RECORD_S * RECORD_S
        self.end_s = int(self.run.times[-1]) // RECORD_S * RECORD_S
        self.speed, self.begun_s = speed, None  # the latter by the steady clock
        self.events, self.leaks = list(self.run.events), []
        self._spring_leaks(days, random.Random(seed))
        # When each live value was asked for, and what it was.
        self.served: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        self._turn = threading.Lock()
        self.record_times_s = np.arange(self.start_s, self.end_s + 1, RECORD_S, dtype=float)
        names = [one.partition(":")[2] for own in self.run.gauges.values() for one in own]
        self.wires = dict(zip(LOGGERS, (names[::2], names[1::2]), strict=True))
        self.records = {
            (name, quantity): self.run.lab.read(f"logger:{name}", quantity, self.record_times_s)
            for name in names
            for quantity in WIRE_QUANTITIES
        }
        self.emulators: dict[str, Emulator] = {}
        self._tables: dict[str, dict[str, object]] = {}
        for name, (driver, table) in self._instruments(rigs).items():
            self._start(stack, name, driver, table, seed)

    @property
    def now_s(self) -> float:
        """The true time. It stands still until `begun_s` is set."""
        return true_time_s(self.begun_s or time.monotonic(), self.speed)

    def _spring_leaks(self, days: float, chance: random.Random) -> None:
        """Each rig loses 4 to 30 % at once, about once a day, and is re-jacked 3 to 5 h later."""
        for name, rig in self.run.lab.rigs.items():
            target_kn, actions, count = (
                rig.actions[0].force_kn,
                list(rig.actions),
                max(1, int(days)),
            )
            for number in range(count):
                lost_s = LOADED + (number + chance.uniform(0.1, 0.4)) * days * 86400 / count
                mended_s = lost_s + chance.uniform(3, 5) * 3600
                left_kn = target_kn * chance.uniform(0.7, 0.96)
                actions += [Action(lost_s, left_kn), Action(mended_s, target_kn)]
                self.events.append(Event("rejack", name, mended_s, target_kn))
                self.leaks.append((name, lost_s))
            if name == "R1":  # this one stays, however late the daemon comes to look
                lost_s = LOADED + 0.95 * days * 86400
                actions = [action for action in actions if action.time < lost_s]
                self.events = [e for e in self.events if e.rig != name or e.time < lost_s]
                actions.append(Action(lost_s, 0.9 * target_kn))
                self.leaks.append((name, lost_s))
            rig.follow(sorted(actions))
        self.events.sort(key=lambda event: event.time)

    def _serve(self, channel: str, quantity: str, _: datetime) -> float:
        with self._turn:
            now_s = self.now_s
            value = float(self.run.lab.read(f"logger:{channel}", quantity, now_s))
            self.served[channel, quantity].append((now_s, value))
        return value

    def config_text(self, interval_s: int) -> str:
        lines = ["[station]", 'name = "Soak"', f'timezone = "{ZONE}"']
        lines += [f'scan_interval = "{interval_s} s"', "[web]", "enabled = false"]
        for name, table in self._tables.items():
            lines += [f"[instruments.{name}]", *(f"{k} = {_toml(v)}" for k, v in table.items())]
        lines += ["[chambers.main]", 'sensor = "probe:air"', "temperature_c = [22, 24]"]
        lines += ["rh_pct = [46, 54]", "[gauge_types.wire]", "gauge_factor = 4.062"]
        logger_of = {wire: name for name, wires in self.wires.items() for wire in wires}
        for number, (rig_name, rig) in enumerate(self.run.lab.rigs.items(), 1):
            cell = {"channel": f"cells:load{number}", "kn_per_mv_v": CELL_KN_PER_MV_V}
            lines += [f"[mixes.M{number}]", f"[rigs.{rig_name}]", 'chamber = "main"']
            lines += [f"load_cell = {_toml({**cell, 'zero_mv_v': CELL_ZERO_MV_V})}"]
            for one in (s for s in self.run.lab.specimens.values() if s.mix == f"M{number}"):
                wires = [gauge.partition(":")[2] for gauge in self.run.gauges[one.name]]
                lines += [f"[specimens.{one.name}]", f'mix = "{one.mix}"', 'gauge_type = "wire"']
                lines += [f"gauges = {[f'{logger_of[wire]}:{wire}' for wire in wires]}"]
                lines += [f"diameter_mm = {DIAMETER_MM}"]
                lines += [f'rig = "{rig_name}"'] * (one in rig.specimens)
        return "\n".join(lines) + "\n"

    def _instruments(self, rigs: int) -> dict[str, tuple[str, dict[str, object]]]:
        logger = {"url": "http://127.0.0.1", "table": "Creep", "timezone": ZONE}
        cells = {f"load{number}": 100 + number for number in range(1, rigs + 1)}
        scanner = {"resource": _RESOURCE, "excitation_channel": 120, "channels": cells}
        return {
            **dict.fromkeys(LOGGERS, ("campbell-web", {**logger, "columns": _COLUMNS})),
            "cells": ("keysight-34970a", {**scanner, "nplc": 0.02, "reset_wait_s": 0}),
            "probe": ("vaisala-modbus", {"port": "COM3"}),
        }

    def _start(
        self, stack: ExitStack, name: str, driver: str, table: dict[str, object], seed: int
    ) -> None:
        settings = settings_type(driver)(**table, timeout_s=0.6 if name in LOGGERS else 0.3)
        wires = dict.fromkeys(self.wires.get(name, ()), WIRE_QUANTITIES)
        emulator = self.emulators[name] = stack.enter_context(
            start_emulator(
                driver,
                settings.model_dump(),
                wires or settings.channel_map(),
                self._record if wires else self._serve,
                lambda: datetime.fromtimestamp(min(self.now_s, self.end_s), UTC),
                record_interval=timedelta(seconds=RECORD_S),
                since=datetime.fromtimestamp(self.start_s, UTC),
                seed=seed,
            )
        )
        plain = settings.model_dump()
        changed = {k: v for k, v in emulator.settings.items() if v != plain.get(k)}
        # TOML has no way to say "none", and the virtual year may lie ahead of the real date.
        ahead = {"max_ahead_s": 1e10} if wires else {}
        timeout = {"timeout_s": plain["timeout_s"]}
        self._tables[name] = {"driver": driver, **table, **timeout, **changed, **ahead}

    def _record(self, channel: str, quantity: str, time: datetime) -> float:
        return self.records[channel, quantity][(int(time.timestamp()) - self.start_s) // RECORD_S]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key!r} = {_toml(one)}" for key, one in value.items()) + " }"
    return repr(value)
