"""A temperature for every gauge, also when its thermistor is lost or wrong."""

import numpy as np

from analysis.reduction.combining import bridge
from analysis.reduction.limits import ANY_TEMPERATURE_C, THERMISTORS_APART_C
from analysis.reduction.signals import Flags, Floats, filled, known, mean_of_known, median_of_known

_NO_SLOPE = 1e-6


def mend_temperatures(
    days: Floats, gauges_c: Floats, chamber_c: Floats
) -> tuple[Floats, Flags, Floats | None]:
    """The temperatures of one specimen's gauges, and where each thermistor's own was not used.

    A hole is filled from the other thermistors, else from the chamber, keeping the usual offset,
    else by a straight line. With no temperature at all the result is 0: no correction.
    Last comes how far two thermometers differ where no third tells which is right, if they do.
    """
    if (gauges_c == 0).any():
        gauges_c = np.array([_without_zeros(row) for row in gauges_c])
    low, high = gauges_c.min(axis=0), gauges_c.max(axis=0)
    plausible = (low >= ANY_TEMPERATURE_C[0]) & (high <= ANY_TEMPERATURE_C[1])
    if len(gauges_c) > 1 and np.all(plausible & (high - low < THERMISTORS_APART_C)):
        return gauges_c, np.zeros(gauges_c.shape, bool), None
    voters = np.vstack([gauges_c, chamber_c])
    voters[(voters < ANY_TEMPERATURE_C[0]) | (voters > ANY_TEMPERATURE_C[1])] = np.nan
    disputed_c = _outvote(days, voters)
    own, chamber_c = voters[:-1], voters[-1:]
    mended = own.copy()
    for row, values in enumerate(own):
        others = np.delete(own, row, axis=0)
        if np.isnan(values).all():
            values = next((one for one in (*others, *chamber_c) if len(known(one))), values)
        for sources in (others, chamber_c):
            if np.isnan(values).any():
                values = bridge(values, sources, _NO_SLOPE)
        mended[row] = np.nan_to_num(filled(values))
    return mended, np.isnan(own), disputed_c if disputed_c.any() else None


def _without_zeros(values_c: Floats) -> Floats:
    """A readout that has lost its thermistors may give 0 for all, and outvote the chamber."""
    nearby_c = filled(np.where(values_c == 0, np.nan, values_c))
    return np.where((values_c == 0) & ~(np.abs(nearby_c) < THERMISTORS_APART_C), np.nan, values_c)


def _outvote(days: Floats, voters: Floats) -> Floats:
    """Blank a thermistor where it strays unusually far from the median of three or more."""
    median, count = median_of_known(voters), (~np.isnan(voters)).sum(axis=0)
    # Where the air swings, sound thermometers lead and lag each other.
    starts = np.flatnonzero(np.diff(np.floor(days), prepend=-np.inf))
    swings = np.fmax.reduceat(median, starts) - np.fmin.reduceat(median, starts)
    swings = np.nan_to_num(np.fmax(swings, median_of_known(swings[:, None])))
    limit_c = THERMISTORS_APART_C + np.repeat(swings, np.diff(starts, append=len(days))) / 2
    disputed = np.full(voters.shape, np.nan)
    for row, own in zip(voters[:-1], disputed, strict=False):
        departure = np.where(count > 1, row - median, np.nan)
        if len(at := known(departure)):
            departure -= np.median(departure[at[:200]])
            row[(np.abs(departure) > limit_c) & (count > 2)] = np.nan
            apart = (2 * np.abs(departure) > limit_c) & (count == 2)
            own[apart] = 2 * np.abs(departure[apart])
    return np.nan_to_num(mean_of_known(disputed))
