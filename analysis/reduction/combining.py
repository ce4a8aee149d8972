"""One strain from several gauges, without a step or a false trend when one of them is lost."""

import numpy as np

from analysis.reduction.limits import FREE_SPREAD, LEAST_MOVEMENT
from analysis.reduction.signals import Floats, Indices, known, noise

_BLOCK = 32
_MODEL_ERROR_MICROSTRAIN = 0.3


def combine(gauges: Floats, spread: float, shrinkage: Floats | None = None) -> Floats:
    """The mean of all the gauges. Where some are missing it is estimated from the rest."""
    live = ~np.isnan(gauges)
    if not live.any():
        return np.full(gauges.shape[1], np.nan)
    if live.all():
        return gauges.mean(axis=0)
    most = live[:, np.argmax(live.sum(axis=0))]
    return bridge(gauges[most].mean(axis=0), gauges, spread, shrinkage, int(most.sum()))


def bridge(
    target: Floats, sources: Floats, spread: float, shrinkage: Floats | None = None, pooled: int = 0
) -> Floats:
    """`target` with its holes filled from whichever sources have a reading there.

    Its difference from those sources is taken to be linear in the strain from load and in the
    shrinkage. The slopes are learnt where both were read, and the line is pinned to the readings
    on either side of the hole. `pooled` says of how many sources the target is itself the mean.
    """
    target = target.copy()
    holes = np.flatnonzero(np.isnan(target))
    bits = 1 << np.arange(len(sources))
    patterns = bits @ ~np.isnan(sources[:, holes])
    waiting = sorted(set(np.unique(patterns).tolist()) - {0}, key=lambda one: -one.bit_count())
    while waiting:
        left = []
        for pattern in waiting:
            reference = sources[(pattern & bits) > 0].mean(axis=0)
            at = holes[patterns == pattern]
            difference = target - reference
            if np.isnan(difference).all():
                left.append(pattern)
                continue
            # A mean differs less from some of its members than one gauge does from another.
            part = pattern.bit_count() < pooled
            scale = np.sqrt(1 / pattern.bit_count() - 1 / pooled) if part else 1.0
            priors = scale * np.array([spread, FREE_SPREAD])
            target[at] = reference[at] + _carried(
                difference, reference, at, priors, shrinkage, part
            )
        if len(left) == len(waiting):
            # A gauge that starts late is tied in through one that was read before and with it.
            shared = bits @ (~np.isnan(target - sources)).any(axis=1)
            if not (linked := [pattern for pattern in left if pattern & shared]):
                break
            at = holes[patterns == linked[0]][:_BLOCK]
            links = sources[(linked[0] & shared & bits) > 0]
            link = links[np.argmax((~np.isnan(target - links)).sum(axis=1))]
            priors = np.array([spread, FREE_SPREAD])
            target[at] = link[at] + _carried(target - link, link, at, priors, shrinkage, False)
        waiting = left
    return target


def handed_over(
    strain: Floats, gauges: Floats, spread: float, since: int
) -> tuple[Floats, list[int]]:
    """Also where only gauges are left that were never read with the others, from column `since`.

    They go on from the nearest value, and what happened between is lost. Returns those columns too.
    """
    ties: list[int] = []
    while np.isnan(strain[since:]).any() and len(at := since + known(strain[since:])):
        orphans = since + np.flatnonzero(
            np.isnan(strain)[since:] & ~np.isnan(gauges[:, since:]).all(axis=0)
        )
        if not len(orphans):
            break
        nearest = np.searchsorted(at, orphans[0])
        column = int(orphans[0] if nearest else orphans[orphans < at[0]][-1])
        strain = strain.copy()
        strain[column] = strain[at[max(nearest - 1, 0)]]
        strain = bridge(strain, gauges, spread)
        ties.append(column if nearest else int(at[0]))
    return strain, ties


def eccentricity_mm(steps: Floats, diameter_mm: float, standoff_mm: float = 0.0) -> float:
    """From the strain steps of three or more gauges evenly spaced round a cylinder, in order."""
    mean = float(np.mean(steps)) if len(steps) >= 3 else np.nan
    radius_mm = diameter_mm / 2 + standoff_mm
    if not (mean > 0 and radius_mm > 0):
        return np.nan
    bending = 2 * abs(np.mean(steps * np.exp(2j * np.pi * np.arange(len(steps)) / len(steps))))
    return float(diameter_mm**2 / (16 * radius_mm) * bending / mean)


def _carried(
    difference: Floats,
    reference: Floats,
    wanted: Indices,
    priors: Floats,
    shrinkage: Floats | None,
    part: bool,
) -> Floats:
    at = known(difference)
    terms = [reference] if shrinkage is None else [reference - shrinkage, shrinkage]
    priors = priors[: len(terms)].copy()
    starts = _block_starts(at, reference[at])
    counts = np.diff(starts, append=len(at))
    level, *columns = (np.add.reduceat(one[at], starts) / counts for one in (difference, *terms))
    # What the line leaves unexplained does not average away as noise does.
    unexplained = _MODEL_ERROR_MICROSTRAIN**2 * max(1, len(starts) / 16)
    weights = 1 / (noise(difference[at[-1024:]]) ** 2 / counts + unexplained)
    design = np.array(columns)
    if np.ptp(design[0]) < LEAST_MOVEMENT:  # never read under load, so bending is unknown
        priors[0] = min(priors[0], priors[-1], FREE_SPREAD)
    # The survivors' noise is in the difference too, and would pass for a slope. That of the whole
    # mean is not, so the fit is made against the whole mean.
    fitted = np.vstack([design[0] + part * level, design[1:]])
    centred = fitted - np.average(fitted, axis=1, weights=weights)[:, None]
    normal = (centred * weights) @ centred.T + np.diag(priors**-2)
    slopes = np.linalg.solve(normal, (centred * weights) @ (level - level[0]))
    slopes /= 1 - part * slopes[0]
    pinned = np.interp(wanted, np.add.reduceat(at, starts) / counts, level - slopes @ design)
    return pinned + slopes @ np.array([one[wanted] for one in terms])


def _block_starts(at: Indices, reference: Floats) -> Indices:
    """Blocks of about equal size that never straddle a long hole or a change of load."""
    size = int(np.clip(len(at) // 24, 1, _BLOCK))
    breaks = np.flatnonzero((np.diff(at) > size) | (np.abs(np.diff(reference)) > LEAST_MOVEMENT))
    edges = np.concatenate([[0], breaks + 1, [len(at)]])
    regular = np.arange(0, len(at), size)
    following = np.searchsorted(edges, regular, side="right")
    room = np.minimum(edges[following] - regular, regular - edges[following - 1])
    return np.union1d(edges[:-1], regular[room > size // 2])
