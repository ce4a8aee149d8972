"""The recipients of one route, and what each has heard. Memory leads; the store follows.

They share one place in the queue. One who misses a message that others got keeps a place apart
until it has caught up, so the others get no repeats.
"""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from daq.monitoring.alarms.handling import HandledAlarm, with_handling
from daq.monitoring.notify.courier import Courier
from daq.monitoring.notify.delivery import Message, Outcome, compose
from daq.monitoring.notify.news import Heard, find_news, write_message
from daq.monitoring.notify.routes import Route
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.database import is_damage
from daq.times import to_us


@dataclass
class Listener:
    """Those who have heard the same."""

    label: str
    heard: Heard
    mailed: str  # the last report's name
    alarms: Courier
    reports: Courier  # a report that is too large for the server must not keep alarms back
    address: str = ""  # of one who is apart
    known: tuple[list[HandledAlarm], int] | None = None  # the alarms as last read, and the last id

    @property
    def at_rest(self) -> bool:
        waiting = self.heard.behind_since_us or self.reports.failure
        return self.alarms.idle and self.reports.idle and not waiting

    def state(self) -> dict[str, Any]:
        return {
            "heard": asdict(self.heard),
            "report": self.mailed,
            "address": self.address,
            "failure": self.alarms.failure,
        }


class Audience:
    def __init__(self, station: Station, route: Route, speed: float = 1.0) -> None:
        self._station, self._route, self._speed = station, route, speed
        self._key = f"notify/{route.fingerprint()}"
        self._saved, last_id = None, 0
        try:
            self._saved = station.store.state.get(self._key)
            # A new route is owed the open alarms, and not what was over before them.
            before_open = (alarm.id - 1 for alarm in station.store.alarms.open())
            last_id = min(before_open, default=station.store.alarms.last_id())
        except sqlite3.Error as error:
            if not is_damage(error):  # of damage above all, somebody must hear
                raise
        saved = self._saved or {"heard": asdict(Heard(last_id)), "report": ""}
        self._together = self._listener(saved)
        self._apart = {
            int(number): self._listener(state, int(number))
            for number, state in saved.get("apart", {}).items()
        }
        self._unnoted: set[int] = set()  # named in a message, which the store does not know yet

    @property
    def listeners(self) -> list[Listener]:
        return [self._together, *self._apart.values()]

    @property
    def failure(self) -> str | None:
        """Why the alarms reach nobody on this route, if they do not."""
        nobody = all(listener.alarms.failure for listener in self.listeners)
        return self._together.alarms.failure if nobody else None

    def tell(self, unstored: Alarm | None, report: Path | None) -> None:
        for listener in self.listeners:
            self._tell(listener, unstored)
            self._mail(listener, report)
        together = self._together
        for number, apart in list(self._apart.items()):
            level = (apart.heard.last_id, apart.heard.open.keys(), apart.mailed) == (
                together.heard.last_id,
                together.heard.open.keys(),
                together.mailed,
            )
            if level and apart.at_rest and together.at_rest:
                del self._apart[number]

    def finish(self, deadline_s: float) -> None:
        for listener in self.listeners:
            listener.alarms.finish(deadline_s - time.monotonic())
            listener.reports.finish(0)

    def save(self) -> None:
        self._note_announced()
        apart = {str(number): listener.state() for number, listener in self._apart.items()}
        state = {**self._together.state(), "apart": apart}
        if state != self._saved:
            self._station.store.state.set(self._key, state)
            self._saved = state

    def _listener(self, state: dict[str, Any], number: int | None = None) -> Listener:
        route, address = self._route, state.get("address", "")
        return Listener(
            f"{route.label} to {address}" if address else route.label,
            Heard.from_json(state["heard"]),
            state["report"],
            Courier(route, number, state.get("failure"), self._speed),
            Courier(route, number, speed=self._speed),
            address,
        )

    def _tell(self, listener: Listener, unstored: Alarm | None) -> None:
        if not listener.alarms.ready():
            return
        with suppress(sqlite3.Error):  # then the last that was read still stands
            listener.known = self._read_alarms(listener)
        alarms, last_id = listener.known or ([], listener.heard.last_id)
        if unstored:
            alarms = [HandledAlarm(unstored, None, None, None), *alarms]
        news, heard = find_news(self._station, listener.heard, alarms, last_id)
        if not news:
            listener.heard = heard
            listener.alarms.forget_failure()
            return
        since_us = listener.heard.behind_since_us or to_us(self._station.clock())
        listener.heard = replace(listener.heard, behind_since_us=since_us)
        if listener.alarms.repeats_too_soon(news.gist):
            return
        # Noted first, or history could be judged again, and the alarm deleted, on the way.
        self._unnoted |= news.named_ids
        with suppress(sqlite3.Error):
            if not self._note_announced():
                listener.known = None
                return
        message = write_message(self._station, news)
        self._send(listener, message, news.gist, lambda: setattr(listener, "heard", heard))

    def _mail(self, listener: Listener, report: Path | None) -> None:
        courier = listener.reports
        if not (courier.ready() and report and report.name != listener.mailed):
            return
        if not courier.repeats_too_soon(report):
            lines = ["The nightly report is attached. Open it in a browser."]
            message = compose(self._station, f"report {report.stem}", lines, "info", str(report))
            self._send(listener, message, report, lambda: setattr(listener, "mailed", report.name))

    def _send(
        self, listener: Listener, message: Message, about: object, move_on: Callable[[], None]
    ) -> None:
        def courier_of(whom: Listener) -> Courier:
            return whom.reports if message.attachment else whom.alarms

        # From before it left: an alarm and a report may be under way together.
        before = {**listener.state(), "failure": None}

        def delivered(outcome: Outcome) -> None:
            for number, missed in outcome.missed.items():
                if number not in self._apart:
                    state = {**before, "address": missed.address}
                    self._apart[number] = self._listener(state, number)
                courier_of(self._apart[number]).back_off(Outcome(False, {number: missed}))
            move_on()

        without = list(self._apart) if listener is self._together else []
        courier_of(listener).send(message, about, without, delivered)

    def _note_announced(self) -> bool:
        """False if one of the alarms is gone."""
        all_there = self._station.store.alarms.note_announced(self._unnoted)
        self._unnoted = set()
        return all_there

    def _read_alarms(self, listener: Listener) -> tuple[list[HandledAlarm], int]:
        store, heard = self._station.store, listener.heard
        with store.transaction(write=False):
            last_id = store.alarms.last_id()
            ids = {*map(int, heard.open), *heard.owed, *range(heard.last_id + 1, last_id + 1)}
            found = {*store.alarms.open(), *filter(None, map(store.alarms.get, ids))}
            own = {("route", self._route.label), ("route", listener.label)}
            # The store's own trouble is told from memory while it lasts.
            wanted = [
                alarm
                for alarm in found
                if alarm.kind != "store" and (alarm.kind, alarm.subject) not in own
            ]
            return with_handling(self._station, wanted), last_id
