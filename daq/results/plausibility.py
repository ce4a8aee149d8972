"""Whether a test's result is one that concrete can give, and a person's word that it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analysis import plausibility
from analysis.plausibility import Implausible, Quantity, Range
from daq.errors import BadInput, Field
from daq.journal.catalogue import CreepTest, Loading, Specimen
from daq.journal.concrete import known_on
from daq.journal.entries import record
from daq.results import sensors
from daq.results.gauges import GAUGE_KINDS
from daq.station import Station
from daq.station.store.journal import Entry
from daq.times import US_PER_DAY, US_PER_S

if TYPE_CHECKING:
    from daq.results.strains import TestResult
    from daq.results.strains.parts import Floats, LoadResult, Shrinkage

ACCEPT = "accept"
GROUNDS = (ACCEPT, "strength", "modulus", "fresh")  # the entries that only this check depends on

_LATEST_ROWS = 5  # judged by their median, so that a stray reading raises nothing
_CALM_PCT = 95  # of a whole curve's rows, for the same reason
_MATURE_US = 28 * US_PER_DAY  # the shrinkage formula takes the mature strength


@dataclass(frozen=True)
class Objection:
    """One quantity of a test, in all the specimens where it is implausible."""

    quantity: Quantity
    specimens: dict[str, Implausible]
    accepted: Entry | None

    @property
    def _middle(self) -> Implausible:
        ranked = sorted(self.specimens.values(), key=lambda found: found.measure)
        return ranked[len(ranked) // 2]

    @property
    def found(self) -> str:
        return f"in {', '.join(self.specimens)}, {self._middle.found}"

    @property
    def slips(self) -> tuple[str, ...]:
        return self._middle.slips


def objections(station: Station, result: "TestResult") -> list[Objection]:
    grouped: dict[Quantity, dict[str, Implausible]] = {}
    for name, found in _judged(station, result):
        grouped.setdefault(found.quantity, {})[name] = found
    entries = _acceptances(station, result.test) if grouped else []
    return [
        Objection(quantity, own, next((each for each in entries if _covers(each, own)), None))
        for quantity, own in grouped.items()
    ]


def explained(found: list[Objection]) -> str:
    """What is wrong, and what to look for."""
    slips = dict.fromkeys(slip for objection in found for slip in objection.slips)
    return f"{'; '.join(objection.found for objection in found)}. Look for: {'; '.join(slips)}"


def accept(station: Station, result: "TestResult", by: str, reason: str) -> int:
    """Vouch for an implausible result as it stands. Returns the journal entry's id."""
    if not reason.strip():
        raise BadInput("say why the result is right, in ", Field("note", "the reason"))
    test, found = result.test, objections(station, result)
    if all(objection.accepted for objection in found):
        raise BadInput(
            f"the result of {test.name} is {'accepted already' if found else 'plausible'}"
        )
    measures = {
        objection.quantity: [float(f"{own.measure:.4g}") for own in objection.specimens.values()]
        for objection in found
    }
    # By a specimen and a time, as a test's name may change and its key stays at this station.
    specimen = test.specimens[0]
    carried_us = max(specimen.since_us, test.loading.start_us if test.loading else 0)
    data = {"measures": measures, "carried_us": carried_us}
    return record(station, ACCEPT, specimen.name, station.clock(), by, reason, data)


def _acceptances(station: Station, test: CreepTest) -> list[Entry]:
    return [
        entry
        for entry in reversed(station.store.journal.entries(ACCEPT))
        for specimen in test.specimens
        if entry.subject == specimen.name
        if specimen.since_us <= entry.data["carried_us"] <= specimen.until_us
    ]


def _covers(entry: Entry, specimens: dict[str, Implausible]) -> bool:
    """An acceptance lapses once the result has changed markedly."""
    return all(
        any(
            abs(found.measure - then) <= (plausibility.MARGIN - 1) * abs(then)
            for then in entry.data["measures"].get(found.quantity, ())
        )
        for found in specimens.values()
    )


def _judged(station: Station, result: "TestResult") -> Iterator[tuple[str, Implausible]]:
    test, load = result.test, result.load
    if load and test.loading and test.loaded:
        known = known_on(station, test.mix_name, station.local(load.start_us), test.lab)
        borne_out = "kn" in test.loading.load.data and not load.target.doubt
        cell_kn = _disputed_kn(station, test.loading, load)
        for specimen, loaded in zip(test.loaded, result.loaded, strict=True):
            elastic, stress_mpa = loaded.elastic_microstrain, loaded.initial_stress_mpa
            if loaded.modulus_mpa > 0:  # less any seating load, whose strain was not read
                stress_mpa = loaded.modulus_mpa * elastic / 1e6
            if cell_kn:
                stress_mpa = 1000 * cell_kn / (specimen.setup.area_mm2 or np.nan)
            delay_days = loaded.elastic_delay_s * US_PER_S / US_PER_DAY
            found = plausibility.judge_loading(
                known,
                stress_mpa,
                elastic,
                delay_days,
                bool(test.loading.load_cell) and not borne_out,
            )
            days, coefficient, shrinkage = _latest(
                loaded.days_loaded, loaded.creep_coefficient, loaded.shrinkage_microstrain
            )
            # A wrong elastic strain spoils the coefficient too, and is the one cause.
            for each in found or plausibility.judge_creep(days, coefficient, elastic, shrinkage):
                yield loaded.name, each
    for specimen, companion in zip(test.companions, result.companions, strict=True):
        if curve := companion.shrinkage:
            days, microstrain = _latest(curve.days, curve.microstrain)
            found = plausibility.judge_shrinkage(days, microstrain, _in_dry_air(specimen))
            for each in found or _judged_drying(station, test, specimen, curve):
                yield companion.name, each


def _judged_drying(
    station: Station, test: CreepTest, specimen: Specimen, curve: "Shrinkage"
) -> list[Implausible]:
    """Only where the config says since when it dries. Air of unknown humidity may be damp."""
    rh_pct, read = _rh_pct(specimen), np.isfinite(curve.microstrain)
    width_mm = specimen.setup.diameter_mm or specimen.setup.width_mm
    if curve.drying_us is None or not (width_mm and read.any()):
        return []
    if rh_pct and not _in_dry_air(specimen):
        return []
    days = curve.drying_days[read]
    known = known_on(station, test.mix_name, station.local(curve.drying_us + _MATURE_US), test.lab)
    least = plausibility.least_shrinkage_microstrain(
        known, Range(days[0], days[-1]), width_mm / 2, rh_pct or plausibility.DRY_AIR_PCT
    )
    moved = float(np.percentile(np.abs(curve.microstrain[read]), _CALM_PCT))
    return plausibility.judge_drying(days[-1] - days[0], moved, least)


def _disputed_kn(station: Station, loading: Loading, load: "LoadResult") -> float | None:
    """What the cell first held, where the journal differs or the screening believes none of it."""
    if not (cell := loading.load_cell) or (load.target_kn and not load.target.doubt):
        return None
    since_us = load.target.since_us
    raw = station.store.readings.series(sensors.force_keys(cell), since_us, since_us + US_PER_DAY)
    kn = sensors.force_kn(raw, cell, station.store.journal.entries(*GAUGE_KINDS)).known().values
    held_kn = float(np.median(kn)) if len(kn) else 0.0
    area_mm2 = min(specimen.setup.area_mm2 or np.inf for specimen in loading.specimens)
    too_large = 1000 * held_kn / area_mm2 > plausibility.STRONGEST_MPA
    return held_kn if load.measured or too_large else None  # else the cell is dead


def _latest(*columns: "Floats") -> list[float]:
    """Of each column, over the last rows that are whole; NaN if there are none."""
    rows = np.flatnonzero(np.logical_and.reduce([np.isfinite(column) for column in columns]))
    rows = rows[-_LATEST_ROWS:]
    return [float(np.median(column[rows])) if len(rows) else np.nan for column in columns]


def _rh_pct(specimen: Specimen) -> float | None:
    chamber = specimen.lab.chambers.get(specimen.lab.chamber_of(specimen.name) or "")
    return chamber.rh_pct[1] if chamber and chamber.rh_pct else specimen.mix.rh_pct


def _in_dry_air(specimen: Specimen) -> bool:
    rh_pct = _rh_pct(specimen)
    return specimen.setup.exposure == "drying" and (rh_pct or 100) < plausibility.DRY_AIR_PCT
