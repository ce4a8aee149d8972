"""One attempt to send one message, in a process of its own.

That keeps apprise out of the daemon's memory, and a route that hangs can be ended.
"""

import json
import time
from dataclasses import asdict, dataclass
from subprocess import DEVNULL

from daq.monitoring.notify.routes import Route
from daq.station import Station
from daq.station.processes import Process

TIMEOUT_S = 60.0

_LONGEST_TITLE = 150


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: str  # apprise's "info", "success" or "warning"
    attachment: str | None = None


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def compose(
    station: Station, title: str, lines: list[str], tone: str, attachment: str | None = None
) -> Message:
    """A message under the station's name."""
    name = station.config.station.name
    if station.simulated:
        name, lines = f"[SIMULATED] {name}", ["This station is simulated.", "", *lines]
    body = "\n".join(map(one_line, lines))
    return Message(one_line(f"{name}: {title}")[:_LONGEST_TITLE], body, tone, attachment)


class Delivery:
    def __init__(self, route: Route, message: Message) -> None:
        self._deadline_s = time.monotonic() + TIMEOUT_S
        # Its errors are dropped, since a traceback may quote the URL.
        self._process = Process("daq.monitoring.notify.sender", DEVNULL)
        order = {**asdict(message), "url": route.url, "limit_s": TIMEOUT_S + 5}
        self._process.send(json.dumps(order).encode(), last=True)

    @property
    def over(self) -> bool:
        return not self._process.running or time.monotonic() >= self._deadline_s

    def finish(self, wait_s: float = TIMEOUT_S) -> str | None:
        """None if the message was accepted, else why not."""
        with self._process.output as output:
            status = self._process.end(min(wait_s, self._deadline_s - time.monotonic()))
            if status is None:
                return "the server did not answer"
            return "apprise failed" if status else output.read().decode(errors="replace") or None
