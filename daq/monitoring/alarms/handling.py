"""What people do about alarms. Both acts are journal entries, and can be withdrawn."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from daq.errors import BadInput, Remedy
from daq.journal.entries import record
from daq.journal.rows import SpellRow, spell_row
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry
from daq.times import LATEST_US, span_us, to_us

LONGEST_SHELF = timedelta(days=90)


@dataclass(frozen=True)
class HandledAlarm:
    alarm: Alarm
    acknowledged: Entry | None
    shelved: Entry | None  # only while the shelf lasts
    shelved_until: datetime | None  # in the station's zone

    @property
    def unattended(self) -> bool:
        return self.alarm.cleared_us is None and not (self.acknowledged or self.shelved)

    @property
    def handling(self) -> str:
        """In words; empty if nobody has done anything."""
        parts = [f"acknowledged by {self.acknowledged.by}"] if self.acknowledged else []
        if self.shelved and self.shelved_until:
            until = self.shelved_until.isoformat(timespec="minutes")
            parts.append(f"shelved by {self.shelved.by} until {until}")
        return "; ".join(parts)


@dataclass(frozen=True)
class AlarmRow(SpellRow):
    handling: str
    unattended: bool


def alarm_rows(station: Station, cleared: bool = False) -> list[AlarmRow]:
    """`list_alarms` as a list or a page shows it."""
    return [
        AlarmRow(
            **vars(spell_row(station, held.alarm)),
            handling=held.handling,
            unattended=held.unattended,
        )
        for held in list_alarms(station, cleared)
    ]


def list_alarms(station: Station, cleared: bool = False) -> list[HandledAlarm]:
    """The open alarms, oldest first; with `cleared`, all."""
    store = station.store
    with store.transaction(write=False):
        return with_handling(station, store.alarms.all() if cleared else store.open_alarms())


def with_handling(station: Station, alarms: list[Alarm]) -> list[HandledAlarm]:
    """A shelf covers a kind and subject, so trouble that comes and goes stays quiet too."""
    journal, now_us = station.store.journal, to_us(station.clock())
    entries = journal.entries("acknowledge", "shelve") if alarms else []
    acknowledged = {one.data["alarm"]: one for one in entries[::-1] if one.kind == "acknowledge"}
    shelves = {(one.data["kind"], one.subject): one for one in entries if one.kind == "shelve"}
    handled = []
    for alarm in alarms:
        shelf = shelves.get((alarm.kind, alarm.subject))
        ended_us = LATEST_US if alarm.cleared_us is None else alarm.cleared_us
        if shelf and (shelf.data["until_us"] <= now_us or ended_us < shelf.time_us):
            shelf = None
        until = station.local(shelf.data["until_us"]) if shelf else None
        handled.append(HandledAlarm(alarm, acknowledged.get(alarm.id), shelf, until))
    return handled


def acknowledge(station: Station, alarm_id: int, by: str, note: str = "") -> int:
    """Stop the reminders of an alarm. It stays open until its cause is gone.

    Returns the journal entry's id.
    """
    with station.store.transaction():
        alarm = _find(station, alarm_id)
        data = {"alarm": alarm.id, "kind": alarm.kind}
        return record(station, "acknowledge", alarm.subject, station.clock(), by, note, data)


def shelve(station: Station, alarm_id: int, by: str, duration: timedelta, note: str = "") -> int:
    """Send nothing about an alarm for a time. Returns the journal entry's id."""
    if not timedelta(seconds=1) <= duration <= LONGEST_SHELF:
        raise BadInput(f"an alarm can be shelved for 1 s to {LONGEST_SHELF.days} d")
    with station.store.transaction():
        alarm, now = _find(station, alarm_id), station.clock()
        if alarm.cleared_us is not None:
            raise BadInput(f"alarm {alarm_id} has cleared already")
        data = {"alarm": alarm.id, "kind": alarm.kind, "until_us": to_us(now) + span_us(duration)}
        return record(station, "shelve", alarm.subject, now, by, note, data)


def _find(station: Station, alarm_id: int) -> Alarm:
    alarm = station.store.alarms.get(alarm_id) if 0 < alarm_id < 2**63 else None
    if alarm is None:
        raise BadInput(f"there is no alarm {alarm_id}; ", Remedy("look up its id", "alarms"))
    return alarm
