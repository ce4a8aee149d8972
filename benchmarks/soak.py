"""A year of the 18-rig lab, with faults and kills at random. docs/service.md says what it covers.

python -m benchmarks.soak [--days 365] [--rigs 18] [--kills 200] [--scan-minutes 60] [--seed 1]

It needs POSIX, and ends with status 1 if a value is wrong, a scan is lost or memory grows.
"""

import argparse
import json
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.soaking.audit import Audit, audit
from benchmarks.soaking.world import LOGGERS, World
from daq.journal.entries import log_load, log_rejack
from daq.station import Station
from daq.station.backup import verify
from daq.times import US_PER_S
from simulators.emulators import Fault

STATION_FAULTS = (
    *("locked store", "full disk", "clock forward", "clock back", "sleep", "failing report"),
    *("good edit", "broken edit", "record reset", "logger clock"),
)
QUIET_SHARE = 0.3  # the end of the run has no kills, so that one process shows its memory
MOST_GROWTH_MB = 5.0

_FAST_SCANS_S = (10, 20, 40, 80, 160)


@dataclass
class Result:
    audit: Audit = field(default_factory=Audit)
    faults: Counter[str] = field(default_factory=Counter)
    alarms: Counter[str] = field(default_factory=Counter)
    damage: list[str] = field(default_factory=list)
    waiting_when_killed: int = 0  # in memory, so never acknowledged
    rss_mb: list[float] = field(default_factory=list)  # of the last process, at each scan
    cpu_s: list[float] = field(default_factory=list)

    def memory_mb(self) -> tuple[float, float]:
        """The last process's second tenth, once its caches have filled, and its last."""
        tenth = len(self.rss_mb) // 10
        return tuple(map(statistics.median, (self.rss_mb[tenth : 2 * tenth], self.rss_mb[-tenth:])))

    @property
    def sound(self) -> bool:
        found, (early, late) = self.audit, self.memory_mb()
        faults = found.wrong + found.lost + found.partial + found.doubled + found.records_missing
        return not faults and not self.damage and late - early < MOST_GROWTH_MB


class Soak:
    def __init__(self, stack: ExitStack, folder: Path, world: World, interval_s: int, seed: int):
        self.result = Result()
        self._world, self._interval_s, self._chance = world, interval_s, random.Random(seed)
        self._config, self._text = folder / "config.toml", world.config_text(interval_s)
        self._config.write_text(self._text, "utf-8")
        self._station = stack.enter_context(Station.open(folder, clock=self._true_time))
        store = self._station.store.path
        self._intruder = stack.enter_context(closing(sqlite3.connect(store, isolation_level=None)))
        self._log = stack.enter_context((folder / "worker.log").open("wb"))
        self._worker: subprocess.Popen[bytes] | None = None
        stack.callback(self._kill)
        self._events = list(world.run.events)
        self._until_s: dict[str, int] = {}  # when each lasting fault ends
        self._offset_s = 0
        self._edited = False
        self._true_s: dict[int, int] = {}
        self._acknowledged: set[int] = set()
        self._unstored: list[int] = []
        self._last_id = 0
        self._scan_takes_s = 0.02

    def run(self, kills: int, wire_faults: int, station_faults: int) -> Result:
        world, chance = self._world, self._chance
        slots = range(world.start_s, world.end_s, self._interval_s)
        kill_slots = set(chance.sample(slots[1 : int(len(slots) * (1 - QUIET_SHARE))], kills))
        plan: dict[int, list[Fault | str]] = {}
        for fault in (*list(Fault) * wire_faults, *STATION_FAULTS * station_faults):
            plan.setdefault(chance.choice(slots[1:]), []).append(fault)
        owed_kills, waiting = 0, []
        for slot in slots:
            world.now_s = slot
            owed_kills += slot in kill_slots
            waiting += plan.get(slot, [])
            self._end_faults()
            if self._lasts("off"):
                continue
            waiting = [fault for fault in waiting if not self._strike(fault)]
            if owed_kills:
                owed_kills -= 1
                self._kill_at_random()
            else:
                self._order("night" if slot % 86400 < self._interval_s else "scan")
                self._keep_journal(slot)
        return self._finish()

    def _finish(self) -> Result:
        world, result, station = self._world, self.result, self._station
        world.now_s, self._until_s = world.end_s, dict.fromkeys(self._until_s, 0)
        self._end_faults()
        for emulator in world.emulators.values():
            emulator.heal()
        for _ in range(3):  # a long catch-up may need several
            world.now_s += 1
            self._order("scan")
        self._kill()
        result.audit = audit(station, world, self._true_s, self._acknowledged)
        result.damage += verify(station.store.path).problems
        result.damage += Path(self._log.name).read_text("utf-8").split("Traceback")[1:2]
        result.alarms.update(alarm.kind for alarm in station.store.alarms.all())
        return result

    def _true_time(self) -> datetime:
        return datetime.fromtimestamp(self._world.now_s, UTC)

    def _lasts(self, fault: str) -> bool:
        return fault in self._until_s

    def _begin(self, fault: str, most_scans: int) -> None:
        scans = self._chance.randint(2, most_scans)
        self._until_s[fault] = self._world.now_s + scans * self._interval_s

    def _strike(self, fault: Fault | str) -> bool:
        """False if it must wait for another to end."""
        emulators, chance = self._world.emulators, self._chance
        if isinstance(fault, Fault):
            times = chance.choice([1, 1, 1, 2, 12])
            chance.choice(list(emulators.values())).fail(fault, times, after=chance.randrange(4))
        elif fault in ("record reset", "logger clock", "failing report"):
            if self._until_s or not self._logger_fault(fault):
                return False
        elif fault in ("clock forward", "clock back"):
            if self._lasts("clock"):
                return False
            self._begin("clock", 40)
            # Off the grid of scans and of other jumps, so that each stamp has one true time.
            jumps = self.result.faults["clock forward"] + self.result.faults["clock back"]
            size_s = 3600 * chance.choice([1, 5, 72, 9000]) + 401 + jumps
            self._offset_s = size_s if fault == "clock forward" else 200 - size_s
        elif fault == "good edit":
            self._text += f"# edited at {self._world.now_s}\n"
            self._edit(self._text)
        else:
            self._begin("off" if fault == "sleep" else fault, 24)
            if fault == "broken edit":
                self._edit(self._text + "[alarms]\nload_los_pct = 3\n")
            if fault == "locked store" and not self._intruder.in_transaction:
                self._intruder.execute("BEGIN IMMEDIATE")
        self.result.faults[fault.value if isinstance(fault, Fault) else fault] += 1
        return True

    def _logger_fault(self, fault: str) -> bool:
        """These follow a scan of their own, since a reset erases what has not been fetched."""
        name = self._chance.choice(LOGGERS)
        logger, now_s = self._world.emulators[name], self._world.now_s
        self._world.now_s += 1
        self._order("report" if fault == "failing report" else "scan")
        self._world.now_s += 1
        if fault == "logger clock":
            logger.offset_clock(timedelta(seconds=self._chance.choice([-200, 0, 0, 200])))
        elif fault == "record reset":
            if (self._station.store.readings.newest_us([name]) or 0) < (now_s - 300) * US_PER_S:
                return False
            logger.reset_records()
        return True

    def _end_faults(self) -> None:
        for fault in [one for one, end_s in self._until_s.items() if end_s <= self._world.now_s]:
            del self._until_s[fault]
            if fault == "locked store":
                self._intruder.rollback()
            elif fault == "clock":
                self._offset_s = 0
            elif fault == "broken edit":
                self._edit(self._text)

    def _edit(self, text: str) -> None:
        self._config.write_text(text, "utf-8")
        self._edited = True

    def _keep_journal(self, slot: int) -> None:
        """The technician's entries, and the fast scans that follow a loading."""
        loaded_s = None
        while self._events and not self._lasts("locked store"):
            if (event := self._events[0]).time >= slot + self._interval_s - max(_FAST_SCANS_S):
                break
            self._world.now_s = max(self._world.now_s, int(event.time))
            enter = log_load if event.kind == "load" else log_rejack
            when = datetime.fromtimestamp(event.time, UTC)
            enter(self._station, event.rig, when, "soak", self._events.pop(0).force_kn)
            loaded_s = self._world.now_s if event.kind == "load" else loaded_s
        for after_s in _FAST_SCANS_S if loaded_s else ():
            self._world.now_s = loaded_s + after_s
            self._order("fast")

    def _send(self, do: str) -> int:
        now_us = (self._world.now_s + self._offset_s) * US_PER_S
        if self._worker is None:
            self._start(now_us)
            self._worker.stdout.readline()
        order = {"do": do, "now_us": now_us, "full": self._lasts("full disk")}
        self._worker.stdin.write(json.dumps({**order, "edited": self._edited}).encode() + b"\n")
        self._worker.stdin.flush()
        stamp_us = int(self._answer())
        self._true_s[stamp_us], self._edited = self._world.now_s, False
        return stamp_us

    def _answer(self) -> bytes:
        if not (line := self._worker.stdout.readline()):
            raise RuntimeError(f"the worker died:\n{Path(self._log.name).read_text('utf-8')}")
        return line

    def _order(self, do: str) -> None:
        stamp_us, begun_s = self._send(do), time.monotonic()
        answer = json.loads(self._answer())
        self._scan_takes_s += (min(time.monotonic() - begun_s, 0.2) - self._scan_takes_s) / 10
        self._unstored += [stamp_us] * (do != "fast")
        if not answer["waiting"]:
            self._acknowledged.update(self._unstored)
            self._unstored.clear()
        if answer["last_id"] < self._last_id:
            self.result.damage.append(f"rows after {answer['last_id']} were lost")
        self._last_id = answer["last_id"]
        self.result.rss_mb.append(answer["rss_mb"])
        self.result.cpu_s.append(answer["cpu_s"])

    def _start(self, now_us: int) -> None:
        if self._lasts("broken edit"):  # a daemon does not start on a config that is not valid
            del self._until_s["broken edit"]
            self._edit(self._text)
        self._worker = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.soaking.worker", str(self._config), str(now_us)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=Path(__file__).parents[1],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        self.result.rss_mb.clear()

    def _kill_at_random(self) -> None:
        """Somewhere within a scan; now and then the computer stays off for a while."""
        self._send("scan")
        time.sleep(self._chance.random() * self._scan_takes_s)
        self._kill()
        self.result.faults["kill"] += 1
        self.result.waiting_when_killed += len(self._unstored)
        self._unstored.clear()
        if self._chance.random() < 0.2:
            self._begin("off", 24)

    def _kill(self) -> None:
        if self._worker:
            with self._worker as worker:
                worker.kill()
            self._worker = None


def soak(
    folder: Path, days: float, rigs: int, kills: int, scan_minutes: int = 60, seed: int = 1
) -> Result:
    with ExitStack() as stack:
        run = Soak(stack, folder, World(stack, rigs, days, seed), 60 * scan_minutes, seed)
        return run.run(kills, max(1, round(days / 9)), max(1, round(days / 45)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    defaults = {"days": 365, "rigs": 18, "kills": 200, "scan-minutes": 60, "seed": 1}
    for name, value in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=value)
    begun_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        result = soak(Path(folder), **vars(parser.parse_args()))
    tenth = len(result.cpu_s) // 10
    cpu_ms = (1000 * statistics.median(result.cpu_s[n * tenth :][:tenth]) for n in range(10))
    print(f"Faults: {dict(result.faults)}\nAlarms: {dict(result.alarms)}\n{result.audit}")
    print(f"Scans that waited in memory at a kill: {result.waiting_when_killed}")
    print(f"Median CPU per scan in each tenth, ms: {', '.join(f'{ms:.1f}' for ms in cpu_ms)}")
    print(
        "Memory over the last {} scans: {:.1f} MB to {:.1f} MB".format(
            len(result.rss_mb), *result.memory_mb()
        )
    )
    print(f"Damage: {result.damage or 'none'}\nTook {time.monotonic() - begun_s:.0f} s")
    sys.exit(not result.sound)


if __name__ == "__main__":
    main()
