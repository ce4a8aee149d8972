"""Gauges that do not follow the concrete: reversed, jammed, or slipping while the load went on."""

from collections.abc import Iterator

import numpy as np

from analysis.reduction import limits, signals
from analysis.reduction.faults import Fault, Kind, Verdict, shifted
from analysis.reduction.group import Group, is_plane
from analysis.reduction.signals import Floats, Indices

_SAMPLES = 50
_REJACK_READINGS = 12
_LATEST_READINGS = 5


def find_wrong_gains(group: Group) -> list[Fault]:
    """Far enough off centre, a load leaves one side at rest or stretches it. Witnesses decide."""
    moves = _movements(group)
    if not moves.size:
        return []
    sizes = np.nan_to_num(moves[:, 0] if group.loading else _last(moves))
    typical = np.median(np.abs(sizes[sizes != 0])) if sizes.any() else 0.0
    # A load shortens. Without one, most gauges show the way. In a tie, shrinkage is the likelier.
    lead = (
        1.0 if group.loading else np.sign(sizes[np.abs(sizes) > limits.LEAST_GAIN * typical]).sum()
    )
    way = np.sign(lead) or 1.0
    gains = group.shown_gains if group.loading else sizes * way / (typical or np.nan)
    sound, faults = gains > limits.LEAST_GAIN, []
    for gauge in np.flatnonzero(gains < limits.JAMMED_GAIN).tolist() if sound.any() else ():
        own, rows = moves[gauge], np.flatnonzero(group.specimen == group.specimen[gauge])
        others = signals.median_of_known(moves[sound])
        reach = np.fmax.reduce(np.abs(others + 0 * own), initial=0.0)
        outside = gains[sound & (group.specimen != group.specimen[gauge])]
        if group.loading and is_plane(gains[rows], 1 - gains[gauge]):
            continue
        mean, witness = np.nanmean(gains[rows]), np.median(outside) if len(outside) else np.nan
        if abs(mean - witness) < (witness - gains[gauge]) / len(rows) / 2:
            continue  # bending leaves the mean on course
        at = signals.known(group.strain[gauge])
        if (
            np.fmax.reduce(np.abs(own)) < limits.JAMMED_GAIN * reach
            and reach > limits.LEAST_MOVEMENT
        ):
            # Even the side at rest shrinks.
            shrunk = 0.0 if group.shrinkage is None else float(np.ptp(group.shrinkage[at]))
            shrank = shrunk > max(limits.LEAST_MOVEMENT, np.nanmax(np.abs(own)) / limits.CLEARLY)
            reason = f"it has not moved while the others moved {reach:.0f} microstrain"
            verdict = Verdict.of(bool(len(outside)) or shrank or not group.loading)
            faults.append(Fault(gauge, Kind.JAMMED, at, reason, verdict=verdict, size=-way * reach))
        elif gains[gauge] < -limits.LEAST_GAIN and (group.loading or _mirrors(own, others, reach)):
            clear = (
                abs(-gains[gauge] / witness - 1) < limits.LOADED_SPREAD or mean < limits.JAMMED_GAIN
            )
            faults.append(_reversed(group, gauge, at, bool(clear and lead)))
    return faults


def _movements(group: Group) -> Floats:
    """From before the loading, or from the first readings, at some columns throughout."""
    datum, full = group.loading or (0, 0)
    if group.loading and not group.elastic:
        return np.empty(0)
    samples = np.unique(np.linspace(full, len(group.days) - 1, _SAMPLES).astype(int))
    return group.strain[:, samples] - group.strain[:, [datum]]


def _last(moves: Floats) -> Floats:
    return moves[np.arange(len(moves)), -1 - np.argmax(~np.isnan(moves[:, ::-1]), axis=1)]


def _mirrors(own: Floats, others: Floats, reach: float) -> bool:
    miss = np.fmax.reduce(np.abs(own + others))
    return bool(reach > limits.LEAST_MOVEMENT and miss < limits.UNEVEN_SHARE * reach)


def _reversed(group: Group, gauge: int, at: Indices, clear: bool) -> Fault:
    read = group.strain[gauge, at]
    if group.temperature_c is not None:  # the correction for temperature had the right sign
        read = read + group.microstrain_per_c * signals.filled(group.temperature_c)[at]
    reason = "it counts the other way from the rest; give it -1 in its specimen's gauge_scales"
    repair = "its sign is turned", -2 * (read - read[0]), Verdict.of(clear)
    return Fault(gauge, Kind.REVERSED, at, reason, *repair, 2 * float(read[-1] - read[0]))


def find_seating(group: Group) -> list[Fault]:
    """What happened while the load went on was never read, so these are only ever doubtful."""
    if not (group.loading and group.elastic):
        return []
    faults = [fault for rows in group.specimens for fault in _slipped(group, rows, *group.loading)]
    return faults or list(_odd_specimens(group, group.loading[1]))


def _slipped(group: Group, rows: Indices, datum: int, full: int) -> Iterator[Fault]:
    """Against its siblings, a sound gauge's early creep lies on a line through its zero."""
    rows = rows[~np.isnan(group.strain[rows, datum]) & (group.gains[rows] > -limits.LEAST_GAIN)]
    net = (group.net(slice(full, None)) - group.net(np.array([datum])))[rows]
    if len(rows) < 2 or not len(at := signals.known(axial := net.mean(axis=0))):
        return
    enough = np.flatnonzero(axial[at] > axial[at[0]] + limits.CLEARLY * group.elastic)
    at = at[: max([*enough[:1] + 1, 4]) if len(enough) else None]
    if len(at) < 3 or np.ptp(axial[at]) < limits.LEAST_MOVEMENT / 2:
        return
    others = (len(rows) * axial[at] - net[:, at]) / (len(rows) - 1)
    slopes, sizes = np.transpose(
        [np.polyfit(*pair, 1) for pair in zip(others, net[:, at], strict=True)]
    )
    # Of two, either may be wrong. A mount that slips loses strain.
    worst = int(np.argmax(np.abs(sizes)) if len(rows) > 2 else np.argmin(sizes))
    gauge, size = int(rows[worst]), float(sizes[worst])
    # Noise averages out along the line, but a kink in it does not.
    misses, step = net[worst, at] - slopes[worst] * others[worst], others[worst, 0]
    noise = max(float(np.std(np.diff(misses))) / 2**0.5, float(np.nanmin(group.noise[gauge])))
    kink = max(np.var(misses) - noise**2, 0.0)
    lever = np.mean(axial[at] ** 2) / np.var(axial[at])
    error = np.sqrt(noise**2 + lever * (noise**2 / len(at) + kink / 4))
    if abs(size) < max(limits.LEAST_SEATING * step, limits.SEATING_SIGMAS * error):
        return
    if abs(size) > (1 + limits.LOADED_SPREAD) * step:
        return  # more than the whole loading: the line rests on something later
    reason = f"its creep shows that it missed {-size:.0f} microstrain of the loading"
    if size > 0:
        reason = f"its creep shows that it gained {size:.0f} microstrain during the loading"
    jumps, jump_error = _rejack_jumps(group, full)
    if rejacked := jump_error < abs(size) / step * jumps[rows].mean() / 3:
        gain = jumps[gauge] / np.delete(jumps[rows], worst).mean()
        if abs(gain - net[worst, at[0]] / step) < abs(gain - slopes[worst]):
            return  # it answers a load as it did then, so the specimen has bent since
        reason += ", and so do the re-jacks"
    # Bending that grows looks the same, but leaves the specimen's step like the others'.
    outside = signals.mean_of_known(np.delete(group.shown_gains, rows)[:, None])[0]
    borne_out = (group.gains[rows].mean() - outside) * group.elastic * len(rows) / size
    large = abs(size) > 2 * limits.LEAST_SEATING * step
    # If the specimen fell short, a gauge that seems to have gained is the sound one.
    if large and size > 0 and borne_out < 1 - len(rows) / 2:
        for row in np.delete(np.arange(len(rows)), worst):
            missed = float(np.polyfit(net[worst, at], net[row, at], 1)[1])
            if missed < -limits.LEAST_SEATING * step and not is_plane(net[:, at[0]], size):
                reason = f"its creep shows that it missed {-missed:.0f} microstrain of the loading"
                yield shifted(int(rows[row]), Kind.SEATING, datum + 1, missed, reason, False)
        return
    # Without other specimens it is NaN, and decides nothing.
    if not (large and rejacked) and borne_out < limits.CLEARLY * (1 if large else 2):
        return
    if not (large or rejacked or borne_out > 0):
        return
    if not is_plane(net[:, at[0]], size):
        yield shifted(gauge, Kind.SEATING, datum + 1, size, reason, False)


def _rejack_jumps(group: Group, full: int) -> tuple[Floats, float]:
    """Each gauge's movement over all the re-jacks that the cell shows, and its noise."""
    load = np.empty(0) if group.load is None else group.load
    at = np.flatnonzero(np.diff(load) > 2 * limits.LEAST_JACKING) + 1
    at = at[(at >= full + _REJACK_READINGS) & (at + _REJACK_READINGS <= len(load))]
    if not len(at):
        return np.ones(len(group.strain)), np.inf
    columns = (at[:, None] + np.arange(_REJACK_READINGS)).ravel()
    jumps = (group.net(columns) - group.net(columns - _REJACK_READINGS)).mean(axis=1)
    return jumps, 2 * float(np.nanmedian(group.noise)) / len(columns) ** 0.5


def _odd_specimens(group: Group, full: int) -> Iterator[Fault]:
    """The specimens of a stack carry one load, so they shorten alike."""
    areas = np.ones(len(group.strain)) if group.area_mm2 is None else group.area_mm2
    steps = [(rows, (group.shown_gains * areas)[rows].mean()) for rows in group.specimens]
    steps = [(rows, step) for rows, step in steps if step > 0]
    for number, (rows, step) in enumerate(steps if len(steps) > 1 else ()):
        others = np.delete([step for _, step in steps], number)
        nearest = others[np.argmin(np.abs(others - step))]
        if abs(step - nearest) > limits.ODD_MODULUS * max(step, nearest):
            reason = f"its specimen shortened {step / nearest:.2f} times as much as the next"
            size = float((step - nearest) / areas[rows[0]] * group.elastic)
            yield from (shifted(int(row), Kind.SEATING, full, size, reason, False) for row in rows)


def find_outliers(group: Group) -> list[Fault]:
    """A wrong gauge factor leaves no step and no parting. Only two other specimens can show it."""
    if not (group.loading and group.elastic):
        return []
    (datum, full), faults = group.loading, list[Fault]()
    areas = np.ones(len(group.strain)) if group.area_mm2 is None else group.area_mm2
    net = group.net(slice(full, max(group.shrinkage_end or len(group.days), full + 1)))
    net = net - group.net(np.array([datum]))
    axial = np.array([net[rows].mean(axis=0) * areas[rows[0]] for rows in group.specimens])
    witnessed = (axial > 0).sum(axis=0) > 2
    for number, rows in enumerate(group.specimens):
        at = np.flatnonzero(witnessed & (axial[number] > 0))[-_LATEST_READINGS:]
        if len(rows) < 2 or not len(at):  # a lone gauge shows the bending too
            continue
        own = signals.filled(axial[number]) / areas[rows[0]]
        if ratio := _outlying(np.median(axial[:, at], axis=1), number, limits.SPECIMEN_SPREAD):
            reason = f"its specimen has {ratio:.2f} times the others' strain from load"
            excess = (1 - 1 / ratio) * np.pad(own, (0, len(group.days) - full - len(own)), "edge")
            repair = "scaled to the others", -excess, Verdict.DOUBTFUL, float(excess[-1])
            for gauge in rows.tolist():
                fault = Fault(gauge, Kind.DRIFT, np.arange(full, len(group.days)), reason, *repair)
                faults.append(fault.only(~np.isnan(group.strain[gauge, full:])))
        elif ratio := _outlying(axial[:, 0], number, limits.ODD_AMONG_MODULI):
            reason = f"its specimen shortened {ratio:.2f} times as much as the others"
            size = (1 - 1 / ratio) * float(own[0])
            faults += [shifted(int(row), Kind.SEATING, full, size, reason, False) for row in rows]
    return faults


def _outlying(strains: Floats, number: int, share: float) -> float | None:
    """Its ratio to the others, if it misses them by this share and they agree better."""
    own, others = strains[number], np.delete(strains, number)
    if len(others := others[others > 0]) < 2 or not own > 0:
        return None
    apart = np.abs(own - others).min() > np.ptp(others)
    return float(own / others.mean()) if apart and abs(own / others.mean() - 1) > share else None
