"""What a refit keeps of one curve, as the JSON of the store's `fits` table."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from analysis.concrete import Concrete
from analysis.errors import InputError
from analysis.fitting import LAW_NAMES, Curve, Fit, code_law, fit
from analysis.fitting.code_laws import code_shapes
from analysis.fitting.laws import Law, named_law, usual_law
from analysis.forecasting import Forecast
from analysis.forecasting.forecasts import forecast_with

YEAR_DAYS, FIFTY_YEARS_DAYS = 365.0, 18_250.0
_BAND_POINTS = 24
_FIRST_CUT_OFF_DAYS = 7.0
_BACK_TEST_REACH = 1.5  # a forecast is tested only this many times past its last reading


@dataclass(frozen=True)
class BackTest:
    """The forecast from the first `used_days` of a record, against its latest reading."""

    used_days: float
    at_days: float
    measured: float
    value: float
    low: float
    high: float

    @property
    def inside(self) -> bool:
        return self.low <= self.measured <= self.high

    @property
    def error_pct(self) -> float:
        return 100 * (self.value / self.measured - 1) if self.measured else math.nan


def fingerprint(curve: Curve, concrete: Concrete, every_law: bool) -> str:
    inputs = [_plain(curve.days), _plain(curve.values), concrete.model_dump(exclude_none=True)]
    return hashlib.sha256(json.dumps([*inputs, every_law]).encode()).hexdigest()[:16]


def fit_record(curve: Curve, concrete: Concrete, every_law: bool) -> dict[str, Any]:
    """The curve and the laws fitted to it, the usual one first and the code models last."""
    usual = usual_law(curve.kind)
    fits = [fit(curve, usual)]
    if every_law:
        shapes = code_shapes(concrete, curve.kind)
        fits += [fit(curve, name) for name in LAW_NAMES if name != usual]
        fits += [fit(curve, Law(name, "factor", shape)) for name, shape in shapes.items()]
    return {
        "fingerprint": fingerprint(curve, concrete, every_law),
        "days": _plain(curve.days),
        "values": _plain(curve.values),
        "concrete": concrete.model_dump(exclude_none=True),
        "fits": [_plain({**vars(fitted), "law": fitted.law.name}) for fitted in fits],
    }


def read_fits(record: dict[str, Any], kind: str) -> list[Fit]:
    fits = []
    for stored in record["fits"]:
        name = stored["law"]
        try:
            if name in LAW_NAMES:
                law = named_law(name, kind)
            else:
                law = code_law(name, Concrete(**record["concrete"]), kind)
        except InputError:  # kept by a version that had a model which this one lacks
            continue
        known = {key: value for key, value in stored.items() if value is not None}
        fits.append(Fit(**{**known, "law": law}))
    return fits


def forecast_record(curve: Curve, concrete: Concrete) -> dict[str, Any]:
    """The band from the last reading to 50 years, and the back-tests on the same record."""
    shapes = list(code_shapes(concrete, curve.kind).values())
    last_days, last_value = float(curve.days[-1]), float(curve.values[-1])
    ahead = np.geomspace(last_days, FIFTY_YEARS_DAYS, _BAND_POINTS)[:-1]
    band = forecast_with(curve, np.union1d(ahead, [YEAR_DAYS, FIFTY_YEARS_DAYS]), shapes)
    back_tests, cut_off = [], _FIRST_CUT_OFF_DAYS
    while cut_off * _BACK_TEST_REACH <= last_days:
        then = forecast_with(curve.until(cut_off), last_days, shapes)
        if not then.problem:
            ends = (then.value[0], then.low[0], then.high[0])
            back_tests.append(asdict(BackTest(cut_off, last_days, last_value, *ends)))
        cut_off *= 2
    return _plain({"used_days": last_days, "band": vars(band), "back_tests": back_tests})


def read_band(record: dict[str, Any]) -> Forecast:
    arrays = [field.name for field in fields(Forecast)[:4]]
    band = record["band"]
    return Forecast(**{**band, **{name: np.array(band[name], dtype=float) for name in arrays}})


def _plain(value: Any) -> Any:
    """Six digits are more than any reading has, and JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | np.ndarray):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value
