"""The table that `fit --kelvin` prints, from readings or from a mix file."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting import Curve, KelvinChain, kelvin_chain
from analysis.fitting.curves import Floats
from analysis.fitting.kelvin import SHORTEST_DAYS, TOLERANCE
from analysis.fitting.tables import Row
from analysis.forecasting import forecast
from analysis.models import predict
from daq.cli.curve_tables import FitOptions
from daq.errors import BadInput
from daq.station.config.toml import load

KELVIN_COLUMNS = (
    *("curve", "series", "term", "time_days", "modulus_mpa", "relative_modulus"),
    *("from_days", "to_days", "worst_error_pct", "follows"),
)
_DESIGN_SPAN_DAYS = (0.01, 36_500.0)
_MODULI_MPA = (500, 100_000)


def predicted_rows(
    path: Path, model: str, span_days: Sequence[float] | None, warn: Callable[[str], None]
) -> list[Row]:
    concrete = load(Concrete, path)
    loading_age_days = concrete.loading_age_days or 0.0

    def compliance(days: Floats) -> Floats:
        prediction = predict(model, concrete, loading_age_days + days, "creep")
        for warning in prediction.warnings:
            warn(f"{model}: {warning}")
        return prediction.compliance_microstrain_per_mpa

    first, last = span_days or _DESIGN_SPAN_DAYS
    chain = kelvin_chain(compliance, first, last)
    for doubt in _doubts(chain, f"{model} compliance"):
        warn(doubt)
    return list(_rows(path.stem, chain, model))


def measured_rows(
    path: Path,
    described: Sequence[tuple[Curve, Concrete]],
    request: FitOptions,
    span_days: Sequence[float] | None,
    warn: Callable[[str], None],
) -> list[Row]:
    compliances = [(curve, concrete) for curve, concrete in described if curve.has_elastic_part]
    if not compliances:
        raise BadInput(f"{path}: a Kelvin chain needs a compliance that includes its elastic part")
    if others := len(described) - len(compliances):
        warn(f"{path}: curves without an elastic part get no chain: {others} of {len(described)}")
    rows: list[Row] = []
    for curve, concrete in compliances:
        try:
            chain, follows = _best_chain(curve, concrete, request, span_days)
        except InputError as error:
            warn(f"{path}: {curve.name!r}: {error}")
            continue
        for doubt in (*_doubts(chain, follows), *_scatter(curve, chain, follows)):
            warn(f"{path}: {curve.name!r}: {doubt}")
        rows += _rows(curve.name, chain, follows)
    if not rows:
        raise BadInput(f"{path}: no curve gives a Kelvin chain")
    return rows


def _best_chain(
    curve: Curve, concrete: Concrete, request: FitOptions, span_days: Sequence[float] | None
) -> tuple[KelvinChain, str]:
    """A chain, and what it follows: the law asked for, else the readings, smoothed if need be."""
    thin = curve.thinned()
    loaded_days = thin.days[thin.days >= SHORTEST_DAYS]
    if len(np.unique(loaded_days)) < 3:
        raise InputError("a Kelvin chain needs readings at three well-spaced times after loading")
    first, last = span_days or (loaded_days[0], curve.days[-1])
    if request.laws or request.models:
        fit = request.fits(curve, concrete)[0]
        if not fit.ok:
            raise InputError(f"no {fit.law.name} fit: {fit.problem}")
        return kelvin_chain(fit.predict, first, last), f"{fit.law.name} fit"
    if first < curve.days[0]:
        raise InputError(f"the readings start on day {curve.days[0]:g}; for less, give a --law")
    beyond = last > curve.days[-1]

    def following(days: Floats, values: Floats) -> KelvinChain:
        if beyond:
            later = np.geomspace(days[-1], last, 12)[1:]
            ahead = forecast(Curve(curve.name, curve.kind, days, values), later, concrete=concrete)
            if ahead.problem:
                raise InputError(f"the span passes the readings; no forecast: {ahead.problem}")
            days, values = np.append(days, later), np.append(values, ahead.value)
        inside = days[((days >= first) | (span_days is None)) & (days <= last)]
        return kelvin_chain(_through(days, values), first, last, inside)

    chain, follows = following(thin.days, thin.values), "readings"
    if chain.worst_error > TOLERANCE:
        fits = [fit for fit in request.fits(curve, concrete) if fit.ok]
        if not fits:
            raise InputError("the readings do not rise as a compliance does")
        closest = min(fits, key=lambda fit: fit.rms_error)
        # The law itself between the readings: a line through a few of its points would waver.
        days = np.union1d(thin.days, np.geomspace(loaded_days[0], thin.days[-1], 60))
        chain, follows = following(days, closest.predict(days)), f"{closest.law.name} fit"
    return chain, follows + " and forecast" * bool(beyond)


def _through(days: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """A smooth curve through the points that adds no wiggles of its own."""
    from scipy.interpolate import PchipInterpolator

    roots, first = np.unique(days**0.25, return_index=True)
    curve = PchipInterpolator(roots, values[first])
    return lambda wanted: curve(wanted**0.25)


def _rows(name: str, chain: KelvinChain, follows: str) -> Iterator[Row]:
    """Term 0 is the lone spring: instantaneous in the chain, long-term in the Prony series."""
    prony = chain.prony()
    end = [*chain.span_days, 100 * chain.worst_error, follows]
    for series, spring, times, moduli in (
        ("kelvin", chain.spring_mpa, chain.times_days, chain.moduli_mpa),
        ("prony", prony.long_term_mpa, prony.times_days, prony.moduli_mpa),
    ):
        for term, (time, modulus) in enumerate(zip([None, *times], [spring, *moduli], strict=True)):
            share = modulus / chain.spring_mpa if series == "prony" else None
            yield [name, series, term, time, modulus, share, *end]


def _doubts(chain: KelvinChain, follows: str) -> Iterator[str]:
    if chain.worst_error > TOLERANCE:
        yield (
            f"no chain is within {TOLERANCE:.0%} of the {follows}; the nearest is "
            f"{chain.worst_error:.1%} off. Shorten the --span"
        )
    if not _MODULI_MPA[0] <= chain.spring_mpa <= _MODULI_MPA[1]:
        yield f"the modulus is {chain.spring_mpa:.3g} MPa; is the compliance in microstrain/MPa?"


def _scatter(curve: Curve, chain: KelvinChain, follows: str) -> Iterator[str]:
    thin = curve.thinned()
    inside = (thin.days >= chain.span_days[0]) & (thin.days <= chain.span_days[1])
    worst = np.abs(thin.values / chain.compliance(thin.days) - 1)[inside].max(initial=0)
    if worst > max(TOLERANCE, chain.worst_error):
        yield f"the chain follows the {follows}; the readings lie up to {worst:.1%} from it"
