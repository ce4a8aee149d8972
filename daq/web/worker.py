"""A process for the work that needs the analysis libraries and a test's whole record.

It starts when it is needed and ends when idle, which gives its memory back. Nor can its work
hold up a page, as that of a thread would.
"""

import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeVar

from analysis.errors import InputError
from daq.errors import BadInput, Failure
from daq.station import Station
from daq.station.processes import Handover, Process, hand_over, take_over

Outcome = TypeVar("Outcome")

_IDLE_S = 15.0


class Worker:
    """Threads may share one; they take turns."""

    def __init__(self, idle_s: float = _IDLE_S) -> None:
        self._idle_s = idle_s
        self._turn = threading.RLock()
        self._process: Process | None = None
        self._timer: threading.Timer | None = None

    @property
    def running(self) -> bool:
        return self._process is not None

    def run(self, work: Callable[..., Outcome], station: Station, *arguments: Any) -> Outcome:
        """`work(station, *arguments)`, where `work` is a function of some module."""
        order = pickle.dumps((work, hand_over(station), station.clock(), arguments))
        with self._turn:
            if self._timer:
                self._timer.cancel()
            if self._process is None or not self._process.running:
                self.stop()
                self._process = Process(__name__)
            self._process.send(order)
            try:
                outcome, error = pickle.load(self._process.output)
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
                process.end()
                process.output.close()
                self._process = None

    def _stop_if_idle(self) -> None:
        with self._turn:
            if self._timer is threading.current_thread():
                self.stop()


def _answer(
    work: Callable[..., Any], handover: Handover, now: datetime, arguments: tuple[Any, ...]
) -> tuple[Any, Exception | None]:
    try:
        with take_over(handover, lambda: now) as station:
            return work(station, *arguments), None
    except (BadInput, Failure, InputError, UnicodeError) as refusal:
        return None, refusal
    except Exception as fault:
        traceback.print_exc()
        return None, Failure(f"the computation failed: {type(fault).__name__}: {fault}")


def _take_orders() -> None:
    """The pipe closes however the server ends, so this process never outlives it for long."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        answers.write(pickle.dumps(_answer(*pickle.load(sys.stdin.buffer))))
        answers.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        _take_orders()
    os._exit(0)  # the last flush of a broken pipe would complain
