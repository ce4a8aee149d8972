"""When a rig will have lost too much load, from its own history."""

from datetime import date, datetime, timedelta
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np

from daq.station.config.services import ScheduleTable, Weekday
from daq.station.store.readings import Series
from daq.times import US_PER_DAY, US_PER_HOUR

LONGEST_WINDOW_US = 21 * US_PER_DAY
HORIZON_US = 365 * US_PER_DAY

# Loss is taken as linear in this power of the time under load: between the logarithm of late
# creep and the square root of early drying.
_POWER = 0.25
_WINDOW_SHARE = 0.3
_SHORTEST_WINDOW_US = 2 * US_PER_DAY
_SHORTEST_RECORD_US = US_PER_HOUR  # before that, a slope is the jack's or the noise's
_JACK_PCT = 0.25  # a step this large between two readings is a jack at work
_WARNING_TIME = timedelta(days=2)


def crossing_us(loss_pct: Series, loaded_us: int, limit_pct: float) -> int | None:
    """When the loss will pass the limit; None if it is not growing, or the record is too short.

    The recent record is cut at each re-jack. The pieces share one slope, and the last piece gives
    the level from which that slope is carried on.
    """
    known = ~np.isnan(loss_pct.values) & (loss_pct.times_us > loaded_us)
    times_us, loss = loss_pct.times_us[known], loss_pct.values[known]
    if len(loss) < 4 or times_us[-1] - loaded_us < _SHORTEST_RECORD_US:
        return None
    age_us = int(times_us[-1]) - loaded_us
    window_us = np.clip(_WINDOW_SHARE * age_us, _SHORTEST_WINDOW_US, LONGEST_WINDOW_US)
    recent = times_us >= min(times_us[-1] - window_us, times_us[-4])
    times_us, loss = times_us[recent], loss[recent]
    loss[1:-1] = np.median([loss[:-2], loss[1:-1], loss[2:]], axis=0)  # without lone spikes
    steps = np.diff(loss)
    jacked = np.abs(steps) > max(_JACK_PCT, 8 * float(np.median(np.abs(steps))))
    piece = np.concatenate([[0], np.cumsum(jacked)])
    clock = ((times_us - loaded_us) / US_PER_DAY) ** _POWER
    sizes = np.bincount(piece)
    spread = clock - (np.bincount(piece, clock) / sizes)[piece]
    if not spread.any() or (slope := float(spread @ loss / (spread @ spread))) <= 0:
        return None
    # A whole day evens out the chamber's daily swing.
    last = (piece == piece[-1]) & (times_us > times_us[-1] - min(24 * US_PER_HOUR, age_us // 8 + 1))
    reached = float(clock[last].mean() + (limit_pct - loss[last].mean()) / slope)
    days = max(reached, float(clock[-1])) ** (1 / _POWER)
    return loaded_us + int(days * US_PER_DAY) if days * US_PER_DAY < age_us + HORIZON_US else None


def deadline(now: datetime, schedule: ScheduleTable, zone: ZoneInfo) -> datetime:
    """A rig that will cross before this time is due on the present, or next, working day.

    It is the start of the working day after that one, so a Friday covers the weekend.
    """
    names = get_args(Weekday)
    today = now.astimezone(zone).date()

    def is_working(day: date) -> bool:
        return names[day.weekday()] in schedule.working_days and day not in schedule.holidays

    working = filter(is_working, (today + timedelta(days) for days in range(366)))
    next(working, None)
    following = datetime.combine(next(working, today), schedule.working_day_starts, zone)
    return max(following, now + _WARNING_TIME)
