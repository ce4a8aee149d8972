"""Compliance and named faults against the truth of virtual labs.

Run `python -m benchmarks.accuracy [SEEDS]`. Each lab goes through the file import and the store.
"""

import contextlib
import io
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from daq.cli import main as creeplab
from daq.results.strains import build_results
from daq.results.tables.strains import gauges_table, strains_table
from daq.station import Station
from simulators.lab import Scenario, write_lab

COMPLIANCE = "compliance_microstrain_per_mpa"
# What each of the virtual lab's faults is called in `creeplab gauges`.
FAULT_NAMES = {
    "dies": "no reading",
    "reads zero": "zero",
    "harmonic": "harmonic",
    "spikes": "spikes",
    "sticks": "stuck",
    "slips": "slip",
    "noisy": "noise",
    "drifts": "drift",
    "loses thermistor": "thermistor",
}
USUAL = Scenario(faults_per_rig=4)
NOISY = replace(USUAL, noise_microstrain=3.0)
LABS = {
    "90 days, noise 1": USUAL,
    "90 days, noise 3": NOISY,
    "30 days, noise 3": replace(NOISY, days=30),
    "a year, hourly": replace(USUAL, days=365, scan_minutes=60),
    "loaded at 7 days": replace(USUAL, loading_age_days=7),
    "preload, 4 steps": replace(USUAL, preload=True, load_steps=4),
    "sealed, unloaded": replace(USUAL, sealed_rigs=2, unload_day=75),
    "no load cell": replace(USUAL, load_cells=False),
}


@dataclass(frozen=True)
class Score:
    rms_pct: float
    within_1_pct: float  # share of the rows, in percent
    covered_pct: float
    faults: int
    missed: list[str]
    accused: list[str]  # healthy gauges with a finding


def enter_lab(folder: Path) -> None:
    """Import a lab's logger file and log its loadings, as its technician would."""
    commands = [["import", str(folder / "logger.dat")]]
    cells = "load_cell" in (folder / "config.toml").read_text(encoding="utf-8")
    for event in pd.read_csv(folder / "journal.csv").itertuples():
        if not (cells and event.kind == "rejack"):  # those are for the load cell to find
            force = [] if cells or event.kind == "unload" else ["--kn", str(event.kn)]
            entry = ["log", event.kind, event.rig, "--at", event.time, "--by", "AB"]
            commands.append(entry + force)
    for command in commands:
        said = io.StringIO()
        with contextlib.redirect_stderr(said), contextlib.redirect_stdout(said):
            try:
                creeplab([*command, "--config", str(folder / "config.toml")])
            except SystemExit as stop:
                if stop.code:
                    raise RuntimeError(said.getvalue()) from None


def score(folder: Path, corrected: bool = True) -> Score:
    """From day 1 on and over all loaded specimens, against the folder's truth files."""
    with Station.open(folder / "config.toml") as station:
        results = list(build_results(station, corrected=corrected))
    strains = pd.concat([strains_table(one) for one in results])
    truth = pd.read_csv(folder / "truth-strains.csv").dropna(subset=COMPLIANCE)
    for table in (strains, truth):
        table["time"] = pd.to_datetime(table["time"], utc=True)
    truth = truth[truth["days_loaded"] >= 1]
    both = truth.merge(strains, "left", ["specimen", "time"], suffixes=("_true", ""))
    errors = 100 * (both[COMPLIANCE] / both[f"{COMPLIANCE}_true"] - 1).dropna()
    gauges = pd.concat([gauges_table(one) for one in results])
    named = set(zip(gauges["gauge"], gauges["fault"], strict=True))
    faults = pd.read_csv(folder / "truth-faults.csv")
    true = set(zip(faults["gauge"], faults["fault"].map(FAULT_NAMES), strict=True))
    healthy = set(gauges["gauge"]) - set(faults["gauge"])
    return Score(
        float(np.sqrt(np.mean(errors**2))),
        float(100 * np.mean(errors.abs() <= 1)),
        100 * len(errors) / len(truth),
        len(true),
        [f"{gauge} {fault}" for gauge, fault in sorted(true - named)],
        [
            f"{gauge} {fault}"
            for gauge, fault in sorted(named)
            if gauge in healthy and fault != "ok"
        ],
    )


def main(seeds: int = 20) -> None:
    print("lab               RMS % median worst  uncorrected  within 1 %  rows %  named  accused")
    for name, scenario in LABS.items():
        scores, plain = [], []
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                write_lab(Path(folder), replace(scenario, seed=seed))
                enter_lab(Path(folder))
                scores.append(one := score(Path(folder)))
                plain.append(score(Path(folder), corrected=False).rms_pct)
            if one.missed or one.accused or one.rms_pct > 0.5 or one.within_1_pct < 99:
                print(f"  {name}, seed {seed}: {one}", file=sys.stderr)
        errors, faults = [one.rms_pct for one in scores], sum(one.faults for one in scores)
        print(
            f"{name:24}{np.median(errors):6.2f}{max(errors):6.2f}{np.median(plain):13.1f}"
            f"{min(one.within_1_pct for one in scores):12.1f}"
            f"{min(one.covered_pct for one in scores):8.1f}"
            f"{faults - sum(len(one.missed) for one in scores):5}/{faults}"
            f"{sum(len(one.accused) for one in scores):5}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
