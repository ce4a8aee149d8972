"""What can be done to a rig now, and to what force."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime

from daq.acquisition.assistant.samples import specimens_in
from daq.journal.catalogue import Loading, read_catalogue
from daq.journal.catalogue.lineage import identity
from daq.journal.concrete import strength_on
from daq.journal.work import Action
from daq.monitoring.recent import Recent
from daq.results.target import find_start
from daq.station import Station
from daq.station.config.lab import Lab, SpecimenTable
from daq.times import to_us


@dataclass(frozen=True)
class Plan:
    rig: str
    actions: tuple[Action, ...]  # none for an empty rig
    target_kn: float | None  # None where the strength, or a loaded rig's target, is unknown
    tolerance_pct: float
    has_load_cell: bool
    stress_ratio: float
    # Of the specimen that would fail first, at the time of loading:
    area_mm2: float | None = None
    strength_mpa: float | None = None
    strength_source: str = ""

    @property
    def failure_kn(self) -> float | None:
        return self.strength_mpa and self.area_mm2 and self.strength_mpa * self.area_mm2 / 1000


def present_loading(station: Station, rig: str) -> Loading | None:
    """New specimens in the rig show that the last test is over, logged or not."""
    present = {identity(station.config, name) for name in specimens_in(station, rig)}
    loading = read_catalogue(station).loading_at(rig, to_us(station.clock()))
    replaced = loading and present and present.isdisjoint(loading.logged_with)
    described = loading and {specimen.name for specimen in loading.specimens}
    return None if replaced and described != set(specimens_in(station, rig)) else loading


def plan_for(station: Station, rig: str) -> Plan:
    specimens, config = specimens_in(station, rig), station.config
    cell, ratio = config.rigs[rig].load_cell, config.analysis.stress_ratio_limit
    tolerance_pct = min(config.alarms.load_loss_pct, config.alarms.overload_pct)
    common = tolerance_pct, cell is not None, ratio
    if loading := present_loading(station, rig):
        target = find_start(Recent(station).record(loading)).target
        setups = [specimen.setup for specimen in loading.specimens]
        weakest = _weakest(station, loading.lab, setups, loading.load.time)
        return Plan(
            rig,
            ("rejack", "unload", "target"),
            target.at(to_us(station.clock())).kn,
            *common,
            *weakest,
        )
    if not specimens:
        return Plan(rig, (), None, *common)
    weakest = _weakest(station, config, specimens.values(), station.clock())
    plan = Plan(rig, ("load",), None, *common, *weakest)
    return replace(plan, target_kn=plan.failure_kn and round(ratio * plan.failure_kn, 2))


def _weakest(
    station: Station, lab: Lab, setups: Iterable[SpecimenTable], time: datetime
) -> tuple[float | None, float | None, str]:
    """The section, strength and its source. With any strength unknown, only the least section."""
    sections = sorted({(setup.area_mm2 or 0.0, setup.mix) for setup in setups})
    known = [
        (area_mm2, strength.value_mpa, strength.source)
        for area_mm2, mix in sections
        if (strength := strength_on(station, mix, time, lab))
    ]
    if not known or len(known) < len(sections):
        return sections[0][0] if sections else None, None, ""
    return min(known, key=lambda section: section[0] * section[1])
