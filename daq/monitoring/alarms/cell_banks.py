"""Load cells that share an instrument. When all of them stop, that is one fault."""

from dataclasses import dataclass

import numpy as np

from daq.results import sensors
from daq.station.config.lab import LoadCell
from daq.station.config.model import Config
from daq.station.store.readings import Series
from drivers import registry
from drivers.base import Sensor


@dataclass(frozen=True)
class CellBank:
    instrument: str
    rigs: tuple[str, ...]
    keys: tuple[str, ...]
    whole_instrument: bool  # it reads nothing else, so `silent_instrument` tells of its failure

    def pulse(self, raw: sensors.Raw) -> Series:
        """Zero where some cell answered; NaN where several were asked and none did."""
        times_us = np.concatenate([raw[key].times_us for key in self.keys])
        values = np.concatenate([raw[key].values for key in self.keys])
        times_us, scan, asked = np.unique(times_us, return_inverse=True, return_counts=True)
        answered = np.bincount(scan, ~np.isnan(values), len(times_us)) > 0
        telling = answered | (asked > 1)
        return Series(times_us[telling], np.where(answered[telling], 0.0, np.nan))

    def own_fault(self, raw: sensors.Raw, force: Series) -> Series:
        """One cell's forces, without the scans in which the whole bank gave nothing."""
        if not np.isnan(force.values).any():
            return force
        pulse = self.pulse(raw)
        keep = ~np.isin(force.times_us, pulse.times_us[np.isnan(pulse.values)])
        return Series(force.times_us[keep], force.values[keep])


def cell_banks(config: Config) -> list[CellBank]:
    cells_on: dict[str, dict[str, LoadCell]] = {}
    for name, rig in config.rigs.items():
        if cell := rig.load_cell:
            cells_on.setdefault(cell.all_channels[0].partition(":")[0], {})[name] = cell
    banks = []
    for instrument, cells in cells_on.items():
        whole = _reads_only(config, instrument, list(cells.values()))
        # On a logger, two cells that stop are as well named one by one.
        if len(cells) >= (2 if whole else 3):
            keys = tuple(key for cell in cells.values() for key in sensors.force_keys(cell))
            banks.append(CellBank(instrument, tuple(cells), keys, whole))
    return banks


def _reads_only(config: Config, instrument: str, cells: list[LoadCell]) -> bool:
    driver = config.instruments[instrument].driver
    if driver == registry.FILE_DRIVER or not issubclass(registry.driver_type(driver), Sensor):
        return False
    wired = {channel for cell in cells for channel in cell.all_channels}
    return all(f"{instrument}:{name}" in wired for name in config.channels_of(instrument))
