"""A virtual lab of one rig whose readings and config a test can change before they are stored."""

from datetime import UTC, datetime

import numpy as np

from daq.journal.entries import log_load, log_rejack, log_unload
from daq.results.strains import build_results
from daq.station import Station
from simulators.lab import Scenario, write_lab
from simulators.lab.scenario import LOADED, WIRE

DAY = 86400.0
QUIET = {"rigs": 1, "days": 40, "scan_minutes": 60, "faults_per_rig": 0, "gaps": 0}
OTHER_INSTRUMENT = """
[instruments.other]
driver = "file"
timezone = "UTC"
[instruments.other.columns]
"Freq({n})" = "vw{n}.frequency_hz"
"Therm({n})" = "vw{n}.temperature_c"
"Load({n})" = "load{n}.bridge_mv_v"
"""


def moment(day):
    return datetime.fromtimestamp(LOADED + day * DAY, UTC)


def day_of(time_us):
    return (time_us / 1e6 - LOADED) / DAY


class Lab:
    """Gauges 1 to 9 are on M1-A, M1-B and M1-C; 10 to 15 on the companions M1-S1 and M1-S2."""

    def __init__(self, folder, days_read=None, **scenario):
        self.folder = folder
        self.run = write_lab(folder, Scenario(**QUIET | scenario))
        self.config = (folder / "config.toml").read_text(encoding="utf-8")
        self.moved = []
        self.read_at(days_read)

    def read_at(self, days):
        self.times = self.run.times if days is None else LOADED + DAY * np.array(days)
        self.days = (self.times - LOADED) / DAY
        keys = [f"vw{n}.{what}" for n in range(1, 16) for what in ("frequency_hz", "temperature_c")]
        keys += ["load1.bridge_mv_v", "air.temperature_c"]
        self.values = {key: self._read(key, self.times) for key in keys}

    def _read(self, key, times):
        channel, quantity = key.split(".")
        return np.array(self.run.lab.read(f"logger:{channel}", quantity, times), float)

    def edit(self, old, new):
        assert old in self.config
        self.config = self.config.replace(old, new)

    def hz(self, gauge):
        return self.values[f"vw{gauge}.frequency_hz"]

    def add(self, gauge, microstrain):
        """Make a gauge read that much more shortening."""
        per_digit = WIRE.gauge_factor * WIRE.batch_factor
        self.hz(gauge)[:] = np.sqrt(self.hz(gauge) ** 2 - 1000 * microstrain / per_digit)

    def move(self, channels, times):
        """Put channels on a second instrument that is read at other times."""
        self.config += OTHER_INSTRUMENT
        keys = [key for key in self.values if key.split(".")[0] in channels]
        self.moved = [keys, times, [self._read(key, times) for key in keys]]
        for key in keys:
            del self.values[key]
        for channel in channels:
            self.edit(f'"logger:{channel}"', f'"other:{channel}"')

    def open(self, loaded_day=0.0, kn=None, log=("unload",)):
        (self.folder / "config.toml").write_text(self.config, encoding="utf-8")
        station = Station.open(self.folder / "config.toml", clock=lambda: moment(4000))
        parts = {"logger": [list(self.values), self.times, list(self.values.values())]}
        with station.store.importing("readings", "AB") as batch:
            for name, (keys, times, values) in (
                parts | {"other": self.moved or parts["logger"]}
            ).items():
                if name == "logger" or self.moved:
                    batch.add(name, keys, np.rint(times * 1e6).astype(np.int64), np.array(values).T)
        if loaded_day is not None:
            log_load(station, "R1", moment(loaded_day), "AB", kn)
        for event in self.run.events:
            time = datetime.fromtimestamp(event.time, UTC)
            if event.kind == "rejack" and "rejack" in log:
                log_rejack(station, "R1", time, "AB", event.force_kn)
            elif event.kind == "unload" and "unload" in log:
                log_unload(station, "R1", time, "AB")
        return station

    def result(self, **how):
        with self.open(**how) as station:
            [result] = build_results(station)
        return result

    @property
    def rejack_days(self):
        return [(one.time - LOADED) / DAY for one in self.run.events if one.kind == "rejack"]

    def truth(self, specimen, column):
        zero = self.times[self.times < LOADED][-1]
        return self.run.lab.true_strains(specimen.name, LOADED, zero, specimen.times_us / 1e6)[
            column
        ]

    def worst_pct(self, result, column="compliance_microstrain_per_mpa"):
        """The largest error from day 1 on; NaN if any of those rows is empty."""
        errors = [
            (getattr(one, column) / self.truth(one, column) - 1)[one.days_loaded >= 1]
            for one in result.loaded
        ]
        return 100 * np.abs(np.concatenate(errors)).max()


def named(result):
    return {(one.subject.rpartition(":")[2], one.kind) for one in result.findings}
