"""A process for the work that needs the analysis libraries and a test's whole record.

It starts when it is needed and ends when idle, which gives its memory back. Nor can its work
hold up a page, as that of a thread would.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from analysis.errors import InputError
from daq.errors import BadInput, Failure
from daq.station import Station
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile

Outcome = TypeVar("Outcome")

_IDLE_S = 15.0


class Worker:
    """Threads may share one; they take turns."""

    def __init__(self, idle_s: float = _IDLE_S) -> None:
        self._idle_s = idle_s
        self._turn = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self._timer: threading.Timer | None = None

    @property
    def running(self) -> bool:
        return self._process is not None

    def run(self, work: Callable[..., Outcome], station: Station, *arguments: Any) -> Outcome:
        """`work(station, *arguments)`, where `work` is a function of some module."""
        place = station.file.path, station.file.text, station.simulated, station.clock()
        with self._turn:
            if self._timer:
                self._timer.cancel()
            if self._process is None or self._process.poll() is not None:
                self.stop()
                self._process = _start()
            orders, answers = self._process.stdin, self._process.stdout
            assert orders and answers
            try:
                orders.write(pickle.dumps((work, place, arguments)))
                orders.flush()
                outcome, error = pickle.load(answers)
            except (OSError, EOFError, pickle.UnpicklingError):
                self.stop()
                raise Failure("the computation was cut short; is memory low?") from None
            self._timer = threading.Timer(self._idle_s, self._stop_if_idle)
            self._timer.daemon = True
            self._timer.start()
        if error:
            raise error
        return outcome

    def stop(self) -> None:
        with self._turn:
            if process := self._process:
                with suppress(OSError), process:  # closes its pipes, and waits
                    process.kill()
                self._process = None

    def _stop_if_idle(self) -> None:
        with self._turn:
            if self._timer is threading.current_thread():
                self.stop()


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        # -P: a folder called `analysis` beside the config must not shadow the package.
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        start_new_session=True,  # Ctrl-C is for the server
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@lru_cache(maxsize=1)
def _config_file(path: Path, text: str) -> ConfigFile:
    return ConfigFile(path, text, parse_config(text, path))


def _open(path: Path, text: str, simulate: bool, now: datetime) -> Station:
    """With the server's config and time. The file itself may be half edited."""
    file = _config_file(path, text)
    return Station(file, simulate=simulate, clock=lambda: now, keep_config=False)


def _take_orders() -> None:
    """The pipe closes however the server ends, so this process never outlives it for long."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        work, place, arguments = pickle.load(sys.stdin.buffer)
        answer: tuple[Any, Exception | None]
        try:
            with _open(*place) as station:
                answer = work(station, *arguments), None
        except (BadInput, Failure, InputError, UnicodeError) as refusal:
            answer = None, refusal
        except Exception as fault:
            traceback.print_exc()
            answer = None, Failure(f"the computation failed: {type(fault).__name__}: {fault}")
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        _take_orders()
    os._exit(0)  # the last flush of a broken pipe would complain
