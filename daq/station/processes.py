"""Starting other processes, and keeping one that runs for a year small."""

import ctypes
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

from daq.station import Station
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile
from daq.station.present_names import present_station
from daq.times import Clock, utc_now

Handover = tuple[Path, str, bool]

_M_ARENA_MAX = -8  # glibc's malloc.h


class Process:
    """Runs a module of ours. Whoever reads its `output` closes that."""

    def __init__(self, module: str, stderr: int | None = None) -> None:
        self._process = process = subprocess.Popen(
            # -P: a folder called `analysis` beside the config must not shadow the package.
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONIOENCODING": "utf-8"},
            # Ctrl-C is for the parent, which then ends its children. Windows ignores the first.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdin and process.stdout
        self._orders, self.output = process.stdin, process.stdout

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def send(self, order: bytes, *, last: bool = False) -> None:
        with suppress(OSError):  # it has died, as its output and status will show
            self._orders.write(order)
            self._orders.flush()
            if last:
                self._orders.close()

    def end(self, wait_s: float = 0.0) -> int | None:
        """Its exit status; or None if it was still running after `wait_s`, and was killed."""
        try:
            return self._process.wait(max(wait_s, 0.0))
        except subprocess.TimeoutExpired:
            return None
        finally:
            self._process.kill()
            self._process.wait()
            with suppress(OSError):
                self._orders.close()


def hand_over(station: Station) -> Handover:
    """For `take_over` in a child. It holds the config in use: the file may be half edited."""
    return station.file.path, station.file.text, station.simulated


def take_over(handover: Handover, clock: Clock = utc_now) -> Station:
    path, text, simulate = handover
    station = Station(_config_file(path, text), simulate=simulate, clock=clock, keep_config=False)
    return present_station(station)


@lru_cache(maxsize=1)
def _config_file(path: Path, text: str) -> ConfigFile:
    return ConfigFile(path, text, parse_config(text, path))


def share_one_heap() -> None:
    """Each thread would otherwise hold on to the most memory that it ever used."""
    _call("mallopt", _M_ARENA_MAX, 1)


def give_back_free_memory() -> None:
    """What a catch-up or a review of the whole history needed once would otherwise stay taken."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux":  # only glibc needs these, and only it has them
        with suppress(AttributeError):  # another C library
            getattr(_c_library(), name)(*arguments)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
