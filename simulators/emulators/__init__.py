"""Emulators that speak each instrument's wire protocol on loopback, and fail on demand."""

import random
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from simulators.emulators import campbell, modbus, scpi, sdi12, terminals
from simulators.emulators.base import Bench, Emulator, Fault
from simulators.emulators.loggernet import LoggerNet
from simulators.emulators.server import Device, Server

__all__ = ["Emulator", "Fault", "emulated_drivers", "start_emulator"]

_FOLDER = "loggernet-folder"
_DEVICES: dict[str, Callable[[Bench], Device]] = {
    "avw200": sdi12.Avw200,
    "campbell-web": campbell.CampbellWeb,
    "geokon-lc2": terminals.GeokonLc2,
    "geokon-lc2-memory": terminals.GeokonLc2,
    "keithley-2700": scpi.Keithley2700,
    "keithley-daq6510": scpi.KeithleyDaq6510,
    "keysight-34970a": scpi.Keysight34970a,
    "keysight-daq970a": scpi.Keysight34970a,
    "modbus": modbus.DescribedModbus,
    "scpi": scpi.DescribedScpi,
    "sdi12": sdi12.DescribedSdi12,
    "vaisala-ascii": terminals.VaisalaText,
    "vaisala-modbus": modbus.VaisalaProbe,
}


def emulated_drivers() -> list[str]:
    """The names of the drivers that have an emulator, sorted."""
    return sorted([*_DEVICES, _FOLDER])


def start_emulator(
    driver: str,
    settings: Mapping[str, Any],
    channels: Mapping[str, Sequence[str]],
    signal: Callable[[str, str, datetime], float],
    clock: Callable[[], datetime],
    *,
    record_interval: timedelta,
    since: datetime,
    seed: int = 0,
) -> Emulator:
    """Start the instrument that a driver expects to find.

    Parameters:
        driver: one of `emulated_drivers()`; any other is a `KeyError`.
        settings: all of the driver's options, defaults included.
        channels: each channel in use to its quantities; the others have nothing connected.
        signal: gives the true reading from (channel, quantity, time), in the quantity's unit. It is
            called from another thread.
        clock: gives the present time, with its zone.
        record_interval, since: a logger holds a record at each multiple of the interval, from
            `since` up to `clock()`.
        seed: for what is random, such as where a reply is damaged. Default 0, arbitrary.
    Returns: the running emulator. Use `with`, or call `close()`.
    """
    bench = Bench(settings, channels, signal, clock, record_interval, since, random.Random(seed))
    return LoggerNet(bench) if driver == _FOLDER else Server(_DEVICES[driver](bench))
