"""Journal entries and alarms as rows in the station's zone, for every list, page and file."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.station.store.journal import Entry


@dataclass(frozen=True)
class JournalRow:
    id: int
    time: datetime
    kind: str
    subject: str
    by: str
    note: str
    data: dict[str, Any]
    withdrawn: bool
    recorded: datetime


@dataclass(frozen=True)
class SpellRow:
    """An alarm, without what people did about it."""

    id: int
    kind: str
    subject: str
    raised: datetime
    cleared: datetime | None
    detail: str


def journal_row(station: Station, entry: Entry) -> JournalRow:
    time, recorded = (moment.astimezone(station.zone) for moment in (entry.time, entry.recorded))
    said = entry.kind, entry.subject, entry.by, entry.note, dict(entry.data)
    return JournalRow(entry.id, time, *said, entry.withdrawn, recorded)


def spell_row(station: Station, alarm: Alarm) -> SpellRow:
    raised = station.local(alarm.raised_us)
    cleared = None if alarm.cleared_us is None else station.local(alarm.cleared_us)
    detail = alarm.detail
    if alarm.void_us is not None:
        since = station.shown(station.local(alarm.void_us))
        detail = f"no longer applies since {since}; it said: {detail}"
    return SpellRow(alarm.id, alarm.kind, alarm.subject, raised, cleared, detail)
