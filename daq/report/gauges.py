"""Each gauge's record as a small trace, with what was left out of it and why.

The traces are SVG paths written here: 270 matplotlib panels would take most of a minute.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.reduction.faults import Verdict
from analysis.thinning import thin
from daq.report.document import Block, Heading, Table, Text, table
from daq.results.strains import TestResult
from daq.results.strains.parts import Finding, Floats, GaugeResult
from daq.results.tables.hand import hand_table
from daq.station import Station
from daq.times import US_PER_DAY

_WIDTH, _HEIGHT, _MARGIN, _BINS = 999, 99, 6, 110
_MOST_FINDINGS = 40
_MOST_VISITS = 200


@dataclass(frozen=True)
class Trace:
    name: str
    used: str  # SVG path data
    raw: str  # only where it differs from what was used
    spans: list[tuple[int, int]]  # left edge and width
    faults: str


@dataclass(frozen=True)
class Traces(Block):
    """One specimen's gauges, on one scale."""

    kind = "gauges"
    width, height = _WIDTH, _HEIGHT
    specimen: str
    scale: str
    traces: list[Trace]


def gauge_blocks(station: Station, result: TestResult) -> Iterator[Block]:
    by_specimen: dict[str, list[GaugeResult]] = {}
    for specimen, gauge in result.gauges:
        by_specimen.setdefault(specimen, []).append(gauge)
    if not by_specimen:
        return
    warnings = set(result.warnings)
    faults = [finding for finding in result.findings if finding not in warnings]
    yield Heading("Gauges")
    if any(len(gauge.times_us) for _, gauge in result.gauges):
        yield Text(
            "Blue is the strain that was used. A thin brown line is what the gauge read where "
            "that differs, and shading marks a fault.",
            "quiet",
        )
        for specimen, gauges in by_specimen.items():
            own = [finding for finding in faults if finding.specimen == specimen]
            yield _traces(specimen, gauges, own)
    if faults:
        yield from findings_table(station, faults, "Gauge")
    else:
        yield Text("No reading was excluded or repaired.")


def findings_table(station: Station, findings: Sequence[Finding], subject: str) -> Iterator[Block]:
    """Those that last come first, then the newest, so that a long list loses the least."""
    ordered = sorted(findings, key=lambda finding: (finding.until_us is not None, -finding.from_us))
    rows = [
        (
            finding.subject
            if finding.specimen in ("", finding.subject)
            else f"{finding.specimen} · {finding.subject}",
            finding.kind.replace("_", " "),
            station.local(finding.from_us),
            "still" if finding.until_us is None else station.local(finding.until_us),
            finding.action + (" (journal)" if finding.source == "journal" else ""),
            finding.reason,
            _effect(finding),
        )
        for finding in ordered[:_MOST_FINDINGS]
    ]
    yield table(
        [subject, "Finding", "From", "Until", "Action", "Reason", "Effect"], rows, trim=True
    )
    if len(ordered) > len(rows):
        yield Text(f"{len(ordered) - len(rows)} older ones are in `creeplab gauges`.", "quiet")


def _effect(finding: Finding) -> str:
    """On its specimen's latest strain."""
    doubtful = finding.verdict is Verdict.DOUBTFUL
    sizes = (finding.effect_microstrain, "+z.0f", "µε"), (finding.effect_pct, "+z.1f", "%")
    text = ", ".join(f"{size:{form}} {unit}" for size, form, unit in sizes if np.isfinite(size))
    return f"doubtful{text and ': a repair would add '}{text}" if doubtful else text


def hand_blocks(station: Station, result: TestResult) -> Iterator[Block]:
    visits = hand_table(station, result).dropna(subset="difference_microstrain")
    if visits.empty:
        return
    worst = visits.loc[visits["difference_microstrain"].abs().idxmax()]
    yield Heading("Hand gauge against the wires")
    yield Text(
        f"Over {len(visits)} visit(s) they differ by at most "
        f"{abs(worst['difference_microstrain']):.0f} µε, on {worst['specimen']}."
    )
    yield _visits_table(visits.sort_values("time").tail(_MOST_VISITS).itertuples(False, None))


def _visits_table(rows: Iterator[tuple]) -> Table:
    strains = [(title, "microstrain") for title in ("Hand gauge", "Wires", "Wires − hand")]
    return table(["Specimen", "Time", "Lines", *strains], rows, folded="The latest visits")


def _traces(specimen: str, gauges: Sequence[GaugeResult], faults: Sequence[Finding]) -> Traces:
    ends_us = [
        int(end) for gauge in gauges if len(gauge.times_us) for end in gauge.times_us[[0, -1]]
    ]
    first_us, last_us = min(ends_us, default=0), max(ends_us, default=0)
    low, high = _range([gauge.screened_microstrain for gauge in gauges]) or (
        _range([gauge.raw_microstrain for gauge in gauges]) or (0.0, 0.0)
    )
    per_us = _WIDTH / max(1, last_us - first_us)

    def path(gauge: GaugeResult, strain: Floats) -> str:
        if not np.isfinite(strain).any():
            return ""
        x, y = thin((gauge.times_us - first_us) * per_us, strain, _BINS)
        down = _MARGIN + (high - y) * (_HEIGHT - 2 * _MARGIN) / max(high - low, 1.0)
        return _path(x, np.clip(down, 0, _HEIGHT))

    traces = []
    for gauge in gauges:
        own = [finding for finding in faults if finding.subject == gauge.name]
        used, raw = gauge.screened_microstrain, gauge.raw_microstrain
        differs = ~(np.abs(raw - used) < 1.0)
        beside = np.pad(differs, 1)
        shown = np.where(differs | beside[:-2] | beside[2:], raw, np.nan)
        edges = [(max(finding.from_us, first_us), finding.until_us or last_us) for finding in own]
        spans = {
            (round((start - first_us) * per_us), max(3, round((end - start) * per_us)))
            for start, end in edges
        }
        kinds = ", ".join(dict.fromkeys(finding.kind.replace("_", " ") for finding in own))
        traces.append(
            Trace(gauge.name, path(gauge, used), path(gauge, shown), sorted(spans), kinds)
        )
    days = (last_us - first_us) / US_PER_DAY
    return Traces(specimen, f"box: {low:z.0f}…{high:z.0f} µε, {days:.3g} d", traces)


def _range(curves: Sequence[Floats]) -> tuple[float, float] | None:
    known = np.concatenate([curve[np.isfinite(curve)] for curve in curves])
    return (float(known.min()), float(known.max())) if len(known) else None


def _path(x: Floats, y: Floats) -> str:
    """Each piece starts with a line of no length, which shows a lone reading as a dot."""
    parts, last = [], None
    for across, down in zip(np.round(x).tolist(), np.round(y).tolist(), strict=True):
        point = None if down != down else f"{across:.0f} {down:.0f}"
        if point and point != last:
            parts.append(f" {point}" if last else f"M{point} {point}")
        last = point
    return "".join(parts)
