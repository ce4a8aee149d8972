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
    "thermistor jumps": "thermistor",
    "slips at loading": "seating",
    "jams": "jammed",
    "is reversed": "reversed",
    "is knocked": "unsteady",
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
SOUND = Scenario(rigs=1, scan_minutes=30, faults_per_rig=0, rough_noise=True)
ROUGH_LABS = {
    "sound": SOUND,
    "sound, warm room": replace(SOUND, swing_c=4.0),
    "sound, daily": replace(SOUND, scan_minutes=1440, rough_noise=False),
    "four random faults": replace(SOUND, faults_per_rig=4),
    "retensioned": replace(SOUND, troubles=[(f"M1-{mark}", "retensioned", 35) for mark in "AB"]),
    "seating": replace(SOUND, troubles=[("M1-A", "seating", 0)]),
    "never moved": replace(SOUND, troubles=[("M1-A", "jammed", -3)]),
    "reversed": replace(SOUND, troubles=[("M1-A", "reversed", -3)]),
    "rocking": replace(SOUND, troubles=[("M1-A", "rocking", 35)]),
    "knocked": replace(SOUND, troubles=[("M1-A", "knocked", 35)]),
    "all drift": replace(SOUND, troubles=[("M1-A", "all drift", 35)]),
    "thermistor jumps": replace(SOUND, troubles=[("M1-A", "thermistor jumps", 35)]),
    "cell jumps": replace(SOUND, troubles=[("R1", "cell jumps", 35)]),
    "cell drifts": replace(SOUND, troubles=[("R1", "cell drifts", 0)]),
    "second step": replace(SOUND, troubles=[("R1", "second step", 28)]),
}


@dataclass(frozen=True)
class Score:
    rms_pct: float
    within_1_pct: float  # share of the rows, in percent
    covered_pct: float
    faults: int
    missed: list[str]
    accused: list[str]  # false findings, also on a gauge that has a true one
    silent_pct: float  # share of the rows that are over 1.5 % out without a doubt
    doubted_pct: float


def enter_lab(folder: Path) -> None:
    """Import a lab's logger file and log its loadings, as its technician would."""
    commands = [["import", str(folder / "logger.dat")]]
    cells = "load_cell" in (folder / "config.toml").read_text(encoding="utf-8")
    for event in pd.read_csv(folder / "journal.csv").itertuples():
        if not (cells and event.kind == "rejack"):  # those are for the load cell to find
            told = event.kind == "target" or not (cells or event.kind == "unload")
            force = ["--kn", str(event.kn)] if told else []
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
    gauges = gauges[gauges["fault"] != "ok"]
    named = set(zip(gauges["gauge"], gauges["fault"], strict=True))
    faults = pd.read_csv(folder / "truth-faults.csv")
    # A cell is no gauge, and rocking mounts spoil nothing.
    faults = faults[faults["specimen"].notna() & (faults["fault"] != "rocks")]
    true = set(zip(faults["gauge"], faults["fault"].map(FAULT_NAMES), strict=True))
    doubted = both["doubt"][errors.index] != ""
    return Score(
        float(np.sqrt(np.mean(errors**2))),
        float(100 * np.mean(errors.abs() <= 1)),
        100 * len(errors) / len(truth),
        len(true),
        [f"{gauge} {fault}" for gauge, fault in sorted(true - named)],
        [f"{gauge} {fault}" for gauge, fault in sorted(named - true)],
        float(100 * np.mean((errors.abs() > 1.5) & ~doubted)),
        float(100 * np.mean(doubted)),
    )


def harm_pct(folder: Path) -> float:
    """The most by which screening moves a total strain from the gauges' plain mean."""
    with Station.open(folder / "config.toml") as station:
        screened, plain = (
            np.concatenate(
                [
                    s.total_microstrain
                    for r in build_results(station, corrected=how)
                    for s in r.loaded
                ]
            )
            for how in (True, False)
        )
    return float(100 * np.nanmax(np.abs(screened / plain - 1)))


def main(seeds: int = 20) -> None:
    print(f"{'':20}{'RMS error, %':^24}{'worst lab, % of rows':^31}{'findings':^14} harm")
    print(f"{'lab':20}median worst uncorrected within 1 % read silent doubted    named false    %")
    for name, scenario in (LABS | ROUGH_LABS).items():
        scores, plain, harm = [], [], []
        for seed in range(1, seeds + 1):
            with tempfile.TemporaryDirectory() as folder:
                write_lab(Path(folder), replace(scenario, seed=seed))
                enter_lab(Path(folder))
                scores.append(found := score(Path(folder)))
                plain.append(score(Path(folder), corrected=False).rms_pct)
                if not found.faults:
                    harm.append(harm_pct(Path(folder)))
            if found.missed or found.accused or found.silent_pct > 1:
                print(f"  {name}, seed {seed}: {found}", file=sys.stderr)
        errors, faults = [lab.rms_pct for lab in scores], sum(lab.faults for lab in scores)
        print(
            f"{name:20}{np.median(errors):6.2f}{max(errors):6.2f}{np.median(plain):12.1f}"
            f"{min(lab.within_1_pct for lab in scores):11.1f}"
            f"{min(lab.covered_pct for lab in scores):5.0f}"
            f"{max(lab.silent_pct for lab in scores):7.1f}"
            f"{max(lab.doubted_pct for lab in scores):8.1f}"
            f"{faults - sum(len(lab.missed) for lab in scores):5}/{faults:<3}"
            f"{sum(len(lab.accused) for lab in scores):6}"
            f"{f'{max(harm):.2f}' if harm else '':>5}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
