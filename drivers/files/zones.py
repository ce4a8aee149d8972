"""From a logger's own clock to UTC, over the changes to and from summer time."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drivers.errors import FileError
from drivers.files.model import US_PER_DAY, LoggerFile

Times = NDArray[np.int64]

_STANDARD_TIME = (
    "If the logger keeps standard time all year, set the instrument's timezone, "
    "or --timezone, to a fixed offset such as 'Etc/GMT+5' (five hours behind UTC)"
)


def in_zone(file: LoggerFile, zone: str, repeated_hour: str | None = None) -> LoggerFile:
    """The file with every row's UTC offset known, so that `rows.instants_us()` is UTC.

    Parameters:
        file: as read. An offset that it states stands.
        zone: the IANA name of the zone that the logger's clock keeps, such as "Europe/Paris".
        repeated_hour: "first" or "second" pass of autumn's repeated hour, where the order of the
            rows does not tell. Default None: do not guess.
    Raises: `FileError` for a repeated hour left unsettled, or a time that the zone skips.
    """
    rows = file.rows
    unstated = np.isnan(rows.offset_s)
    if not unstated.any():
        return file
    before_s, after_s = _offsets_s(rows.clock_us, ZoneInfo(zone))
    offset_s = np.where(unstated, before_s, rows.offset_s)
    unclear = np.flatnonzero(unstated & (before_s != after_s))
    changes = pd.Series(unclear).groupby([rows.series[unclear], _season(rows.clock_us[unclear])])
    # A long table has hundreds of series, and each must cost only its own rows.
    rows_of = pd.DataFrame({"series": rows.series}).groupby("series").indices
    for (series, _), members in changes:
        places, own_us = members.to_numpy(), rows.clock_us[rows_of[series]]
        shift_us = int(before_s[places[0]] - after_s[places[0]]) * 10**6
        place = f"{file.name}: line {rows.lines[places[0]]}: {rows.time(places[0])}"
        around = _around(own_us, rows.clock_us[places])
        if shift_us < 0:
            if not _skips_on(rows.clock_us[places], around, -shift_us):
                raise FileError(f"{place} does not exist in {zone}. {_STANDARD_TIME}")
            continue
        second = _second_pass(own_us, rows.clock_us[places], around, shift_us)
        if second is None and repeated_hour is None:
            raise FileError(
                f"{place} happens twice in {zone}, and the order of the rows does not tell which "
                f"this is; give --repeated-hour first or second. {_STANDARD_TIME}"
            )
        if second is None:
            second = np.full(len(places), repeated_hour == "second")
        offset_s[places[second]] = after_s[places[second]]
    return replace(file, rows=replace(rows, offset_s=offset_s))


def _offsets_s(clock_us: Times, zone: ZoneInfo) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each time's offset by the rule before a change of the clocks, and by the rule after it."""

    def look_up(times_us: Times, fold: int) -> NDArray[np.float32]:
        codes, distinct = pd.factorize(times_us)
        times = distinct.astype("datetime64[us]").tolist()
        offsets = [zone.utcoffset(time.replace(fold=fold)) for time in times]
        return np.array(offsets, "timedelta64[s]").astype(np.float32)[codes]

    # Only the rows of a day on which the clocks change need a look-up of their own.
    midnight_us = clock_us - clock_us % US_PER_DAY
    before, after = look_up(midnight_us, 0), look_up(midnight_us + US_PER_DAY, 1)
    changing = before != after
    before[changing], after[changing] = (look_up(clock_us[changing], fold) for fold in (0, 1))
    return before, after


def _season(clock_us: Times) -> Times:
    return (clock_us + US_PER_DAY // 2) // US_PER_DAY


def _around(own_us: Times, unclear_us: Times) -> Times:
    """The other times of the same series within a day or so, in order."""
    return np.setdiff1d(own_us[np.abs(own_us - unclear_us[0]) < 2 * US_PER_DAY], unclear_us)


def _skips_on(times_us: Times, around: Times, shift_us: int) -> bool:
    """A logger may stamp a row before it moves its clock on; the next row is then an hour later."""
    later = around[around > times_us.max()]
    return not len(later) or bool(later[0] > times_us.max() + shift_us)


def _second_pass(
    own_us: Times, unclear_us: Times, around: Times, shift_us: int
) -> NDArray[np.bool_] | None:
    """Which of the rows in a repeated hour are in its second pass; None if that is unclear."""
    direction = -1 if np.sign(np.diff(own_us)).sum() < 0 else 1
    times_us = unclear_us[::direction]
    all_us = np.union1d(around, times_us)
    slack_us = 1.5 * np.median(np.diff(all_us)) if len(all_us) > 1 else 0
    back = np.flatnonzero(np.diff(times_us) <= 0)
    if len(back) == 1 and times_us[back[0] + 1] + shift_us - times_us[back[0]] <= slack_us:
        return (np.arange(len(times_us)) > back[0])[::direction]
    if len(back) or slack_us > 1.5 * shift_us:
        return None
    # One pass only. It is the first if logging runs into it and stops, the second if it starts.
    runs_in = ((around < times_us[0]) & (around >= times_us[0] - slack_us)).any()
    runs_on = ((around > times_us[-1]) & (around <= times_us[-1] + slack_us)).any()
    return None if runs_in == runs_on else np.full(len(times_us), runs_on)
