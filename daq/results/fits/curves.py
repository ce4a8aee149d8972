"""A test's mean curves, for the fits and for the prediction models."""

from collections.abc import Callable

import numpy as np

from analysis.comparison import Measured
from analysis.comparison.series import without_repeats
from analysis.fitting import Curve
from daq.errors import BadInput
from daq.journal.catalogue import read_catalogue
from daq.results.doubts import doubts_of
from daq.results.fits.concrete import MixDescription, describe_test
from daq.results.strains import TestResult, build_results
from daq.station import Station
from daq.times import LATEST_US, US_PER_DAY, to_us

# The columns of `strains` and `shrinkage` that each kind of curve is, which fixes its unit.
COLUMNS = {
    "creep": "specific_creep_microstrain_per_mpa",
    "compliance": "compliance_microstrain_per_mpa",
    "shrinkage": "shrinkage_microstrain",
}
# A logger's first hours hold strains so small that their percent errors would swamp the rest.
FIRST_DAYS = 1.0


def _mean_curves(result: TestResult, until_us: int = LATEST_US) -> list[Curve]:
    """A curve of each kind, which may be empty. Shrinkage starts from 0 at its datum, on day 0."""
    name, mean = result.test.name, result.mean
    seen = mean.times_us <= until_us
    curves = [
        Curve(name, kind, mean.days_loaded[seen], getattr(mean, COLUMNS[kind]).mean[seen])
        for kind in ("creep", "compliance")
    ]
    days = microstrain = np.empty(0)
    if shrinkage := result.shrinkage:
        seen = (shrinkage.times_us <= until_us) & (shrinkage.days > 0)
        days = np.append(0.0, shrinkage.days[seen])
        microstrain = np.append(0.0, shrinkage.microstrain[seen])
    return [*curves, Curve(name, "shrinkage", days, microstrain)]


def curves_of(result: TestResult, until_us: int) -> list[Curve]:
    """For the fits: a curve of each kind, thinned to log time; empty until it spans a day.

    Shrinkage has the days since drying began, where the mix says when that was.
    """
    *loaded, free = _mean_curves(result, until_us)
    if (shrinkage := result.shrinkage) and shrinkage.drying_us:
        late_days = max(0, shrinkage.datum_us - shrinkage.drying_us) / US_PER_DAY
        free = Curve(free.name, free.kind, late_days + free.days, free.values)
    return [_thinned(curve) for curve in (*loaded, free)]


def _thinned(curve: Curve) -> Curve:
    """The newest hours stay apart, since a late step of log time is weeks wide."""
    if not len(curve.days) or np.ptp(curve.days) < 1:
        return Curve(curve.name, curve.kind, [], [])
    older = curve.until(curve.days[-1] - min(0.25, 0.01 * np.ptp(curve.days)))
    newest, thin = slice(len(older.days), None), older.thinned()
    days = np.append(thin.days, curve.days[newest].mean())
    return Curve(curve.name, curve.kind, days, np.append(thin.values, curve.values[newest].mean()))


def measured_curves(
    station: Station, mix: str | None = None, tell: Callable[[str], object] = lambda doubt: None
) -> list[Measured]:
    """The curves of every test, or of one mix's. `tell` is given each doubt about them."""
    curves = []
    for result in build_results(station, read_catalogue(station).select(mix)):
        curves += model_curves(station, result)
        for doubt in doubts_of(result):
            tell(f"{result.test.name}: {doubt}")
    if not curves:
        raise BadInput(f"{mix or 'the station'} has no strains to compare yet")
    return without_repeats(curves)


def model_curves(station: Station, result: TestResult) -> list[Measured]:
    """For the models: the curves that have readings, each with the test's concrete."""
    known, shrinkage = describe_test(station, result), result.shrinkage
    starts = {"shrinkage": _age_days(result, known, shrinkage.datum_us)} if shrinkage else {}
    return [
        Measured(curve, known.concrete, starts.get(curve.kind), known.origins)
        for curve in _mean_curves(result)
        if len(curve.days)
    ]


def _age_days(result: TestResult, known: MixDescription, time_us: int) -> float | None:
    """From the casting, else from the age at loading; None stands for the start of drying."""
    age_days = 0.0
    if result.test.cast:
        age_days = (time_us - to_us(result.test.cast)) / US_PER_DAY
    elif result.load:
        loaded_days = known.completed().concrete.loading_age_days or 0.0
        age_days = loaded_days + (time_us - result.load.start_us) / US_PER_DAY
    return age_days if age_days > 0 else None
