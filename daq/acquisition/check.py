"""Trying a station's instruments, and finding what would spoil a test before it starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from daq.acquisition.scans.requests import Answer, ReadingRequest, Value, ask
from daq.monitoring.freshness import stale_after
from daq.station import Station
from daq.station.config.model import Config
from daq.times import describe_duration
from drivers.registry import FILE_DRIVER


@dataclass
class Checked:
    remarks: list[str] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def check_station(station: Station) -> Checked:
    """A sensor's values are shown and not stored; a logger's records are stored as at any scan."""
    config = station.config
    found = Checked(warnings=list(_doubts(config)))
    by_import = [name for name, one in config.instruments.items() if one.driver == FILE_DRIVER]
    if not station.simulated:
        found.remarks += [
            f"{name}: its files arrive through `creeplab import`" for name in by_import
        ]
        if len(by_import) == len(config.instruments):
            return found
        found.remarks.append(_serial_ports())
    answer = ask(station, ReadingRequest(keep=False, identify=True))
    found.values = answer.values
    found.failures = [f"{name}: {cause}" for name, cause in answer.failures.items()]
    found.remarks += [
        f"{name}: {identity}"
        for name, identity in answer.identities.items()
        if name not in answer.failures
    ]
    found.warnings += logger_warnings(station, answer)
    live = {value.channel for value in answer.values if not math.isnan(value.value)}
    working = answer.identities.keys() - answer.failures.keys()
    found.warnings += [
        f"{channel} is in use but gives no value"
        for channel in sorted(config.used_channels() - live)
        if channel.partition(":")[0] in working
    ]
    return found


def logger_warnings(station: Station, answer: Answer) -> list[str]:
    """What keeps a logger's newest record from standing for a reading taken now."""
    alarms = [alarm for alarm in station.store.alarms.open() if alarm.kind.startswith("logger_")]
    found = [f"{one.subject}: {one.detail}" for one in alarms if one.subject in answer.loggers]
    for name in answer.loggers:
        newest_us = station.store.readings.newest_us([name])
        if newest_us is None:
            found.append(f"{name}: it has handed over no record yet")
        elif (age := station.clock() - station.local(newest_us)) > stale_after(station):
            found.append(f"{name}: its newest record is {describe_duration(age)} old")
    return found


def _serial_ports() -> str:
    from drivers.ports import list_ports

    ports = [f"{port.device}  {port.description}  {port.usb_id}".rstrip() for port in list_ports()]
    return "Serial ports here:" + ("".join(f"\n  {port}" for port in ports) or " none")


def _doubts(config: Config) -> Iterator[str]:
    lines: dict[str, list[str]] = {}
    for name, one in config.instruments.items():
        if one.driver != FILE_DRIVER:
            lines.setdefault(one.settings.bus() or name, []).append(name)
    interval_s = config.station.scan_interval.total_seconds()
    for names in lines.values():
        takes_s = sum(config.instruments[name].settings.scan_time_s() for name in names)
        if takes_s > interval_s:
            yield (
                f"a scan of {' and '.join(names)} takes about {takes_s:.0f} s and cannot fit in "
                f"the scan interval of {interval_s:g} s"
            )
    specimens = config.specimens.values()
    with_companions = {(one.mix, one.exposure) for one in specimens if not one.rig}
    loaded = {(specimen.mix, specimen.exposure) for specimen in specimens if specimen.rig}
    for mix, exposure in sorted(loaded - with_companions):
        yield f"mix {mix} has no {exposure} companion, so its creep cannot be told from shrinkage"
    for name, rig in config.rigs.items():
        if rig.load_cell is None:
            yield f"rig {name} has no load cell, so its load loss cannot be watched"
