from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from daq.acquisition import schedule
from daq.monitoring.rejack_due import deadline
from daq.station.config.services import ScheduleTable

BERLIN = ZoneInfo("Europe/Berlin")
QUARTER = timedelta(minutes=15)
NOON = datetime(2026, 2, 2, 12, 0, tzinfo=UTC)


def test_a_punctual_scan_gets_its_quarter_hour_and_a_late_one_the_truth():
    assert schedule.scan_stamp(NOON + timedelta(milliseconds=40), QUARTER) == NOON
    late = NOON + timedelta(minutes=4)
    assert schedule.scan_stamp(late, QUARTER) == late


def test_there_is_one_report_a_night_through_both_clock_changes():
    start = datetime(2026, 1, 1, 12, tzinfo=UTC)
    hours = (start + timedelta(hours=hour) for hour in range(364 * 24))
    nights = {schedule.last_occurrence(now, time(2, 30), BERLIN) for now in hours}
    assert len(nights) == len({night.astimezone(BERLIN).date() for night in nights}) == 365


def test_scans_are_fast_after_a_loading_and_ease_off():
    taken, fastest = [], timedelta(seconds=10)
    for second in range(-60, 3 * 3600):
        now = NOON + timedelta(seconds=second)
        if schedule.fast_scan_due(now, NOON, taken[-1] if taken else None, fastest, QUARTER):
            taken.append(now)
    pauses = [later - earlier for earlier, later in pairwise(taken)]
    assert taken[0] == NOON
    assert pauses[:4] == [fastest] * 4
    assert pauses == sorted(pauses)
    assert QUARTER / 2 < pauses[-1] < QUARTER
    assert taken[-1] - NOON <= timedelta(hours=1)


@pytest.mark.parametrize("hours", [-1, 8])
def test_a_clock_jump_is_noticed_once(hours):
    watch = schedule.ClockWatch(NOON, 100.0)
    assert watch.jump(NOON + timedelta(seconds=60), 160.0) is None
    moved = NOON + timedelta(hours=hours, seconds=61)
    assert watch.jump(moved, 161.0) == timedelta(hours=hours)
    assert watch.jump(moved + timedelta(seconds=1), 162.0) is None


def test_fridays_list_covers_the_weekend_and_a_holiday():
    friday = datetime(2026, 4, 3, 2, 0, tzinfo=BERLIN)
    assert deadline(friday, ScheduleTable(), BERLIN) == datetime(2026, 4, 6, 8, tzinfo=BERLIN)
    easter = ScheduleTable(holidays=(date(2026, 4, 6),))
    assert deadline(friday, easter, BERLIN) == datetime(2026, 4, 7, 8, tzinfo=BERLIN)


def test_each_mark_is_served_once_whatever_the_clock_does():
    def seconds(count):
        return NOON + timedelta(seconds=count)

    assert not schedule.Marks(seconds(-5), QUARTER).due(seconds(-4))
    marks = schedule.Marks(seconds(-100), QUARTER)
    moments = [-100, -1, 0, 1, -3, 0, 900, 10**9, 10**9 + 1, 1000, 1001, 1800]
    assert [at for at in moments if marks.due(seconds(at))] == [-100, 0, 900, 10**9, 1000, 1800]
