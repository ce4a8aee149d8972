"""One test's forecasts: the band, how it has settled, and how earlier ones have fared."""

from collections.abc import Iterator, Mapping

from analysis.figures.panels import as_panels
from analysis.units import rounded
from daq.report.document import Block, Heading, Text, picture, table
from daq.report.forecast_figures import band_figure, settling_figure
from daq.results.fits.latest import Estimate, Refit, settling
from daq.results.warnings import forecast_remarks
from daq.station import Station

_THIRD_IN = 11 / 3


def forecast_blocks(station: Station, found: Mapping[str, Refit]) -> Iterator[Block]:
    forecasts = [refit for refit in found.values() if refit.band]
    yield Heading("Forecast")
    if not forecasts:
        yield Text("None yet: it comes with the first refit after a day of readings.", "quiet")
        return
    for refit in forecasts:
        warned = refit.left_band or refit.out_of_date or refit.doubt
        yield Text(refit.verdict, "warning" if warned else "")
    made = [refit for refit in forecasts if refit.band and not refit.band.problem]
    if not made:
        return
    yield from _pictures(station, made[0])
    rows = [
        (
            refit.unit.label(refit.title),
            float(refit.curve.days[-1]),
            _interval(refit, refit.one_year),
            _interval(refit, refit.fifty_years),
            "; ".join(forecast_remarks(refit.band, refit.doubt)),
        )
        for refit in made
        if refit.band
    ]
    yield table(["Curve", ("From", "days"), "At 1 year (90 %)", "At 50 years (90 %)", ""], rows)
    yield from _back_tests(made)


def _pictures(station: Station, refit: Refit) -> Iterator[Block]:
    name = f"{refit.test.name}: {refit.title.lower()}"
    history = settling_figure(refit, settling(station, refit.test, refit.curve.kind))
    if band := band_figure(refit):
        band = as_panels(
            band,
            "Forecast" + ", in doubt" * bool(refit.doubt),
            width_in=_THIRD_IN if history else 5.5,
        )
        yield picture(band, f"{name}, forecast with its band")
    if history:
        titles = "At 1 year, night by night", "At 50 years, night by night"
        yield picture(as_panels(history, *titles, width_in=_THIRD_IN), f"{name}, past forecasts")


def _interval(refit: Refit, estimate: Estimate) -> str:
    return "{} ({} to {})".format(*(rounded(refit.unit.from_si(value), 3) for value in estimate))


def _back_tests(made: list[Refit]) -> Iterator[Block]:
    rows = [
        (
            refit.unit.label(refit.title),
            test.used_days,
            test.at_days,
            _interval(refit, Estimate(test.value, test.low, test.high)),
            rounded(refit.unit.from_si(test.measured), 3),
            test.error_pct,
            "yes" if test.inside else "NO",
        )
        for refit in made
        for test in refit.back_tests
    ]
    if rows:
        inside = sum(row[-1] == "yes" for row in rows)
        yield table(
            [
                "Curve",
                ("From", "days"),
                ("To", "days"),
                "Forecast",
                "Measured",
                ("Error", "pct"),
                "In band",
            ],
            rows,
            folded=f"Back-test: {inside} of {len(rows)} earlier bands hold the latest reading",
        )
