"""One sync: whatever differs from the station is replaced on the server."""

import logging
import os
import socket
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from daq.errors import BadInput, Failure, missing_extra
from daq.export.postgres import parts
from daq.journal.catalogue import read_catalogue
from daq.monitoring.alarms import refresh_alarms
from daq.results.strains import build_result
from daq.station import Station
from daq.station.config.secrets import shown_variable

if TYPE_CHECKING:
    from daq.export.postgres.server import Mirror

_log = logging.getLogger(__name__)


@dataclass
class Synced:
    station_id: int
    namesakes: dict[int, str]  # other stations on the server that began as the same store
    rows: Counter[str] = field(default_factory=Counter)  # sent, by table


def sync_station(station: Station, *, exact: bool = False, moved_from: int | None = None) -> Synced:
    """Raises `Failure` if the server gives trouble; what was sent until then stays sent.

    Without `exact`, past results that only a new scan has refined are sent once a day.
    """
    variable = station.config.sync.url_env
    if not (url := os.environ.get(variable, "").strip()):
        shown = shown_variable(variable, "sync.url_env")
        raise BadInput(f"set {shown} to a URL like postgresql://user:password@host/database")
    try:
        from daq.export.postgres import server
    except ImportError:
        raise missing_extra("postgres", "Forwarding to PostgreSQL") from None
    refresh_alarms(station)
    # A copy of a store has the same id, so the place where it lives is part of who it is.
    location = f"{socket.gethostname()}:{station.store.path.resolve()}"
    with server.connected(url, variable) as connection:
        server.prepare(connection)
        mirror = server.Mirror(connection, station, location)
        if moved_from is not None:
            mirror.take_over(moved_from)
        synced = Synced(mirror.id, mirror.namesakes())
        for table, rows in parts.record_tables(station).items():
            _send(mirror, synced, [parts.table_change(table, "", rows, mirror.digests(table.name))])
        for change in parts.reading_changes(station, mirror.digests(parts.READINGS.name)):
            _send(mirror, synced, [change])
        _send_results(station, mirror, synced, exact)
        mirror.finish()
    return synced


def _send_results(station: Station, mirror: "Mirror", synced: Synced, exact: bool) -> None:
    """A test that cannot be worked out keeps its last results, and does not stop the others."""

    def send(key: str, tables: Mapping[parts.ServerTable, pd.DataFrame], basis: str = "") -> None:
        changes = [
            parts.table_change(table, key, rows, mirror.digests(table.name, key), basis, exact)
            for table, rows in tables.items()
        ]
        _send(mirror, synced, changes)

    revision = station.store.revision()  # taken first, so that it is never newer than a result
    tests, failures = read_catalogue(station).tests, []
    for key in mirror.test_keys() - {test.key for test in tests}:
        send(key, dict.fromkeys(parts.TEST_TABLES.values(), pd.DataFrame({"time": []})))
    for test in tests:
        try:
            result = build_result(station, test)
        except (ValueError, ArithmeticError) as error:
            _log.info("no results of %s to sync", test.name, exc_info=True)
            failures.append(f"{test.name}: {error}")
        else:
            send(
                test.key, parts.result_tables(station, result), parts.result_basis(revision, result)
            )
    if failures:
        raise Failure(f"all was sent but the results of {'; '.join(failures)}")


def _send(mirror: "Mirror", synced: Synced, changes: list[parts.Change]) -> None:
    if changes := [change for change in changes if change.old or change.new]:
        mirror.apply(changes)
        synced.rows += Counter({change.table.name: len(change.rows) for change in changes})
