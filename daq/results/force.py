"""A rig's screened force, for the daemon, the status and the results alike.

The screening looks only a little way back and ahead. So any stretch of the record can be asked
for, and gives the same values as the whole record would.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.reduction import cell
from analysis.reduction.signals import Floats, Times
from daq.journal.catalogue import Loading, Specimen
from daq.results import sensors
from daq.results.gauges import plain_strain, side_by_side
from daq.station.store.journal import Entry
from daq.station.store.readings import EMPTY, Series
from daq.times import EARLIEST_US, LATEST_US, US_PER_DAY, US_PER_S, Span

Read = Callable[[Sequence[str], int, int], sensors.Raw]  # keys, between two times

_UNKNOWN_AREA_MM2 = 7854.0  # the smallest usual cylinder, of 100 mm; it only scales thresholds


class Force(NamedTuple):
    times_us: Times
    read_kn: Floats  # calibrated only
    faults: NDArray[np.int8]  # a `cell.Fault` for each reading, 0 where it is believed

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
    faulty_us: Sequence[Span] = ()  # where the cell is known to be wrong: no place to start from
    look_back_us: int = 2 * US_PER_DAY  # a first guess at the span of `cell.LOOKS_BACK` readings

    @property
    def span_us(self) -> Span:
        """The readings from the time when all its specimens were there."""
        starts_us = (specimen.since_us for specimen in self.loading.specimens)
        return max([self.read_us[0], *starts_us]), self.read_us[1]

    @property
    def kn_per_mpa(self) -> float:
        areas = (specimen.setup.area_mm2 for specimen in self.loading.specimens)
        return min(filter(None, areas), default=_UNKNOWN_AREA_MM2) / 1000

    def gauges(self, since_us: int, until_us: int) -> tuple[Times, Floats]:
        """The plain strain of every gauge under this load, a row each."""
        raw, found = self.read(strain_keys(self.loading), since_us, until_us), []
        for specimen in self.loading.specimens:
            channels = specimen.setup.gauges
            found += [plain_strain(raw, specimen, name, self.entries) for name in channels]
            lines = () if channels else self.hand(specimen).values()
            found += [line.between(since_us, until_us) for line in lines]
        return side_by_side(found, self.loading.start_us)[:2]

    def force(self, since_us: int = EARLIEST_US, until_us: int = LATEST_US) -> Force:
        """Between two times, both included."""
        since_us, until_us = max(since_us, self.span_us[0]), min(until_us, self.span_us[1])
        first_us, (times_us, kn) = self._with_look_back(since_us, until_us)
        gauges = cache(lambda: self.gauges(first_us, min(until_us + US_PER_DAY, self.span_us[1])))
        logged_us = np.array([entry.time_us for entry in self.loading.entries])
        faults = cell.cell_faults(
            times_us, kn / self.kn_per_mpa, gauges, logged_us, per_second=US_PER_S
        )
        first = np.searchsorted(times_us, since_us)
        return Force(times_us[first:], kn[first:], faults[first:])

    def _with_look_back(self, since_us: int, until_us: int) -> tuple[int, Series]:
        if (load_cell := self.loading.load_cell) is None:
            return since_us, EMPTY
        sound_us, reach_us = since_us, self.look_back_us
        while True:
            first_us = max(sound_us - reach_us, self.span_us[0])
            raw = self.read(sensors.force_keys(load_cell), first_us, until_us)
            force = sensors.force_kn(raw, load_cell, self.entries)
            known_us = force.times_us[~np.isnan(force.values)]
            if first_us == self.span_us[0] or not (known_us >= since_us).any():
                return first_us, force
            wrong_us = [begun for begun, ended in self.faulty_us if begun <= first_us <= ended]
            if wrong_us and min(wrong_us) < sound_us:
                sound_us = min(wrong_us)
            elif not wrong_us and np.searchsorted(known_us, sound_us) >= cell.LOOKS_BACK:
                return first_us, force
            else:
                reach_us *= 4


def strain_keys(loading: Loading) -> list[str]:
    gauges = [gauge for specimen in loading.specimens for gauge in specimen.setup.gauges]
    return sensors.keys_of(gauges, sensors.STRAIN_SIGNALS)
