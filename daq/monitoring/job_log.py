"""When each of the daemon's jobs last succeeded or failed."""

from datetime import datetime

from daq.station import Station
from daq.times import from_us, to_us

_PREFIX = "job/"  # of their keys in the store's state


def job_names(station: Station) -> list[str]:
    """Those that have ever run."""
    return [key.removeprefix(_PREFIX) for key in station.store.state.keys_from(_PREFIX)]


def last_done(station: Station, name: str) -> datetime | None:
    """When its last good run began."""
    return _noted(station, name, "done_us")


def last_failed(station: Station, name: str) -> datetime | None:
    """None once it has succeeded again."""
    return _noted(station, name, "failed_us")


def note_outcome(station: Station, name: str, begun: datetime, failure: str | None) -> None:
    store, key, now_us = station.store, _PREFIX + name, to_us(station.clock())
    with store.transaction():
        if failure:
            store.state.set(key, {**store.state.get(key, {}), "failed_us": now_us})
        else:
            store.state.set(key, {"done_us": to_us(begun)})
        store.alarms.set("job_failed", name, failure, now_us)


def _noted(station: Station, name: str, what: str) -> datetime | None:
    time_us = station.store.state.get(_PREFIX + name, {}).get(what)
    return None if time_us is None else from_us(time_us)
