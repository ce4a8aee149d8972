"""A lab whose load goes on as a test says, with a creep law of its own and exact superposition."""

import numpy as np

from daq.journal.entries import log_load, log_under_load, log_unload
from daq.journal.hand_readings import HandReading, log_hand
from daq.results.strains import build_results
from daq.results.strains.parts import Doubt
from daq.station import Station
from tests.daq.results.kit import LOADED, day_of, moment

FULL_KN, MPA_PER_KN = 240.0, 1000 / (np.pi * 75**2)
BENDING = np.array([0.85, 1.0, 1.15])
CONFIG = """
[station]
name = "Stages"
timezone = "UTC"
[instruments.logger]
driver = "file"
[instruments.logger.columns]
"{{n}}_A" = "A{{n}}.strain_microstrain"
"{{n}}_B" = "B{{n}}.strain_microstrain"
"{{n}}_S" = "S{{n}}.strain_microstrain"
Force = "cell.force_kn"
[gauge_types.plain]
shortening = "positive"
[hand_gauges.demec]
microstrain_per_division = 1.0
rises_with_length = false
[mixes.M1]
cast = {cast:%Y-%m-%dT%H:%M:%S}
[rigs.R1]
"""


def compliance(since_days, loaded_day=0.0):
    age, since = 28 + loaded_day, np.maximum(since_days, 0)
    creep = 2.2 * (28 / age) ** 0.25 * (since / (300 + since)) ** 0.33
    return 31 * (np.exp(0.125 * ((28 / age) ** 0.5 - 1)) + creep)


def scans(minutes, first_hour=-30, quick_hours=(-4, 8)):
    """In hours. Quick scans last only while the load goes on."""
    hourly = np.append(np.arange(first_hour, 72), np.arange(72, 720, 3)) + 0.04
    quick = np.arange(*quick_hours, minutes / 60) + min(minutes / 150, 0.04)
    return np.union1d(quick, hourly[(hourly < quick[0] - 0.1) | (hourly > quick[-1] + 0.1)])


def astm(*hours):
    """ASTM C512's readings, after these."""
    return np.array(
        [*hours, hours[-1] + 4, *(24 * day for day in (1, 2, 3, 4, 5, 6, 7, 14, 21, 28))]
    )


class Staged:
    """`jackings` are (hour, share of the full load); `read_by` is "cell", "gauges" or "hand"."""

    def __init__(self, folder, jackings, hours, read_by):
        self.jackings, self.read_by, self.dice = jackings, read_by, np.random.default_rng(1)
        config = CONFIG.format(cast=moment(-28))
        config += 'load_cell = { channel = "logger:cell" }\n' * (read_by == "cell")
        for name in "ABS":
            config += f'[specimens.{name}]\nmix = "M1"\ndiameter_mm = 150\n'
            config += 'rig = "R1"\n' * (name != "S")
            wired = f'gauge_type = "plain"\ngauges = {[f"logger:{name}{n}" for n in range(3)]}\n'
            config += 'hand_gauge = "demec"\n' if read_by == "hand" else wired
        (folder / "config.toml").write_text(config, encoding="utf-8")
        self.station = Station.open(folder / "config.toml", clock=lambda: moment(4000))
        self.read(np.asarray(hours, float))

    def strain(self, hours):
        steps = np.diff([0, *(share for _, share in self.jackings)]) * FULL_KN * MPA_PER_KN
        return sum(
            step * (hours >= hour) * compliance((hours - hour) / 24, hour / 24)
            for step, (hour, _) in zip(steps, self.jackings, strict=True)
        )

    def force_kn(self, hours):
        at, shares = np.transpose(self.jackings)
        return FULL_KN * np.append(0, shares)[np.searchsorted(at, hours, side="right")]

    def _gauges(self, name, hours):
        shrinkage = 600 * (21 + hours / 24) / (56 + hours / 24)
        loaded = np.outer(self.strain(hours), BENDING) * (name != "S")
        return 1000 + shrinkage[:, None] + loaded + self.dice.normal(0, 0.5, loaded.shape)

    def read(self, hours):
        if self.read_by == "hand":
            for place, name in enumerate("ABS"):  # one after another
                own = hours + place / 60
                for hour, row in zip(own, self._gauges(name, own), strict=True):
                    lines = dict(zip("123", row.tolist(), strict=True))
                    log_hand(self.station, HandReading(name, moment(hour / 24), lines), "AB")
            return
        keys = [f"{name}{n}.strain_microstrain" for name in "ABS" for n in range(3)]
        force_kn = self.force_kn(hours) + self.dice.normal(0, 0.05, len(hours))
        values = np.column_stack([*(self._gauges(name, hours) for name in "ABS"), force_kn])
        times_us = np.rint((LOADED + 3600 * hours) * 1e6).astype(np.int64)
        with self.station.store.importing("readings", "AB") as batch:
            batch.add("logger", [*keys, "cell.force_kn"], times_us, values)

    def log(self, hour, kn=FULL_KN):
        log_load(self.station, "R1", moment(hour / 24), "AB", kn)
        return self

    def log_target(self, hour, kn):
        log_under_load("target", self.station, "R1", moment(hour / 24), "AB", kn)
        return self

    def log_unload(self, hour):
        log_unload(self.station, "R1", moment(hour / 24), "AB")
        return self

    def result(self):
        with self.station as station:
            [result] = build_results(station)
        return result


def hour_of(time_us):
    return 24 * day_of(time_us)


def errors_pct(result, loaded_hour):
    """Of the compliance in every loaded specimen's rows, and which of them doubt the loading."""
    days = np.concatenate([day_of(each.times_us) for each in result.loaded]) - loaded_hour / 24
    found = np.concatenate([each.compliance_microstrain_per_mpa for each in result.loaded])
    doubts = np.concatenate([each.doubts for each in result.loaded])
    return 100 * np.abs(found / compliance(days, loaded_hour / 24) - 1), doubts & Doubt.LOADING > 0


def timing_findings(result):
    return [each.kind for each in result.findings if each.kind in ("loading time", "unloading")]
