"""Putting a backup in the store's place. It needs no working store."""

import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import BadInput, Failure
from daq.files import replacing
from daq.station import STORE_NAME, data_folder
from daq.station.backup.folder import backup_folder, list_backups, newest_in_date
from daq.station.config.model import ConfigFile
from daq.station.locks import daemon_lock
from daq.station.store.copying import copy_store, fold_log_in
from daq.station.store.verifying import Verification, verify
from daq.times import utc_now

_WAIT_S = 1.0


@dataclass(frozen=True)
class Restored:
    backup: Path
    holds: Verification
    set_aside: Path | None  # the folder with the store that was replaced


def restore(file: ConfigFile, backup: Path | None = None, *, simulate: bool = False) -> Restored:
    """Restore a backup, or the newest. Until one rename at the end, the old store stands."""
    simulated = simulate or file.config.simulator.always
    folder = data_folder(file, simulated)
    store, backup = folder / STORE_NAME, backup or _newest(backup_folder(file, simulated))
    holds = verify(backup)
    if store.exists() and backup.samefile(store):
        raise BadInput(f"{backup}: this is the store itself; name a backup")
    if holds.problems:
        raise BadInput(f"{backup}: not a sound backup: {holds.problems[0]}")
    if holds.simulated and not simulated:
        raise BadInput(f"{backup}: it holds simulated data; restore it with --simulate")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        _hold(stack, daemon_lock(folder), store)
        with replacing(store) as scratch:
            copy_store(backup, scratch)
            set_aside = _set_aside(store)
            # Results are cached under row numbers, which the restored store will use again.
            if (folder / "cache").exists():
                shutil.rmtree(folder / "cache")
    return Restored(backup, holds, set_aside)


def _newest(folder: Path) -> Path:
    backups = list_backups(folder)
    if not backups:
        raise BadInput(f"{folder}: holds no backup; name the file to restore")
    if len({backup.store for backup in backups}) > 1:
        raise BadInput(f"{folder}: holds backups of several stores; name the file to restore")
    return newest_in_date(backups, utc_now()).path


def _hold(stack: ExitStack, lock: FileLock, store: Path) -> None:
    try:
        stack.enter_context(lock.acquire(timeout=_WAIT_S))
    except Timeout:
        raise Failure(f"a daemon is running on {store}; stop it first") from None


def _set_aside(store: Path) -> Path | None:
    """Copy the old store away as it is, and leave no log for the new one to take as its own."""
    logs = [store.with_name(store.name + end) for end in ("-wal", "-shm", "-journal")]
    parts = [part for part in (store, *logs) if part.exists()]
    if not parts:
        return None
    prefix = f"replaced-{utc_now():%Y%m%dT%H%M%SZ}-"
    aside = Path(tempfile.mkdtemp(prefix=prefix, dir=store.parent))
    try:
        for part in parts:
            with replacing(aside / part.name) as scratch:
                shutil.copyfile(part, scratch)
        if store.exists():
            fold_log_in(store, _WAIT_S)
    except BaseException:
        shutil.rmtree(aside)
        raise
    for log in logs:
        log.unlink(missing_ok=True)
    return aside
