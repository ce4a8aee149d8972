"""Gauges that stop in one scan while their instrument still answers. That is one fault."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.journal.catalogue import Specimen, read_catalogue
from daq.monitoring.alarms.findings import MULTIPLEXER
from daq.results.sensors import STRAIN_SIGNALS
from daq.results.strains.findings import SAME_FAULT_US
from daq.station import Station
from daq.station.store.alarms import Spell
from daq.station.store.readings import Series, natural_order
from daq.times import US_PER_DAY

_LEAST_GAUGES = 4  # more than a cylinder's cables, pulled out together
_CHUNK_US = 30 * US_PER_DAY
_MOST_NAMED = 4

_UNREAD, _DEAD, _ALIVE, _RETIRED = range(4)


class _Record(NamedTuple):
    times_us: NDArray[np.int64]  # the scans in which the instrument gave something
    states: NDArray[np.int8]  # gauge by scan


def note_dead_multiplexers(station: Station) -> None:
    """Call it before `record_findings`, which leaves the faults in these alarms out of its own."""
    owners: dict[str, dict[str, list[Specimen]]] = {}
    for test in read_catalogue(station).tests:
        for specimen in () if test.archive else test.specimens:
            for channel in specimen.setup.gauges:
                own = owners.setdefault(channel.partition(":")[0], {})
                own.setdefault(channel, []).append(specimen)
    alarms = station.store.alarms
    for instrument in sorted(owners.keys() | alarms.subjects(MULTIPLEXER)):
        gauges = owners.get(instrument, {})
        spells = []
        if len(gauges) >= _LEAST_GAUGES:
            spells = _spells(_read(station, instrument, gauges), list(gauges))
        with station.store.transaction():
            alarms.reconcile(MULTIPLEXER, instrument, spells)


def _read(station: Station, instrument: str, gauges: dict[str, list[Specimen]]) -> _Record:
    times, states = [np.empty(0, np.int64)], [np.empty((len(gauges), 0), np.int8)]
    for raw in _chunks(station, instrument):
        distinct = {id(one.times_us): one.times_us for one in raw.values()}
        times_us = np.unique(np.concatenate(list(distinct.values())))
        places = {key: np.searchsorted(times_us, own) for key, own in distinct.items()}
        heard = np.zeros(len(times_us), bool)
        for series in raw.values():
            heard[places[id(series.times_us)]] |= ~np.isnan(series.values)
        state = np.full((len(gauges), len(times_us)), _UNREAD, np.int8)
        for row, (channel, specimens) in zip(state, gauges.items(), strict=True):
            if key := next((k for q in STRAIN_SIGNALS if (k := f"{channel}.{q}") in raw), None):
                values = raw[key].values
                alive = ~np.isnan(values) if key.endswith("microstrain") else values > 0
                row[places[id(raw[key].times_us)]] = np.where(alive, _ALIVE, _DEAD)
            used = [(times_us >= one.since_us) & (times_us <= one.until_us) for one in specimens]
            row[~np.any(used, axis=0)] = _RETIRED
        times.append(times_us[heard])
        states.append(state[:, heard])
    return _Record(np.concatenate(times), np.concatenate(states, axis=1))


def _chunks(station: Station, instrument: str) -> Iterator[dict[str, Series]]:
    """All that the instrument said, a month at a time, so that ten years need no more memory."""
    readings = station.store.readings
    stored = readings.keys()
    keys = [key for key in stored if key.startswith(f"{instrument}:")]
    since_us = readings.oldest_us([instrument])
    while since_us is not None:
        raw = readings.series(keys, since_us, since_us + _CHUNK_US - 1)
        yield {key: series for key, series in raw.items() if len(series.times_us)}
        since_us = readings.oldest_us([instrument], since_us + _CHUNK_US)


def _spells(record: _Record, names: Sequence[str]) -> list[Spell]:
    times_us, states = record
    stopping: dict[int, list[int]] = {}
    for gauge, row in enumerate(states):
        read = np.flatnonzero(row != _UNREAD)
        dead = (row[read] == _DEAD).astype(np.int8)
        for scan in read[np.diff(dead, prepend=0) > 0]:
            stopping.setdefault(int(scan), []).append(gauge)
    spells: list[Spell] = []
    latest: dict[tuple[int, ...], int] = {}
    for scan, group in sorted(stopping.items()):
        if len(group) < _LEAST_GAUGES:
            continue
        later = states[group, scan:]
        over = (later == _ALIVE).any(axis=0) | (later == _RETIRED).all(axis=0)
        cleared_us = int(times_us[scan + over.argmax()]) if over.any() else None
        before = latest.get(tuple(group))
        if before is not None and times_us[scan] - (spells[before].cleared_us or 0) < SAME_FAULT_US:
            spells[before] = spells[before]._replace(cleared_us=cleared_us)
        else:
            latest[tuple(group)] = len(spells)
            spells.append(
                Spell(int(times_us[scan]), cleared_us, _detail([names[n] for n in group]))
            )
    return spells


def _detail(channels: list[str]) -> str:
    names = sorted((channel.partition(":")[2] for channel in channels), key=natural_order)
    named = names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], "...", names[-1]]
    return (
        f"{len(names)} gauges stopped in the same scan ({', '.join(named)}); "
        "check their multiplexer and its cable"
    )
