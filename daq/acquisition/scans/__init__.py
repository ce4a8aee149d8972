"""Reading the instruments into the store."""

from daq.acquisition.scans.opening import open_scanner
from daq.acquisition.scans.requests import take_reading

__all__ = ["open_scanner", "take_reading"]
