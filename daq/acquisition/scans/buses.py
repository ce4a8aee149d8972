"""Reading instruments side by side, so that one that hangs holds up no other."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any


class Bus:
    """A thread that talks to the instruments on one line, one after another.

    It is a daemon thread, unlike an executor's, so a read that never returns cannot keep the
    process from ending.
    """

    def __init__(self, name: str) -> None:
        self._work: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._work = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=f"bus {name}", daemon=True)
        self._thread.start()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._work.put((future, task))
        return future

    def stop(self) -> None:
        self._work.put(None)

    def _run(self) -> None:
        while item := self._work.get():
            future, task = item
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except Exception as error:  # a driver's bug costs only its own channels
                    future.set_exception(error)
