"""Copies of a store's file, made while others go on writing to it."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import Failure
from daq.station.config.secrets import without_secrets
from daq.station.store.database import is_lock
from daq.station.store.verifying import read_only, verify

_SPARE_BYTES = 50_000_000  # a backup must never take the room that scans need


def copy_store(source: Path, target: Path) -> None:
    """As one file that needs no log beside it."""
    with closing(read_only(source)) as reading, closing(sqlite3.connect(target)) as writing:
        reading.backup(writing)  # in one step, so writers neither wait nor make it start again
        writing.execute("PRAGMA journal_mode = DELETE")


def _withhold_secrets(path: Path) -> None:
    """Those that an earlier release stored with a config."""
    # Damage is for `verify` to report.
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as copy, copy:
        copy.execute("PRAGMA secure_delete = ON")
        for number, text in copy.execute("SELECT id, text FROM configs").fetchall():
            if (safe := without_secrets(str(text))) != text:
                copy.execute("UPDATE configs SET text = ? WHERE id = ?", (safe, number))


def fold_log_in(store: Path, wait_s: float) -> None:
    """SQLite allows this only to a file's sole user, so it also shows that there is no other."""
    try:
        with closing(sqlite3.connect(store, timeout=wait_s)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        if is_lock(error):
            raise Failure(f"{store}: another program has it open; close that first") from None
        # Otherwise it is damaged, which is why it is being replaced.


def copy_and_verify(source: Path, target: Path, withholding: bool = False) -> list[str]:
    """Returns what is wrong with the copy."""
    needed = source.stat().st_size + _SPARE_BYTES
    if shutil.disk_usage(target.parent).free < needed:
        raise Failure(f"{target.parent}: a backup needs {needed // 10**6} MB free; make room")
    try:
        copy_store(source, target)
    except sqlite3.Error as error:
        raise Failure(f"{target.parent}: the store could not be copied: {error}") from error
    if withholding:
        _withhold_secrets(target)
    return verify(target).problems
