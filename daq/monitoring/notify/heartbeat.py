"""A ping after each good scan. An outside service raises the alarm when the pings stop."""

import logging
import math
import os
import threading
import time

from daq.station.config.model import Config

log = logging.getLogger(__name__)

_TIMEOUT_S = 10.0
_LEAST_GAP_S = 15.0


def heartbeat_url(config: Config) -> str:
    return os.environ.get(config.notify.heartbeat_url_env, "").strip()


def ping(url: str) -> str | None:
    """None if it was answered, else why not, in words that never quote the URL."""
    from urllib.error import HTTPError
    from urllib.request import urlopen

    if not url.lower().startswith(("http://", "https://")):
        return "its URL must begin with http:// or https://"
    try:
        with urlopen(url, timeout=_TIMEOUT_S):
            return None
    except HTTPError as error:
        error.close()
        return f"the server answered HTTP {error.code}"
    except Exception:  # the library's own message may hold the URL
        return "the server cannot be reached"


class Heartbeat:
    def __init__(self, speed: float = 1.0) -> None:
        self._gap_s = _LEAST_GAP_S / speed
        self._thread: threading.Thread | None = None
        self._last_s = -math.inf
        self._failure: str | None = None

    def beat(self, config: Config) -> None:
        """Returns at once."""
        url, now_s = heartbeat_url(config), time.monotonic()
        busy = self._thread is not None and self._thread.is_alive()
        if url and not busy and now_s - self._last_s >= self._gap_s:
            self._last_s = now_s
            self._thread = threading.Thread(target=self._ping, args=[url], daemon=True)
            self._thread.start()

    def _ping(self, url: str) -> None:
        before, self._failure = self._failure, ping(url)
        if self._failure and not before:
            log.warning("the heartbeat failed: %s", self._failure)
