"""A copy on disk of the scans that the store would not take, so that they outlive the daemon."""

import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from daq.acquisition.scans.instruments import Outcome
from daq.acquisition.scans.scanner import Scan
from daq.station.places import SPOOL_NAME
from drivers.base import Reading


class Spool:
    """One line of JSON per scan. It never fails: on a full disk, memory is all there is."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / SPOOL_NAME
        self.held = 0

    def add(self, scan: Scan) -> None:
        readings = {name: asdict(one.reading) for name, one in scan.outcomes.items() if one.reading}
        with suppress(OSError):
            with self._path.open("a", encoding="utf-8") as file:
                # The line break comes first, so that a line that was cut spoils no other.
                file.write("\n" + json.dumps([scan.time_us, readings]))
                file.flush()
                os.fsync(file.fileno())
            self.held += 1

    def load(self) -> list[Scan]:
        scans = []
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, TypeError, AttributeError, KeyError):
                    time_us, readings = json.loads(line)
                    outcomes = {name: _outcome(one) for name, one in readings.items()}
                    scans.append(Scan(int(time_us), outcomes, spooled=True))
        self.held = len(scans)
        return scans

    def clear(self) -> None:
        with suppress(OSError):
            self._path.unlink(missing_ok=True)
            self.held = 0


def _outcome(reading: dict[str, dict[str, str]]) -> Outcome:
    values = {key: float(value) for key, value in reading["values"].items()}
    return Outcome(Reading(values, dict(reading["problems"])), None, conclusive=False)
