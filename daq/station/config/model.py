"""A station's whole config."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import InstanceOf

from daq.station.config.lab import Lab
from daq.station.config.services import (
    AlarmsTable,
    BackupTable,
    NotifyTable,
    ScheduleTable,
    SimulatorTable,
    SyncTable,
    WebTable,
)
from drivers.base import Settings


@dataclass(frozen=True)
class Instrument:
    driver: str
    settings: Settings


class Config(Lab):
    instruments: dict[str, InstanceOf[Instrument]] = {}  # noqa: RUF012
    alarms: AlarmsTable = AlarmsTable()
    schedule: ScheduleTable = ScheduleTable()
    notify: NotifyTable = NotifyTable()
    backup: BackupTable = BackupTable()
    sync: SyncTable = SyncTable()
    web: WebTable = WebTable()
    simulator: SimulatorTable = SimulatorTable()

    def quantities(self, channel: str) -> tuple[str, ...]:
        """What `instrument:name` carries; empty if there is no such channel."""
        instrument, _, name = channel.partition(":")
        found = self.instruments.get(instrument)
        return found.settings.quantities(name) if found else ()

    def channels_of(self, instrument: str) -> Mapping[str, tuple[str, ...]]:
        """An instrument's channels, without its prefix: those it declares and those in use."""
        settings = self.instruments[instrument].settings
        used = (channel.partition(":") for channel in sorted(self.used_channels()))
        names = [*settings.channel_map(), *(name for on, _, name in used if on == instrument)]
        return {name: settings.quantities(name) for name in names}


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    text: str
    config: Config
