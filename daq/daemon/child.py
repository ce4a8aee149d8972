"""A process that the daemon starts for a job or for the dashboard, from outside and inside."""

import logging
import os
import pickle
import sys
import threading
import traceback
from datetime import datetime
from importlib import import_module
from subprocess import STDOUT

from daq.errors import BadInput, Failure
from daq.station import Station
from daq.station.processes import Process, hand_over, take_over
from daq.times import utc_now

log = logging.getLogger(__name__)

_NICENESS = 10


class Child(Process):
    """Runs `module:function` on the station. What it prints goes to the daemon's log."""

    def __init__(self, station: Station, name: str, target: str, speed: float = 1.0) -> None:
        super().__init__(__name__, STDOUT)
        self._last_line = ""
        self._relay = threading.Thread(target=self._relay_output, args=[name], daemon=True)
        self._relay.start()
        self.send(pickle.dumps((target, hand_over(station), _clock_of(station, speed))))

    def wait(self, timeout_s: float) -> str | None:
        """None if it succeeded, else why not. One that overruns is ended."""
        status = self.end(timeout_s)
        self._relay.join(1.0)
        if status is None:
            return f"it did not finish in {timeout_s / 60:.0f} min"
        return (self._last_line or f"it ended with status {status}") if status else None

    def stop(self) -> None:
        self.wait(0.0)

    def _relay_output(self, name: str) -> None:
        with self.output:
            for line in self.output:
                if text := line.decode("utf-8", "replace").rstrip():
                    self._last_line = text
                    log.info("%s: %s", name, text)


def _clock_of(station: Station, speed: float) -> tuple[datetime, datetime, float]:
    """The real time, what the daemon's clock says then, and how fast that runs."""
    clock, now = station.timekeeper.computer, utc_now()
    return now, now if clock is utc_now else clock(), speed


def _end_with_parent() -> None:
    """The pipe closes however the daemon ends, so no child outlives it and holds a port."""
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(1)


def main() -> None:
    sys.stdout = sys.stderr  # the same pipe, but each line goes at once
    target, handover, (begun, said, speed) = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    module, _, function = target.partition(":")
    try:
        with take_over(handover, lambda: said + speed * (utc_now() - begun)) as station:
            getattr(import_module(module), function)(station)
    except (BadInput, Failure) as error:
        sys.exit(str(error))
    except Exception as error:
        traceback.print_exc()
        sys.exit(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
