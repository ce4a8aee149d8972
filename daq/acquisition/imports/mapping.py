"""Which column of a file feeds which stored key, and in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass

from daq.errors import BadInput, unknown
from daq.station import Station
from drivers.base import QUANTITIES, Settings
from drivers.columns import ColumnSettings
from drivers.files.model import Column, LoggerFile
from drivers.files.units import conversion, known_unit

# Row numbers, which nobody misses.
COUNTERS = ("record", "recnbr", "#", "scan", "array_number")


@dataclass(frozen=True)
class Destination:
    instrument: str
    key: str  # channel.quantity
    scale: float = 1.0
    offset: float = 0.0

    @property
    def quantity(self) -> str:
        return self.key.rpartition(".")[2]


def map_columns(
    station: Station, file: LoggerFile, instrument: str | None
) -> dict[Column, Destination]:
    """The columns that the config has a place for. `instrument` may be None if only one fits."""
    instruments = station.config.instruments
    if instrument is not None and instrument not in instruments:
        raise unknown("instrument", instrument, instruments)
    if exported := _exported(station, file, instrument):
        return exported
    candidates = [instrument] if instrument else list(instruments)
    keys = {name: _keys(instruments[name].settings, file.columns) for name in candidates}
    fitting = [name for name in candidates if keys[name]]
    if len(fitting) > 1:
        raise BadInput(
            f"{file.name}: its columns fit the instruments {' and '.join(fitting)}; "
            "say whose file it is with --instrument"
        )
    if not fitting:
        names = ", ".join(column.name for column in file.columns[:12])
        raise BadInput(
            f"{file.name}: none of its columns ({names}{', ...' * (len(file.columns) > 12)}) is "
            f"named in [instruments.{instrument or 'NAME'}.columns] of {station.file.path.name}; "
            "`creeplab init --from FILE` drafts that table"
        )
    return {column: Destination(fitting[0], key) for column, key in keys[fitting[0]].items()}


def _exported(station: Station, file: LoggerFile, only: str | None) -> dict[Column, Destination]:
    """creeplab's own tables name each value in full: `instrument:channel.quantity`."""
    targets = {}
    for column in file.columns:
        instrument, colon, key = column.name.partition(":")
        target = Destination(instrument, key)
        if colon and "." in key and target.quantity in QUANTITIES and only in (None, instrument):
            targets[column] = target
    if targets:
        stored = {key.partition(":")[0] for key in station.store.readings.keys()}  # noqa: SIM118
        known = stored | station.config.instruments.keys()
        for name in sorted({target.instrument for target in targets.values()} - known):
            raise BadInput(f"{file.name}: {unknown('instrument', name, known)}")
    return targets


def _keys(settings: Settings, columns: Sequence[Column]) -> dict[Column, str]:
    """A column's whole name counts first, then its name without unit and serial number."""

    def key_for(name: str) -> str | None:
        if isinstance(settings, ColumnSettings) and (key := settings.key_for(name)):
            return key
        channel, _, quantity = name.rpartition(".")
        return name if quantity in QUANTITIES and quantity in settings.quantities(channel) else None

    keys = {
        column: key_for(column.name) or (column.short_name and key_for(column.short_name))
        for column in columns
    }
    return {column: key for column, key in keys.items() if key}


def in_header_units(
    file: LoggerFile, targets: dict[Column, Destination]
) -> tuple[dict[Column, Destination], list[str]]:
    """The targets with the conversions that the header's units call for, and notices of them."""
    converted = dict(targets)
    affected: dict[str, list[str]] = {}
    for column, target in targets.items():
        unit = known_unit(column.unit)
        factors = unit and conversion(unit, target.quantity)
        if unit and not factors:
            remedy = f"map it to {unit.quantity}" if unit.quantity else "leave it out"
            raise BadInput(
                f"{file.name}: column {column.name!r} is in {column.unit}, but the config maps it "
                f"to {target.key}; {remedy}, or give --ignore-units if the header is wrong"
            )
        if factors and factors != (1, 0):
            converted[column] = Destination(target.instrument, target.key, *factors)
            what = f"converted from {column.unit} to {target.quantity}"
        elif not unit and column.unit.strip("-"):
            what = f"unit {column.unit!r} is unknown; taken as {target.quantity}"
        else:
            continue
        affected.setdefault(what, []).append(column.name)
    return converted, [f"{some(names)}: {what}" for what, names in affected.items()]


def some(names: Sequence[str], count: int = 6) -> str:
    more = f" and {len(names) - count} more" if len(names) > count else ""
    return ", ".join(names[:count]) + more
