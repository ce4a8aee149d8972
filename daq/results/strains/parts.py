"""What a test's result is made of. All of it is plain data that can be pickled.

Times are UTC microseconds, shortening is positive, and what cannot be known is NaN or None.
"""

import math
from dataclasses import dataclass
from enum import IntFlag, auto
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.reduction.faults import LEFT_OUT, Kind, Verdict
from daq.results.sensors import joined
from daq.results.target import Target
from daq.station.store.readings import Series
from daq.times import LATEST_US, US_PER_DAY

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
Doubts = NDArray[np.uint16]  # `Doubt` flags, 0 where there is none


def latest_row(strain: Floats) -> int:
    """The row that "latest values" are all taken from: the last with a strain, else the last."""
    return int(max(np.flatnonzero(np.isfinite(strain))[-1:], default=len(strain) - 1))


@dataclass(frozen=True)
class Finding:
    """Something that was left out, repaired or doubted."""

    subject: str  # a channel, a rig, a specimen or the test's name
    specimen: str  # empty when it concerns no single specimen
    kind: str  # for a gauge the plain name of the fault, such as "slip"
    from_us: int
    until_us: int | None  # None while it lasts
    action: str
    reason: str  # the evidence
    source: Literal["automatic", "journal"] = "automatic"
    verdict: Verdict = Verdict.NOTED
    size_microstrain: float = math.nan  # by how much the gauge is out
    # What the repair adds to the specimen's latest strain; for a doubtful one, what it would add.
    effect_microstrain: float = math.nan
    effect_pct: float = math.nan  # of the latest strain from load, or of a companion's shrinkage
    slight: bool = False  # nobody need be told: a stray reading, or a doubt too small to mark a row

    @property
    def leaves_gap(self) -> bool:
        """Whether its whole span is left out. Between spikes, the readings are used."""
        return self.action == LEFT_OUT and self.kind != Kind.SPIKES


class Note(IntFlag):
    """Why a cell of a `strains` row is empty, or rests on an estimate."""

    NO_DATUM = auto()
    NO_GAUGE = auto()
    NO_COMPANION = auto()
    NO_SHRINKAGE = auto()
    NO_FORCE = auto()
    NO_STEP = auto()
    SHRINKAGE_BRIDGED = auto()
    FORCE_ESTIMATED = auto()
    AFTER_GAP = auto()
    FAR_FROM_HELD = auto()
    LOSS_ESTIMATED = auto()
    LOSS_UNKNOWN = auto()
    SEALED = auto()

    @property
    def text(self) -> str:
        return "; ".join(_NOTE_TEXTS[note] for note in self)


_NOTE_TEXTS = {
    Note.NO_DATUM: "no reading before loading",
    Note.NO_GAUGE: "no usable gauge",
    Note.NO_COMPANION: "no companion, so shrinkage is unknown",
    Note.NO_SHRINKAGE: "no usable companion reading",
    Note.NO_FORCE: "the force is unknown",
    Note.NO_STEP: "the gauges show no shortening at loading",
    Note.SHRINKAGE_BRIDGED: "shrinkage interpolated across a gap",
    Note.FORCE_ESTIMATED: "no load cell reading, force estimated",
    Note.AFTER_GAP: "first reading after a gap",
    Note.FAR_FROM_HELD: "stress over 20 % from its first value, so compliance rests on the model",
    Note.LOSS_ESTIMATED: "no load cell, load loss estimated from the springs",
    Note.LOSS_UNKNOWN: "no load cell, load taken as held",
    Note.SEALED: "sealed and without a companion, so shrinkage is taken as zero",
}


class Doubt(IntFlag):
    """Why a row may be out by more than about 1 %."""

    STEP = auto()
    DRIFT = auto()
    SEATING = auto()
    BENDING = auto()
    SIGN = auto()
    NOISE = auto()
    TEMPERATURE = auto()
    SHRINKAGE = auto()
    FORCE = auto()
    AGE = auto()
    IMPLAUSIBLE = auto()
    LOADING = auto()

    @property
    def text(self) -> str:
        return "; ".join(_DOUBT_TEXTS[doubt] for doubt in self)


_DOUBT_TEXTS = {
    Doubt.STEP: "a gauge's unexplained step is left as read",
    Doubt.DRIFT: "a gauge or specimen that parts from the others is left as read",
    Doubt.SEATING: "a gauge may have missed part of the loading",
    Doubt.BENDING: "a lost gauge's share of the bending is uncertain",
    Doubt.SIGN: "a gauge counts the other way",
    Doubt.NOISE: "the readings are noisy",
    Doubt.TEMPERATURE: "the gauges' temperature is uncertain",
    Doubt.SHRINKAGE: "the companions' shrinkage is in doubt",
    Doubt.FORCE: "the force is in doubt",
    Doubt.AGE: "no cast date, so loading at 28 days is assumed",
    Doubt.IMPLAUSIBLE: "the result is implausible for concrete",
    Doubt.LOADING: "the readings leave open when, or from what load, the load was changed",
}


@dataclass(frozen=True)
class GaugeResult:
    """One gauge over its whole record, counted from its specimen's datum."""

    name: str  # its channel, or a hand gauge's line
    times_us: Times
    raw_microstrain: Floats  # calibrated only
    screened_microstrain: Floats  # repaired, and NaN where it was left out


@dataclass(frozen=True)
class Rejack:
    time_us: int  # the first reading that shows it; the logged time where there is no load cell
    before_kn: float
    after_kn: float
    logged: bool


@dataclass(frozen=True)
class LoadResult:
    """A rig's force from the first reading at full load to the last before unloading."""

    times_us: Times
    force_kn: Floats  # NaN where the load cell gave nothing usable
    target: Target
    measured: bool  # False where the forces are the logged ones
    start_us: int  # day 0: the logged time, unless the load cell contradicts it
    unloaded_us: int | None  # logged, or seen by the load cell
    rejacks: tuple[Rejack, ...]
    estimate: Series  # by the gauges and the springs, where the cell as read will not do
    drifts_us: tuple[tuple[int, int | None], ...]  # of the cell

    @property
    def target_kn(self) -> float | None:
        """The latest."""
        return self.target.at(LATEST_US).kn

    @property
    def judged(self) -> Series:
        """The force on which load loss is judged."""
        return joined([self.estimate, *[Series(self.times_us, self.force_kn)] * self.measured])

    @property
    def loss_pct(self) -> Floats:
        return self.target.loss_pct(Series(self.times_us, self.force_kn)).values


@dataclass(frozen=True)
class Recovery:
    """A specimen after unloading. Strains are net of the companions."""

    times_us: Times
    days_unloaded: Floats
    before_microstrain: float  # at the last reading under load
    elastic_recovery_microstrain: float
    creep_recovery_microstrain: Floats
    residual_microstrain: Floats
    doubts: Doubts


@dataclass(frozen=True)
class LoadedResult:
    """A loaded specimen. The arrays are its rows of `strains`, from loading to unloading."""

    name: str
    times_us: Times
    days_loaded: Floats
    stress_mpa: Floats
    total_microstrain: Floats
    elastic_microstrain: float
    shrinkage_microstrain: Floats
    creep_microstrain: Floats
    compliance_microstrain_per_mpa: Floats
    specific_creep_microstrain_per_mpa: Floats
    creep_coefficient: Floats
    gauges_used: NDArray[np.int8]
    notes: NDArray[np.uint16]  # `Note` flags
    doubts: Doubts
    initial_stress_mpa: float  # when the elastic strain was read
    modulus_mpa: float  # that stress over the elastic strain
    elastic_delay_s: float  # from loading to the reading that gave the elastic strain
    eccentricity_mm: float  # NaN with fewer than three gauges at loading
    gauges: tuple[GaugeResult, ...]
    recovery: Recovery | None


@dataclass(frozen=True)
class Shrinkage:
    """Shrinkage from the start of drying, or from the first reading if that came later."""

    times_us: Times
    days: Floats  # since `datum_us`
    microstrain: Floats
    doubts: Doubts
    datum_us: int
    drying_us: int | None  # the start of drying, where the mix gives it

    @property
    def from_drying(self) -> bool:
        return self.datum_us == self.drying_us

    @property
    def drying_days(self) -> Floats:
        """Since drying began, where the mix says when that was. Fits and plots run on these."""
        return self.days + max(0, self.datum_us - (self.drying_us or self.datum_us)) / US_PER_DAY


@dataclass(frozen=True)
class CompanionResult:
    """An unloaded specimen over its whole record."""

    name: str
    times_us: Times
    strain_microstrain: Floats  # from the loading; without one, from the first reading
    gauges_used: NDArray[np.int8]
    doubts: Doubts
    shrinkage: Shrinkage | None  # None without a usable reading
    gauges: tuple[GaugeResult, ...]


@dataclass(frozen=True)
class Curve:
    mean: Floats
    deviation: Floats  # sample standard deviation; NaN with fewer than two specimens


@dataclass(frozen=True)
class MeanCurves:
    """The loaded specimens together. Losing one of them puts no step into a mean."""

    times_us: Times
    days_loaded: Floats
    specimens_used: NDArray[np.int8]
    total_microstrain: Curve
    shrinkage_microstrain: Curve  # its deviation is that of the companions
    creep_microstrain: Curve
    compliance_microstrain_per_mpa: Curve
    specific_creep_microstrain_per_mpa: Curve
    creep_coefficient: Curve
    doubts: Doubts  # those of any of its specimens
