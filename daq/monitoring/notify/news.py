"""What a route has not heard yet.

The table of alarms is the queue, and each route keeps its own place in it. So nothing piles up
behind a dead route: when it returns, one message brings it up to date.
"""

from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple, Self

from daq.journal.rows import spell_row
from daq.monitoring.alarms.gravity import gravest_first, markedly_worse, rank_of, size_of
from daq.monitoring.alarms.handling import HandledAlarm
from daq.monitoring.notify.delivery import Message, compose
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.times import span_us, to_us

# Trouble that ended longer ago than this before it was found is history, not news.
NEWS_FOR = timedelta(days=7)

_MOST_LISTED = 20  # under each heading; the rest wait for the next message
_JUST_TOLD = 1 / 8  # of the time between reminders


class Told(NamedTuple):
    time_us: int
    name: str
    size: float | None = None


class Ended(NamedTuple):
    key: str
    told: Told
    alarm: Alarm | None  # None: it is not in the store


@dataclass(frozen=True)
class Heard:
    """A place in the queue, as JSON holds it."""

    last_id: int  # of the alarms that existed at the last message
    open: dict[str, Told] = field(default_factory=dict)  # by id
    behind_since_us: int | None = None  # while a message waits
    owed: list[int] = field(default_factory=list)  # ids for which that message had no room

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        return cls(**{**saved, "open": {key: Told(*told) for key, told in saved["open"].items()}})


@dataclass
class News:
    """What one message names, gravest first."""

    raised: list[HandledAlarm]
    worse: list[HandledAlarm]
    reminders: list[HandledAlarm]
    passed: list[HandledAlarm]  # raised and cleared unheard
    cleared: list[Ended]
    left_over: int  # how many follow in the next

    def __bool__(self) -> bool:
        return bool(self.open_now or self.passed or self.cleared)

    @property
    def open_now(self) -> list[HandledAlarm]:
        return [*self.raised, *self.worse, *self.reminders]

    @property
    def named_ids(self) -> set[int]:
        return {held.alarm.id for held in (*self.open_now, *self.passed)} - {0}

    @property
    def gist(self) -> object:
        """The same for two messages that differ only in their figures."""
        headings = self.raised, self.worse, self.reminders, self.passed
        ids = [{held.alarm.id for held in listed} for listed in headings]
        return ids, {ended.key for ended in self.cleared}


def name_of(alarm: Alarm) -> str:
    return f"{alarm.kind.replace('_', ' ')} {alarm.subject}"


def find_news(
    station: Station, heard: Heard, alarms: list[HandledAlarm], last_id: int
) -> tuple[News, Heard]:
    """The next message's news, and the place once it is told. Only what it names counts as told.

    `alarms` holds those that are open, those that `heard` lists, and those after `heard.last_id`.
    """
    now_us = to_us(station.clock())
    behind_us = heard.behind_since_us or now_us
    oldest_us = min(now_us, behind_us) - span_us(NEWS_FOR)
    raised, passed, cleared = [], [], []
    worse: list[HandledAlarm] = []
    unattended: list[HandledAlarm] = []
    unfound = dict(heard.open)
    for held in sorted(alarms, key=lambda held: gravest_first(held.alarm)):
        alarm = held.alarm
        if told := unfound.pop(str(alarm.id), None):
            if alarm.cleared_us is not None:
                cleared.append(Ended(str(alarm.id), told, alarm))
            elif held.unattended:
                (worse if _worse_than_told(held, told) else unattended).append(held)
        elif held.shelved:
            continue
        elif alarm.cleared_us is None:
            raised.append(held)
        elif (alarm.id > heard.last_id or alarm.id in heard.owed) and alarm.cleared_us >= oldest_us:
            passed.append(held)
    cleared += [Ended(key, told, None) for key, told in unfound.items()]
    reminders, overdue = _reminders(station, heard, unattended)
    most = _MOST_LISTED
    counts = len(raised), len(worse), len(passed), len(cleared)
    left_over = overdue + sum(max(count - most, 0) for count in counts)
    news = News(raised[:most], worse[:most], reminders, passed[:most], cleared[:most], left_over)
    ended_keys = {ended.key for ended in news.cleared}
    still_open = {key: told for key, told in heard.open.items() if key not in ended_keys}
    for alarm in (held.alarm for held in news.open_now):
        still_open[str(alarm.id)] = Told(now_us, name_of(alarm), size_of(alarm))
    owed = [held.alarm.id for held in (*raised[most:], *passed[most:])]
    return news, Heard(last_id, still_open, behind_us if left_over else None, owed)


def _worse_than_told(held: HandledAlarm, told: Told) -> bool:
    """Or than when it was acknowledged or shelved, unless that has been told."""
    alarm = held.alarm
    return markedly_worse(alarm, size_of(alarm), told.size) or any(
        not markedly_worse(alarm, told.size, entry.data.get("size")) for entry in held.outgrown
    )


def _reminders(
    station: Station, heard: Heard, unattended: list[HandledAlarm]
) -> tuple[list[HandledAlarm], int]:
    """Those to send, and how many that are due have no room."""
    now_us, repeat_us = to_us(station.clock()), span_us(station.config.alarms.repeat)
    due, early = [], []
    for held in unattended:
        waited_us = abs(now_us - heard.open[str(held.alarm.id)].time_us)
        if waited_us >= repeat_us:
            due.append(held)
        elif waited_us >= _JUST_TOLD * repeat_us:
            early.append(held)
    # The others go along when the first is due, so that they stay one message.
    chosen = (due + early)[:_MOST_LISTED] if due else []
    return sorted(chosen, key=lambda held: gravest_first(held.alarm)), len(due[_MOST_LISTED:])


def write_message(station: Station, news: News) -> Message:
    def lines_of(listed: list[HandledAlarm]) -> list[tuple[str, str]]:
        return [(name_of(held.alarm), _describe(station, held)) for held in listed]

    still_open = {"ALARM": news.raised, "WORSE": news.worse, "Still open": news.reminders}
    headings = sorted(
        (heading for heading, listed in still_open.items() if listed),
        key=lambda heading: rank_of(still_open[heading][0].alarm.kind),
    )
    sections = {heading: lines_of(still_open[heading]) for heading in headings} | {
        "Came and went": lines_of(news.passed),
        "Cleared": [(ended.told.name, _describe_end(station, ended)) for ended in news.cleared],
    }
    titles, lines = [], []
    for heading, named in (section for section in sections.items() if section[1]):
        more = f" and {len(named) - 2} more" if len(named) > 2 else ""
        titles.append(f"{heading}: {', '.join(name for name, _ in named[:2])}{more}")
        lines += [f"{heading}:", *(f"- {line}" for _, line in named), ""]
    if news.left_over:
        lines += [f"Another message follows, with {news.left_over} more.", ""]
    if any(held.unattended and held.alarm.id for held in news.open_now):
        lines.append("To stop the reminders of an alarm: creeplab ack ID --by NAME")
    return compose(station, "; ".join(titles), lines, "warning" if news.open_now else "success")


def _when(station: Station, time_us: int) -> str:
    return station.local(time_us).isoformat(timespec="minutes")


def _describe(station: Station, held: HandledAlarm) -> str:
    alarm = held.alarm
    span = f"since {_when(station, alarm.raised_us)}"
    if alarm.cleared_us is not None:
        span = f"from {_when(station, alarm.raised_us)} to {_when(station, alarm.cleared_us)}"
    facts = filter(None, [alarm.kind, alarm.id and f"id {alarm.id}", span, held.handling])
    return f"{alarm.subject}: {spell_row(station, alarm).detail} ({', '.join(map(str, facts))})"


def _describe_end(station: Station, ended: Ended) -> str:
    name, alarm = ended.told.name, ended.alarm
    if alarm is None or alarm.cleared_us is None:
        return f"{name} no longer applies"
    if alarm.void_us is not None:
        return f"{name} no longer applies since {_when(station, alarm.void_us)} (id {alarm.id})"
    line = f"{name} cleared at {_when(station, alarm.cleared_us)} (id {alarm.id})"
    grew = markedly_worse(alarm, size_of(alarm), ended.told.size)
    return f"{line}, after it got worse: {alarm.detail}" if grew else line
