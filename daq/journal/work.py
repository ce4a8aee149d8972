"""Work at a rig that was begun with the loading assistant. Any page or terminal can carry it on."""

from dataclasses import asdict, dataclass
from typing import Literal

from daq.journal.catalogue.loadings import LOADING_KINDS
from daq.station import Station
from daq.times import Span, span_us, to_us

Action = Literal["load", "rejack", "unload", "target"]

WORDS = {
    "load": "loading",
    "rejack": "re-jacking",
    "unload": "unloading",
    "target": "change of load",
}


@dataclass(frozen=True)
class Operation:
    rig: str
    action: Action
    by: str
    target_kn: float  # the force to hold; for an unloading, the one that was held
    before_us: int
    before_kn: float | None
    before_microstrain: dict[str, float]
    loading_id: int | None  # the journal entry of the loading that it belongs to
    moved_us: int | None = None  # when the force began to change, if anybody was watching
    failure_kn: float | None = None  # by the strength at loading, where that is known


def work_at(station: Station, rig: str) -> Operation | None:
    """One that the journal has overtaken, by an entry made elsewhere, is over."""
    if not (held := station.store.state.get(_key(station, rig))):
        return None
    channel = station.store.names().channel
    strains = {channel(gauge): strain for gauge, strain in held["before_microstrain"].items()}
    operation = Operation(**held | {"rig": rig, "before_microstrain": strains})
    own = [entry for entry in station.store.journal.entries(*LOADING_KINDS) if entry.subject == rig]
    overtaken = any(
        entry.kind in ("load", "unload")
        and entry.id != operation.loading_id
        and max(entry.time_us, to_us(entry.recorded)) > operation.before_us
        for entry in own
    )
    standing = operation.loading_id in (None, *(entry.id for entry in own))
    return operation if standing and not overtaken else None


def keep_work(station: Station, rig: str, operation: Operation | None) -> None:
    station.store.state.set(_key(station, rig), operation and asdict(operation))


def work_span_us(station: Station, rig: str) -> Span | None:
    """The time for which work under way holds the rig's load alarms back."""
    operation, limit_us = work_at(station, rig), span_us(station.config.alarms.work_time)
    return (operation.before_us + 1, operation.before_us + limit_us) if operation else None


def _key(station: Station, rig: str) -> str:
    return f"assistant/{station.store.names().first('rig', rig)}"
