"""A virtual lab: specimens, rigs and the sensors on each channel, with the truth behind them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from simulators.lab.chamber import Chamber
from simulators.lab.faults import Fault
from simulators.lab.maths import DAY_S, Values, dice, where
from simulators.lab.rigs import Rig, Specimen
from simulators.lab.sensors import Gauge, LoadCell, Probe, WireType


@dataclass
class VirtualLab:
    """Times are seconds since 1970 UTC: a float, or an array of them for many values at once.

    A reading depends only on the lab's description, the rigs' earlier actions and the time.
    """

    seed: int
    start: float  # no gauge is mounted earlier
    noise_microstrain: float = 1.0  # a gauge's standard deviation; our own choice
    faults: Sequence[Fault] = ()  # set them before adding the specimens and cells
    # From a kind ("rig", "specimen", "channel") and a name, the name that settles its quirks.
    seeded_as: Callable[[str, str], str] = field(default_factory=lambda: lambda _, name: name)
    rough_noise: bool = False  # with bursts, long tails and a slow wander
    specimens: dict[str, Specimen] = field(default_factory=dict, init=False)
    rigs: dict[str, Rig] = field(default_factory=dict, init=False)
    _rig_of: dict[str, Rig] = field(default_factory=dict, init=False)
    _sensors: dict[str, list[tuple[float, Probe]]] = field(default_factory=dict, init=False)

    def add_rig(self, name: str, specimens: Sequence[Specimen]) -> Rig:
        """Add and return an unloaded rig, its springs 7 to 12 % as stiff as its stack (our choice).

        Parameters:
            name: the rig's key in `rigs`. With the seed, it settles that stiffness.
            specimens: its stack.
        """
        springs = dice(self.seed, "rig", self.seeded_as("rig", name)).uniform(0.07, 0.12)
        rig = self.rigs[name] = Rig(specimens, springs)
        self._rig_of |= {specimen.name: rig for specimen in specimens}
        return rig

    def add_specimen(
        self, specimen: Specimen, channels: Sequence[str], wire: WireType, since: float = -math.inf
    ) -> None:
        """Add a specimen with its gauges, after its rig if it has one.

        Parameters:
            specimen: kept in `specimens` under its name.
            channels: one for each gauge, spaced evenly round it.
            wire: the gauges' factors, range and thermistor.
            since: when they take over their channels [s since 1970]. Default: always.
        """
        self.specimens[specimen.name] = specimen
        for number, channel in enumerate(channels):
            gauge = Gauge(
                self.seed,
                self.seeded_as("channel", channel),
                specimen,
                self._rig_of.get(specimen.name),
                wire,
                place=(number, len(channels)),
                mounted=max(since, self.start),
                noise_microstrain=self.noise_microstrain,
                faults=self.faults,
                rough_noise=self.rough_noise,
                specimen_seeded_as=self.seeded_as("specimen", specimen.name),
            )
            self._wire(channel, gauge, since)

    def add_load_cell(self, channel: str, rig: str, kn_per_unit: float, zero: float) -> None:
        """Add a linear cell: reading = `zero` + force / `kn_per_unit`.

        Parameters:
            channel: where it is read.
            rig: a key of `rigs`.
            kn_per_unit: its factor [kN per mV/V, or per digit of a vibrating wire].
            zero: its reading with no load [mV/V, or digits].
        """
        seeded_as = self.seeded_as("channel", channel)
        cell = LoadCell(self.seed, seeded_as, self.rigs[rig], kn_per_unit, zero, self.faults)
        self._wire(channel, cell)

    def add_probe(self, channel: str, chamber: Chamber) -> None:
        """Add a probe of temperature and humidity.

        Parameters:
            channel: where it is read. A gauge or cell there stays, and serves as the probe.
            chamber: the climate that it measures.
        """
        if channel not in self._sensors:
            self._wire(channel, Probe(self.seed, self.seeded_as("channel", channel), chamber))

    def read(self, channel: str, quantity: str, time: Values) -> Values:
        """What the instrument would say, in the quantity's unit; NaN from a dead gauge.

        Parameters:
            channel: any name. One with nothing on it gives an idle reading.
            quantity: such as "frequency_hz", "bridge_mv_v" or "temperature_c".
            time: one or an array [s since 1970].
        """
        if channel not in self._sensors:
            self.add_probe(channel, Chamber())
        (_, first), *later = self._sensors[channel]
        value = first.read(quantity, time)
        for since, sensor in later:
            value = where(time >= since, sensor.read(quantity, time), value)
        return value

    def axial_microstrain(self, name: str, time: Values) -> Values:
        """A specimen's true shortening since casting [microstrain], heat apart.

        Parameters:
            name: a key of `specimens`.
            time: one or an array [s since 1970].
        """
        specimen, rig = self.specimens[name], self._rig_of.get(name)
        loaded = rig.load_microstrain(rig.specimens.index(specimen), time) if rig else 0.0
        return specimen.free_microstrain(time) + loaded

    def true_strains(
        self, name: str, loaded: float, zero: float, time: Values
    ) -> dict[str, Values]:
        """The truth for a loaded specimen.

        Compliance is what a test at constant stress would give. So, as in any real test, it holds
        the small difference between the specimen's own shrinkage and its companions'.

        Parameters:
            name: a key of `specimens`, for one in a rig.
            loaded: when it was loaded [s since 1970].
            zero: the time that strains count from [s since 1970].
            time: one or an array [s since 1970].
        Returns: `days_loaded`, `stress_mpa`, `total_microstrain`, `shrinkage_microstrain` and
            `compliance_microstrain_per_mpa`, shortening positive.
        """
        specimen, rig = self.specimens[name], self._rig_of[name]
        companions = [
            other
            for other in self.specimens.values()
            if (other.mix, other.sealed) == (specimen.mix, specimen.sealed)
            if other.name not in self._rig_of
        ]
        own, *others = (
            one.free_microstrain(time) - one.free_microstrain(zero)
            for one in (specimen, *companions)
        )
        shrinkage = sum(others) / len(others) if others else own
        mpa_per_kn = 1000 / specimen.area_mm2
        full_kn = max(one.force_kn for one in rig.actions if loaded <= one.time < loaded + DAY_S)
        days_loaded = (time - loaded) / DAY_S
        compliance = specimen.concrete.compliance(specimen.age_days(loaded), days_loaded)
        total = self.axial_microstrain(name, time) - self.axial_microstrain(name, zero)
        return {
            "days_loaded": days_loaded,
            "stress_mpa": rig.force_kn(time) * mpa_per_kn,
            "total_microstrain": total,
            "shrinkage_microstrain": shrinkage,
            "compliance_microstrain_per_mpa": compliance + (own - shrinkage) / full_kn / mpa_per_kn,
        }

    def _wire(self, channel: str, sensor: Probe, since: float = -math.inf) -> None:
        self._sensors.setdefault(channel, []).append((since, sensor))
        self._sensors[channel].sort(key=lambda pair: pair[0])
