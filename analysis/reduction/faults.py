"""What screening finds, and the one function that applies it to the readings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from analysis.reduction.signals import Flags, Floats, Indices

LEFT_OUT = "left out"  # the action that drops readings; every other keeps or repairs them


class Kind(StrEnum):
    NO_READING = "no reading"
    ZERO = "zero"
    OUT_OF_RANGE = "out of range"
    HARMONIC = "harmonic"
    SPIKES = "spikes"
    STUCK = "stuck"
    SLIP = "slip"
    NOISE = "noise"
    DRIFT = "drift"
    REPLACED = "replaced"
    THERMISTOR = "thermistor"
    UNSTEADY = "unsteady"
    SEATING = "seating"
    JAMMED = "jammed"
    REVERSED = "reversed"


MOMENTS = (Kind.SLIP, Kind.REPLACED, Kind.SEATING)  # their shift holds for all later readings


class Verdict(StrEnum):
    """A sound gauge has no finding."""

    REPAIRED = "repaired"  # faulty on clear evidence: put right, or left out
    DOUBTFUL = "doubtful"  # left as read
    ACCEPTED = "accepted"  # doubtful, and repaired because a person said so
    NOTED = "noted"  # a fact, or a person's entry, that needs no judgement

    @classmethod
    def of(cls, clear: bool | np.bool_) -> "Verdict":
        return cls.REPAIRED if clear else cls.DOUBTFUL


@dataclass(frozen=True, eq=False)
class Fault:
    gauge: int  # its row
    kind: Kind
    readings: Indices  # the columns it concerns, in order; of `MOMENTS`, the first one after it
    reason: str  # the evidence
    action: str = LEFT_OUT  # the repair, in words
    shift: float | Floats = math.nan  # the repair: what it adds to them. NaN leaves one out
    verdict: Verdict = Verdict.REPAIRED
    size: float = math.nan  # by how much the gauge is out
    unsure: float = 0.0  # by how much the repair may be out
    effect: float = math.nan  # what the repair adds, or would add, to its specimen's latest strain
    slight: bool = False  # it marks no row, or was over before the loading

    @property
    def columns(self) -> Indices | slice:
        """Those that the repair changes."""
        return slice(self.readings[0], None) if self.kind in MOMENTS else self.readings

    def only(self, kept: Flags) -> "Fault":
        shift = self.shift[kept] if isinstance(self.shift, np.ndarray) else self.shift
        return replace(self, readings=self.readings[kept], shift=shift)


def shifted(gauge: int, kind: Kind, column: int, size: float, reason: str, clear: bool) -> Fault:
    """A gauge that reads `size` too much from this column on."""
    action = f"shifted by {-size:+.1f} microstrain"
    return Fault(gauge, kind, np.array([column]), reason, action, -size, Verdict.of(clear), size)


def repaired(strain: Floats, faults: Iterable[Fault]) -> Floats:
    """The readings with these repairs made. `strain` itself stays as it is."""
    result = strain
    for fault in faults:
        result = strain.copy() if result is strain else result
        result[fault.gauge, fault.columns] += fault.shift
    return result
