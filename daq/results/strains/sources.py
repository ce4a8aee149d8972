"""Reading what tests need from the store, in as few passes as memory allows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from daq.journal.catalogue import CreepTest, Loading
from daq.results import hand_gauges, sensors
from daq.results.force import RigRecord, strain_keys
from daq.results.gauges import GAUGE_KINDS
from daq.station import Station
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import EARLIEST_US

BATCH_BYTES = 600_000_000


@dataclass(frozen=True)
class Sources:
    """All that one test's result is built from."""

    test: CreepTest
    raw: sensors.Raw
    hand: Mapping[str, Mapping[str, Series]]  # by specimen, then by gauge line
    entries: Sequence[Entry]  # of `GAUGE_KINDS`

    def between(self, since_us: int, until_us: int) -> "Sources":
        raw = {key: series.between(since_us, until_us) for key, series in self.raw.items()}
        hand = {
            name: {line: series.between(since_us, until_us) for line, series in lines.items()}
            for name, lines in self.hand.items()
        }
        return replace(self, raw=raw, hand=hand)

    def rig_record(self, loading: Loading) -> RigRecord:
        def read(keys: Sequence[str], since_us: int, until_us: int) -> sensors.Raw:
            return {key: self.raw[key].between(since_us, until_us) for key in keys}

        read_us = self.test.span_us[0], self.last_us or EARLIEST_US
        return RigRecord(
            loading, read, lambda specimen: self.hand.get(specimen.name, {}), self.entries, read_us
        )

    @property
    def last_us(self) -> int | None:
        lines = [series for one in self.hand.values() for series in one.values()]
        found = [*self.raw.values(), *lines]
        return max((int(one.times_us[-1]) for one in found if len(one.times_us)), default=None)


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
            for one in (*test.companions, *(test.loading.specimens if test.loading else ()))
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
    gauges = [gauge for specimen in test.specimens for gauge in specimen.setup.gauges]
    return [
        *(sensors.force_keys(cell) if cell else ()),
        *(strain_keys(test.loading) if test.loading else ()),  # another mix may share the rig
        *sensors.keys_of(gauges, sensors.STRAIN_SIGNALS),
        *sensors.keys_of(gauges, sensors.TEMPERATURES),
        *climate_keys(test),
    ]
