"""What concrete can do, and the slips that would explain a result beyond that.

The bounds are wide on purpose: they catch a wrong unit, factor or sign, not an unusual mix.
`docs/plausibility.md` gives their sources, and how near measured concretes come.
"""

import math
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Literal, NamedTuple

from analysis.concrete import PLAUSIBLE
from analysis.units import KN_PER_LBF, MM_PER_IN

Quantity = Literal["modulus", "stress", "creep", "shrinkage"]

MARGIN = 1.2  # our own, beyond every formula and measured extreme
SMALLEST_MM2 = 400.0  # under a 25 mm cylinder: the size is at fault then, and not the force
WEAKEST_MPA, STRONGEST_MPA = PLAUSIBLE["fcm_loading_mpa"]
# Model Code 2010, eqs. 5.1-75 to 5.1-83: rapid cement in dry air with the largest autogenous
# part, and the same cement under water.
MOST_SHRINKAGE_MICROSTRAIN = MARGIN * (1.55 * 880 + 800 * (300 / 360) ** 2.5)
_MOST_SWELLING_MICROSTRAIN = MARGIN * 0.25 * 880
DRY_AIR_PCT = 99 * (35 / STRONGEST_MPA) ** 0.1  # by eq. 5.1-83, every concrete shrinks below this

_SANDSTONE, _BASALT = 0.7, 1.2  # Model Code 2010's factors on the modulus
_ORDINARY_KG_M3, _LIGHTEST_KG_M3 = 2350.0, 1440.0  # the second ends the ACI formula's range
_ORDINARY_MPA = 40.0  # only to say how far out a modulus is, where no strength is known
_NO_STEP_MICROSTRAIN = 20.0  # a twentieth of a usual loading
_USUAL_CREEP = 2.35  # ACI 209R's ultimate coefficient
# The ultimate coefficients that ACI 209R's curve needs to pass through 43 measured NU curves.
_LEAST_CREEP, _MOST_CREEP = 0.11 / MARGIN, 29 * MARGIN
_THERMAL_MICROSTRAIN = 50.0  # 5 °C that nobody measured
_LEAST_SHRINKAGE_SHARE = 0.4  # of the Model Code's: a 5 % fractile, at a scatter of 35 %
_WANDER_MICROSTRAIN = 10.0  # a gauge that follows nothing shows up to this
_COMPANION_SHARE = 0.15  # by which a companion may shrink otherwise than its loaded twin

_KN_PER_KIP = 1000 * KN_PER_LBF
# What each slip multiplies the stress by, and so the modulus.
_STRESS_SLIPS = {
    "a radius given as the diameter": 4.0,
    "a size in inches given as mm": MM_PER_IN**2,
    "a size in cm given as mm": 100.0,
    "a force in kip taken as kN": 1 / _KN_PER_KIP,
    "a force in kN converted as if it were kip": _KN_PER_KIP,
    "a force in lbf taken as kN": 1 / KN_PER_LBF,
}
_SIGN = "the gauges' sign"
_SWAPPED = "swapped channels"
_GAUGE_FACTOR = "a wrong gauge factor"


class Range(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


@dataclass(frozen=True)
class Known:
    """What is known of a concrete when it is loaded, apart from the test itself."""

    strength_mpa: Range | None = None  # a range, where it was not measured at that age
    density_kg_m3: float | None = None
    modulus_mpa: float | None = None  # measured on other specimens

    @property
    def strongest_mpa(self) -> float:
        return self.strength_mpa.high if self.strength_mpa else STRONGEST_MPA


@dataclass(frozen=True)
class Implausible:
    quantity: Quantity
    measure: float  # stays much the same while the cause does
    found: str
    slips: tuple[str, ...]


def _aci_mpa(strength_mpa: float, density_kg_m3: float) -> float:
    return 0.043 * density_kg_m3**1.5 * math.sqrt(strength_mpa)


def _formulas_mpa(strength_mpa: float, density_kg_m3: float | None) -> tuple[float, float]:
    """The modulus by ACI 209R, and by Model Code 2010, eq. 5.1-21."""
    aci_mpa = _aci_mpa(strength_mpa, density_kg_m3 or _ORDINARY_KG_M3)
    return aci_mpa, 21500 * (strength_mpa / 10) ** (1 / 3)


def _creep_share(days: float) -> float:
    """Of ultimate creep, by ACI 209R."""
    return days**0.6 / (10 + days**0.6)


def modulus_range(known: Known, carried_mpa: float = WEAKEST_MPA) -> Range:
    """In MPa. Concrete of unknown strength is at least as strong as the stress it carried."""
    if known.modulus_mpa:
        return Range(known.modulus_mpa / MARGIN**2, known.modulus_mpa * MARGIN**2)
    weakest, strongest = known.strength_mpa or (min(carried_mpa, STRONGEST_MPA), STRONGEST_MPA)
    low = _SANDSTONE * min(_formulas_mpa(weakest, known.density_kg_m3)) / MARGIN
    if known.density_kg_m3 is None:
        low = min(low, _aci_mpa(weakest, _LIGHTEST_KG_M3))
    aci_mpa, model_code_mpa = _formulas_mpa(strongest, known.density_kg_m3)
    # ACI's root runs away at high strength, so it counts only for what heavy aggregate adds.
    heavy = max(aci_mpa / _aci_mpa(strongest, _ORDINARY_KG_M3), 1.0)
    return Range(low, _BASALT * MARGIN * model_code_mpa * heavy)


def times(factor: float) -> str:
    """How far out a value is, given its ratio to the right one."""
    size = max(factor, 1 / factor)
    return f"{size:.{1 if size < 10 else 0}f} times too {'high' if factor > 1 else 'low'}"


def judge_loading(
    known: Known,
    stress_mpa: float,
    elastic_microstrain: float,
    delay_days: float = 0.0,
    cell_in_doubt: bool = True,
) -> list[Implausible]:
    """The stress against the strength, and the modulus against both.

    `delay_days` passed before the elastic strain was read, so that holds some creep.
    `cell_in_doubt` is false where there is no load cell, or the logged force bears it out.
    """
    if not stress_mpa > 0:
        return []
    modulus_mpa = 1e6 * stress_mpa / max(abs(elastic_microstrain), 1.0)
    low, high = modulus_range(known, stress_mpa)
    bounds = Range(low / (1 + _USUAL_CREEP * _creep_share(delay_days)), high)
    outside = modulus_mpa < bounds.low or modulus_mpa > bounds.high
    slips = (_SIGN,) * (elastic_microstrain < -_NO_STEP_MICROSTRAIN)
    if outside:
        slips += tuple(_slips(known, stress_mpa, modulus_mpa, cell_in_doubt))
    found = []
    if elastic_microstrain <= 0:
        text = f"there is no shortening at loading ({elastic_microstrain:.0f} microstrain)"
        found.append(Implausible("modulus", -modulus_mpa, text, slips or (_SIGN,)))
    elif outside:
        basis = "any concrete under this stress"
        if known.modulus_mpa:
            basis = "the modulus of other specimens"
        elif known.strength_mpa:
            basis = f"a strength of {known.strongest_mpa:.3g} MPa"
        text = (
            f"the modulus is {modulus_mpa / 1000:.{1 if modulus_mpa < 1e5 else 0}f} GPa, about "
            f"{times(modulus_mpa / _usual_mpa(known))} ({basis} allows "
            f"{bounds.low / 1000:.0f} to {bounds.high / 1000:.0f} GPa)"
        )
        found.append(Implausible("modulus", modulus_mpa, text, slips))
    if stress_mpa > known.strongest_mpa:
        text = (
            f"the stress is {stress_mpa:.1f} MPa, {stress_mpa / known.strongest_mpa:.1f} times "
            f"{'the strength' if known.strength_mpa else 'what the strongest concrete bears'}"
        )
        slips = slips or ("a wrong strength, or one in ksi taken as MPa", "a wrong size or force")
        found.append(Implausible("stress", stress_mpa, text, slips))
    return found


def _usual_mpa(known: Known) -> float:
    strength_mpa = known.strength_mpa.high if known.strength_mpa else _ORDINARY_MPA
    return known.modulus_mpa or geometric_mean(_formulas_mpa(strength_mpa, known.density_kg_m3))


def _slips(known: Known, stress_mpa: float, modulus_mpa: float, cell_in_doubt: bool) -> list[str]:
    """Those that, once undone, leave a real test: a stress that was borne, and its modulus."""
    factor, borne = modulus_mpa / _usual_mpa(known), stress_mpa <= known.strongest_mpa
    if borne and 1e6 * stress_mpa / modulus_mpa < _NO_STEP_MICROSTRAIN and factor > 1:
        return [_SWAPPED, "a wrong time of loading", _GAUGE_FACTOR]
    slips = [
        slip
        for slip, by in _STRESS_SLIPS.items()
        if stress_mpa / by <= known.strongest_mpa
        if modulus_range(known, stress_mpa / by).holds(modulus_mpa / by)
    ]
    if stress_mpa / factor <= known.strongest_mpa:
        slips += ["a wrong load cell factor"] if cell_in_doubt else []
    if borne:
        slips.append(_GAUGE_FACTOR)
    if known.density_kg_m3 is None and 0.3 < factor < 1:
        slips.append("a very light concrete whose density is not recorded")
    return slips or ["a wrong size or force"]


def judge_creep(
    days: float, coefficient: float, elastic_microstrain: float, shrinkage_microstrain: float = 0.0
) -> list[Implausible]:
    """A creep coefficient, from the first day on."""
    if not (days >= 1 and elastic_microstrain > 0) or math.isnan(coefficient):
        return []
    share = _creep_share(days)
    unsure = _THERMAL_MICROSTRAIN + _COMPANION_SHARE * abs(shrinkage_microstrain)
    slack = unsure / elastic_microstrain
    if _LEAST_CREEP * share - slack <= coefficient <= _MOST_CREEP * share + slack:
        return []
    text, ultimate = (
        f"the creep coefficient is {coefficient:.2f} on day {days:.0f}, ",
        coefficient / share,
    )
    slips: tuple[str, ...]
    if ultimate > _USUAL_CREEP:
        slips = "a loading logged at the wrong time", "a gauge that slipped", "the companions' sign"
    else:
        slips = _SWAPPED, "a gauge that was reset", "a wrong gauge factor of the companions"
    text += f"about {times(ultimate / _USUAL_CREEP)}" if ultimate > 0 else "but creep is positive"
    return [Implausible("creep", ultimate, text, slips)]


def judge_shrinkage(days: float, microstrain: float, dry_air: bool) -> list[Implausible]:
    """`dry_air` says that it dries below `DRY_AIR_PCT`. The heat of hydration gets a week."""
    shrinks = dry_air and days >= 7
    swelling = _THERMAL_MICROSTRAIN if shrinks else _MOST_SWELLING_MICROSTRAIN
    if days >= 1 and microstrain < -swelling:
        limit = (
            " in dry air"
            if shrinks
            else f", {-microstrain / swelling:.1f} times the most under water"
        )
        text = f"there is a swelling of {-microstrain:.0f} microstrain{limit}"
        slips = _SIGN, "a gauge that was reset", "an expansive binder"
        return [Implausible("shrinkage", microstrain, text, slips)]
    if microstrain > MOST_SHRINKAGE_MICROSTRAIN:
        text = (
            f"the shrinkage is {microstrain:.0f} microstrain, "
            f"{microstrain / MOST_SHRINKAGE_MICROSTRAIN:.1f} times the most that concrete shows"
        )
        return [Implausible("shrinkage", microstrain, text, (_GAUGE_FACTOR, _SWAPPED))]
    return []


def least_shrinkage_microstrain(
    known: Known, drying_days: Range, size_mm: float, rh_pct: float
) -> float:
    """Between two times, by Model Code 2010, eqs. 5.1-77 and 5.1-80 to 5.1-82, for slow cement."""
    first, last = (math.sqrt(days / (0.035 * size_mm**2 + days)) for days in drying_days)
    final = 550 * math.exp(-0.013 * known.strongest_mpa) * 1.55 * (1 - (rh_pct / 100) ** 3)
    return _LEAST_SHRINKAGE_SHARE * final * (last - first)


def judge_drying(
    days: float, moved_microstrain: float, least_microstrain: float
) -> list[Implausible]:
    """A drying specimen that has stayed within `moved_microstrain` of its datum."""
    if not max(moved_microstrain, _WANDER_MICROSTRAIN) < least_microstrain:
        return []
    text = (
        f"the strain has stayed within {moved_microstrain:.0f} microstrain for {days:.0f} days, "
        f"but drying gives at least {least_microstrain:.0f}"
    )
    slips = (
        "a gauge that is jammed or loose",
        "a specimen that is sealed, or in humid air",
        _SWAPPED,
    )
    return [Implausible("shrinkage", 0.0, text, slips)]
