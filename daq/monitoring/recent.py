"""The store's recent readings, fetched in one pass and screened once for all who ask."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from analysis.reduction.cell import LOOKS_BACK
from daq.journal.catalogue import Loading
from daq.journal.hand_readings import entries_of
from daq.results import hand_gauges, sensors
from daq.results.force import Force, RigRecord
from daq.results.gauges import GAUGE_KINDS
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, LATEST_US, span_us


class Recent:
    """Other keys and earlier times may be asked for too, at the cost of another pass."""

    def __init__(
        self,
        station: Station,
        keys: Iterable[str] = (),
        since_us: int = LATEST_US,
        until_us: int = LATEST_US,
    ) -> None:
        self._station = station
        # With room for scans that were missed, and for judging the provisional values again.
        self._look_back_us = (LOOKS_BACK + 20) * span_us(station.config.station.scan_interval)
        self._since_us, self._until_us = since_us - 3 * self._look_back_us // 2, until_us
        self._held = station.store.readings.series(keys, self._since_us, until_us)
        self._forces: dict[int, tuple[int, Force]] = {}

    def read(self, keys: Sequence[str], since_us: int, until_us: int = LATEST_US) -> sensors.Raw:
        until_us = min(until_us, self._until_us)
        if since_us < self._since_us or not self._held.keys() >= set(keys):
            return self._station.store.readings.series(keys, since_us, until_us)
        return {key: self._held[key].between(since_us, until_us) for key in keys}

    def record(self, loading: Loading) -> RigRecord:
        hand = partial(hand_gauges.strain_series, self._station)
        ends_us = list(self._scanned_us)
        for specimen in loading.specimens:
            if not specimen.setup.gauges:
                ends_us += (entry.time_us for entry in entries_of(self._station, specimen))
        faulty_us = [
            (begun_us, alarm.cleared_us or LATEST_US)
            for alarm in self._cell_alarms
            if alarm.subject == loading.rig
            for begun_us in alarm.fields.get("bouts_us") or [alarm.raised_us]
        ]
        newest_us = min(max(ends_us, default=EARLIEST_US), loading.end_us - 1)
        read_us = min(ends_us, default=EARLIEST_US), newest_us
        return RigRecord(
            loading, self.read, hand, self.entries, read_us, faulty_us, self._look_back_us
        )

    def force(self, loading: Loading, since_us: int) -> Force:
        """It may begin earlier than asked."""
        held = self._forces.get(loading.load.id)
        if held is None or held[0] > since_us:
            held = self._forces[loading.load.id] = since_us, self.record(loading).force(since_us)
        return held[1]

    @cached_property
    def entries(self) -> list[Entry]:
        return self._station.store.journal.entries(*GAUGE_KINDS)

    @cached_property
    def _cell_alarms(self) -> list[Alarm]:
        return self._station.store.alarms.of_kind("load_cell")

    @cached_property
    def _scanned_us(self) -> list[int]:
        """The times of the oldest and the newest scan."""
        readings = self._station.store.readings
        return [*filter(None, (readings.oldest_us(), readings.newest_us(until_us=self._until_us)))]
