"""A gauge, or a whole specimen, that slowly parts from the others.

Sound gauges differ in proportion to the strain from load and to the shrinkage, and bending may
change besides. The witness is the specimen's mean against the other specimens: bending leaves it on
course, and a drift does not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.reduction import limits, signals
from analysis.reduction.faults import Fault, Kind, Verdict, shifted
from analysis.reduction.group import Group, is_plane
from analysis.reduction.signals import Floats, Indices

_BLOCKS = 96
_LEAST_BLOCKS = 8
_RAMP_BLOCKS = (1, 8, 32)  # a drift may stop again; one that takes no time is a slip


class _Record(NamedTuple):
    """From full load on, as the means of blocks of readings."""

    starts: Indices
    days: Floats
    net: Floats
    shrinkage: Floats
    heat: Floats  # scaled so that a sound gauge differs by `SPECIMEN_SPREAD` of it
    gains: Floats
    blind: int  # from this block on, `net` holds shrinkage that no companion showed


class _Parting(NamedTuple):
    """The likeliest departure of one series from its witness."""

    onset: int  # a block
    shape: Floats  # from 0 to 1
    size: float
    off: bool  # beyond what a sound gauge does
    neat: bool  # the shape explains the record


def find_drift(group: Group) -> list[Fault]:
    if len(group.strain) < 2 or (record := _coarse(group)) is None:
        return []
    # One drift shows a little in every gauge that it bears witness to, so the worst go first.
    calm, suspects = record.net.copy(), set[int]()
    while True:
        rest = [gauge for gauge in range(len(calm)) if gauge not in suspects]
        partings = {gauge: _against(group, record, calm, gauge) for gauge in rest}
        off = [gauge for gauge in rest if partings[gauge].off]
        if not off:
            break
        worst = max(off, key=lambda gauge: abs(partings[gauge].size))
        calm[worst] -= partings[worst].size * partings[worst].shape
        suspects.add(worst)
    concerned = [rows for rows in group.specimens if suspects.intersection(rows.tolist())]
    return [fault for rows in concerned for fault in _judged(group, record, calm, rows)]


def _coarse(group: Group) -> _Record | None:
    full, count = group.loading[1] if group.loading else 0, len(group.days)
    starts = np.arange(full, count, max(1, (count - full) // _BLOCKS))
    if len(starts) < _LEAST_BLOCKS:
        return None
    sizes = np.diff(starts, append=count)

    def means(values: Floats) -> Floats:
        whole = np.add.reduceat(values, starts) / sizes
        if not np.isnan(whole).any():
            return whole
        missing = np.add.reduceat(np.isnan(values), starts, dtype=np.int32)
        whole = np.add.reduceat(signals.filled(values), starts) / sizes
        return np.where(missing <= limits.CLEARLY * sizes, whole, np.nan)

    shrinkage = np.zeros(len(starts)) if group.shrinkage is None else means(group.shrinkage)
    net = np.array([means(row) for row in group.strain]) - shrinkage
    heat = np.zeros(len(starts)) if group.temperature_c is None else means(group.temperature_c)
    heat = (
        np.nan_to_num(signals.filled(heat)) * limits.OWN_MICROSTRAIN_PER_C / limits.SPECIMEN_SPREAD
    )
    blind = int(np.searchsorted(starts, group.shrinkage_end or count))
    return _Record(starts, means(group.days), net, shrinkage, heat, group.gains, blind)


def _witnesses(group: Group, record: _Record, gauge: int) -> tuple[Indices, bool]:
    """The other specimens' gauges, if they were read as long as this one; else its siblings."""
    fit = record.gains > limits.LEAST_GAIN
    outside = np.flatnonzero(fit & (group.specimen != group.specimen[gauge]))
    read = ~np.isnan(record.net)
    if (
        len(outside)
        and read[np.ix_(outside, signals.known(record.net[gauge])[-_LEAST_BLOCKS:])].any()
    ):
        return outside, True
    return group.siblings(gauge)[fit[group.siblings(gauge)]], False


def _against(
    group: Group, record: _Record, calm: Floats, gauge: int, shape: Floats | None = None
) -> _Parting:
    others, _ = _witnesses(group, record, gauge)
    witness = signals.together(calm[others], record.gains[others])
    return _parting(record, record.net[gauge], record.gains[gauge] * witness, shape)


def _judged(group: Group, record: _Record, calm: Floats, rows: Indices) -> Iterator[Fault]:
    own = {gauge: _against(group, record, calm, gauge) for gauge in rows.tolist()}
    if not (off := [gauge for gauge in own if own[gauge].off]):
        return
    lead = max(off, key=lambda gauge: abs(own[gauge].size))
    worst, (others, outside) = own[lead], _witnesses(group, record, lead)
    if not outside:
        moves = record.net[rows, -1] - record.net[rows, worst.onset]
        if not is_plane(moves, worst.size):
            yield _fault(group, record, lead, worst, False)
        return
    witness = signals.together(calm[others], record.gains[others]) * record.gains[rows].mean()
    axial = signals.together(record.net[rows], record.gains[rows]) * record.gains[rows].mean()
    mean = _parting(record, axial, witness)
    follows = len(rows) * _parting(record, axial, witness, worst.shape).size / worst.size
    if abs(follows) < limits.CLEARLY and not mean.off:
        return
    last = signals.known(record.net[lead])[-1]
    quiet = [gauge for gauge in own if gauge not in off and not np.isnan(record.net[gauge, last])]
    sizes = [_against(group, record, calm, gauge, worst.shape).size for gauge in quiet]
    if any(
        abs(size) < max(limits.CLEARLY * abs(worst.size), limits.LEAST_DRIFT / 2) for size in sizes
    ):
        yield from (_fault(group, record, gauge, own[gauge], own[gauge].neat) for gauge in off)
    elif mean.off:
        # No gauge of the specimen stays on course, so it may be the concrete. Of two, either.
        both = len(np.unique(group.specimen[others])) == 1
        for gauges, sign in ((rows, 1), (others if both else others[:0], -1)):
            yield from _whole_specimen(group, record, gauges, mean._replace(size=sign * mean.size))


def _parting(
    record: _Record, own: Floats, witness: Floats, shape: Floats | None = None
) -> _Parting:
    """Least squares, in which creeping or shrinking unlike the witness has its price."""
    at = signals.known(own + witness)
    if len(at) < _LEAST_BLOCKS:
        return _Parting(0, np.zeros(len(own)), 0.0, False, False)
    apart = (own - witness)[at]
    if shape is None and np.ptp(apart) < limits.LEAST_DRIFT:
        return _Parting(0, np.zeros(len(own)), 0.0, False, False)
    terms = np.array([witness[at], record.shrinkage[at], record.heat[at]])
    terms -= terms.mean(axis=1, keepdims=True)
    price = len(at) * (limits.MODEL_ERROR / limits.SPECIMEN_SPREAD) ** 2
    explained = terms.T @ np.linalg.solve(terms @ terms.T + price * np.eye(3), terms) + 1 / len(at)
    unexplained = np.eye(len(at)) - explained
    left = unexplained @ (apart - apart.mean())
    cost, floor = left @ apart, len(at) * limits.MODEL_ERROR**2
    if shape is None and cost < floor * (limits.BETTER_FIT**2 - 1):
        return _Parting(0, np.zeros(len(own)), 0.0, False, False)
    shapes = _shapes(record, signals.filled(witness), at) if shape is None else shape[None]
    read = shapes[:, at]
    sizes = read @ left / np.maximum(((read @ unexplained) * read).sum(axis=1), 1e-9)
    gained = sizes * (read @ left)
    best = int(np.argmax(gained))
    onset, size = max(int(np.argmax(shapes[best] > 0)) - 1, 0), float(sizes[best])
    # A fit can trade creep against drift, so the record itself must show the parting.
    since = int(np.searchsorted(at, onset))
    shown = np.sign(size) * (apart[-1] - apart[since])
    moved = abs(np.diff((witness + record.shrinkage)[at[[since, -1]]])[0])
    neat = cost + floor > limits.BETTER_FIT**2 * (cost - gained[best] + floor)
    least = (
        limits.DRIFT_SHARE * moved if neat else limits.LEAST_MOVEMENT + limits.UNEVEN_SHARE * moved
    )
    if len(unseen := witness[at[at >= record.blind]]):  # bending does not share shrinkage out
        least += limits.UNEVEN_SHARE * np.ptp(unseen)
    off = min(abs(size), shown) > max(limits.LEAST_DRIFT, least)
    return _Parting(onset, shapes[best], size, bool(off), bool(neat))


def _shapes(record: _Record, witness: Floats, at: Indices) -> Floats:
    """From each block on: steady, growing, in step with the concrete, and stopping again."""
    onsets = at[:-2, None]
    blocks = (np.arange(len(witness)) - onsets).clip(min=0)
    elapsed, whole = (record.days - record.days[onsets]).clip(min=0), witness + record.shrinkage
    ramps = [blocks.clip(max=length) for length in _RAMP_BLOCKS]
    shapes = np.vstack([elapsed, elapsed**2, (whole - whole[onsets]) * (blocks > 0), *ramps])
    ends = shapes[:, at[-1], None]
    return shapes / np.where(
        np.abs(ends) > limits.CLEARLY * np.abs(shapes).max(axis=1, keepdims=True), ends, np.inf
    )


def _fault(group: Group, record: _Record, gauge: int, parting: _Parting, clear: bool) -> Fault:
    if clear and set(np.unique(parting.shape)) == {0.0, 1.0}:
        return _hidden_slip(group, record, gauge, parting)
    at = signals.known(group.strain[gauge])
    # Its step at loading is what tells how the specimen bends.
    at = at[at >= max(record.starts[parting.onset], record.starts[0] + limits.STRAY_READINGS)]
    why = "and takes the specimen's mean with it" if clear else "which may also be bending"
    reason = f"parts from the other gauges by {parting.size:+.0f} microstrain, {why}"
    return Fault(gauge, Kind.DRIFT, at, reason, verdict=Verdict.of(clear), size=parting.size)


def _hidden_slip(group: Group, record: _Record, gauge: int, parting: _Parting) -> Fault:
    """A step that noise hid between two readings lies where the sums on either side part most."""
    edges = np.append(record.starts, len(group.days))
    first, end = edges.take([parting.onset - 1, parting.onset + 3], mode="clip")
    net, (others, _) = group.net(slice(first, end)), _witnesses(group, record, gauge)
    apart = net[gauge] - group.gains[gauge] * signals.together(net[others], group.gains[others])
    sums = np.nancumsum(apart - signals.mean_of_known(apart[:, None])) * np.sign(parting.size)
    column = min(first + int(np.argmin(sums)) + 1, end - 1)
    reason = f"a step of {parting.size:+.0f} microstrain that the other gauges do not share"
    return shifted(gauge, Kind.SLIP, column, parting.size, reason, True)


def _whole_specimen(
    group: Group, record: _Record, rows: Indices, mean: _Parting
) -> Iterator[Fault]:
    at = np.arange(record.starts[mean.onset], len(group.days))
    shift = -mean.size * np.interp(group.days[at], record.days, mean.shape)
    reason = f"its whole specimen parts from the others by {mean.size:+.0f} microstrain"
    repair = "put back on their course", shift, Verdict.DOUBTFUL
    for gauge in rows.tolist():
        fault = Fault(gauge, Kind.DRIFT, at, reason, *repair, mean.size)
        yield fault.only(~np.isnan(group.strain[gauge, at]))
