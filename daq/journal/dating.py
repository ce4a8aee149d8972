"""Scans that a wrong clock stamped: finding them, setting them aside and re-dating them."""

import re
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta

from daq.errors import BadInput, Field, Remedy, unknown
from daq.journal.entries import record
from daq.station import Station
from daq.station.clock import TOLERANCE, stamped_here
from daq.station.store.dating import REDATE, SET_ASIDE, Rows, Stamp, shift_us
from daq.station.store.journal import Entry
from daq.times import US_PER_S, span_us, to_us

_LOOK_UP = Remedy("look up the scans' numbers", "clock")
_BREAK = 4  # scan intervals


@dataclass(frozen=True)
class Stretch:
    """Scans that were stored one after another, with no break in their stamps."""

    first: Stamp
    last: Stamp
    entry: Entry | None  # that sets them aside or re-dates them


def list_stretches(station: Station, instruments: Collection[str] = ()) -> Iterator[Stretch]:
    dating = station.store.dating
    longest_us = max(_BREAK * span_us(station.config.station.scan_interval), span_us(TOLERANCE))
    decided = [(Rows.of(entry), entry) for entry in reversed(dating.entries())]
    layouts = _layouts(station, instruments)
    decided = [(rows, entry) for rows, entry in decided if set(rows.layouts) & set(layouts)]
    held: Stretch | None = None
    for stamp in dating.stamps(layouts):
        entry = next((entry for rows, entry in decided if rows.holds(stamp)), None)
        if held and held.entry is entry and 0 <= stamp.time_us - held.last.time_us <= longest_us:
            held = Stretch(held.first, stamp, entry)
            continue
        if held:
            yield held
        held = Stretch(stamp, stamp, entry)
    if held:
        yield held


def find_rows(station: Station, scans: str, instruments: Collection[str] = ()) -> Rows:
    """`scans` is `FIRST-LAST`, one number, or `FIRST-` for all from there on."""
    found = re.fullmatch(r"([0-9]{1,15})(-([0-9]{1,15})?)?", scans.strip())
    if not found:
        raise BadInput(f"{scans!r} is not a range of scans like 120-180; ", _LOOK_UP)
    first, layouts = int(found[1]), _layouts(station, instruments)
    last = int(found[3] or station.store.readings.last_id()) if found[2] else first
    if not (stamps := station.store.dating.stamps(layouts, first, last)):
        names = ", ".join(sorted(instruments or stamped_here(station.config)))
        raise BadInput(
            f"{scans} holds no scan of {names or 'an instrument that the station stamps'}; give ",
            Field("instrument"),
            " for a logger's records, or ",
            _LOOK_UP,
        )
    times_us = [stamp.time_us for stamp in stamps]
    return Rows(stamps[0].scan_id, stamps[-1].scan_id, layouts, min(times_us), max(times_us))


def set_aside(station: Station, rows: Rows, by: str, note: str = "") -> int:
    """The scans count nowhere until the entry is withdrawn, or a later one re-dates them."""
    return _record(station, SET_ASIDE, rows, by, note, {})


def redate(station: Station, rows: Rows, shift: timedelta, by: str, note: str = "") -> int:
    """The scans count at their stored stamps plus `shift`, whatever earlier entries said."""
    since_us, until_us = rows.since_us + span_us(shift), rows.until_us + span_us(shift)
    if until_us > to_us(station.clock() + TOLERANCE):
        raise BadInput("the last of these scans would then lie in the future; ", _LOOK_UP)
    if since_us < 0:
        raise BadInput("the first of these scans would then lie before 1970; ", _LOOK_UP)
    with station.store.transaction():
        slack_us = span_us(TOLERANCE)  # no shift is known to the second
        if others := station.store.dating.others_between(
            rows, since_us + slack_us, until_us - slack_us
        ):
            since, until = (station.shown(station.local(at)) for at in (since_us, until_us))
            raise BadInput(
                f"from {since} to {until} they would lie among {others} other scans of the same "
                "instruments. If those are wrong too, set them aside first; else ",
                _LOOK_UP,
            )
        return _record(station, REDATE, rows, by, note, {"shift_s": shift.total_seconds()})


def shift_to(rows: Rows, first: datetime) -> timedelta:
    """The shift that puts the earliest of the scans at `first`."""
    return timedelta(microseconds=to_us(first) - rows.since_us)


def describe_decision(entry: Entry) -> str:
    by_us = shift_us(entry)
    what = "set aside" if by_us is None else f"re-dated by {by_us / US_PER_S:+.0f} s"
    return f"{what} (entry {entry.id})"


def written_meanwhile(station: Station, rows: Rows) -> list[Entry]:
    """People's entries that the same wrong clock may have dated. They do not move with scans."""
    margin_us = span_us(station.config.station.scan_interval)
    return [
        entry
        for entry in station.store.journal.entries()
        if entry.kind not in (SET_ASIDE, REDATE, "withdraw", "reading", "import", "acknowledge")
        and rows.since_us <= to_us(entry.recorded) <= rows.until_us + margin_us
    ]


def _record(
    station: Station, kind: str, rows: Rows, by: str, note: str, more: dict[str, float]
) -> int:
    entry_id = record(station, kind, rows.name, station.clock(), by, note, asdict(rows) | more)
    station.timekeeper.look()  # these scans may have been what kept the station's time ahead
    return entry_id


def _layouts(station: Station, instruments: Collection[str]) -> list[int]:
    for name in instruments:
        if not station.store.dating.layouts([name]):
            raise unknown("instrument with scans", name, station.config.instruments)
    return station.store.dating.layouts(instruments or stamped_here(station.config))
