"""The tables that `creeplab refit` prints, in SI."""

from collections.abc import Sequence
from dataclasses import astuple

import pandas as pd

from analysis.fitting.tables import fit_table
from daq.results.fits.latest import ESTIMATE_COLUMNS, Outlook, settling
from daq.station import Station

_BACK_TEST_COLUMNS = ["used_days", "at_days", "measured", "value", "low", "high"]


def forecasts_table(found: Sequence[Outlook]) -> pd.DataFrame:
    rows = [
        [
            *(one.test.name, one.curve.kind, one.made, one.curve.days[-1]),
            *(*one.one_year, *one.fifty_years, one.one_year.half_width_pct, one.state),
        ]
        for one in found
        if one.band
    ]
    columns = ["test", "kind", "made", "used_days", *ESTIMATE_COLUMNS, "half_width_pct", "state"]
    return pd.DataFrame(rows, columns=columns)


def fits_table(found: Sequence[Outlook], for_people: bool) -> pd.DataFrame:
    rows = []
    columns, _ = fit_table([], for_people)
    for one in found:
        mark = one.out_of_date and f"out of date: {one.out_of_date}"
        for *cells, note in fit_table([(one.curve, one.fits)], for_people)[1]:
            rows.append([one.made, *cells, "; ".join(filter(None, [mark, note]))])
    return pd.DataFrame(rows, columns=["made", *columns]).rename(columns={"curve": "test"})


def back_tests_table(found: Sequence[Outlook]) -> pd.DataFrame:
    rows = [
        [one.test.name, one.curve.kind, *astuple(test), test.error_pct, test.inside]
        for one in found
        for test in one.back_tests
    ]
    return pd.DataFrame(rows, columns=["test", "kind", *_BACK_TEST_COLUMNS, "error_pct", "inside"])


def history_table(station: Station, found: Sequence[Outlook]) -> pd.DataFrame:
    rows = [
        [one.test.name, one.curve.kind, *row]
        for one in found
        for row in settling(station, one.test, one.curve.kind).itertuples(index=False)
    ]
    return pd.DataFrame(rows, columns=["test", "kind", "made", "used_days", *ESTIMATE_COLUMNS])
