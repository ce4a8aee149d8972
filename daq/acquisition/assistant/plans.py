"""What can be done to a rig now, and to what force."""

from dataclasses import dataclass

from daq.acquisition.assistant.samples import specimens_in
from daq.journal.catalogue import Loading, read_catalogue
from daq.journal.catalogue.lineage import identity
from daq.journal.work import Action
from daq.monitoring.recent import Recent
from daq.results.target import find_start
from daq.station import Station
from daq.times import to_us


@dataclass(frozen=True)
class Plan:
    rig: str
    actions: tuple[Action, ...]  # none for an empty rig
    target_kn: float | None  # None where the strength, or a loaded rig's target, is unknown
    tolerance_pct: float
    has_load_cell: bool
    stress_ratio: float
    # Of the specimen that would fail first, and only before loading:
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
        return Plan(
            rig, ("rejack", "unload", "target"), target.at(to_us(station.clock())).kn, *common
        )
    if not specimens:
        return Plan(rig, (), None, *common)

    from daq.journal.concrete import strength_on

    sections = {(setup.mix, setup.area_mm2 or 0.0) for setup in specimens.values()}
    plans = []
    for mix, area_mm2 in sorted(sections):
        if (strength := strength_on(station, mix, station.clock())) is None:
            return Plan(rig, ("load",), None, *common, min(area for _, area in sections))
        target_kn = round(ratio * strength.value_mpa * area_mm2 / 1000, 2)
        known = area_mm2, strength.value_mpa, strength.source
        plans.append(Plan(rig, ("load",), target_kn, *common, *known))
    return min(plans, key=lambda plan: plan.target_kn or 0.0)
