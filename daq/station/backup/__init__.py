"""Copies of the store: making, checking and restoring them."""

from daq.station.backup.copies import back_up
from daq.station.backup.restoring import restore, start_afresh
from daq.station.store.verifying import verify

__all__ = ["back_up", "restore", "start_afresh", "verify"]
