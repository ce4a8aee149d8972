"""What people decided about a gauge, as findings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.reduction.faults import LEFT_OUT
from analysis.reduction.signals import Flags
from daq.journal.catalogue import Specimen
from daq.results.gauges import decisions
from daq.results.strains.parts import Finding, Times
from daq.station.config.lab import GAUGE_FACTORS
from daq.station.store.journal import Entry


class Decisions(NamedTuple):
    excluded: Flags
    trusted: Flags  # screening must leave these readings alone
    accepted: Flags  # doubtful findings here are repaired
    findings: list[Finding]


def decide(entries: Sequence[Entry], specimen: Specimen, gauge: str, times_us: Times) -> Decisions:
    own, holding = decisions(entries, specimen, gauge, times_us)
    findings = []
    for number, entry in enumerate(own, 1):
        held = times_us[np.abs(holding) == number]
        if len(held) and entry.kind != "repair":
            kind, action = ("excluded", LEFT_OUT)
            if entry.kind == "include":
                kind, action = "included", "used as read"
            lasts = held[-1] == times_us[-1] and "until_us" not in entry.data
            span_us = int(held[0]), None if lasts else int(held[-1])
            findings.append(
                Finding(gauge, specimen.name, kind, *span_us, action, _signed(entry), "journal")
            )
    repairs = [number for number, entry in enumerate(own, 1) if entry.kind == "repair"]
    accepted = np.isin(holding, repairs)
    return Decisions(holding < 0, (holding > 0) & ~accepted, accepted, findings)


def recalibration_finding(entry: Entry, specimen: Specimen) -> Finding:
    factors = [f"{name} {entry.data[name]:g}" for name in GAUGE_FACTORS if name in entry.data]
    action = ", ".join(factors).replace("_", " ") + " from then on"
    what = entry.subject, specimen.name, "recalibrated", entry.time_us, None
    return Finding(*what, action, _signed(entry), "journal")


def _signed(entry: Entry) -> str:
    signature = f"entry {entry.id} by {entry.by}"
    return f"{entry.note} ({signature})" if entry.note else signature
