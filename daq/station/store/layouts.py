"""How a scan's values are packed: little-endian float64, in the order of its layout's keys."""

import json
import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from daq.station.store.database import Database
from daq.station.store.names import read_names

VALUE_TYPE = "<f8"


@dataclass(frozen=True)
class Layout:
    id: int
    instrument: str
    columns: dict[str, int]  # `channel.quantity` -> position


@lru_cache(maxsize=1024)
def _parse(number: int, instrument: str, keys: str) -> Layout:
    return Layout(number, instrument, {key: at for at, key in enumerate(json.loads(keys))})


def all_layouts(database: Database) -> list[Layout]:
    """Each under its instrument's present name."""
    names = read_names(database)
    rows = database.execute("SELECT id, instrument, keys FROM layouts ORDER BY id")
    return [_parse(number, names.present("instrument", name), keys) for number, name, keys in rows]


def layout_id(database: Database, instrument: str, keys: Sequence[str]) -> int:
    text = json.dumps(list(keys))
    found = database.value(
        "SELECT id FROM layouts WHERE instrument = ? AND keys = ?", (instrument, text)
    )
    return found or database.insert("layouts", instrument=instrument, keys=text)


def checksum(time_us: int, packed: bytes) -> int:
    """CRC-32 of the time (little-endian int64) and the values; SQLite checks neither."""
    return zlib.crc32(packed, zlib.crc32(struct.pack("<q", time_us)))


def is_sound(values: int, time_us: object, expected: object, packed: object) -> bool:
    """Whether a stored scan of so many values is as it was written. Damage can change a type."""
    return (
        type(packed) is bytes
        and type(time_us) is int
        and len(packed) == 8 * values
        and checksum(time_us, packed) == expected
    )


def blank(values: int) -> bytes:
    return struct.pack("<d", math.nan) * values
