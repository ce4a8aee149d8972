"""The virtual lab that a config describes."""

import math
from datetime import datetime
from typing import Protocol, TypeAlias

from daq.errors import BadInput, suggest
from daq.journal.catalogue import Loading, read_catalogue
from daq.journal.catalogue.lineage import stated_span_us
from daq.station import Station
from daq.station.config import lab as tables
from daq.station.config.model import Config
from daq.station.config.renaming import NewName
from daq.times import LATEST_US, US_PER_S, to_us
from simulators.lab.chamber import Breakdown, Chamber
from simulators.lab.concrete import Concrete
from simulators.lab.faults import Fault
from simulators.lab.lab import VirtualLab
from simulators.lab.maths import DAY_S
from simulators.lab.rigs import Specimen
from simulators.lab.sensors import WireType

USUAL_LOADING_AGE_DAYS = 28.0

_START_KEY = "simulator/start_us"
_USUAL_DIAMETER_MM = 150.0


class _Opened(Protocol):
    """What `daq.api.open_station` gives. That module lies above this one."""

    _station: Station


AnyStation: TypeAlias = Station | _Opened


def station_of(station: AnyStation) -> Station:
    inner = getattr(station, "_station", station)
    if not isinstance(inner, Station):
        raise BadInput(f"{station!r} is no station; use daq.api.open_station(..., simulate=True)")
    return inner


def build_lab(station: Station, since: datetime | None = None) -> VirtualLab:
    """With no rig loaded yet. `since` is its start, unless the store holds an earlier run's."""
    if not station.simulated:
        raise BadInput("only a simulated station has a virtual lab; open it with simulate=True")
    config, table = station.config, station.config.simulator
    _check_faults(station)
    start = _start_us(station, since) / US_PER_S
    first = station.store.names().first  # a rename must not make another lab of it
    faults = [
        Fault.draw(
            table.seed, first("channel", fault.channel), fault.kind, start + fault.day * DAY_S
        )
        for fault in table.faults
    ]
    lab = VirtualLab(table.seed, start, table.noise_microstrain, faults, first)
    loadings = read_catalogue(station).loadings
    specimens = {name: _specimen(config, name, start, loadings, first) for name in config.specimens}
    for name, rig in config.rigs.items():
        lab.add_rig(
            name, [specimens[key] for key, one in config.specimens.items() if one.rig == name]
        )
        if cell := rig.load_cell:
            for channel in cell.all_channels:
                lab.add_load_cell(channel, name, *_cell_line(cell))
    for name, setup in config.specimens.items():
        since_s = stated_span_us(config, name)[0] / US_PER_S
        lab.add_specimen(specimens[name], setup.gauges, _wire_type(config, setup), since_s)
    for chamber in config.chambers.values():
        if chamber.sensor:
            lab.add_probe(chamber.sensor, _chamber(config, chamber, start))
    return lab


def _start_us(station: Station, since: datetime | None) -> int:
    state = station.store.state
    if state.get(_START_KEY) is None:
        with station.store.transaction():
            if state.get(_START_KEY) is None:  # another process may have been quicker
                state.set(_START_KEY, to_us(since or station.clock()))
    return state.get(_START_KEY)


def _check_faults(station: Station) -> None:
    gauges = {gauge for setup in station.config.specimens.values() for gauge in setup.gauges}
    for fault in station.config.simulator.faults:
        if fault.channel not in gauges:
            raise BadInput(
                f"{station.file.path}: simulator.faults: {fault.channel!r} is no specimen's "
                f"gauge; {suggest(fault.channel, gauges)}"
            )


def _specimen(
    config: Config, name: str, start: float, loadings: list[Loading], first: NewName
) -> Specimen:
    setup, seed = config.specimens[name], config.simulator.seed
    mix = config.mixes[setup.mix]
    room = config.chambers.get(config.chamber_of(name) or "", tables.Chamber())
    chamber = _chamber(config, room, start)
    concrete = Concrete.draw(
        seed, first("mix", setup.mix), _strength_mpa(mix), mix.e28_mpa, mix.drying_age_days
    )
    size_mm = setup.diameter_mm or setup.width_mm or _USUAL_DIAMETER_MM
    rh_pct = None if setup.exposure == "sealed" else chamber.set_rh_pct
    cast = config.aware(mix.cast)
    age_s = (mix.loading_age_days or USUAL_LOADING_AGE_DAYS) * DAY_S
    since_us, until_us = stated_span_us(config, name)
    since_us = max([since_us, *_earlier_tests_end_us(name, setup.rig, loadings)])
    return Specimen(
        name,
        setup.mix,
        concrete.specimen(seed, first("specimen", name), size_mm, rh_pct),
        cast.timestamp() if cast else start - age_s,
        setup.area_mm2 or math.pi * size_mm**2 / 4,
        chamber,
        since_us / US_PER_S,
        until_us / US_PER_S,
    )


def _earlier_tests_end_us(name: str, rig: str | None, loadings: list[Loading]) -> list[int]:
    """A specimen that goes into a used rig has not borne the loads of those before it."""
    ends_us = []
    for loading in (loading for loading in loadings if loading.rig == rig):
        if name in (specimen.name for specimen in loading.specimens) or loading.end_us == LATEST_US:
            break
        ends_us.append(loading.end_us)
    return ends_us


def _strength_mpa(mix: tables.Mix) -> float | None:
    from_specified = mix.fck_mpa and mix.fck_mpa + 8
    from_cubes = mix.fcu28_mpa and 0.8 * mix.fcu28_mpa
    return mix.fcm28_mpa or mix.fcm_loading_mpa or from_specified or from_cubes


def _chamber(config: Config, room: tables.Chamber, start: float) -> Chamber:
    """It holds the middle of its bands, and swings well within them."""
    (cold, warm), (dry, damp) = room.temperature_c or (22, 24), room.rh_pct or (46, 54)
    breakdown = None
    if (day := config.simulator.breakdown_day) is not None:
        breakdown = Breakdown(start + day * DAY_S, start + (day + 1) * DAY_S)
    swing_c, swing_rh_pct = 0.15 * min(warm - cold, 2), 0.15 * min(damp - dry, 8)
    return Chamber((cold + warm) / 2, (dry + damp) / 2, swing_c, swing_rh_pct, breakdown)


def _cell_line(cell: tables.LoadCell) -> tuple[float, float]:
    """Kilonewtons per unit of the reading, and the reading with no load."""
    if cell.kn_per_digit:
        return cell.kn_per_digit, cell.zero_digits or 0.0
    return cell.kn_per_mv_v or 1.0, cell.zero_mv_v


def _wire_type(config: Config, setup: tables.SpecimenTable) -> WireType:
    gauge = config.gauge_types.get(setup.gauge_type or "", tables.GaugeType())
    return WireType(
        gauge.gauge_factor or WireType.gauge_factor,
        gauge.batch_factor,
        gauge.expansion_microstrain_per_c - config.mixes[setup.mix].expansion_microstrain_per_c,
        gauge.range_hz,
        gauge.thermistor,
        gauge.shortening == "positive",
    )
