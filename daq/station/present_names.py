"""For a process that still holds the config from before a rename."""

from copy import copy

from daq.station import Station
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile
from daq.station.config.renaming import renamed_text
from daq.station.store.names import TABLES, Names


def former_names(file: ConfigFile, names: Names) -> list[tuple[str, str]]:
    """Each kind and name in the config that a rename has given up."""
    return [
        (kind, name)
        for kind, table in TABLES.items()
        for name in getattr(file.config, table)
        if names.present(kind, name) != name
    ]


def present_file(file: ConfigFile, names: Names) -> ConfigFile:
    if not former_names(file, names):
        return file
    text = renamed_text(file.text, names.present, file.path)
    return ConfigFile(file.path, text, parse_config(text, file.path))


def present_station(station: Station) -> Station:
    """The same station, with a config whose names agree with those that its store gives."""
    file = present_file(station.file, station.store.names())
    if file is not station.file:
        station = copy(station)
        station.file = file
    return station
