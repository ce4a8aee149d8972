"""How much each gauge scatters, and the spells in which one scatters far more than the rest."""

import numpy as np

from analysis.reduction import limits
from analysis.reduction.faults import Fault, Kind, Verdict, repaired
from analysis.reduction.group import Group, block_size
from analysis.reduction.signals import (
    Floats,
    Indices,
    block_noise,
    known,
    median_of_known,
    present,
    running_median,
    runs,
    together,
)

_AROUND = np.arange(1, 5)
_UPPER_QUARTILE = 1.15 * 6**0.5  # of the size of white noise's second differences


def noise_levels(strain: Floats, resolution: Floats) -> Floats:
    """`Group.noise`, from each gauge's second differences and the step of its readout."""
    size = block_size(strain.shape[1])
    centres = np.arange(size // 2, max(strain.shape[1], size // 2 + 1), size)
    levels = np.full((len(strain), len(centres)), np.nan)
    for level, row, step in zip(levels, strain, resolution, strict=True):
        at, values = present(row)
        if len(at):
            blocks = np.maximum(block_noise(values, size), step / 2)
            middles = at[np.minimum(np.arange(len(blocks)) * size + size // 2, len(at) - 1)]
            inside = (centres >= at[0] - size) & (centres <= at[-1] + size)
            level[inside] = np.interp(centres[inside], middles, blocks)
    return levels


def scatter_around(group: Group, before: Indices, after: Indices) -> Floats:
    """Each gauge's noise on either side of these movements.

    Interference comes in bursts that a block's median misses. They are shared, so most gauges of
    the specimen or of the group show them.
    """
    centres = np.hstack([before[:, None] - _AROUND, after[:, None] + _AROUND])
    # Readings at the loading, or off the record, tell nothing of noise.
    useless = group.spans_loading(centres - 1, centres + 1)
    useless |= (centres < 1) | (centres > len(group.days) - 2)
    left, middle, right = (group.strain.take(centres + k, axis=1, mode="clip") for k in (-1, 0, 1))
    bends = np.where(useless, 0.0, np.nan_to_num(np.abs(left - 2 * middle + right)))
    bursts = np.sort(bends)[..., 3 * centres.shape[1] // 4 - 1] / _UPPER_QUARTILE
    scatter = np.fmax(group.noise_at(slice(None), before), group.noise_at(slice(None), after))
    for rows in (np.arange(len(bursts)), *group.specimens):
        scatter[rows] = np.fmax(scatter[rows], np.sort(bursts[rows], axis=0)[(len(rows) - 1) // 2])
    return scatter


def find_noise(group: Group) -> list[Fault]:
    """A noisy gauge is left out only while a quiet one on its specimen can stand in."""
    size, faults = block_size(len(group.days)), list[Fault]()
    loudest = np.fmax.reduce(group.noise, axis=1, initial=0.0)
    for gauge in np.argsort(-loudest)[: np.sum(loudest > limits.NOISY_MICROSTRAIN)].tolist():
        own = group.noise[gauge]
        usual = float(running_median(own[known(own)]).min())
        expected = np.fmax(median_of_known(np.delete(group.noise, gauge, axis=0)), usual)
        factor = own / np.fmax(expected, limits.NOISY_MICROSTRAIN / limits.NOISY_FACTOR)
        noisy = np.zeros(len(group.days), bool)
        for first, end in runs(factor > (1 + limits.NOISY_FACTOR) / 2):
            blocks = np.sum(factor[first:end] > limits.NOISY_FACTOR)
            if blocks > 2 and blocks * size >= limits.NOISY_READINGS:
                noisy[first * size : end * size if end < len(own) else None] = True
        if not (noisy := noisy & ~np.isnan(group.strain[gauge])).any():
            continue
        siblings = group.siblings(gauge)
        net = repaired(group.strain, faults)
        apart = net[gauge] - group.gains[gauge] * together(net[siblings], group.gains[siblings])
        most, at = float(np.nanmax(own)), np.flatnonzero(noisy & ~np.isnan(apart))
        reason = f"scatter up to {most:.0f} microstrain, against {usual:.1f} when quiet"
        verdict = Verdict.of(_only_noise(apart[at], size))
        kept = np.flatnonzero(noisy & np.isnan(apart)), reason, "kept: the last one", 0.0
        faults.append(Fault(gauge, Kind.NOISE, at, reason, verdict=verdict, size=most))
        faults.append(Fault(gauge, Kind.NOISE, *kept, Verdict.NOTED, most))
    return faults


def _only_noise(apart: Floats, size: int) -> bool:
    """Whether its siblings tell all that it does: a gauge with a course of its own must stay."""
    blocks = apart[: len(apart) // size * size].reshape(-1, size)
    if len(blocks) < 3:
        return True
    by_chance = np.diff(blocks).std(axis=1)[1:-1] * (3 / size) ** 0.5
    bends = np.abs(np.diff(blocks.mean(axis=1), 2))
    return bool(np.median(bends / by_chance) < limits.NOISY_FACTOR / 2)
