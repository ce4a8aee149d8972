"""Taking an archived test into a station, beside its own tests and without touching them."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path

import numpy as np

from daq.errors import BadInput
from daq.export.archive.read import Archive, damaged, read_archive
from daq.export.archive.write import configs_key
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.catalogue.archived import labelled, state_key
from daq.journal.entries import check_author
from daq.journal.provenance import BOOKKEEPING_KINDS, data_checksum, renamed_subject
from daq.journal.renames import record_rename
from daq.results.strains import build_result
from daq.results.tables.strains import strains_table
from daq.station import Station
from daq.station.config.secrets import without_secrets
from daq.station.store.writing import add_scan

_LABEL_LENGTH = 16
_NAMED_TABLES = ("mixes", "specimens", "rigs", "chambers")


@dataclass(frozen=True)
class Imported:
    path: Path
    test: str  # its name at this station
    entry_id: int | None  # withdrawing it removes the test; None if the station had it already
    doubt: str = ""

    def summary(self, dry_run: bool) -> str:
        if self.entry_id is None:
            return f"{self.path.name}: already here as the test {self.test}; nothing was added"
        if dry_run:
            return f"{self.path.name}: would add the test {self.test}"
        return (
            f"{self.path.name}: added the test {self.test}; "
            f"`creeplab log withdraw {self.entry_id}` takes it back"
        )


def import_archives(
    station: Station, paths: Sequence[Path], by: str, dry_run: bool = False
) -> list[Imported]:
    """All of them or none."""
    check_author(by)
    for path in paths:
        if path.suffix.lower() != ".zip":
            raise BadInput(f"{path}: import logger files and archives in separate commands")
    archives = [read_archive(path) for path in paths]
    # Whatever can be refused is refused before the store is locked against the daemon.
    doubts = [_rehearse(station, archive) for archive in archives]
    renamed = [_held_before_rename(station, archive) for archive in archives]
    with station.store.transaction(keep=not dry_run):
        return [
            held or _held(station, archive) or replace(_store(station, archive, by), doubt=doubt)
            for archive, doubt, held in zip(archives, doubts, renamed, strict=True)
        ]


def _rehearse(station: Station, archive: Archive) -> str:
    """Import it into a scratch station, and say whether the numbers there differ from its own."""
    if archive.origin.simulated and not station.simulated:
        raise BadInput(f"{archive.path}: it holds simulated data; import it with --simulate")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        place = station.config.station.model_copy(update={"data_dir": folder})
        config = station.config.model_copy(update={"station": place})
        with Station(
            replace(station.file, config=config), clock=station.clock, scratch=True
        ) as scratch:
            try:
                with scratch.store.transaction():
                    _store(scratch, archive, "rehearsal")
                [test] = read_catalogue(scratch).archived
                checksum = data_checksum(scratch, test)
                strains = strains_table(build_result(scratch, test))[archive.strains.columns]
            except (ValueError, LookupError, TypeError, ArithmeticError) as error:
                raise damaged(archive.path, f"its parts do not fit together ({error!r})") from None
    if checksum != archive.origin.data_checksum:
        raise damaged(archive.path, "its data do not match its data checksum")
    if strains.shape == archive.strains.shape and np.allclose(
        strains.to_numpy(float), archive.strains, rtol=1e-9, atol=1e-6, equal_nan=True
    ):
        return ""
    return (
        "the strains worked out here differ from those in the archive, "
        f"which creeplab {archive.origin.version:.20} wrote"
    )


def _held(station: Station, archive: Archive) -> Imported | None:
    """The station has it already if it imported it, or if the test is its own."""
    wanted = archive.origin.data_checksum
    entries = station.store.journal.entries("archive")
    labels = {entry.subject for entry in entries if entry.data["checksum"] == wanted}

    def is_same(test: CreepTest) -> bool:
        if test.archive:
            return test.archive in labels
        return test.mix_name == archive.description.mix and data_checksum(station, test) == wanted

    same = next(filter(is_same, read_catalogue(station).tests), None)
    return Imported(archive.path, same.name, None) if same else None


def _held_before_rename(station: Station, archive: Archive) -> Imported | None:
    """The checksum covers names, so the station's own test is tried under its former ones."""
    if not (renames := station.store.names().renames):
        return None
    present = {test.key: test.name for test in read_catalogue(station).tests}
    with station.store.transaction(keep=False):
        for rename in reversed(renames):
            record_rename(station, rename.reversed(), "rehearsal")
            if held := _held(station, archive):
                keys = {test.name: test.key for test in read_catalogue(station).tests}
                return replace(held, test=present.get(keys[held.test], held.test))
    return None


def _store(station: Station, archive: Archive, by: str) -> Imported:
    store, description, label = station.store, archive.description, _free_label(station, archive)
    rename = labelled(label)
    summary = {
        "file": archive.path.name,
        "station": archive.origin.station,
        "test": rename(description.name),
        "checksum": archive.origin.data_checksum,
        "entries": len(archive.entries),
    }
    entry_id = store.journal.add("archive", label, station.clock(), by, data=summary)
    names = {
        name for lab in description.labs for one in _NAMED_TABLES for name in getattr(lab, one)
    }
    for entry in archive.entries:
        if entry.kind in BOOKKEEPING_KINDS:
            raise ValueError(f"an entry of kind {entry.kind} is not about a test")
        subject = renamed_subject(entry.subject, names, rename)
        store.journal.add(entry.kind, subject, entry.time, entry.by, entry.note, entry.data)
    for scan in archive.scans:
        values = dict(zip(scan.keys, scan.values, strict=True))
        where = store.database, rename(scan.instrument), scan.time_us
        add_scan(*where, values, scan.problems, scan.source, entry_id)
    store.state.set(state_key(label), description.plain())
    store.state.set(configs_key(label), list(map(without_secrets, archive.configs)))
    return Imported(archive.path, rename(description.name), entry_id)


def _free_label(station: Station, archive: Archive) -> str:
    """The first words of its station's name, numbered if anything here ends in them already."""
    words = re.findall(r"\w+", archive.origin.station) or ["archive"]
    while len("-".join(words)) > _LABEL_LENGTH and len(words) > 1:
        words.pop()
    base = "-".join(words)[:_LABEL_LENGTH]
    names = set().union(*map(read_catalogue(station).names, _NAMED_TABLES))
    names |= {key.partition(":")[0] for key in station.store.readings.keys()}  # noqa: SIM118
    names |= station.config.instruments.keys()
    taken = {name.rpartition("@")[2] for name in names if "@" in name}
    taken |= {entry.subject for entry in station.store.journal.entries("archive", withdrawn=True)}
    labels = chain([base], (f"{base}-{number}" for number in count(2)))
    return next(label for label in labels if label not in taken)
