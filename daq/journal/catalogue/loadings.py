"""Joining the journal's loadings to the specimens that were in the rig."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.journal.catalogue.lineage import (
    ConfigVersion,
    Identity,
    Members,
    follow,
    identity,
    on_rig,
    stated_span_us,
)
from daq.journal.catalogue.parts import JACKING_KINDS, Loading, Specimen
from daq.station.config.lab import Lab
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, LATEST_US

LOADING_KINDS = ("load", "rejack", "target", "dial", "unload")


@dataclass(frozen=True)
class Traced:
    """A loading, with where in the succession of configs it lived."""

    loading: Loading
    members: Members


def trace_rig(versions: Sequence[ConfigVersion], entries: Sequence[Entry]) -> Iterator[Traced]:
    """The loadings in one rig's entries, which are in time order."""
    loads = [entry for entry in entries if entry.kind == "load"]
    starts = [_first_version(versions, load) for load in loads]
    own = [
        {identity(versions[at].lab, name) for name in _candidates(versions[at].lab, load)}
        for load, at in zip(loads, starts, strict=True)
    ]
    for number, load in enumerate(loads):
        following = loads[number + 1] if number + 1 < len(loads) else None
        next_us = following.time_us if following else LATEST_US
        during = [entry for entry in entries if load.time_us <= entry.time_us <= next_us]
        unloads = (one for one in during if one.kind == "unload" and one.time_us > load.time_us)
        unload = next(unloads, None)
        closer = unload or following
        open_until = _index_of(versions, closer) if closer else len(versions)
        others: set[Identity] = set().union(*own) - own[number]

        def select(lab: Lab, load: Entry = load, others: set[Identity] = others) -> list[str]:
            return [name for name in _candidates(lab, load) if identity(lab, name) not in others]

        members = follow(versions, range(starts[number], len(versions)), select, open_until)
        specimens = tuple(
            describe(versions, name, at, load, unload, next_us) for name, at in members.items()
        )
        left_us = max((specimen.until_us + 1 for specimen in specimens), default=LATEST_US)
        end_us = unload.time_us if unload else min(next_us, left_us)
        held = [entry for entry in during if entry.time_us < end_us]
        rejacks = tuple(entry for entry in held if entry.kind in JACKING_KINDS)
        dials = tuple(entry for entry in held if entry.kind == "dial")
        lab = versions[max(members.values())].lab if members else _last_with_rig(versions, load)
        loading = Loading(
            load.subject,
            load,
            rejacks,
            unload,
            end_us,
            lab,
            specimens,
            frozenset(own[number]),
            dials,
        )
        yield Traced(loading, members)


def describe(
    versions: Sequence[ConfigVersion],
    name: str,
    at: int,
    load: Entry | None = None,
    unload: Entry | None = None,
    next_load_us: int = LATEST_US,
) -> Specimen:
    """The specimen as version `at` has it. Its readings end when it left the config."""
    lab = versions[at].lab
    since_us, until_us = stated_span_us(lab, name)
    if at + 1 < len(versions):
        successor = versions[at + 1]
        left_us = successor.newest_scan_us or EARLIEST_US
        if left_us <= (load.time_us if load else since_us):  # its readings came later, by import
            left_us = unload.time_us if unload else successor.recorded_us
        until_us = min(until_us, max(left_us, unload.time_us if unload else EARLIEST_US))
    if next_load_us < LATEST_US:
        until_us = min(until_us, next_load_us - 1)
    return Specimen(name, lab, since_us, until_us)


def _candidates(lab: Lab, load: Entry) -> list[str]:
    return on_rig(lab, load.subject, load.time_us)


def _index_of(versions: Sequence[ConfigVersion], entry: Entry) -> int:
    return max((at for at, one in enumerate(versions) if one.id <= entry.config_id), default=0)


def _first_version(versions: Sequence[ConfigVersion], load: Entry) -> int:
    """The config in force when it was logged, or the nearest one with specimens that fit."""
    logged = _index_of(versions, load)
    order = [*range(logged, -1, -1), *range(logged + 1, len(versions))]
    if not any(setup.rig == load.subject for setup in versions[logged].lab.specimens.values()):
        order.sort(key=lambda at: at < logged)  # an empty rig: its specimens are still to come
    return next((at for at in order if _candidates(versions[at].lab, load)), logged)


def _last_with_rig(versions: Sequence[ConfigVersion], load: Entry) -> Lab:
    return next(version.lab for version in reversed(versions) if load.subject in version.lab.rigs)
