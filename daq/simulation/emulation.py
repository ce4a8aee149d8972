"""An emulator on loopback in place of each instrument of the config."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from daq.simulation.building import AnyStation, station_of
from daq.simulation.following import LiveLab
from daq.station import Station
from daq.station.config.model import Config, Instrument
from daq.times import from_us
from drivers import registry
from drivers.columns import ColumnSettings
from simulators.emulators import Emulator, emulated_drivers, start_emulator

log = logging.getLogger(__name__)

_STAND_IN_DRIVER = "campbell-web"
_FOLDER_DRIVER = "loggernet-folder"

Channels = Mapping[str, tuple[str, ...]]


@dataclass
class _Running:
    live: LiveLab
    emulators: dict[str, Emulator] = field(default_factory=dict)


_running: dict[Station, _Running] = {}


@contextmanager
def emulated_instruments(
    station: AnyStation, since: datetime | None = None
) -> Iterator[dict[str, Instrument]]:
    """A context in which emulators serve the virtual lab on loopback.

    Parameters:
        station: from `daq.api.open_station(..., simulate=True)`.
        since: the lab's start, with its zone; a lab that has run before goes on instead. Default
            None: now.
    Yields: each instrument by name, with the `driver` and `settings` that reach its emulator.
    """
    station = station_of(station)
    with ExitStack() as stack:
        running = _Running(stack.enter_context(closing(LiveLab(station, since))))
        instruments = {}
        for name, real in station.config.instruments.items():
            channels = _wired_channels(station.config, name)
            if real.driver in emulated_drivers():
                model = real
            elif channels:
                model = _emulated(name, real, channels)
            else:
                log.warning("%s lists no channels, so there is nothing to simulate", name)
                continue
            emulator = stack.enter_context(_start(station, running.live, name, model, channels))
            running.emulators[name] = emulator
            settings = type(model.settings).model_validate(emulator.settings)
            instruments[name] = Instrument(model.driver, settings)
        _running[station] = running
        stack.callback(_running.pop, station, None)
        yield instruments


def emulators_of(station: AnyStation) -> dict[str, Emulator]:
    """The emulators that this process now runs, by instrument, to make them misbehave.

    Parameters:
        station: the one given to `emulated_instruments`. Outside that context it has none.
    """
    running = _running.get(station_of(station))
    return dict(running.emulators) if running else {}


@contextmanager
def live_lab(station: Station) -> Iterator[LiveLab]:
    """The lab behind the running emulators, which saves working out its history again."""
    if running := _running.get(station):
        yield running.live
    else:
        with closing(LiveLab(station)) as live:
            yield live


def _wired_channels(config: Config, name: str) -> Channels:
    """Those declared or in use, and the first of each numbered family of columns."""
    settings, channels = config.instruments[name].settings, dict(config.channels_of(name))
    for target in settings.columns.values() if isinstance(settings, ColumnSettings) else ():
        first = target.rpartition(".")[0].replace("{n}", "1")
        channels.setdefault(first, settings.quantities(first))
    return channels


def _emulated(name: str, real: Instrument, channels: Channels) -> Instrument:
    """A logger with the same channels, for imported files and drivers that have no emulator."""
    if real.driver != registry.FILE_DRIVER:
        log.warning("%s: %s has no emulator, so a logger stands in for it", name, real.driver)
    keys = (f"{channel}.{quantity}" for channel, kinds in channels.items() for quantity in kinds)
    columns = {f"Value({number})": key for number, key in enumerate(keys, 1)}
    table = {"url": "http://127.0.0.1", "table": "Creep", "timezone": "UTC", "columns": columns}
    settings = registry.settings_type(_STAND_IN_DRIVER).model_validate(table)
    return Instrument(_STAND_IN_DRIVER, settings)


def _start(
    station: Station, live: LiveLab, name: str, instrument: Instrument, channels: Channels
) -> Emulator:
    def signal(channel: str, quantity: str, time: datetime) -> float:
        return live.read(f"{name}:{channel}", quantity, time)

    interval = station.config.station.scan_interval
    # So that a logger has one record to show at the very first contact.
    since = datetime.fromtimestamp(live.lab.start, UTC) - interval + timedelta(milliseconds=1)
    newest_us = station.store.readings.newest_us([name])
    if instrument.driver == _FOLDER_DRIVER and newest_us:
        since = max(since, from_us(newest_us))  # it would write its whole file again at each start
    return start_emulator(
        instrument.driver,
        instrument.settings.model_dump(),
        channels,
        signal,
        lambda: station.clock(),
        record_interval=interval,
        since=since,
        seed=station.config.simulator.seed,
    )
