"""Which of a station's readings and journal entries belong to a test, and their checksum."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from daq.journal.catalogue import CreepTest
from daq.journal.catalogue.archived import Rename, renamed_channel, renamed_lab, trimmed, unlabelled
from daq.journal.catalogue.loadings import LOADING_KINDS
from daq.journal.concrete import property_table
from daq.station import Station
from daq.station.config.lab import Lab
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, LATEST_US, Span

# These concern the station, though their subjects may look like a test's names.
BOOKKEEPING_KINDS = ("import", "archive", "withdraw", "acknowledge", "shelve", "rename")
_PROPERTY_KINDS = ("strength", "modulus", "fresh")


def channel_spans(test: CreepTest) -> dict[str, Span]:
    """Its gauges, load cell and chamber sensors, each with the time for which it served."""
    cell = test.loading and test.loading.load_cell
    shared = [
        *(cell.all_channels if cell else ()),
        *(specimen.chamber_sensor for specimen in test.specimens),
    ]
    spans: dict[str, Span] = {}
    for one in test.specimens:
        for gauge in one.setup.gauges:
            since_us, until_us = spans.get(gauge, (LATEST_US, EARLIEST_US))
            spans[gauge] = min(since_us, one.since_us), max(until_us, one.until_us)
    return spans | dict.fromkeys(filter(None, shared), test.span_us)


def named_spans(test: CreepTest) -> dict[str, Span]:
    chambers = (specimen.lab.chamber_of(specimen.name) for specimen in test.specimens)
    shared = filter(None, [test.mix_name, test.loading.rig if test.loading else None, *chambers])
    spans = dict.fromkeys(shared, test.span_us)
    return spans | {one.name: (one.since_us, one.until_us) for one in test.specimens}


def entries_of(station: Station, test: CreepTest) -> list[Entry]:
    """The standing entries about the test or any part of it, in the order they were written."""
    spans = channel_spans(test) | named_spans(test)
    own = set(property_table(station, test.mix_name, test.lab)["entry"])
    if loading := test.loading:
        own |= {one.id for one in (*loading.entries, *loading.dials)}

    def belongs(entry: Entry) -> bool:
        if entry.kind in (*BOOKKEEPING_KINDS, *LOADING_KINDS, *_PROPERTY_KINDS):
            return entry.id in own
        if entry.subject not in spans:
            return False
        first_us, last_us = _in_force(entry)
        return first_us <= spans[entry.subject][1] and last_us >= spans[entry.subject][0]

    return sorted(filter(belongs, station.store.journal.entries()), key=lambda entry: entry.id)


def _in_force(entry: Entry) -> Span:
    if entry.kind in ("recalibrate", "replace"):  # they may outlive a specimen
        return entry.time_us, LATEST_US
    if "until_us" in entry.data:
        return entry.time_us, entry.data["until_us"]
    at_us = entry.data.get("carried_us", entry.time_us)
    return at_us, at_us


def alarms_of(station: Station, test: CreepTest) -> list[Alarm]:
    """The alarms that any part of the test had while it was part of it."""
    spans = channel_spans(test) | named_spans(test) | {test.name: test.span_us}
    return [
        alarm
        for alarm in station.store.alarms.all()
        if (span := spans.get(alarm.subject))
        if alarm.raised_us <= span[1] and (alarm.cleared_us or LATEST_US) >= span[0]
    ]


def renamed_subject(subject: str, names: Iterable[str], rename: Rename) -> str:
    """`names` are the test's mixes, specimens, rigs and chambers, any of which may hold a colon."""
    whole = subject in names or ":" not in subject
    return rename(subject) if whole else renamed_channel(subject, rename)


def original_entries(station: Station, test: CreepTest) -> list[dict[str, Any]]:
    """The test's entries as plain data, under the names that it had at its own station."""
    names, rename = named_spans(test), unlabelled(test.archive)
    return [
        {
            "time": entry.time.isoformat(),
            "kind": entry.kind,
            "subject": renamed_subject(entry.subject, names, rename),
            "by": entry.by,
            "note": entry.note,
            "data": entry.data,
        }
        for entry in entries_of(station, test)
    ]


def data_checksum(station: Station, test: CreepTest) -> str:
    """SHA-256 over a test's raw readings, standing journal entries and description.

    It does not depend on the order of imports, on other tests, or on which station holds the test.
    """
    rename, spans = unlabelled(test.archive), channel_spans(test)
    with station.store.transaction(write=False):
        entries = sorted(original_entries(station, test), key=_order)
        stored = station.store.readings.keys()
        readings = {}
        for span in set(spans.values()):
            keys = [key for key in stored if spans.get(key.rpartition(".")[0]) == span]
            for key, (times_us, values) in station.store.readings.series(keys, *span).items():
                if (known := ~np.isnan(values)).any():
                    packed = times_us[known].astype("<i8").tobytes()
                    packed += values[known].astype("<f8").tobytes()
                    readings[renamed_channel(key, rename)] = hashlib.sha256(packed).hexdigest()
    described = {
        rename(one.name): _without_station(renamed_lab(trimmed(one.lab, [one.name]), rename))
        for one in test.specimens
    }
    return hashlib.sha256(_canonical([described, entries, readings]).encode()).hexdigest()


def _order(entry: dict[str, Any]) -> str:
    """Only among exclusions does the order of writing matter: the later one holds."""
    return "" if entry["kind"] in ("exclude", "include", "repair") else _canonical(entry)


def _without_station(lab: Lab) -> dict[str, Any]:
    """Defaults are left out, so that a key added by a later version changes no checksum."""
    described = lab.model_dump(mode="json", exclude_defaults=True, exclude={"station"})
    return described | {"timezone": lab.station.timezone}


def _canonical(data: object) -> str:
    return json.dumps(data, sort_keys=True, separators=(",", ":"))
