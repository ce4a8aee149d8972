"""Score the forecast on real curves, leaving each source study out in turn.

    python -m benchmarks.forecast [DATA]

DATA holds curves/curves.csv, curves/curve-info.csv and papers/iowa-1968.csv. The run also prints
the constants that `analysis.forecasting.priors.MEASURED` must hold.
"""

import argparse
import time
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from analysis.fitting import Curve
from analysis.forecasting.forecasts import forecast_with
from analysis.forecasting.priors import MEASURED, Population
from daq.cli.inputs.curves import read_curves
from daq.cli.options import Format
from daq.cli.output import print_rows
from drivers.files import read_table

CANDIDATES = [
    Population(slope, wander)
    for slope in (0.2, 0.22, 0.24, 0.26, 0.28, 0.3, 0.32, 0.34)
    for wander in (0.1, 0.15, 0.2, 0.25, 0.3, 0.4)
]
CUT_OFFS = (10, 28, 56)
IOWA, LE_ROY = "Iowa 1968", "Le Roy 1995"
# Days of readings used, days that a curve must reach, and the aim as a share of the ratio's error.
AIMS = ((10, 56, 0.75), (28, 84, 0.9), (56, 112, 0.9))


@dataclass(frozen=True)
class Case:
    study: str
    curve: Curve
    cut_off: float

    def misses(self, population: Population, method: str = "bayesian") -> np.ndarray:
        """Value, low and high less each later reading, as shares of the growth up to it."""
        later = self.curve.days > self.cut_off
        seen, values = self.curve.until(self.cut_off), self.curve.values[later]
        result = forecast_with(seen, self.curve.days[later], (), population, method)
        band = np.array([result.value, result.low, result.high])
        return (band - values) / (values - self.curve.values[0])


def read_cases(data: Path) -> list[Case]:
    info = read_table(data / "curves/curve-info.csv", text=["curve", "source"])
    studies = dict(zip(info["curve"], info["source"], strict=True))
    curves = [(studies[curve.name], curve) for curve in read_curves(data / "curves/curves.csv")]
    columns = ["days_loaded", "creep_microstrain", "shrinkage_microstrain"]
    iowa = read_table(data / "papers/iowa-1968.csv", text=["series"], numbers=columns)
    companions: dict[str, Curve] = {}
    for name, rows in iowa.groupby("series"):
        days, creep, shrinkage = (rows[column] for column in columns)
        curves.append((IOWA, Curve(str(name), "creep", days, creep)))
        # Series of one group loaded at one age share their companions; the last is the longest.
        companions[str(name).rpartition("-")[0]] = Curve(str(name), "shrinkage", days, shrinkage)
    curves += [(IOWA, curve) for curve in companions.values()]
    return [
        Case(study, curve, cut_off)
        for study, curve in curves
        for cut_off in CUT_OFFS
        if len(curve.until(cut_off).days) >= 4 and curve.days[-1] > cut_off
    ]


def loss(case: Case, population: Population) -> float:
    """The quantile score at the last reading, per unit of log time forecast.

    It is lowest when the value is the true median and the ends are the true 5 and 95 %.
    """
    misses = case.misses(population)[:, -1]
    score = misses @ ((misses > 0) - np.array([0.5, 0.05, 0.95]))
    return float(score / np.log(case.curve.days[-1] / case.cut_off))


def study_losses(cases: list[Case]) -> dict[str, np.ndarray]:
    """Every candidate's loss on each study's creep curves, where they reach twice the cut-off."""
    losses = {case.study: np.zeros(len(CANDIDATES)) for case in cases}
    for case in cases:
        if case.curve.kind != "shrinkage" and case.curve.days[-1] >= 2 * case.cut_off:
            losses[case.study] += [loss(case, candidate) for candidate in CANDIDATES]
    return losses


def learn(losses: dict[str, np.ndarray], left_out: str = "") -> Population:
    """The best candidate, averaged over resamplings of the studies so that no one study decides."""
    kept = np.array([row for study, row in losses.items() if study != left_out])
    draws = np.random.default_rng(0).dirichlet(np.ones(len(kept)), 4000)
    best = np.array([astuple(candidate) for candidate in CANDIDATES])[(draws @ kept).argmin(axis=1)]
    return Population(*best.mean(axis=0).round(3).tolist())


def summary(cases: Iterable[Case], learned: dict[str, Population]) -> list[float]:
    """Count, the ratio method's error, ours, their quotient, coverage and half-width."""
    chosen = list(cases)
    value, low, high = np.transpose([case.misses(learned[case.study])[:, -1] for case in chosen])
    baseline = np.mean([abs(case.misses(MEASURED, "ratio")[0, -1]) for case in chosen])
    ours = np.abs(value).mean()
    inside, half_width = (low <= 0) & (high >= 0), (high - low) / 2 / (1 + value)
    shares = [round(100 * share, 1) for share in (baseline, ours, inside.mean())]
    quotient, width = round(ours / baseline, 3), round(100 * np.median(half_width), 1)
    return [len(chosen), shares[0], shares[1], quotient, shares[2], width]


def print_scores(cases: list[Case], learned: dict[str, Population]) -> None:
    rows: list[list[object]] = []
    for cut_off, reach, aim in AIMS:
        own = (case for case in cases if case.study.startswith("NU") and case.cut_off == cut_off)
        scores = summary((case for case in own if case.curve.days[-1] >= reach), learned)
        rows.append(["NU creep", cut_off, *scores, aim, "met" if scores[3] <= aim else "MISSED"])
    for study, kind in ((LE_ROY, "compliance"), (IOWA, "creep"), (IOWA, "shrinkage")):
        for cut_off in CUT_OFFS:
            wanted = (study, kind, cut_off)
            own = (case for case in cases if (case.study, case.curve.kind, case.cut_off) == wanted)
            rows.append([f"{study} {kind}", cut_off, *summary(own, learned), None, None])
    columns = ["curves", "days_used", "count", "ratio_error_pct", "our_error_pct", "quotient"]
    print_rows([*columns, "inside_pct", "half_width_pct", "aim", "verdict"], rows, Format.TABLE)


def print_studies(cases: list[Case], learned: dict[str, Population]) -> None:
    """A second view, which no one study or reading decides."""
    for cut_off in CUT_OFFS:
        errors: dict[str, list[list[float]]] = {}
        for case in cases:
            if case.cut_off == cut_off and case.curve.kind != "shrinkage":
                both = (case.misses(learned[case.study], way)[0] for way in ("bayesian", "ratio"))
                errors.setdefault(case.study, []).append([np.abs(one).mean() for one in both])
        ours, baseline = 100 * np.transpose([np.mean(own, axis=0) for own in errors.values()])
        print(
            f"From {cut_off} days, all later creep readings, each study once: {ours.mean():.1f} %, "
            f"ratio {baseline.mean():.1f} %; better in {(ours < baseline).sum()} of {len(ours)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    data = parser.parse_args().data
    if not (data / "curves/curves.csv").is_file():
        parser.error(f"{data} holds no curves/curves.csv")
    cases = read_cases(data)
    losses = study_losses(cases)
    learned = {study: learn(losses, study) for study in losses}
    print_scores(cases, learned)
    print()
    print_studies(cases, learned)
    for case in cases:
        if (case.study, case.cut_off) == (LE_ROY, 28):
            value, low, high = 100 * case.misses(learned[LE_ROY])[:, -1]
            span = f"{case.curve.name}, 28 to {case.curve.days[-1]:.0f} days"
            print(f"{span}: {value:+.1f} % of the growth, interval {low:+.1f} to {high:+.1f} %")
    early = [case for case in cases if case.study.startswith("NU") and case.cut_off == 10]
    later = np.mean([np.abs(case.misses(learned[case.study])[0]).mean() for case in early])
    print(f"NU from 10 days, all later readings of {len(early)} curves: {100 * later:.1f} %")
    least, most = np.sort([astuple(one) for one in learned.values()], axis=0)[[0, -1]]
    print(f"Slope and wander with a study left out: from {least} to {most}")
    print(f"Learned from all {len(losses)} studies: {learn(losses)}; in use: {MEASURED}")
    days = np.arange(1, 365 * 96) / 96
    started = time.process_time()
    forecast_with(Curve("dense", "creep", days, np.log1p(days)), 18250)
    print(f"A year of 15-minute readings: {1000 * (time.process_time() - started):.0f} ms")


if __name__ == "__main__":
    main()
