"""Telling people that the daemon cannot start for want of its store."""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.errors import Failure
from daq.monitoring.notify.delivery import Delivery, Message, one_line
from daq.monitoring.notify.routes import read_routes
from daq.station.config.model import ConfigFile
from daq.station.locks import AlreadyRunning
from daq.station.places import beside_config, temporary_folders


@contextmanager
def telling_if_no_store(file: ConfigFile, simulated: bool) -> Iterator[None]:
    """Around the opening of the store. Its failure is passed on, once people have been told."""
    try:
        yield
    except AlreadyRunning:
        raise
    except (Failure, OSError, sqlite3.Error) as error:
        _tell(file, simulated, error)
        raise
    for route in read_routes(file.config):
        for note in _notes(file, simulated, route.number):
            with suppress(OSError):
                note.unlink()


def _tell(file: ConfigFile, simulated: bool, error: Exception) -> None:
    name = "[SIMULATED] " * simulated + file.config.station.name
    body = f"The daemon cannot start, and no rig is being watched.\n\n{one_line(str(error))}"
    message = Message(one_line(f"{name}: ALARM: store station"), body, "warning")
    # A supervisor starts the daemon again every few seconds, so each route's last word is noted.
    repeat_s, under_way = file.config.alarms.repeat.total_seconds(), []
    for route in read_routes(file.config):
        notes = _notes(file, simulated, route.number)
        told_s = [note.stat().st_mtime for note in notes if note.exists()]
        if all(abs(time.time() - then_s) >= repeat_s for then_s in told_s):
            under_way.append((Delivery(route, message), notes))
    for delivery, notes in under_way:
        if delivery.finish() is None:
            for note in notes:
                with suppress(OSError):
                    note.touch()
                    break


def _notes(file: ConfigFile, simulated: bool, route_number: int) -> list[Path]:
    """The second serves where the config's folder is read-only."""
    first = beside_config(file, f"told-{route_number}{'-simulated' * simulated}")
    digest = hashlib.sha256(bytes(first)).hexdigest()[:16]
    return [first, *(folder / f"creeplab-told-{digest}" for folder in temporary_folders())]
