"""What a test's results were made from, and whether that has changed since.

Readings added at the end only age a result. The daemon asks too, so this needs no pandas.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

from daq.journal import hand_readings, provenance
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.station import Station
from daq.station.store.dating import DATING_KINDS
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, to_us

REFIT_BASIS = "basis"  # the kind of its record among a test's fits

# No result depends on the first four. A reading or an import counts through its scans.
_PASSED_KINDS = ("note", "acknowledge", "shelve", "dial", "reading", "import")


@dataclass(frozen=True)
class Basis:
    """How far the store had got."""

    scan_id: int
    entry_id: int
    config_id: int
    newest_us: dict[str, int | None]  # by instrument


def basis_of(station: Station, test: CreepTest, now: datetime) -> Basis:
    """Take it before reading anything else, so that it is never newer than the result."""
    store, instruments = station.store, {_instrument(key) for key in provenance.channel_spans(test)}
    with store.transaction(write=False):
        _, scan_id, entry_id, config_id = store.revision()
        # A scan that is dated in the future must not make every later one look late.
        newest_us = {name: store.readings.newest_us([name], to_us(now)) for name in instruments}
    return Basis(scan_id, entry_id, config_id, newest_us)


def _instrument(channel: str) -> str:
    return channel.partition(":")[0]


class Changes:
    """One look at the store, for any number of tests."""

    def __init__(self, station: Station) -> None:
        self._store = station.store
        self._earliest_added_us = cache(station.store.readings.earliest_added_us)

    def since_refit(self, test: CreepTest) -> str:
        """Why the test's latest refit is out of date; empty if it is not, or there is none."""
        fits = self._store.fits
        if kept := fits.history(test.key, REFIT_BASIS, last=1):
            return self.since(test, Basis(**kept[0].data))
        if any(fits.history(test.key, f"fit/{kind}", last=1) for kind in ("creep", "shrinkage")):
            return "it does not record what it was made from"
        return ""

    def since(self, test: CreepTest, basis: Basis) -> str:
        """What has changed that the test's results may depend on; empty if nothing."""
        _, _, entry_id, config_id = self._store.revision()
        if config_id != basis.config_id:
            return "the config has changed"
        for number in range(entry_id, basis.entry_id, -1):
            if self._counts(test, self._entries.get(number)):
                return f"journal entry {number} came after it"
        newest_of_all_us = max(filter(None, basis.newest_us.values()), default=EARLIEST_US)
        for instrument, added_us in self._earliest_added_us(basis.scan_id).items():
            if instrument in basis.newest_us:
                covered_us = basis.newest_us[instrument] or newest_of_all_us
                if added_us <= min(covered_us, test.span_us[1]):
                    return "readings have been added within its span"
        return ""

    @cached_property
    def _entries(self) -> dict[int, Entry]:
        return {entry.id: entry for entry in self._store.journal.entries(withdrawn=True)}

    def _counts(self, test: CreepTest, entry: Entry | None) -> bool:
        """A needless refit costs seconds, so a kind that is not known here counts."""
        if entry is None or entry.kind in _PASSED_KINDS:
            return False
        if entry.kind == "withdraw":
            return self._withdrawal_counts(test, self._entries[int(entry.subject)])
        if entry.kind in DATING_KINDS:
            return True
        if entry.kind == "rejack":
            return bool(test.loading and entry.id in (each.id for each in test.loading.rejacks))
        if entry.subject not in _subjects(test):
            return False
        return entry.kind != hand_readings.KIND or any(
            (other.kind, other.subject) == (entry.kind, entry.subject)
            for other in self._entries.values()
            if other.id < entry.id and other.time > entry.time
        )

    def _withdrawal_counts(self, test: CreepTest, withdrawn: Entry) -> bool:
        if withdrawn.kind == "withdraw":
            return self._counts(test, withdrawn)
        if withdrawn.kind in ("reading", "import", *DATING_KINDS):  # scans go or come with it
            return True
        return withdrawn.kind not in _PASSED_KINDS and withdrawn.subject in _subjects(test)


def _subjects(test: CreepTest) -> set[str]:
    return {*provenance.channel_spans(test), *provenance.named_spans(test)}


def outdated_refits(station: Station) -> list[CreepTest]:
    """The tests whose latest refit is out of date."""
    with station.store.transaction(write=False):
        changes = Changes(station)
        return [test for test in read_catalogue(station).tests if changes.since_refit(test)]
