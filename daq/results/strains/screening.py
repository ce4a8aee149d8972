"""Screening specimens' gauges against each other, and joining them into each specimen's strain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.reduction import signals
from analysis.reduction.combining import FREE_SPREAD, LOADED_SPREAD, bridge, combine
from analysis.reduction.faults import Fault, Kind
from analysis.reduction.group import Group
from analysis.reduction.screening import screen
from analysis.reduction.smoothing import datum_level
from analysis.reduction.wires import resolution_microstrain, stuck_readings
from daq.results.strains.calibrating import Gauges, at_times
from daq.results.strains.load import RigLoad
from daq.results.strains.parts import Floats, GaugeResult, Times
from daq.station.store.readings import Series
from daq.times import US_PER_DAY


@dataclass(frozen=True)
class Axial:
    """A specimen's strain over its whole record, from an arbitrary zero."""

    gauges: Gauges
    strain: Floats
    shrinkage: Floats | None = None  # what was used to tell bending from shrinkage

    @property
    def times_us(self) -> Times:
        return self.gauges.times_us

    @property
    def used(self) -> NDArray[np.int8]:
        live = (~np.isnan(self.gauges.strain)).sum(axis=0, dtype=np.int8)
        return np.where(np.isnan(self.strain), np.int8(0), live)

    def level(self, until_us: int) -> float:
        """The strain at the last reading up to this time."""
        end = np.searchsorted(self.times_us, until_us, side="right")
        return datum_level(self.times_us[:end] / US_PER_DAY, self.strain[:end])

    def gauge_results(self, datum_us: int) -> tuple[GaugeResult, ...]:
        """Each from its last sound reading up to the datum, else from its first."""
        gauges, results = self.gauges, []
        end = np.searchsorted(self.times_us, datum_us, side="right")
        for name, raw, strain in zip(gauges.names, gauges.raw, gauges.strain, strict=True):
            at = signals.known(strain[:end])[-1:]
            at = at if len(at) else signals.known(strain)[:1]
            zeroed = raw - raw[at].sum(), strain - strain[at].sum()
            results.append(GaugeResult(name, self.times_us, *zeroed))
        return tuple(results)


def join_gauges(
    specimens: Sequence[Gauges],
    corrected: bool,
    load: RigLoad | None = None,
    shrinkage: Series | None = None,
) -> list[Axial]:
    """`specimens` are all in one rig, whose `load` is given, or all companions."""
    if not corrected:
        return [Axial(specimen, _plain_mean(specimen, load)) for specimen in specimens]
    groups: list[list[Gauges]] = []
    for one in specimens:
        if not one.by_hand and len(one.times_us):
            same = (each for each in groups if signals.same_times(each[0].times_us, one.times_us))
            if group := next(same, None):
                group.append(one)
            else:
                groups.append([one])
    for group in groups:
        _screen(group, load, _without_holes(shrinkage, group[0].times_us))
    axials = []
    for one in specimens:
        free = _without_holes(shrinkage, one.times_us)
        spread = LOADED_SPREAD if load else FREE_SPREAD
        axials.append(Axial(one, combine(one.strain, spread, free), free))
    return axials


def gauge_steps(axial: Axial, before: int, after: int) -> Floats:
    """Each gauge's step between two columns, also where it missed one of the two readings."""
    steps = []
    for strain in axial.gauges.strain:
        if np.isnan(strain[after] - strain[before]):
            if np.isnan(strain[after:]).all():
                return np.empty(0)
            strain = bridge(strain, axial.strain[None], LOADED_SPREAD, axial.shrinkage)
        steps.append(strain[after] - strain[before])
    return np.array(steps)


def _plain_mean(gauges: Gauges, load: RigLoad | None) -> Floats:
    """The spreadsheet's way: the mean of the gauges that answer, each from its own zero."""
    end = np.searchsorted(gauges.times_us, load.datum_us, side="right") if load else 0
    zeroed = np.full(gauges.strain.shape, np.nan)
    for row, strain in zip(zeroed, gauges.strain, strict=True):
        at = signals.known(strain[:end])[-1:] if load else signals.known(strain)[:1]
        if len(at):
            row[:] = strain - strain[at]
    return signals.mean_of_known(zeroed)


def _without_holes(shrinkage: Series | None, times_us: Times) -> Floats | None:
    if shrinkage is None or np.isnan(shrinkage.values).all():
        return None
    if signals.same_times(shrinkage.times_us, times_us):
        return signals.filled(shrinkage.values)
    return np.interp(times_us, shrinkage.times_us, signals.filled(shrinkage.values))


def _screen(specimens: Sequence[Gauges], load: RigLoad | None, shrinkage: Floats | None) -> None:
    times_us = specimens[0].times_us
    owners = [(specimen, row) for specimen in specimens for row in range(len(specimen.names))]
    strain = np.vstack([specimen.strain for specimen in specimens])
    resolution = [resolution_microstrain(one.reading[row], one.strain[row]) for one, row in owners]
    group = Group(
        times_us / US_PER_DAY,
        strain,
        np.repeat(np.arange(len(specimens)), [len(specimen.names) for specimen in specimens]),
        np.vstack([specimen.trusted for specimen in specimens]),
        np.array(resolution),
        shrinkage=shrinkage,
    )
    if load:
        before, after = np.searchsorted(times_us, [load.datum_us + 1, load.full_us])
        group.loading = int(before) - 1, int(after)
        group.load = at_times(load.force, times_us) / load.first_kn if load.measured else None
        group.load_changes = (
            np.array([entry.time_us for entry in load.loading.entries]) / US_PER_DAY
        )
    faults = []
    for gauge, (one, row) in enumerate(owners):
        stuck = stuck_readings(one.reading[row], strain, gauge, resolution[gauge])
        if len(stuck := stuck[~one.trusted[row, stuck]]):
            faults.append(Fault(gauge, Kind.STUCK, stuck, "repeats one value exactly"))
    for fault in faults:
        strain[fault.gauge, fault.readings] = np.nan
    replaced = [
        (gauge, column)
        for gauge, (one, row) in enumerate(owners)
        for own_row, column in one.replaced
        if own_row == row
    ]
    for fault in faults + screen(group, replaced):
        one, row = owners[fault.gauge]
        one.faults.append(replace(fault, gauge=row))
    for (one, row), screened in zip(owners, strain, strict=True):
        one.strain[row] = screened
