"""The one path from raw readings to a test's result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from daq.journal.catalogue import CreepTest, read_catalogue
from daq.results.strains import companions, findings, loaded
from daq.results.strains.calibrating import calibrate
from daq.results.strains.companions import Pool
from daq.results.strains.estimates import estimate_force
from daq.results.strains.implausible import mark_implausible
from daq.results.strains.load import RigLoad, trace_load
from daq.results.strains.parts import Finding, LoadedResult
from daq.results.strains.result import TestResult
from daq.results.strains.screening import Axial, join_gauges
from daq.results.strains.sources import Sources, climate_keys, read_sources
from daq.station import Station
from daq.times import EARLIEST_US, LATEST_US


def build_results(
    station: Station,
    tests: Iterable[CreepTest] | None = None,
    *,
    until_us: int | None = None,
    corrected: bool = True,
) -> Iterator[TestResult]:
    """The results of these tests (or all), in order, from the readings up to `until_us`.

    Results come one at a time and are large: keep only what is needed of each. Without
    `corrected` they are what a spreadsheet gives: the mean of the gauges that answer, less the
    companions, over the first stress.
    """
    chosen = read_catalogue(station).tests if tests is None else list(tests)
    for sources in read_sources(station, chosen, LATEST_US if until_us is None else until_us):
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            result = _result(sources, corrected)
        yield mark_implausible(station, result)


def build_result(
    station: Station, test: CreepTest, *, until_us: int | None = None, corrected: bool = True
) -> TestResult:
    """For one test. Several are built faster together, by `build_results`."""
    return next(build_results(station, [test], until_us=until_us, corrected=corrected))


@dataclass(frozen=True)
class _Record:
    """A test's specimens, screened and combined."""

    free: list[Axial]
    pool: Pool
    load: RigLoad | None
    stack: list[Axial]
    findings: list[Finding]


def _reduce(sources: Sources, corrected: bool) -> _Record:
    test = sources.test
    free = join_gauges([calibrate(sources, one, corrected) for one in test.companions], corrected)
    pool = companions.pool_companions(test, free, corrected)
    found = list(companions.disagreements(test, pool))
    load, stack = None, []
    if test.loading:
        gauges = [calibrate(sources, specimen, corrected) for specimen in test.loaded]
        load = trace_load(sources, test.loading, gauges)
        stack = join_gauges(gauges, corrected, load, pool.together)
        estimate_force(load, stack, pool, sources.entries)
        found += load.findings
        if not test.companions and any(s.setup.needs_companion for s in test.loaded):
            reason = f"no {test.exposure} specimen of {test.mix_name} is without a rig"
            what = test.name, "", "no companion", load.start_us, None
            found.append(Finding(*what, "creep and compliance are empty", reason))
    for axial in stack + free:
        found += findings.gauge_findings(sources, axial)
    return _Record(free, pool, load, stack, companions.without_echoes(test, found))


def _result(sources: Sources, corrected: bool) -> TestResult:
    test, last_us = sources.test, sources.last_us
    whole = under_load = _reduce(sources, corrected)
    if test.loading and last_us is not None and last_us >= test.loading.end_us:
        # Nothing that is read after a loading has ended may change its strains.
        under_load = _reduce(sources.between(EARLIEST_US, test.loading.end_us - 1), corrected)
    found = _joined(under_load.findings, whole.findings)
    specimens: list[LoadedResult] = []
    load = None
    if under_load.load and whole.load:
        for axial, later in zip(under_load.stack, whole.stack, strict=True):
            one = loaded.separate(axial, under_load.load, under_load.pool, corrected)
            found += findings.loading_findings(axial, one, under_load.load.start_us)
            if later is not axial:
                one = replace(one, gauges=later.gauge_results(whole.load.datum_us))
            specimens.append(replace(one, recovery=loaded.recovery(later, whole.load, whole.pool)))
        load = under_load.load.result(max((specimen.times_us for specimen in specimens), key=len))
    datum_us = under_load.load.datum_us if under_load.load else None
    return TestResult(
        test,
        load,
        tuple(specimens),
        tuple(companions.companion_result(test, axial, datum_us) for axial in whole.free),
        companions.shrinkage_curve(test, whole.pool.together, whole.pool.errors),
        findings.find_gaps(sources, [one.gauges for one in whole.stack + whole.free]),
        tuple(found),
        last_us,
        {key: sources.raw[key] for key in climate_keys(test)},
    )


def _joined(under_load: list[Finding], whole: list[Finding]) -> list[Finding]:
    """Those of the whole record, and any that shaped the strains but no longer show in it."""
    named = {(one.subject, one.specimen, one.kind) for one in whole}
    return whole + [one for one in under_load if (one.subject, one.specimen, one.kind) not in named]
