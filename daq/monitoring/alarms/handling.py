"""What people do about alarms. Both acts are journal entries, and can be withdrawn."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from daq.errors import BadInput, Remedy
from daq.journal.entries import record
from daq.journal.rows import SpellRow, spell_row
from daq.monitoring.alarms.gravity import gravest_first, markedly_worse, size_of
from daq.station import Station
from daq.station.clock import TOLERANCE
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
    outgrown: tuple[Entry, ...] = ()  # these no longer count: the alarm is markedly worse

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
        if self.outgrown and not parts:
            last = self.outgrown[-1]
            act = "shelved" if last.kind == "shelve" else "acknowledged"
            parts.append(f"worse than when {last.by} {act} it")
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
    """The open alarms, gravest first; with `cleared`, all, oldest first."""
    store = station.store
    with store.transaction(write=False):
        alarms = store.alarms.all() if cleared else sorted(store.open_alarms(), key=gravest_first)
        return with_handling(station, alarms)


def with_handling(station: Station, alarms: list[Alarm]) -> list[HandledAlarm]:
    """A shelf covers a kind and subject, so trouble that comes and goes stays quiet too.

    Neither act covers an alarm that is markedly worse than the one that the person saw.
    """
    journal, now_us = station.store.journal, to_us(station.clock())
    acknowledgements: dict[int, list[Entry]] = {}
    shelves = {}
    for entry in journal.entries("acknowledge", "shelve") if alarms else []:
        if entry.kind == "shelve":
            shelves[entry.data["kind"], entry.subject] = entry
        else:
            acknowledgements.setdefault(entry.data["alarm"], []).append(entry)
    handled = []
    for alarm in alarms:
        acts = list(acknowledgements.get(alarm.id, ()))
        shelf = shelves.get((alarm.kind, alarm.subject))
        ended_us = LATEST_US if alarm.cleared_us is None else alarm.cleared_us
        begun = shelf and shelf.time_us <= now_us + span_us(TOLERANCE)  # else its clock was ahead
        if shelf and begun and shelf.data["until_us"] > now_us and ended_us >= shelf.time_us:
            acts.append(shelf)
        size = size_of(alarm)
        outgrown = tuple(act for act in acts if markedly_worse(alarm, size, act.data.get("size")))
        holding = {act.kind: act for act in reversed(acts) if act not in outgrown}
        shelf = holding.get("shelve")
        until = station.local(shelf.data["until_us"]) if shelf else None
        handled.append(HandledAlarm(alarm, holding.get("acknowledge"), shelf, until, outgrown))
    return handled


def acknowledge(station: Station, alarm_id: int, by: str, note: str = "") -> int:
    """Stop the reminders of an alarm. It stays open until its cause is gone.

    Returns the journal entry's id.
    """
    with station.store.transaction():
        alarm = _find(station, alarm_id)
        data = _as_seen(alarm)
        return record(station, "acknowledge", alarm.subject, station.clock(), by, note, data)


def shelve(station: Station, alarm_id: int, by: str, duration: timedelta, note: str = "") -> int:
    """Send nothing about an alarm for a time. Returns the journal entry's id."""
    if not timedelta(seconds=1) <= duration <= LONGEST_SHELF:
        raise BadInput(f"an alarm can be shelved for 1 s to {LONGEST_SHELF.days} d")
    with station.store.transaction():
        alarm, now = _find(station, alarm_id), station.clock()
        if alarm.cleared_us is not None:
            raise BadInput(f"alarm {alarm_id} has cleared already")
        data = {**_as_seen(alarm), "until_us": to_us(now) + span_us(duration)}
        return record(station, "shelve", alarm.subject, now, by, note, data)


def _as_seen(alarm: Alarm) -> dict[str, object]:
    data: dict[str, object] = {"alarm": alarm.id, "kind": alarm.kind}
    if (size := size_of(alarm)) is not None:
        data["size"] = round(size, 3)
    return data


def _find(station: Station, alarm_id: int) -> Alarm:
    alarm = station.store.alarms.get(alarm_id) if 0 < alarm_id < 2**63 else None
    if alarm is None:
        raise BadInput(f"there is no alarm {alarm_id}; ", Remedy("look up its id", "alarms"))
    return alarm
