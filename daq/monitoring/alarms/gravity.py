"""Which alarm matters more than another, and when one has become markedly worse."""

from daq.station.store.alarms import Alarm

_OTHERS = "*"  # a kind that is not listed
_ORDER = (
    # The load is wrong.
    "load_loss",
    "overload",
    # The load is not being watched.
    "unwatched",
    "store",
    "load_cell",
    "silent_instrument",
    "stale_data",
    "unfinished_work",
    "unlogged_load",
    # The watch or the record is at risk.
    "store_lost",
    "store_rescued",
    "damaged_scans",
    "config",
    "clock",
    "route",
    "low_disk",
    "dial_check",
    _OTHERS,
    # The results suffer.
    "temperature",
    "humidity",
    "multiplexer",
    "temperature_sensor",
    "humidity_sensor",
    "logger_conflict",
    "logger_clock",
    "logger_notice",
    "backup_overdue",
    "job_failed",
    "implausible",
    "loading_time",
    "companions",
    "eccentricity",
    "gauge",
)
_RANKS = {kind: rank for rank, kind in enumerate(_ORDER)}
# A large alarm cannot double: no rig loses over 100 %.
_LARGEST_STEP_IN_LIMITS = 5


def rank_of(kind: str) -> int:
    """The gravest is 0."""
    return _RANKS.get(kind, _RANKS[_OTHERS])


def gravest_first(alarm: Alarm) -> tuple[int, float, int, int]:
    """A key to sort by: the kind, then the size, then the age."""
    return rank_of(alarm.kind), -(size_of(alarm) or 0.0), alarm.raised_us, alarm.id


def size_of(alarm: Alarm) -> float | None:
    """Its worst departure from what should be, in the unit of its field `limit`."""
    return alarm.fields.get("size")


def markedly_worse(alarm: Alarm, size: float | None, before: float | None) -> bool:
    """Has this alarm's size doubled, or grown by five times its limit?

    A size that was not noted is taken as the least that raises the alarm, so doubt errs on the
    side of telling.
    """
    limit = alarm.fields.get("limit")
    if size is None or not limit:
        return False
    before = max(before or 0.0, limit)
    return size >= before + min(before, _LARGEST_STEP_IN_LIMITS * limit)
