"""Which specimens were in which rig, when, and with which companions.

Rigs and channels are reused, so this is worked out from the journal and from every config that
was ever in force, not from today's config alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from daq.errors import unknown
from daq.journal.catalogue.archived import ArchivedTest, archived_test, state_key, unlabelled
from daq.journal.catalogue.grouping import group_tests
from daq.journal.catalogue.lineage import ConfigVersion
from daq.journal.catalogue.loadings import LOADING_KINDS, Traced, trace_rig
from daq.journal.catalogue.parts import CreepTest, Loading, Specimen
from daq.station import Station
from daq.station.config.lab import Lab
from daq.station.config.loading import parse_lab
from daq.station.config.renaming import lab_renamed
from daq.station.store.journal import Entry
from daq.station.store.names import Names
from daq.station.store.records import StoredConfig
from daq.times import to_us

__all__ = ["Catalogue", "CreepTest", "Loading", "Specimen", "read_catalogue"]


@dataclass(frozen=True)
class Catalogue:
    versions: list[ConfigVersion]
    traced: list[Traced]
    archived: list[CreepTest]  # other stations' tests; their loadings are not among `loadings`
    renames: Names

    @cached_property
    def loadings(self) -> list[Loading]:
        """Oldest first."""
        loadings = (each.loading for each in self.traced)
        return sorted(loadings, key=lambda loading: loading.start_us)

    @cached_property
    def tests(self) -> list[CreepTest]:
        return group_tests(self.versions, self.traced, self.renames) + self.archived

    def loading_at(self, rig: str, time_us: int) -> Loading | None:
        """The loading that the rig was under at that time, if any."""
        own = (loading for loading in self.loadings if loading.rig == rig)
        return next((one for one in own if one.start_us <= time_us < one.end_us), None)

    def names(self, table: str) -> set[str]:
        """Every name that a table of the config, such as `rigs`, has ever held."""
        return {name for version in self.versions for name in getattr(version.lab, table)}

    def select(self, mix: str | None = None, specimen: str | None = None) -> list[CreepTest]:
        """The tests of a mix (or of that name) and of a specimen. Wrong names are refused."""
        mixes = self.names("mixes") | {test.name for test in self.tests}
        mixes |= {test.mix_name for test in self.archived}
        specimens = self.names("specimens")
        specimens |= {specimen.name for test in self.archived for specimen in test.specimens}
        if mix not in mixes:  # an archived mix needs no label while its name is unmistakable
            meant = [one for one in self.archived if unlabelled(one.archive)(one.mix_name) == mix]
            mix = meant[0].mix_name if len(meant) == 1 else mix
        if mix is not None and mix not in mixes:
            raise unknown("mix", mix, mixes)
        if specimen is not None and specimen not in specimens:
            raise unknown("specimen", specimen, specimens)
        return [
            test
            for test in self.tests
            if mix in (None, test.mix_name, test.name)
            if specimen is None or specimen in (specimen.name for specimen in test.specimens)
        ]


def read_catalogue(
    station: Station, names: Names | None = None, edited: str | None = None
) -> Catalogue:
    """As it is; or as it would be under these names, and with an edited config in force."""
    with station.store.transaction(write=False):
        configs = station.store.configs.all()
        entries = station.store.journal.entries(*LOADING_KINDS)
        if names:
            entries = [
                replace(entry, subject=names.present("rig", entry.subject)) for entry in entries
            ]
        names = names or station.store.names()
        if edited is not None:
            since = to_us(station.clock()), station.store.readings.newest_us()
            configs.append(StoredConfig(station.store.configs.last_id() + 1, *since, edited))
        labels = [entry.subject for entry in station.store.journal.entries("archive")]
        described = {label: station.store.state.get(state_key(label)) for label in labels}
    versions = [
        ConfigVersion(one.id, one.recorded_us, one.newest_scan_us, _lab(one.text, names))
        for one in configs
    ]
    archived = [
        archived_test(label, ArchivedTest.model_validate(data), entries)
        for label, data in described.items()
    ]
    by_rig: dict[str, list[Entry]] = {}
    for entry in entries:
        if not entry.subject.endswith(tuple(f"@{label}" for label in labels)):
            by_rig.setdefault(entry.subject, []).append(entry)
    traced = [each for rig in sorted(by_rig) for each in trace_rig(versions, by_rig[rig])]
    return Catalogue(versions, traced, [test for test in archived if test], names)


@lru_cache(maxsize=256)
def _lab(text: str, names: Names) -> Lab:
    return lab_renamed(parse_lab(text), names.present) if names.renames else parse_lab(text)
