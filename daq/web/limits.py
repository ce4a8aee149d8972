"""How often something may happen."""

import math
import threading
import time
from collections.abc import Callable


class RateLimit:
    """At most `count` times in any `window_s`, for each key."""

    def __init__(
        self, count: int, window_s: float = 60.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._count, self._window_s, self._clock = count, window_s, clock
        self._recent: list[tuple[float, str]] = []
        self._lock = threading.RLock()

    def wait_s(self, key: str = "") -> int:
        """0 if it may happen now."""
        with self._lock:
            since_s = self._clock() - self._window_s
            self._recent = [event for event in self._recent if event[0] > since_s]
            own = [time_s for time_s, whose in self._recent if whose == key]
            return math.ceil(own[-self._count] - since_s) if len(own) >= self._count else 0

    def take(self, key: str = "") -> int:
        """Count one and return 0, or count none and return the seconds to wait."""
        with self._lock:
            if not (wait_s := self.wait_s(key)):
                self._recent.append((self._clock(), key))
            return wait_s
