"""Readings of hand-held gauges. They are journal entries, kept in divisions as they were read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from daq.errors import BadInput, unknown
from daq.journal.catalogue import Specimen, read_catalogue
from daq.journal.entries import MAX_NAME_LENGTH, record, withdrawing
from daq.station import Station
from daq.station.store.journal import Entry
from daq.times import EARLIEST_US, to_us

KIND = "hand"
MAX_LINES = 24
_LARGEST_DIVISIONS = 1e9


@dataclass(frozen=True)
class HandReading:
    """One visit to one specimen."""

    specimen: str
    time: datetime
    lines: Mapping[str, float]  # divisions, by the name of the gauge line
    bar: float | None = None
    temperature_c: float | None = None
    note: str = ""


def parse_lines(texts: Sequence[str]) -> dict[str, float]:
    """Readings as typed: `512`, for lines 1, 2, ... in turn; `-` to skip one; or `north=512`."""
    lines = {}
    for number, text in enumerate(texts, 1):
        name, _, value = text.rpartition("=")
        if value.strip() in ("", "-"):
            continue
        name = name.strip() or str(number)
        if name in lines:
            raise BadInput(f"gauge line {name!r} is given twice")
        try:
            lines[name] = float(value)
        except ValueError:
            raise BadInput(
                f"{text!r} is not a reading; write 512.5, north=512.5, or - for a missed line"
            ) from None
    return lines


class HandBook:
    """Checks readings against the config and those held, and adds them. Use in a transaction."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._labs = [version.lab for version in reversed(read_catalogue(station).versions)]
        self._held: dict[str, list[tuple[int, int, Mapping]]] = {}
        for entry in station.store.journal.entries(KIND):
            self._held.setdefault(entry.subject, []).append((entry.id, entry.time_us, entry.data))

    def add(self, reading: HandReading, by: str) -> tuple[int, bool]:
        """The entry's id, and whether it is new: the same reading twice is kept once."""
        _check_numbers(reading)
        time_us, since_us = to_us(reading.time), self._check_specimen(reading)
        held = self._held.setdefault(reading.specimen, [])
        lines, same = dict(reading.lines), 0
        for number, held_us, data in held:
            if held_us >= since_us and ("bar" in data) != (reading.bar is not None):
                has = "has" if "bar" in data else "has no"
                raise BadInput(
                    f"{reading.specimen}: entry {number} {has} reference bar reading. Give the "
                    "bar with all of a specimen's readings or with none"
                )
            for line in lines.keys() & data["lines"].keys() if held_us == time_us else ():
                if (lines.pop(line), reading.bar) != (data["lines"][line], data.get("bar")):
                    raise BadInput(
                        f"{reading.specimen}, gauge line {line}, has another reading at "
                        f"{self._station.shown(reading.time)} (entry {number}). Give each its "
                        "own time or, to correct a mistake, ",
                        withdrawing(number),
                    )
                same = number
        if not lines:
            return same, False
        given = {"lines": lines, "bar": reading.bar, "temperature_c": reading.temperature_c}
        data = {key: value for key, value in given.items() if value is not None}
        number = record(self._station, KIND, reading.specimen, reading.time, by, reading.note, data)
        held.append((number, time_us, data))
        return number, True

    def _check_specimen(self, reading: HandReading) -> int:
        """When the specimen that was read was cast. An older one may have had its name."""
        name = reading.specimen
        labs = [lab for lab in self._labs if name in lab.specimens]
        if not labs:
            raise unknown("specimen", name, self._station.config.specimens)
        for lab in labs:
            cast = lab.aware(lab.mixes[lab.specimens[name].mix].cast)
            if cast is None or cast <= reading.time:
                break
        else:
            raise BadInput(f"{self._station.shown(reading.time)} is before {name} was cast")
        if (gauge := lab.hand_gauge_of(name)) is None:
            raise BadInput(
                f"{name} has no hand gauge. Describe one under [hand_gauges.NAME] in the config, "
                f'and set hand_gauge = "NAME" in [specimens.{name}]'
            )
        known = reading.temperature_c is not None or lab.chamber_sensor_of(name)
        if gauge.bar_expansion_microstrain_per_c is not None and not known:
            raise BadInput(
                f"{name}: give the temperature, since its bar does not expand as the concrete does"
            )
        return to_us(cast) if cast else EARLIEST_US


def log_hand(station: Station, reading: HandReading, by: str) -> int:
    with station.store.transaction():
        return HandBook(station).add(reading, by)[0]


def entries_of(station: Station, specimen: Specimen) -> list[Entry]:
    return [
        entry
        for entry in station.store.journal.entries(KIND)
        if entry.subject == specimen.name
        if specimen.since_us <= entry.time_us <= specimen.until_us
    ]


def _check_numbers(reading: HandReading) -> None:
    if not 0 < len(reading.lines) <= MAX_LINES:
        raise BadInput(f"{reading.specimen}: give the readings of 1 to {MAX_LINES} gauge lines")
    for line in reading.lines:
        if not 0 < len(line) <= MAX_NAME_LENGTH or not line.isprintable():
            raise BadInput(f"{line[:40]!r} cannot be the name of a gauge line")
    for value in (*reading.lines.values(), reading.bar or 0.0):
        if not math.isfinite(value) or abs(value) > _LARGEST_DIVISIONS:
            raise BadInput(f"{reading.specimen}: {value} is not a gauge reading")
    if reading.temperature_c is not None and not -50 <= reading.temperature_c <= 100:
        raise BadInput(f"the temperature, {reading.temperature_c:g} °C, is outside -50 to 100 °C")
