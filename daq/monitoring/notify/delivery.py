"""One attempt to send one message, in a process of its own.

That keeps apprise out of the daemon's memory, and a route that hangs can be ended.
"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass

from daq.monitoring.notify.routes import Route
from daq.station import Station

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
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "daq.monitoring.notify.sender"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a traceback may quote the URL
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        order = {**asdict(message), "url": route.url, "limit_s": TIMEOUT_S + 5}
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            pipe.write(json.dumps(order).encode())

    @property
    def over(self) -> bool:
        return self._process.poll() is not None or time.monotonic() >= self._deadline_s

    def finish(self, wait_s: float = TIMEOUT_S) -> str | None:
        """None if the message was accepted, else why not."""
        process = self._process
        assert process.stdout
        with process.stdout as output:
            try:
                status = process.wait(max(0, min(wait_s, self._deadline_s - time.monotonic())))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                return "the server did not answer"
            return "apprise failed" if status else output.read().decode(errors="replace") or None
