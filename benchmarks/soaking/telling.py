"""The person who gets the messages, and how long a rig was over its limit before they knew."""

import json
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

import numpy as np

from analysis.reduction.signals import runs
from benchmarks.soaking.world import World
from simulators.lab.scenario import LOADED, LOSS_PCT

_STEP_S = 60

Messages = list[tuple[float, str]]  # the true time of arrival, and the text


class Spell(NamedTuple):
    """A rig was truly over its limit, and no message said so or that it was not watched."""

    rig: str
    since_s: float
    lasted_s: float
    worst_pct: float
    daemon_down_s: float


@contextmanager
def receiving(now_s: Callable[[], float]) -> Iterator[tuple[str, Messages]]:
    """A webhook on loopback: its route, and what it has received."""
    messages: Messages = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            messages.append((now_s(), body["message"]))
            self.send_response(200)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}", messages
        finally:
            server.shutdown()


def untold_spells(
    world: World, messages: Messages, down_s: list[list[float]], until_s: float
) -> list[Spell]:
    """Longest first. `down_s` holds the spans in which the daemon was dead, starting or asleep."""
    times_s = np.arange(LOADED, until_s, _STEP_S)
    down, spells = np.zeros(len(times_s), bool), []
    for first_s, last_s in down_s:
        down |= (times_s >= first_s) & (times_s < last_s)
    for name, rig in world.run.lab.rigs.items():
        loss_pct = 100 * (1 - rig.force_kn(times_s) / rig.actions[0].force_kn)
        alarms = [(kind, name) for kind in ("load_loss", "load_cell", "unwatched")]
        alarms += [("store", "station"), ("silent_instrument", "cells"), ("load_cell", "cells")]
        told = np.any([_known_to_be_open(times_s, messages, *alarm) for alarm in alarms], axis=0)
        for first, end in runs((loss_pct > LOSS_PCT) & ~told).tolist():
            worst_pct, off_s = loss_pct[first:end].max(), _STEP_S * down[first:end].sum()
            spells.append(Spell(name, times_s[first], _STEP_S * (end - first), worst_pct, off_s))
    return sorted(spells, key=lambda spell: -spell.lasted_s)


def loss_is_known(messages: Messages, rig: str) -> bool:
    return bool(_known_to_be_open(np.array([np.inf]), messages, "load_loss", rig)[0])


def _known_to_be_open(times_s, messages: Messages, kind: str, subject: str):
    """From a message that names it as open until one that says it has ended."""
    known = np.zeros(len(times_s), bool)
    for time_s, text in messages:
        if re.search(rf"(?m)^- {subject}: .*\({kind}, (id \d+, )?since ", text):
            known[times_s >= time_s] = True
        elif re.search(rf"(?m)^- {kind.replace('_', ' ')} {subject} (cleared|no longer)", text):
            known[times_s >= time_s] = False
    return known
