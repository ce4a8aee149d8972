"""The tables that `creeplab refit` prints, in SI."""

from collections.abc import Sequence
from dataclasses import astuple

import pandas as pd

from analysis.fitting.tables import fit_table
from daq.results.fits.latest import ESTIMATE_COLUMNS, Refit, settling
from daq.station import Station

_BACK_TEST_COLUMNS = ["used_days", "at_days", "measured", "value", "low", "high"]


def forecasts_table(found: Sequence[Refit]) -> pd.DataFrame:
    rows = [
        [
            *(refit.test.name, refit.curve.kind, refit.made, refit.curve.days[-1]),
            *(*refit.one_year, *refit.fifty_years, refit.one_year.half_width_pct, refit.state),
            refit.doubt,
        ]
        for refit in found
        if refit.band
    ]
    columns = ["test", "kind", "made", "used_days", *ESTIMATE_COLUMNS, "half_width_pct", "state"]
    return pd.DataFrame(rows, columns=[*columns, "doubt"])


def fits_table(found: Sequence[Refit], for_people: bool) -> pd.DataFrame:
    rows = []
    columns, _ = fit_table([], for_people)
    for refit in found:
        mark = refit.out_of_date and f"out of date: {refit.out_of_date}"
        for *cells, note in fit_table([(refit.curve, refit.fits)], for_people)[1]:
            rows.append([refit.made, *cells, "; ".join(filter(None, [mark, note])), refit.doubt])
    return pd.DataFrame(rows, columns=["made", *columns, "doubt"]).rename(columns={"curve": "test"})


def back_tests_table(found: Sequence[Refit]) -> pd.DataFrame:
    rows = [
        [
            refit.test.name,
            refit.curve.kind,
            *astuple(test),
            test.error_pct,
            test.inside,
            refit.doubt,
        ]
        for refit in found
        for test in refit.back_tests
    ]
    return pd.DataFrame(
        rows, columns=["test", "kind", *_BACK_TEST_COLUMNS, "error_pct", "inside", "doubt"]
    )


def history_table(station: Station, found: Sequence[Refit]) -> pd.DataFrame:
    rows = [
        [refit.test.name, refit.curve.kind, *row]
        for refit in found
        for row in settling(station, refit.test, refit.curve.kind).itertuples(index=False)
    ]
    return pd.DataFrame(
        rows, columns=["test", "kind", "made", "used_days", *ESTIMATE_COLUMNS, "doubt"]
    )
