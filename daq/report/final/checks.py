"""The table of deviations: each configured limit against the record."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.units import unit_of
from daq.journal.catalogue import Specimen
from daq.journal.concrete import property_table
from daq.report.final import time_checks
from daq.report.final.evidence import Evidence, width_mm
from daq.report.final.profile import LIMITS, Band
from daq.report.final.verdicts import Found, Verdict, judge
from daq.results.strains.parts import CompanionResult, LoadedResult

# These are reported even if the profile sets no limit.
_ALWAYS = (
    "stress_ratio_pct",
    "eccentricity_pct",
    "load_pct",
    "temperature_c",
    "rh_pct",
    "missed_readings",
    "gap_hours",
)
_OTHER_SIZE = {
    "si": (152.4, ". For 6 in cylinders use the inch-pound limits, by asking for US units"),
    "us": (150.0, ". For 150 mm cylinders use the SI limits, by asking for SI units"),
}


@dataclass(frozen=True)
class Check:
    title: str
    limit: str
    status: str
    found: str
    verdict: Verdict


def checks(case: Evidence) -> Iterator[Check]:
    for key, title in LIMITS.items():
        limit = case.profile.limit(key)
        if limit:
            bounds = _bounds(case, key) + (f", held to ±{limit.hold:g}" if limit.hold else "")
            status = "own limit" if limit.status == "own" else limit.status
            yield Check(title, bounds, status, *_CHECKS[key](case, case.profile.band(key)))
        elif key in _ALWAYS:
            found, verdict = _CHECKS[key](case, case.profile.band(key))
            unjudged = verdict if verdict is Verdict.EXEMPT else Verdict.UNCHECKED
            yield Check(title, "none set", "", found, unjudged)
    for title in case.profile.not_checked:
        yield Check(title, "", "", "The record does not show this.", Verdict.UNCHECKED)


def _bounds(case: Evidence, key: str) -> str:
    unit = unit_of(key, case.system)
    low, high = (f"{unit.from_si(end):.5g}" for end in case.profile.band(key))
    text = f"at most {high}" if low == "-inf" else f"at least {low}"
    text = text if "inf" in (low[1:], high) else f"{low} to {high}"
    return f"{text} {'h' if key == 'gap_hours' else unit.symbol}".strip()


def _each(case: Evidence, band: Band, column: str, value: Callable[[Specimen], float]) -> Found:
    """One figure of every specimen. They are named unless they agree."""
    values = {specimen.name: value(specimen) for specimen in case.test.specimens}
    unit = unit_of(column, case.system)
    groups: dict[str, list[str]] = {}
    for name, number in values.items():
        text = f"{unit.from_si(number):.4g} {unit.symbol}".strip()
        groups.setdefault("not in the config" if math.isnan(number) else text, []).append(name)
    parts = [f"{text} ({', '.join(names)})" for text, names in groups.items()]
    text = "; ".join(parts) if len(groups) > 1 else f"{next(iter(groups))}, all specimens"
    return text, judge(list(values.values()), band)


def _diameter(case: Evidence, band: Band) -> Found:
    if prisms := [specimen.name for specimen in case.test.specimens if specimen.setup.width_mm]:
        return f"Prisms, not cylinders: {', '.join(prisms)}", Verdict.OUTSIDE
    text, verdict = _each(case, band, "mm", width_mm)
    other_mm, hint = _OTHER_SIZE[case.profile.units]
    usual = np.allclose([width_mm(specimen) for specimen in case.test.specimens], other_mm, 0.01)
    return text + (hint if usual and verdict is Verdict.OUTSIDE else ""), verdict


def _length_mm(specimen: Specimen) -> float:
    return specimen.setup.length_mm or math.nan


def _count(specimens: Sequence[Specimen], case: Evidence, band: Band) -> Found:
    """A specimen that never gave a strain does not count."""
    strains = {specimen.name: specimen.total_microstrain for specimen in case.result.loaded}
    for specimen in case.result.companions:
        strains[specimen.name] = specimen.strain_microstrain[
            specimen.times_us >= case.load.start_us
        ]
    silent = [
        specimen.name for specimen in specimens if not np.isfinite(strains[specimen.name]).any()
    ]
    count = len(specimens) - len(silent)
    remark = f", not counting {', '.join(silent)} without a usable reading" if silent else ""
    return f"{count}{remark}", judge([count], band)


def _unmatched(case: Evidence, band: Band) -> Found:
    def kind(specimen: Specimen) -> tuple:
        return (
            specimen.setup.diameter_mm,
            specimen.setup.width_mm,
            specimen.lab.chamber_of(specimen.name),
        )

    controls, kinds = case.test.companions, {kind(specimen) for specimen in case.test.loaded}
    if not controls or any(math.isnan(width_mm(specimen)) for specimen in controls):
        return "No control, or one whose size is not in the config", Verdict.UNCHECKED
    odd = [specimen.name for specimen in controls if kind(specimen) not in kinds]
    text = f"{', '.join(odd) or 'None'} of another shape, width or chamber"
    return text, judge([len(odd)], band)


def _strength_specimens(case: Evidence, band: Band) -> Found:
    test = case.test
    sets = property_table(case.station, test.mix_name, test.lab)
    reach_days = max(1.0, 0.08 * (case.loading_age_days or 0))
    count = sum(
        tested.specimens
        for tested in sets.itertuples()
        if tested.property in ("compressive_strength_mpa", "cube_strength_mpa")
        if abs(tested.time.timestamp() - case.load.start_us / 1e6) <= 86400 * reach_days
    )
    if not count:
        return "None is in the journal at the age of loading", Verdict.UNCHECKED
    return f"{count} within {reach_days:.2g} d of loading", judge([count], band)


def _gauge_lines(case: Evidence, band: Band) -> Found:
    """The fewest that stand behind any of a specimen's reported strains."""
    rows = [row for _, row in case.reported if row is not None]
    if not rows:
        return "There is no usable strain under load", Verdict.UNCHECKED
    parts: list[LoadedResult | CompanionResult] = [*case.result.loaded, *case.result.companions]
    lines = {}
    for part in parts:
        own = (case.own_row(part.times_us, row) for row in rows)
        lines[part.name] = min(
            (int(part.gauges_used[at]) for at in own if at is not None), default=0
        )
    text = "Fewest in use: " + _each(case, band, "", lambda specimen: lines[specimen.name])[0]
    embedded = {
        specimen.name
        for specimen in case.test.specimens
        if lines[specimen.name] == 1 and specimen.gauge_type and specimen.gauge_type.standoff_mm < 0
    }
    others = [count for name, count in lines.items() if name not in embedded]
    verdict = judge(others, band) if others else Verdict.WITHIN
    return text + ("; a single embedded gauge is accepted" if embedded else ""), verdict


def _loading_age(case: Evidence, band: Band) -> Found:
    if case.loading_age_days is None:
        return "The casting time is not in the config", Verdict.UNCHECKED
    return f"{case.loading_age_days:.2f} days", judge([case.loading_age_days], band)


def _stress_ratio(case: Evidence, band: Band) -> Found:
    if not (found := case.stress_ratio):
        return "The stress or the strength is unknown", Verdict.UNCHECKED
    ratio_pct, strength = round(100 * found.ratio, 1), found.strength
    text = f"{ratio_pct:.1f} % of {case.text('mpa', strength.value_mpa)} ({strength.source})"
    verdict = judge([ratio_pct], band)
    if strength.measured:
        return text, verdict
    text += ", but no strength was measured at loading"
    return text, Verdict.UNCHECKED if verdict is Verdict.WITHIN else verdict


def _eccentricity(case: Evidence, band: Band) -> Found:
    pairs = zip(case.result.loaded, case.test.loaded, strict=True)
    shares = {
        loaded.name: 100 * loaded.eccentricity_mm / width_mm(setup) for loaded, setup in pairs
    }
    parts = [f"{name} {share:.1f} %" for name, share in shares.items() if math.isfinite(share)]
    text = ", ".join(parts)
    if unknown := [name for name, share in shares.items() if math.isnan(share)]:
        text += f"{'; u' if parts else 'U'}nknown for {', '.join(unknown)}: "
        text += "it takes three gauges on a cylinder"
    return text, judge(list(shares.values()), band)


_CHECKS: dict[str, Callable[[Evidence, Band], Found]] = {
    "diameter_mm": _diameter,
    "length_mm": partial(_each, column="mm", value=_length_mm),
    "slenderness": partial(
        _each, column="", value=lambda specimen: _length_mm(specimen) / width_mm(specimen)
    ),
    "loaded_specimens": lambda case, band: _count(case.test.loaded, case, band),
    "control_specimens": lambda case, band: _count(case.test.companions, case, band),
    "unmatched_controls": _unmatched,
    "strength_specimens": _strength_specimens,
    "gauge_lines": _gauge_lines,
    "loading_age_days": _loading_age,
    "stress_ratio_pct": _stress_ratio,
    "eccentricity_pct": _eccentricity,
    "load_pct": time_checks.load,
    "temperature_c": partial(time_checks.climate, "temperature_c"),
    "rh_pct": partial(time_checks.climate, "rh_pct"),
    "missed_readings": time_checks.missed_readings,
    "gap_hours": time_checks.gaps,
    "duration_days": time_checks.duration,
}
