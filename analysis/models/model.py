"""What a model declares, and what its two functions return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, Self, TypeVar

from analysis.concrete import Concrete
from analysis.models.case import Array, Case

PartName = Literal["creep", "shrinkage"]


@dataclass(frozen=True)
class Creep:
    """Strains per unit stress in microstrain/MPa, and the model's own coefficient."""

    compliance: Array
    elastic: float
    specific: Array
    coefficient: Array
    basic: Array | None = None

    @classmethod
    def from_coefficient(
        cls, phi: Array, e0_mpa: float, reference_mpa: float, basic_phi: Array | None = None
    ) -> Self:
        """J = 1/E(t0) + phi/E, where E is the modulus that the model's phi refers to."""
        specific = 1e6 * phi / reference_mpa
        basic = None if basic_phi is None else 1e6 * basic_phi / reference_mpa
        return cls(1e6 / e0_mpa + specific, 1e6 / e0_mpa, specific, phi, basic)

    @classmethod
    def from_specific(cls, specific: Array, e0_mpa: float, basic: Array | None = None) -> Self:
        elastic = 1e6 / e0_mpa
        return cls(elastic + specific, elastic, specific, specific / elastic, basic)


@dataclass(frozen=True)
class Shrinkage:
    """Microstrain, shortening positive. `autogenous` is given where the model parts the two."""

    total: Array
    autogenous: Array | None = None


Result = TypeVar("Result", Creep, Shrinkage)


def alternatives(need: str) -> list[str]:
    """The keys of which any one meets a need."""
    return need.split(":")[0].split(" or ")


@dataclass(frozen=True)
class Part(Generic[Result]):
    """A function and the keys it needs. "a or b" is met by either; a remedy follows a colon."""

    function: Callable[[Case], Result]
    needs: tuple[str, ...]

    def missing(self, concrete: Concrete) -> list[str]:
        idle = ("rh_pct", "drying_age_days") if concrete.exposure == "sealed" else ()
        return [
            need
            for need in self.needs
            if need not in idle
            and all(getattr(concrete, key) is None for key in alternatives(need))
        ]


@dataclass(frozen=True)
class Limit:
    """The range of a key of `Concrete`, or of a quantity derived on the way."""

    name: str
    low: float | None = None
    high: float | None = None

    def holds(self, value: float) -> bool:
        # The slack keeps 0.35 that arrived as 175/500 inside a range that starts at 0.35.
        slack = 1e-9 * abs(value)
        return (self.low is None or value + slack >= self.low) and (
            self.high is None or value - slack <= self.high
        )

    @property
    def span(self) -> str:
        if self.low is None:
            return f"up to {self.high:g}"
        return f"from {self.low:g}" if self.high is None else f"{self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Model:
    """A prediction model: its inputs, range, source and how far it has been verified."""

    name: str
    title: str
    source: str
    verified: str
    unverified: str = ""
    creep: Part[Creep] | None = None
    shrinkage: Part[Shrinkage] | None = None
    optional: tuple[str, ...] = ()  # keys of `Concrete` that it uses if they are given
    limits: tuple[Limit, ...] = ()
    covers_sealed: bool = False
    # A variant of another model, or one fitted to a single concrete, is not general.
    general: bool = True

    @property
    def parts(self) -> dict[PartName, Part[Creep] | Part[Shrinkage]]:
        """Those of "creep" and "shrinkage" that it predicts, each with the inputs it needs."""
        parts: dict[PartName, Part[Creep] | Part[Shrinkage]] = {}
        if self.creep:
            parts["creep"] = self.creep
        if self.shrinkage:
            parts["shrinkage"] = self.shrinkage
        return parts
