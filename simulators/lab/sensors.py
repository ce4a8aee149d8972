"""What each sensor says, in the instrument's units. Geokon's manuals give the conversions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from simulators.lab.chamber import Chamber
from simulators.lab.faults import Fault
from simulators.lab.maths import Values, dice, maths_for, normal, positive, stream, where
from simulators.lab.rigs import Rig, Specimen

_TEMPERATURES = ("temperature_c", "temperature_f", "thermistor_ohm")
_YSI_44005 = (1.4051e-3, 2.369e-4, 1.019e-7)
# What a spare channel reads: a gauge on the shelf, a cell with no load.
_IDLE = {
    "frequency_hz": (900.0, 0.1),
    "digits": (810.0, 0.2),
    "strain_microstrain": (2500.0, 0.7),
    "bridge_mv_v": (0.0, 0.0001),
    "force_kn": (0.0, 0.05),
}


@dataclass(frozen=True)
class WireType:
    gauge_factor: float = 4.062  # microstrain per digit
    batch_factor: float = 0.97
    expansion_difference: float = 2.2  # microstrain per degC, the wire's less the concrete's
    range_hz: tuple[float, float] | None = None
    thermistor: tuple[float, float, float] = _YSI_44005
    shortening_positive: bool = False  # on a channel that reports strain


class Probe:
    """A climate probe. It also stands in for a channel that is wired to nothing."""

    def __init__(self, seed: int, channel: str, chamber: Chamber) -> None:
        self._seed = stream(seed, "probe", channel)
        self._chamber = chamber

    def read(self, quantity: str, time: Values) -> Values:
        if quantity in _TEMPERATURES:
            degrees = self._chamber.temperature_c(time) + 0.04 * normal(self._seed, time)
            return _temperature_as(quantity, degrees, _YSI_44005)
        noise = normal(self._seed ^ 1, time)
        if quantity == "rh_pct":
            return 100 - positive(100 - positive(self._chamber.rh_pct(time) + 0.25 * noise))
        value, scatter = _IDLE[quantity]
        return value + scatter * noise


class LoadCell(Probe):
    """A linear cell, or one wire of it: reading = zero + force / `kn_per_unit`."""

    def __init__(
        self, seed: int, channel: str, rig: Rig, kn_per_unit: float = 1.0, zero: float = 0.0
    ) -> None:
        super().__init__(seed, channel, rig.specimens[0].chamber if rig.specimens else Chamber())
        self._rig, self._kn_per_unit, self._zero = rig, kn_per_unit, zero
        # A cell is sized for its rig, and so is its noise.
        self._noise_kn = min((one.area_mm2 for one in rig.specimens), default=18_000) * 4e-6

    def read(self, quantity: str, time: Values) -> Values:
        if quantity in _TEMPERATURES or quantity == "rh_pct":
            return super().read(quantity, time)
        force_kn = self._rig.force_kn(time) + self._noise_kn * normal(self._seed ^ 1, time)
        if quantity == "force_kn":
            return force_kn
        reading = self._zero + force_kn / self._kn_per_unit
        return _frequency_hz(reading) if quantity == "frequency_hz" else reading


class Gauge(Probe):
    """A vibrating wire with its thermistor, one of those spaced evenly round a specimen."""

    def __init__(
        self,
        seed: int,
        channel: str,
        specimen: Specimen,
        rig: Rig | None,
        wire: WireType,
        *,
        place: tuple[int, int],
        mounted: float,
        noise_microstrain: float,
        faults: Sequence[Fault] = (),
        specimen_seeded_as: str = "",
    ) -> None:
        """It is number `place[0]` of `place[1]`, and was set near mid-range at `mounted`."""
        super().__init__(seed, channel, specimen.chamber)
        self._specimen, self._rig, self._wire = specimen, rig, wire
        self._position = rig.specimens.index(specimen) if rig else 0
        self._noise_microstrain = noise_microstrain
        self._faults = [fault for fault in faults if fault.channel == channel]
        latest_first = sorted(self._faults, key=lambda fault: -fault.start)
        self._onsets: dict[str, float] = {fault.kind: fault.start for fault in latest_first}

        lean = dice(seed, "bending", specimen_seeded_as or specimen.name).uniform
        turn, uneven = (
            math.cos(lean(0, math.tau) + math.tau * place[0] / place[1]) * (place[1] > 1)
            for _ in range(2)
        )
        self._bending = lean(0.04, 0.2) * turn
        # A bent stack leans further as it creeps.
        self._bending_growth = self._bending * lean(0, 0.1)
        self._warping = lean(0, 0.02) * uneven
        self._elastic_per_kn = 1e9 / (specimen.area_mm2 * specimen.concrete.e28_mpa)

        own = dice(seed, "gauge", channel).uniform
        self._thermistor_error_c = own(-0.1, 0.1)
        self._per_digit = wire.gauge_factor * wire.batch_factor
        digits = own(3400, 3800) / wire.gauge_factor
        if wire.range_hz:
            low, high = (hz**2 / 1000 for hz in wire.range_hz)
            digits = low + own(0.52, 0.6) * (high - low)
        self._zero_digits = digits + specimen.free_microstrain(mounted) / self._per_digit

    def read(self, quantity: str, time: Values) -> Values:
        if quantity in _TEMPERATURES:
            degrees = self._chamber.concrete_temperature_c(time) + self._thermistor_error_c
            degrees += 0.03 * normal(self._seed, time)
            value = _temperature_as(quantity, degrees, self._wire.thermistor)
            value = self._from("loses thermistor", time, value, lambda _: math.nan)
        elif quantity in ("frequency_hz", "digits", "strain_microstrain"):
            value = self._digits(self._from("sticks", time, time, lambda start: start))
            value = self._from("harmonic", time, value, lambda _: 4 * value)
            value = self._from("reads zero", time, value, lambda _: 0.0)
            if quantity == "frequency_hz":
                value = _frequency_hz(value)
            elif quantity == "strain_microstrain":
                value *= self._wire.gauge_factor * (-1 if self._wire.shortening_positive else 1)
        else:
            value = super().read(quantity, time)
        return self._from("dies", time, value, lambda _: math.nan)

    def surface_microstrain(self, time: Values) -> Values:
        """The concrete's true shortening under this gauge, heat apart."""
        strain = self._specimen.free_microstrain(time) * (1 + self._warping)
        if self._rig:
            loaded = self._rig.load_microstrain(self._position, time)
            creep = loaded - self._rig.force_kn(time) * self._elastic_per_kn
            strain += loaded * (1 + self._bending) + creep * self._bending_growth
        return strain

    def _digits(self, time: Values) -> Values:
        warming_c = self._chamber.concrete_temperature_c(time) - self._chamber.set_temperature_c
        slack = self.surface_microstrain(time) + self._wire.expansion_difference * warming_c
        slack += self._noise_microstrain * normal(self._seed ^ 1, time)
        for fault in self._faults:
            slack += fault.error_microstrain(self._seed, time)
        return self._zero_digits - slack / self._per_digit

    def _from(
        self, kind: str, time: Values, sound: Values, failed: Callable[[float], Values]
    ) -> Values:
        """`sound` until a fault of this kind starts, and `failed(its start)` from then on."""
        if kind not in self._onsets:
            return sound
        return where(time >= self._onsets[kind], failed(self._onsets[kind]), sound)


def _frequency_hz(digits: Values) -> Values:
    """A slack wire reads 0."""
    return (1000 * positive(digits)) ** 0.5


def _temperature_as(quantity: str, degrees: Values, thermistor: Sequence[float]) -> Values:
    if quantity == "temperature_c":
        return degrees
    if quantity == "temperature_f":
        return degrees * 1.8 + 32
    a, b, c = thermistor
    rest = 1 / (degrees + 273.15) - a
    log_ohm = rest / b
    for _ in range(4):  # Newton's method on the Steinhart-Hart cubic
        squared = c * log_ohm * log_ohm
        log_ohm = log_ohm - ((b + squared) * log_ohm - rest) / (b + 3 * squared)
    return maths_for(degrees).exp(log_ohm)
