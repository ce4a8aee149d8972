"""What the report on one test rests on, worked out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from analysis.deviations import Excursions, due_readings
from analysis.fitting import Curve, Fit, fit
from analysis.units import System, unit_of
from daq.journal.catalogue import CreepTest, Specimen
from daq.journal.concrete import StressRatio
from daq.report.final.profile import Band, Profile
from daq.results import sensors
from daq.results.climate import POSSIBLE, over_time, screened_climate
from daq.results.fits.curves import curves_of
from daq.results.strains import TestResult
from daq.results.strains.parts import Doubt, LoadResult, Note
from daq.results.warnings import highest_stress_ratio
from daq.station import Station
from daq.station.config.lab import Chamber
from daq.station.store.readings import Series
from daq.times import LATEST_US, US_PER_DAY, US_PER_HOUR, from_us, to_us


@dataclass(frozen=True)
class Evidence:
    station: Station
    result: TestResult
    profile: Profile
    system: System

    @property
    def test(self) -> CreepTest:
        return self.result.test

    @property
    def load(self) -> LoadResult:
        assert self.result.load
        return self.result.load

    @property
    def running(self) -> bool:
        loading = self.test.loading
        return bool(loading and loading.end_us == LATEST_US and not self.load.unloaded_us)

    @property
    def end_us(self) -> int:
        """The end of the loading. While that lasts, the last reading and never the clock."""
        loading = self.test.loading
        ended = loading.end_us if loading and loading.end_us < LATEST_US else None
        return max(self.load.unloaded_us or ended or self.result.last_us or 0, self.load.start_us)

    @property
    def duration_days(self) -> float:
        return (self.end_us - self.load.start_us) / US_PER_DAY

    @property
    def loading_age_days(self) -> float | None:
        if self.test.cast is None:
            return self.test.mix.loading_age_days
        return (self.load.start_us - to_us(self.test.cast)) / US_PER_DAY

    @cached_property
    def stress_mpa(self) -> float:
        """The mean step of stress at loading, which leaves out a seating load."""
        steps = (
            specimen.modulus_mpa * specimen.elastic_microstrain / 1e6
            for specimen in self.result.loaded
        )
        return mean_of_known(list(steps))

    @cached_property
    def stress_ratio(self) -> StressRatio | None:
        return highest_stress_ratio(self.station, self.result)

    @cached_property
    def usable(self) -> np.ndarray:
        """The rows of the mean curves that have a strain."""
        return np.flatnonzero(np.isfinite(self.result.mean.total_microstrain.mean))

    @cached_property
    def due(self) -> list[tuple[float, int | None]]:
        """Each age reached, with its row of the mean curves."""
        days = self.result.mean.days_loaded[self.usable]
        found = due_readings(days, self.profile.ages, self.duration_days)
        return [(age, None if at is None else int(self.usable[at])) for age, at in found]

    @cached_property
    def last_row(self) -> int | None:
        """The last row with a compliance."""
        known = np.isfinite(self.result.mean.compliance_microstrain_per_mpa.mean)
        return int(np.flatnonzero(known)[-1]) if known.any() else None

    @cached_property
    def reported(self) -> list[tuple[str, int | None]]:
        """The rows of the tables: each age reached, then the last reading if that is later."""
        rows = [(age_text(age), row) for age, row in self.due]
        last = self.last_row if self.last_row is not None else max(self.usable, default=None)
        if last is not None and all(row is None or row < last for _, row in rows):
            rows.append(("last", int(last)))
        return rows

    @cached_property
    def initial_compliance(self) -> float:
        if self.last_row is None:
            return np.nan
        mean = self.result.mean
        whole, creep = mean.compliance_microstrain_per_mpa, mean.specific_creep_microstrain_per_mpa
        first = np.flatnonzero(np.isfinite(whole.mean))[0]
        return float(whole.mean[first] - creep.mean[first])

    @cached_property
    def gaps(self) -> list[tuple[int, int]]:
        """Under load, with any silence at the start or the end of the loading."""
        start_us, end_us = self.load.start_us, self.end_us
        spans = [(max(first, start_us), min(last, end_us)) for first, last in self.result.gaps]
        if len(times_us := self.result.mean.times_us[self.usable]):
            usual_us = max(US_PER_HOUR, 2 * np.diff(times_us[-4:]).max(initial=0))
            if end_us - times_us[-1] > usual_us:
                spans.append((int(times_us[-1]), end_us))
            if times_us[0] - start_us > US_PER_DAY:
                spans.append((start_us, int(times_us[0])))
        merged: list[tuple[int, int]] = []
        for first, last in sorted(span for span in spans if span[0] < span[1]):
            if merged and first < merged[-1][1]:
                first, last = merged[-1][0], max(last, merged.pop()[1])
            merged.append((first, last))
        return merged

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return {curve.kind: curve for curve in curves_of(self.result, LATEST_US)}

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {kind: fit(curve) for kind, curve in self.curves.items()}

    @cached_property
    def chambers(self) -> dict[str, Chamber]:
        """Every chamber that holds one of the specimens, the loaded ones' first."""
        named = (
            (specimen.lab.chamber_of(specimen.name), specimen.lab)
            for specimen in self.test.specimens
        )
        return {name: lab.chambers[name] for name, lab in named if name}

    @cached_property
    def climates(self) -> dict[str, dict[str, Series]]:
        """Under load: by chamber, then by `temperature_c` and `rh_pct`."""
        found = {}
        for name, chamber in self.chambers.items():
            if sensor := chamber.sensor:
                keys = sensors.climate_keys(sensor)
                raw = self.station.store.readings.series(keys, self.load.start_us, self.end_us)
                found[name] = {key: screened_climate(raw, sensor, key) for key in POSSIBLE}
        return found

    def own_row(self, times_us: np.ndarray, row: int) -> int | None:
        """A specimen's reading that belongs with a row of the mean curves, if it has one."""
        mean = self.result.mean
        apart_us = np.abs(times_us - mean.times_us[row])
        reach_us = max(US_PER_HOUR / 2, min(0.05 * mean.days_loaded[row], 0.5) * US_PER_DAY)
        apart_us[times_us < self.load.start_us] = LATEST_US
        return int(apart_us.argmin()) if (apart_us <= reach_us).any() else None

    def notes_at(self, row: int) -> Note:
        notes = Note(0)
        for specimen in self.result.loaded:
            if (at := self.own_row(specimen.times_us, row)) is not None:
                notes |= Note(int(specimen.notes[at]))
        return notes

    def doubt_at(self, row: int) -> Doubt:
        return Doubt(int(self.result.mean.doubts[row]))

    def each_at(self, specimens: Sequence[Any], column: str, row: int) -> list[float]:
        found = ((specimen, self.own_row(specimen.times_us, row)) for specimen in specimens)
        return [np.nan if at is None else float(getattr(own, column)[at]) for own, at in found]

    def controls_at(self, row: int) -> list[float]:
        return self.each_at(self.result.companions, "strain_microstrain", row)

    def controls_read(self, row: int) -> int:
        return int(np.isfinite(self.controls_at(row)).sum())

    def controls_averaged(self, row: int) -> int:
        return self.controls_read(row) if self.test.mix.companions == "mean" else 1

    def set_point_pct(self, chamber: str) -> float | None:
        band = self.chambers[chamber].rh_pct
        return fmean(band) if band else self.test.mix.rh_pct

    def climate_band(self, chamber: str, key: str) -> Band:
        limit = self.profile.limit(key)
        if not (limit and limit.hold):
            return self.profile.band(key)
        middle = self.set_point_pct(chamber)
        return (middle - limit.hold, middle + limit.hold) if middle else (-np.inf, np.inf)

    def under_load(self, series: Series, band: Band) -> Excursions:
        return over_time(series, self.load.start_us, self.end_us, band)

    def text(self, column: str, value_si: float, digits: int = 3) -> str:
        return unit_of(column, self.system).text(value_si, digits)

    def when(self, time_us: int) -> str:
        return f"{from_us(time_us, self.station.zone):%Y-%m-%d %H:%M}"


def mean_of_known(values: list[float]) -> float:
    known = [value for value in values if np.isfinite(value)]
    return fmean(known) if known else np.nan


def width_mm(specimen: Specimen) -> float:
    return specimen.setup.diameter_mm or specimen.setup.width_mm or np.nan


def age_text(days: float) -> str:
    if days == 0:
        return "loading"
    return f"{24 * days:.3g} h" if days < 1 else f"{days:g} d"
