"""Writing in the journal on a person's behalf. Each function refuses what cannot be right."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from analysis.plausibility import SMALLEST_MM2, STRONGEST_MPA
from analysis.units import KN_PER_LBF
from daq.errors import BadInput, Field, Remedy, unknown
from daq.journal.catalogue import Loading, read_catalogue
from daq.journal.catalogue.lineage import identity, on_rig
from daq.station import Station
from daq.station.config.lab import SpecimenTable
from daq.station.store.journal import Entry
from daq.times import to_us

MAX_NAME_LENGTH = 100
MAX_NOTE_LENGTH = 10_000
_CLOCK_SLACK = timedelta(minutes=10)  # a technician's watch may be ahead


def check_author(by: str, note: str = "") -> None:
    if not by.strip() or len(by) > MAX_NAME_LENGTH or not by.isprintable():
        raise BadInput(f"give a name of 1 to {MAX_NAME_LENGTH} printable characters", field="by")
    if len(note) > MAX_NOTE_LENGTH:
        raise BadInput(f"the note is longer than the limit of {MAX_NOTE_LENGTH} characters")
    if any("\ud800" <= letter <= "\udfff" or letter == "\0" for letter in note):
        raise BadInput("the note holds bytes that are not text")


def record(
    station: Station,
    kind: str,
    subject: str,
    time: datetime,
    by: str,
    note: str = "",
    data: Mapping[str, Any] | None = None,
) -> int:
    """Add an entry of any kind and return its id. Values of None in `data` are left out."""
    check_author(by, note)
    if time > station.clock() + _CLOCK_SLACK:
        raise BadInput(f"{station.shown(time)} is in the future", field="at")
    known = {key: value for key, value in (data or {}).items() if value is not None}
    for key, value in known.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise BadInput(f"{key}: {value} is not a number")
    with station.store.transaction():
        return station.store.journal.add(kind, subject, time, by.strip(), note, known)


def log_load(
    station: Station, rig: str, time: datetime, by: str, kn: float | None = None, note: str = ""
) -> int:
    with station.store.transaction():
        catalogue = read_catalogue(station)
        labs = [version.lab for version in catalogue.versions if rig in version.lab.rigs]
        if not labs:
            raise unknown("rig", rig, station.config.rigs)
        fitted = (
            [lab.specimens[name] for name in on_rig(lab, rig, to_us(time))] for lab in labs[::-1]
        )
        check_force(kn, next(filter(None, fitted), []))
        if kn is None and labs[-1].rigs[rig].load_cell is None:
            raise BadInput(f"{rig} has no load cell, so give ", Field("kn", "the force"))
        fitting = [{identity(lab, one) for one in on_rig(lab, rig, to_us(time))} for lab in labs]
        new = next(filter(None, reversed(fitting)), set())
        if not new and any(specimen.rig == rig for specimen in labs[-1].specimens.values()):
            raise BadInput(
                f"{station.shown(time)} is before the specimens in {rig} were cast", field="at"
            )
        for other in catalogue.loadings:
            if other.rig != rig:
                continue
            if other.load.time == time and other.load.data.get("kn") == kn:
                return other.load.id  # the same command twice
            # New specimens in the rig show that the last test is over, logged or not.
            same = not new or not new.isdisjoint(other.logged_with)
            covers = other.start_us <= to_us(time) < other.end_us
            if covers and (same or other.unload):
                raise BadInput(
                    f"{rig} is already under load since {station.shown(other.load.time)} "
                    f"(entry {other.load.id}). Log a rejack or an unload; to correct a mistake, ",
                    withdrawing(other.load.id),
                )
            if same and time < other.load.time and not _unloaded(station, rig, time, other.load):
                raise BadInput(
                    f"{rig} is already logged as loaded at {station.shown(other.load.time)} "
                    f"(entry {other.load.id}). To correct that time, or to enter an earlier "
                    "loading and its unload, first ",
                    withdrawing(other.load.id),
                )
        return record(station, "load", rig, time, by, note, {"kn": kn})


def log_under_load(
    kind: str,
    station: Station,
    rig: str,
    time: datetime,
    by: str,
    kn: float | None = None,
    note: str = "",
) -> int:
    """A `rejack`, a new `target`, or what the `dial` read."""
    if kn is None and kind != "rejack":
        raise BadInput("give ", Field("kn", "the force"))
    with station.store.transaction():
        loading = _loading_before(station, rig, time)
        check_force(kn, (specimen.setup for specimen in loading.specimens))
        for other in station.store.journal.entries(kind):
            said = other.subject, other.time, other.by, other.note, other.data.get("kn")
            if said == (rig, time, by.strip(), note, kn):
                return other.id  # the same command twice
        return record(station, kind, rig, time, by, note, {"kn": kn})


log_rejack = partial(log_under_load, "rejack")


def log_unload(station: Station, rig: str, time: datetime, by: str, note: str = "") -> int:
    with station.store.transaction():
        if later := _loading_before(station, rig, time).unload:
            raise BadInput(
                f"{rig} is already logged as unloaded at {station.shown(later.time)} (entry "
                f"{later.id}). To correct that time, first ",
                withdrawing(later.id),
            )
        return record(station, "unload", rig, time, by, note)


def log_note(station: Station, about: str, time: datetime, by: str, text: str) -> int:
    """A note on the station, or `about` one of its rigs, mixes, specimens or chambers."""
    if not text.strip():
        raise BadInput("the note is empty")
    catalogue = read_catalogue(station)
    known = set().union(*map(catalogue.names, ("rigs", "mixes", "specimens", "chambers")))
    if about and about not in known:
        raise unknown("rig, mix, specimen or chamber", about, known)
    return record(station, "note", about, time, by, text)


def withdraw(station: Station, entry_id: int, by: str, note: str = "") -> int:
    """Take back an entry. Withdrawing an import or a manual reading hides its readings."""
    with station.store.transaction():
        if not 0 < entry_id <= station.store.journal.last_id():
            raise BadInput(
                f"the journal has no entry {entry_id}; ", Remedy("look it up", "journal")
            )
        if entry_id in station.store.journal.withdrawn_ids():
            raise BadInput(f"entry {entry_id} is already withdrawn")
        for rename in station.store.names().renames:
            if rename.entry_id == entry_id:  # readings and entries may bear the new name by now
                present = station.store.names().present(rename.kind, rename.new)
                raise BadInput(
                    f"entry {entry_id} is a rename, which cannot be withdrawn; to undo it, ",
                    renaming(rename.kind, present, rename.old),
                )
        return record(station, "withdraw", str(entry_id), station.clock(), by, note)


def withdrawing(entry_id: int) -> Remedy:
    return Remedy(f"withdraw entry {entry_id}", f"log withdraw {entry_id}")


def check_force(kn: float | None, specimens: Iterable[SpecimenTable], field: str = "kn") -> None:
    """Refuse a force that these specimens could not bear, whatever their concrete."""
    if kn is None:
        return
    if not 0 < kn < math.inf:
        raise BadInput(f"the force must be a positive number, not {kn}", field=field)
    for area_mm2 in (setup.area_mm2 or 0.0 for setup in specimens):
        if area_mm2 >= SMALLEST_MM2 and (stress_mpa := 1000 * kn / area_mm2) > STRONGEST_MPA:
            raise BadInput(
                f"{kn:g} kN is {stress_mpa:.0f} MPa on these specimens, which would crush any "
                f"concrete. If it is in lbf, that is {kn * KN_PER_LBF:.1f} kN; if it is right, "
                "correct the specimens' size in the config",
                field=field,
            )


def renaming(kind: str, old: str, new: str = "NEW") -> Remedy:
    quoted = (f'"{name}"' if " " in name else name for name in (old, new))
    return Remedy("rename it", f"rename {kind} {' '.join(quoted)} --by NAME")


def _unloaded(station: Station, rig: str, since: datetime, load: Entry) -> bool:
    """Whether the rig is logged as unloaded between a time and a later loading."""
    unloads = station.store.journal.entries("unload")
    return any(one.subject == rig and since < one.time <= load.time for one in unloads)


def _loading_before(station: Station, rig: str, time: datetime) -> Loading:
    """The loading that the rig was under at that time."""
    catalogue = read_catalogue(station)
    if rig not in catalogue.names("rigs"):
        raise unknown("rig", rig, station.config.rigs)
    own = [loading for loading in catalogue.loadings if loading.rig == rig]
    earlier = [one for one in own if one.load.time < time]
    if not earlier:
        hint: Remedy | str = Remedy("first log its loading", f"log load {rig}")
        if own:
            hint = f"it was loaded at {station.shown(own[0].load.time)} (entry {own[0].load.id})"
        raise BadInput(f"{rig} has no loading before {station.shown(time)}; ", hint)
    if (unload := earlier[-1].unload) and unload.time <= time:
        raise BadInput(f"{rig} was unloaded at {station.shown(unload.time)} (entry {unload.id})")
    return earlier[-1]
