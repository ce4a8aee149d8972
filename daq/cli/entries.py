"""What the commands that write journal entries share."""

import getpass
from collections.abc import Collection
from typing import TYPE_CHECKING

from daq.cli.output import error_text, say, warn

if TYPE_CHECKING:
    from daq.station import Station


def login_name() -> str:
    """Who did it, where `--by` does not say."""
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "unknown"


def confirm(station: "Station", entry_id: int, what: str) -> None:
    """Judge the record again in the light of the entry, and tell the user its number."""
    from daq.monitoring.alarms import refresh_alarms

    say(f"Entry {entry_id}: {what}.")
    warn_if_unlikely(station, [entry_id])
    refresh_alarms(station)


def warn_if_unlikely(station: "Station", entry_ids: Collection[int]) -> None:
    """The entries stand, since a script cannot be asked and the value may be true."""
    from daq.journal.unlikely import misgivings, way_back

    for entry_id, text in misgivings(station, entry_ids).items():
        warn(error_text(way_back(entry_id, text)))
