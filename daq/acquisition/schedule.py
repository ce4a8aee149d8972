"""When things are due. Pure functions of the time, so a year's schedule is tested in a moment."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from daq.station.clock import TOLERANCE
from daq.times import from_us, span_us, to_us

_ON_TIME = timedelta(seconds=1)
_SOON = timedelta(seconds=30)
# After a loading each pause is this share of the time under load: about 10 readings a decade.
_EASING = 0.25


def last_slot(now: datetime, interval: timedelta) -> datetime:
    """The latest whole multiple of the interval, such as the quarter hour."""
    return from_us(to_us(now) // span_us(interval) * span_us(interval))


def scan_stamp(now: datetime, interval: timedelta) -> datetime:
    """A scan that starts on time is stamped with its slot, a late one with the true time."""
    slot = last_slot(now, interval)
    return slot if now - slot < _ON_TIME else now


def fast_scan_due(
    now: datetime, event: datetime, last: datetime | None, fastest: timedelta, normal: timedelta
) -> bool:
    """Is an extra scan of a rig due, after a loading or unloading at `event`?"""
    if now < event or (now - event) * _EASING >= normal or fastest >= normal:
        return False
    if last is None or not event <= last <= now:
        return True
    return now - last >= max(fastest, (last - event) * _EASING)


def last_occurrence(now: datetime, at: time, zone: ZoneInfo) -> datetime:
    """The latest time at which the station's clock said `at`.

    It is exactly one a day, also when daylight saving skips or repeats that hour.
    """
    today = now.astimezone(zone).date()
    days = (today - timedelta(back) for back in range(3))
    moments = (datetime.combine(day, at, zone).astimezone(UTC) for day in days)
    return next(moment for moment in moments if moment <= now)


class Marks:
    """Says once for each mark of the interval that a scan is due. Missed marks are not made up."""

    def __init__(self, now: datetime, interval: timedelta) -> None:
        self._interval = interval
        slot = last_slot(now, interval)
        # After an outage, do not wait out the quarter hour.
        self._served = None if slot + interval - now > _SOON else slot

    def due(self, now: datetime) -> bool:
        slot = last_slot(now, self._interval)
        # A small step back must not bring a mark round twice.
        if self._served and slot <= self._served <= now + TOLERANCE:
            return False
        self._served = slot
        return True


class ClockWatch:
    """Notices when the wall clock and the machine's steady clock part: a reset, or sleep."""

    def __init__(self, now: datetime, steady_s: float) -> None:
        self._origin = now - timedelta(seconds=steady_s)

    def jump(self, now: datetime, steady_s: float) -> timedelta | None:
        origin = now - timedelta(seconds=steady_s)
        moved, self._origin = origin - self._origin, origin
        return moved if abs(moved) > TOLERANCE else None
