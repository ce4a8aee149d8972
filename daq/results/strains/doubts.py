"""From what is left as read to the rows that it puts in doubt."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.reduction import limits
from analysis.reduction.faults import Kind
from daq.results.strains.parts import Doubt, Doubts, Floats, Times

DOUBT_OF = {
    Kind.SLIP: Doubt.STEP,
    Kind.REPLACED: Doubt.STEP,
    Kind.UNSTEADY: Doubt.STEP,
    Kind.DRIFT: Doubt.DRIFT,
    Kind.JAMMED: Doubt.DRIFT,
    Kind.SEATING: Doubt.SEATING,
    Kind.REVERSED: Doubt.SIGN,
    Kind.SPIKES: Doubt.NOISE,
    Kind.NOISE: Doubt.NOISE,
}


class Error(NamedTuple):
    """By how much a strain may be out. Like the strain, it counts from the result's datum."""

    doubt: Doubt
    times_us: Times
    microstrain: Floats

    def since(self, datum_us: int, times_us: Times) -> Floats:
        found = np.interp(np.append(datum_us, times_us), self.times_us, self.microstrain)
        return np.abs(found[1:] - found[0])


def unknown_from(
    doubt: Doubt, times_us: Times, column: int, microstrain: float = limits.ANY_MICROSTRAIN
) -> Error:
    """A step of unknown sign, and by default of unknown size."""
    return Error(doubt, times_us, np.where(np.arange(len(times_us)) >= column, microstrain, 0.0))


def row_doubts(
    errors: Iterable[Error], datum_us: int, times_us: Times, microstrain: Floats, noise: Floats
) -> Doubts:
    """Where the errors together pass 1 % of the strain, the doubts that make up much of them."""
    sizes = {Doubt.NOISE: 2 * np.nan_to_num(noise)}
    for error in errors:
        sizes[error.doubt] = sizes.get(error.doubt, 0.0) + error.since(datum_us, times_us)
    allowed = np.maximum(limits.DOUBTFUL_SHARE * np.abs(microstrain), limits.DOUBTFUL_MICROSTRAIN)
    squares = sum(size**2 for size in sizes.values())
    beyond = squares > allowed**2
    doubts = np.zeros(len(times_us), np.uint16)
    for doubt, size in sizes.items() if beyond.any() else ():
        doubts[beyond & ((size > allowed) | (size**2 >= squares / len(sizes)))] |= np.uint16(doubt)
    return doubts
