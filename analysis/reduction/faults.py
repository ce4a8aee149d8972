"""The faults that screening names."""

from dataclasses import dataclass
from enum import StrEnum

from analysis.reduction.signals import Indices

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


class Verdict(StrEnum):
    """A sound gauge has no finding."""

    REPAIRED = "repaired"  # faulty on clear evidence: put right, or left out
    DOUBTFUL = "doubtful"  # left as read
    ACCEPTED = "accepted"  # doubtful, and repaired because a person said so
    NOTED = "noted"  # a fact, or a person's entry, that needs no judgement


@dataclass(frozen=True)
class Fault:
    gauge: int  # its row
    kind: Kind
    readings: Indices  # the columns it concerns, in order; for a slip, the first one after it
    reason: str
    action: str = LEFT_OUT
