"""An online backup: a checked copy of the store, made while the daemon goes on scanning."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from filelock import FileLock

from daq.errors import BadInput, Failure
from daq.files import replacing
from daq.station import Station
from daq.station.backup.folder import backup_folder, backup_name, store_mark, surplus
from daq.station.backup.verifying import read_only, verify

_SPARE_BYTES = 50_000_000  # a backup must never take the room that scans need


def back_up(station: Station, to: Path | None = None) -> Path:
    """Into the folder of backups, which is then pruned; or into the new file `to`."""
    if to is not None:
        if to.exists() and not to.is_dir():
            raise BadInput(f"{to}: exists already; name a new file or a folder")
        return _checked_copy(station, to / backup_name(station) if to.is_dir() else to)
    folder = backup_folder(station.file, station.simulated)
    with FileLock(station.folder / "backup.lock"):
        for scrap in folder.glob(f".*.creeplab-{store_mark(station)}-*"):  # of a killed backup
            scrap.unlink()
        path = _checked_copy(station, folder / backup_name(station))
        for old in surplus(station):
            old.path.unlink()
    return path


def copy_store(source: Path, target: Path) -> None:
    """As one file that needs no log beside it."""
    with closing(read_only(source)) as reading, closing(sqlite3.connect(target)) as writing:
        reading.backup(writing)  # in one step, so writers neither wait nor make it start again
        writing.execute("PRAGMA journal_mode = DELETE")


def _checked_copy(station: Station, path: Path) -> Path:
    source = station.store.path
    with replacing(path) as scratch:
        needed = source.stat().st_size + _SPARE_BYTES
        if shutil.disk_usage(path.parent).free < needed:
            raise Failure(f"{path.parent}: a backup needs {needed // 10**6} MB free; make room")
        try:
            copy_store(source, scratch)
        except sqlite3.Error as error:
            raise Failure(f"{path}: the store could not be copied: {error}") from error
        if problems := verify(scratch).problems:
            # It holds the newest readings all the same, but must not push a sound copy out.
            kept = scratch.replace(path.with_name(f"creeplab-{store_mark(station)}-damaged.sqlite"))
            raise Failure(
                f"the copy is damaged ({problems[0]}) and was kept as {kept}; "
                "no older backup was deleted. Run `creeplab verify`"
            )
    return path
