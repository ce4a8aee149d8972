"""Making a station's store: by itself the first time, and after that only when asked to."""

import json
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from daq.errors import Failure
from daq.files import replacing, write_file
from daq.station.config.model import ConfigFile
from daq.station.mounts import unmounted_disk
from daq.station.places import STORE_NAME, backup_folder, beside_config, data_folder, new_folder
from daq.station.store import Store
from daq.station.store.database import store_files
from daq.station.store.peeking import peek

_NOTE = "store"


def has_store(folder: Path) -> bool:
    store = folder / STORE_NAME
    return store.is_file() and store.stat().st_size > 0


def provide_store(file: ConfigFile, simulated: bool) -> None:
    """See that there is a store to open. A virtual lab may begin anew at any time."""
    folder = data_folder(file, simulated)
    if has_store(folder):
        return
    sign = None if simulated else _sign_of_a_store(file)
    if sign and not has_store(folder):  # another process may just have made the first
        store = folder / STORE_NAME
        raise Failure(
            f"{store}: the store is {'empty' if store.exists() else 'missing'}, and {sign}. "
            "If its disk is not mounted, mount it; if it was moved, move it back or correct "
            "data_dir. Else `creeplab restore` brings back a backup, and `creeplab start-afresh` "
            "begins an empty store"
        )
    make_store(folder)


def make_store(folder: Path) -> Path | None:
    """It appears whole, so an empty file is never a new store. Returns where remains were put."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "upgrade.lock"):
            if has_store(folder):
                return None
            with replacing(folder / STORE_NAME) as scratch:
                Store(scratch).close()
                return move_aside(folder / STORE_NAME)
    except OSError as error:
        raise Failure(f"{folder}: cannot make the data folder: {error.strerror}") from None


def move_aside(store: Path) -> Path | None:
    """Clear the store's place. A log that stayed would be taken by the next store as its own."""
    if not (parts := [part for part in store_files(store) if part.exists()]):
        return None
    aside = new_folder(store.parent, "replaced")
    for part in parts:
        part.rename(aside / part.name)
    return aside


def note_store(file: ConfigFile) -> None:
    """Remember that this station has a store. Beside a read-only config, its backups must tell."""
    if _noted(file) != (note := _note(file)):
        with suppress(Failure):
            write_file(beside_config(file, _NOTE), json.dumps(note, indent=1) + "\n")


def _note(file: ConfigFile) -> dict[str, str]:
    store = data_folder(file, False) / STORE_NAME
    return {"config": str(file.path.resolve()), "store": str(store.resolve())}


def _noted(file: ConfigFile) -> dict[str, str]:
    try:
        return dict(json.loads(beside_config(file, _NOTE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _sign_of_a_store(file: ConfigFile) -> str | None:
    folder, note, noted = data_folder(file, False), _note(file), _noted(file)
    if noted.get("store") == note["store"]:
        return "this station has had one"
    # A note that was copied along with the config names another config, and says nothing.
    if noted.get("config") == note["config"]:
        earlier = peek(Path(noted.get("store", "")).absolute())
        if earlier is None or earlier.used:
            return f"this station has had one at {noted.get('store')}"
    if point := unmounted_disk(folder):
        return f"nothing is mounted at {point}"
    if any(part.exists() for part in store_files(folder / STORE_NAME)):
        return "there are remains of one"
    backups = backup_folder(file, False)
    for path in sorted(backups.glob("creeplab-*.sqlite"), reverse=True):
        if backups.is_relative_to(folder) or _is_backup_of(file, path):
            return f"this station has had one, which was backed up as {path}"
    return None


def _is_backup_of(file: ConfigFile, path: Path) -> bool:
    """Several stations may share a folder of backups."""
    found = peek(path)
    if found and found.config_path:
        return found.config_path == str(file.path.resolve())
    return bool(found and found.station_name == file.config.station.name)
