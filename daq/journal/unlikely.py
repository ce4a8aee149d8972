"""Typed values that are possible but look like a slip. They are stored, and somebody is told."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean, median

from analysis import plausibility
from analysis.plausibility import MARGIN, SMALLEST_MM2, times
from daq.errors import BadInput
from daq.journal import hand_readings
from daq.journal.catalogue import Catalogue, Specimen, read_catalogue
from daq.journal.concrete import cylinder_mpa, expected_of, known_on
from daq.journal.entries import withdrawing
from daq.station import Station
from daq.station.config.lab import Lab
from daq.station.store.journal import Entry

# Of the strength: under the usual 0.4 typed in kip, and the end of Model Code 2010's creep law.
_STRESS_RATIOS = plausibility.Range(0.1, 0.6)
_ROOM_F = plausibility.Range(41, 86)  # the 5 to 30 °C of Model Code 2010
_CRUSHING_MICROSTRAIN = 3500.0  # the codes' ultimate strain
_STRAY_MICROSTRAIN = 100.0  # ten divisions of a usual hand gauge, or 10 °C


class Unconfirmed(BadInput):
    """Possible, but a person must say that it is meant."""


def misgivings(station: Station, entry_ids: Collection[int]) -> dict[int, str]:
    """Why each of these entries looks mistyped, if it does."""
    entries, catalogue = station.store.journal.entries(), read_catalogue(station)

    @cache
    def about(subject: str) -> list[Entry]:
        return [entry for entry in entries if entry.subject == subject]

    checks: dict[str, Callable[[Entry], Iterator[str]]] = {
        "load": lambda entry: _load(station, catalogue, entry),
        "rejack": lambda entry: _rejack(entry, about(entry.subject)),
        "strength": lambda entry: _results(station, catalogue, entry),
        "modulus": lambda entry: _results(station, catalogue, entry),
        "fresh": _temperature,
        hand_readings.KIND: lambda entry: _hand(station, catalogue, entry, about(entry.subject)),
    }
    chosen = (entry for entry in entries if entry.id in entry_ids and entry.kind in checks)
    found = {entry.id: "; ".join(checks[entry.kind](entry)) for entry in chosen}
    return {number: text for number, text in found.items() if text}


def way_back(entry_id: int, misgiving: str) -> BadInput:
    """A misgiving about an entry that stands, for whoever shows it to word."""
    stop = "" if misgiving.endswith("?") else "."
    return BadInput(f"{misgiving}{stop} If that is a slip, ", withdrawing(entry_id))


def _load(station: Station, catalogue: Catalogue, entry: Entry) -> Iterator[str]:
    loadings = (loading for loading in catalogue.loadings if loading.load.id == entry.id)
    specimens = [specimen for loading in loadings for specimen in loading.specimens]
    if not (kn := entry.data.get("kn")) or not specimens:
        return
    specimen = min(specimens, key=lambda specimen: specimen.setup.area_mm2 or math.inf)
    area_mm2 = specimen.setup.area_mm2 or math.inf
    stress = f"{kn:g} kN is {1000 * kn / area_mm2:.4g} MPa on {specimen.name}"
    if area_mm2 < SMALLEST_MM2:
        yield f"{stress}, whose section is only {area_mm2:.0f} mm²; is its size in inches or cm?"
    elif strength := known_on(station, specimen.setup.mix, entry.time, specimen.lab).strength_mpa:
        least, most = (1000 * kn / area_mm2 / mpa for mpa in reversed(strength))
        if least > _STRESS_RATIOS.high:
            yield f"{stress}, {100 * least:.0f} % of its strength; are the unit and its size right?"
        elif most < _STRESS_RATIOS.low:
            yield f"{stress}, only {100 * most:.1f} % of its strength; is the force in kip?"


def _rejack(entry: Entry, of_rig: Sequence[Entry]) -> Iterator[str]:
    earlier = [other for other in of_rig if other.time < entry.time]
    since = max((at for at, other in enumerate(earlier) if other.kind == "load"), default=0)
    logged = [other.data["kn"] for other in earlier[since:] if "kn" in other.data]
    kn = entry.data.get("kn")
    if kn and logged and all(_apart(kn, before, MARGIN) for before in logged):
        yield f"{kn:g} kN is {times(kn / logged[-1])} beside the {logged[-1]:g} kN logged before"


def _apart(value: float, other: float, factor: float) -> bool:
    return not 1 / factor <= value / other <= factor


def _results(station: Station, catalogue: Catalogue, entry: Entry) -> Iterator[str]:
    """A set of strengths or moduli: against each other, then against what else is known."""
    values, splitting = sorted(entry.data["mpa"]), entry.data.get("test") == "splitting"
    scatter, middle = MARGIN**2 if splitting else MARGIN, median(values)
    if len(values) == 2 and _apart(values[0], values[1], scatter):
        yield f"{values[1]:.5g} MPa is {values[1] / values[0]:.1f} times {values[0]:.5g} MPa"
    elif odd := [value for value in values if _apart(value, middle, scatter)]:
        for value in odd:
            yield f"{value:.5g} MPa is {times(value / middle)} beside the set's {middle:.5g} MPa"
    elif not splitting:
        labs = (version.lab for version in reversed(catalogue.versions))
        yield from _whole_set(
            station, next(lab for lab in labs if entry.subject in lab.mixes), entry
        )


def _whole_set(station: Station, lab: Lab, entry: Entry) -> Iterator[str]:
    mean_mpa = fmean(cylinder_mpa(entry))
    if expected := expected_of(station, lab, entry):
        # Between ages, the cement and the curing alone may halve or double the strength.
        if _apart(mean_mpa, expected.value_mpa, MARGIN**2 if expected.measured else 2):
            yield (
                f"{mean_mpa:.5g} MPa is {times(mean_mpa / expected.value_mpa)} beside "
                f"{round(expected.value_mpa, 1):g} MPa ({expected.source})"
            )
    elif entry.kind == "modulus":
        known = replace(known_on(station, entry.subject, entry.time, lab), modulus_mpa=None)
        low, high = plausibility.modulus_range(known)
        if not low <= mean_mpa <= high:
            yield f"{mean_mpa:.0f} MPa is outside this concrete's {low:.0f} to {high:.0f} MPa"


def _temperature(entry: Entry) -> Iterator[str]:
    if _ROOM_F.holds(degrees := entry.data.get("temperature_c", math.nan)):
        yield f"{degrees:g} °C is very warm; is it in °F?"


def _hand(
    station: Station, catalogue: Catalogue, entry: Entry, of_specimen: Sequence[Entry]
) -> Iterator[str]:
    """A line must be at odds with both of its nearest visits, since one of those may be wrong."""
    yield from _temperature(entry)
    specimens = (specimen for test in catalogue.tests for specimen in test.specimens)
    for specimen in specimens:
        if (
            specimen.name == entry.subject
            and specimen.since_us <= entry.time_us <= specimen.until_us
        ):
            break
    else:
        return
    visits = [
        other
        for other in of_specimen
        if other.kind == entry.kind and other.time != entry.time
        if specimen.since_us <= other.time_us <= specimen.until_us
    ]
    visits.sort(key=lambda other: abs(other.time_us - entry.time_us))
    for line in entry.data["lines"]:
        nearest = [other for other in visits if line in other.data["lines"]][:2]
        if nearest and all(_at_odds(catalogue, specimen, line, entry, other) for other in nearest):
            other = nearest[0]
            change = abs(_shortening(specimen, other, entry)[line])
            yield (
                f"{specimen.name}, gauge line {line}, reads {_as_read(entry, line)} at "
                f"{station.shown(entry.time)}, which is {change:.0f} microstrain from the "
                f"{_as_read(other, line)} of entry {other.id}"
            )


def _as_read(visit: Entry, line: str) -> str:
    bar = f" (bar {visit.data['bar']:g})" if "bar" in visit.data else ""
    return f"{visit.data['lines'][line]:g}{bar}"


def _shortening(specimen: Specimen, first: Entry, second: Entry) -> dict[str, float]:
    """In microstrain, of each line that both visits read."""
    if (gauge := specimen.lab.hand_gauge_of(specimen.name)) is None:
        return dict.fromkeys(first.data["lines"], 0.0)
    scale = gauge.scale_microstrain * (-1 if gauge.rises_with_length else 1)
    bar = second.data.get("bar", 0.0) - first.data.get("bar", 0.0)
    return {
        line: scale * (reading - first.data["lines"][line] - bar)
        for line, reading in second.data["lines"].items()
        if line in first.data["lines"]
    }


def _at_odds(catalogue: Catalogue, specimen: Specimen, line: str, *visits: Entry) -> bool:
    first, second = sorted(visits, key=lambda visit: visit.time)
    others = _shortening(specimen, first, second)
    change = others.pop(line)
    # Bending within the kern cannot set one line further apart than this.
    shared = median(others.values()) if others else change
    if abs(change - shared) > max(_STRAY_MICROSTRAIN, 2 * abs(shared)):
        return True
    if not (rig := specimen.setup.rig):
        return not -2 * _STRAY_MICROSTRAIN <= change <= plausibility.MOST_SHRINKAGE_MICROSTRAIN
    ends_us = (loading.end_us for loading in catalogue.loadings if loading.rig == rig)
    recovers = any(end_us <= second.time_us for end_us in ends_us)
    least = -_CRUSHING_MICROSTRAIN if recovers else -2 * _STRAY_MICROSTRAIN
    return not least <= change <= _CRUSHING_MICROSTRAIN
