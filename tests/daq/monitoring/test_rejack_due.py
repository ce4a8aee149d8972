import numpy as np
import pytest

from daq.monitoring.rejack_due import crossing_us
from daq.station.store.readings import Series
from daq.times import US_PER_DAY


def record(days):
    """A rig that loses 1 % in its first day and 2 % in sixteen."""
    return Series((days * US_PER_DAY).astype(np.int64), days**0.25)


def test_a_steady_loss_is_carried_on_to_the_limit():
    found_us = crossing_us(record(np.arange(1, 500) / 96), 0, 2.0)
    assert found_us / US_PER_DAY == pytest.approx(16, rel=0.01)


def test_the_first_minutes_predict_nothing():
    assert crossing_us(record(np.arange(1, 30) / 1440), 0, 2.0) is None
