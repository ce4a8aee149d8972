"""A compliance as a Kelvin chain, and the same material's relaxation as a Prony series.

Both are for one age at loading: they do not age.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import InputError
from analysis.fitting.curves import LONGEST_DAYS, Floats

TOLERANCE = 0.01
SHORTEST_DAYS = 1e-4
_MICROSTRAIN = 1e-6
_CHECKS_PER_DECADE = 40


@dataclass(frozen=True)
class PronySeries:
    """E(t) = long-term modulus + sum of modulus * exp(-t / time)."""

    long_term_mpa: float
    moduli_mpa: Floats
    times_days: Floats


@dataclass(frozen=True)
class KelvinChain:
    """J(t) = 1 / spring + sum of (1 - exp(-t / time)) / modulus."""

    spring_mpa: float
    moduli_mpa: Floats
    times_days: Floats
    span_days: tuple[float, float]
    worst_error: float  # the largest share by which it misses the compliance within the span

    def compliance(self, days: ArrayLike) -> Floats:
        """The chain's compliance [microstrain/MPa].

        Parameters:
            days: time under load [days]. The chain was fitted only within `span_days`.
        """
        units = _units(np.atleast_1d(np.asarray(days, dtype=float)), self.times_days)
        return units @ (1 / np.append(self.spring_mpa, self.moduli_mpa)) / _MICROSTRAIN

    def prony(self) -> PronySeries:
        """The exact counterpart: under constant strain, the chain's modes decay one by one."""
        coupling = np.sqrt(self.spring_mpa / (self.moduli_mpa * self.times_days))
        rates, modes = np.linalg.eigh(np.diag(1 / self.times_days) + np.outer(coupling, coupling))
        moduli = self.spring_mpa * (coupling @ modes) ** 2 / rates
        long_term = 1 / (1 / self.spring_mpa + (1 / self.moduli_mpa).sum())
        return PronySeries(float(long_term), moduli[::-1], 1 / rates[::-1])


def kelvin_chain(
    compliance: Callable[[Floats], Floats],
    from_days: float,
    to_days: float,
    also_at_days: ArrayLike = (),
) -> KelvinChain:
    """A chain that follows a compliance, for one age at loading.

    It tries 1, 2 and 4 units a decade, and takes the first chain within 0.5 %, else the nearest.
    These numbers are our own choice.

    Parameters:
        compliance: a function from days under load to microstrain/MPa, elastic part included.
        from_days, to_days: the span to follow [days], within 1e-4 to 365250.
        also_at_days: further times to follow [days], such as those of the readings. Default none.
    Returns: moduli [MPa] and retardation times [days]. No chain can follow a compliance that wavers
        or speeds up: look at `worst_error`.
    """
    if not SHORTEST_DAYS <= from_days < to_days <= LONGEST_DAYS:
        raise InputError(
            f"the span {from_days:g} to {to_days:g} days must rise, "
            f"within {SHORTEST_DAYS:g} to {LONGEST_DAYS:.0f}"
        )
    decades = np.log10(to_days / from_days)
    checks = np.geomspace(from_days, to_days, int(decades * _CHECKS_PER_DECADE) + 10)
    days = np.union1d(checks, np.asarray(also_at_days, dtype=float))
    target = compliance(days)
    if not (np.isfinite(target) & (target > 0)).all():
        raise InputError("a Kelvin chain needs a positive compliance over the whole span")
    # An earlier day, such as the moment of loading, needs units that are spent before the span.
    quickest_days = from_days if days[0] >= from_days else from_days / 10
    chains = []
    for per_decade, solve in ((1, _least_squares), (2, _least_squares), (4, _least_worst)):
        first = np.floor(per_decade * np.log10(quickest_days))
        times = 10 ** (np.arange(first, per_decade * np.log10(3 * to_days) + 1) / per_decade)
        units = _units(days, times) * (target[0] / target[:, None])
        shares = solve(units)
        if shares[0] < 1e-6:
            continue
        used = np.flatnonzero(shares[1:] > 1e-9)
        moduli = 1 / (shares[[0, *(used + 1)]] * target[0] * _MICROSTRAIN)
        error = float(np.abs(units @ shares - 1).max())
        span = (from_days, to_days)
        chains.append(KelvinChain(float(moduli[0]), moduli[1:], times[used], span, error))
        if error <= TOLERANCE / 2:
            break
    if not chains:
        raise InputError("a Kelvin chain needs a compliance that includes its elastic part")
    return min(chains, key=lambda chain: chain.worst_error)


def _units(days: Floats, times_days: Floats) -> Floats:
    return np.column_stack([np.ones_like(days), -np.expm1(-days[:, None] / times_days)])


def _least_squares(units: Floats) -> Floats:
    from scipy.optimize import nnls

    return nnls(units, np.ones(len(units)), maxiter=100 * units.shape[1])[0]


def _least_worst(units: Floats) -> Floats:
    """Non-negative shares with the smallest largest error."""
    from scipy.optimize import linprog

    ones = np.ones((len(units), 1))
    cost = np.append(np.zeros(units.shape[1]), 1.0)
    found = linprog(cost, np.block([[units, -ones], [-units, -ones]]), np.append(ones, -ones))
    return found.x[:-1] if found.success else _least_squares(units)
