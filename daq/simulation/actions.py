"""What was done to the virtual rigs: the simulated journal's entries, and strokes of the jack."""

import math
from dataclasses import dataclass, field
from functools import partial

from daq.errors import BadInput, unknown
from daq.journal.catalogue.loadings import LOADING_KINDS
from daq.simulation.building import AnyStation, build_lab, station_of
from daq.station import Station
from daq.station.store.journal import Entry
from daq.times import US_PER_S, to_us
from simulators.lab.lab import VirtualLab
from simulators.lab.rigs import USUAL_STRESS_RATIO, Action, Rig

JACKS_KEY = "simulator/jacks"  # a list of [rig, time in microseconds, kN]

_EMPTY_RIG_KN = 5000.0


@dataclass
class History:
    actions: list[Action] = field(default_factory=list)
    target_kn: float | None = None  # None while the journal has the rig unloaded
    untouched: bool = True


def jack(station: AnyStation, rig: str, kn: float) -> None:
    """Set a virtual rig's force from now on. Like a real jack, it writes no journal entry.

    Parameters:
        station: from `daq.api.open_station(..., simulate=True)`.
        rig: its name in the config.
        kn: the force [kN], from 0 to about what its weakest specimen can bear.
    """
    station = station_of(station)
    rigs, now = build_lab(station).rigs, station.clock()
    if rig not in rigs:
        raise unknown("rig", rig, rigs)
    most_kn = _EMPTY_RIG_KN
    if rigs[rig].stack(now.timestamp()):
        most_kn = rigs[rig].usual_force_kn(now.timestamp()) / USUAL_STRESS_RATIO
    if not 0 <= kn <= most_kn:
        raise BadInput(f"{rig} can bear 0 to about {most_kn:.0f} kN, not {kn:g}")
    state = station.store.state
    with station.store.transaction():
        state.set(JACKS_KEY, [*state.get(JACKS_KEY, []), [rig, to_us(now), kn]])


def read_histories(station: Station, lab: VirtualLab) -> dict[str, History]:
    with station.store.transaction(write=False):
        entries = station.store.journal.entries(*LOADING_KINDS, withdrawn=True)
        jacks = station.store.state.get(JACKS_KEY, [])
        # The lab may have been built before a rename.
        present = partial(station.store.names().present, "rig")
    return {
        name: _history(
            rig,
            [entry for entry in entries if entry.subject == present(name)],
            [
                Action(time_us / US_PER_S, kn)
                for which, time_us, kn in jacks
                if present(which) == present(name)
            ],
        )
        for name, rig in lab.rigs.items()
    }


def _history(rig: Rig, entries: list[Entry], strokes: list[Action]) -> History:
    history, unloaded = History(untouched=not (entries or strokes)), -math.inf
    for entry in (entry for entry in entries if not entry.withdrawn):
        time, kn = entry.time.timestamp(), entry.data.get("kn")
        if entry.kind == "unload":
            history.target_kn, kn, unloaded = None, 0.0, time
        elif entry.kind in ("rejack", "target"):
            kn = kn or history.target_kn
        else:
            written = entry.recorded.timestamp()
            pumped = [one.force_kn for one in strokes if unloaded < one.time <= written]
            if pumped and pumped[-1]:  # the entry records what the jack has done already
                history.target_kn, kn = kn or pumped[-1], None
            else:
                history.target_kn = kn = kn or rig.usual_force_kn(time)
        if kn is not None:
            history.actions.append(Action(time, kn))
    history.actions = sorted(history.actions + strokes, key=lambda action: action.time)
    return history
