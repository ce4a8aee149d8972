"""What a route has not heard yet.

The table of alarms is the queue, and each route keeps its own place in it. So nothing piles up
behind a dead route: when it returns, one message brings it up to date.
"""

from dataclasses import dataclass, field, replace
from datetime import timedelta

from daq.monitoring.alarms.handling import HandledAlarm
from daq.monitoring.notify.delivery import Message, compose
from daq.station import Station
from daq.station.store.alarms import Alarm
from daq.times import span_us, to_us

# Trouble that ended longer ago than this before it was found is history, not news.
NEWS_FOR = timedelta(days=7)

_MOST_LISTED = 20  # under each heading


@dataclass(frozen=True)
class Heard:
    """A route's place in the queue, as JSON holds it."""

    last_id: int  # of the alarms that existed when it was last up to date
    open: dict[str, tuple[int, str]] = field(default_factory=dict)  # id -> when told, and name
    behind_since_us: int | None = None  # while a message waits


@dataclass
class News:
    raised: list[HandledAlarm] = field(default_factory=list)
    reminders: list[HandledAlarm] = field(default_factory=list)
    passed: list[HandledAlarm] = field(default_factory=list)  # raised and cleared unheard
    cleared: list[tuple[str, Alarm | None]] = field(default_factory=list)  # None: it is gone

    def __bool__(self) -> bool:
        return bool(self.raised or self.reminders or self.passed or self.cleared)


def name_of(alarm: Alarm) -> str:
    return f"{alarm.kind.replace('_', ' ')} {alarm.subject}"


def find_news(
    station: Station, heard: Heard, alarms: list[HandledAlarm], last_id: int
) -> tuple[News, Heard]:
    """The news, and the place once it is told.

    `alarms` holds those that are open, those in `heard.open`, and those after `heard.last_id`.
    """
    now_us, repeat_us = to_us(station.clock()), span_us(station.config.alarms.repeat)
    oldest_us = min(now_us, heard.behind_since_us or now_us) - span_us(NEWS_FOR)
    by_id = {str(alarm.alarm.id): alarm for alarm in alarms}
    news, still_open = News(), {}
    for key, told in heard.open.items():
        if (one := by_id.pop(key, None)) and one.alarm.cleared_us is None:
            still_open[key] = told
            if one.unattended:
                news.reminders.append(one)
        else:
            news.cleared.append((told[1], one.alarm if one else None))
    # All reminders go when the first is due, so that they stay one message.
    if all(abs(now_us - still_open[str(one.alarm.id)][0]) < repeat_us for one in news.reminders):
        news.reminders = []
    for one in (one for one in by_id.values() if not one.shelved):
        if one.alarm.cleared_us is None:
            news.raised.append(one)
        elif one.alarm.id > heard.last_id and one.alarm.cleared_us >= oldest_us:
            news.passed.append(one)
    for one in (*news.raised, *news.reminders):
        still_open[str(one.alarm.id)] = now_us, name_of(one.alarm)
    return news, replace(heard, last_id=last_id, open=still_open, behind_since_us=None)


def write_message(station: Station, news: News) -> Message:
    def names(alarms: list[HandledAlarm]) -> list[str]:
        return [name_of(alarm.alarm) for alarm in alarms]

    def described(alarms: list[HandledAlarm]) -> list[str]:
        return [_describe(station, alarm) for alarm in alarms]

    cleared = [_describe_end(station, name, alarm) for name, alarm in news.cleared]
    sections = [
        ("ALARM", names(news.raised), described(news.raised)),
        ("Still open", names(news.reminders), described(news.reminders)),
        ("Came and went", names(news.passed), described(news.passed)),
        ("Cleared", [name for name, _ in news.cleared], cleared),
    ]
    titles, lines = [], []
    for heading, short, long in (section for section in sections if section[1]):
        more = f" and {len(short) - 2} more" if len(short) > 2 else ""
        titles.append(f"{heading}: {', '.join(short[:2])}{more}")
        lines += [f"{heading}:", *(f"- {line}" for line in long[:_MOST_LISTED])]
        if len(long) > _MOST_LISTED:
            lines.append(f"- and {len(long) - _MOST_LISTED} more; see: creeplab alarms --all")
        lines.append("")
    open_now = news.raised + news.reminders
    if any(one.unattended and one.alarm.id for one in open_now):
        lines.append("To stop the reminders of an alarm: creeplab ack ID --by NAME")
    return compose(station, "; ".join(titles), lines, "warning" if open_now else "success")


def _when(station: Station, time_us: int) -> str:
    return station.local(time_us).isoformat(timespec="minutes")


def _describe(station: Station, one: HandledAlarm) -> str:
    alarm = one.alarm
    span = f"since {_when(station, alarm.raised_us)}"
    if alarm.cleared_us is not None:
        span = f"from {_when(station, alarm.raised_us)} to {_when(station, alarm.cleared_us)}"
    facts = filter(None, [alarm.kind, alarm.id and f"id {alarm.id}", span, one.handling])
    return f"{alarm.subject}: {alarm.detail} ({', '.join(map(str, facts))})"


def _describe_end(station: Station, name: str, alarm: Alarm | None) -> str:
    if alarm is None or alarm.cleared_us is None:
        return f"{name} no longer applies"
    return f"{name} cleared at {_when(station, alarm.cleared_us)} (id {alarm.id})"
