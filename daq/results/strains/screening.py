"""Screening specimens' gauges against each other, and joining them into each specimen's strain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.reduction import limits, signals
from analysis.reduction.faults import Fault, Kind, Verdict, repaired
from analysis.reduction.group import Group
from analysis.reduction.noise import noise_levels
from analysis.reduction.screening import decided, screen
from analysis.reduction.wires import resolution_microstrain, stuck_readings
from daq.results.strains.axial import Axial, plain_axial, screened_axial
from daq.results.strains.calibrating import Gauges, at_times
from daq.results.strains.load import RigLoad
from daq.results.strains.parts import Floats, Times
from daq.station.store.readings import Series
from daq.times import US_PER_DAY

__all__ = ["Axial", "join_gauges"]


def join_gauges(
    specimens: Sequence[Gauges],
    corrected: bool,
    load: RigLoad | None = None,
    shrinkage: Series | None = None,
) -> list[Axial]:
    """`specimens` are all in one rig, whose `load` is given, or all companions."""
    if not corrected:
        return [plain_axial(specimen, load) for specimen in specimens]
    axials, waiting = {}, list(specimens)
    while waiting:
        first = waiting[0]
        together = [
            gauges
            for gauges in waiting
            if gauges.by_hand == first.by_hand
            and signals.same_times(gauges.times_us, first.times_us)
        ]
        free = _without_holes(shrinkage, first.times_us)
        for read, faults in _screened(together, load, free, _end(shrinkage, first.times_us)):
            axials[read.specimen.name] = screened_axial(read, faults, load, free)
        waiting = [gauges for gauges in waiting if gauges.specimen.name not in axials]
    return [axials[gauges.specimen.name] for gauges in specimens]


def _without_holes(shrinkage: Series | None, times_us: Times) -> Floats | None:
    if shrinkage is None or np.isnan(shrinkage.values).all():
        return None
    if signals.same_times(shrinkage.times_us, times_us):
        return signals.filled(shrinkage.values)
    return np.interp(times_us, shrinkage.times_us, signals.filled(shrinkage.values))


def _end(shrinkage: Series | None, times_us: Times) -> int | None:
    """The first column that is over a day later than the companions' last reading."""
    if shrinkage is None or not len(at := signals.known(shrinkage.values)):
        return None
    return int(np.searchsorted(times_us, shrinkage.times_us[at[-1]] + US_PER_DAY))


def _screened(
    specimens: Sequence[Gauges], load: RigLoad | None, shrinkage: Floats | None, end: int | None
) -> Iterator[tuple[Gauges, list[Fault]]]:
    """Each specimen without its stuck readings, and what its gauges show against the others."""
    strain = np.vstack([gauges.strain for gauges in specimens])
    if not strain.size:
        yield from ((gauges, []) for gauges in specimens)
        return
    times_us, by_hand = specimens[0].times_us, specimens[0].by_hand
    readings = [reading for gauges in specimens for reading in gauges.reading]
    trusted = np.vstack([gauges.trusted for gauges in specimens])
    resolution = np.full(len(strain), 2 * limits.HAND_NOISE)
    stuck = []
    for gauge, reading in enumerate(() if by_hand else readings):
        resolution[gauge] = resolution_microstrain(reading, strain[gauge])
        at = stuck_readings(
            times_us / US_PER_DAY,
            reading,
            strain,
            gauge,
            resolution[gauge],
            _columns(load, times_us),
        )
        if len(at := at[~trusted[gauge, at]]):
            stuck.append(Fault(gauge, Kind.STUCK, at, "repeats one value exactly"))
    strain = repaired(strain, stuck)
    group = _group(specimens, strain, resolution, load, shrinkage)
    faults = screen(replace(group, shrinkage_end=end))
    if by_hand:  # so few readings never make the evidence clear
        faults = [replace(fault, verdict=Verdict.DOUBTFUL) for fault in faults]
    faults = list(decided(faults, trusted, np.vstack([gauges.accepted for gauges in specimens])))
    first = 0
    for gauges in specimens:
        rows = range(first, first := first + len(gauges.names))
        own = strain[rows.start : rows.stop]
        yield (
            replace(gauges, strain=own, faults=gauges.faults + _of(stuck, rows)),
            _of(faults, rows),
        )


def _of(faults: Sequence[Fault], rows: range) -> list[Fault]:
    return [
        replace(fault, gauge=fault.gauge - rows.start) for fault in faults if fault.gauge in rows
    ]


def _columns(load: RigLoad | None, times_us: Times) -> tuple[int, int] | None:
    if load is None:
        return None
    before, after = np.searchsorted(times_us, [load.datum_us + 1, load.full_us])
    return int(before) - 1, int(after)


def _group(
    specimens: Sequence[Gauges],
    strain: Floats,
    resolution: Floats,
    load: RigLoad | None,
    shrinkage: Floats | None,
) -> Group:
    times_us, counts = specimens[0].times_us, [len(gauges.names) for gauges in specimens]
    starts = np.cumsum([0, *counts]).tolist()
    warm = [gauges for gauges in specimens if gauges.temperature_c is not None]
    changes_us = []
    if load:
        changes_us = [entry.time_us for entry in load.loading.entries if entry.kind != "load"]
        changes_us += [load.last_us, load.free_us] if load.free_us else []
    return Group(
        times_us / US_PER_DAY,
        strain,
        np.repeat(np.arange(len(specimens)), counts),
        noise_levels(strain, resolution),
        _columns(load, times_us),
        at_times(load.force, times_us) / load.first_kn if load and load.measured else None,
        np.sort(changes_us) / US_PER_DAY,
        np.repeat([gauges.specimen.setup.area_mm2 or 1.0 for gauges in specimens], counts),
        shrinkage,
        np.mean(np.array([gauges.temperature_c for gauges in warm]), axis=0) if warm else None,
        warm[0].microstrain_per_c if warm else 0.0,
        tuple(
            (start + row, column)
            for start, gauges in zip(starts, specimens, strict=False)
            for row, column in gauges.replaced
        ),
    )
