"""A station: its config, its store and its clock."""

from datetime import datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from daq.station.clock import StationClock
from daq.station.config.loading import load_config
from daq.station.config.model import Config, ConfigFile
from daq.station.founding import make_store, note_store, provide_store
from daq.station.places import SIMULATED_FOLDER, STORE_NAME, data_folder
from daq.station.store import Store
from daq.station.store.database import LOCK_WAIT_S
from daq.times import Clock, from_us, parse_time, utc_now

__all__ = ["SIMULATED_FOLDER", "STORE_NAME", "Station", "data_folder"]


class Station:
    def __init__(
        self,
        file: ConfigFile,
        *,
        simulate: bool = False,
        clock: Clock = utc_now,
        lock_wait_s: float = LOCK_WAIT_S,
        keep_config: bool = True,
        scratch: bool = False,  # a store to try something in, which is not the station's own
    ) -> None:
        self.file = file
        self.simulated = simulate or file.config.simulator.always
        self.folder = data_folder(file, self.simulated)
        if scratch:
            make_store(self.folder)
        else:
            provide_store(file, self.simulated)
        self.store = Store(
            self.folder / STORE_NAME, lambda: self.timekeeper.now(), lock_wait_s, create=False
        )
        self.timekeeper: StationClock = StationClock(clock, self.store, lambda: self.config)
        self.clock: Clock = self.timekeeper.now  # never behind the store
        if not (scratch or self.simulated):
            note_store(file)
        if keep_config:
            self.store.keep_config(file.text)

    @classmethod
    def open(
        cls, config: str | Path | None = None, *, simulate: bool = False, clock: Clock = utc_now
    ) -> Self:
        return cls(load_config(config), simulate=simulate, clock=clock)

    @property
    def config(self) -> Config:
        return self.file.config

    @property
    def zone(self) -> ZoneInfo:
        return self.config.zone

    def local(self, time_us: int) -> datetime:
        return from_us(time_us, self.zone)

    def shown(self, time: datetime) -> str:
        """A time for a message."""
        return time.astimezone(self.zone).isoformat(timespec="seconds")

    def parse_time(self, text: str, place: str) -> datetime:
        """A time as a person typed it; `place` names the option or field in a message."""
        return parse_time(text, self.zone, self.clock(), place)

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
