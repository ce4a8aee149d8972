"""A test's mean curves, for the fits and for the prediction models."""

import numpy as np

from analysis.comparison import Measured
from analysis.comparison.series import without_repeats
from analysis.fitting import Curve
from daq.errors import BadInput
from daq.journal.catalogue import read_catalogue
from daq.results.fits.concrete import Description, describe_test
from daq.results.strains import TestResult, build_results
from daq.station import Station
from daq.times import US_PER_DAY, to_us

# The columns of `strains` and `shrinkage` that each kind of curve is, which fixes its unit.
COLUMNS = {
    "creep": "specific_creep_microstrain_per_mpa",
    "compliance": "compliance_microstrain_per_mpa",
    "shrinkage": "shrinkage_microstrain",
}
_DAY_US = 86_400e6


def curves_of(result: TestResult, until_us: int) -> list[Curve]:
    """A curve of each kind, thinned to log time; empty until it spans a day.

    Shrinkage has the days since drying began, where the mix says when that was.
    """
    name, mean, shrinkage = result.test.name, result.mean, result.shrinkage
    seen = mean.times_us <= until_us
    curves = [
        Curve(name, kind, mean.days_loaded[seen], getattr(mean, COLUMNS[kind]).mean[seen])
        for kind in ("creep", "compliance")
    ]
    if shrinkage is not None:
        seen = (shrinkage.times_us <= until_us) & (shrinkage.days > 0)
        late_us = max(0, shrinkage.datum_us - (shrinkage.drying_us or shrinkage.datum_us))
        days = late_us / _DAY_US + np.append(0.0, shrinkage.days[seen])
        curves.append(Curve(name, "shrinkage", days, np.append(0.0, shrinkage.microstrain[seen])))
    else:
        curves.append(Curve(name, "shrinkage", [], []))
    return [_thinned(curve) for curve in curves]


def _thinned(curve: Curve) -> Curve:
    """The newest hours stay apart, since a late step of log time is weeks wide."""
    if not len(curve.days) or np.ptp(curve.days) < 1:
        return Curve(curve.name, curve.kind, [], [])
    older = curve.until(curve.days[-1] - min(0.25, 0.01 * np.ptp(curve.days)))
    newest, thin = slice(len(older.days), None), older.thinned()
    days = np.append(thin.days, curve.days[newest].mean())
    return Curve(curve.name, curve.kind, days, np.append(thin.values, curve.values[newest].mean()))


# A logger's first hours hold strains so small that their percent errors would swamp the rest.
FIRST_DAYS = 1.0


def measured_curves(station: Station, mix: str | None = None) -> list[Measured]:
    """The curves of every test, or of one mix's."""
    results = build_results(station, read_catalogue(station).select(mix))
    curves = [curve for result in results for curve in model_curves(station, result)]
    if not curves:
        raise BadInput(f"{mix or 'the station'} has no strains to compare yet")
    return without_repeats(curves)


def model_curves(station: Station, result: TestResult) -> list[Measured]:
    """A test's mean compliance and creep, and its companions' shrinkage."""
    known, name, mean = describe_test(station, result), result.test.name, result.mean
    curves = [
        Measured(
            Curve(name, kind, mean.days_loaded, values.mean), known.concrete, None, known.origins
        )
        for kind, values in (
            ("compliance", mean.compliance_microstrain_per_mpa),
            ("creep", mean.specific_creep_microstrain_per_mpa),
        )
    ]
    if shrinkage := result.shrinkage:
        curve = Curve(name, "shrinkage", shrinkage.days, shrinkage.microstrain)
        start = _age_days(result, known, shrinkage.datum_us)
        curves.append(Measured(curve, known.concrete, start, known.origins))
    return [one for one in curves if len(one.curve.days)]


def _age_days(result: TestResult, known: Description, time_us: int) -> float | None:
    """From the casting, else from the age at loading; None stands for the start of drying."""
    age_days = 0.0
    if result.test.cast:
        age_days = (time_us - to_us(result.test.cast)) / US_PER_DAY
    elif result.load:
        loaded_days = known.completed().concrete.loading_age_days or 0.0
        age_days = loaded_days + (time_us - result.load.start_us) / US_PER_DAY
    return age_days if age_days > 0 else None
