"""The whole daemon, on a fast clock. It reports each scan when measured, and again when stored.

Each line of input says how far the computer's clock is out, and whether the disk is full.
"""

import json
import os
import resource
import sys
import threading
from datetime import UTC, datetime
from unittest import mock

import psutil

from benchmarks.soaking.clock import true_time_s
from daq.acquisition.scans.scanner import Scanner
from daq.daemon.running import run_daemon
from daq.daemon.stopping import stop_signals
from daq.journal.config_edits import config_to_open


def main(config: str, begun_s: float, speed: float) -> None:
    orders, roomy = {}, resource.getrlimit(resource.RLIMIT_FSIZE)
    me = psutil.Process()

    def obey(line: str) -> None:
        orders.update(json.loads(line))
        # With no file allowed to grow, every write fails as on a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, roomy[1]) if orders["full"] else roomy)

    def listen() -> None:
        for line in sys.stdin:
            obey(line)
        os._exit(1)  # the soak has gone

    def clock() -> datetime:
        return datetime.fromtimestamp(true_time_s(begun_s, speed) + orders["offset_s"], UTC)

    class Reporting(Scanner):
        def measure(self, channels=None, time=None, **options):
            from_s = true_time_s(begun_s, speed)
            scan = super().measure(channels, time, **options)
            span = [from_s, true_time_s(begun_s, speed), channels is None]
            print(json.dumps({"measured": scan.time_us, "span": span}), flush=True)
            return scan

        def flush(self):
            waiting = list(self.waiting)
            if (stored := super().flush()) and waiting:
                report = {
                    "stored": [scan.time_us for scan in waiting],
                    "last_id": self.station.store.readings.last_id(),
                    "rss_mb": me.memory_info().rss / 1e6,
                }
                print(json.dumps(report), flush=True)
            return stored

    obey(sys.stdin.readline())
    threading.Thread(target=listen, daemon=True).start()
    with mock.patch("daq.daemon.scans.Scanner", Reporting), stop_signals() as stop:
        run_daemon(config_to_open(config, False)[0], False, stop, clock, speed)


if __name__ == "__main__":
    main(sys.argv[1], *map(float, sys.argv[2:]))
