"""An online backup: a checked copy of the store, made while the daemon goes on scanning."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from daq.errors import BadInput, Failure
from daq.files import replacing
from daq.station import Station
from daq.station.backup.folder import backup_name, list_backups, mark_misdated, store_mark, surplus
from daq.station.mounts import empty_above, unmounted_disk
from daq.station.places import backup_folder
from daq.station.store.copying import copy_and_verify
from daq.station.store.peeking import CONFIG_PATH_KEY

_FOLDER_KEY = "backup/folder"  # in the state: where the last backup went
_WAIT_S = 2.0


def back_up(station: Station, to: Path | None = None) -> Path:
    """Into the folder of backups, which is then pruned; or into the new file `to`."""
    if to is not None:
        if to.exists() and not to.is_dir():
            raise BadInput(f"{to}: exists already; name a new file or a folder")
        return _checked_copy(station, to / backup_name(station) if to.is_dir() else to)
    folder = backup_folder(station.file, station.simulated)
    _check_disk(station, folder)
    _remember(station, CONFIG_PATH_KEY, station.file.path.resolve())
    with FileLock(station.store.path.with_name("backup.lock")):
        for scrap in folder.glob(f".*.creeplab-{store_mark(station)}-*"):  # of a killed backup
            scrap.unlink()
        path = _checked_copy(station, folder / backup_name(station))
        mark_misdated(station)
        _remember(station, _FOLDER_KEY, folder.resolve())
        for old in surplus(station):
            old.path.unlink()
    return path


def _check_disk(station: Station, folder: Path) -> None:
    """Under a bare mount point, backups would fill the wrong disk and be hidden by the right."""
    if station.config.backup.folder is None or folder.is_relative_to(station.folder):
        return
    if point := empty_above(backup_folder(station.file, False)):
        sign = f"is missing, and {point} is empty"
    elif station.store.state.get(_FOLDER_KEY) == str(folder.resolve()) and not list_backups(folder):
        sign = "has had backups, and now holds none"
    else:
        return
    raise Failure(
        f"{folder}: {sign}; is its disk mounted? If the place is right, make the folder and "
        f"put a first backup there with `creeplab backup --to {folder}`"
    )


def _remember(station: Station, key: str, path: Path) -> None:
    """A store that takes no writes needs its backup all the more."""
    with suppress(sqlite3.Error), station.store.database.waiting_at_most(_WAIT_S):
        if station.store.state.get(key) != str(path):
            station.store.state.set(key, str(path))


def _checked_copy(station: Station, path: Path) -> Path:
    if point := unmounted_disk(path):
        raise Failure(f"{path.parent}: nothing is mounted at {point}; mount the disk")
    with replacing(path) as scratch:
        if problems := copy_and_verify(station.store.path, scratch, withholding=True):
            # It holds the newest readings all the same, but must not push a sound copy out.
            kept = scratch.replace(path.with_name(f"creeplab-{store_mark(station)}-damaged.sqlite"))
            raise Failure(
                f"the copy is damaged ({problems[0]}) and was kept as {kept}; "
                "no older backup was deleted. Run `creeplab verify`"
            )
    return path
