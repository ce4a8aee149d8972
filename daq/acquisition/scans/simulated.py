"""Readings on request from a simulated station's `file` instruments."""

import math
from collections.abc import Collection

from daq.acquisition.scans.instruments import Outcome
from daq.acquisition.scans.scanner import Scan, Scanner
from daq.simulation.emulation import live_lab
from daq.times import from_us
from drivers.base import Reading
from drivers.registry import FILE_DRIVER


def measure_now(scanner: Scanner, scan: Scan, channels: Collection[str] | None) -> None:
    """Add the virtual lab's present values, as if taken with a readout at the terminals.

    The logger that stands in for such an instrument has only one record per scan interval.
    """
    station, time = scanner.station, from_us(scan.time_us)
    for name, outcome in scan.outcomes.items():
        if outcome.failure or station.config.instruments[name].driver != FILE_DRIVER:
            continue
        columns = scanner.instruments.drivers[name].settings.columns
        wired = (key.rpartition(".") for key in columns.values())
        reading = Reading({})
        with live_lab(station) as lab:
            for channel, _, quantity in wired:
                if channels is None or f"{name}:{channel}" in channels:
                    value = lab.read(f"{name}:{channel}", quantity, time)
                    reading.values[f"{channel}.{quantity}"] = float(f"{value:.7g}")
                    if math.isnan(value):
                        reading.problems[f"{channel}.{quantity}"] = "the sensor gives no value"
        scan.outcomes[name] = Outcome(reading, None)
