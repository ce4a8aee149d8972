"""Readings that leave a gauge's course and come straight back."""

import numpy as np

from analysis.reduction import limits
from analysis.reduction.faults import LEFT_OUT, Fault, Kind, Verdict, shifted
from analysis.reduction.group import Group
from analysis.reduction.movements import account_for
from analysis.reduction.signals import (
    Flags,
    Floats,
    Indices,
    known,
    mean_of_known,
    present,
    running_median,
    wide_median,
)


def find_spikes(group: Group) -> list[Fault]:
    suspects = [_suspects(group, gauge) for gauge in range(len(group.strain))]
    gauges = np.repeat(np.arange(len(suspects)), [own.shape[1] for own in suspects])
    before, at, after = np.hstack(suspects)
    if not len(at):
        return []
    # A side that lies across the loading or off the record cannot tell, so the other one decides.
    edges = np.append(before, at), np.append(at, after)
    blind = (group.spans_loading(*edges) | (edges[0] == edges[1])).reshape(2, -1)
    account, own = account_for(group, *edges), (np.tile(gauges, 2), np.arange(2 * len(at)))
    there, back = account.excess[own].reshape(2, -1)
    sizes = np.where(blind[0], -back, np.where(blind[1], there, (there - back) / 2))
    spiked = (account.clear[own].reshape(2, -1) | blind).all(axis=0) & ~blind.all(axis=0)
    spiked &= np.abs(sizes) > limits.LEAST_SPIKE * (1 + blind.any(axis=0))
    spiked &= blind.any(axis=0) | (there * back < 0)
    if not spiked.any():
        return []
    # Beside the loading, a good reading with a slip on its seen side looks just like a spike.
    beside = group.spans_loading(*edges).reshape(2, -1)
    odds = np.full(len(at), np.inf)
    for side, sign in zip(beside & spiked, (1, -1), strict=True):
        if side.any():
            odds[side] = _log_odds(group, gauges[side], sign * sizes[side])
    unclear = spiked & (np.abs(odds) < np.log(limits.CLEAR_ODDS))
    spiked &= ~unclear & (odds > 0)
    out = np.isnan(group.strain)
    out[gauges[spiked], at[spiked]] = True
    chosen = {int(gauge): spiked & (gauges == gauge) for gauge in np.unique(gauges[spiked])}
    unsure = np.where(blind, 0.0, account.unsure[own].reshape(2, -1)).max(axis=0)
    faults = [
        spikes(group, gauge, at[rows], sizes[rows], out, unsure[rows].max())
        for gauge, rows in chosen.items()
    ]
    for row in np.flatnonzero(unclear):
        gauge, size = int(gauges[row]), float(sizes[row])
        if beside[0, row]:
            reason = f"a step of {-size:+.0f} microstrain, or a stray first reading under load"
            faults.append(shifted(gauge, Kind.SLIP, after[row], -size, reason, False))
        else:
            reason = f"a stray last reading before loading, or a step of {size:+.0f} microstrain"
            repair = "put back on course", -size, Verdict.DOUBTFUL
            faults.append(Fault(gauge, Kind.SPIKES, at[[row]], reason, *repair, size))
    return faults


def _log_odds(group: Group, gauges: Indices, added: Floats) -> Floats:
    """That spikes added so much to these gauges' steps at loading.

    A true step gives the specimen the others' modulus, and the gauge the share that its creep has.
    """
    read = group.shown_gains
    mended = read.copy()
    mended[gauges] -= added / (group.elastic or np.inf)
    areas = np.ones(len(read)) if group.area_mm2 is None else group.area_mm2
    odds = np.zeros(len(gauges))
    for number, gauge in enumerate(gauges):
        own, siblings = group.specimen == group.specimen[gauge], group.siblings(gauge)
        outside = mean_of_known((mended * areas)[~own, None])[0] / areas[gauge]
        share, error = _creep_share(group, gauge, siblings)
        for steps, sign in ((read, 1), (mended, -1)):
            misses = (
                (steps[own].mean() - outside) / limits.MODULUS_SPREAD,
                (steps[gauge] - share * mean_of_known(steps[siblings, None])[0]) / error,
            )
            odds[number] += sign * np.nansum(np.square(misses)) / 2
    return odds


def _creep_share(group: Group, gauge: int, siblings: Indices) -> tuple[float, float]:
    """Its early creep over its siblings', and by how much its share of a step may miss that."""
    net = group.net(slice(group.loading[1] + 1 if group.loading else 0, None))
    others = mean_of_known(net[siblings])
    at = known(others + net[gauge])
    at = at[np.maximum.accumulate(others[at] - others[at[:1]]) < limits.CLEARLY * group.elastic]
    if len(at) >= limits.STRAY_READINGS and np.ptp(others[at]) > limits.LEAST_MOVEMENT / 2:
        share = np.polyfit(others[at], net[gauge, at], 1)[0]
        error = np.std(net[gauge, at] - share * others[at]) / np.std(others[at])
        if error < limits.UNEVEN_SHARE:
            return float(share), float(np.hypot(error, limits.LEAST_SEATING / 2))
    return 1.0, limits.UNEVEN_SHARE


def spikes(
    group: Group, gauge: int, at: Indices, sizes: Floats, out: Flags, unsure: float
) -> Fault:
    """They are left out. Where no gauge of the specimen remains, they are put back on course."""
    last = out[np.ix_(group.siblings(gauge), at)].all(axis=0)
    most = float(sizes[np.argmax(np.abs(sizes))])
    reason = f"lone excursions of up to {abs(most):.0f} microstrain"
    action = "left out, or put back on course where no gauge remains" if last.any() else LEFT_OUT
    shift = np.where(last, -sizes, np.nan)
    return Fault(gauge, Kind.SPIKES, at, reason, action, shift, size=most, unsure=unsure)


def _suspects(group: Group, gauge: int) -> Indices:
    """Rows of the calm column before each, its own, and the calm one after."""
    at, values = present(group.strain[gauge])
    if len(at) < 3:
        return np.empty((3, 0), np.intp)

    def outliers(smooth: Floats) -> Indices:
        departure = np.abs(values - smooth)
        odd = np.flatnonzero(departure > limits.LEAST_SPIKE)
        return odd[departure[odd] > limits.SIGMAS * group.noise_at(gauge, at[odd])]

    odd = outliers(running_median(values))
    if len(odd) >= limits.STRAY_READINGS:  # with so many, some may fall together
        odd = np.union1d(odd, outliers(wide_median(values)))
    # A median cannot judge the ends of the record, nor the readings beside the loading.
    datum, full = group.loading or (-1, 0)
    ends = np.array([0, len(at) - 1, *(np.searchsorted(at, [datum + 1, full]) - [1, 0])])
    odd = np.setdiff1d(odd, ends)
    ends = ends[~np.isin(ends + np.array([1, -1, -1, 1]), odd)]  # only a calm neighbour can tell
    calm = np.delete(at, odd) if len(odd) else at
    own = np.union1d(at[odd], at.take(ends, mode="clip"))
    before = calm.take(np.searchsorted(calm, own) - 1, mode="clip")
    return np.array([before, own, calm.take(np.searchsorted(calm, own, "right"), mode="clip")])
