"""Reading what tests need from the store, in as few passes as memory allows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.journal.catalogue import CreepTest
from daq.results import sensors
from daq.results.strains import hand_gauges
from daq.station import Station
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series

GAUGE_KINDS = ("exclude", "include", "recalibrate", "replace")
BATCH_BYTES = 600_000_000


@dataclass(frozen=True)
class Sources:
    """All that one test's result is built from."""

    test: CreepTest
    raw: sensors.Raw
    hand: Mapping[str, Mapping[str, Series]]  # by specimen, then by gauge line
    entries: Sequence[Entry]  # of `GAUGE_KINDS`

    def between(self, since_us: int, until_us: int) -> "Sources":
        raw = {key: cut(series, since_us, until_us) for key, series in self.raw.items()}
        hand = {
            name: {line: cut(series, since_us, until_us) for line, series in lines.items()}
            for name, lines in self.hand.items()
        }
        return replace(self, raw=raw, hand=hand)

    @property
    def last_us(self) -> int | None:
        lines = [series for one in self.hand.values() for series in one.values()]
        found = [*self.raw.values(), *lines]
        return max((int(one.times_us[-1]) for one in found if len(one.times_us)), default=None)


def cut(series: Series, since_us: int, until_us: int) -> Series:
    """Both ends included."""
    first, end = np.searchsorted(series.times_us, [since_us, until_us + 1])
    if end - first == len(series.times_us):
        return series
    return Series(series.times_us[first:end], series.values[first:end])


def climate_keys(test: CreepTest) -> list[str]:
    chambers = {sensor for one in test.specimens if (sensor := one.chamber_sensor)}
    return [key for sensor in sorted(chambers) for key in sensors.climate_keys(sensor)]


def read_sources(station: Station, tests: Sequence[CreepTest], until_us: int) -> Iterator[Sources]:
    readings = station.store.readings
    entries = station.store.journal.entries(*GAUGE_KINDS)
    stored = readings.keys()
    most_keys = BATCH_BYTES // (8 * max(readings.last_id(), 1))  # no key has more values than that
    batch: list[CreepTest] = []
    keys: set[str] = set()
    for test in tests:
        own = stored.intersection(_keys(test))
        if batch and len(keys | own) > most_keys:
            yield from _read_batch(station, batch, keys, entries, until_us)
            batch, keys = [], set()
        batch.append(test)
        keys |= own
    if batch:
        yield from _read_batch(station, batch, keys, entries, until_us)


def _read_batch(
    station: Station,
    tests: Sequence[CreepTest],
    keys: set[str],
    entries: Sequence[Entry],
    until_us: int,
) -> Iterator[Sources]:
    starts_us, ends_us = zip(*(test.span_us for test in tests), strict=True)
    raw = station.store.readings.series(sorted(keys), min(starts_us), min(max(ends_us), until_us))
    for number, test in enumerate(tests):
        hand = {
            one.name: hand_gauges.strain_series(station, one)
            for one in test.specimens
            if one.setup.hand_gauge and not one.setup.gauges
        }
        own = {key: raw.get(key, EMPTY) for key in _keys(test)}
        if number == len(tests) - 1:
            # Views would keep this whole batch in memory while the next is read.
            own = {key: Series(one.times_us, one.values.copy()) for key, one in own.items()}
            raw.clear()
        yield Sources(test, own, hand, entries).between(
            starts_us[number], min(ends_us[number], until_us)
        )


def _keys(test: CreepTest) -> list[str]:
    cell = test.loading.load_cell if test.loading else None
    gauges = [gauge for one in test.specimens for gauge in one.setup.gauges]
    return [
        *(sensors.force_keys(cell) if cell else ()),
        *sensors.keys_of(gauges, sensors.STRAIN_SIGNALS),
        *sensors.keys_of(gauges, sensors.TEMPERATURES),
        *climate_keys(test),
    ]
