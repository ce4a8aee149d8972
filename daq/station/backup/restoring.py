"""Putting a backup in the store's place. It needs no working store."""

import shutil
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import BadInput, Failure
from daq.files import replacing
from daq.station import STORE_NAME, Station, data_folder
from daq.station.backup.folder import GIVEN_UP_KEY, list_backups, newest_in_date
from daq.station.config.model import ConfigFile
from daq.station.founding import has_store, make_store, move_aside
from daq.station.locks import daemon_lock
from daq.station.mounts import unmounted_disk
from daq.station.places import backup_folder, new_folder
from daq.station.store import Store
from daq.station.store.carrying import Carried, carry_over
from daq.station.store.copying import copy_store, fold_log_in
from daq.station.store.database import store_files
from daq.station.store.peeking import peek
from daq.station.store.verifying import Verification, verify
from daq.times import utc_now

_WAIT_S = 1.0


@dataclass(frozen=True)
class Restored:
    backup: Path
    holds: Verification
    set_aside: Path | None  # the folder with the store that was replaced
    carried: Carried | None = None  # from that store


def restore(
    file: ConfigFile, backup: Path | None = None, *, simulate: bool = False, exact: bool = False
) -> Restored:
    """Restore a backup, or the newest. Until one rename at the end, the old store stands.

    What can be read of its later scans and entries is carried over, unless `exact`.
    """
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
    _make_folder(folder)
    carried = None
    with ExitStack() as stack:
        _hold(stack, daemon_lock(folder), store)
        with replacing(store) as scratch:
            copy_store(backup, scratch)
            if set_aside := _set_aside(store):
                carried = Carried(counted=False)
                if has_store(set_aside):
                    carried = carry_over(set_aside / STORE_NAME, scratch, keep=not exact)
            # Results are cached under row numbers, which the restored store will use again.
            if (folder / "cache").exists():
                shutil.rmtree(folder / "cache")
        if carried and carried.entries.carried:
            _follow_renames(store)
    return Restored(backup, holds, set_aside, carried)


def _follow_renames(path: Path) -> None:
    """A rename that was carried over has not yet reached the backup's alarms."""
    with closing(Store(path, create=False)) as store, store.transaction():
        for rename in store.names().renames:
            store.follow_rename(rename)


def start_afresh(file: ConfigFile, *, simulate: bool = False) -> tuple[Path, Path | None]:
    """Begin an empty store where none can be read. Returns it, and where any remains were put."""
    simulated = simulate or file.config.simulator.always
    folder = data_folder(file, simulated)
    store = folder / STORE_NAME
    if has_store(folder) and peek(store):
        raise BadInput(f"{store}: this store can be read; to give it up, move it away first")
    _make_folder(folder)
    with ExitStack() as stack:
        _hold(stack, daemon_lock(folder), store)
        set_aside = move_aside(store)
        shutil.rmtree(folder / "cache", ignore_errors=True)
        make_store(folder)
        with Station(file, simulate=simulate) as station:
            earlier = {backup.store for backup in list_backups(backup_folder(file, simulated))}
            station.store.state.set(GIVEN_UP_KEY, sorted(earlier))
    return store, set_aside


def _make_folder(folder: Path) -> None:
    if point := unmounted_disk(folder):
        raise Failure(f"{folder}: nothing is mounted at {point}; mount the disk")
    folder.mkdir(parents=True, exist_ok=True)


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
    _, *logs = store_files(store)
    parts = [part for part in (store, *logs) if part.exists()]
    if not parts:
        return None
    aside = new_folder(store.parent, "replaced")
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
