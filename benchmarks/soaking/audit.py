"""Every stored value against the truth, and every acknowledged scan against the store."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmarks.soaking.world import LIVE, RECORD_S, World
from daq.station import Station
from daq.station.store.readings import Readings
from daq.times import US_PER_S

# Relative and absolute: loggers print 7 digits, the scanner 9, and the probe sends 32-bit floats.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-7


class Measured(NamedTuple):
    begun_s: float  # by the true time
    ended_s: float
    whole: bool  # else a fast scan of one rig


@dataclass
class Audit:
    values: int = 0
    wrong: int = 0
    blank: int = 0  # stored as missing, where the truth has a value
    acknowledged: int = 0
    lost: int = 0  # acknowledged scans that the store lacks
    partial: int = 0  # scans that hold one live instrument and not the other
    doubled: int = 0
    records: int = 0
    records_missing: int = 0


def audit(
    station: Station, world: World, scans: dict[int, Measured], acknowledged: set[int]
) -> Audit:
    """`scans` holds, by its stamp, each scan that the daemon has said it measured."""
    found, store = Audit(acknowledged=len(acknowledged)), station.store
    readings = Readings(store.database, store.journal, lambda: "scans")  # those set aside too
    found.doubled = station.store.database.value(
        "SELECT count(*) FROM (SELECT 1 FROM scans GROUP BY layout_id, time_us HAVING count(*) > 1)"
    )
    keys, stamps = readings.keys(), {}
    for name in world.emulators:
        stamps[name] = set()
        own = [key for key in keys if key.startswith(f"{name}:")]
        for key, (times_us, values) in readings.series(own).items():
            channel, quantity = key.partition(":")[2].split(".")
            if name in LIVE:
                # A stamp that was never measured has no truth, and ends the audit.
                own_scans = [scans[stamp] for stamp in times_us.tolist()]
                truth = _served(world.served[channel, quantity], own_scans, values)
                stamps[name].update(times_us.tolist())
            else:  # a logger's clock may be a few minutes out
                records = np.rint((times_us / US_PER_S - world.start_s) / RECORD_S).astype(int)
                truth = world.records[channel, quantity][records]
            stored = ~np.isnan(values)
            found.values += int(stored.sum())
            found.wrong += int((stored & ~np.isclose(values, truth, _RELATIVE, _ABSOLUTE)).sum())
            found.blank += int((~stored & ~np.isnan(truth)).sum())
        if name not in LIVE:
            held = len(np.unique(records))
            found.records += held
            found.doubled += len(records) - held
            found.records_missing += len(world.record_times_s) - held
    cells, probe = (stamps[name] for name in LIVE)
    whole = {stamp for stamp, scan in scans.items() if scan.whole}
    found.lost = len(acknowledged - cells) + len(acknowledged & whole - probe)
    found.partial = len((cells ^ probe) & whole)
    return found


def _served(served: list[tuple[float, float]], scans: list[Measured], values):
    """What the instrument sent during each scan; of several tries, the nearest. Else infinity."""
    times_s, sent = np.array(served).reshape(-1, 2).T
    truth = []
    for scan, value in zip(scans, values, strict=True):
        during = sent[slice(*np.searchsorted(times_s, [scan.begun_s, scan.ended_s]))]
        truth.append(min(during, key=lambda each: abs(each - value), default=np.inf))
    return np.array(truth)
