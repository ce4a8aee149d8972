"""Compliance at constant stress, from strain under a stress that varied.

By superposition, strain(t) = sum of d_stress(s) * J(t, s). The concrete is described as

    J(t, s) = J0 * elastic_ageing(s) + (t0 / s)^n * sum of A_m * (1 - exp(-(t - s) / T_m))

with J0, n and the A_m fitted to the specimen's own record. The model supplies only the correction,
the strain at constant stress less that under the real history; the rest is as measured.
"""

import numpy as np

from analysis.reduction.signals import Floats, Indices, known

# Codes and laws age creep with exponents from about 0.1 to 0.5. The creep that follows each
# re-jack tells which holds; without a re-jack the middle ones count most.
_AGEING_EXPONENTS = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
_AGEING_PRIOR = np.array([1.0, 2.0, 3.0, 2.0, 1.0])
_INDEPENDENT_NODES = 20  # misfits at neighbouring nodes are much alike
_EVEN_NODES = 160
_MOST_STEPS = 200
_TIMES_PER_DECADE = 2
_LEAST_MISFIT = 0.1  # microstrain
_AS_AGED = 0.02  # only a large change of load can show that the modulus ages otherwise than assumed
_SMOOTHING = 0.3  # microstrain of misfit that a microstrain between neighbouring terms costs


def elastic_ageing(age_days: Floats) -> Floats:
    """1 / E, to a factor. fib Model Code 2010, Eq. (5.1-51) and (5.1-57), with s = 0.25."""
    return np.exp(0.125 * np.sqrt(28.0 / age_days))


def constant_stress_compliance(
    days: Floats, stress_mpa: Floats, strain: Floats, loading_age_days: float
) -> Floats:
    """J(t, t0) in microstrain/MPa for a stress applied at day 0.

    `stress_mpa` is the whole history, from a first point of zero stress; it is linear between
    points. `strain` is net of shrinkage, and NaN at points where it was not read under full load.
    """
    read = known(strain)
    if not len(read):
        return np.full(len(days), np.nan)
    held_mpa = stress_mpa[read[0]]
    shares = stress_mpa / held_mpa
    if len(read) < 3:
        return strain / np.where(shares > 0.1, stress_mpa, np.nan)
    nodes = _nodes(shares, read)
    at, fitted = days[nodes], ~np.isnan(strain[nodes])
    age_days = np.maximum(loading_age_days + np.append(at[0], (at[:-1] + at[1:]) / 2), 0.1)
    first_age = np.array(max(loading_age_days, 0.1))
    ageing = elastic_ageing(age_days) / elastic_ageing(first_age)
    steps = np.diff(shares[nodes], prepend=0.0)
    elastic = np.cumsum(steps * ageing)
    retardation_days = _retardation_days(days[read])
    aged_steps = steps[:, None] * (first_age / age_days[:, None]) ** _AGEING_EXPONENTS
    constant = -np.expm1(-np.maximum(at, 0.0)[:, None] / retardation_days)
    initials, corrections, misfits = [], [], []
    for creep in _creep_terms(at, aged_steps, retardation_days):
        terms = np.column_stack([elastic, elastic - shares[nodes], creep])
        (initial, further, *amplitudes), misfit = _fit(terms[fitted], strain[nodes][fitted])
        initials.append(initial)
        aged = initial * (1 - elastic) + further * (shares[nodes] - elastic)
        corrections.append((constant - creep) @ amplitudes + aged)
        misfits.append(misfit)
    evidence = min(_INDEPENDENT_NODES, fitted.sum() / 8)
    weights = _AGEING_PRIOR * (min(misfits) / np.array(misfits)) ** evidence
    weights /= weights.sum()
    # The slow part is interpolated between nodes; the elastic part follows every reading.
    quick = np.interp(days, at, ageing) * (weights @ initials) * (1 - shares)
    slow = np.interp(days, at, weights @ np.array(corrections) - quick[nodes])
    return (strain + quick + slow) / held_mpa


def _nodes(shares: Floats, read: Indices) -> Indices:
    """Readings spread evenly, and ever closer after the loading and after each change of load."""
    spacing = max(1, len(shares) // _EVEN_NODES)
    changes = np.abs(np.diff(shares))
    steps = np.flatnonzero(changes > 0.004)
    steps = np.append(steps[np.argsort(-changes[steps])[:_MOST_STEPS]], read[0] - 1)
    after = np.append(0, 2 ** np.arange(spacing.bit_length() + 1))
    early = read[0] + np.geomspace(1, len(shares), 40).astype(int)
    even = np.append(np.arange(0, len(shares), spacing), [len(shares) - 1, read[-1]])
    nodes = np.unique(np.concatenate([(steps[:, None] + after).ravel(), early, even]))
    return nodes[(nodes >= 0) & (nodes < len(shares))]


def _retardation_days(read_days: Floats) -> Floats:
    shortest = max(read_days[0], (read_days[1] - read_days[0]) / 2, 1e-3)
    decades = max(np.log10(3 * max(read_days[-1], shortest) / shortest), 0.5)
    return shortest * np.logspace(0, decades, int(decades * _TIMES_PER_DECADE) + 2)


def _creep_terms(days: Floats, steps: Floats, retardation_days: Floats) -> Floats:
    """For each column of `steps`, each exponential's response, one node from the last."""
    spans = np.maximum(np.diff(days, prepend=days[0]), 1e-12)[:, None, None] / retardation_days
    decay = np.exp(-spans)
    to_come = steps[:, :, None] * -np.expm1(-spans) / spans
    for node in range(1, len(days)):
        to_come[node] += decay[node] * to_come[node - 1]
    return (np.cumsum(steps, axis=0)[:, :, None] - to_come).swapaxes(0, 1)


def _fit(terms: Floats, strain: Floats) -> tuple[Floats, float]:
    """Least squares, with neighbouring creep terms held alike where the readings cannot tell."""
    each = np.eye(terms.shape[1])
    smoothing = np.vstack([_AS_AGED * each[1], _SMOOTHING * np.diff(each[2:], axis=0)])
    target = np.append(strain, np.zeros(len(smoothing)))
    amplitudes = np.linalg.lstsq(np.vstack([terms, smoothing]), target, rcond=None)[0]
    return amplitudes, float(np.hypot(np.std(terms @ amplitudes - strain), _LEAST_MISFIT))
