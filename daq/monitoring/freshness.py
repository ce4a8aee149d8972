"""How old a reading may be, and whether the newest have been judged."""

from collections.abc import Collection
from datetime import timedelta

from daq.station import Station
from drivers.registry import FILE_DRIVER

REVIEW_KEY = "review"
IMPORTS_STALE_AFTER = timedelta(days=2)
_LEAST_STALE_AFTER = timedelta(minutes=1)


def stale_after(station: Station, instruments: Collection[str] | None = None) -> timedelta:
    """How old the newest reading of these (or of all) may be before nobody should trust it."""
    config = station.config
    if config.alarms.stale_after:
        return config.alarms.stale_after
    own = (
        each
        for name, each in config.instruments.items()
        if instruments is None or name in instruments
    )
    if all(instrument.driver == FILE_DRIVER for instrument in own) and not station.simulated:
        return IMPORTS_STALE_AFTER
    return max(4 * config.station.scan_interval, _LEAST_STALE_AFTER)


def unjudged_since_us(station: Station) -> int | None:
    """The time of the oldest stored scan that no review has seen."""
    saved = station.store.state.get(REVIEW_KEY)
    return saved and min(
        station.store.readings.earliest_added_us(saved["scan_id"]).values(), default=None
    )
