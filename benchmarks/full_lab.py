"""Speed and memory on a full lab, as whole processes, beside loading its file with pandas.

    python -m benchmarks.full_lab [--scale] [--keep FOLDER]

The lab has 18 rigs, 90 cylinders and 270 gauges, scanned every 15 minutes for a year. `--scale`
adds ten times the history and ten times the rigs, which needs about 7 GB of disk. It needs POSIX.
"""

import argparse
import csv
import html
import json
import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import psutil

from daq.acquisition.scans.instruments import Instruments, Outcome
from daq.acquisition.scans.scanner import Scan, Scanner
from daq.cli.options import Format
from daq.cli.output import print_rows, say
from daq.journal.entries import record
from daq.monitoring.alarms.refresh import review
from daq.station import STORE_NAME, Station
from daq.times import US_PER_DAY, from_us
from drivers.base import Reading
from simulators.lab import Scenario, write_lab

CREEPLAB = (sys.executable, "-m", "daq")
STRAINS = (*CREEPLAB, "strains", "--daily", "--format", "csv")
BASELINE = "import pandas; pandas.read_csv('logger.dat', skiprows=[0, 2, 3], na_values=['NAN'])"
PAGES = ("/", "/rigs/R7", "/mixes/M7", "/specimens/M7-A", "/chambers/main", "/alarms", "/journal")
RUNS, BIG_RUNS = 5, 2
_SCAN_US = US_PER_DAY // 96


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


class Figure(NamedTuple):
    work: str
    measured: float
    unit: str
    compared_with: float | None
    target: float  # on the quotient if there is something to compare with, else on the figure

    def row(self) -> list[object]:
        quotient = self.measured / self.compared_with if self.compared_with else None
        verdict = "met" if (quotient or self.measured) <= self.target else "MISSED"
        numbers = (self.measured, self.compared_with, quotient)
        measured, baseline, quotient_text = (one and f"{one:.4g}" for one in numbers)
        return [self.work, measured, self.unit, baseline, quotient_text, self.target, verdict]


def cost(folder: Path, *command: str) -> Cost:
    begun_s = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed in {folder}")
    return Cost(time.perf_counter() - begun_s, usage.ru_maxrss / 1024)


def best_of(costs: list[Cost]) -> Cost:
    """Whatever else the machine does only adds time, and would flatter us in the baseline."""
    return Cost(min(one.seconds for one in costs), max(one.peak_mb for one in costs))


def best(folder: Path, runs: int, *command: str) -> Cost:
    return best_of([cost(folder, *command) for _ in range(runs)])


def build(folder: Path, rigs: int, days: float, runs: int) -> Cost:
    """Write the lab's files, import them and enter its journal. Returns the import's cost."""
    if not (folder / "journal.csv").exists():
        say(f"Writing {rigs} rigs over {days:g} days")
        write_lab(folder, Scenario(rigs=rigs, days=days))
    costs = []
    for _ in range(runs):
        shutil.rmtree(folder / "data", ignore_errors=True)
        (folder / ".config.toml.store").unlink(missing_ok=True)
        os.sync()  # or the import would pay for flushing the file that was just written
        costs.append(cost(folder, *CREEPLAB, "import", "logger.dat"))
    with (
        Station.open(folder, clock=lambda: from_us(2**53)) as station,
        station.store.transaction(),
        (folder / "journal.csv").open(encoding="utf-8") as journal,
    ):
        for event in csv.DictReader(journal):
            when, data = datetime.fromisoformat(event["time"]), {"kn": float(event["kn"])}
            record(station, event["kind"], event["rig"], when, "AB", data=data)
    with Station.open(folder) as station:
        review(station)
    return best_of(costs)


def scan_work_ms(folders: list[Path]) -> list[float]:
    """Storing a scan and judging it, in each station in turn so that both meet the same machine."""
    scanners, spent_ms = [], [[] for _ in folders]
    for folder in folders:
        station = Station.open(folder)
        newest_us = station.store.readings.newest_us()
        scanners.append((Scanner(station, Instruments(station, {})), newest_us))
    for turn in range(1, 201):
        for (scanner, newest_us), spent in zip(scanners, spent_ms, strict=True):
            (last,) = scanner.station.store.readings.scans(newest_us, newest_us)
            outcomes = {last.instrument: Outcome(Reading(last.values), None)}
            begun_s = time.perf_counter()
            scanner.keep(Scan(newest_us + turn * _SCAN_US, outcomes))
            spent.append(1000 * (time.perf_counter() - begun_s))
    for scanner, _ in scanners:
        scanner.station.close()
    return [statistics.median(spent) for spent in spent_ms]


def fetch(url: str) -> str:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(url, timeout=60).read().decode()


def wait_until_idle(process: psutil.Process, address: str) -> None:
    """No job runs, and the dashboard's cache has been filled."""
    idle_s = 0
    while idle_s < 10:
        time.sleep(1)
        if process.poll() is not None:
            sys.exit("the daemon stopped")
        idle_s = idle_s + 1 if len(process.children(recursive=True)) == 1 else 0
    assert not json.loads(fetch(f"{address}/api/cache"))["missing"]


@contextmanager
def daemon(folder: Path) -> Iterator[tuple[psutil.Process, str]]:
    """The daemon and its dashboard's address, once its start-up jobs are done."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    config = folder / "served.toml"
    text = (folder / "config.toml").read_text("utf-8")
    config.write_text(f"{text}\n[web]\nport = {port}\n", "utf-8")
    # Its alarms must not go to whoever runs this.
    env = {name: value for name, value in os.environ.items() if not name.startswith("CREEPLAB_")}
    command = [*CREEPLAB, "run", "--config", str(config)]
    process = psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL, env=env)
    try:
        wait_until_idle(process, address := f"http://127.0.0.1:{port}")
        yield process, address
    finally:
        process.terminate()
        process.wait()


def page_s(address: str, page: str) -> float:
    """A page and the data of its charts, one after another."""
    begun_s = time.perf_counter()
    for chart in re.findall(r'data-chart="([^"]+)"', fetch(address + page)):
        fetch(f"{address}{html.unescape(chart)}&units=si")
    return time.perf_counter() - begun_s


def daemon_figures(folder: Path, baseline_s: float) -> Iterator[Figure]:
    with daemon(folder) as (process, address):
        slowest_s = max(page_s(address, page) for page in PAGES)
        yield Figure("slowest page, at its first visit", slowest_s, "s", baseline_s, 0.2)
        held_mb = 0.0
        for one in (process, *process.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                held_mb += one.memory_info().rss / 2**20
        yield Figure("memory: daemon and dashboard", held_mb, "MB", None, 200)


def figures(root: Path, scale: bool) -> Iterator[Figure]:
    year = root / "year"
    imported = build(year, 18, 365, RUNS)
    baseline_s = best(year, 2 * RUNS, sys.executable, "-c", BASELINE).seconds
    strains = best(year, RUNS, *STRAINS)
    yield Figure("strains --daily", strains.seconds, "s", baseline_s, 3)
    yield Figure("import", imported.seconds, "s", baseline_s, 3)
    sizes_mb = [(year / name).stat().st_size / 1e6 for name in (f"data/{STORE_NAME}", "logger.dat")]
    yield Figure("store size, against the TOA5 file", sizes_mb[0], "MB", sizes_mb[1], 1.5)
    report = cost(year, *CREEPLAB, "report")
    yield Figure("refit and nightly report", report.seconds, "s", baseline_s, 20)
    size_mb = max(path.stat().st_size for path in year.glob("data/reports/*.html")) / 1e6
    yield Figure("size of the nightly report", size_mb, "MB", None, 10)
    yield Figure("status", best(year, RUNS, *CREEPLAB, "status").seconds, "s", baseline_s, 0.5)
    yield Figure("--help", best(year, RUNS, *CREEPLAB, "--help").seconds, "s", baseline_s, 0.2)
    yield Figure("memory: analysis", max(strains.peak_mb, report.peak_mb), "MB", None, 1000)
    yield from daemon_figures(year, baseline_s)
    build(root / "day", 18, 1, 1)
    late_ms, early_ms = scan_work_ms([year, root / "day"])
    yield Figure("a scan's work, against day 1", late_ms, "ms", early_ms, 1.2)
    for name, rigs, days in (("history", 18, 3650), ("rigs", 180, 365)) if scale else ():
        big_import = build(root / name, rigs, days, BIG_RUNS)
        big_strains = best(root / name, BIG_RUNS, *STRAINS)
        yield Figure(f"10 x {name}: import", big_import.seconds, "s", imported.seconds, 12)
        yield Figure(f"10 x {name}: strains", big_strains.seconds, "s", strains.seconds, 12)
        peak_mb = max(big_import.peak_mb, big_strains.peak_mb)
        yield Figure(f"10 x {name}: memory", peak_mb, "MB", None, 2000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", action="store_true", help="also ten times the history and rigs")
    parser.add_argument("--keep", type=Path, help="keep the labs' files here, and reuse them")
    given = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for figure in figures((given.keep or Path(scratch)).absolute(), given.scale):
            say(f"{figure.work}: {figure.measured:.2f} {figure.unit}")
            rows.append(figure.row())
    columns = ["work", "measured", "unit", "baseline", "quotient", "target", "verdict"]
    print_rows(columns, rows, Format.TABLE)


if __name__ == "__main__":
    main()
