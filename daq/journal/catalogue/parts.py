"""What the catalogue is made of: specimens, loadings and tests."""

from dataclasses import dataclass
from datetime import datetime

from daq.journal.catalogue.lineage import Identity
from daq.station.config.lab import GaugeType, Lab, LoadCell, Mix, SpecimenTable
from daq.station.store.journal import Entry
from daq.times import Span

JACKING_KINDS = ("rejack", "target")


@dataclass(frozen=True)
class Specimen:
    """A specimen as it was last described, and the span in which its channels were its own."""

    name: str
    lab: Lab  # the last config that described it
    since_us: int
    until_us: int

    @property
    def setup(self) -> SpecimenTable:
        return self.lab.specimens[self.name]

    @property
    def mix(self) -> Mix:
        return self.lab.mixes[self.setup.mix]

    @property
    def cast(self) -> datetime | None:
        return self.lab.aware(self.mix.cast)

    @property
    def gauge_type(self) -> GaugeType | None:
        return self.lab.gauge_types.get(self.setup.gauge_type or "")

    def gauge_scale(self, channel: str) -> float:
        scales = self.setup.gauge_scales
        return scales[self.setup.gauges.index(channel)] if scales else 1.0

    @property
    def chamber_sensor(self) -> str | None:
        return self.lab.chamber_sensor_of(self.name)


@dataclass(frozen=True)
class Loading:
    """One spell of a rig under load, as the journal tells it."""

    rig: str
    load: Entry  # its data may hold `kn`
    rejacks: tuple[Entry, ...]  # of `JACKING_KINDS`; likewise
    unload: Entry | None
    end_us: int  # the unloading, else the next loading or its specimens' end, else `LATEST_US`
    lab: Lab  # the last config that described its specimens
    specimens: tuple[Specimen, ...]
    logged_with: frozenset[Identity] = frozenset()  # those in the config when it was logged
    dials: tuple[Entry, ...] = ()  # forces that people read, and left as they were

    @property
    def start_us(self) -> int:
        return self.load.time_us

    @property
    def entries(self) -> list[Entry]:
        """The journal's changes of load."""
        return [entry for entry in (self.load, *self.rejacks, self.unload) if entry]

    @property
    def load_cell(self) -> LoadCell | None:
        return self.lab.rigs[self.rig].load_cell


@dataclass(frozen=True)
class CreepTest:
    """The specimens of one mix and exposure in one loading, with their companions.

    A test with no loading measures shrinkage alone, or is waiting for its `log load`.
    """

    key: str  # never changes
    name: str  # for people: the mix, with as much more as tells it from the other tests
    mix_name: str
    exposure: str
    loading: Loading | None
    loaded: tuple[Specimen, ...]
    companions: tuple[Specimen, ...]
    lab: Lab
    archive: str = ""  # the label of the archive it came from; empty for the station's own

    @property
    def mix(self) -> Mix:
        return self.lab.mixes[self.mix_name]

    @property
    def cast(self) -> datetime | None:
        return self.lab.aware(self.mix.cast)

    @property
    def specimens(self) -> tuple[Specimen, ...]:
        return self.loaded + self.companions

    @property
    def span_us(self) -> Span:
        """From the first specimen's start to the last one's end."""
        starts_us, ends_us = zip(*((s.since_us, s.until_us) for s in self.specimens), strict=True)
        return min(starts_us), max(ends_us)
