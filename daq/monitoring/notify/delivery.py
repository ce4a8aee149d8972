"""One attempt to send one message, in a process of its own.

That keeps apprise out of the daemon's memory, and a route that hangs can be ended.
"""

import json
import time
from collections.abc import Collection
from dataclasses import asdict, dataclass
from subprocess import DEVNULL
from typing import NamedTuple

from daq.monitoring.notify.routes import Route
from daq.monitoring.notify.sender import ADDRESS, SERVER, UNREACHED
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


class Missed(NamedTuple):
    """A recipient who did not get the message."""

    address: str  # empty where the route is not SMTP
    kind: str  # one of those in `sender`
    cause: str


@dataclass(frozen=True)
class Outcome:
    told: bool  # anybody
    missed: dict[int, Missed]  # by the recipient's number in the route

    @property
    def failure(self) -> str | None:
        causes = (missed.cause for _, missed in sorted(self.missed.items()))
        return "; ".join(dict.fromkeys(causes)) or None

    @property
    def unreached(self) -> bool:
        return all(missed.kind == UNREACHED for missed in self.missed.values())

    @property
    def bad_address(self) -> bool:
        return any(missed.kind == ADDRESS for missed in self.missed.values())


class Delivery:
    def __init__(
        self,
        route: Route,
        message: Message,
        only: int | None = None,
        without: Collection[int] = (),
        turn: int = 0,
    ) -> None:
        """`only` and `without` choose recipients by number, and `turn` the one to begin with."""
        self._deadline_s = time.monotonic() + TIMEOUT_S
        # Its errors are dropped, since a traceback may quote the URL.
        self._process = Process("daq.monitoring.notify.sender", DEVNULL)
        whom = {"url": route.url, "only": only, "without": list(without), "turn": turn}
        order = {**asdict(message), **whom, "limit_s": TIMEOUT_S + 5}
        self._process.send(json.dumps(order).encode(), last=True)

    @property
    def over(self) -> bool:
        return not self._process.running or time.monotonic() >= self._deadline_s

    def finish(self, wait_s: float = TIMEOUT_S) -> str | None:
        """None if the message was accepted for everybody, else why not."""
        return self.outcome(wait_s).failure

    def outcome(self, wait_s: float) -> Outcome:
        with self._process.output as output:
            status = self._process.end(min(wait_s, self._deadline_s - time.monotonic()))
            lines = [json.loads(line) for line in output if line.endswith(b"\n")]
        recipients, *fates = lines or [[[0, ""]]]
        verdicts = {number: (kind, cause) for number, kind, cause in fates}
        untried = SERVER, "the server did not answer" if status is None else "apprise failed"
        if status == 0 and fates:  # it gave up at a failure that holds for all
            untried = verdicts[fates[-1][0]]
        missed = {
            number: Missed(address, *verdict)
            for number, address in recipients
            if (verdict := verdicts.get(number, untried))[0]
        }
        return Outcome(len(missed) < len(recipients), missed)
