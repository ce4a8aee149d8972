"""The charts of a specimen's gauges: all together, and each one raw beside corrected."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.reduction.faults import Verdict
from daq.results.doubts import BEYOND_GAUGES, doubts_at
from daq.results.strains import Finding, TestResult
from daq.results.strains.parts import CompanionResult, Doubts, GaugeResult, LoadedResult
from daq.web.charts.doubts import doubted, measured
from daq.web.charts.parts import Chart, Line, Mark, days_since

_RAW = "A thin grey line shows the raw readings where they were repaired or left out."


def gauge_charts(
    result: TestResult, specimen: LoadedResult | CompanionResult, origin_us: int, axis: str
) -> Iterator[tuple[str, Chart]]:
    times_us = np.unique(np.concatenate([gauge.times_us for gauge in specimen.gauges]))
    flags = specimen.doubts & np.uint16(~BEYOND_GAUGES)
    findings = [
        finding
        for finding in result.findings
        if finding.specimen == specimen.name and finding.subject != specimen.name
    ]

    def chart(
        title: str, lines: list[Line], own: Sequence[Finding], doubts: Doubts, remark: str
    ) -> Chart:
        marks = [_mark(finding, origin_us, int(times_us[-1])) for finding in own]
        plain = Chart(title, "Strain", "microstrain", axis, origin_us, lines, marks, remark)
        return doubted(plain, days_since(origin_us, specimen.times_us), doubts)

    used, raws = [], []
    for gauge in specimen.gauges:
        days = days_since(origin_us, gauge.times_us)
        own = [finding for finding in findings if finding.subject == gauge.name]
        # A gauge that is not in question does not share its neighbour's doubt.
        own_flags = flags * any(finding.verdict is Verdict.DOUBTFUL for finding in own)
        doubts = doubts_at(gauge.times_us, specimen.times_us, own_flags)
        used.append(measured(gauge.name, days, gauge.screened_microstrain, doubts))
        lines = [measured("Corrected", days, gauge.screened_microstrain, doubts)]
        remark = "The two are the same: every reading is used as it was read."
        if _differs(gauge):
            raws.append(Line(f"{gauge.name} raw", days, gauge.raw_microstrain, "raw"))
            remark = "Raw readings are calibrated, but neither repaired nor left out."
        lines.insert(0, Line("Raw", days, gauge.raw_microstrain, "raw"))
        if gauge.name in _channels(result, specimen.name):
            yield f"gauge/{gauge.name}", chart("Raw and corrected", lines, own, own_flags, remark)
    yield (
        f"gauges/{specimen.name}",
        chart("Gauges", used + raws, findings, flags, _RAW * bool(raws)),
    )


def _channels(result: TestResult, name: str) -> list[str]:
    """A hand gauge's lines have no page: the journal knows them only by their specimen."""
    return [
        gauge for own in result.test.specimens if own.name == name for gauge in own.setup.gauges
    ]


def _differs(gauge: GaugeResult) -> bool:
    known = ~np.isnan(gauge.raw_microstrain)
    return not np.allclose(gauge.raw_microstrain[known], gauge.screened_microstrain[known])


def _mark(finding: Finding, origin_us: int, last_us: int) -> Mark:
    until = days_since(origin_us, finding.until_us or last_us) if finding.leaves_gap else None
    return Mark(f"{finding.subject}: {finding.kind}", days_since(origin_us, finding.from_us), until)
