"""Times and durations. Inside, a time is an aware datetime or, in arrays, UTC microseconds."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo

from daq.errors import BadInput

Clock = Callable[[], datetime]
Span = tuple[int, int]  # in microseconds, both ends included

US_PER_S = 1_000_000
US_PER_HOUR = 3600 * US_PER_S
US_PER_DAY = 24 * US_PER_HOUR
EARLIEST_US, LATEST_US = -(2**62), 2**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNIT_S = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], 86400),
}


def utc_now() -> datetime:
    return datetime.now(UTC)


def to_us(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def from_us(time_us: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + int(time_us) * _MICROSECOND).astimezone(zone)


def span_us(duration: timedelta) -> int:
    return duration // _MICROSECOND


def parse_duration(text: str) -> timedelta:
    """`"15 min"`, `"1 s"`, `"2 h"` or `"7 d"`. Raises `ValueError`."""
    found = re.fullmatch(r"\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*([a-z]+)\s*", text.lower())
    if not found or found[2] not in _UNIT_S:
        raise ValueError(f'{text!r} is not a duration; write it like "30 s", "15 min" or "2 h"')
    return timedelta(seconds=float(found[1]) * _UNIT_S[found[2]])


def describe_duration(duration: timedelta) -> str:
    seconds = abs(duration.total_seconds())
    for unit, size_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s"


def parse_time(text: str, zone: tzinfo, now: datetime, place: str) -> datetime:
    """A typed time, in UTC. Without an offset it is in `zone`, and must be unique there."""
    if text.strip().lower() == "now":
        return now
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise BadInput(
            f"{place}: {text!r} is not a time; write it like 2026-02-02T10:05, or 'now'"
        ) from None
    if not 1900 <= time.year <= 2200:
        raise BadInput(f"{place}: the year in {text!r} is outside 1900 to 2200")
    if time.tzinfo is None:
        time, second = time.replace(tzinfo=zone), time.replace(tzinfo=zone, fold=1)
        if time.timestamp() > second.timestamp():
            raise BadInput(f"{place}: {text} does not exist in {zone}: the clocks went forward")
        if time.timestamp() < second.timestamp():
            raise BadInput(
                f"{place}: {text} happens twice in {zone}; "
                f"write {time.isoformat()} or {second.isoformat()}"
            )
    return time.astimezone(UTC)
