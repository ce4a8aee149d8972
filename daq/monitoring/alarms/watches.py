"""What is watched in the readings: each rig's load, its cell, and each chamber's climate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from analysis.plausibility import SMALLEST_MM2
from analysis.reduction.cell import LOOKS_AHEAD, Fault
from daq.journal import hand_readings
from daq.journal.catalogue import Loading, read_catalogue
from daq.journal.catalogue.loadings import LOADING_KINDS
from daq.journal.work import work_span_us
from daq.monitoring.alarms.cell_banks import CellBank, cell_banks
from daq.monitoring.alarms.rules import Beyond, Missing, Outside, Rule
from daq.monitoring.estimates import Estimate, read_estimates
from daq.monitoring.recent import Recent
from daq.results import sensors
from daq.results.climate import screened_climate
from daq.results.force import strain_keys
from daq.results.gauges import GAUGE_KINDS
from daq.results.target import JACKING_US, LOADED_MPA, Start, Target, find_start
from daq.station import Station
from daq.station.config.lab import LoadCell
from daq.station.store.dating import DATING_KINDS
from daq.station.store.journal import Entry
from daq.station.store.readings import Series
from daq.times import EARLIEST_US, LATEST_US, Span, span_us

# Journal entries that change what is watched.
JOURNAL_KINDS = (*LOADING_KINDS, *GAUGE_KINDS, *DATING_KINDS, hand_readings.KIND, "withdraw")

_CLIMATE = {"temperature": ("temperature_c", "°C"), "humidity": ("rh_pct", "% RH")}
_DRIFTS = 0.5  # less grave than any `Fault`
_CELL_TROUBLES: dict[float, str] = {
    _DRIFTS: "has drifted against the gauges and the springs",
    Fault.CONTRADICTED: "has jumped where the gauges have not",
    Fault.FROZEN: "repeats one value",
}

Values = Callable[[Recent, int], Series]  # from a time on
# A spell's text and fields, from its lowest and highest value.
Detail = Callable[[float, float], tuple[str, dict[str, float]]]


@dataclass(frozen=True)
class Watch:
    kind: str
    subject: str
    name: str  # tells it from other watches of the same kind and subject
    keys: Sequence[str]
    series: Values
    rule: Rule
    detail: Detail
    basis: str  # all else that the spells depend on; when it changes, history is judged again
    since_us: int = EARLIEST_US
    until_us: int = LATEST_US
    closed_us: int | None = None  # a spell that is still open at its end is cleared then
    settled_us: int = EARLIEST_US  # readings up to here may change the watch itself
    witnesses: Sequence[str] = ()  # keys that are read only to screen the others
    provisional: int = 0  # how many of the newest values later readings may change
    handover_us: int = EARLIEST_US  # earlier spells are the screening's to raise

    @property
    def first_us(self) -> int:
        return max(self.since_us, self.handover_us)

    @cached_property
    def instruments(self) -> set[str]:
        return {key.partition(":")[0] for key in (*self.keys, *self.witnesses)}


def list_watches(station: Station) -> list[Watch]:
    recent, banks = Recent(station), cell_banks(station.config)
    loadings, estimates = read_catalogue(station).loadings, read_estimates(station)
    starts = [(each, find_start(recent.record(each))) for each in loadings if each.load_cell]
    return [
        *(
            watch
            for both in starts
            for watch in _load_watches(station, *both, recent, banks, estimates)
        ),
        *(_bank_watch(station, bank, loadings) for bank in banks if not bank.whole_instrument),
        *_unlogged_watches(station, loadings, starts, recent.entries),
        *_climate_watches(station),
    ]


def load_rule(kind: str, loading: Loading, target: Target, limit_pct: float) -> tuple[Rule, Detail]:
    """How a `load_loss` or an `overload` is judged and told, from its size in percent."""
    lost = kind == "load_loss"

    def detail(_: float, worst: float) -> tuple[str, dict[str, float]]:
        remedy = f"{'re-jack' if lost else 'ease back'} to {target.kn:.1f} kN"
        return (
            f"load {'lost' if lost else 'over'} by up to {worst:.1f} % (limit {limit_pct:g} %); "
            + (target.instead_of_jacking(worst if lost else -worst) or remedy)
        ), {"size": round(worst, 1), "limit": limit_pct}

    return Beyond(limit_pct, [entry.time_us for entry in loading.rejacks]), detail


def load_limits_pct(station: Station) -> dict[str, float]:
    limits = station.config.alarms
    return {"load_loss": limits.load_loss_pct, "overload": limits.overload_pct}


def held_back(force: Series, work_us: Span | None) -> Series:
    """Without the readings of work under way."""
    during = work_us and (force.times_us >= work_us[0]) & (force.times_us <= work_us[1])
    return (
        force if during is None else Series(force.times_us, np.where(during, np.nan, force.values))
    )


def departure_pct(kind: str, target: Target, force: Series) -> Series:
    times_us, loss_pct = target.loss_pct(force)
    return Series(times_us, loss_pct if kind == "load_loss" else -loss_pct)


def _basis(cell: LoadCell, entries: Sequence[Entry], *subjects: str) -> str:
    named = {*cell.all_channels, *subjects}
    return repr((cell, [entry.id for entry in entries if entry.subject in named]))


def _load_watches(
    station: Station,
    loading: Loading,
    start: Start,
    recent: Recent,
    banks: Sequence[CellBank],
    estimates: dict[int, Estimate],
) -> Iterator[Watch]:
    cell, limits, target = loading.load_cell, station.config.alarms, start.target
    assert cell
    keys = sensors.force_keys(cell)
    bank = next((bank for bank in banks if set(keys) <= set(bank.keys)), None)
    witnesses = [name for each in loading.specimens for name in (each.name, *each.setup.gauges)]
    logged = [entry.id for entry in loading.entries]
    estimate, work_us = (
        estimates.get(loading.load.id, Estimate()),
        work_span_us(station, loading.rig),
    )
    watch = partial(
        Watch,
        subject=loading.rig,
        keys=bank.keys if bank else keys,
        settled_us=loading.end_us if target.ended_us else start.settled_us,
        witnesses=strain_keys(loading),
        provisional=LOOKS_AHEAD,
    )
    basis = f"{_basis(cell, recent.entries, *witnesses)} {witnesses} {logged} {target} {bank}"

    def trouble(recent: Recent, since_us: int) -> Series:
        times_us, read_kn, faults, _ = recent.force(loading, since_us)
        codes = np.where(faults == Fault.UNCONFIRMED, 0.0, faults)
        for begun_us, ended_us in estimate.drifts_us:
            codes[(times_us >= begun_us) & (times_us < (ended_us or LATEST_US))] = _DRIFTS
        found = Series(times_us, np.where(np.isnan(read_kn), np.nan, codes))
        return bank.own_fault(recent.read(bank.keys, since_us), found) if bank else found

    def told(_: float, gravest: float) -> tuple[str, dict[str, float]]:
        what = _CELL_TROUBLES.get(gravest, "gives no reading")
        return (
            f"{', '.join(cell.all_channels)} {what}, so it does not watch the load; check the dial",
            {},
        )

    def departure(kind: str, period: Target, recent: Recent, since_us: int) -> Series:
        force = held_back(recent.force(loading, since_us).screened, work_us)
        return departure_pct(kind, period, force)

    yield watch(
        "load_cell",
        name=str(loading.load.id),
        series=trouble,
        rule=Missing(limits.silent_scans),
        detail=told,
        basis=f"{basis} {estimate.drifts_us}",
        since_us=start.time.start_us,
        until_us=target.until_us,
        closed_us=target.ended_us,
    )
    for kind, limit_pct in load_limits_pct(station).items():
        for number, period in enumerate(period for period in target.periods if period.kn):
            rule, detail = load_rule(kind, loading, period, limit_pct)
            yield watch(
                kind,
                name=f"{loading.load.id}/{number}".removesuffix("/0"),
                series=partial(departure, kind, period),
                rule=rule,
                detail=detail,
                basis=f"{basis} {work_us}",
                since_us=period.since_us,
                until_us=period.until_us,
                closed_us=period.ended_us,
                handover_us=estimate.handover_us,
            )


def _bank_watch(station: Station, bank: CellBank, loadings: Sequence[Loading]) -> Watch:
    loaded = [(each.start_us, each.end_us) for each in loadings if each.rig in bank.rigs]

    def series(recent: Recent, since_us: int) -> Series:
        times_us, values = bank.pulse(recent.read(bank.keys, since_us))
        if np.isnan(values).any():
            inside = [(times_us >= start_us) & (times_us < end_us) for start_us, end_us in loaded]
            values[~np.any([np.zeros(len(values), bool), *inside], axis=0)] = 0.0
        return Series(times_us, values)

    detail = f"no load cell gives a reading, so {', '.join(bank.rigs)} are not being watched"
    rule, basis = Missing(station.config.alarms.silent_scans), f"{bank} {loaded}"
    return Watch(
        "load_cell", bank.instrument, "all", bank.keys, series, rule, lambda *_: (detail, {}), basis
    )


def _unlogged_watches(
    station: Station,
    loadings: Sequence[Loading],
    starts: Sequence[tuple[Loading, Start]],
    entries: Sequence[Entry],
) -> Iterator[Watch]:
    config = station.config
    areas_mm2 = {setup.rig: setup.area_mm2 for setup in config.specimens.values()}
    began_us = {loading.load.id: start.time.datum_us for loading, start in starts}
    for rig, setup in config.rigs.items():
        if not (cell := setup.load_cell) or (area_mm2 := areas_mm2.get(rig) or 0) < SMALLEST_MM2:
            continue
        logged = [
            (min(each.start_us - JACKING_US, began_us.get(each.load.id, LATEST_US)), each.end_us)
            for each in loadings
            if each.rig == rig
        ]

        logged += filter(None, [work_span_us(station, rig)])
        series = partial(_outside_loadings, cell, logged)
        rule = Outside(-math.inf, LOADED_MPA * area_mm2 / 1000, JACKING_US)
        basis = f"{_basis(cell, entries)} {logged}"
        yield Watch(
            "unlogged_load", rig, "", sensors.force_keys(cell), series, rule, _unlogged, basis
        )


def _unlogged(_: float, highest_kn: float) -> tuple[str, dict[str, float]]:
    return f"carries {highest_kn:.0f} kN but no loading is logged; log it, with its time", {}


def _outside_loadings(
    cell: LoadCell, logged: Sequence[tuple[int, int]], recent: Recent, since_us: int
) -> Series:
    raw = recent.read(sensors.force_keys(cell), since_us)
    times_us, kn = sensors.force_kn(raw, cell, recent.entries).known()
    for start_us, end_us in logged:
        kn[(times_us >= start_us) & (times_us < end_us)] = 0.0
    return Series(times_us, kn)


def _climate_watches(station: Station) -> Iterator[Watch]:
    for name, chamber in station.config.chambers.items():
        for kind, (quantity, _) in _CLIMATE.items():
            if (band := getattr(chamber, quantity)) and chamber.sensor:
                yield from _band_watches(station, kind, name, chamber.sensor, band)


def _band_watches(
    station: Station, kind: str, chamber: str, sensor: str, band: tuple[float, float]
) -> Iterator[Watch]:
    (quantity, unit), keys = _CLIMATE[kind], sensors.climate_keys(sensor)
    limits = station.config.alarms

    def series(recent: Recent, since_us: int) -> Series:
        return screened_climate(recent.read(keys, since_us), sensor, quantity)

    def detail(lowest: float, highest: float) -> tuple[str, dict[str, float]]:
        worst = highest if highest - band[1] > band[0] - lowest else lowest
        fields = {"size": round(abs(worst - sum(band) / 2), 1), "limit": (band[1] - band[0]) / 2}
        return f"{kind} reached {worst:.1f} {unit}; the band is {band[0]:g} to {band[1]:g}", fields

    def answers(recent: Recent, since_us: int) -> Series:
        times_us, values = series(recent, since_us)
        return Series(times_us, 0 * values)

    rule, lost = Outside(*band, span_us(limits.climate_delay)), Missing(limits.silent_scans)
    silent = f"{sensor} gives no possible {kind}, so that is not being watched"
    yield Watch(kind, chamber, "", keys, series, rule, detail, sensor)
    yield Watch(f"{kind}_sensor", chamber, "", keys, answers, lost, lambda *_: (silent, {}), sensor)
