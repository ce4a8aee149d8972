"""Work that comes round. Pauses are by the steady clock, which no step of the time disturbs."""

import logging
import sqlite3
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)

_LEAST_PAUSE_S = 0.05  # on a fast clock the tasks would otherwise leave the scans no turn


class Tasks:
    """Each has a thread of its own, so a slow one delays no other, and no run is ever owed."""

    def __init__(self, speed: float = 1.0) -> None:
        self._speed = speed
        self._ending = threading.Event()
        self._threads: list[threading.Thread] = []

    def every(
        self, name: str, pause_s: float, work: Callable[[], object], first_s: float | None = None
    ) -> None:
        def repeat() -> None:
            wait_s = pause_s if first_s is None else first_s
            while not self._ending.wait(max(wait_s / self._speed, min(wait_s, _LEAST_PAUSE_S))):
                guarded(work)
                wait_s = pause_s

        self._threads.append(threading.Thread(target=repeat, name=name, daemon=True))
        self._threads[-1].start()

    def begin_no_more(self) -> None:
        self._ending.set()

    def wait(self) -> None:
        for thread in self._threads:
            thread.join()


def guarded(work: Callable[[], object]) -> None:
    """A failure costs only this run of this task."""
    try:
        work()
    except sqlite3.Error as error:
        log.debug("the store cannot be used: %s", error)  # the scanner reports it, once
    except Exception:
        log.exception("a task failed")
