"""One daemon per store. The system frees the lock however the daemon ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import Failure
from daq.station import STORE_NAME, Station

STARTED_KEY = "daemon/started_us"  # in the store's state

_WAIT_S = 2.0  # somebody who only looks holds the lock for an instant


class AlreadyRunning(Failure):
    """Another daemon has the store."""


def daemon_lock(folder: Path) -> FileLock:
    return FileLock(folder / "daemon.lock", thread_local=False)


@contextmanager
def only_daemon(folder: Path) -> Iterator[FileLock]:
    lock = daemon_lock(folder)
    try:
        held = lock.acquire(timeout=_WAIT_S)
    except Timeout:
        raise AlreadyRunning(f"a daemon is already running on {folder / STORE_NAME}") from None
    with held:
        yield lock


def daemon_is_running(station: Station) -> bool:
    if not station.folder.is_dir():  # a look at the lock would make it
        return False
    try:
        with daemon_lock(station.folder).acquire(timeout=0.02, poll_interval=0.01):
            return False
    except Timeout:
        return True
