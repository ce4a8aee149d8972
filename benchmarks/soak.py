"""The real daemon on a fast clock, with faults and kills at random. docs/service.md has the method.

python -m benchmarks.soak [--days 1.2] [--rigs 4] [--kills 5] [--speed 450] [--seed 1]

It needs POSIX, and ends with status 1 if a value is wrong, a scan is lost or memory grows,
or if the last loss is never told.
"""

import argparse
import random
import sqlite3
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.soaking.audit import Audit, audit
from benchmarks.soaking.process import DaemonProcess
from benchmarks.soaking.telling import Messages, Spell, loss_is_known, receiving, untold_spells
from benchmarks.soaking.world import LOGGERS, RECORD_S, World
from daq.journal.entries import log_load, log_rejack
from daq.monitoring.job_log import last_done
from daq.station import Station
from daq.station.backup import verify
from daq.station.config import load_config
from daq.times import US_PER_S
from simulators.emulators import Fault
from simulators.lab.scenario import LOADED

STATION_FAULTS = (
    *("locked store", "full disk", "clock forward", "clock back", "sleep", "failing report"),
    *("good edit", "broken edit", "record reset", "logger clock"),
)
QUIET_SHARE = 0.3  # the end of the run has no kills, so that one process shows its memory
MOST_GROWTH_MB = 5.0

_JOBS = ("screening", "refit", "report", "backup")
_LOOK_S = 0.02
_PATIENCE_S = 60.0  # of real time, for the daemon to catch up at the end


@dataclass
class Result:
    audit: Audit = field(default_factory=Audit)
    faults: Counter[str] = field(default_factory=Counter)
    alarms: Counter[str] = field(default_factory=Counter)
    damage: list[str] = field(default_factory=list)
    jobs_done: list[str] = field(default_factory=list)
    messages: Messages = field(default_factory=list)
    leaks: int = 0
    untold: list[Spell] = field(default_factory=list)  # longest first
    unacknowledged: int = 0  # measured, but not reported as stored before a kill
    rss_mb: list[float] = field(default_factory=list)  # of the last process, at each scan

    def memory_mb(self) -> tuple[float, float]:
        """The last process's second quarter, once its caches have filled, and its last."""
        quarter = max(len(self.rss_mb) // 4, 1)
        early, late = self.rss_mb[: 2 * quarter][-quarter:], self.rss_mb[-quarter:]
        return statistics.median(early), statistics.median(late)

    @property
    def sound(self) -> bool:
        found, (early, late) = self.audit, self.memory_mb()
        faults = found.wrong + found.lost + found.partial + found.doubled + found.records_missing
        return not faults and not self.damage and late - early < MOST_GROWTH_MB


class Soak:
    def __init__(self, stack: ExitStack, folder: Path, world: World, seed: int):
        self.result = Result(leaks=len(world.leaks))
        self._world, self._chance = world, random.Random(seed)
        self._config, self._text = folder / "config.toml", world.config_text(RECORD_S)
        self._config.write_text(self._text, "utf-8")
        station = Station(load_config(folder), clock=self._true_time, lock_wait_s=0.05)
        self._station = stack.enter_context(station)
        intruder = sqlite3.connect(station.store.path, 0.05, isolation_level=None)
        self._intruder = stack.enter_context(closing(intruder))
        route, self.result.messages = stack.enter_context(receiving(lambda: world.now_s))
        self._daemon = DaemonProcess(self._config, world, route)
        stack.callback(self._daemon.kill)
        self._events = list(world.events)
        self._lasting: dict[str, tuple[float, Callable[[], object]]] = {}  # its end, and its cure

    def run(self, kills: int, rounds: int, most_scans: int) -> Result:
        """Each fault strikes `rounds` times; one that lasts, for up to `most_scans`."""
        world, chance, self._most_scans = self._world, self._chance, most_scans
        span_s = world.end_s - LOADED
        faults = (*Fault, *STATION_FAULTS) * rounds
        plan = [(LOADED + 0.9 * chance.random() * span_s, fault) for fault in faults]
        plan += [
            (LOADED + (1 - QUIET_SHARE) * chance.random() * span_s, "kill") for _ in range(kills)
        ]
        world.begun_s = time.monotonic()
        while world.now_s < world.end_s or plan or self._lasting:
            if world.now_s > world.end_s + _PATIENCE_S * world.speed:
                raise RuntimeError(f"the daemon no longer scans:\n{''.join(self._daemon.log)}")
            for fault in [
                name for name, (end_s, _) in self._lasting.items() if end_s < world.now_s
            ]:
                self._lasting.pop(fault)[1]()
            if "off" not in self._lasting:
                self._daemon.keep_up()
            plan = [
                (at_s, fault) for at_s, fault in plan if at_s > world.now_s or self._waits(fault)
            ]
            self._keep_journal()
            time.sleep(_LOOK_S)
        return self._finish()

    def _finish(self) -> Result:
        world, result, station, daemon = self._world, self.result, self._station, self._daemon
        for emulator in world.emulators.values():
            emulator.heal()
        deadline_s, scans = time.monotonic() + _PATIENCE_S, len(daemon.acknowledged)
        while time.monotonic() < deadline_s and not (
            len(daemon.acknowledged) > scans
            and all(map(self._is_fetched, LOGGERS))
            and loss_is_known(result.messages, "R1")
        ):
            daemon.keep_up()
            time.sleep(_LOOK_S)
        ended_s = world.now_s
        daemon.kill()
        result.damage += [] if loss_is_known(result.messages, "R1") else ["a loss was never told"]
        result.audit = audit(station, world, daemon.scans, daemon.acknowledged)
        result.untold = untold_spells(world, result.messages, daemon.down_s, ended_s)
        result.unacknowledged = len(daemon.scans.keys() - daemon.acknowledged)
        result.rss_mb = daemon.rss_mb
        result.damage += [*daemon.damage, *verify(station.store.path).problems]
        # A job prints its own failure, behind its name. The daemon itself must have none.
        result.damage += "".join(daemon.log).split("\nTraceback")[1:2]
        result.alarms.update(alarm.kind for alarm in station.store.alarms.all())
        result.jobs_done = [job for job in _JOBS if last_done(station, job)]
        return result

    def _true_time(self) -> datetime:
        return datetime.fromtimestamp(self._world.now_s, UTC)

    def _is_fetched(self, logger: str) -> bool:
        """Whether the store has its newest record. Its clock may be a few minutes out."""
        newest_s = min(self._world.now_s, self._world.end_s) // RECORD_S * RECORD_S
        return (self._station.store.readings.newest_us([logger]) or 0) > (newest_s - 300) * US_PER_S

    def _waits(self, fault: Fault | str) -> bool:
        """Let it strike, unless it must wait for something."""
        if isinstance(fault, Fault):
            chance, emulators = self._chance, list(self._world.emulators.values())
            times = chance.choice([1, 1, 2, 6])
            chance.choice(emulators).fail(fault, times, after=chance.randrange(4))
        elif not self._strike(fault):
            return True
        self.result.faults[fault.value if isinstance(fault, Fault) else fault] += 1
        return False

    def _strike(self, fault: str) -> bool:
        daemon, chance = self._daemon, self._chance
        if fault.partition(" ")[0] in self._lasting or not daemon.scanning:
            return False
        if fault == "kill":
            daemon.kill()
            if chance.random() < 0.2:  # the computer stays off for a while
                self._lasts("off", lambda: None)
        elif fault == "sleep":
            daemon.sleep(True)
            self._lasts(fault, lambda: daemon.sleep(False))
        elif fault == "full disk":
            daemon.order(full=True)
            self._lasts(fault, lambda: daemon.order(full=False))
        elif fault == "locked store":
            with suppress(sqlite3.OperationalError):
                self._intruder.execute("BEGIN IMMEDIATE")
                self._lasts(fault, self._intruder.rollback)
            return self._intruder.in_transaction
        elif fault.startswith("clock"):
            size_s = 3600 * chance.choice([1, 5, 72, 9000]) + 401
            daemon.order(offset_s=size_s if fault == "clock forward" else -size_s)
            self._lasts(fault, lambda: daemon.order(offset_s=0))
        elif fault == "good edit":
            self._text += f"# edited at {self._world.now_s}\n"
            self._config.write_text(self._text, "utf-8")
        elif fault == "broken edit":
            self._config.write_text(self._text + "[alarms]\nload_los_pct = 3\n", "utf-8")
            self._lasts(fault, lambda: self._config.write_text(self._text, "utf-8"))
        elif fault == "failing report":  # a file where its folder belongs, until the end
            reports = self._station.folder / "reports"
            if reports.is_dir():
                reports.rename(reports.with_name("earlier reports"))
            with suppress(IsADirectoryError):
                reports.write_text("", "utf-8")
        else:
            return self._logger_fault(fault)
        return True

    def _logger_fault(self, fault: str) -> bool:
        """These come just after a poll, since a reset erases what has not been fetched."""
        name = LOGGERS[self.result.faults[fault] % len(LOGGERS)]
        logger, now_s = self._world.emulators[name], self._world.now_s
        if not self._is_fetched(name) or now_s % RECORD_S > 0.7 * RECORD_S:
            return False
        if fault == "logger clock":
            logger.offset_clock(timedelta(seconds=self._chance.choice([-200, 200])))
        else:
            logger.reset_records()
        return True

    def _lasts(self, fault: str, cure: Callable[[], object]) -> None:
        end_s = self._world.now_s + self._chance.randint(2, self._most_scans) * RECORD_S
        self._lasting[fault.partition(" ")[0]] = end_s, cure

    def _keep_journal(self) -> None:
        """The technician's entries, as soon as the store will take them."""
        with suppress(sqlite3.OperationalError):
            while self._events and (event := self._events[0]).time <= self._world.now_s:
                enter = log_load if event.kind == "load" else log_rejack
                when = datetime.fromtimestamp(event.time, UTC)
                enter(self._station, event.rig, when, "soak", event.force_kn)
                del self._events[0]


def soak(folder: Path, days: float, rigs: int, kills: int, speed: float, seed: int = 1) -> Result:
    with ExitStack() as stack:
        run = Soak(stack, folder, World(stack, rigs, days, seed, speed), seed)
        return run.run(kills, max(1, round(days / 2)), 2 if days < 1 else 8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name, value in {"days": 1.2, "rigs": 4, "kills": 5, "speed": 450.0, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=type(value), default=value)
    begun_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        result = soak(Path(folder), **vars(parser.parse_args()))
    print(f"Faults: {dict(result.faults)}\nAlarms: {dict(result.alarms)}\n{result.audit}")
    print(f"Scans measured but never acknowledged: {result.unacknowledged}")
    print(f"Jobs done: {', '.join(result.jobs_done)}. Messages received: {len(result.messages)}")
    print(f"Over the limit with nobody told, after {result.leaks} leaks and by creep:")
    for spell in result.untold:
        print(
            f"  {spell.lasted_s / 60:4.0f} min: {spell.rig} on day "
            f"{(spell.since_s - LOADED) / 86400:.2f}, up to {spell.worst_pct:.1f} % lost, "
            f"the daemon down for {spell.daemon_down_s / 60:.0f} min"
        )
    early_mb, late_mb = result.memory_mb()
    print(f"Memory over the last {len(result.rss_mb)} scans: {early_mb:.1f} to {late_mb:.1f} MB")
    print(f"Damage: {result.damage or 'none'}\nTook {time.monotonic() - begun_s:.0f} s")
    sys.exit(not result.sound)


if __name__ == "__main__":
    main()
