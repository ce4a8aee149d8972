"""Hand-gauge strains, beside the wires of the specimens that have both."""

import numpy as np
import pandas as pd

from daq.results.hand_gauges import strain_series
from daq.results.strains import TestResult
from daq.results.strains.parts import CompanionResult, Floats, LoadedResult, Times
from daq.station import Station
from daq.times import US_PER_HOUR

COLUMNS = (
    "specimen",
    "time",
    "lines",
    "hand_microstrain",
    "wire_microstrain",
    "difference_microstrain",
)
_NEAREST_US = 3 * US_PER_HOUR


def hand_table(station: Station, result: TestResult) -> pd.DataFrame:
    """One row per visit: the mean of the lines, counted from the first visit.

    The wires are set equal to the hand gauge at the first visit that both have.
    """
    rows: list[tuple] = []
    both: list[LoadedResult | CompanionResult] = [*result.loaded, *result.companions]
    reduced = {one.name: one for one in both}
    for specimen in result.test.specimens:
        if not (lines := strain_series(station, specimen)):
            continue
        times_us = next(iter(lines.values())).times_us
        strains = pd.DataFrame({name: line.values for name, line in lines.items()})
        hand = _joined_mean(strains)
        wire = np.full(len(times_us), np.nan)
        if specimen.setup.gauges and specimen.name in reduced:
            wire = _wire_at(result, reduced[specimen.name], times_us)
            offsets = (wire - hand)[np.isfinite(wire - hand)]
            wire -= offsets[0] if len(offsets) else np.nan
        columns = map(station.local, times_us), strains.count(axis=1), hand, wire, wire - hand
        rows += [(specimen.name, *cells) for cells in zip(*columns, strict=True)]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _joined_mean(strains: pd.DataFrame) -> Floats:
    """A line that was missed keeps its last distance from the mean, so the mean has no step."""
    offsets = np.full(strains.shape[1], np.nan)
    mean = np.full(len(strains), np.nan)
    for at, row in enumerate(strains.to_numpy()):
        shared = np.isfinite(row - offsets)
        if shared.any() or (np.isnan(offsets).all() and np.isfinite(row).any()):
            mean[at] = (row - offsets)[shared].mean() if shared.any() else 0.0
            offsets = np.where(np.isnan(row), offsets, row - mean[at])
    return mean


def _wire_at(result: TestResult, specimen: LoadedResult | CompanionResult, at_us: Times) -> Floats:
    """The nearest reading of the wires that is on the same side of the loading and unloading."""
    if isinstance(specimen, CompanionResult):
        return _nearest(specimen.times_us, specimen.strain_microstrain, at_us)
    found = _nearest(specimen.times_us, specimen.total_microstrain, at_us)
    if result.load:
        before = at_us < result.load.start_us
        unloaded = [
            _nearest(gauge.times_us[kept], gauge.screened_microstrain[kept], at_us[before])
            for gauge in specimen.gauges
            for kept in [gauge.times_us < result.load.start_us]
        ]
        found[before] = pd.DataFrame(unloaded).mean().to_numpy() if unloaded else np.nan
        if result.load.unloaded_us is not None:
            found[at_us >= result.load.unloaded_us] = np.nan
    return found


def _nearest(times_us: Times, values: Floats, at_us: Times) -> Floats:
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(at_us), np.nan)
    readings = pd.Series(values[known], times_us[known])
    return readings.reindex(at_us, method="nearest", tolerance=_NEAREST_US).to_numpy(copy=True)
