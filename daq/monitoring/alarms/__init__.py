"""Alarms: one row per spell of trouble, raised once and cleared by itself."""

from daq.monitoring.alarms.handling import HandledAlarm, acknowledge, list_alarms, shelve
from daq.monitoring.alarms.refresh import refresh_alarms

__all__ = ["HandledAlarm", "acknowledge", "list_alarms", "refresh_alarms", "shelve"]
