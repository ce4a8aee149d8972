"""A rig's screened force, for the daemon, the status and the results alike.

The screening looks only a little way back and ahead. So any stretch of the record can be asked
for, and gives the same values as the whole record would.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.plausibility import SMALLEST_MM2
from analysis.reduction import cell
from analysis.reduction.signals import Floats, Times
from daq.journal.catalogue import Loading, Specimen
from daq.results import sensors
from daq.results.gauges import plain_strain, side_by_side
from daq.station.config.lab import LoadCell
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import EARLIEST_US, LATEST_US, US_PER_DAY, Span

Read = Callable[[Sequence[str], int, int], sensors.Raw]  # keys, between two times

_UNKNOWN_AREA_MM2 = 7854.0  # the smallest usual cylinder, of 100 mm; it only scales thresholds


class Force(NamedTuple):
    times_us: Times
    read_kn: Floats  # calibrated only
    faults: NDArray[np.int8]  # a `cell.Fault` for each reading, 0 where it is believed
    jumped_kn: Floats  # how far its zero has jumped, where that is all that is wrong; else NaN

    @property
    def screened(self) -> Series:
        return Series(self.times_us, np.where(self.faults == 0, self.read_kn, np.nan))


@dataclass(frozen=True)
class RigRecord:
    """The readings that bear on one loading, fetched as they are needed."""

    loading: Loading
    read: Read
    hand: Callable[[Specimen], Mapping[str, Series]]
    entries: Sequence[Entry]  # of `GAUGE_KINDS`
    read_us: Span  # there is no reading outside it
    faulty_us: Sequence[Span] = ()  # where the cell is known to be wrong
    look_back_us: int = 2 * US_PER_DAY  # a first guess at the span of `cell.LOOKS_BACK` readings

    @property
    def span_us(self) -> Span:
        """The readings from the time when all its specimens were there."""
        starts_us = (specimen.since_us for specimen in self.loading.specimens)
        return max([self.read_us[0], *starts_us]), self.read_us[1]

    @property
    def kn_per_mpa(self) -> float:
        areas = (specimen.setup.area_mm2 or 0.0 for specimen in self.loading.specimens)
        return min((mm2 for mm2 in areas if mm2 >= SMALLEST_MM2), default=_UNKNOWN_AREA_MM2) / 1000

    def gauges(self, *spans_us: Span) -> tuple[Times, Floats]:
        """The plain strain of every gauge under this load, a row each."""
        raw, found = self._read(strain_keys(self.loading), spans_us), []
        for specimen in self.loading.specimens:
            channels = specimen.setup.gauges
            found += [plain_strain(raw, specimen, name, self.entries) for name in channels]
            lines = () if channels else self.hand(specimen).values()
            found += [line.between(spans_us[0][0], spans_us[-1][1]) for line in lines]
        return side_by_side(found, self.loading.start_us)[:2]

    def force(self, since_us: int = EARLIEST_US, until_us: int = LATEST_US) -> Force:
        """Between two times, both included."""
        since_us, until_us = max(since_us, self.span_us[0]), min(until_us, self.span_us[1])
        spans_us = [(self._looked_back_us(since_us), until_us)]
        # A cell that went wrong long ago is judged against how it began, not all that lies between.
        for begun_us, ended_us in sorted(self.faulty_us, reverse=True):
            if ended_us >= spans_us[0][0] and begun_us < since_us:
                spans_us.insert(
                    0, (self._looked_back_us(begun_us), min(begun_us + self.look_back_us, until_us))
                )
                spans_us.sort()
        times_us, kn = self._calibrated(*spans_us)
        cut = spans_us[0][0] > self.span_us[0]
        first = min(
            cell.first_sound(kn / self.kn_per_mpa) * cut, int(np.searchsorted(times_us, since_us))
        )
        times_us, kn = times_us[first:], kn[first:]
        beyond = until_us, min(until_us + US_PER_DAY, self.span_us[1])
        gauges = cache(partial(self.gauges, *spans_us, beyond))
        logged_us = np.sort([entry.time_us for entry in self.loading.entries])
        load_cell = self.loading.load_cell
        vouched_us = np.array(
            recalibrated_us(load_cell, self.entries) if load_cell else [], np.int64
        )
        faults, jumped_mpa = cell.cell_faults(
            times_us, kn / self.kn_per_mpa, gauges, logged_us, vouched_us
        )
        own = slice(np.searchsorted(times_us, since_us), None)
        return Force(times_us[own], kn[own], faults[own], jumped_mpa[own] * self.kn_per_mpa)

    def _looked_back_us(self, time_us: int) -> int:
        """Far enough back for `cell.LOOKS_BACK` scans, however far apart those are."""
        reach_us = self.look_back_us
        while (first_us := time_us - reach_us) > self.span_us[0]:
            if len(self._calibrated((first_us, time_us)).times_us) >= cell.LOOKS_BACK:
                return first_us
            reach_us *= 4
        return self.span_us[0]

    def _calibrated(self, *spans_us: Span) -> Series:
        if (load_cell := self.loading.load_cell) is None:
            return EMPTY
        raw = self._read(sensors.force_keys(load_cell), spans_us)
        return sensors.force_kn(raw, load_cell, self.entries)

    def _read(self, keys: Sequence[str], spans_us: Sequence[Span]) -> sensors.Raw:
        merged = [spans_us[0]]
        for since_us, until_us in sorted(spans_us[1:]):
            if since_us <= merged[-1][1]:
                since_us, until_us = merged[-1][0], max(merged.pop()[1], until_us)
            merged.append((since_us, until_us))
        parts = [self.read(keys, *span_us) for span_us in merged]
        return {key: sensors.joined(part[key] for part in parts) for key in keys}


def strain_keys(loading: Loading) -> list[str]:
    gauges = [gauge for specimen in loading.specimens for gauge in specimen.setup.gauges]
    return sensors.keys_of(gauges, sensors.STRAIN_SIGNALS)


def recalibrated_us(load_cell: LoadCell, entries: Sequence[Entry]) -> list[int]:
    own = (entry for entry in entries if entry.subject in load_cell.all_channels)
    return [entry.time_us for entry in own if entry.kind == "recalibrate"]
