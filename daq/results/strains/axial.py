"""A specimen's strain from its gauges, and what each finding does to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.reduction import limits, signals
from analysis.reduction.combining import bridge, combine, handed_over
from analysis.reduction.faults import MOMENTS, Fault, Kind, Verdict, repaired
from analysis.reduction.smoothing import datum_level
from daq.results.strains.calibrating import Gauges
from daq.results.strains.doubts import DOUBT_OF, Error, row_doubts, unknown_from
from daq.results.strains.load import RigLoad
from daq.results.strains.parts import Doubt, Floats, GaugeResult, Times
from daq.times import US_PER_DAY

_DATUM_READINGS = 48


@dataclass(frozen=True)
class Axial:
    """A specimen's strain over its whole record, from an arbitrary zero."""

    gauges: Gauges  # with the repairs made
    strain: Floats
    shrinkage: Floats | None = None  # what was used to tell bending from shrinkage
    errors: tuple[Error, ...] = ()
    ends: tuple[int, int] = (0, 0)  # the columns of the datum and of the latest result
    unseen: tuple[str, ...] = ()  # the gauges whose share of the bending is unknown

    @property
    def times_us(self) -> Times:
        return self.gauges.times_us

    @property
    def used(self) -> NDArray[np.int8]:
        live = (~np.isnan(self.gauges.strain)).sum(axis=0, dtype=np.int8)
        return np.where(np.isnan(self.strain), np.int8(0), live)

    @property
    def latest_microstrain(self) -> float:
        """The strain from load, or a companion's shrinkage."""
        net = self.strain if self.shrinkage is None else self.strain - self.shrinkage
        return _moved(net, self.ends)

    def level(self, until_us: int) -> float:
        """The strain at the last reading up to this time."""
        end = np.searchsorted(self.times_us, until_us, side="right")
        return datum_level(self.times_us[:end] / US_PER_DAY, self.strain[:end])

    def allowance(self, row: int) -> float:
        """This gauge's part in how far the latest result lies from the other gauges' plain mean."""
        moves = np.diff(self.gauges.strain[:, self.ends])[:, 0]
        moves[row] = np.nan
        beyond = _moved(self.strain, self.ends) - signals.mean_of_known(moves[:, None])[0]
        return float(beyond / np.isnan(moves).sum())

    def gauge_results(self, datum_us: int) -> tuple[GaugeResult, ...]:
        """Each from its last sound reading up to the datum, else from its first."""
        gauges, results = self.gauges, []
        end = np.searchsorted(self.times_us, datum_us, side="right")
        for name, raw, strain in zip(gauges.names, gauges.raw, gauges.strain, strict=True):
            at = signals.known(strain[:end])[-1:]
            at = at if len(at) else signals.known(strain)[:1]
            raw_at = at if len(at) else signals.known(raw)[:1]
            zeroed = raw - raw[raw_at].sum(), strain - strain[at].sum()
            results.append(GaugeResult(name, self.times_us, *zeroed))
        return tuple(results)

    def gauge_steps(self, before: int, after: int) -> Floats:
        """Each gauge's step between two columns, also where it missed one of the two readings."""
        steps = []
        for strain in self.gauges.strain:
            if np.isnan(strain[after] - strain[before]):
                if np.isnan(strain[after:]).all():
                    return np.empty(0)
                strain = bridge(strain, self.strain[None], limits.LOADED_SPREAD, self.shrinkage)
            steps.append(strain[after] - strain[before])
        return np.array(steps)


def screened_axial(
    read: Gauges, faults: Sequence[Fault], load: RigLoad | None, shrinkage: Floats | None
) -> Axial:
    """With all the repairs but the doubtful ones, whose effect becomes its doubt."""
    times_us, spread = read.times_us, limits.LOADED_SPREAD if load else limits.FREE_SPREAD
    full = int(np.searchsorted(times_us, load.full_us)) if load else 0

    datum = int(np.searchsorted(times_us, load.datum_us, "right")) if load else 0

    def joined(rows: Floats) -> tuple[Floats, list[int]]:
        return handed_over(_combined(rows, spread, shrinkage, datum), rows, spread, full)

    applied = [fault for fault in faults if fault.verdict is not Verdict.DOUBTFUL]
    rows = repaired(read.strain, applied)
    strain, ties = joined(rows)
    ends, weighed = _ends(times_us, strain, load), []
    errors = [unknown_from(Doubt.STEP, times_us, at) for at in ties]
    for fault in faults:
        if fault.verdict is Verdict.DOUBTFUL:
            change = joined(repaired(rows, [fault]))[0] - strain
            change = np.nan_to_num(signals.filled(change))
            if np.ptp(change[ends[0] :]) < limits.MODEL_ERROR:
                continue  # it bears on no result
            effect = _moved(change, ends)
            if load and fault.kind is Kind.SLIP and fault.readings[0] == full + 1:
                change[full] = change[full + 1]  # the first reading may be the wrong one
            errors.append(Error(DOUBT_OF[fault.kind], times_us, change))
            size = strain if shrinkage is None else strain - shrinkage
            since = slice(max(ends[0], full), None)
            marked = row_doubts(
                errors[-1:],
                times_us[ends[0]],
                times_us[since],
                size[since] - size[ends[0]],
                np.zeros(1),
            )
            fault = replace(fault, slight=not marked.any())
        elif fault.kind in MOMENTS or np.isin(ends, fault.readings).any():
            others = [other for other in applied if other is not fault]
            fault = replace(
                fault, slight=bool(load) and fault.kind is Kind.SLIP and fault.readings[0] < datum
            )
            effect = _moved(strain - joined(repaired(read.strain, others))[0], ends)
        else:
            effect = 0.0
        unsure = fault.unsure / len(rows)
        if fault.verdict is not Verdict.DOUBTFUL and unsure > limits.MODEL_ERROR:
            moved = np.zeros(len(times_us))
            moved[fault.columns] = unsure * ~np.isnan(fault.shift)
            errors.append(Error(DOUBT_OF[fault.kind], times_us, moved))
        weighed.append(replace(fault, effect=effect))
    unseen = tuple(_unseen(read.names, rows, strain, ends[0], full)) if load else ()
    if unseen:
        errors.append(unknown_from(Doubt.BENDING, times_us, ends[0] + 1))
    if read.unsure_heat is not None:
        errors.append(Error(Doubt.TEMPERATURE, times_us, read.unsure_heat))
    gauges = replace(read, strain=rows, faults=read.faults + weighed)
    return Axial(gauges, strain, shrinkage, tuple(errors), ends, unseen)


def plain_axial(gauges: Gauges, load: RigLoad | None) -> Axial:
    """The spreadsheet's way: the mean of the gauges that answer, each from its own zero."""
    end = np.searchsorted(gauges.times_us, load.datum_us, side="right") if load else 0
    zeroed = np.full(gauges.strain.shape, np.nan)
    for row, strain in zip(zeroed, gauges.strain, strict=True):
        at = signals.known(strain[:end])[-1:] if load else signals.known(strain)[:1]
        if len(at):
            row[:] = strain - strain[at]
    return Axial(gauges, signals.mean_of_known(zeroed))


def _combined(rows: Floats, spread: float, shrinkage: Floats | None, datum: int) -> Floats:
    """Gauges are handled while a rig is set up, and that says nothing of how the specimen bends."""
    if (
        not np.isnan(rows).any()
        or len(read := np.flatnonzero(~np.isnan(rows[:, :datum]).all(axis=0))) <= _DATUM_READINGS
    ):
        return combine(rows, spread, shrinkage)
    start = read[-_DATUM_READINGS]
    early = combine(rows[:, : start + 1], limits.FREE_SPREAD)
    late = combine(rows[:, start:], spread, None if shrinkage is None else shrinkage[start:])
    return np.append(early[:-1] - early[-1] + late[0], late)


def _ends(times_us: Times, strain: Floats, load: RigLoad | None) -> tuple[int, int]:
    if not len(at := signals.known(strain)):
        return 0, 0
    places = np.searchsorted(times_us[at], [load.datum_us, load.last_us], "right") if load else None
    first, last = at[[0, -1] if places is None else np.maximum(places - 1, 0)]
    return int(first), int(last)


def _moved(strain: Floats, ends: tuple[int, int]) -> float:
    return float(strain[ends[1]] - strain[ends[0]]) if len(strain) else np.nan


def _unseen(names: list[str], rows: Floats, strain: Floats, datum: int, full: int) -> Iterator[str]:
    """The gauges that followed too little of the loading to show how the specimen bends."""
    if not len(loaded := signals.known(strain[full:])):
        return
    step = abs(strain[full + loaded[0]] - strain[datum])
    for name, row in zip(names, rows, strict=True):
        if np.isnan(row[datum] + row[full + loaded[0]]):
            followed = strain[~np.isnan(row + strain)]
            if not len(followed) or np.ptp(np.maximum(followed, strain[datum])) < step / 2:
                yield name
