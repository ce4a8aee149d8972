"""Marking the rows of a result that concrete cannot give, until a person accepts it."""

from dataclasses import replace

import numpy as np

from daq.results.plausibility import objections
from daq.results.strains.parts import CompanionResult, Doubt, Doubts, LoadedResult, Shrinkage
from daq.results.strains.result import TestResult
from daq.station import Station

_CELL_MAY_BE_SOUND = "; the modulus is implausible, so the cell itself may be sound"


def mark_implausible(station: Station, result: TestResult) -> TestResult:
    standing = [found for found in objections(station, result) if not found.accepted]
    if not standing:
        return result
    names = {name for found in standing for name in found.specimens}
    quantities = {found.quantity for found in standing}
    # Every loaded specimen's creep rests on the companions' shrinkage.
    shrinkage = "shrinkage" in quantities

    def companion(own: CompanionResult) -> CompanionResult:
        return replace(own, doubts=_marked(own.doubts), shrinkage=_curve(own.shrinkage))

    def loaded(own: LoadedResult) -> LoadedResult:
        recovery = own.recovery and replace(own.recovery, doubts=_marked(own.recovery.doubts))
        return replace(own, doubts=_marked(own.doubts), recovery=recovery)

    return replace(
        result,
        loaded=tuple(
            loaded(own) if shrinkage or own.name in names else own for own in result.loaded
        ),
        companions=tuple(companion(own) if own.name in names else own for own in result.companions),
        shrinkage=_curve(result.shrinkage) if shrinkage else result.shrinkage,
        # The cell is judged by the gauges, which is no test while their scales disagree.
        findings=tuple(
            replace(finding, reason=finding.reason + _CELL_MAY_BE_SOUND)
            if finding.kind == "load cell" and "modulus" in quantities
            else finding
            for finding in result.findings
        ),
    )


def _marked(doubts: Doubts) -> Doubts:
    return doubts | np.uint16(Doubt.IMPLAUSIBLE)


def _curve(curve: Shrinkage | None) -> Shrinkage | None:
    return curve and replace(curve, doubts=_marked(curve.doubts))
