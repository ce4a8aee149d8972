"""Which renames can be right, and recognising one that was made by hand."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

from daq.errors import BadInput, unknown
from daq.journal.catalogue import Catalogue
from daq.journal.entries import record
from daq.station import Station
from daq.station.config import toml
from daq.station.config.renaming import Data, renamed_data
from daq.station.store.names import RENAME, TABLES, Names, Renaming

_ORIGIN = "a config kept in the store"


class PastNames:
    """Every config that was in force, as plain data under the present names."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.names = station.store.names()
        self._configs = [
            (config.id, renamed_data(toml.parse(config.text, _ORIGIN), self.names.present))
            for config in station.store.configs.all()
        ]

    @property
    def in_force(self) -> Data:
        return self._configs[-1][1] if self._configs else {}

    def used(self, table: str) -> set[str]:
        used = {name for _, data in self._configs for name in data.get(table, {})}
        if table == "instruments":
            used |= {key.partition(":")[0] for key in self._station.store.readings.keys()}  # noqa: SIM118
        return used

    def is_free(self, kind: str, old: str, new: str) -> bool:
        """A thing may take a name that nothing of its kind has had, or one of its own back."""
        present = self.names.present(kind, new)
        archives = self._station.store.journal.entries("archive", withdrawn=True)
        if new.endswith(tuple(f"@{entry.subject}" for entry in archives)):
            return False
        return present == old or (present == new and new not in self.used(TABLES[kind]))

    def check(self, kind: str, old: str, new: str) -> None:
        if kind not in TABLES:
            raise unknown("kind", kind, TABLES)
        if (present := self.names.present(kind, old)) != old:
            raise BadInput(f"{kind} {old} has been renamed {present} already")
        if old not in (used := self.used(TABLES[kind])):
            raise unknown(kind, old, used)
        if new == old:
            raise BadInput(f"{kind} {old} has that name already")
        if not (self.is_free(kind, old, new) or self._was_by_hand(kind, old, new)):
            raise BadInput(
                f"another {kind} has or had the name {new}, and their histories would be mixed; "
                "choose another name"
            )

    def completed(self, rename: Renaming) -> Renaming:
        others = {*TABLES.values(), "chambers"} - {TABLES[rename.kind]}
        return replace(rename, shared=any(rename.old in self.used(table) for table in others))

    def _was_by_hand(self, kind: str, old: str, new: str) -> bool:
        """Whether an edit that came into force unchecked gave this very thing the new name."""
        table = TABLES[kind]
        with_old = [number for number, data in self._configs if old in data.get(table, {})]
        with_new = [number for number, data in self._configs if new in data.get(table, {})]
        if not (with_old and with_new):
            return False
        for (number, before), (following, after) in pairwise(self._configs):
            if (number, following) == (with_old[-1], with_new[0]):
                unloads = self._station.store.journal.entries("unload")
                freed = {entry.subject for entry in unloads if entry.config_id in with_old}
                setups = before.get("specimens", {})
                over = {name for name, setup in setups.items() if setup.get("rig") in freed}
                return _is_same(kind, old, new, before, after, set(setups) - over, over)
        return False


def recognised(past: PastNames, edited: Data, given: Names, catalogue: Catalogue) -> list[Renaming]:
    """The renames, beyond the `given` ones, that an edit leaves no doubt about."""
    loaded, over = set[str](), set[str]()
    for test in catalogue.tests:
        if test.loading:
            ended = test.loading.unload is not None
            for specimen in test.loaded if ended else test.specimens:
                (over if ended else loaded).add(given.present("specimen", specimen.name))
    found: list[Renaming] = []
    for kind in TABLES:  # each kind's description may hold names of the kinds before it
        before = renamed_data(past.in_force, given.then(*found).present)
        pairs = list(_pairs(kind, before, edited, loaded, over - loaded))
        for old, new in pairs:
            alone = sum(old == pair[0] or new == pair[1] for pair in pairs) == 1
            if alone and past.is_free(kind, old, new):
                found.append(Renaming(kind, old, new))
    return found


def _pairs(
    kind: str, before: Data, after: Data, loaded: set[str], over: set[str]
) -> Iterator[tuple[str, str]]:
    olds, news = before.get(TABLES[kind], {}), after.get(TABLES[kind], {})
    for old in (name for name in olds if name not in news):
        for new in (name for name in news if name not in olds):
            if _is_same(kind, old, new, before, after, loaded, over):
                yield old, new


def _is_same(
    kind: str, old: str, new: str, before: Data, after: Data, loaded: set[str], over: set[str]
) -> bool:
    """The next test may be described just as the last one was, so likeness is not enough.

    `loaded` and `over` are the specimens of running tests, and those that have been unloaded.
    """
    was, now = before[TABLES[kind]][old], after[TABLES[kind]][new]
    if _described(was) != _described(now):
        return False
    if kind == "instrument":
        return True
    if kind == "specimen":
        return old in loaded or (old not in over and bool(was.get("gauges")))
    members, successors = (
        {key for key, setup in data.get("specimens", {}).items() if setup.get(kind) == name}
        for data, name in ((before, old), (after, new))
    )
    if kind == "rig":
        return "load_cell" in was or (bool(members) and members == successors)
    return sum(["cast" in was, members == successors, bool(members & loaded)]) >= 2


def _described(table: dict[str, Any]) -> dict[str, Any]:
    """A mix's chosen companion may be renamed in the same edit."""
    return {key: value for key, value in table.items() if key != "companions"}


def record_rename(station: Station, rename: Renaming, by: str, note: str = "") -> int:
    data = asdict(rename) | {"entry_id": None, "shared": rename.shared or None}
    entry_id = record(station, RENAME, rename.new, station.clock(), by, note, data)
    station.store.follow_rename(rename)
    return entry_id
