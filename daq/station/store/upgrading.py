"""Bringing a store of an earlier format up to today's: all or nothing, and after a backup."""

import logging
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import Failure
from daq.files import replacing
from daq.station.store.copying import copy_and_verify
from daq.station.store.database import FORMAT_VERSION, Database, is_damage, is_lock
from daq.station.store.upgrade_steps import STEPS
from daq.station.store.verifying import verify
from daq.times import utc_now

log = logging.getLogger(__name__)

_BACKUP_NAME = "before-upgrade"  # not a nightly backup's name, so nothing prunes it
_OTHER_UPGRADE_WAIT_S = 1800.0  # it copies and verifies the whole store
_OTHER_USER_WAIT_S = 5.0  # one that only looks at the format is gone in an instant


def upgrade(database: Database) -> None:
    if (found := database.format) == FORMAT_VERSION:
        return
    database.close()  # while it waits its turn, this process must not count as a user
    try:
        with FileLock(database.path.with_name("upgrade.lock"), timeout=_OTHER_UPGRADE_WAIT_S):
            if database.format < FORMAT_VERSION:  # another process may have been quicker
                database.close()
                _check_unused(database.path)
                _back_up_and_step(database)
    except (Failure, OSError, sqlite3.Error) as error:
        raise Failure(
            f"{database.path}: the store could not be upgraded from format {found} to "
            f"{FORMAT_VERSION}, and is unchanged: {_cause(error)}"
        ) from error
    finally:
        database.close()


def _check_unused(path: Path) -> None:
    """An earlier creeplab reads the format only as it starts, and would go on writing its own.

    Whoever has the store open holds a shared lock on it, even when idle.
    """
    with closing(sqlite3.connect(path, timeout=_OTHER_USER_WAIT_S)) as connection:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("BEGIN EXCLUSIVE")


def _back_up_and_step(database: Database) -> None:
    backup = None
    # A restored backup arrives without it. With it, others can read the format meanwhile.
    database.execute("PRAGMA journal_mode = WAL")
    try:
        # The write lock comes before the backup, which then holds exactly what is upgraded.
        with database.transaction():
            found = database.format
            backup = _back_up(database.path, found)
            for version in range(found, FORMAT_VERSION):
                STEPS[version](database.connection)
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    except sqlite3.Error:
        if backup:  # or a service that starts again and again would fill the disk with them
            backup.unlink()
        raise
    log.warning("The store now has format %d. The old one is kept as %s", FORMAT_VERSION, backup)


def _back_up(store: Path, version: int) -> Path:
    for scrap in store.parent.glob(f".*.{_BACKUP_NAME}-*"):  # of a killed upgrade
        scrap.unlink()
    stamp = f"{utc_now():%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:4]}"  # never an earlier one's name
    path = store.with_name(f"{_BACKUP_NAME}-{stamp}-format-{version}.sqlite")
    with replacing(path) as scratch:
        if problems := copy_and_verify(store, scratch):
            if problems != verify(store).problems:
                raise Failure(f"its backup came out damaged ({problems[0]}); check the disk")
            # The copy is true. One bad scan must not lock a lab out of all its others.
            log.warning("The store is damaged (%s); see `creeplab verify`", problems[0])
    return path


def _cause(error: Exception) -> str:
    if isinstance(error, Failure):
        return str(error)
    if isinstance(error, Timeout):
        return "another process is still upgrading it"
    if isinstance(error, sqlite3.Error) and is_lock(error):
        return "another program has it open. Stop the daemon, or close that program, and try again"
    if isinstance(error, sqlite3.Error) and is_damage(error):
        return f"{error}; `creeplab restore` brings back a backup"
    return f"{error}. The store and its folder must be writable, with room for a copy"
