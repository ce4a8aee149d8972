"""A whole random lab, run from loading to its last scan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from simulators.lab.chamber import Breakdown, Chamber
from simulators.lab.concrete import Concrete
from simulators.lab.faults import Fault, FaultKind, random_faults
from simulators.lab.lab import VirtualLab
from simulators.lab.maths import DAY_S, HOUR_S, dice
from simulators.lab.rigs import Rig, Specimen
from simulators.lab.sensors import WireType
from simulators.lab.technician import Technician
from simulators.lab.troubles import SECOND_STEP, Trouble, cell_faults, specimen_faults

ZONE = ZoneInfo("America/New_York")
LOADED = datetime(2026, 2, 2, 10, 5, tzinfo=ZONE).timestamp()
DRYING_AGE_DAYS = 7
DIAMETER_MM = 152.4
WIRE = WireType(range_hz=(450, 1250))
CELL_KN_PER_MV_V, CELL_ZERO_MV_V = 444.8, 0.012
LOSS_PCT = 2.0

_LEAD_S = 2 * DAY_S + 65 * 60  # from the first scan to the loading
_READING_DELAY_S = 120.0  # a reading is taken by hand just before and after loading and unloading


@dataclass(frozen=True)
class Scenario:
    """Each rig has its own mix: three loaded cylinders, two companions, three gauges on each.

    The defaults are our own choice. Days count from loading, and ages from casting.
    """

    rigs: int = 2
    days: float = 90.0  # under load
    seed: int = 1
    scan_minutes: float = 15.0
    noise_microstrain: float = 1.0  # a gauge's standard deviation
    loading_age_days: float = 28.0
    sealed_rigs: int = 0  # the last ones
    load_cells: bool = True
    preload: bool = False  # two cycles to a fifth of the load, before the logged time
    load_steps: int = 1  # one step a scan, from the logged time
    unload_day: float | None = None  # None: never
    gaps: int = 1  # spells of up to two days with the logger off
    breakdown: bool = True  # one failure of the chamber, of 12 to 48 hours
    faults_per_rig: float = 3.0  # random gauge faults, on average
    # Of the random faults, start one in a re-jack and one in a gap, and put two on one specimen.
    awkward_faults: bool = True
    scripted_faults: Sequence[tuple[int, FaultKind, float]] = ()  # gauge number, kind, day
    troubles: Sequence[tuple[str, Trouble, float]] = ()  # specimen or rig, trouble, day
    rough_noise: bool = False  # with bursts, long tails and a slow wander, as in real records
    swing_c: float = Chamber.swing_c  # of the air, each day and each way

    def __post_init__(self) -> None:
        if min(self.rigs, self.days, self.scan_minutes, self.load_steps) <= 0:
            raise ValueError("rigs, days, scan_minutes and load_steps must be positive")
        if self.unload_day is not None and not 1 <= self.unload_day < self.days:
            raise ValueError("unload_day must lie between day 1 and the last day")


class Event(NamedTuple):
    """What the technician would write in the journal."""

    kind: str  # load, rejack, target or unload
    rig: str
    time: float
    force_kn: float


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    lab: VirtualLab
    gauges: dict[str, list[str]]  # each specimen's channels
    events: list[Event]
    gaps: list[tuple[float, float]]
    times: NDArray[np.float64]  # of the scans

    @property
    def fully_loaded(self) -> float:
        return LOADED + (self.scenario.load_steps - 1) * self.scenario.scan_minutes * 60


def run_scenario(scenario: Scenario) -> Run:
    """Run a lab in memory, from two days before loading to its last scan.

    Parameters:
        scenario: the lab. The same one always gives the same run.
    Returns: the `lab`, each specimen's `gauges`, the technician's `events`, the logger's `gaps` and
        the scans' `times` [s since 1970].
    """
    lab = VirtualLab(scenario.seed, LOADED - _LEAD_S, scenario.noise_microstrain)
    lab.rough_noise = scenario.rough_noise
    chamber = _chamber(scenario)
    specimens: list[Specimen] = []
    events: list[Event] = []
    for number in range(1, scenario.rigs + 1):
        cast = _cast(scenario, number, chamber)
        specimens += cast
        events += _operate(scenario, f"R{number}", lab.add_rig(f"R{number}", cast[:3]))
    gauges = {
        specimen.name: [f"logger:vw{3 * at + place}" for place in (1, 2, 3)]
        for at, specimen in enumerate(specimens)
    }
    gaps = _gaps(scenario)
    faults = _faults(scenario, list(gauges.values()), events, gaps)
    lab.faults = faults + _troubles(scenario, gauges, events)
    for number in range(1, scenario.rigs + 1):
        lab.add_load_cell(f"logger:load{number}", f"R{number}", CELL_KN_PER_MV_V, CELL_ZERO_MV_V)
    for specimen in specimens:
        lab.add_specimen(specimen, gauges[specimen.name], WIRE)
    lab.add_probe("logger:air", chamber)
    events.sort(key=lambda event: event.time)
    return Run(scenario, lab, gauges, events, gaps, _scan_times(scenario, events, gaps))


def _chamber(scenario: Scenario) -> Chamber:
    if not scenario.breakdown:
        return Chamber(swing_c=scenario.swing_c)
    spread = dice(scenario.seed, "breakdown").uniform
    start = LOADED + spread(0.2, 0.8) * scenario.days * DAY_S
    end = start + spread(12, 48) * HOUR_S
    breakdown = Breakdown(start, end, spread(3, 7), spread(8, 20))
    return Chamber(swing_c=scenario.swing_c, breakdown=breakdown)


def _cast(scenario: Scenario, number: int, chamber: Chamber) -> list[Specimen]:
    mix = f"M{number}"
    concrete = Concrete.draw(scenario.seed, mix, drying_age_days=DRYING_AGE_DAYS)
    rh_pct = None if number > scenario.rigs - scenario.sealed_rigs else chamber.set_rh_pct
    return [
        Specimen(
            name,
            mix,
            concrete.specimen(scenario.seed, name, DIAMETER_MM, rh_pct),
            LOADED - scenario.loading_age_days * DAY_S,
            math.pi * DIAMETER_MM**2 / 4,
            chamber,
        )
        for name in (f"{mix}-{mark}" for mark in ("A", "B", "C", "S1", "S2"))
    ]


def _operate(scenario: Scenario, name: str, rig: Rig) -> list[Event]:
    scan_s, target_kn = scenario.scan_minutes * 60, rig.usual_force_kn(LOADED)
    steps = [day for *what, day in scenario.troubles if what == [name, "second step"]]
    target_kn /= SECOND_STEP ** len(steps)
    if scenario.preload:
        for scans_before, share in ((5, 0.2), (4, 0.0), (3, 0.2), (2, 0.0)):
            rig.jack(LOADED - scans_before * scan_s, share * target_kn)
    for step in range(scenario.load_steps):
        rig.jack(LOADED + step * scan_s, target_kn * (step + 1) / scenario.load_steps)
    events = [Event("load", name, LOADED, target_kn)]
    end = LOADED + (scenario.unload_day or scenario.days) * DAY_S
    technician = Technician(scenario.seed, ZONE, LOSS_PCT)
    aim = dice(scenario.seed, "aim", name).uniform
    for until in [*(LOADED + day * DAY_S for day in sorted(steps)), end]:
        while (time := technician.rejack_time(name, rig, target_kn, until)) and time < until:
            events.append(Event("rejack", name, time, round(target_kn * aim(0.998, 1.004), 1)))
            rig.jack(time, events[-1].force_kn)
        if until < end:
            target_kn = round(SECOND_STEP * target_kn, 1)
            events.append(Event("target", name, until, target_kn))
            rig.jack(until, target_kn)
    if scenario.unload_day:
        rig.jack(end, 0.0)
        events.append(Event("unload", name, end, 0.0))
    return events


def _gaps(scenario: Scenario) -> list[tuple[float, float]]:
    spread, gaps = dice(scenario.seed, "gaps").uniform, []
    for _ in range(scenario.gaps):
        start = LOADED + spread(0.15, 0.85) * scenario.days * DAY_S
        gaps.append((start, start + spread(0.25, 1) * min(2, scenario.days / 20) * DAY_S))
    return sorted(gaps)


def _faults(
    scenario: Scenario,
    gauges: list[list[str]],
    events: list[Event],
    gaps: list[tuple[float, float]],
) -> list[Fault]:
    chance, count = dice(scenario.seed, "onsets"), round(scenario.faults_per_rig * scenario.rigs)
    starts = [LOADED + chance.uniform(0.03, 0.8) * scenario.days * DAY_S for _ in range(count)]
    if scenario.awkward_faults and gaps and count:
        starts[0] = sum(chance.choice(gaps)) / 2
    faults = random_faults(scenario.seed, gauges, starts, scenario.awkward_faults)
    if scenario.awkward_faults:
        _move_into_rejack(faults, gauges, events)
    scripted = [
        Fault.draw(scenario.seed, f"logger:vw{number}", kind, LOADED + day * DAY_S)
        for number, kind, day in scenario.scripted_faults
    ]
    return faults + scripted


def _troubles(scenario: Scenario, gauges: dict[str, list[str]], events: list[Event]) -> list[Fault]:
    loads_kn = {event.rig: event.force_kn for event in events if event.kind == "load"}
    faults = []
    for name, trouble, day in scenario.troubles:
        start = LOADED + (0 if trouble == "seating" else day) * DAY_S
        if name in gauges:
            faults += specimen_faults(scenario.seed, trouble, gauges[name], start)
        elif name in loads_kn:
            faults += cell_faults(trouble, f"logger:load{name[1:]}", start, loads_kn[name])
        else:
            raise ValueError(f"a trouble must name a specimen or a rig, not {name}")
    return faults


def _move_into_rejack(faults: list[Fault], gauges: list[list[str]], events: list[Event]) -> None:
    """Start a loaded gauge's fault at the nearest re-jack of its own rig. The first one stays."""
    rig_of = {
        channel: f"R{at // 5 + 1}" for at, own in enumerate(gauges) if at % 5 < 3 for channel in own
    }
    for index, fault in enumerate(faults[1:], 1):
        rig = rig_of.get(fault.channel)
        if times := [event.time for event in events if (event.kind, event.rig) == ("rejack", rig)]:
            start = times[int(np.abs(np.array(times) - fault.start).argmin())]
            faults[index] = Fault(fault.channel, fault.kind, start, fault.size_microstrain)
            return


def _scan_times(
    scenario: Scenario, events: list[Event], gaps: list[tuple[float, float]]
) -> NDArray[np.float64]:
    end = LOADED + scenario.days * DAY_S
    times = np.arange(LOADED - _LEAD_S, end, scenario.scan_minutes * 60)
    for start, stop in gaps:
        times = times[(times < start) | (times > stop)]
    moments = np.array([event.time for event in events if event.kind != "rejack"])
    by_hand = np.concatenate([moments - _READING_DELAY_S, moments + _READING_DELAY_S])
    return np.unique(np.rint(np.concatenate([times, by_hand])))
