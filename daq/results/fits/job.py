"""The refit job: every test's curves fitted and forecast, and the results kept."""

import logging
from collections.abc import Collection
from dataclasses import asdict
from datetime import datetime, timedelta

from analysis.concrete import Concrete
from analysis.fitting import Curve
from daq.errors import Failure
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.results.basis import REFIT_BASIS, Basis, basis_of, outdated_refits
from daq.results.doubts import curve_doubt
from daq.results.fits import records
from daq.results.fits.concrete import describe_test
from daq.results.fits.curves import COLUMNS, curves_of
from daq.results.strains import TestResult, build_results
from daq.station import Station
from daq.times import LATEST_US, to_us

_log = logging.getLogger(__name__)


def refit(
    station: Station,
    as_of: datetime | None = None,
    *,
    backfill: bool = False,
    keys: Collection[str] | None = None,
) -> int:
    """Refit each curve that has changed since it was last kept, and return how many there were.

    `as_of` makes the refit of a past time, from the readings up to then. `backfill` also cuts
    the curves at earlier nights that have no refit, and gives those the forecast and the usual law.
    `keys` limits it to those tests.
    A test that cannot be worked out does not stop the others; `Failure` names it at the end.
    """
    kept, failures = 0, []
    with station.store.transaction(write=False):
        waiting = [
            test for test in read_catalogue(station).tests if keys is None or test.key in keys
        ]
        bases = {test.key: basis_of(station, test, as_of or station.clock()) for test in waiting}
    while waiting:
        try:
            for result in build_results(station, waiting, until_us=to_us(as_of) if as_of else None):
                kept += _refit_test(station, result, bases[result.test.key], as_of, backfill)
                waiting = waiting[1:]
        except (ValueError, ArithmeticError) as error:
            _log.info("refit of %s failed", waiting[0].name, exc_info=True)
            failures.append(f"{waiting.pop(0).name}: {error}")
    if failures:
        raise Failure(f"could not refit {'; '.join(failures)}")
    return kept


def refit_outdated(station: Station) -> int:
    """Refit only the tests whose latest refit is out of date."""
    return refit(station, keys={test.key for test in outdated_refits(station)})


def _refit_test(
    station: Station, result: TestResult, basis: Basis, as_of: datetime | None, backfill: bool
) -> int:
    concrete = describe_test(station, result).completed().concrete
    fits, key = station.store.fits, result.test.key
    # A refit made while the clock ran ahead would otherwise stay the latest.
    ahead = [
        stored.made
        for kind in (REFIT_BASIS, *(f"fit/{name}" for name in COLUMNS))
        for stored in fits.history(key, kind, last=1)
    ]
    made = as_of or max([station.clock().replace(microsecond=0), *ahead])
    nights = _missed_nights(station, result, made) if backfill else []
    kept = sum(
        _keep(
            station,
            result.test,
            time,
            curve,
            curve_doubt(result, curve.kind, until_us),
            concrete,
            every_law=time == made,
        )
        for time, until_us in [*((night, to_us(night)) for night in nights), (made, LATEST_US)]
        for curve in curves_of(result, until_us)
    )
    # Last, and also if no curve has changed: it vouches for the records before it.
    if [stored.data for stored in fits.history(key, REFIT_BASIS, last=1)] != [asdict(basis)]:
        fits.add(key, REFIT_BASIS, made, asdict(basis))
    return kept


def _missed_nights(station: Station, result: TestResult, before: datetime) -> list[datetime]:
    """Nightly at first, then in steps of a fifth of the test's age, as the forecast slows down."""
    start = result.load.start_us if result.load else result.shrinkage and result.shrinkage.datum_us
    if not (start and result.last_us):
        return []
    kind = "fit/creep" if result.load else "fit/shrinkage"
    history = station.store.fits.history(result.test.key, kind)
    done = {stored.made.astimezone(station.zone).date() for stored in history}
    midnight = station.local(start).replace(hour=23, minute=59, second=0, microsecond=0)
    nights, age = [], 1
    while (night := midnight + timedelta(days=age)) < min(before, station.local(result.last_us)):
        nights.append(night)
        age += 1 + age // 5
    return [night for night in nights if night.date() not in done]


def _keep(
    station: Station,
    test: CreepTest,
    made: datetime,
    curve: Curve,
    doubt: str,
    concrete: Concrete,
    every_law: bool,
) -> bool:
    fits, kind = station.store.fits, f"fit/{curve.kind}"
    before = fits.history(test.key, kind, last=1)
    if before and before[0].made > made:
        before = [stored for stored in fits.history(test.key, kind) if stored.made <= made][-1:]
    same = records.fingerprint(curve, concrete, every_law), doubt
    if before and (before[0].data["fingerprint"], before[0].data.get("doubt", "")) == same:
        return False
    if not len(curve.days) and not (before and before[0].data["days"]):
        return False
    new = {kind: records.fit_record(curve, concrete, every_law)}
    if curve.kind != "compliance" and len(curve.days):
        new[f"forecast/{curve.kind}"] = records.forecast_record(curve, concrete)
    with station.store.transaction():
        for name, record in new.items():
            fits.add(test.key, name, made, record | {"doubt": doubt})
    return True
