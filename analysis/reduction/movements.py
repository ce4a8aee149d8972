"""Putting a movement between two readings down to creep, the load, the heat, or a gauge.

Concrete moves suddenly only with load or temperature. That bounds what it can have done. The gauges
within the bounds show what it did, and a gauge's movement beyond that is its own.
"""

from typing import NamedTuple

import numpy as np

from analysis.reduction import limits
from analysis.reduction.group import Group, is_plane
from analysis.reduction.noise import scatter_around
from analysis.reduction.signals import Flags, Floats, Indices, median_of_known

_NEARBY = np.arange(3)[:, None]  # scans by which a cell or a thermistor may lead or lag
_ANY_ELASTIC = 1000.0


class Account(NamedTuple):
    """A row for each gauge, and a column for each movement."""

    excess: Floats  # beyond what the concrete did
    odd: Flags  # more than noise, heat and bending explain
    clear: Flags  # and no unseen change of load or temperature could
    unsure: Floats  # how far the concrete's own movement is unknown


def account_for(group: Group, before: Indices, after: Indices) -> Account:
    moves, gains = group.strain[:, after] - group.strain[:, before], group.gains[:, None]
    heat = limits.MICROSTRAIN_PER_C * np.abs(_change(group.temperature_c, before, after)).max(0)
    noise = limits.SIGMAS * 2**0.5 * scatter_around(group, before, after)
    limit = np.fmax(noise, limits.LEAST_STEP) + np.nan_to_num(heat)
    low, guess, high = _course(group, before, after)

    load = _change(group.load, before, after) if group.loading else np.zeros((2, len(before)))
    edges = group.days[[before, after]] + limits.LOGGED_WITHIN_DAYS * np.array([[-1], [1]])
    logged = np.not_equal(*np.searchsorted(group.load_changes, edges))
    jacked = np.abs(load).max(axis=0) > limits.LEAST_JACKING
    unknown = np.isnan(load[0]) | (logged & ~jacked)
    by_load = np.nan_to_num(load) * (group.elastic or _ANY_ELASTIC)
    low = low + limits.RATE_FACTOR * by_load[0].clip(max=0)
    high = high + limits.RATE_FACTOR * by_load[1].clip(min=0)
    beside = group.spans_loading(before - _NEARBY.max(), after + _NEARBY.max())
    guess = guess + np.where(beside, 0.0, by_load.mean(axis=0))  # there it is the loading itself

    votes = _votes(group, moves)
    voters, within = ~np.isnan(votes), (votes >= low - limit) & (votes <= high + limit)
    # Any change of load moves every specimen, so one that kept still shows that there was none.
    held = 2 * within.sum(axis=0) > voters.sum(axis=0)
    for rows in group.specimens:
        held |= (within[rows] == voters[rows]).all(axis=0) & (within[rows].sum(axis=0) > 1)
    free = unknown & ~held
    rejack = np.abs(median_of_known(votes) - guess) < limits.MOST_REJACK * group.elastic
    witnesses = np.where(free & (logged | rejack), voters, within)
    concrete = _agreed(np.where(witnesses, votes, np.nan), guess)
    alone = ~witnesses.any(axis=0)

    excess = moves - gains * concrete
    share = limits.UNEVEN_SHARE + np.abs(gains - 1) + np.median(np.abs(gains - 1))
    share += limits.LOADED_SPREAD * (np.isnan(group.shown_gains)[:, None] & bool(group.loading))
    odd = np.abs(excess) > np.hypot(limit, share * concrete)
    clear = odd & ~(alone & (free | np.isnan(heat) & (np.abs(excess) < limits.MOST_UNSEEN_HEAT)))
    for rows in group.specimens:
        count = (~np.isnan(excess[rows])).sum(axis=0).clip(min=1)
        axial, most = np.nansum(excess[rows], axis=0) / count, np.fmax.reduce(np.abs(excess[rows]))
        # Mounts that rock, and a load that shifts sideways, leave the mean true.
        bent = np.abs(axial) < np.hypot(limit[rows].max(axis=0), concrete) / 2
        bent &= np.abs(axial) * count < most / 2
        unwitnessed = ~np.delete(witnesses, rows, axis=0).any(axis=0)
        for at in np.flatnonzero(unwitnessed & ~alone & odd[rows].any(axis=0)):
            bent[at] |= is_plane(excess[rows, at], most[at])
        mean = np.nansum(moves[rows], axis=0) / count
        margin = limit[rows].max(axis=0) / 4
        possible = free | ((mean > low - margin) & (mean < high + margin))
        several = (jacked | unknown) & ~alone & (odd[rows].sum(axis=0) > 1)
        odd[rows] &= ~bent
        clear[rows] &= ~bent & ~(unwitnessed & (possible | several))
    unsure = np.where(alone, (high - low) / 4, limits.FREE_SPREAD * np.abs(concrete))
    return Account(excess, odd, clear, np.broadcast_to(unsure, excess.shape))


def _votes(group: Group, moves: Floats) -> Floats:
    """What each gauge says that the typical one did."""
    return moves / np.where(group.gains > limits.LEAST_GAIN, group.gains, np.nan)[:, None]


def _agreed(votes: Floats, guess: Floats) -> Floats:
    """The median of three or more. Of two, the one nearer to the guess; of none, the guess."""
    nearest = np.argmin(np.nan_to_num(np.abs(votes - guess), nan=np.inf), axis=0)
    few = (~np.isnan(votes)).sum(axis=0) < 3
    agreed = np.where(few, votes[nearest, np.arange(len(guess))], median_of_known(votes))
    return np.where(np.isnan(agreed), guess, agreed)


def _change(values: Floats | None, before: Indices, after: Indices) -> Floats:
    """The least and the most by which it changed; NaN where it was not read on both sides."""
    if values is None:
        return np.full((2, len(before)), np.nan)
    earlier = values.take(before - _NEARBY, mode="clip")
    later = values.take(after + _NEARBY, mode="clip")
    least = np.fmin.reduce(later) - np.fmax.reduce(earlier)
    most = np.fmax.reduce(later) - np.fmin.reduce(earlier)
    return np.array([least, most]) + 0 * (earlier[0] + later[0])


def _course(group: Group, before: Indices, after: Indices) -> tuple[Floats, Floats, Floats]:
    """The least, the likeliest and the most that creep and shrinkage gave, by the rates nearby."""
    days, last = group.days, len(group.days) - 1
    span = days[after] - days[before]
    earlier = np.minimum(np.searchsorted(days, days[before] - span), before - 3).clip(min=0)
    later = np.maximum(np.searchsorted(days, days[after] + span), after + 3).clip(max=last)
    paces = np.empty((2, len(span)))
    for pace, (first, end) in zip(paces, ((earlier, before), (after, later)), strict=True):
        moves = median_of_known(_votes(group, group.strain[:, end] - group.strain[:, first]))
        pace[:] = moves * span / np.where(end > first, days[end] - days[first], np.nan)
    least, most = np.fmin(*paces), np.fmax(*paces)
    low = limits.RATE_FACTOR * np.nan_to_num(least, nan=-limits.ANY_MICROSTRAIN).clip(max=0)
    high = limits.RATE_FACTOR * np.nan_to_num(most, nan=limits.ANY_MICROSTRAIN).clip(min=0)
    return low, np.nan_to_num(np.clip(0.0, least, most)), high
