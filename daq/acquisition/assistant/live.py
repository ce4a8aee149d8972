"""What the technician watches while pumping: the force, and how evenly each specimen takes it."""

import math
import threading
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean
from typing import Literal

import numpy as np

from analysis.reduction.combining import eccentricity_mm
from daq.acquisition.assistant import operations
from daq.acquisition.assistant.plans import plan_for
from daq.acquisition.assistant.samples import Sample, cell_channels, look, specimens_in
from daq.acquisition.schedule import last_slot
from daq.journal.concrete import above_limit
from daq.journal.work import Operation
from daq.station import Station
from daq.station.config.lab import SpecimenTable
from daq.station.locks import daemon_is_running
from daq.times import US_PER_S, to_us

ForceLevel = Literal["low", "on target", "high", "unknown"]

ADVICE: dict[ForceLevel, str] = {
    "low": "Pump",
    "on target": "On target",
    "high": "Too high: let some off",
    "unknown": "No force to show",
}
UNLOADING_ADVICE = "Let the load off", "Unloaded"

_AT_REST: dict[ForceLevel, str] = {
    "low": "Below the band",
    "on target": "Within the band",
    "high": "Above the band",
}
_SHARED_S = 0.4  # whoever asks this soon after a look is given the same one
_QUICK_S = 0.5  # gauges that take longer to read would freeze the force on the screen
_STEADY_SHARE = 0.005
_FREE_SHARE = 0.02
_LEAST_MICROSTRAIN = 20.0  # under this, noise would pass for bending
_KERN_SHARE = 0.25  # of the kern's radius, d/8; the results warn from the same distance


@dataclass(frozen=True)
class SpecimenLook:
    specimen: str
    gauges_microstrain: list[float | None]  # since the reading before
    mean_microstrain: float | None
    eccentricity_mm: float | None
    off_centre: bool


@dataclass(frozen=True)
class Look:
    time: datetime
    age_s: float  # a logger's newest record may be old
    force_kn: float | None
    target_kn: float | None
    off_pct: float | None  # above the target is positive
    verdict: ForceLevel
    advice: str
    specimens: list[SpecimenLook]
    trouble: str
    action: str | None  # of the operation under way
    stress_ratio: float | None = None  # of the strength at loading
    over_limit: bool = False


class LiveView:
    """Nothing that it reads is stored. Threads may share one."""

    def __init__(self, station: Station, rig: str) -> None:
        specimens_in(station, rig)
        self._station, self._rig = station, rig
        self._lock = threading.Lock()
        self._last: Look | None = None
        self._last_s = -math.inf
        self._took_s = 0.0
        self._steady = False
        self._turn = 0
        self._specimen_s = math.inf  # how long one specimen's gauges take
        self._before_us: int | None = None
        self._microstrain: dict[str, float | None] = {}
        self._read_at_kn: dict[str, float] = {}

    def look(self, whole: bool = False) -> Look:
        """`whole` reads every gauge now, however long that takes."""
        with self._lock:
            if whole or self._last is None or time.monotonic() - self._last_s > _SHARED_S:
                self._give_way()
                self._last, self._last_s = self._look(whole), time.monotonic()
            return self._last

    def _give_way(self) -> None:
        """Let a scheduled scan go first if this look would make it late."""
        station, took = self._station, timedelta(seconds=self._took_s)
        now, interval = station.clock(), station.config.station.scan_interval
        left = last_slot(now, interval) + interval - now
        if left < min(1.5 * took, interval / 2) and daemon_is_running(station):
            time.sleep(left.total_seconds() + 0.05)

    def _look(self, whole: bool) -> Look:
        station, rig = self._station, self._rig
        operation = operations.under_way(station, rig)
        aim = operation or plan_for(station, rig)
        target_kn = aim.target_kn
        specimens = specimens_in(station, rig) if operation else {}
        if operation and operation.before_us != self._before_us:
            self._before_us, self._microstrain, self._read_at_kn = operation.before_us, {}, {}
        due = list(specimens) if whole else self._specimens_due(specimens, target_kn or 0.0)
        gauges = [gauge for name in due for gauge in specimens[name].gauges]
        begun_s = time.monotonic()
        sample = look(station, rig, [*cell_channels(station, rig), *gauges])
        took_s = time.monotonic() - begun_s
        self._took_s = max(took_s, 0.9 * self._took_s)
        if due:
            self._specimen_s = took_s / len(due)
        self._microstrain |= {gauge: sample.microstrain.get(gauge) for gauge in gauges}
        self._read_at_kn |= dict.fromkeys(due, sample.force_kn or 0.0)
        self._follow(sample, operation)
        off_pct, verdict, advice = self._judge(sample.force_kn, target_kn, operation)
        ratio = (
            None
            if sample.force_kn is None or not aim.failure_kn
            else sample.force_kn / aim.failure_kn
        )
        # A rig that is on target at the limit is not over it.
        limit = station.config.analysis.stress_ratio_limit * (
            1 + station.config.alarms.overload_pct / 100
        )
        return Look(
            station.local(sample.first_us),
            max((to_us(station.clock()) - sample.first_us) / US_PER_S, 0.0),
            sample.force_kn,
            target_kn,
            off_pct,
            verdict,
            advice,
            [self._specimen(name, one, operation) for name, one in specimens.items() if operation],
            sample.trouble,
            operation.action if operation else None,
            ratio,
            ratio is not None and above_limit(ratio, limit),
        )

    def _specimens_due(self, specimens: dict[str, SpecimenTable], target_kn: float) -> list[str]:
        """Slow gauges are read a specimen at a time, and only while nobody pumps."""
        names = [name for name, setup in specimens.items() if setup.gauges]
        if self._specimen_s * len(names) < _QUICK_S:
            return names
        if self._last and (force_kn := self._last.force_kn) is not None:
            away_kn = {name: abs(self._read_at_kn.get(name, math.inf) - force_kn) for name in names}
            names = [name for name in names if away_kn[name] > _FREE_SHARE * target_kn]
            return sorted(names, key=away_kn.__getitem__)[-1:] if self._steady else []
        self._turn += 1
        return [names[self._turn % len(names)]] if names and self._last else []

    def _follow(self, sample: Sample, operation: Operation | None) -> None:
        before_kn = self._last.force_kn if self._last else None
        if operation and sample.force_kn is not None:
            change_kn = math.inf if before_kn is None else abs(sample.force_kn - before_kn)
            self._steady = change_kn < _STEADY_SHARE * operation.target_kn
            operations.note_force(self._station, operation, sample.force_kn, sample.first_us)

    def _judge(
        self, force_kn: float | None, target_kn: float | None, operation: Operation | None
    ) -> tuple[float | None, ForceLevel, str]:
        if force_kn is None or not target_kn:
            return None, "unknown", ADVICE["unknown"] if force_kn is None else "No target"
        off_pct, alarms = 100 * (force_kn / target_kn - 1), self._station.config.alarms
        if operation and operation.action == "unload":
            free = force_kn < _FREE_SHARE * target_kn
            return off_pct, "on target" if free else "high", UNLOADING_ADVICE[free]
        # A quarter of the band: a rig left near its edge would be due again tomorrow.
        verdict: ForceLevel = "on target"
        if off_pct < -alarms.load_loss_pct / (4 if operation else 1):
            verdict = "low"
        elif off_pct > alarms.overload_pct:
            verdict = "high"
        return off_pct, verdict, (ADVICE if operation else _AT_REST)[verdict]

    def _specimen(self, name: str, setup: SpecimenTable, operation: Operation) -> SpecimenLook:
        steps = [
            None if now is None or before is None else now - before
            for gauge in setup.gauges
            for now, before in [
                (self._microstrain.get(gauge), operation.before_microstrain.get(gauge))
            ]
        ]
        known = [step for step in steps if step is not None]
        mean, off_mm = fmean(known) if known else None, math.nan
        if mean and abs(mean) > _LEAST_MICROSTRAIN and len(known) == len(steps):
            standoff_mm = self._station.config.gauge_types[setup.gauge_type or ""].standoff_mm
            shortening = np.array(known) * np.sign(mean)
            off_mm = eccentricity_mm(shortening, setup.diameter_mm or math.nan, standoff_mm)
        if math.isnan(off_mm):
            return SpecimenLook(name, steps, mean, None, False)
        limit_mm = _KERN_SHARE * (setup.diameter_mm or 0.0) / 8
        return SpecimenLook(name, steps, mean, off_mm, off_mm > limit_mm)
