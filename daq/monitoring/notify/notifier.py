"""Keeping every route up to date. Nothing here waits for a route, or needs to write the store."""

import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from daq.monitoring.notify.audience import Audience
from daq.monitoring.notify.reach import note_reach
from daq.monitoring.notify.routes import Route, read_routes
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.times import to_us

_STOP_WAIT_S = 2.0


class Notifier:
    """Call `tick` about once a second, from one thread at a time."""

    def __init__(self, station: Station, speed: float = 1.0) -> None:
        self._station, self._speed = station, speed
        self._audiences: dict[Route, Audience] = {}

    def tick(self, unstored: Alarm | None = None, report: Path | None = None) -> None:
        """`unstored` is an alarm with id 0 that the store cannot take; `report` is for e-mail."""
        routes = read_routes(self._station.config)
        for route in self._audiences.keys() - routes:
            self._audiences.pop(route).finish(time.monotonic())
        for route in routes:
            if route not in self._audiences:
                self._audiences[route] = Audience(self._station, route, self._speed)
            self._audiences[route].tell(unstored, report if route.is_mail else None)
        with suppress(sqlite3.Error):
            self._save()

    def close(self) -> None:
        """A message that is cut short is sent again after the next start."""
        deadline_s = time.monotonic() + _STOP_WAIT_S
        for audience in self._audiences.values():
            audience.finish(deadline_s)
        with suppress(sqlite3.Error):
            self._save()

    def _save(self) -> None:
        alarms, now_us = self._station.store.alarms, to_us(self._station.clock())
        dead: dict[str, str | None] = {
            alarm.subject: None for alarm in alarms.open() if alarm.kind == "route"
        }
        for audience in self._audiences.values():
            audience.save()
            for listener in audience.listeners:
                for courier in (listener.reports, listener.alarms):
                    if courier.dead or (courier.failure and listener.label in dead):
                        dead[listener.label] = f"{courier.failure}; `creeplab notify` can test it"
        for label, detail in dead.items():
            alarms.set("route", label, detail, now_us)
        failures = {route.label: held.failure for route, held in self._audiences.items()}
        note_reach(self._station, failures)
