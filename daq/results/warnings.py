"""What must be said beside a test's numbers, on its pages and in the reports alike."""

import math

from analysis.forecasting import Forecast
from daq.journal.concrete import StressRatio, stress_ratio
from daq.results.plausibility import explained, objections
from daq.results.strains import TestResult
from daq.station import Station


def highest_stress_ratio(station: Station, result: TestResult) -> StressRatio | None:
    """Of the most highly stressed specimen."""
    stresses_mpa = (specimen.initial_stress_mpa for specimen in result.loaded)
    highest_mpa = max((stress for stress in stresses_mpa if stress > 0), default=math.nan)
    return stress_ratio(station, result.test, highest_mpa)


def warnings_of(station: Station, result: TestResult) -> list[str]:
    """Those about the test as a whole. What happened at some time is among its findings."""
    ratio = highest_stress_ratio(station, result)
    high = [ratio.warning] if ratio and ratio.warning else []
    return implausibility(station, result) + high


def implausibility(station: Station, result: TestResult) -> list[str]:
    """A result that a person has accepted is still mentioned, with their reason."""
    found = objections(station, result)
    standing = [objection for objection in found if not objection.accepted]
    texts = [f"implausible result: {explained(standing)}"] if standing else []
    for objection in found:
        if entry := objection.accepted:
            reason = f"Accepted by {entry.by} (entry {entry.id}): {entry.note.rstrip('. ')}"
            texts.append(f"unusual result: {objection.found}. {reason}")
    return texts


def forecast_remarks(band: Forecast, doubt: str = "") -> list[str]:
    """How far a forecast can be trusted; nothing if it could not be made."""
    if band.problem:
        return []
    doubted = ["made from doubtful rows"] if doubt else []
    return [*doubted, f"not validated past day {band.validated_days:.0f}", *band.remarks]
