"""Carrying one message at a time to a route's recipients, and pacing the attempts."""

import logging
import time
from collections import deque
from collections.abc import Callable, Collection

from daq.monitoring.notify.delivery import Delivery, Message, Outcome
from daq.monitoring.notify.routes import Route

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 5.0, 120.0
LONGEST_REPEAT_S = 600.0  # of a message that reached the server, and so may have arrived

_DEAD_AFTER_S = 1800.0
_BURST, _BURST_S, _CALM_GAP_S = 12, 3600.0, 600.0  # after 12 messages in an hour, one in 10 min


class Courier:
    def __init__(
        self, route: Route, only: int | None = None, failure: str | None = None, speed: float = 1.0
    ) -> None:
        """`only` is the number of its single recipient; `failure` is from before a restart."""
        self._route, self._only, self._speed = route, only, speed
        self._under_way: tuple[Delivery, Callable[[Outcome], None]] | None = None
        self._not_before_s = self._no_repeat_before_s = 0.0
        self._about: object = None
        self._failures = 0
        self._retry_s = 0.0
        self._sent_s: deque[float] = deque(maxlen=_BURST)
        self._dead_from_s = self._steady_s() + _DEAD_AFTER_S
        self.failure = failure

    @property
    def dead(self) -> bool:
        return bool(self.failure) and self._steady_s() >= self._dead_from_s

    @property
    def idle(self) -> bool:
        return self._under_way is None

    def ready(self) -> bool:
        if self._under_way and self._under_way[0].over:
            self.finish(0, cut_short=False)
        return self.idle and self._steady_s() >= self._not_before_s

    def repeats_too_soon(self, about: object) -> bool:
        return about == self._about and self._steady_s() < self._no_repeat_before_s

    def send(
        self,
        message: Message,
        about: object,
        without: Collection[int],
        delivered: Callable[[Outcome], None],
    ) -> None:
        """`about` tells one piece of news from another. `delivered` is called if anybody got it."""
        delivery = Delivery(self._route, message, self._only, without, self._failures)
        self._under_way, self._about = (delivery, delivered), about

    def finish(self, wait_s: float, cut_short: bool = True) -> None:
        """A route is not blamed for an attempt that was cut short."""
        if self._under_way is None:
            return
        (delivery, delivered), self._under_way = self._under_way, None
        outcome, now_s = delivery.outcome(wait_s), self._steady_s()
        if outcome.failure and not outcome.told:
            if not cut_short:
                self.back_off(outcome)
            return
        log.info("%s: a message was sent", self._route.label)
        self.forget_failure()
        self._sent_s.append(now_s)
        if len(self._sent_s) == _BURST and now_s - self._sent_s[0] < _BURST_S:
            self._not_before_s = now_s + _CALM_GAP_S
        delivered(outcome)

    def back_off(self, outcome: Outcome) -> None:
        now_s = self._steady_s()
        if outcome.failure != self.failure or not self._failures:
            log.warning("%s: %s; it will be tried again", self._route.label, outcome.failure)
        if not self._failures:
            self._dead_from_s, self._retry_s = now_s + _DEAD_AFTER_S, FIRST_RETRY_S
        if outcome.bad_address:  # waiting will not mend it
            self._dead_from_s = now_s
        self.failure, self._failures = outcome.failure, self._failures + 1
        self._not_before_s = now_s + min(self._retry_s, LONGEST_RETRY_S)
        self._no_repeat_before_s = 0.0 if outcome.unreached else now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, LONGEST_REPEAT_S)

    def forget_failure(self) -> None:
        self.failure, self._failures, self._no_repeat_before_s = None, 0, 0.0

    def _steady_s(self) -> float:
        return time.monotonic() * self._speed
