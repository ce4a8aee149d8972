"""Load alarms from a result's estimated force, which the review of each scan cannot work out."""

from dataclasses import replace

import numpy as np

from daq.journal.work import work_span_us
from daq.monitoring import rejack_due
from daq.monitoring.alarms.spells import load_spells
from daq.monitoring.alarms.watches import held_back, load_limits_pct
from daq.monitoring.estimates import Estimate, keep_estimate, read_estimates
from daq.results.sensors import joined
from daq.results.strains.result import TestResult
from daq.station import Station
from daq.station.store.readings import Series
from daq.times import EARLIEST_US, LATEST_US


def record_estimate(station: Station, result: TestResult) -> None:
    """Where mixes share a rig, the test of its first specimen speaks for it."""
    load, loading = result.load, result.test.loading
    if not (load and loading) or loading.specimens[0] not in result.test.loaded:
        return
    by_springs, limits_pct = load.estimate, load_limits_pct(station)
    force = load.judged.known()
    if (
        load.unloaded_us
        and not loading.unload
        and (not load.measured or _ends_with(force, by_springs))
    ):
        # The gauges saw the load come off. Until that is logged, it is a loss.
        times_us = np.unique([load.unloaded_us, result.last_us or load.unloaded_us])
        let_off = Series(times_us, np.zeros(len(times_us)))
        force, by_springs = joined([force, let_off]), joined([by_springs, let_off])
    estimated_us = int(max(by_springs.times_us[-1:], default=EARLIEST_US))
    judged = held_back(force, work_span_us(station, loading.rig))
    spells = {
        kind: [
            spell
            for spell in load_spells(kind, loading, load.target, judged, limit_pct, by_springs)
            if spell.raised_us <= estimated_us
        ]
        for kind, limit_pct in limits_pct.items()
    }
    ends_us = (spell.cleared_us or LATEST_US for own in spells.values() for spell in own)
    estimate = Estimate(max([estimated_us, *ends_us]), tuple(load.drifts_us))
    if len(force.times_us) and force.times_us[-1] == estimated_us:
        loss_pct, start_us = load.target.loss_pct(force), load.start_us
        crossing_us = rejack_due.crossing_us(loss_pct, start_us, limits_pct["load_loss"])
        newest = estimated_us, float(force.values[-1]), crossing_us
        estimate = Estimate(LATEST_US, estimate.drifts_us, *newest)
    if estimate.handover_us == LATEST_US:
        estimate = replace(estimate, judged_us=int(force.times_us[-1]))
    with station.store.transaction():
        before = read_estimates(station).get(loading.load.id, Estimate())
        # With a cell, what is handed back is the review's to put right.
        until_us = (
            estimate.handover_us
            if loading.load_cell
            else max(estimate.handover_us, before.handover_us)
        )
        for kind, own in spells.items():
            raised = range(load.start_us, min(until_us, loading.end_us))
            station.store.alarms.reconcile(kind, loading.rig, own, raised=raised)
        keep_estimate(station, loading, estimate)


def _ends_with(force: Series, estimate: Series) -> bool:
    return len(estimate.times_us) > 0 and estimate.times_us[-1] == force.times_us[-1]
