"""The daemon's process from outside: starting and killing it, and keeping what it reports."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from benchmarks.soaking.audit import Measured
from benchmarks.soaking.world import World


class DaemonProcess:
    def __init__(self, config: Path, world: World, route: str) -> None:
        self.scans: dict[int, Measured] = {}  # by stamp
        self.acknowledged: set[int] = set()
        self.damage: list[str] = []
        self.rss_mb: list[float] = []  # of the last process, at each scan
        self.down_s: list[list[float]] = []  # from each kill or sleep to the next scan
        self.log: list[str] = []
        self._config, self._world, self._route = config, world, route
        self._process: subprocess.Popen[str] | None = None
        self._readers: list[threading.Thread] = []
        self._orders = {"offset_s": 0, "full": False}
        self._last_id, self._down_since_s = 0, world.now_s

    @property
    def scanning(self) -> bool:
        return self._down_since_s is None

    def keep_up(self) -> None:
        """As systemd would. An end that the soak did not cause is damage, but for a full disk."""
        if self._process and self._process.poll() is not None:
            self.damage += [] if self._orders["full"] else [f"it ended: {self.log[-1:]}"]
            self.kill()
        if self._process:
            return
        env = {key: value for key, value in os.environ.items() if not key.startswith("CREEPLAB_")}
        env.pop("NOTIFY_SOCKET", None)
        given = [self._config, self._world.begun_s, self._world.speed]
        self._process = process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.soaking.worker", *map(str, given)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            cwd=Path(__file__).parents[2],
            env={**env, "OPENBLAS_NUM_THREADS": "1", "CREEPLAB_NOTIFY_URLS": self._route},
        )
        self.rss_mb = []
        self._readers = [
            threading.Thread(target=self._read_reports, args=[process.stdout]),
            threading.Thread(target=self.log.extend, args=[process.stderr]),
        ]
        for reader in self._readers:
            reader.start()
        self.order()

    def order(self, **changes: object) -> None:
        self._orders |= changes
        if self._process:
            with suppress(OSError):  # `keep_up` will find that it has ended
                print(json.dumps(self._orders), file=self._process.stdin, flush=True)

    def sleep(self, asleep: bool) -> None:
        if self._process:
            self._process.send_signal(signal.SIGSTOP if asleep else signal.SIGCONT)
            self._down_since_s = self._down_since_s or self._world.now_s

    def kill(self) -> None:
        if self._process:
            with suppress(OSError), self._process as process:
                process.kill()
                for reader in self._readers:
                    reader.join()
            self._process, self._down_since_s = None, self._down_since_s or self._world.now_s

    def _read_reports(self, lines) -> None:
        for report in (json.loads(line) for line in lines if line.endswith("\n")):
            if "measured" in report:
                scan = self.scans[report["measured"]] = Measured(*report["span"])
                if self._down_since_s and scan.begun_s > self._down_since_s:
                    self.down_s.append([self._down_since_s, scan.begun_s])
                    self._down_since_s = None
                continue
            self.acknowledged.update(report["stored"])
            if report["last_id"] < self._last_id:
                self.damage.append(f"rows after {report['last_id']} were lost")
            self._last_id = report["last_id"]
            self.rss_mb.append(report["rss_mb"])
