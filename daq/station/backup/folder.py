"""The folder of backups: their names, and which of them to keep."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.errors import BadInput
from daq.station import Station
from daq.station.places import backup_folder

GIVEN_UP_KEY = "backup/stores_given_up"  # in the state: those before a fresh start

_STAMP = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(r"creeplab-([0-9a-f]{8})-([0-9]{8}T[0-9]{6}Z)\.sqlite")
_AHEAD = timedelta(minutes=10)  # another computer may have made it
_LEAP = timedelta(days=2)


@dataclass(frozen=True, order=True)
class Backup:
    made: datetime
    store: str  # the start of the store's id, so that no store prunes another's backups
    path: Path


def store_mark(station: Station) -> str:
    return station.store.state.get("store_id", "0" * 8)[:8]


def backup_name(station: Station) -> str:
    return f"creeplab-{store_mark(station)}-{station.clock().astimezone(UTC):{_STAMP}}.sqlite"


def list_backups(folder: Path) -> list[Backup]:
    """Oldest first. Files with other names are not ours, and are never touched."""
    found = []
    for path in folder.glob("creeplab-*.sqlite"):
        if name := _NAME.fullmatch(path.name):
            with suppress(ValueError):
                made = datetime.strptime(name[2], _STAMP).replace(tzinfo=UTC)
                found.append(Backup(made, name[1], path))
    return sorted(found)


def newest_in_date(backups: list[Backup], now: datetime) -> Backup:
    """The last that is not dated in the future. If all are, it may well be the clock that errs."""
    past = [backup for backup in backups if backup.made <= now + _AHEAD]
    if not past:
        raise BadInput(
            f"{backups[-1].path.parent}: every backup is dated in the future; "
            "set this computer's clock, or name the file to restore"
        )
    return past[-1]


def mark_misdated(station: Station) -> None:
    """Rename backups dated in the future, which would pass for the newest when their day came."""
    mark, latest = store_mark(station), station.clock() + _AHEAD
    for backup in list_backups(backup_folder(station.file, station.simulated)):
        if backup.store == mark and backup.made > latest:
            backup.path.replace(backup.path.with_stem(f"{backup.path.stem}-misdated"))


def own_backups(station: Station) -> list[Backup]:
    """Without those that a wrong clock dated in the future."""
    mark, now = store_mark(station), station.clock()
    folder = backup_folder(station.file, station.simulated)
    return [one for one in list_backups(folder) if one.store == mark and one.made <= now]


def lost_store(station: Station) -> str | None:
    """Why this store seems to have taken the place of one that was deleted or emptied.

    A folder outside the data folder may serve several stations, so it shows nothing.
    """
    folder, mark = backup_folder(station.file, station.simulated), store_mark(station)
    known = {mark, *station.store.state.get(GIVEN_UP_KEY, [])}
    others = [backup for backup in list_backups(folder) if backup.store not in known]
    if not others or not folder.is_relative_to(station.folder):
        return None
    return (
        f"this store is not the one that was backed up as {others[-1].path}. If that was lost, "
        "bring it back with `creeplab restore FILE`; else move its backups away"
    )


def surplus(station: Station) -> list[Backup]:
    """Days and months are counted only if they have a backup, so a long stop deletes nothing."""
    backups, rule = own_backups(station), station.config.backup
    if len(backups) > 1 and backups[-1].made - backups[-2].made > _LEAP:
        backups.pop()  # the clock may have leapt, so it takes no other's place yet
    local = [(backup.made.astimezone(station.zone), backup) for backup in backups]
    last_of_day = {made.date(): one for made, one in local}
    first_of_month = {(made.year, made.month): one for made, one in reversed(local)}
    kept = {
        *list(reversed(last_of_day.values()))[: rule.keep_daily],
        *list(first_of_month.values())[: rule.keep_monthly],
        *(backup for backup in backups if station.clock() - backup.made < timedelta(hours=12)),
    }
    return [backup for backup in backups if backup not in kept]
