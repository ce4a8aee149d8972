"""What the repairs, and the doubts left as read, mean for a test's mean result."""

import math
from collections.abc import Iterator

from analysis.reduction.faults import Verdict
from analysis.separation import COMPLIANCE
from daq.report.document import Block, Column, Text, counted, sentence, table
from daq.report.final.evidence import Evidence
from daq.results.strains import Finding
from daq.results.strains.parts import Doubt

_REPAIR_KNOWN_PCT = 10
_RECTANGULAR = math.sqrt(3)
METHOD = (
    "A finding's effect is the change that its repair makes, or would make, to the mean strain "
    "from load at the latest reading. It counts in full at every age after the finding began. "
    f"Each repair is taken to be right within ±{_REPAIR_KNOWN_PCT} % of its effect, independently "
    "of the others. Doubtful findings are left as read, and may be wrong by all their effects "
    "added together. Both limits are rectangular, so they are divided by √3. A doubt without a "
    "size, such as one about the force, makes the uncertainty a lower bound."
)


# The budget's lines, each with its title and basis.
SOURCES = {
    "repairs": ("Repairs", f"±{_REPAIR_KNOWN_PCT} % of each effect, rectangular"),
    "doubtful": ("Doubtful findings", "± their whole effect, rectangular"),
    "unsized": ("Doubt without a size", "NOT INCLUDED"),
}


def concerns(finding: Finding) -> str:
    return " ".join(dict.fromkeys(filter(None, (finding.specimen, finding.subject))))


def _on_mean_microstrain(case: Evidence, finding: Finding, row: int) -> float:
    """A control's strain is taken away from the loaded specimens'."""
    if finding.specimen in (specimen.name for specimen in case.result.companions):
        return -finding.effect_microstrain / max(case.controls_averaged(row), 1)
    sharing = int(case.result.mean.specimens_used[row]) if finding.specimen else 1
    return finding.effect_microstrain / max(sharing, 1)


def _effects_microstrain(case: Evidence, row: int) -> tuple[list[float], list[float]]:
    """Of the repairs that have a size, and of the doubtful findings, begun by this row."""
    repairs, doubtful = [], []
    for finding in case.result.findings:
        if finding.from_us <= case.result.mean.times_us[row]:
            effect = _on_mean_microstrain(case, finding, row)
            if finding.verdict is Verdict.DOUBTFUL:
                doubtful.append(effect)
            elif math.isfinite(effect):
                repairs.append(effect)
    return repairs, doubtful


def allowance_at(case: Evidence, row: int) -> dict[str, float]:
    """Standard uncertainties of the mean strain from load, for those `SOURCES` that apply."""
    repairs, doubtful = _effects_microstrain(case, row)
    limit = sum(abs(effect) for effect in doubtful if math.isfinite(effect))
    doubt = case.doubt_at(row)
    unsized = not limit or any(map(math.isnan, doubtful)) or doubt & (Doubt.FORCE | Doubt.AGE)
    found = {
        "repairs": math.hypot(*repairs) * _REPAIR_KNOWN_PCT / 100 / _RECTANGULAR,
        "doubtful": limit / _RECTANGULAR,
        "unsized": math.nan if doubt and unsized else 0.0,
    }
    return {source: strain for source, strain in found.items() if strain}


def summary(case: Evidence) -> str:
    parts = [counted(len(case.result.findings), "finding")]
    if (row := case.last_row) is not None and case.stress_mpa > 0:
        compliance = case.result.mean.compliance_microstrain_per_mpa.mean[row]
        leads = "the repairs change", "repairing the doubtful ones would change"
        for lead, effects in zip(leads, _effects_microstrain(case, row), strict=True):
            if known := [effect for effect in effects if math.isfinite(effect)]:
                change_pct = 100 * sum(known) / (case.stress_mpa * compliance)
                parts.append(f"{lead} the latest compliance by {change_pct:+z.1f} %")
    return "; ".join(parts)


def effects(case: Evidence) -> Iterator[Block]:
    row = case.last_row if case.result.load and case.stress_mpa > 0 else None
    rows = [
        (
            concerns(finding),
            f"{sentence(finding.kind)}, {case.when(finding.from_us)[:10]}",
            finding.verdict.value,
            finding.size_microstrain,
            finding.effect_microstrain,
            finding.effect_pct,
            None if row is None else _on_mean_microstrain(case, finding, row) / case.stress_mpa,
        )
        for finding in sorted(case.result.findings, key=lambda finding: finding.from_us)
        if finding.verdict is not Verdict.NOTED or math.isfinite(finding.effect_microstrain)
    ]
    if not rows:
        return
    yield Text(
        "What each repair adds to its specimen's latest strain, and to the latest mean compliance "
        "J. A doubtful finding is left as read: its figures are what a repair would add."
    )
    columns: list[Column] = [
        "Concerns",
        "Finding",
        "Verdict",
        ("Size", "microstrain"),
        ("Effect", "microstrain"),
        ("Effect", "pct"),
        ("On J", COMPLIANCE),
    ]
    yield table(columns, rows, case.system)
