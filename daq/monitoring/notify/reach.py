"""Whether alarms reach anybody. Only the daemon has the routes, so it leaves word in the store."""

from collections.abc import Mapping

from daq.station import Station
from daq.station.locks import daemon_is_running

_STATE_KEY = "routes"


def note_reach(station: Station, failures: Mapping[str, str | None]) -> None:
    """By each route's label: why it reaches nobody, or None."""
    if station.store.state.get(_STATE_KEY) != failures:
        station.store.state.set(_STATE_KEY, failures)


def unrouted(station: Station) -> str:
    """A sentence that says why alarms are sent to nobody; empty if they have a route."""
    failures = station.store.state.get(_STATE_KEY)
    if not daemon_is_running(station):
        why = "the daemon is not running"
    elif failures is None:
        why = "the daemon has not found a route yet"
    elif not failures:
        why = f"the daemon was started without a route in {station.config.notify.urls_env}"
    elif all(failures.values()):
        why = "; ".join(f"on {label} {failure}" for label, failure in failures.items())
    else:
        return ""
    return f"Alarms are sent to nobody: {why}."
