"""A rig's force and gauges, from one answer of the instruments."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from daq.acquisition.scans.requests import Answer, ReadingRequest, ask
from daq.errors import unknown
from daq.journal.catalogue import Specimen
from daq.journal.catalogue.lineage import on_rig, stated_span_us
from daq.results import sensors
from daq.results.gauges import GAUGE_KINDS, plain_strain
from daq.station import Station
from daq.station.config.lab import SpecimenTable
from daq.station.store.readings import EMPTY, Series
from daq.times import to_us


@dataclass(frozen=True)
class Sample:
    first_us: int  # a logger hands over its newest record, which may be older than the request
    last_us: int
    force_kn: float | None
    microstrain: dict[str, float]  # by channel, from an arbitrary zero; only those that answered
    trouble: str


def specimens_in(station: Station, rig: str) -> dict[str, SpecimenTable]:
    config = station.config
    if rig not in config.rigs:
        raise unknown("rig", rig, config.rigs)
    return {name: config.specimens[name] for name in on_rig(config, rig, to_us(station.clock()))}


def cell_channels(station: Station, rig: str) -> tuple[str, ...]:
    cell = station.config.rigs[rig].load_cell
    return cell.all_channels if cell else ()


def gauge_channels(station: Station, rig: str) -> list[str]:
    return [gauge for setup in specimens_in(station, rig).values() for gauge in setup.gauges]


def look(station: Station, rig: str, channels: Iterable[str]) -> Sample:
    """Read these channels, and store nothing."""
    if not (wanted := sorted(channels)):
        return sample_of(station, rig, Answer(to_us(station.clock()), [], {}))
    return sample_of(station, rig, ask(station, ReadingRequest(channels=wanted, keep=False)))


def sample_of(station: Station, rig: str, answer: Answer) -> Sample:
    config, own = station.config, {*cell_channels(station, rig), *gauge_channels(station, rig)}
    values = [one for one in answer.values if one.channel in own and math.isfinite(one.value)]
    raw: dict[str, Series] = defaultdict(lambda: EMPTY)
    for one in values:
        raw[f"{one.channel}.{one.quantity}"] = Series(
            np.array([answer.time_us]), np.array([one.value])
        )
    entries = station.store.journal.entries(*GAUGE_KINDS)
    cell = config.rigs[rig].load_cell
    force_kn = _only(sensors.force_kn(raw, cell, entries)) if cell else None
    specimens = [
        Specimen(name, config, *stated_span_us(config, name)) for name in specimens_in(station, rig)
    ]
    microstrain = {
        gauge: strain
        for specimen in specimens
        for gauge in specimen.setup.gauges
        if (strain := _only(plain_strain(raw, specimen, gauge, entries))) is not None
    }
    times_us = [value.time_us for value in values] or [answer.time_us]
    trouble = "; ".join(f"{name}: {cause}" for name, cause in answer.failures.items())
    return Sample(min(times_us), max(times_us), force_kn, microstrain, trouble)


def _only(series: Series) -> float | None:
    return next((float(value) for value in series.values if math.isfinite(value)), None)
