"""Keeping every route up to date. Nothing here waits for a route, or needs to write the store."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from daq.monitoring.alarms.handling import HandledAlarm, with_handling
from daq.monitoring.notify.delivery import Delivery, Message, compose
from daq.monitoring.notify.news import Heard, find_news, write_message
from daq.monitoring.notify.routes import Route, read_routes
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.database import is_damage
from daq.times import to_us

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 5.0, 120.0

_DEAD_AFTER_S = 1800.0
_BURST, _BURST_S, _CALM_GAP_S = 12, 3600.0, 600.0  # after 12 messages in an hour, one in 10 min
_STOP_WAIT_S = 2.0


class _Courier:
    """Carries one message at a time along a route, and paces its attempts."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._under_way: tuple[Delivery, Callable[[], None]] | None = None
        self._not_before_s = 0.0
        self._retry_s = 0.0
        self._sent_s: deque[float] = deque(maxlen=_BURST)
        self._failing_since_s = 0.0
        self.failure: str | None = None

    @property
    def dead(self) -> bool:
        return bool(self.failure) and time.monotonic() - self._failing_since_s >= _DEAD_AFTER_S

    def ready(self) -> bool:
        if self._under_way and self._under_way[0].over:
            self.finish(0)
        return self._under_way is None and time.monotonic() >= self._not_before_s

    def send(self, message: Message, delivered: Callable[[], None]) -> None:
        self._under_way = Delivery(self._route, message), delivered

    def finish(self, wait_s: float) -> None:
        if self._under_way is None:
            return
        (delivery, delivered), self._under_way = self._under_way, None
        before, self.failure, now_s = self.failure, delivery.finish(wait_s), time.monotonic()
        if self.failure:
            if not before:
                log.warning("%s: %s; it will be tried again", self._route.label, self.failure)
                self._failing_since_s, self._retry_s = now_s, FIRST_RETRY_S
            self._not_before_s = now_s + self._retry_s
            self._retry_s = min(1.5 * self._retry_s, LONGEST_RETRY_S)
            return
        log.info("%s: a message was sent", self._route.label)
        self._sent_s.append(now_s)
        if len(self._sent_s) == _BURST and now_s - self._sent_s[0] < _BURST_S:
            self._not_before_s = now_s + _CALM_GAP_S
        delivered()


class _Listener:
    """A route, and what it has heard. Memory leads, and the store follows when it can."""

    def __init__(self, station: Station, route: Route) -> None:
        self._station, self.route = station, route
        self._key = f"notify/{route.fingerprint()}"
        self._saved, self._heard, self._mailed = None, Heard(0), ""
        try:
            self._saved = station.store.state.get(self._key)
            # A new route is owed the open alarms, and not what was over before them.
            before_open = (alarm.id - 1 for alarm in station.store.alarms.open())
            self._heard = Heard(min(before_open, default=station.store.alarms.last_id()))
        except sqlite3.Error as error:
            if not is_damage(error):  # of damage above all, somebody must hear
                raise
        if self._saved:
            told = {key: tuple(one) for key, one in self._saved["heard"]["open"].items()}
            self._heard = Heard(**{**self._saved["heard"], "open": told})
            self._mailed = self._saved["report"]
        self._known: tuple[list[HandledAlarm], int] | None = None
        # A report that is too large for the server must not keep alarms back.
        self.alarms, self.reports = _Courier(route), _Courier(route)

    def tell(self, unstored: Alarm | None) -> None:
        if not self.alarms.ready():
            return
        with suppress(sqlite3.Error):  # then the last that was read still stands
            self._known = self._read_alarms()
        alarms, last_id = self._known or ([], self._heard.last_id)
        if unstored:
            alarms = [HandledAlarm(unstored, None, None, None), *alarms]
        news, heard = find_news(self._station, self._heard, alarms, last_id)
        if not news:
            self._heard, self.alarms.failure = heard, None
            return
        since_us = self._heard.behind_since_us or to_us(self._station.clock())
        self._heard = replace(self._heard, behind_since_us=since_us)
        self.alarms.send(write_message(self._station, news), lambda: setattr(self, "_heard", heard))

    def mail(self, report: Path | None) -> None:
        if self.reports.ready() and report and report.name != self._mailed:
            lines = ["The nightly report is attached. Open it in a browser."]
            message = compose(self._station, f"report {report.stem}", lines, "info", str(report))
            self.reports.send(message, lambda: setattr(self, "_mailed", report.name))

    def save(self) -> None:
        state = {"heard": asdict(self._heard), "report": self._mailed}
        if state != self._saved:
            self._station.store.state.set(self._key, state)
            self._saved = state

    def _read_alarms(self) -> tuple[list[HandledAlarm], int]:
        store, heard = self._station.store, self._heard
        with store.transaction(write=False):
            last_id = self._station.store.alarms.last_id()
            ids = {*map(int, heard.open), *range(heard.last_id + 1, last_id + 1)}
            found = {*store.alarms.open(), *filter(None, map(store.alarms.get, ids))}
            # The store's own trouble is told from memory while it lasts.
            wanted = [
                one
                for one in sorted(found, key=lambda one: (one.raised_us, one.id))
                if one.kind != "store" and (one.kind, one.subject) != ("route", self.route.label)
            ]
            return with_handling(self._station, wanted), last_id


class Notifier:
    """Call `tick` about once a second, from one thread at a time."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._listeners: dict[Route, _Listener] = {}

    def tick(self, unstored: Alarm | None = None, report: Path | None = None) -> None:
        """`unstored` is an alarm with id 0 that the store cannot take; `report` is for e-mail."""
        routes = read_routes(self._station.config)
        for route in self._listeners.keys() - routes:
            self._finish(self._listeners.pop(route), 0)
        for route in routes:
            if route not in self._listeners:
                self._listeners[route] = _Listener(self._station, route)
            self._listeners[route].tell(unstored)
            self._listeners[route].mail(report if route.is_mail else None)
        with suppress(sqlite3.Error):
            self._save()

    def close(self) -> None:
        """A message that is cut short is sent again after the next start."""
        deadline_s = time.monotonic() + _STOP_WAIT_S
        for listener in self._listeners.values():
            self._finish(listener, deadline_s - time.monotonic())
        with suppress(sqlite3.Error):
            self._save()

    @staticmethod
    def _finish(listener: _Listener, wait_s: float) -> None:
        listener.alarms.finish(wait_s)
        listener.reports.finish(0)

    def _save(self) -> None:
        alarms, now_us = self._station.store.alarms, to_us(self._station.clock())
        dead: dict[str, str | None] = {
            alarm.subject: None for alarm in alarms.open() if alarm.kind == "route"
        }
        for route, listener in self._listeners.items():
            listener.save()
            for courier in (listener.reports, listener.alarms):
                if courier.dead or (courier.failure and route.label in dead):
                    dead[route.label] = f"{courier.failure}; `creeplab notify` can test it"
        for label, detail in dead.items():
            alarms.set("route", label, detail, now_us)
