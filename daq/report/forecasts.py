"""One test's forecasts: the band, how it has settled, and how earlier ones have fared."""

from collections.abc import Iterator, Mapping

from analysis.figures.panels import as_sheet
from analysis.units import rounded
from daq.report.document import Block, Heading, Text, picture, table
from daq.report.forecast_figures import band_figure, settling_figure
from daq.results.fits.latest import Estimate, Outlook, settling
from daq.results.warnings import forecast_remarks
from daq.station import Station

_THIRD_IN = 11 / 3


def forecast_blocks(station: Station, found: Mapping[str, Outlook]) -> Iterator[Block]:
    forecasts = [outlook for outlook in found.values() if outlook.band]
    yield Heading("Forecast")
    if not forecasts:
        yield Text("None yet: it comes with the first refit after a day of readings.", "quiet")
        return
    for outlook in forecasts:
        yield Text(outlook.verdict, "warning" if outlook.left_band or outlook.out_of_date else "")
    made = [outlook for outlook in forecasts if outlook.band and not outlook.band.problem]
    if not made:
        return
    yield from _pictures(station, made[0])
    rows = [
        (
            outlook.unit.label(outlook.title),
            float(outlook.curve.days[-1]),
            _interval(outlook, outlook.one_year),
            _interval(outlook, outlook.fifty_years),
            "; ".join(forecast_remarks(outlook.band)),
        )
        for outlook in made
        if outlook.band
    ]
    yield table(["Curve", ("From", "days"), "At 1 year (90 %)", "At 50 years (90 %)", ""], rows)
    yield from _back_tests(made)


def _pictures(station: Station, outlook: Outlook) -> Iterator[Block]:
    name = f"{outlook.test.name}: {outlook.title.lower()}"
    history = settling_figure(outlook, settling(station, outlook.test, outlook.curve.kind))
    if band := band_figure(outlook):
        band = as_sheet(band, "Forecast", width_in=_THIRD_IN if history else 5.5)
        yield picture(band, f"{name}, forecast with its band")
    if history:
        titles = "At 1 year, night by night", "At 50 years, night by night"
        yield picture(as_sheet(history, *titles, width_in=_THIRD_IN), f"{name}, past forecasts")


def _interval(outlook: Outlook, estimate: Estimate) -> str:
    return "{} ({} to {})".format(*(rounded(outlook.unit.from_si(value), 3) for value in estimate))


def _back_tests(made: list[Outlook]) -> Iterator[Block]:
    rows = [
        (
            outlook.unit.label(outlook.title),
            test.used_days,
            test.at_days,
            _interval(outlook, Estimate(test.value, test.low, test.high)),
            rounded(outlook.unit.from_si(test.measured), 3),
            test.error_pct,
            "yes" if test.inside else "NO",
        )
        for outlook in made
        for test in outlook.back_tests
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
