"""A station's tables in Python.

    from daq.api import open_station

    station = open_station("config.toml")
    strains = station.strains(mix="M1", daily=True)

Every method returns a new pandas table. Times are in the station's zone, and a time given without
an offset is taken to be so too. Wrong names and times raise `daq.errors.BadInput`.
"""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Self

import pandas as pd

from analysis.reading_ages import READING_AGES
from analysis.units import System, convert_frame
from daq.errors import unknown
from daq.journal import config_edits
from daq.monitoring.alarms import refresh_alarms
from daq.monitoring.clock_watch import watch_clock_unless_daemon
from daq.results.tables.readings import channel_frames
from daq.results.tables.selection import Selection, marked, station_tables
from daq.station import Station

__all__ = ["StationData", "open_station"]

Time = str | date | None


def open_station(config: str | Path | None = None, *, simulate: bool = False) -> "StationData":
    """Open a station. Use `with`, or call `close()`.

    Parameters:
        config: a `config.toml` or its folder. Default None: `CREEPLAB_CONFIG`, else the one here.
        simulate: open the simulated store. Default False, unless the config says `always`.
    """
    station = config_edits.open_station(config, simulate=simulate)
    watch_clock_unless_daemon(station)
    return StationData(station)


class StationData:
    """Safe to use while the daemon runs: each call sees the store as it is then.

    Parameters:
        station: internal; `open_station` supplies it.
    """

    def __init__(self, station: Station) -> None:
        self._station = station

    def strains(
        self,
        mix: str | None = None,
        *,
        specimen: str | None = None,
        since: Time = None,
        until: Time = None,
        daily: bool = False,
        ages: str | None = None,
        units: System = "si",
    ) -> pd.DataFrame:
        """A row per loaded specimen and reading. Units are in the columns' names.

        Parameters:
            mix, specimen: the name of a mix or a test, and of a specimen. Default None: all.
            since, until: times, both included; a date means its 00:00. Default None: no limit.
            daily: keep only each day's last reading. Default False.
            ages: "astm-c512" keeps the readings nearest to the ages in docs/export.md. Default
                None: all.
            units: "si" (the default) for MPa, or "us" for psi.
        """
        return self._table("strains", self._select(mix, specimen, since, until, daily, ages), units)

    def shrinkage(
        self,
        mix: str | None = None,
        *,
        specimen: str | None = None,
        since: Time = None,
        until: Time = None,
        daily: bool = False,
        ages: str | None = None,
    ) -> pd.DataFrame:
        """A row per unloaded specimen and reading [microstrain].

        Parameters:
            mix, specimen, since, until, daily, ages: as for `strains`.
        """
        return self._table("shrinkage", self._select(mix, specimen, since, until, daily, ages))

    def readings(
        self, channel: str | None = None, *, since: Time = None, until: Time = None
    ) -> pd.DataFrame:
        """Raw values, in the unit that `quantity` names. `problem` says why one is missing.

        Parameters:
            channel: such as "logger:vw1", or a whole instrument. Default None: all.
            since, until: as for `strains`.
        """
        times, names = self._select(since=since, until=until), [] if channel is None else [channel]
        return self._joined(channel_frames(self._station, names, times.since, times.until))

    def gauges(self, mix: str | None = None, *, specimen: str | None = None) -> pd.DataFrame:
        """A row per fault that screening found, and one that says `ok` for each sound gauge.

        Parameters:
            mix, specimen: as for `strains`.
        """
        return self._table("gauges", self._select(mix, specimen))

    def fits(self, mix: str | None = None) -> pd.DataFrame:
        """A row per parameter of each law in the latest refit, in `curve_unit` and days.

        Parameters:
            mix: the name of a mix or a test. Default None: all.
        """
        return self._table("fits", self._select(mix))

    def forecasts(self, mix: str | None = None) -> pd.DataFrame:
        """The latest refit's values at 1 and 50 years and their 90 % intervals, in `curve_unit`.

        Parameters:
            mix: the name of a mix or a test. Default None: all.
        """
        return self._table("forecasts", self._select(mix))

    def alarms(self, mix: str | None = None) -> pd.DataFrame:
        """Open and cleared alarms. An open one has no `cleared`.

        Parameters:
            mix: the name of a mix or a test. Default None: all.
        """
        refresh_alarms(self._station)
        return self._table("alarms", self._select(mix))

    def journal(self, mix: str | None = None) -> pd.DataFrame:
        """The journal's entries.

        Parameters:
            mix: a mix or a test, for its standing entries. Default None: all, withdrawn ones too.
        """
        return self._table("journal", self._select(mix))

    def close(self) -> None:
        """Close the store. Tables already returned stay usable."""
        self._station.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _select(
        self,
        mix: str | None = None,
        specimen: str | None = None,
        since: Time = None,
        until: Time = None,
        daily: bool = False,
        ages: str | None = None,
    ) -> Selection:
        if ages is not None and ages not in READING_AGES:
            raise unknown("reading ages", ages, READING_AGES)
        start, end = (
            None if time is None else self._station.parse_time(str(time), place)
            for time, place in ((since, "since"), (until, "until"))
        )
        return Selection(mix, specimen, start, end, daily, ages)

    def _table(self, name: str, selection: Selection, units: System = "si") -> pd.DataFrame:
        if units not in ("si", "us"):
            raise unknown("units", units, ("si", "us"))
        return convert_frame(self._joined(station_tables(self._station, name, selection)), units)

    def _joined(self, parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
        with self._station.store.transaction(write=False):
            frames = list(parts)
        # An empty part would turn whole numbers and times into objects.
        filled = [frame for frame in frames if len(frame)] or frames[:1]
        return marked(self._station, pd.concat(filled, ignore_index=True))
