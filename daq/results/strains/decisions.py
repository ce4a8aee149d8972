"""What people decided about a gauge: exclusions and their reverse, recalibrations, replacements."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.reduction.faults import LEFT_OUT
from analysis.reduction.signals import Flags
from daq.journal.catalogue import Specimen
from daq.results.strains.parts import Finding, Times
from daq.station.config.lab import GAUGE_FACTORS, GaugeType
from daq.station.store.journal import Entry
from daq.times import LATEST_US


class Decisions(NamedTuple):
    excluded: Flags
    trusted: Flags  # screening must leave these readings alone
    findings: list[Finding]


def decide(entries: Sequence[Entry], specimen: Specimen, gauge: str, times_us: Times) -> Decisions:
    """Where two entries cover a reading, the one written later holds."""
    verdict = np.zeros(len(times_us), np.int32)
    own = [
        entry
        for entry in entries
        if entry.kind in ("exclude", "include") and _concerns(entry, specimen, gauge)
    ]
    own.sort(key=lambda entry: entry.id)
    for number, entry in enumerate(own, 1):
        first, end = np.searchsorted(times_us, [entry.time_us, _until_us(entry) + 1])
        verdict[first:end] = number if entry.kind == "include" else -number
    findings = []
    for number, entry in enumerate(own, 1):
        held = times_us[np.abs(verdict) == number]
        if len(held):
            kind, action = ("excluded", LEFT_OUT)
            if entry.kind == "include":
                kind, action = "included", "used as read"
            lasts = held[-1] == times_us[-1] and "until_us" not in entry.data
            span_us = int(held[0]), None if lasts else int(held[-1])
            findings.append(
                Finding(gauge, specimen.name, kind, *span_us, action, _signed(entry), "journal")
            )
    return Decisions(verdict < 0, verdict > 0, findings)


def calibrations(
    entries: Sequence[Entry], specimen: Specimen, gauge: str, gauge_type: GaugeType
) -> Iterator[tuple[Entry, GaugeType]]:
    """Each change of the gauge's factors, in time order, with the factors from then on.

    A recalibration outlives its specimen unless the config gives the next one other factors.
    """
    current = gauge_type
    for entry in entries:
        if entry.subject != gauge or entry.kind not in ("recalibrate", "replace"):
            continue
        same_gauge = entry.data.get("configured") == gauge_type.factors
        if entry.time_us <= specimen.until_us and (
            entry.time_us >= specimen.since_us or same_gauge
        ):
            given = {name: entry.data[name] for name in GAUGE_FACTORS if name in entry.data}
            current = (gauge_type if entry.kind == "replace" else current).model_copy(update=given)
            yield entry, current


def recalibration_finding(entry: Entry, specimen: Specimen) -> Finding:
    factors = [f"{name} {entry.data[name]:g}" for name in GAUGE_FACTORS if name in entry.data]
    action = ", ".join(factors).replace("_", " ") + " from then on"
    what = entry.subject, specimen.name, "recalibrated", entry.time_us, None
    return Finding(*what, action, _signed(entry), "journal")


def _concerns(entry: Entry, specimen: Specimen, gauge: str) -> bool:
    """An entry without an end lapses with the specimen that carried the gauge."""
    if entry.subject not in (gauge, specimen.name):
        return False
    carried_us = entry.data.get("carried_us", entry.time_us)
    return "until_us" in entry.data or specimen.since_us <= carried_us <= specimen.until_us


def _until_us(entry: Entry) -> int:
    return entry.data.get("until_us", LATEST_US)


def _signed(entry: Entry) -> str:
    signature = f"entry {entry.id} by {entry.by}"
    return f"{entry.note} ({signature})" if entry.note else signature
