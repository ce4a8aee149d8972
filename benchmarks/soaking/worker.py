"""The daemon's own acquisition and config reloading, on a clock that is set from outside.

Each line of input is an order. It is answered with the station's time, which its scans will bear,
and then with what is now safely in the store.
"""

import json
import logging
import resource
import sqlite3
import sys
import time
from contextlib import suppress

import psutil

from daq.daemon import jobs
from daq.daemon.background import Background
from daq.daemon.scans import Acquisition
from daq.monitoring.alarms.health import check_health
from daq.monitoring.clock_watch import watch_clock
from daq.monitoring.config_watch import ConfigWatch
from daq.station import Station, data_folder
from daq.station.config import load_config
from daq.station.locks import only_daemon
from daq.times import from_us, to_us


def main(config: str, now_us: int) -> None:
    logging.basicConfig(level=logging.ERROR)
    file, me = load_config(config), psutil.Process()
    # With no file allowed to grow, every write fails as on a full disk.
    roomy = resource.getrlimit(resource.RLIMIT_FSIZE)
    with only_daemon(data_folder(file, False)):
        station = Station(file, clock=lambda: from_us(now_us), lock_wait_s=0.02, keep_config=False)
        acquisition = Acquisition(station)
        watch = ConfigWatch(station, acquisition.reconfigure)
        print(flush=True)
        for line in sys.stdin:
            order = json.loads(line)
            now_us, begun_s = order["now_us"], time.process_time()
            resource.setrlimit(resource.RLIMIT_FSIZE, (0, roomy[1]) if order["full"] else roomy)
            with suppress(sqlite3.Error), station.store.database.waiting_at_most(0):
                watch_clock(station)
            print(to_us(station.clock()), flush=True)
            if order["do"] == "fast":
                acquisition.between_scans()
            else:
                acquisition.scan()
            cpu_s = time.process_time() - begun_s
            with suppress(sqlite3.Error):
                if order["edited"]:
                    watch.look()
                    watch.look()
                if order["do"] == "night":
                    check_health(station)
                if order["do"] == "report":
                    jobs.JOBS = (jobs.Job("report", "math:sqrt", "one", lambda one: one.clock()),)
                    Background(station).run_due_jobs("one")
            answer = {
                "waiting": len(acquisition.scanner.waiting),
                "last_id": station.store.readings.last_id(),
                "cpu_s": cpu_s,
                "rss_mb": me.memory_info().rss / 1e6,
            }
            print(json.dumps(answer), flush=True)
        acquisition.close()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
