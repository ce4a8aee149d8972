"""Time and peak memory of each export and of sync, for a year of a full lab.

    python -m benchmarks.export [--rigs 20] [--days 365]

Sync goes to a PostgreSQL of its own, from the dev extra.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil

from daq.station import Station
from daq.station.store.writing import add_scan
from daq.times import US_PER_S
from tests.daq.postgres import Postgres
from tests.daq.small_lab import make_lab

EXPORTS = (
    "raw.csv --raw",
    "raw.parquet --raw",
    "raw.xlsx --raw",
    "strains.csv",
    "daily.xlsx --daily",
    "M1.zip --mix M1",
)
SCHEDULED_SYNC = (
    "from daq.station import Station; from daq.export.postgres import sync_station; "
    "print(dict(sync_station(Station.open()).rows))"
)


def measure(title: str, folder: Path, *arguments: str) -> None:
    begun, peak_bytes, cpu_s = time.perf_counter(), 0, 0.0
    process = psutil.Popen([sys.executable, *arguments], cwd=folder, stderr=subprocess.STDOUT)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            cpu_s = sum(process.cpu_times()[:2])
        time.sleep(0.05)
    wall_s = time.perf_counter() - begun
    print(
        f"== {title}: {wall_s:.0f} s, {cpu_s:.0f} s of CPU, {peak_bytes / 1e6:.0f} MB", flush=True
    )


def scan_again(folder: Path) -> None:
    with Station.open(folder) as station, station.store.transaction():
        [last] = station.store.readings.scans(station.store.readings.newest_us() or 0)
        time_us = last.time_us + 900 * US_PER_S
        add_scan(station.store.database, last.instrument, time_us, last.values, {}, "scheduled")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=20)
    parser.add_argument("--days", type=float, default=365)
    with tempfile.TemporaryDirectory() as scratch:
        folder = make_lab(Path(scratch), scan_minutes=15, **vars(parser.parse_args()))
        for export in EXPORTS:
            measure(export, folder, "-m", "daq", "export", *export.split())
        with closing(Postgres()) as postgres:
            os.environ["CREEPLAB_SYNC_URL"] = postgres.url("postgres")
            measure("first sync", folder, "-c", SCHEDULED_SYNC)
            scan_again(folder)
            measure("sync after one scan", folder, "-c", SCHEDULED_SYNC)
            print(*postgres.query("postgres", "SELECT pg_database_size('postgres')")[0], "bytes")


if __name__ == "__main__":
    main()
