"""The items that a standard asks a report to state, from the record or the mix's details."""

import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from analysis.fitting.laws import ELASTIC
from analysis.separation import COMPLIANCE
from analysis.units import unit_of
from daq.journal.catalogue import Specimen
from daq.journal.concrete import fresh_properties, property_table, strength_on
from daq.report.document import sentence
from daq.report.final.evidence import Evidence, mean_of_known, width_mm
from daq.report.final.results import stated
from daq.report.panels import mean_elastic_microstrain

_FROM_READINGS = "It needs the force, and usable readings before and after loading."
_FROM_CONTROLS = "It needs the force, and usable readings of loaded and control specimens."
_REMEDIES = {
    "cement_content": "Give cement_kg_m3 in {mix}.",
    "water_cement_ratio": "Give water_kg_m3 and cement_kg_m3 in {mix}.",
    "slump": "Record the slump with: creeplab log fresh.",
    "air_content": "Record the air content with: creeplab log fresh.",
    "loading_age": "Give cast in {mix}.",
    "strength_at_loading": "Record it with: creeplab log strength.",
    "shape_and_size": "Give each specimen's length_mm, and diameter_mm or width_mm.",
    "applied_stress": "Give the rig a load cell, or log the loading with its force.",
    "elastic_strain": _FROM_READINGS,
    "specific_creep": _FROM_CONTROLS,
    "creep_coefficient": _FROM_CONTROLS,
    "creep_rate": "It needs a day or more of compliances that the law can be fitted to.",
}


@dataclass(frozen=True)
class Item:
    key: str
    title: str
    text: str
    missing: bool = False


def items(case: Evidence) -> Iterator[Item]:
    """The profile's items, then any other details of the mix."""
    details = {key: text.strip() for key, text in case.test.mix.details.items() if text.strip()}
    for key, title in case.profile.items.items():
        known, whole = _RECORDED[key](case) if key in _RECORDED else ("", False)
        text = ". ".join(filter(None, (sentence(known), details.get(key))))
        if whole or key in details:
            yield Item(key, title, text)
        else:
            so_far = f" Known so far: {known}." if known else ""
            yield Item(key, title, f"MISSING. {_remedy(case, key)}{so_far}", missing=True)
    for key, text in details.items():
        if key not in case.profile.items:
            yield Item(key, sentence(key.replace("_", " ")), text)


def _remedy(case: Evidence, key: str) -> str:
    name = case.test.mix_name
    table = "mixes." + (name if re.fullmatch(r"[\w-]+", name, re.A) else _quoted(name))
    if key in _REMEDIES:
        return _REMEDIES[key].format(mix=f"[{table}]")
    return f"Give {key} in [{table}.details]."


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


# What the record says, and whether that is all that the item asks for.
Known = tuple[str, bool]
_NOTHING = "", False


def _cement_content(case: Evidence) -> Known:
    mix = case.test.mix
    if not mix.cement_kg_m3:
        return _NOTHING
    shares = {"silica fume": mix.silica_fume_pct, "fly ash": mix.fly_ash_pct, "slag": mix.slag_pct}
    added = ", ".join(f"{share:g} % {name}" for name, share in shares.items() if share)
    binder = f" of binder, including {added}" if added else ""
    return case.text("kg_m3", mix.cement_kg_m3) + binder, True


def _water_cement_ratio(case: Evidence) -> Known:
    mix = case.test.mix
    if not (mix.cement_kg_m3 and mix.water_kg_m3):
        return _NOTHING
    return f"{mix.water_kg_m3 / mix.cement_kg_m3:.2f} (water over all binder)", True


def _fresh(key: str, case: Evidence) -> Known:
    test = case.test
    measured = fresh_properties(case.station, test.mix_name, test.lab).get(key)
    value = getattr(test.mix, key) if measured is None else measured
    if value is None:
        return _NOTHING
    unit = unit_of(key, case.system)
    source = "as stated in the config" if measured is None else "measured"
    return f"{unit.from_si(value):.3g} {unit.symbol}, {source}", True


def _cement(case: Evidence) -> Known:
    kinds = {"type": case.test.mix.cement_type, "class": case.test.mix.cement_class}
    return ", ".join(f"{word} {kind}" for word, kind in kinds.items() if kind), False


def _storage_before(case: Evidence) -> Known:
    mix = case.test.mix
    if not (mix.curing or mix.drying_age_days):
        return _NOTHING
    text = f"{mix.curing or ''} curing".strip()
    if mix.curing_temperature_c is not None:
        text += f" at {case.text('c', mix.curing_temperature_c)}"
    if mix.drying_age_days:
        text += f" to an age of {mix.drying_age_days:g} days"
    return text, bool(mix.curing and mix.drying_age_days and mix.curing_temperature_c is not None)


def _storage_under_load(case: Evidence) -> Known:
    parts = []
    for name, climate in case.climates.items():
        means = {key: case.under_load(series, (0, 0)).mean for key, series in climate.items()}
        read = [
            case.text(key, mean) + " RH" * (key == "rh_pct")
            for key, mean in means.items()
            if math.isfinite(mean)
        ]
        parts += [f"chamber {name}, on average {' and '.join(read)}"] if read else []
    return "; ".join([case.test.exposure, *parts]), bool(parts)


def _loading_age(case: Evidence) -> Known:
    loaded = f"loaded {case.when(case.load.start_us)}"
    if case.loading_age_days is None:
        return loaded, False
    cast = case.test.cast
    since = f"cast {cast.astimezone(case.station.zone):%Y-%m-%d %H:%M}" if cast else "as stated"
    return f"{case.loading_age_days:.1f} days ({since}, {loaded})", True


def _strength(case: Evidence) -> Known:
    time = case.station.local(case.load.start_us)
    found = strength_on(case.station, case.test.mix_name, time, case.test.lab)
    if found is None:
        return _NOTHING
    text = f"{case.text('mpa', found.value_mpa)} cylinder strength, {found.source}"
    sets = property_table(case.station, case.test.mix_name, case.test.lab)
    if "cube_strength_mpa" in set(sets["property"]):
        text += "; any cubes' results were converted"
    return text, found.measured


def _strain_gauge(case: Evidence) -> Known:
    kinds = dict(map(_gauge_kind, case.test.specimens))
    return "; ".join(kinds), all(kinds.values())


def _gauge_kind(specimen: Specimen) -> Known:
    setup, kind = specimen.setup, specimen.gauge_type
    if not (setup.gauges and kind):
        return (f"hand gauge “{setup.hand_gauge}”", True) if setup.hand_gauge else ("none", False)
    if kind.gauge_factor:
        return f"vibrating-wire gauges of type “{setup.gauge_type}”", True
    return f"gauges of type “{setup.gauge_type}”, read as strain", False


def _gauge_length(case: Evidence) -> Known:
    lengths = set()
    for specimen in case.test.specimens:
        setup = specimen.setup
        gauge = None if setup.gauges else specimen.lab.hand_gauges.get(setup.hand_gauge or "")
        lengths.add(gauge.gauge_length_mm if gauge else None)
    known = sorted(filter(None, lengths))
    return ", ".join(case.text("mm", length) for length in known), None not in lengths


def _full_stress_mpa(case: Evidence) -> float:
    return mean_of_known([specimen.initial_stress_mpa for specimen in case.result.loaded])


def _preload(case: Evidence) -> Known:
    full_mpa = _full_stress_mpa(case)
    if not (seating_mpa := full_mpa - case.stress_mpa) > 0.005 * full_mpa:
        return _NOTHING
    return f"{case.text('mpa', seating_mpa)} was on at the zero reading", True


def _applied_stress(case: Evidence) -> Known:
    if math.isnan(stress_mpa := _full_stress_mpa(case)):
        return _NOTHING
    source = "by the load cell" if case.load.measured else "from the logged force"
    target = f"; target force {case.text('kn', case.load.target.kn or math.nan, 4)}"
    for time_us, kn in case.load.target.changes:
        target += f", and {case.text('kn', kn, 4)} from {case.when(time_us)}"
    return f"{case.text('mpa', stress_mpa, 4)} {source}{target}", True


def _elastic_strain(case: Evidence) -> Known:
    read = [
        specimen for specimen in case.result.loaded if math.isfinite(specimen.elastic_microstrain)
    ]
    if not read:
        return _NOTHING
    strain = mean_elastic_microstrain(case.result)
    minutes = max(specimen.elastic_delay_s for specimen in read) / 60
    delay = f"{minutes:.1f} min" if minutes < 120 else f"{minutes / 60:.1f} h"
    return f"{strain:.0f} µε, mean of {len(read)}, read {delay} after loading", True


def _last(quantity: str, case: Evidence) -> Known:
    if case.last_row is None or not (text := stated(case, quantity, case.last_row, unit=True)):
        return _NOTHING
    days = case.result.mean.days_loaded[case.last_row]
    doubt = ", IN DOUBT" * bool(case.doubt_at(case.last_row))
    return f"{text} after {days:.1f} days{doubt}; other ages are under Results", True


def _creep_rate(case: Evidence) -> Known:
    fitted = case.fits["compliance"]
    if not fitted.ok:
        return _NOTHING
    rate, elastic = (
        case.text(COMPLIANCE, fitted.parameters[name]) for name in (fitted.law.amplitude, ELASTIC)
    )
    return f"{rate}, with a fitted 1/E of {elastic}", True


def size_text(case: Evidence, specimen: Specimen) -> str:
    setup, unit = specimen.setup, unit_of("mm", case.system)
    if math.isnan(width := width_mm(specimen)):
        return "size unknown"
    length = f"{unit.from_si(setup.length_mm):.4g}" if setup.length_mm else "?"
    shape = "cylinder" if setup.diameter_mm else "square prism"
    return f"{shape} {unit.from_si(width):.4g} × {length} {unit.symbol}"


def _shape_and_size(case: Evidence) -> Known:
    specimens = case.test.specimens
    whole = all(specimen.setup.length_mm and width_mm(specimen) > 0 for specimen in specimens)
    return "; ".join(dict.fromkeys(size_text(case, specimen) for specimen in specimens)), whole


def _notional_size(case: Evidence) -> Known:
    """Twice the section over the perimeter, for a circle and a square alike."""
    if case.test.exposure == "sealed":
        return "does not apply: no surface dries", True
    sizes = {case.text("mm", width_mm(specimen) / 2) for specimen in case.test.loaded}
    return ", ".join(sorted(sizes)), True


def _identity(case: Evidence) -> Known:
    loaded, controls = (
        ", ".join(specimen.name for specimen in group)
        for group in (case.test.loaded, case.test.companions)
    )
    return f"loaded: {loaded}; controls: {controls or 'none'}", True


_RECORDED: dict[str, Callable[[Evidence], Known]] = {
    "cement_content": _cement_content,
    "water_cement_ratio": _water_cement_ratio,
    "slump": partial(_fresh, "slump_mm"),
    "air_content": partial(_fresh, "air_pct"),
    "cement": _cement,
    "aggregate": lambda case: (case.test.mix.aggregate_type or "", False),
    "identity": _identity,
    "shape_and_size": _shape_and_size,
    "notional_size": _notional_size,
    "sealing": lambda case: ("none", True) if case.test.exposure == "drying" else ("sealed", False),
    "storage_before_loading": _storage_before,
    "storage_under_load": _storage_under_load,
    "loading_age": _loading_age,
    "strength_at_loading": _strength,
    "strain_gauge": _strain_gauge,
    "gauge_length": _gauge_length,
    "preload": _preload,
    "applied_stress": _applied_stress,
    "elastic_strain": _elastic_strain,
    "specific_creep": partial(_last, "specific_creep"),
    "creep_coefficient": partial(_last, "creep_coefficient"),
    "creep_rate": _creep_rate,
}
