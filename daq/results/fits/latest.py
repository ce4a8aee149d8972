"""What the kept refits say of a test, for the command line, the report and the dashboard."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.fitting import Curve, Fit
from analysis.forecasting import Forecast
from analysis.units import Unit, unit_of
from daq.journal.catalogue import CreepTest
from daq.results.basis import Changes
from daq.results.doubts import curve_doubt
from daq.results.fits.curves import COLUMNS
from daq.results.fits.records import FIFTY_YEARS_DAYS, YEAR_DAYS, BackTest, read_band, read_fits
from daq.results.strains import TestResult
from daq.station import Station

TITLES = {"creep": "Specific creep", "compliance": "Compliance", "shrinkage": "Shrinkage"}
HORIZONS = {"one_year": YEAR_DAYS, "fifty_years": FIFTY_YEARS_DAYS}
ESTIMATE_COLUMNS = [name + end for name in HORIZONS for end in ("", "_low", "_high")]
_LEAST_TEST_DAYS = 28.0


class Estimate(NamedTuple):
    """A value and its 90 % interval; NaN where there is no forecast."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan

    @property
    def half_width_pct(self) -> float:
        return 50 * (self.high - self.low) / abs(self.value) if self.value else np.nan


def estimate_at(band: Forecast | None, days: float) -> Estimate:
    if band is None:
        return Estimate()
    at = np.abs(band.days - days).argmin()
    return Estimate(float(band.value[at]), float(band.low[at]), float(band.high[at]))


@dataclass(frozen=True)
class Refit:
    """The latest refit of one curve. Values are in SI; `unit` shows them in the lab's units."""

    test: CreepTest
    made: datetime
    curve: Curve  # the points that were fitted
    fits: list[Fit]  # the usual law first; some may have failed
    band: Forecast | None  # compliance has none, being the elastic part plus specific creep
    back_tests: list[BackTest]
    target_pct: float
    unit: Unit
    out_of_date: str  # why, or empty. Such a refit gives no advice
    doubt: str  # about the rows that it was made from, or empty

    @property
    def title(self) -> str:
        return TITLES[self.curve.kind]

    @property
    def one_year(self) -> Estimate:
        return estimate_at(self.band, YEAR_DAYS)

    @property
    def fifty_years(self) -> Estimate:
        return estimate_at(self.band, FIFTY_YEARS_DAYS)

    @property
    def left_band(self) -> bool:
        """Whether the latest reading is outside the newest band that it can fairly test."""
        return bool(self.back_tests) and not (self.back_tests[-1].inside or self.out_of_date)

    @property
    def measured_enough(self) -> bool:
        return self.narrow_enough and not self.doubt

    @property
    def narrow_enough(self) -> bool:
        """Whether the one-year value is known within the target, and the mix keeps to its band."""
        if self.out_of_date or self.left_band or self.curve.days[-1] < _LEAST_TEST_DAYS:
            return False
        return bool(self.one_year.half_width_pct <= self.target_pct)

    @property
    def state(self) -> str:
        if self.out_of_date:
            return "out of date"
        if self.band is None or self.band.problem:
            return "no forecast"
        if not self.narrow_enough:
            return "left its band" if self.left_band else "too wide"
        return "in doubt" if self.doubt else "enough"

    @property
    def verdict(self) -> str:
        """A few sentences for people."""
        if self.band is None:
            return ""
        if self.out_of_date:
            return (
                f"Out of date: {self.out_of_date}. Wait for the next refit of {self.title.lower()}."
            )
        if self.band.problem:
            return f"No forecast: {self.band.problem}."
        doubt = f"It rests on doubtful rows: {self.doubt}." if self.doubt else ""
        return " ".join(filter(None, (self._standing, doubt, self._advice)))

    @property
    def _standing(self) -> str:
        if self.left_band:
            test, text = self.back_tests[-1], self.unit.text
            return (
                f"{self.title} has left its band: {text(test.measured)} on day "
                f"{test.at_days:.0f}, where the first {test.used_days:.0f} days gave "
                f"{text(test.low)} to {text(test.high)}."
            )
        known = (
            f"{self.title} at one year is known within ±{self.one_year.half_width_pct:.1f} % "
            f"(target ±{self.target_pct:g} %)."
        )
        if self.curve.kind == "shrinkage" and self.curve.days[0] >= 1:
            known += (
                f" It counts from its first reading, on day {self.curve.days[0]:.0f} of drying."
            )
        return known

    @property
    def _advice(self) -> str:
        loading = self.test.loading
        if self.left_band:
            return "Check the load, climate and gauges."
        if loading and loading.unload:
            return ""
        if not self.narrow_enough:
            return "Keep measuring."
        if self.doubt:
            return "Look into the doubt before ending the test."
        if loading and self.curve.kind == "creep":
            return f"As far as this mix goes, rig {loading.rig} can be freed."
        return "That is enough."


def latest_refits(
    station: Station, test: CreepTest, result: TestResult | None = None
) -> dict[str, Refit]:
    """By kind: `creep`, `compliance`, `shrinkage`. A kind that was never refitted is absent.

    Newer readings may cast doubt on the rows behind a refit, which the test's `result` shows.
    """
    config, found = station.config, {}
    mix = config.mixes.get(test.mix_name, test.mix)
    with station.store.transaction(write=False):
        out_of_date = Changes(station).since_refit(test)
        kept = {
            kind: [
                station.store.fits.history(test.key, f"{part}/{kind}", last=1)
                for part in ("fit", "forecast")
            ]
            for kind in COLUMNS
        }
    for kind, (fitted, forecasts) in kept.items():
        if not fitted:
            continue
        record = fitted[0].data
        if not record["days"]:  # its readings were withdrawn or excluded since
            continue
        found[kind] = Refit(
            test,
            fitted[0].made.astimezone(station.zone),
            Curve(test.name, kind, record["days"], record["values"]),
            read_fits(record, kind),
            read_band(forecasts[0].data) if forecasts else None,
            [BackTest(**stored) for last in forecasts for stored in last.data["back_tests"]],
            mix.forecast_target_pct or config.analysis.forecast_target_pct,
            unit_of(COLUMNS[kind], config.station.units),
            out_of_date,
            record.get("doubt") or (curve_doubt(result, kind) if result else ""),
        )
    return found


def settling(station: Station, test: CreepTest, kind: str = "creep") -> pd.DataFrame:
    """Each day's last forecast, oldest first, in SI.

    Columns: made, used_days, and one_year and fifty_years, each also with _low and _high; doubt.
    """
    rows = {}
    for stored in station.store.fits.history(test.key, f"forecast/{kind}"):
        made, band = stored.made.astimezone(station.zone), read_band(stored.data)
        values = [cell for days in HORIZONS.values() for cell in estimate_at(band, days)]
        if not band.problem:
            rows[made.date()] = [
                made,
                stored.data["used_days"],
                *values,
                stored.data.get("doubt", ""),
            ]
    return pd.DataFrame(
        list(rows.values()), columns=["made", "used_days", *ESTIMATE_COLUMNS, "doubt"]
    )
