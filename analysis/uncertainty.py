"""The uncertainty of a creep result, by the law of propagation of the GUM (JCGM 100).

With N the loaded specimens' strain less the controls', and s the force over the section:

    compliance J = N(t) / s      specific creep C = J - J0      creep coefficient = C / J0

The inputs are taken as independent. Errors of scale cancel in the creep coefficient.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Quantity = Literal["compliance", "specific_creep", "creep_coefficient"]

_COVERAGE = 0.95


class Scatter(NamedTuple):
    """The sample standard deviation of `sampled` specimens, of which `averaged` make the result."""

    deviation: float
    sampled: int
    averaged: int


@dataclass(frozen=True)
class TypeB:
    """Standard uncertainties that the record cannot give."""

    gauge_factor_pct: float
    force_pct: float
    diameter_pct: float
    reading_microstrain: float
    drift_microstrain: float
    load_history_pct: float  # of the correction to constant stress


@dataclass(frozen=True)
class Point:
    """One age of a test. Compliances are in microstrain per MPa."""

    stress_mpa: float
    initial_compliance: float
    compliance: float
    load_correction: float  # the part of the compliance that comes from the load history
    controls_microstrain: Scatter
    # Standard uncertainties of the mean strain from load, by source; NaN where one is unknown.
    findings_microstrain: Mapping[str, float] = field(default_factory=dict)


class Component(NamedTuple):
    source: str  # "loaded", "controls", a field of `TypeB`, or a kind of finding
    contribution: float  # in the result's unit; NaN if it could not be evaluated
    freedom: float = math.inf


@dataclass(frozen=True)
class Budget:
    components: tuple[Component, ...]

    @property
    def complete(self) -> bool:
        return len(self._known) == len(self.components)

    @property
    def combined(self) -> float:
        """The standard uncertainty, from the components that could be evaluated."""
        return math.hypot(*(one.contribution for one in self._known)) if self._known else math.nan

    @property
    def freedom(self) -> float:
        """The effective degrees of freedom, by the Welch-Satterthwaite formula."""
        weight = sum(one.contribution**4 / one.freedom for one in self._known)
        return self.combined**4 / weight if weight else math.inf

    @property
    def coverage_factor(self) -> float:
        """Student's t for 95 %."""
        from scipy.special import stdtrit

        return float(stdtrit(min(self.freedom, 1e9), (1 + _COVERAGE) / 2))

    @property
    def expanded(self) -> float:
        return self.coverage_factor * self.combined

    @property
    def _known(self) -> list[Component]:
        return [one for one in self.components if math.isfinite(one.contribution)]


def budget(quantity: Quantity, point: Point, loaded: Scatter, given: TypeB) -> Budget:
    """`loaded` is the scatter of `quantity` itself among the loaded specimens."""
    initial, creep = point.initial_compliance, point.compliance - point.initial_compliance
    # The result's change with the compliance, and with each error of scale.
    slope, scaled = 1.0, point.compliance if quantity == "compliance" else creep
    weights = [1.0, 1.0]  # of the readings that enter, in turn: now, after and before loading
    if quantity == "creep_coefficient":
        slope, scaled = 1 / initial if initial > 0 else math.nan, 0.0
        weights = [1.0, point.compliance * slope, creep * slope]
    per_microstrain = slope / point.stress_mpa if point.stress_mpa > 0 else math.nan
    # Each of those is a loaded specimen's reading less a control's.
    readings = math.sqrt(2) * math.hypot(*weights) * given.reading_microstrain
    history = abs(point.load_correction) * given.load_history_pct / 100
    return Budget(
        (
            _type_a("loaded", loaded, 1.0),
            _type_a("controls", point.controls_microstrain, per_microstrain),
            Component("gauge_factor_pct", abs(scaled) * given.gauge_factor_pct / 100),
            Component("force_pct", abs(scaled) * given.force_pct / 100),
            Component("diameter_pct", abs(scaled) * 2 * given.diameter_pct / 100),
            Component("reading_microstrain", per_microstrain * readings),
            Component("drift_microstrain", per_microstrain * given.drift_microstrain),
            Component("load_history_pct", slope * history),
            *(
                Component(source, per_microstrain * strain)
                for source, strain in point.findings_microstrain.items()
            ),
        )
    )


def _type_a(source: str, scatter: Scatter, sensitivity: float) -> Component:
    if scatter.sampled < 2:
        return Component(source, math.nan)
    of_mean = scatter.deviation / math.sqrt(scatter.averaged)
    return Component(source, sensitivity * of_mean, scatter.sampled - 1)


def with_uncertainty(value: float, expanded: float) -> str:
    """`12.3 ± 1.4`: the uncertainty to two digits, and the value to the same place."""
    if not math.isfinite(value):
        return ""
    if not expanded > 0:
        return f"{value:z.4g}"
    places = 1 - math.floor(math.log10(float(f"{expanded:.2g}")))
    return " ± ".join(f"{round(one, places):z.{max(places, 0)}f}" for one in (value, expanded))
