"""A station's mix as the prediction models see it. What was measured wins over the config."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from analysis.comparison.ranking import ASSUMED, shown
from analysis.comparison.series import loading_step
from analysis.concrete import PLAUSIBLE, Concrete
from analysis.models import with_typical_values
from daq.errors import BadInput
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.concrete import fresh_properties, modulus_at, strength_at, strength_on
from daq.results.climate import over_time, screened_climate
from daq.results.strains import TestResult, build_result
from daq.station import Station
from daq.station.config.lab import Lab
from daq.times import US_PER_DAY, to_us

# A key of `Concrete`, its value, and where that came from.
Found = tuple[str, float | str, str]


@dataclass(frozen=True)
class MixDescription:
    """`origins` covers each input that is not simply the config's."""

    concrete: Concrete
    origins: dict[str, str] = field(default_factory=dict)

    def adding(self, found: Iterator[Found]) -> "MixDescription":
        """An impossible value, such as a humidity from a broken probe, is passed over."""
        values, origins = {}, dict(self.origins)
        for key, value, origin in found:
            if isinstance(value, str) or PLAUSIBLE[key][0] <= value <= PLAUSIBLE[key][1]:
                values[key], origins[key] = value, origin
        return MixDescription(self.concrete.updated(**values), origins)

    def completed(self) -> "MixDescription":
        """With typical values for whatever is still unknown, strength excepted."""
        concrete, assumed = with_typical_values(self.concrete)
        return MixDescription(concrete, self.origins | dict.fromkeys(assumed, ASSUMED))

    def statements(self) -> Iterator[tuple[str, bool]]:
        """A line for each input that the config does not give, and whether it is an assumption."""
        for key, origin in self.origins.items():
            setting = f"{key} = {shown(getattr(self.concrete, key))}"
            if origin.startswith(ASSUMED):
                yield f"{ASSUMED} {setting}{origin.removeprefix(ASSUMED)}", True
            else:
                yield f"{setting}: {origin}", False


def describe_mix(station: Station, name: str) -> MixDescription:
    """A mix, or one of its tests by name, with every gap but strength filled by an assumption."""
    catalogue = read_catalogue(station)
    tests = catalogue.select(name)
    tests = [test for test in tests if test.name == name] or tests
    if len(tests) > 1:
        names = ", ".join(repr(test.name) for test in tests)
        raise BadInput(f"mix {name!r} has several tests; name one of {names}")
    if tests:
        return describe_test(station, build_result(station, tests[0])).completed()
    lab = next(version.lab for version in reversed(catalogue.versions) if name in version.lab.mixes)
    return _from_records(station, lab, name).completed()


def describe_test(station: Station, result: TestResult) -> MixDescription:
    """All that the station knows of a test's concrete, specimens, climate and loading."""
    test = result.test
    known = _from_records(station, test.lab, test.mix_name)
    known = known.adding(_specimens(test)).adding(_climate(result))
    known = known.adding(_loading(station, result))
    steps = [
        (one.initial_stress_mpa, one.modulus_mpa) for one in result.loaded if one.modulus_mpa > 0
    ]
    if not steps:
        return known
    stress = fmean(stress for stress, _ in steps)
    modulus = 1 / fmean(1 / modulus for _, modulus in steps)
    found = loading_step(known.concrete.updated(stress_mpa=None), stress, modulus)
    return known.adding((key, value, "measured at loading") for key, value in found.items())


def _from_records(station: Station, lab: Lab, mix: str) -> MixDescription:
    stated = lab.mixes[mix].model_dump(include=set(Concrete.model_fields), exclude_none=True)
    return MixDescription(Concrete(**stated)).adding(_journalled(station, lab, mix))


def _journalled(station: Station, lab: Lab, mix: str) -> Iterator[Found]:
    for key, value in fresh_properties(station, mix, lab).items():
        if key in ("slump_mm", "air_pct", "density_kg_m3"):
            yield key, value, "measured on the fresh concrete"
    strength = strength_at(station, mix, 28, lab)
    if strength and strength.measured:
        yield "fcm28_mpa", strength.value_mpa, strength.source
    elif strength and lab.mixes[mix].fcm28_mpa is None:
        yield "fcm28_mpa", strength.value_mpa, f"{ASSUMED}: {strength.source}"
    if (modulus := modulus_at(station, mix, 28, lab)) and modulus.measured:
        yield "e28_mpa", modulus.value_mpa, modulus.source


def _specimens(test: CreepTest) -> Iterator[Found]:
    yield "exposure", test.exposure, "the specimens"
    setups = (specimen.setup for specimen in test.specimens)
    if setup := next((setup for setup in setups if setup.diameter_mm or setup.width_mm), None):
        if test.mix.shape is None:
            yield "shape", "cylinder" if setup.diameter_mm else "square prism", "the specimens"
        if test.mix.volume_surface_mm is None:
            across_mm = setup.diameter_mm or setup.width_mm or np.nan
            yield "volume_surface_mm", across_mm / 4, f"{ASSUMED}: the specimens' ends do not dry"


def _loading(station: Station, result: TestResult) -> Iterator[Found]:
    test, age_days = result.test, result.test.mix.loading_age_days
    if result.load is None:
        return
    time = station.local(result.load.start_us)
    if test.cast:
        age_days = (result.load.start_us - to_us(test.cast)) / US_PER_DAY
        yield "loading_age_days", age_days, "from casting to loading"
    strength = strength_on(station, test.mix_name, time, test.lab)
    if strength and strength.measured:
        yield "fcm_loading_mpa", strength.value_mpa, strength.source
    modulus = modulus_at(station, test.mix_name, age_days or 0, test.lab)
    if modulus and modulus.measured:
        yield "e_loading_mpa", modulus.value_mpa, modulus.source


def _climate(result: TestResult) -> Iterator[Found]:
    """The mean while under load, or for companions alone while they were read."""
    test = result.test
    specimen = test.specimens[0]
    chamber = specimen.lab.chambers.get(specimen.lab.chamber_of(specimen.name) or "")
    if chamber is None:
        return
    for key, band in (("rh_pct", chamber.rh_pct), ("temperature_c", chamber.temperature_c)):
        if band and getattr(test.mix, key) is None:
            yield key, fmean(band), f"{ASSUMED}: the middle of the chamber's band"
    if result.load:
        span_us = result.load.start_us, result.load.unloaded_us or result.last_us
    else:
        span_us = result.shrinkage.datum_us if result.shrinkage else 0, result.last_us
    if chamber.sensor and span_us[0] and span_us[1]:
        for key in ("rh_pct", "temperature_c"):
            mean = over_time(
                screened_climate(result.climate, chamber.sensor, key), span_us[0], span_us[1]
            ).mean
            yield key, float(np.clip(mean, *PLAUSIBLE[key])), "the chamber's measured mean"
