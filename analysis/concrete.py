"""One description of a concrete and its exposure, for mix files, the station and every model."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    NonNegativeFloat,
    PositiveFloat,
    field_validator,
    model_validator,
)

from analysis.units import KG_M3_PER_LB_YD3, KG_M3_PER_PCF, MM_PER_IN, MPA_PER_PSI

__all__ = ["Concrete"]

# What a concrete can be at all, to catch a wrong unit. Each model has its own, narrower range.
PLAUSIBLE = {
    "fck_mpa": (1, 300),
    "fcm28_mpa": (1, 300),
    "fcu28_mpa": (1, 300),
    "fcm_loading_mpa": (0.5, 300),
    "e28_mpa": (1000, 100_000),
    "e_loading_mpa": (500, 100_000),
    "cement_kg_m3": (30, 2000),
    "water_kg_m3": (30, 700),
    "aggregate_kg_m3": (100, 5000),
    "density_kg_m3": (300, 6500),
    "silica_fume_pct": (0, 50),
    "fly_ash_pct": (0, 90),
    "slag_pct": (0, 95),
    "fine_aggregate_pct": (1, 100),
    "air_pct": (0, 40),
    "slump_mm": (0, 305),
    "drying_age_days": (0.01, 100_000),
    "loading_age_days": (0.01, 100_000),
    "rh_pct": (2, 100),
    "temperature_c": (-50, 100),
    "curing_temperature_c": (-10, 100),
    "volume_surface_mm": (2, 10_000),
    "stress_mpa": (0.01, 200),
}
_HINTS = {
    "rh_pct": "humidity is in percent, so write 50 for a half",
    "fine_aggregate_pct": "it is in percent of all aggregate",
    "e28_mpa": "33 GPa is written 33000",
    "e_loading_mpa": "33 GPa is written 33000",
    "slump_mm": "slump flow is not slump",
}


@dataclass(frozen=True)
class UsUnit:
    """How a key in US units becomes its SI key."""

    si_key: str
    scale: float
    zero: float = 0.0

    def to_si(self, value: float) -> float:
        return (value - self.zero) * self.scale

    def from_si(self, value: float) -> float:
        return value / self.scale + self.zero


US_KEYS = {
    key.removesuffix(si) + us: UsUnit(key, scale, zero)
    for key in PLAUSIBLE
    for si, us, scale, zero in (
        ("_mpa", "_psi", MPA_PER_PSI, 0.0),
        ("_kg_m3", "_lb_yd3", KG_M3_PER_LB_YD3, 0.0),
        ("_mm", "_in", MM_PER_IN, 0.0),
        ("_c", "_f", 5 / 9, 32.0),
    )
    if key.endswith(si)
} | {"density_lb_ft3": UsUnit("density_kg_m3", KG_M3_PER_PCF)}

Table = tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class JonesCharts(_Keys):
    """Readings from Jones's charts. A factor is one value, or rows of [input, factor]."""

    curve: Table | None = None  # rows of [days, microstrain]
    reference_stress_mpa: PositiveFloat | None = None
    cement: PositiveFloat | Table | None = None
    slump: PositiveFloat | Table | None = None
    air: PositiveFloat | Table | None = None
    fines: PositiveFloat | Table | None = None
    thickness: PositiveFloat | Table | None = None
    humidity: PositiveFloat | Table | None = None
    loading_age: PositiveFloat | Table | None = None
    natural_sand: bool = False

    @field_validator("*")
    @classmethod
    def _rows_in_order(cls, value: Any) -> Any:
        if isinstance(value, tuple) and (
            len(value) < 2 or any(a[0] >= b[0] for a, b in pairwise(value))
        ):
            raise ValueError("a table needs two rows or more, its first column rising")
        return value


class Concrete(_Keys):
    """A concrete, its specimen and its climate. Every input is optional.

    Values are held in SI. A key ending in `_mpa`, `_kg_m3`, `_mm` or `_c` may instead be given
    with `_psi`, `_lb_yd3`, `_in` or `_f`, and density as `density_lb_ft3`.
    """

    fck_mpa: float | None = None  # specified 28-day cylinder strength
    fcm28_mpa: float | None = None  # mean 28-day cylinder strength
    fcu28_mpa: float | None = None  # mean 28-day cube strength
    fcm_loading_mpa: float | None = None  # measured at the age of loading
    e28_mpa: float | None = None  # measured modulus of elasticity
    e_loading_mpa: float | None = None

    cement_kg_m3: float | None = None  # all of the binder, additions included
    water_kg_m3: float | None = None
    aggregate_kg_m3: float | None = None
    density_kg_m3: float | None = None
    silica_fume_pct: float | None = None  # additions are in percent of the binder
    fly_ash_pct: float | None = None
    slag_pct: float | None = None
    fine_aggregate_pct: float | None = None  # of all aggregate
    air_pct: float | None = None
    slump_mm: float | None = None
    cement_type: Literal["I", "II", "III"] | None = None
    cement_class: Literal["32.5N", "32.5R", "42.5N", "42.5R", "52.5N", "52.5R"] | None = None
    aggregate_type: (
        Literal[
            "basalt",
            "dense limestone",
            "diabase",
            "granite",
            "limestone",
            "quartz diorite",
            "quartzite",
            "sandstone",
        ]
        | None
    ) = None

    curing: Literal["moist", "sealed", "steam"] | None = None  # before drying starts
    curing_temperature_c: float | None = None
    drying_age_days: float | None = None  # ages count from casting
    loading_age_days: float | None = None
    exposure: Literal["drying", "sealed"] | None = None  # during the test; absent means drying
    rh_pct: float | None = None
    temperature_c: float | None = None
    volume_surface_mm: float | None = None  # volume over drying surface
    shape: Literal["slab", "cylinder", "square prism", "sphere", "cube"] | None = None
    stress_mpa: float | None = None
    nonlinear_creep: bool | None = None  # apply a code's factor for high stress

    as3600_climate: Literal["arid", "interior", "temperate", "tropical"] | None = None
    as3600_drying_microstrain: PositiveFloat | None = None
    bs8110_phi30: PositiveFloat | None = None  # 30-year creep coefficient, from the code's chart
    ross_a: PositiveFloat | None = None  # creep = days / (a + b days), in microstrain
    ross_b: PositiveFloat | None = None
    ross_e: PositiveFloat | None = None  # shrinkage = days / (e + d days), in microstrain
    ross_d: PositiveFloat | None = None
    ross_stress_mpa: PositiveFloat | None = None  # the stress that a and b belong to
    jones_creep: JonesCharts | None = None
    jones_shrinkage: JonesCharts | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        values: dict[str, Any] = {}
        spelt: dict[str, str] = {}
        for key, value in given.items():
            unit = US_KEYS.get(key, UsUnit(key, 1.0))
            if unit.si_key not in PLAUSIBLE:
                values[key] = value
            elif value is not None:
                if spelt.setdefault(unit.si_key, key) != key:
                    raise ValueError(f"{spelt[unit.si_key]} and {key} are one input; give only one")
                values[unit.si_key] = _plausible(key, value, unit)
        return values

    def updated(self, **changes: Any) -> Self:
        """A checked copy with other values.

        Parameters:
            changes: fields, in SI or US keys, each in the unit of its name. None takes an input
                away.
        Raises: pydantic's `ValidationError` for an unknown key or an implausible value.
        """
        replaced = {US_KEYS[key].si_key for key in changes if key in US_KEYS}
        kept = self.model_dump(exclude_none=True, exclude=replaced)
        return self.model_validate(kept | changes)


def _plausible(key: str, value: Any, unit: UsUnit) -> float:
    if isinstance(value, bool | str) or not hasattr(value, "__float__"):
        raise ValueError(f"{key} must be a number, not {value!r:.40}")
    low, high = (unit.from_si(limit) for limit in PLAUSIBLE[unit.si_key])
    if low <= value <= high:
        return min(
            max(unit.to_si(float(value)), PLAUSIBLE[unit.si_key][0]), PLAUSIBLE[unit.si_key][1]
        )
    hint = _HINTS.get(key, "")
    for other, its in {unit.si_key: UsUnit(unit.si_key, 1.0), **US_KEYS}.items():
        least, most = (its.from_si(limit) for limit in PLAUSIBLE[its.si_key])
        if its.si_key == unit.si_key and least <= value <= most:
            hint = f"did you mean {other}?"
    message = f"{key} = {value!s:.20} is not between {low:.6g} and {high:.6g}"
    raise ValueError(f"{message}; {hint}" if hint else message)
