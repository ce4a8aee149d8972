"""A mix's strength, modulus and fresh properties: recorded in the journal, and looked up by age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from analysis.concrete import PLAUSIBLE
from analysis.methods.strength import AtAge, at_age, compressive_mpa, splitting_mpa
from analysis.plausibility import Known, Range
from daq.errors import BadInput, Field, unknown
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.entries import record
from daq.station import Station
from daq.station.config.lab import Lab
from daq.station.store.journal import Entry

if TYPE_CHECKING:  # pandas would double the dashboard's memory
    import pandas as pd

CUBE_TO_CYLINDER = 0.8  # for ordinary concrete; Mazloom (2008) takes 0.9 for high strength
FRESH = {
    **{key: PLAUSIBLE[key] for key in ("slump_mm", "air_pct", "density_kg_m3", "temperature_c")},
    "slump_flow_mm": (200, 1000),
    "j_ring_mm": (200, 1000),
    "l_box_ratio": (0, 1.2),
}
PROPERTY_COLUMNS = ("mix", "time", "age_days", "property", "mean", "sd", "specimens", "entry")
_RANGES_MPA = {"compressive": (0.5, 300), "splitting": (0.1, 30), "modulus": (500, 100_000)}
_MOST_SPECIMENS = 50
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Breaks:
    """A set of specimens broken together: their strengths, or their failure loads and size."""

    mpa: Sequence[float] = ()
    kn: Sequence[float] = ()
    size_mm: float | None = None  # a cylinder's diameter or a cube's side
    length_mm: float | None = None
    splitting: bool = False
    cube: bool = False
    cylinder_ratio: float = CUBE_TO_CYLINDER

    def strengths_mpa(self) -> list[float]:
        if bool(self.mpa) == bool(self.kn):
            load = Field("kn", "the failure load", "lbf")
            raise BadInput("give ", Field("mpa", "the strength", "psi"), " or ", load)
        if self.cube and (self.splitting or not 0.5 <= self.cylinder_ratio <= 1):
            ratio = Field("cylinder_ratio")
            raise BadInput("a cube is a compressive test, with a ", ratio, " of 0.5 to 1")
        if self.mpa:
            return list(self.mpa)
        if self.size_mm is None:
            size = Field("size_mm", "the diameter or the cube's side", "size_in")
            raise BadInput("a failure load needs ", size)
        if not self.splitting:
            return [compressive_mpa(kn, self.size_mm, cube=self.cube) for kn in self.kn]
        if self.length_mm is None:
            length = Field("length_mm", "the cylinder's length", "length_in")
            raise BadInput("a splitting load needs ", length)
        return [splitting_mpa(kn, self.size_mm, self.length_mm) for kn in self.kn]


def log_strength(
    station: Station, mix: str, time: datetime, by: str, breaks: Breaks, note: str = ""
) -> int:
    test = "splitting" if breaks.splitting else "compressive"
    data = {
        "test": test,
        "mpa": _checked(breaks.strengths_mpa(), test),
        "kn": list(breaks.kn) or None,
        "size_mm": breaks.size_mm,
        "length_mm": breaks.length_mm,
        "cylinder_ratio": breaks.cylinder_ratio if breaks.cube else None,
    }
    return _record(station, "strength", mix, time, by, note, data)


def log_modulus(
    station: Station, mix: str, time: datetime, by: str, mpa: Sequence[float], note: str = ""
) -> int:
    return _record(station, "modulus", mix, time, by, note, {"mpa": _checked(mpa, "modulus")})


def log_fresh(
    station: Station, mix: str, time: datetime, by: str, values: Mapping[str, float], note: str = ""
) -> int:
    """`values` has keys of `FRESH`."""
    if not values:
        examples = Field("slump_mm"), " or ", Field("air_pct")
        raise BadInput("give at least one fresh property, such as ", *examples)
    for key, value in values.items():
        if key not in FRESH:
            raise unknown("fresh property", key, FRESH)
        if not FRESH[key][0] <= value <= FRESH[key][1]:
            raise BadInput(f"{key}: {value:g} is not between {FRESH[key][0]} and {FRESH[key][1]}")
    return _record(station, "fresh", mix, time, by, note, values)


def _checked(mpa: Sequence[float], what: str) -> list[float]:
    if not 0 < len(mpa) <= _MOST_SPECIMENS:
        raise BadInput(f"give the results of 1 to {_MOST_SPECIMENS} specimens")
    low, high = _RANGES_MPA[what]
    for value in mpa:
        if not low <= value <= high:
            raise BadInput(f"{what}: {value:.6g} MPa is not between {low} and {high}; wrong unit?")
    return list(mpa)


def _record(
    station: Station, kind: str, mix: str, time: datetime, by: str, note: str, data: Mapping
) -> int:
    with station.store.transaction():
        labs = [one.lab for one in read_catalogue(station).versions if mix in one.lab.mixes]
        if not labs:
            raise unknown("mix", mix, station.config.mixes)
        if all(_too_early(kind, time, lab.aware(lab.mixes[mix].cast)) for lab in labs):
            raise BadInput(f"{station.shown(time)} is before {mix} was cast", field="at")
        known = {key: value for key, value in data.items() if value is not None}
        for entry in station.store.journal.entries(kind):
            if (entry.subject, entry.time, entry.data) == (mix, time, known):
                return entry.id  # the same command twice
        return record(station, kind, mix, time, by, note, known)


def _too_early(kind: str, time: datetime, cast: datetime | None) -> bool:
    """Fresh concrete is tested before it is cast."""
    return cast is not None and time <= cast - (_DAY if kind == "fresh" else 0 * _DAY)


def _entries(station: Station, lab: Lab, mix: str, *kinds: str) -> list[tuple[Entry, float | None]]:
    """The mix's entries with its age in days. A later mix of the same name keeps its own."""
    cast, today = lab.aware(lab.mixes[mix].cast), station.config
    recast = today.aware(today.mixes[mix].cast) if mix in today.mixes else None
    replaced = cast is not None and recast is not None and recast > cast
    return [
        (entry, (entry.time - cast) / _DAY if cast else None)
        for entry in station.store.journal.entries(*kinds)
        if entry.subject == mix and not _too_early(entry.kind, entry.time, cast)
        if not replaced or _too_early(entry.kind, entry.time, recast)
    ]


def cylinder_mpa(entry: Entry) -> list[float]:
    """What a set says of the compressive strength or modulus of a cylinder."""
    if entry.data.get("test") == "splitting":
        return []
    return [value * entry.data.get("cylinder_ratio", 1.0) for value in entry.data["mpa"]]


def _at_age(
    station: Station, lab: Lab, mix: str, kind: str, age_days: float, but_id: int = 0
) -> AtAge | None:
    known = [
        (age, value)
        for entry, age in _entries(station, lab, mix, kind)
        for value in cylinder_mpa(entry)
        if age and entry.id != but_id
    ]
    stated, modulus = lab.mixes[mix], kind == "modulus"
    cube_mpa = stated.fcu28_mpa and CUBE_TO_CYLINDER * stated.fcu28_mpa
    stated_mpa = stated.e28_mpa if modulus else stated.fcm28_mpa or cube_mpa
    found = at_age(known, age_days, modulus=modulus)
    at_28 = at_age(known, 28)
    if not stated_mpa or (found and found.measured) or (at_28 and at_28.measured):
        return found
    found = at_age([*known, (28, stated_mpa)], age_days, modulus=modulus)
    if found and found.measured:
        return AtAge(found.value_mpa, "the config's 28-day value", False)
    return found


def strength_at(
    station: Station, mix: str, age_days: float, lab: Lab | None = None
) -> AtAge | None:
    """Cylinder strength from the journal, then the config. Pass `test.lab` for a past test."""
    return _at_age(station, lab or station.config, mix, "strength", age_days)


def modulus_at(station: Station, mix: str, age_days: float, lab: Lab | None = None) -> AtAge | None:
    """Like `strength_at`. It is never estimated from the strength."""
    return _at_age(station, lab or station.config, mix, "modulus", age_days)


def strength_on(station: Station, mix: str, time: datetime, lab: Lab | None = None) -> AtAge | None:
    """The strength for a loading at this time, even where the casting date is unknown."""
    lab = lab or station.config
    stated = lab.mixes[mix]
    cast = lab.aware(stated.cast)
    age_days = (time - cast) / _DAY if cast else stated.loading_age_days
    found = strength_at(station, mix, age_days, lab) if age_days else None
    if found and found.measured:
        return found
    same_day = [
        value
        for entry, _ in _entries(station, lab, mix, "strength")
        for value in cylinder_mpa(entry)
        if not cast and abs(entry.time - time) <= _DAY
    ]
    if same_day:
        return AtAge(fmean(same_day), "measured within a day of loading", True)
    if stated.fcm_loading_mpa:
        return AtAge(stated.fcm_loading_mpa, "the config's value at loading", True)
    return found


def expected_of(station: Station, lab: Lab, entry: Entry) -> AtAge | None:
    """What the other sets and the config would give for this set of strengths or moduli."""
    cast = lab.aware(lab.mixes[entry.subject].cast)
    age_days = (entry.time - cast) / _DAY if cast else 0.0
    return _at_age(station, lab, entry.subject, entry.kind, age_days, entry.id)


def known_on(station: Station, mix: str, time: datetime, lab: Lab) -> Known:
    """What a result or a typed value of this time is judged against."""
    stated, cast = lab.mixes[mix], lab.aware(lab.mixes[mix].cast)
    strength, at_28 = strength_on(station, mix, time, lab), strength_at(station, mix, 28, lab)
    strengths_mpa = [strength.value_mpa] if strength else []
    if at_28 and not (strength and strength.measured):  # steam may have brought it on early
        strengths_mpa.append(at_28.value_mpa)
    if at_28 and not strength and (young := strength_at(station, mix, 1, lab)):  # of unknown age
        strengths_mpa.append(young.value_mpa)
    modulus = modulus_at(station, mix, (time - cast) / _DAY, lab) if cast else None
    return Known(
        Range(min(strengths_mpa), max(strengths_mpa)) if strengths_mpa else None,
        fresh_properties(station, mix, lab).get("density_kg_m3", stated.density_kg_m3),
        modulus.value_mpa if modulus and modulus.measured else stated.e_loading_mpa,
    )


def above_limit(ratio: float, limit: float) -> bool:
    """To the tenth of a percent in which a stress ratio is shown."""
    return round(ratio, 3) > limit


@dataclass(frozen=True)
class StressRatio:
    ratio: float
    strength: AtAge
    limit: float

    @property
    def warning(self) -> str:
        """Empty within the limit."""
        if not above_limit(self.ratio, self.limit):
            return ""
        return (
            f"the stress is {100 * self.ratio:.1f} % of the strength ({self.strength.source}); "
            f"above {100 * self.limit:g} % creep may not be proportional to stress"
        )


def stress_ratio(station: Station, test: CreepTest, stress_mpa: float) -> StressRatio | None:
    """The applied stress over the strength at loading; None if either is unknown."""
    if test.loading is None or not stress_mpa > 0:
        return None
    strength = strength_on(station, test.mix_name, test.loading.load.time, test.lab)
    if strength is None:
        return None
    limit = station.config.analysis.stress_ratio_limit
    return StressRatio(stress_mpa / strength.value_mpa, strength, limit)


def fresh_properties(station: Station, mix: str, lab: Lab | None = None) -> dict[str, float]:
    """The mean of each fresh property that was recorded, under its key in `FRESH`."""
    sets = [entry.data for entry, _ in _entries(station, lab or station.config, mix, "fresh")]
    found = {key: [data[key] for data in sets if key in data] for key in FRESH}
    return {key: fmean(values) for key, values in found.items() if values}


def property_table(station: Station, mix: str, lab: Lab | None = None) -> "pd.DataFrame":
    """One row per set and property, in SI. A property's name ends in its unit."""
    import pandas as pd

    rows = []
    lab = lab or station.config
    for entry, age in _entries(station, lab, mix, "strength", "modulus", "fresh"):
        if entry.kind == "fresh":
            sets = {key: [value] for key, value in entry.data.items()}
        else:
            test = "cube" if "cylinder_ratio" in entry.data else entry.data.get("test", "")
            sets = {f"{test}_{entry.kind}_mpa".lstrip("_"): entry.data["mpa"]}
        for name, values in sets.items():
            scatter = stdev(values) if len(values) > 1 else None
            time = station.local(entry.time_us)
            rows.append((mix, time, age, name, fmean(values), scatter, len(values), entry.id))
    return pd.DataFrame(rows, columns=list(PROPERTY_COLUMNS))
