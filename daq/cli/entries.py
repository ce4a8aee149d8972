"""What the commands that write journal entries share."""

import getpass
from typing import TYPE_CHECKING

from daq.cli.output import say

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
    refresh_alarms(station)
