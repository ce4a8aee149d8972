"""Importing files: all of them or none."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from daq.acquisition.imports.mapping import (
    COUNTERS,
    Destination,
    in_header_units,
    map_columns,
    some,
)
from daq.errors import BadInput
from daq.station import Station
from daq.station.store.writing import Batch, Tally
from daq.times import US_PER_DAY, to_us
from drivers.files import LoggerFile, ReadOptions, in_zone, read_logger_file
from drivers.files.clean import bad_cell
from drivers.files.model import Block, Column, SetAside

# In these an empty row is an event or a date written ahead, not a scan in which nothing answered.
_SPARSE_FORMATS = ("HOBO", "table")


@dataclass(frozen=True)
class ImportOptions:
    by: str
    instrument: str | None = None
    dry_run: bool = False
    timezone: str | None = None  # of the logger's clock, in place of the config's
    ignore_units: bool = False
    reading: ReadOptions = field(default_factory=ReadOptions)


@dataclass
class FileOutcome:
    file: LoggerFile
    targets: dict[Column, Destination]
    notices: list[str]
    bad_cells: list[SetAside] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)
    entry_id: int | None = None  # withdrawing this journal entry hides what was added

    @property
    def instruments(self) -> list[str]:
        return sorted({target.instrument for target in self.targets.values()})

    @property
    def unused_columns(self) -> list[str]:
        names = (column.name for column in self.file.columns if column not in self.targets)
        return [name for name in dict.fromkeys(names) if name.lower() not in COUNTERS]


def import_files(
    station: Station,
    paths: Sequence[Path],
    options: ImportOptions,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[FileOutcome]:
    """Store the files' readings in one transaction, then judge them for alarms.

    `progress` is told the rows done and their total.
    """
    # Whatever can be refused is refused before the store is locked against the daemon.
    outcomes = [_prepare(station, path, options) for path in paths]
    total, done = sum(len(outcome.file.rows) for outcome in outcomes), 0
    with station.store.transaction(keep=not options.dry_run):
        for path, outcome in zip(paths, outcomes, strict=True):
            with station.store.importing(path.name, options.by) as batch:
                for block in _read_ahead(outcome.file.blocks()):
                    _add(batch, outcome, block)
                    progress(done + int(block.rows.max(initial=0)), total)
            outcome.tally, outcome.entry_id = batch.tally, batch.entry_id
            done += len(outcome.file.rows)
            progress(done, total)
    return outcomes


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Parse the next block while this one is stored; both spend their time outside Python."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = reader.submit(next, blocks, None)
            yield block


def _prepare(station: Station, path: Path, options: ImportOptions) -> FileOutcome:
    file = read_logger_file(path, options.reading)
    file.check_readable()
    targets = map_columns(station, file, options.instrument)
    notices = list(file.notices)
    if not options.ignore_units:
        targets, conversions = in_header_units(file, targets)
        notices += conversions
    zone = options.timezone or _zone(station, targets)
    file = in_zone(file, zone, options.reading.repeated_hour)
    return FileOutcome(file, targets, notices + _future_notices(station, file))


def _zone(station: Station, targets: dict[Column, Destination]) -> str:
    """The logger's zone. creeplab's own tables are in the station's."""
    column, target = next(iter(targets.items()))
    instrument = station.config.instruments.get(target.instrument)
    if instrument is None or column.name == f"{target.instrument}:{target.key}":
        return station.config.station.timezone
    return getattr(instrument.settings, "timezone", None) or station.config.station.timezone


def _future_notices(station: Station, file: LoggerFile) -> list[str]:
    ahead_us = file.rows.instants_us() - to_us(station.clock())
    late = np.flatnonzero(ahead_us > US_PER_DAY)
    if not len(late):
        return []
    first = f"line {file.rows.lines[late[0]]}: {file.rows.time(late[0]):%Y-%m-%d}"
    if ahead_us.min() > 10 * 365 * US_PER_DAY:
        raise BadInput(f"{file.name}: {first} is years ahead of this computer's clock")
    return [f"{first} is in the future, as are {len(late):,} rows in all; check both clocks"]


def _add(batch: Batch, outcome: FileOutcome, block: Block) -> None:
    file, targets = outcome.file, outcome.targets
    by_instrument: dict[str, dict[str, int]] = {}
    for at, column in enumerate(block.columns):
        if target := targets.get(column):
            first = by_instrument.setdefault(target.instrument, {}).setdefault(target.key, at)
            if first != at:
                both = some([repr(block.columns[first].name), repr(column.name)])
                raise BadInput(f"{file.name}: two columns feed {target.key}: {both}; map only one")
            outcome.bad_cells += [
                bad_cell(file.rows.lines[block.rows[row]], column, text)
                for row, text in block.words.get(at, {}).items()
            ]
    times_us = file.rows.instants_us(block.rows)
    for instrument, places in by_instrument.items():
        values = np.ascontiguousarray(block.values[:, list(places.values())])
        for at, place in enumerate(places.values()):
            target = targets[block.columns[place]]
            if (target.scale, target.offset) != (1, 0):
                values[:, at] = values[:, at] * target.scale + target.offset
        scans = ~np.isnan(values).all(axis=1) if file.format in _SPARSE_FORMATS else slice(None)
        batch.add(instrument, list(places), times_us[scans], values[scans])
