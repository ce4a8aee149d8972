"""What is watched in the readings: each rig's load, its cell, and each chamber's climate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daq.journal.catalogue import Loading, read_catalogue
from daq.monitoring.alarms.cell_banks import CellBank, cell_banks
from daq.monitoring.alarms.rules import Beyond, Missing, Outside, Rule
from daq.results import sensors
from daq.results.target import first_steady
from daq.station import Station
from daq.station.config.lab import LoadCell
from daq.station.store.journal import Entry
from daq.station.store.readings import Series
from daq.times import EARLIEST_US, LATEST_US, US_PER_HOUR, span_us

# Journal entries that change what is watched.
JOURNAL_KINDS = ("load", "rejack", "unload", "recalibrate", "withdraw")

_JACKING_US = US_PER_HOUR // 2  # the force may be anywhere this close to a logged (un)loading
_LOADED_MPA = 2.0  # above ASTM C512's centring preload of 1.4 MPa
_STILL_CLIMBING = 0.85  # a pause below this share of the logged force is a step on the way up
_MISTYPED_PCT = 15.0  # a logged force this far from the first steady one is in doubt
_LET_DOWN_PCT = 80.0


@dataclass(frozen=True)
class Watch:
    kind: str
    subject: str
    name: str  # tells it from other watches of the same kind and subject
    since_us: int
    until_us: int
    keys: Sequence[str]
    series: Callable[[sensors.Raw], Series]
    rule: Rule
    detail: Callable[[float, float], str]  # from the lowest and highest value of the spell
    basis: str  # all else that the verdict depends on; when it changes, history is judged again
    closed_us: int | None = None  # a spell that is still open at its end is cleared then
    final: bool = True  # False while the watch itself may change with the next reading

    @cached_property
    def instruments(self) -> set[str]:
        return {key.partition(":")[0] for key in self.keys}


def list_watches(station: Station) -> list[Watch]:
    loadings = read_catalogue(station).loadings
    recalibrations = station.store.journal.entries("recalibrate")
    banks = cell_banks(station.config)
    return [
        *(w for one in loadings for w in _loading_watches(station, one, recalibrations, banks)),
        *(_bank_watch(station, bank, loadings) for bank in banks if not bank.whole_instrument),
        *_unlogged_watches(station, loadings, recalibrations),
        *_climate_watches(station),
    ]


def _known(series: Series) -> Series:
    keep = ~np.isnan(series.values)
    return Series(series.times_us[keep], series.values[keep])


def _cell_basis(cell: LoadCell, recalibrations: Sequence[Entry]) -> str:
    return repr((cell, [one.id for one in recalibrations if one.subject in cell.all_channels]))


class Target(NamedTuple):
    kn: float | None
    since_us: int  # when to start judging against it
    final: bool
    doubt: str = ""  # why nobody should jack to it unchecked

    def instead_of_jacking(self, loss_pct: float) -> str:
        """What to do where the jack is the wrong remedy, else nothing."""
        if self.doubt and abs(loss_pct) > _MISTYPED_PCT:  # else it was jacked there since
            return self.doubt
        return "check the cell, or log the unload" if loss_pct >= _LET_DOWN_PCT else ""


def settled_target(
    station: Station, loading: Loading, cell: LoadCell, recalibrations: Sequence[Entry]
) -> Target:
    """The loading's target, from no more of the store than it takes."""
    logged = loading.load.data.get("kn")
    instruments = {channel.partition(":")[0] for channel in cell.all_channels}
    newest_us = station.store.readings.newest_us(instruments, loading.end_us) or EARLIEST_US
    reach_us = 24 * US_PER_HOUR
    while True:  # nearly always the first day holds the answer
        until_us = min(loading.start_us + reach_us, loading.end_us)
        raw = station.store.readings.series(sensors.force_keys(cell), loading.start_us, until_us)
        steady = first_steady(sensors.force_kn(raw, cell, recalibrations), loading)
        if (steady and steady.final) or until_us >= newest_us or (logged and not steady):
            break
        reach_us *= 8
    final = until_us < newest_us or loading.end_us < LATEST_US
    if steady is None:
        return Target(logged, loading.start_us + _JACKING_US, final)
    climbing = logged and steady.kn < _STILL_CLIMBING * logged
    since_us = steady.time_us + (_JACKING_US if climbing else 0)
    doubt = ""
    if logged and 100 * abs(steady.kn / logged - 1) > _MISTYPED_PCT:
        doubt = (
            f"entry {loading.load.id} says {logged:g} kN and the cell first read "
            f"{steady.kn:.1f} kN, so check both before jacking"
        )
    return Target(logged or steady.kn, since_us, final or steady.final, doubt)


def _loading_watches(
    station: Station, loading: Loading, recalibrations: Sequence[Entry], banks: Sequence[CellBank]
) -> Iterator[Watch]:
    cell, limits, rig = loading.load_cell, station.config.alarms, loading.rig
    if cell is None:
        return
    settled = settled_target(station, loading, cell, recalibrations)
    target, armed_us, final, doubt = settled
    closed_us = loading.end_us if loading.end_us < LATEST_US else None
    until_us = loading.end_us - _JACKING_US if loading.unload else loading.end_us
    basis = f"{_cell_basis(cell, recalibrations)} {target}{doubt}"

    def watch(
        kind: str,
        since_us: int,
        series: Callable[[sensors.Raw], Series],
        rule: Rule,
        detail: Callable[[float, float], str],
    ) -> Watch:
        keys, name = sensors.force_keys(cell), str(loading.load.id)
        return Watch(
            kind, rig, name, since_us, until_us, keys, series, rule, detail, basis, closed_us, final
        )

    def force(raw: sensors.Raw) -> Series:
        return sensors.force_kn(raw, cell, recalibrations)

    silent = f"{', '.join(cell.all_channels)} gives no reading, so the load is not being watched"
    alone = watch(
        "load_cell", loading.start_us, force, Missing(limits.silent_scans), lambda *_: silent
    )
    if bank := next((one for one in banks if set(alone.keys) <= set(one.keys)), None):
        yield replace(
            alone,
            keys=bank.keys,
            series=lambda raw: bank.own_fault(raw, force(raw)),
            basis=f"{basis} {bank}",
        )
    else:
        yield alone
    if target is None:
        return

    def departure_pct(raw: sensors.Raw, sign: int) -> Series:
        times_us, kn = _known(force(raw))
        # Rounded, so that a force exactly at the limit is not beyond it by a floating-point hair.
        return Series(times_us, np.round(sign * 100 * (kn / target - 1), 9))

    rejacks_us = [entry.time_us for entry in loading.rejacks]
    yield watch(
        "load_loss",
        armed_us,
        lambda raw: departure_pct(raw, -1),
        Beyond(limits.load_loss_pct, rejacks_us),
        lambda _, worst: (
            f"load lost by up to {worst:.1f} % (limit {limits.load_loss_pct:g} %); "
            + (settled.instead_of_jacking(worst) or f"re-jack to {target:.1f} kN")
        ),
    )
    yield watch(
        "overload",
        armed_us,
        lambda raw: departure_pct(raw, 1),
        Beyond(limits.overload_pct, rejacks_us),
        lambda _, worst: (
            f"load over by up to {worst:.1f} % (limit {limits.overload_pct:g} %); "
            + (settled.instead_of_jacking(-worst) or f"ease back to {target:.1f} kN")
        ),
    )


def _bank_watch(station: Station, bank: CellBank, loadings: Sequence[Loading]) -> Watch:
    loaded = [(one.start_us, one.end_us) for one in loadings if one.rig in bank.rigs]

    def series(raw: sensors.Raw) -> Series:
        times_us, values = bank.pulse(raw)
        if np.isnan(values).any():
            inside = [(times_us >= start_us) & (times_us < end_us) for start_us, end_us in loaded]
            values[~np.any([np.zeros(len(values), bool), *inside], axis=0)] = 0.0
        return Series(times_us, values)

    detail = f"no load cell gives a reading, so {', '.join(bank.rigs)} are not being watched"
    return Watch(
        "load_cell",
        bank.instrument,
        "all",
        EARLIEST_US,
        LATEST_US,
        bank.keys,
        series,
        Missing(station.config.alarms.silent_scans),
        lambda *_: detail,
        f"{bank} {loaded}",
    )


def _unlogged_watches(
    station: Station, loadings: Sequence[Loading], recalibrations: Sequence[Entry]
) -> Iterator[Watch]:
    config = station.config
    areas_mm2 = {setup.rig: setup.area_mm2 for setup in config.specimens.values()}
    for rig, setup in config.rigs.items():
        if not (cell := setup.load_cell) or not (area_mm2 := areas_mm2.get(rig)):
            continue
        logged = [(one.start_us, one.end_us) for one in loadings if one.rig == rig]

        def outside_loadings(
            raw: sensors.Raw, cell: LoadCell = cell, logged: list[tuple[int, int]] = logged
        ) -> Series:
            times_us, kn = _known(sensors.force_kn(raw, cell, recalibrations))
            for start_us, end_us in logged:
                kn[(times_us >= start_us - _JACKING_US) & (times_us < end_us)] = 0.0
            return Series(times_us, kn)

        def detail(_: float, highest: float, rig: str = rig) -> str:
            return (
                f"carries {highest:.0f} kN but no loading is logged; "
                f"enter it with: creeplab log load {rig} --at TIME --by NAME"
            )

        yield Watch(
            "unlogged_load",
            rig,
            "",
            EARLIEST_US,
            LATEST_US,
            sensors.force_keys(cell),
            outside_loadings,
            Outside(-math.inf, _LOADED_MPA * area_mm2 / 1000, _JACKING_US),
            detail,
            f"{_cell_basis(cell, recalibrations)} {logged}",
        )


def _climate_watches(station: Station) -> Iterator[Watch]:
    delay_us = span_us(station.config.alarms.climate_delay)
    for name, chamber in station.config.chambers.items():
        for kind, band in (("temperature", chamber.temperature_c), ("humidity", chamber.rh_pct)):
            if band and chamber.sensor:
                yield _climate_watch(kind, name, chamber.sensor, band, delay_us)


def _climate_watch(
    kind: str, chamber: str, sensor: str, band: tuple[float, float], delay_us: int
) -> Watch:
    def series(raw: sensors.Raw) -> Series:
        is_humidity = kind == "humidity"
        return _known(
            raw[f"{sensor}.rh_pct"] if is_humidity else sensors.temperature_c(raw, sensor)
        )

    def detail(lowest: float, highest: float) -> str:
        worst = highest if highest - band[1] > band[0] - lowest else lowest
        unit = "% RH" if kind == "humidity" else "°C"
        return f"{kind} reached {worst:.1f} {unit}; the band is {band[0]:g} to {band[1]:g}"

    keys, rule = sensors.climate_keys(sensor), Outside(*band, delay_us)
    return Watch(kind, chamber, "", EARLIEST_US, LATEST_US, keys, series, rule, detail, sensor)
