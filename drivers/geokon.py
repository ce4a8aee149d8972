"""Geokon LC-2x16 and LC-2x4 loggers: read on the spot, or from their memory."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.base import Logger, Page
from drivers.columns import check_timezone
from drivers.link import Garbled, Link, LinkedSensor, Step, Values, keys_of
from drivers.logger_rows import Timeline
from drivers.ports import SerialSettings
from drivers.wire import Wire, shown

_DECIMAL = re.compile(r"[+-]?[0-9]*\.[0-9]+|---")
_WHOLE = re.compile(r"[0-9]{1,5}")
_POINTERS = re.compile(r"\*?MS: *([0-9]{1,5}) +OP: *([0-9]{1,5}) +UP: *([0-9]{1,5}) *")
_NO_SIGNAL = -999999.0
_NO_THERMISTOR = -99.0
_ARRAYS_PER_PAGE = 25
_LONGEST_ARRAY_BYTES = 400


class Lc2Format(SerialSettings):
    """How the logger has been set to print its arrays. The drivers change nothing in it."""

    channels: Literal[4, 16] = 16
    with_id: bool = False
    date_format: Literal["month,day", "day_of_year"] = "month,day"
    time_format: Literal["hh,mm", "hhmm"] = "hh,mm"
    reading: Literal["digits", "strain_microstrain", "frequency_hz"] = "digits"
    sign: Literal[1, -1] = 1  # -1 if the gauge factor stored in the logger is negative

    def channel_map(self) -> Mapping[str, tuple[str, ...]]:
        return {f"vw{n}": (self.reading, "temperature_c") for n in range(1, self.channels + 1)}

    def line_timeout_s(self) -> float:
        return self.timeout_s + (0 if "://" in self.port else 10 * _LONGEST_ARRAY_BYTES / self.baud)


@dataclass(frozen=True)
class _Array:
    time: datetime
    values: Values
    position: int | None


def _parse_array(line: str, form: Lc2Format) -> _Array:
    fields = [field.strip(" ") for field in line.lstrip("*").split(",")[form.with_id :]]
    clock_end = 4 + form.date_format.count(",") + form.time_format.count(",")
    end = clock_end + 2 + 2 * form.channels  # battery and panel temperature come first
    clock, decimals, rest = fields[:clock_end], fields[clock_end:end], fields[end:]
    try:
        sound = all(map(_WHOLE.fullmatch, clock + rest)) and all(map(_DECIMAL.fullmatch, decimals))
        if not sound or len(fields) not in (end, end + 1):
            raise ValueError(line)
        time = _array_time([int(field) for field in clock], form)
    except ValueError:
        raise Garbled(
            f"garbled array, or one that does not fit channels, with_id, date_format and "
            f"time_format: {shown(line)}"
        ) from None
    values: dict[str, float | str] = {}
    for n in range(1, form.channels + 1):
        values[f"vw{n}.{form.reading}"] = _gauge_reading(decimals[1 + n], form)
        values[f"vw{n}.temperature_c"] = _temperature_c(decimals[1 + n + form.channels])
    return _Array(time, values, int(rest[0]) if rest else None)


def _array_time(numbers: list[int], form: Lc2Format) -> datetime:
    year, *rest, seconds = numbers
    hours, minutes = rest[-2:] if form.time_format == "hh,mm" else divmod(rest[-1], 100)
    if not 1980 < year < 3000 or rest[0] > 366 or hours > 24 or max(minutes, seconds) > 59:
        raise ValueError(numbers)
    if form.date_format == "month,day":
        day = datetime(year, rest[0], rest[1])
    else:
        day = datetime(year, 1, 1) + timedelta(days=rest[0] - 1)
    return day + timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _gauge_reading(text: str, form: Lc2Format) -> float | str:
    if text == "---":
        return "the channel is disabled in the logger"
    if abs(float(text)) >= -_NO_SIGNAL:
        return "no signal from the gauge"
    value = form.sign * float(text)
    if value <= 0 and form.reading != "strain_microstrain":
        return f"the logger gave {text}; check `sign`, and the zero and factor stored in it"
    return value


def _temperature_c(text: str) -> float | str:
    return "no thermistor" if text == "---" or float(text) <= _NO_THERMISTOR else float(text)


def _wake(settings: Lc2Format, wire: Wire) -> None:
    """Wait for the prompt, which also comes after any array that is still owed."""
    wire.send(b"\r\r")
    wire.receive(lambda buffer: b"*" in buffer or None, settings.timeout_s, "the wake-up")


def _identify(link: Link, settings: Lc2Format) -> str:
    link.run(partial(_wake, settings))
    return f"Geokon LC-2x{settings.channels}"


class Lc2Settings(Lc2Format):
    measure_time_s: float = Field(default=30.0, ge=0, le=600)

    def scan_time_s(self) -> float:
        return self.measure_time_s


class Lc2(LinkedSensor):
    settings_type = Lc2Settings

    def __init__(self, settings: Lc2Settings) -> None:
        super().__init__(settings)
        self.link = Link(settings)

    def identify(self) -> str:
        return _identify(self.link, self.settings)

    def steps(self, channels: list[str]) -> Iterator[Step]:
        yield Step(keys_of(self.settings, channels), self._read)

    def _read(self, wire: Wire) -> Values:
        _wake(self.settings, wire)
        wire.send(b"X\r")
        wait_s = self.settings.line_timeout_s() + self.settings.measure_time_s
        line = wire.line(wait_s, "X", lambda line: line.count(",") > 4)
        return _parse_array(line, self.settings).values


class Lc2MemorySettings(Lc2Format):
    timezone: str | None = None
    max_ahead_s: float | None = Field(default=600.0, ge=0)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name and check_timezone(name)


class Lc2Memory(Logger):
    settings_type = Lc2MemorySettings

    def __init__(self, settings: Lc2MemorySettings) -> None:
        super().__init__(settings)
        self._link = Link(settings)
        self._unreadable: set[str] = set()

    def identify(self) -> str:
        return _identify(self._link, self.settings)

    def close(self) -> None:
        self._link.close()

    def pages_after(self, cursor: Mapping[str, Any] | None) -> Iterator[Page]:
        place = dict(cursor) if cursor and "position" in cursor else {}
        max_ahead_s = None if self.computer_behind else self.settings.max_ahead_s
        timeline = Timeline(self.settings.timezone, max_ahead_s, place)
        positions, notices = self._positions_after(place)
        for run in _runs(positions):
            arrays = self._link.run(partial(self._fetch, run))
            for array in arrays:
                values = {k: math.nan if isinstance(v, str) else v for k, v in array.values.items()}
                if timeline.add(array.time, values):
                    stamp = array.time.isoformat()
                    place = {"position": array.position, "stamp": stamp, **timeline.mark()}
            if lost := len(run) - len(arrays):
                notices.append(f"skipped {lost} damaged array(s) among {run[0]} to {run[-1]}")
            records, refusals = timeline.take()
            yield Page(records, place, notices + refusals)
            notices = []

    def _positions_after(self, place: Mapping[str, Any]) -> tuple[list[int], list[str]]:
        stored, following = self._link.run(partial(self._point_at, 1))
        ring = [*range(following, stored + 1), *range(1, min(following, stored + 1))]
        if not place:
            return ring, []
        if place["position"] in ring:
            held = self._link.run(partial(self._fetch, [place["position"]]))
            if held[0].time.isoformat() == place["stamp"]:
                return ring[ring.index(place["position"]) + 1 :], []
        return ring, [
            f"the logger no longer holds the array of {place['stamp']}: its memory was erased or "
            "overrun, so records may be missing; reading on from the oldest it has"
        ]

    def _point_at(self, position: int, wire: Wire) -> tuple[int, int]:
        """Move the user pointer. Returns how many arrays are stored, and where the next goes."""
        _wake(self.settings, wire)
        wire.send(f"P{position}\r".encode("ascii"))
        line = wire.line(self.settings.timeout_s, f"P{position}", _POINTERS.fullmatch)
        stored, following, _ = map(int, re.findall("[0-9]+", line))
        return stored, following

    def _fetch(self, positions: list[int], wire: Wire) -> list[_Array]:
        self._point_at(positions[0], wire)
        command = f"D{len(positions)}"
        wire.send(f"{command}\r".encode("ascii"))
        wait_s = self.settings.line_timeout_s()
        lines = [wire.line(wait_s, command, lambda line: "," in line) for _ in positions]
        arrays, errors = [], {}
        for position, line in zip(positions, lines, strict=True):
            try:
                array = _parse_array(line, self.settings)
            except Garbled as error:
                errors[line] = error
                continue
            if array.position != position:
                raise Garbled(f"asked for array {position} and got {array.position}")
            arrays.append(array)
        # Noise differs each time. The same bad line twice is damage in the memory: go round it.
        seen_before, self._unreadable = self._unreadable, set(errors) or self._unreadable
        if errors and not (arrays and errors.keys() <= seen_before):
            raise next(iter(errors.values()))
        return arrays


def _runs(positions: list[int]) -> Iterator[list[int]]:
    """Pages of neighbouring positions. None crosses the end of the ring."""
    run: list[int] = []
    for position in positions:
        if run and (position != run[-1] + 1 or len(run) == _ARRAYS_PER_PAGE):
            yield run
            run = []
        run.append(position)
    if run:
        yield run
