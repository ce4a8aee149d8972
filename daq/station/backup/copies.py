"""An online backup: a checked copy of the store, made while the daemon goes on scanning."""

from pathlib import Path

from filelock import FileLock

from daq.errors import BadInput, Failure
from daq.files import replacing
from daq.station import Station
from daq.station.backup.folder import backup_folder, backup_name, mark_misdated, store_mark, surplus
from daq.station.store.copying import copy_and_verify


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
        mark_misdated(station)
        for old in surplus(station):
            old.path.unlink()
    return path


def _checked_copy(station: Station, path: Path) -> Path:
    with replacing(path) as scratch:
        if problems := copy_and_verify(station.store.path, scratch):
            # It holds the newest readings all the same, but must not push a sound copy out.
            kept = scratch.replace(path.with_name(f"creeplab-{store_mark(station)}-damaged.sqlite"))
            raise Failure(
                f"the copy is damaged ({problems[0]}) and was kept as {kept}; "
                "no older backup was deleted. Run `creeplab verify`"
            )
    return path
