"""Following specimens through the succession of configs.

An edit may correct a specimen (a gauge factor, a name, its rig) or retire it to make room for the
next test. Corrections apply to the whole history; a retired specimen keeps its last description.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from daq.station.config.lab import Lab
from daq.times import EARLIEST_US, LATEST_US, to_us


@dataclass(frozen=True)
class ConfigVersion:
    """One of the configs that were in force, oldest first."""

    id: int
    recorded_us: int
    newest_scan_us: int | None
    lab: Lab


Members = dict[str, int]  # specimen -> index of the last version that describes it
# A name with its mix and casting time, since a finished specimen's name may be used again.
Identity = tuple[str, str, object]


def identity(lab: Lab, name: str) -> Identity:
    mix = lab.specimens[name].mix
    return name, mix, lab.mixes[mix].cast


def stated_span_us(lab: Lab, name: str) -> tuple[int, int]:
    """From casting or `since`, to `until`."""
    setup = lab.specimens[name]
    starts = filter(None, map(lab.aware, (lab.mixes[setup.mix].cast, setup.since)))
    until = lab.aware(setup.until)
    return max(map(to_us, starts), default=EARLIEST_US), to_us(until) if until else LATEST_US


def on_rig(lab: Lab, rig: str, time_us: int) -> list[str]:
    """The specimens that this config allows to have been in the rig at that time."""
    names = (name for name, setup in lab.specimens.items() if setup.rig == rig)
    return [name for name in names if _within(time_us, stated_span_us(lab, name))]


def follow(
    versions: Sequence[ConfigVersion],
    span: range,
    select: Callable[[Lab], list[str]],
    open_until: int,
) -> Members:
    """The specimens that `select` picks from the versions in `span`.

    Up to version `open_until` an edit may add, rename or reassign them. After it the test is over,
    and only the descriptions of those it had can change.
    """
    members: Members = {}
    for index in span:
        lab = versions[index].lab
        picked = select(lab)
        if members and index > open_until:
            picked = [name for name in picked if name in members]
        else:
            taken = {gauge for name in picked for gauge in lab.specimens[name].gauges}
            members = {
                name: at
                for name, at in members.items()
                if name in picked or not _corrected_away(name, versions[at].lab, lab, taken)
            }
        members.update(dict.fromkeys(picked, index))
    return members


def _corrected_away(name: str, before: Lab, after: Lab, taken: set[str]) -> bool:
    old = before.specimens[name]
    if new := after.specimens.get(name):
        # The name of a finished specimen may be reused for one that was cast later.
        same_batch = after.mixes[new.mix].cast == before.mixes[old.mix].cast
        return same_batch and new.since == old.since and new.until == old.until
    return not taken.isdisjoint(old.gauges)


def _within(time_us: int, span_us: tuple[int, int]) -> bool:
    return span_us[0] <= time_us <= span_us[1]
