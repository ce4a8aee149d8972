"""A chamber's screened temperature and humidity, and their figures over a span of time."""

import math

import numpy as np

from analysis.deviations import Excursions, excursions
from daq.results import sensors
from daq.station.store.readings import Series
from daq.times import US_PER_HOUR

# A probe that reports anything else has failed. In saturated air it reads a little over 100 %.
POSSIBLE = {"temperature_c": (-50.0, 100.0), "rh_pct": (0.5, 105.0)}


def screened_climate(raw: sensors.Raw, sensor: str, quantity: str) -> Series:
    """`temperature_c` or `rh_pct`, NaN where the probe has failed."""
    humid, (low, high) = quantity == "rh_pct", POSSIBLE[quantity]
    times_us, values = raw[f"{sensor}.rh_pct"] if humid else sensors.temperature_c(raw, sensor)
    return Series(times_us, np.where((values >= low) & (values <= high), values, np.nan))


def over_time(
    series: Series, since_us: int, until_us: int, band: tuple[float, float] | None = None
) -> Excursions:
    """Weighted by time, since scans are denser just after a loading."""
    hours = (series.times_us - since_us) / US_PER_HOUR
    span_hours = (until_us - since_us) / US_PER_HOUR
    return excursions(hours, series.values, band or (-math.inf, math.inf), span_hours)
