"""A seating load that was on at the datum: the strains leave out its step, but not its creep."""

import numpy as np

from analysis.reduction import signals
from analysis.reduction.limits import DOUBTFUL_SHARE
from analysis.reduction.signals import Flags, Floats
from daq.results.strains.load import RigLoad
from daq.times import US_PER_DAY

_AGEING_EXPONENT = 0.3  # the middle one of the superposition
_TRUSTED = 0.1  # of the compliance: the correction is known to about a tenth
_ROUNDS = 4


def datum_kn(load: RigLoad) -> float:
    earlier = load.lead_in.between(load.datum_us - US_PER_DAY, load.datum_us).values
    full_kn = load.first_kn if load.measured else load.target.kn or np.nan
    return float(earlier[-1]) if len(earlier) and abs(earlier[-1]) > 0.01 * full_kn else 0.0


def without_its_creep(
    load: RigLoad, days: Floats, compliance: Floats, share: float, age_days: float
) -> tuple[Floats, Flags]:
    """The compliance, and where it is in doubt. `share` is the seating load over the rest.

    A load that went on d days earlier adds its share of J(t + d) - J(d).
    """
    at = signals.known(np.where(days > 0, compliance, np.nan))
    if share <= 0 or len(at) < 2:
        return compliance, np.zeros(len(days), bool)
    times_us, kn = load.lead_in.between(0, load.datum_us)
    free = np.flatnonzero(kn < kn[-1] / 2)
    on_us = times_us[free[-1] : free[-1] + 2].mean() if len(free) else times_us[0]
    lead_days = max(load.start_us - on_us, 1.0) / US_PER_DAY
    weight = min(share, 0.5) * (age_days / max(age_days - lead_days, 0.1)) ** _AGEING_EXPONENT
    creep = np.zeros(len(days))
    for _ in range(_ROUNDS):
        later = _carried_on(days[at], (compliance - creep)[at], lead_days + np.append(0, days))
        creep = weight * (later[1:] - later[0])
    if not len(free):  # never seen to go on, so it may only be the cell's zero
        return compliance, np.abs(creep) > DOUBTFUL_SHARE * np.abs(compliance)
    return compliance - creep, np.abs(creep) > _TRUSTED * np.abs(compliance)


def _carried_on(days: Floats, compliance: Floats, wanted_days: Floats) -> Floats:
    """Beyond its end, creep goes on evenly in log time."""
    logs, wanted = np.log(days), np.log(np.maximum(wanted_days, days[0]))
    slope = compliance[-1] - np.interp(logs[-1] - 1, logs, compliance)
    return np.interp(wanted, logs, compliance) + slope * np.maximum(wanted - logs[-1], 0.0)
