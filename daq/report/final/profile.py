"""A standard's items, limits and reading ages, and the laboratory's type B uncertainties."""

import hashlib
import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from analysis.reading_ages import READING_AGES, Age
from analysis.uncertainty import TypeB
from analysis.units import System, column_name, unit_of
from daq.errors import BadInput, suggest, unknown
from daq.report.document import render
from daq.station.config import toml
from daq.station.config.fields import ConfigTable, Name

STANDARDS = ("astm-c512", "en-12390-17")
# Every limit under its SI name, in the report's order.
LIMITS = {
    "diameter_mm": "Diameter",
    "length_mm": "Length",
    "slenderness": "Length over width",
    "loaded_specimens": "Loaded specimens",
    "control_specimens": "Control specimens",
    "unmatched_controls": "Unmatched controls",
    "strength_specimens": "Strength specimens",
    "gauge_lines": "Gauge lines",
    "loading_age_days": "Age at loading",
    "stress_ratio_pct": "Stress over strength",
    "eccentricity_pct": "Eccentricity over diameter",
    "load_pct": "Load against its target",
    "temperature_c": "Temperature under load",
    "rh_pct": "Humidity under load",
    "missed_readings": "Reading ages missed",
    "gap_hours": "Longest gap in the readings",
    "duration_days": "Time under load",
}

Band = tuple[float, float]
Line = Annotated[str, Field(min_length=1, max_length=300)]


class Limit(ConfigTable):
    low: float | None = None
    high: float | None = None
    hold: PositiveFloat | None = None
    status: Literal["confirmed", "unverified", "own"] = "unverified"

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("give low, high or both")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("low is above high")
        return self


class Input(ConfigTable):
    value: Annotated[float, Field(ge=0, le=1000)]
    source: Annotated[str, Field(max_length=300)] = ""

    @property
    def assumed(self) -> bool:
        return not self.source.strip()


class Inputs(ConfigTable):
    gauge_factor_pct: Input
    force_pct: Input
    diameter_pct: Input
    reading_microstrain: Input
    drift_microstrain: Input
    load_history_pct: Input


class Profile(ConfigTable):
    standard: Literal["astm-c512", "en-12390-17"]
    edition: Name
    units: System
    ages_days: Annotated[
        tuple[tuple[NonNegativeFloat, PositiveFloat], ...], Field(max_length=200)
    ] = ()
    not_checked: tuple[Line, ...] = ()
    items: dict[Name, Line]
    limits: dict[str, Limit] = {}  # noqa: RUF012
    uncertainty: Inputs

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        known = [column_name(key, self.units) for key in LIMITS]
        for key, limit in self.limits.items():
            if key not in known:
                raise ValueError(
                    f"limits.{key}: unknown in {self.units} units; {suggest(key, known)}"
                )
            if limit.hold and key != "rh_pct":
                raise ValueError(f"limits.{key}: only rh_pct takes hold")
        if any(first[0] >= second[0] for first, second in pairwise(self.ages_days)):
            raise ValueError("ages_days: the ages must rise")
        return self

    @property
    def ages(self) -> list[Age]:
        return [Age(*age) for age in self.ages_days] or list(READING_AGES["astm-c512"])

    @property
    def type_b(self) -> TypeB:
        return TypeB(**{name: given.value for name, given in self.uncertainty})

    @property
    def assumptions(self) -> int:
        return sum(given.assumed for _, given in self.uncertainty)

    @property
    def checksum(self) -> str:
        """Of its values, so that a comment changes nothing."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def limit(self, key: str) -> Limit | None:
        return self.limits.get(column_name(key, self.units))

    def band(self, key: str) -> Band:
        """In SI. An open end is infinite."""
        limit, unit = self.limit(key), unit_of(key, self.units)
        return (
            unit.to_si(limit.low) if limit and limit.low is not None else -math.inf,
            unit.to_si(limit.high) if limit and limit.high is not None else math.inf,
        )


def profile_text(standard: str, units: System) -> str:
    """The built-in profile. Only ASTM C512 has one in US units."""
    if standard not in STANDARDS:
        raise unknown("standard", standard, STANDARDS)
    return render(f"{standard}.toml.j2", units=units)


def load_profile(standard: str | None, path: Path | None, units: System) -> Profile:
    """The profile in a file, else the built-in one."""
    if path:
        profile = toml.load(Profile, path)
        if standard not in (None, profile.standard):
            raise BadInput(f"{path}: is a profile of {profile.standard}, not of {standard}")
        return profile
    if standard is None:
        raise BadInput(f"give --standard ({' or '.join(STANDARDS)}) or --profile")
    text = profile_text(standard, units)
    return toml.validate(Profile, toml.parse(text, standard), standard)
