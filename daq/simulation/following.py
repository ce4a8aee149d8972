"""Keeping a virtual lab in step with the store, whichever process writes to it."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

from daq.simulation.actions import JACKS_KEY, History, read_histories
from daq.simulation.building import AnyStation, build_lab, station_of
from daq.station import Station
from daq.station.store.database import WriteWatcher
from simulators.lab.lab import VirtualLab


class LiveLab:
    """`read` may be called from any thread. Hold `lock` to use `lab` or `histories`."""

    def __init__(self, station: Station, since: datetime | None = None) -> None:
        self.lab = build_lab(station, since)
        self.histories: dict[str, History] = {}
        self.lock = threading.Lock()
        self._station = station
        self._seen: object = None
        self._version: object = None
        self._current_until = -math.inf
        self._watcher = WriteWatcher(station.store.database)
        # The store keeps a connection for every thread, and the emulators' threads come and go.
        self._reader = ThreadPoolExecutor(1, "virtual-lab")

    def read(self, channel: str, quantity: str, time: datetime) -> float:
        seconds = time.timestamp()
        with self.lock:
            if seconds >= self._current_until:  # a logger's old records need no new look
                self.refresh()
            return self.lab.read(channel, quantity, seconds)

    def refresh(self) -> None:
        self._current_until = self._station.clock().timestamp()
        version = self._watcher.version()
        if version != self._version:
            self._reader.submit(self._follow).result()
            self._version = version

    def close(self) -> None:
        with self.lock:
            self._current_until = math.inf  # an emulator may be in the middle of a reply
            self._reader.shutdown()
            self._watcher.close()

    def _follow(self) -> None:
        store = self._station.store
        seen = store.journal.last_id(), store.state.get(JACKS_KEY)
        if seen != self._seen:
            self.histories = read_histories(self._station, self.lab)
            for name, history in self.histories.items():
                self.lab.rigs[name].follow(history.actions)
            self._seen = seen


def virtual_lab(station: AnyStation) -> VirtualLab:
    """The truth behind a simulated station, with all that has been done to its rigs so far.

    Parameters:
        station: from `daq.api.open_station(..., simulate=True)`.
    """
    with closing(LiveLab(station_of(station))) as live:
        live.refresh()
        return live.lab
