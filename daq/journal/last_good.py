"""Finding the last good config when the file no longer says where the store is.

The store holds the config. A small file beside `config.toml` says which store that was.
"""

import json
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import BadInput, Failure
from daq.files import write_file
from daq.station import SIMULATED_FOLDER, STORE_NAME, Station
from daq.station.config import toml
from daq.station.config.lab import StationTable
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile
from daq.station.store.database import Database
from daq.station.store.records import Configs, State


def pointer_path(config: Path) -> Path:
    return config.with_name(f".{config.name}.last-good")


def remember_store(station: Station) -> None:
    """A rehearsal with `--simulate` says nothing of where the real store is."""
    config, path = station.config, pointer_path(station.file.path)
    rehearsal = station.simulated and not config.simulator.always
    place = {"data_dir": config.station.data_dir, "simulated": config.simulator.always}
    with suppress(Failure):  # a read-only folder
        if _pointer(station.file.path) != place and not (rehearsal and path.exists()):
            write_file(path, json.dumps(place))


def remembered_store(config: Path, simulate: bool) -> Path | None:
    place = _pointer(config)
    return _store(config, place["data_dir"], simulate or place["simulated"]) if place else None


def last_good(config: Path, simulate: bool) -> ConfigFile | None:
    """None if this config has had no store, or it cannot be read."""
    store = remembered_store(config, simulate) or _likely_store(config, simulate)
    if store and _holds_data(store):
        with suppress(BadInput, Failure, sqlite3.Error), closing(Database(store)) as database:
            if text := Configs(database).latest():
                return ConfigFile(config.absolute(), text, parse_config(text, config))
    return None


def store_id(store: Path) -> str | None:
    """A copy of a store has the same."""
    if not _holds_data(store):
        return None
    with closing(Database(store)) as database:
        return State(database).get("store_id")


def _holds_data(store: Path) -> bool:
    return store.is_file() and store.stat().st_size > 0


def _pointer(config: Path) -> dict | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        place = json.loads(pointer_path(config).read_text("utf-8"))
        return {"data_dir": str(place["data_dir"]), "simulated": bool(place["simulated"])}
    return None


def _likely_store(config: Path, simulate: bool) -> Path | None:
    """Without the pointer, from the lines of a broken file that can still be read."""
    try:
        text = toml.read_text(config)
    except BadInput:
        return None
    named = re.search(r"""(?m)^\s*data_dir\s*=\s*(["'])(.+?)\1""", text)
    data_dir = named[2] if named else StationTable.model_fields["data_dir"].default
    return _store(config, data_dir, simulate or bool(re.search(r"(?m)^\s*always\s*=\s*true", text)))


def _store(config: Path, data_dir: str, simulated: bool) -> Path:
    folder = config.absolute().parent / Path(data_dir).expanduser()
    return (folder / SIMULATED_FOLDER if simulated else folder) / STORE_NAME
