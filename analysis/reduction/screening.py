"""The stages of screening in order, and people's decisions on what they find."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.reduction import limits
from analysis.reduction.drift import find_drift
from analysis.reduction.faults import MOMENTS, Fault, Kind, Verdict, repaired
from analysis.reduction.gains import find_outliers, find_seating, find_wrong_gains
from analysis.reduction.group import Group
from analysis.reduction.noise import find_noise
from analysis.reduction.signals import Flags
from analysis.reduction.spikes import find_spikes
from analysis.reduction.steps import find_steps

_STAGES = (
    find_noise,
    find_spikes,
    find_steps,
    find_wrong_gains,
    find_seating,
    find_drift,
    find_outliers,
)


def screen(group: Group) -> list[Fault]:
    """Each stage sees the record as if earlier findings were repaired, so none is found twice."""
    faults: list[Fault] = []
    for stage in _STAGES:
        found = [fault for fault in stage(group) if len(fault.readings)]
        if found:
            group = replace(group, strain=repaired(group.strain, found))
        faults = [fault for fault in faults if not any(_explains(new, fault) for new in found)]
        faults += [
            _after(fault, faults, group.loading[0] if group.loading else -1) for fault in found
        ]
    return faults


def decided(faults: Sequence[Fault], trusted: Flags, accepted: Flags) -> Iterator[Fault]:
    """Without what people have rejected, and with their verdict on what they have accepted.

    A finding's onset moves a little as the record grows, so a decision need not match it exactly.
    """
    for fault in faults:
        near = fault.readings
        if fault.kind in MOMENTS:
            near = (near + np.arange(-1, 2)).clip(0, trusted.shape[1] - 1)
        rejected = trusted[fault.gauge, near]
        if rejected.any() and fault.kind is not Kind.REPLACED:
            lasting = fault.kind is not Kind.SPIKES and rejected.mean() > 1 - limits.JAMMED_GAIN
            if fault.kind in MOMENTS or lasting or rejected.all():
                continue
            fault = fault.only(~rejected)
        if fault.verdict is Verdict.DOUBTFUL and accepted[fault.gauge, near].any():
            fault = replace(fault, verdict=Verdict.ACCEPTED)
        yield fault


def _explains(cause: Fault, fault: Fault) -> bool:
    """A gauge that has come loose also misses each re-jack. That is no second finding."""
    lost = cause.kind in (Kind.DRIFT, Kind.JAMMED) and cause.verdict is Verdict.REPAIRED
    later = fault.gauge == cause.gauge and fault.readings[0] >= cause.readings[0]
    return lost and later and fault.kind in (Kind.SLIP, Kind.UNSTEADY)


def _after(fault: Fault, earlier: Sequence[Fault], datum: int) -> Fault:
    """What rests on a doubtful repair is doubtful itself."""
    rests = any(
        (other.gauge, other.verdict) == (fault.gauge, Verdict.DOUBTFUL)
        and other.readings[0] > datum
        for other in earlier
    )
    if rests and fault.kind in (Kind.SLIP, Kind.DRIFT):
        return replace(fault, verdict=Verdict.DOUBTFUL)
    return fault
