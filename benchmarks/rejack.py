"""How well `status` announces the loss of 2 % of the load, on simulated rigs with known truth.

    python -m benchmarks.rejack [--rigs 20] [--days 365] [--seed 1]

Each night, at the report's time, `read_status` sees the load cells' readings up to then. A rig
that it lists as due while still within its limit is an announcement.
"""

import argparse
import tempfile
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from daq.journal.entries import record
from daq.monitoring.status import read_status
from daq.station import Station
from daq.times import US_PER_S
from simulators.lab.maths import DAY_S
from simulators.lab.scenario import LOADED, LOSS_PCT, ZONE, Run, Scenario, run_scenario

_RIG = """
[mixes.{rig}]
[rigs.{rig}]
load_cell = {{ channel = "logger:load{number}" }}
[specimens.{rig}]
mix = "{rig}"
rig = "{rig}"
diameter_mm = 152.4
"""
_HEAD = f"""
[station]
name = "Re-jack"
timezone = "{ZONE}"
[instruments.logger]
driver = "file"
columns = {{ "Load({{n}})" = "load{{n}}.force_kn" }}
"""


@dataclass
class Score:
    """Days from announcements to the true crossing; infinite if it never came."""

    first_leads: list[float] = field(default_factory=list)  # per crossing; 0 if unannounced
    all_leads: list[float] = field(default_factory=list)  # per rig and night

    @property
    def in_time(self) -> float:
        return float(np.mean(np.array(self.first_leads) >= 1))

    @property
    def early(self) -> float:
        return float(np.mean(np.array(self.all_leads) > 3))

    @property
    def first_early(self) -> float:
        leads = np.array(self.first_leads)
        return float(np.mean(leads[leads > 0] > 3))


def _announcements(run: Run, folder: Path) -> dict[str, list[float]]:
    rigs = list(run.lab.rigs)
    text = "".join(_RIG.format(rig=rig, number=rig[1:]) for rig in rigs)
    (folder / "config.toml").write_text(_HEAD + text, "utf-8")
    forces = [run.lab.read(f"logger:load{rig[1:]}", "force_kn", run.times) for rig in rigs]
    keys, table = [f"load{rig[1:]}.force_kn" for rig in rigs], np.array(forces).T
    now, stored, events = datetime.fromtimestamp(LOADED, ZONE), 0, list(run.events)
    found: dict[str, list[float]] = {rig: [] for rig in rigs}
    with Station.open(folder, clock=lambda: now.astimezone(UTC)) as station:
        report_at = station.config.schedule.report_at
        while True:
            now = datetime.combine(now.date() + timedelta(1), report_at, ZONE)
            if now.timestamp() > run.times[-1]:
                return found
            rows = slice(stored, stored := int(np.searchsorted(run.times, now.timestamp())))
            with station.store.importing("night", "benchmark") as batch:
                times_us = (run.times[rows] * US_PER_S).astype(np.int64)
                batch.add("logger", keys, times_us, table[rows])
            while events and events[0].time < now.timestamp():
                kind, rig, time, kn = events.pop(0)
                when = datetime.fromtimestamp(time, UTC)
                record(station, kind, rig, when, "benchmark", data={"kn": kn})
            for status in read_status(station).rigs:
                if status.due and not status.over_limit:
                    found[status.rig].append(now.timestamp())


def score(folder: Path, rigs: int, days: float, seed: int) -> Score:
    """The last week only supplies the truth for announcements made before it."""
    run = run_scenario(Scenario(rigs=rigs, days=days, seed=seed, faults_per_rig=0))
    result, end = Score(), LOADED + (days - 7) * DAY_S
    times = np.arange(LOADED + 60, LOADED + days * DAY_S, 900.0)
    for rig, nights in _announcements(run, folder).items():
        own = [event for event in run.events if event.rig == rig]
        lost = times[run.lab.rigs[rig].force_kn(times) < own[0].force_kn * (1 - LOSS_PCT / 100)]
        starts = [event.time for event in own]
        for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
            crossing = lost[(lost > start) & (lost < stop)].min(initial=np.inf)
            if crossing < LOADED + 7 * DAY_S:
                continue
            ahead = [night for night in nights if start < night < min(crossing, stop, end)]
            leads = [(crossing - night) / DAY_S for night in ahead]
            result.all_leads += leads
            if crossing < end:
                result.first_leads.append(max(leads, default=0.0))
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    for name, value in {"rigs": 20, "days": 365, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=value)
    with tempfile.TemporaryDirectory() as folder:
        found = score(Path(folder), **vars(parser.parse_args()))
    print(f"Crossings after the first week: {len(found.first_leads)}")
    print(f"  announced a day or more ahead: {found.in_time:.1%} (aim: at least 90 %)")
    print(f"  first announced over three days ahead: {found.first_early:.1%}")
    print(f"Announcements, one per rig and night: {len(found.all_leads)}")
    print(f"  over three days early: {found.early:.1%} (aim: at most 20 %)")


if __name__ == "__main__":
    main()
