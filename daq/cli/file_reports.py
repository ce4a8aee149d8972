"""What inspect, convert and import tell the user about a file."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from daq.cli.options import Format
from daq.cli.output import print_rows, warn
from drivers.files.clean import column_names
from drivers.files.model import LoggerFile, SetAside

if TYPE_CHECKING:
    from daq.acquisition.imports import FileOutcome
    from daq.station import Station

_LISTED = 10


def facts(file: LoggerFile) -> dict[str, Any]:
    """`rows` counts the damaged rows too; `sound_rows` are those that convert and import use."""
    rows, instants_us = file.rows, file.rows.instants_us()
    units = {name: column.unit for column, name in column_names(file).items()}
    return {
        "format": file.format,
        "rows": len(rows) + sum(fault.is_row for fault in file.set_aside),
        "first_time": rows.time(int(instants_us.argmin())).isoformat() if len(rows) else None,
        "last_time": rows.time(int(instants_us.argmax())).isoformat() if len(rows) else None,
        "columns": list(units),
        "units": {name: unit for name, unit in units.items() if unit},
        "sound_rows": len(rows),
        "set_aside": [{"line": fault.line, "cause": fault.cause} for fault in file.set_aside],
    }


def print_facts(facts: dict[str, Any]) -> None:
    damaged = facts["rows"] - facts["sound_rows"]
    print(f"Format      {facts['format']}")
    print(f"Rows        {facts['rows']:,}" + f", of which {damaged:,} set aside" * bool(damaged))
    print(f"First time  {facts['first_time'] or '-'}")
    print(f"Last time   {facts['last_time'] or '-'}\n")
    columns = [(name, facts["units"].get(name, "")) for name in facts["columns"]]
    print_rows(["column", "unit"], columns, Format.TABLE)


def warn_of(
    name: str,
    notices: Sequence[str],
    set_aside: Sequence[SetAside],
    bad_cells: Sequence[SetAside] = (),
) -> None:
    for notice in notices:
        warn(f"{name}: {_printable(notice)}")
    for faults, fate, rest in (
        (set_aside, "set aside", "lines set aside; `creeplab inspect --format json` lists all"),
        (sorted(bad_cells), "left empty", "cells left empty"),
    ):
        for fault in faults[:_LISTED]:
            warn(f"{name}: line {fault.line} {fate}: {fault.cause}")
        if len(faults) > _LISTED:
            warn(f"{name}: {len(faults) - _LISTED:,} more {rest}")


def print_outcome(station: "Station", outcome: "FileOutcome", dry_run: bool) -> None:
    from daq.acquisition.imports.mapping import some

    file, tally = outcome.file, outcome.tally
    warn_of(file.name, outcome.notices, file.set_aside, outcome.bad_cells)
    for conflict in tally.first_conflicts[:_LISTED]:
        warn(
            f"{file.name}: conflict at {station.shown(station.local(conflict.time_us))}: "
            f"{conflict.key} is {conflict.offered:.10g} here, but the store keeps "
            f"{conflict.stored:.10g}"
        )
    print(
        f"{file.name} ({file.format}, {' and '.join(outcome.instruments)}): "
        f"{tally.added} rows {'would be ' * dry_run}added, {tally.skipped} skipped as already "
        f"stored, {tally.conflicting} in conflict, {len(file.set_aside)} set aside"
    )
    if len(instants_us := file.rows.instants_us()):
        first, last = (station.local(time) for time in (instants_us.min(), instants_us.max()))
        print(f"  from {station.shown(first)} to {station.shown(last)}")
    if unused := outcome.unused_columns:
        print(f"  not in the config, so not imported: {_printable(some(unused))}")
    if tally.conflicting:
        print(
            "  rows in conflict were left out; if the stored ones are wrong, withdraw their import"
        )
    if outcome.entry_id and not dry_run:
        print(f"  to undo: creeplab log withdraw {outcome.entry_id} --by NAME")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Importing", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
