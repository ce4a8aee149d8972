"""A connection that gives up on a silent server.

The server's own time limits need a server that works, and TCP's are met by a frozen one, or by a
proxy before it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg

ANSWER_S = 90.0  # longer than the wait for a lock
STATEMENT_S = 900  # the server ends a statement itself after this long


class Connection(psycopg.Connection[tuple[Any, ...]]):
    given_up = ""  # why
    _patience_s = 0.0

    @contextmanager
    def patiently(self) -> Iterator[None]:
        """For statements on many rows, during which a sound server is silent too."""
        self._patience_s = STATEMENT_S
        try:
            yield
        finally:
            self._patience_s = 0.0

    def wait(self, gen: Any, *given: Any, **named: Any) -> Any:
        """Every exchange with the server passes through here."""
        try:
            return super().wait(self._timed(gen), *given, **named)
        finally:
            if self.given_up:
                self.pgconn.finish()  # or the rollback would wait as well

    def _timed(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Psycopg resumes an exchange ten times a second, with 0 while the socket is silent."""
        heard_s, limit_s = time.monotonic(), ANSWER_S + self._patience_s
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_s = time.monotonic()
                elif time.monotonic() - heard_s > limit_s:
                    self.given_up = f"the server stopped answering for {limit_s:.0f} s"
                    raise psycopg.OperationalError(self.given_up)
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value
