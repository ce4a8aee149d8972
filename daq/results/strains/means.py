"""Mean and scatter over a test's loaded specimens."""

from collections.abc import Sequence

import numpy as np

from analysis.reduction import signals
from analysis.reduction.combining import FREE_SPREAD, combine
from daq.results.gauges import interval_us
from daq.results.strains.parts import (
    CompanionResult,
    Curve,
    Doubts,
    Floats,
    LoadedResult,
    MeanCurves,
    Times,
)

_USUAL_MICROSTRAIN = 1000.0  # `combine` expects numbers of about this size


def mean_curves(
    loaded: Sequence[LoadedResult], companions: Sequence[CompanionResult]
) -> MeanCurves:
    fullest = max(loaded, key=lambda one: len(one.times_us), default=None)
    times_us = fullest.times_us if fullest else np.empty(0, np.int64)

    def column(name: str) -> Floats:
        return _stacked([(one.times_us, getattr(one, name)) for one in loaded], times_us)

    def curve(name: str) -> Curve:
        values = column(name)
        return Curve(_mean(values), _deviation(values))

    free = _stacked([(one.times_us, one.strain_microstrain) for one in companions], times_us)
    return MeanCurves(
        times_us,
        fullest.days_loaded if fullest else np.empty(0),
        (~np.isnan(column("total_microstrain"))).sum(axis=0, dtype=np.int8),
        curve("total_microstrain"),
        Curve(_mean(column("shrinkage_microstrain")), _deviation(free)),
        curve("creep_microstrain"),
        curve("compliance_microstrain_per_mpa"),
        curve("specific_creep_microstrain_per_mpa"),
        curve("creep_coefficient"),
        _doubts(loaded, times_us),
    )


def _doubts(loaded: Sequence[LoadedResult], times_us: Times) -> Doubts:
    doubts = np.zeros(len(times_us), np.uint16)
    for specimen in loaded:
        if specimen.doubts.any():
            doubts |= specimen.doubts[signals.nearest(specimen.times_us, times_us)]
    return doubts


def _stacked(series: Sequence[tuple[Times, Floats]], times_us: Times) -> Floats:
    rows = np.full((len(series), len(times_us)), np.nan)
    for row, (own_us, values) in zip(rows, series, strict=True):
        if signals.same_times(own_us, times_us):
            row[:] = values
        else:
            found, bridged = signals.resample(own_us, values, times_us, interval_us(times_us))
            row[:] = np.where(bridged, np.nan, found)
    return rows


def _mean(values: Floats) -> Floats:
    scale = _USUAL_MICROSTRAIN / (np.fmax.reduce(np.abs(values), axis=None, initial=0.0) or 1.0)
    return combine(values * scale, FREE_SPREAD) / scale


def _deviation(values: Floats) -> Floats:
    count = (~np.isnan(values)).sum(axis=0)
    squares = np.nansum((values - signals.mean_of_known(values)) ** 2, axis=0)
    return np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
