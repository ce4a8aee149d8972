"""The table of raw readings, in parts that are each small enough for any memory."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from daq.errors import BadInput, unknown
from daq.station import Station
from daq.station.store.readings import StoredScan, natural_order
from daq.times import EARLIEST_US, LATEST_US, US_PER_DAY, Span, to_us

Spans = Mapping[str, Sequence[Span]]  # by channel

RAW_COLUMNS = ("time", "channel", "quantity", "value", "source", "problem")

_ROWS_PER_FRAME = 100_000
_NO_CAUSE_STORED = "the logger gave no value"


@dataclass(frozen=True)
class _Picked:
    """The wanted keys of one kind of scan."""

    keys: list[str]
    channels: list[str]
    quantities: list[str]


def raw_frames(
    station: Station, spans: Spans | None = None, window: Span = (EARLIEST_US, LATEST_US)
) -> Iterator[pd.DataFrame]:
    """`RAW_COLUMNS` in time order, of all or some channels. There is always at least one frame.

    A row has a `problem` if, and only if, its value is missing.
    """
    held: list[tuple[StoredScan, _Picked]] = []
    rows = 0
    for scan, picked in _picked_scans(station, spans, window):
        if rows >= _ROWS_PER_FRAME:
            yield _frame(station, held)
            held, rows = [], 0
        held.append((scan, picked))
        rows += len(picked.keys)
    yield _frame(station, held)


def channel_frames(
    station: Station,
    names: Collection[str] = (),
    since: datetime | None = None,
    until: datetime | None = None,
) -> Iterator[pd.DataFrame]:
    """`raw_frames` of the channels or whole instruments that a person named, else of all."""
    config = station.config
    channels = {key.rpartition(".")[0] for key in station.store.readings.keys()}  # noqa: SIM118
    channels |= {f"{on}:{name}" for on in config.instruments for name in config.channels_of(on)}
    known = {*channels, *config.instruments, *(channel.partition(":")[0] for channel in channels)}
    for name in names:
        if name not in known:
            raise unknown("channel", name, known)
    if since and until and since > until:
        raise BadInput("--since is later than --until")
    window = to_us(since) if since else EARLIEST_US, to_us(until) if until else LATEST_US
    spans = {
        channel: [window]
        for channel in channels
        if channel in names or channel.partition(":")[0] in names
    }
    return raw_frames(station, spans if names else None, window)


def raw_rows(frames: Iterable[pd.DataFrame]) -> Iterator[tuple[Any, ...]]:
    """The frames' rows. A scan's rows share one plain datetime, which is quicker to print."""
    for frame in frames:
        scans, times = pd.factorize(frame["time"])
        rest = (frame[column].tolist() for column in frame.columns[1:])
        yield from zip(pd.DatetimeIndex(times).to_pydatetime()[scans], *rest, strict=True)


def exceeds(station: Station, spans: Spans | None, window: Span, rows: int) -> bool:
    """Whether `raw_frames` would give more than so many rows. It stops counting there."""
    summaries = station.store.readings.summaries(365 * US_PER_DAY, *window)
    if sum(period.scans * len(period.layout.columns) for period in summaries) <= rows:
        return False
    for _, picked in _picked_scans(station, spans, window):
        rows -= len(picked.keys)
        if rows < 0:
            return True
    return False


def _picked_scans(
    station: Station, spans: Spans | None, window: Span
) -> Iterator[tuple[StoredScan, _Picked]]:
    edges = sorted({at for own in (spans or {}).values() for a, b in own for at in (a, b + 1)})
    if edges:
        window = max(window[0], edges[0]), min(window[1], edges[-1] - 1)
    instruments = None if spans is None else {channel.partition(":")[0] for channel in spans}
    known: dict[tuple[object, ...], _Picked] = {}
    for scan in station.store.readings.scans(*window, instruments):
        kind = (scan.instrument, bisect_right(edges, scan.time_us), *scan.values)
        picked = known.get(kind) or known.setdefault(kind, _pick(scan, spans))
        if picked.keys:
            yield scan, picked


def _pick(scan: StoredScan, spans: Spans | None) -> _Picked:
    picked = _Picked([], [], [])
    for key in sorted(scan.values, key=natural_order):
        channel, _, quantity = f"{scan.instrument}:{key}".rpartition(".")
        if spans is None or any(a <= scan.time_us <= b for a, b in spans.get(channel, ())):
            picked.keys.append(key)
            picked.channels.append(channel)
            picked.quantities.append(quantity)
    return picked


def _frame(station: Station, held: Sequence[tuple[StoredScan, _Picked]]) -> pd.DataFrame:
    def joined(parts: Iterator[Sequence[object] | Iterator[object]]) -> pd.Series:
        return pd.Series(list(chain.from_iterable(parts)), dtype=object)

    counts = np.array([len(picked.keys) for _, picked in held], np.intp)
    times_us = np.array([scan.time_us for scan, _ in held], np.int64).repeat(counts)
    values = chain.from_iterable(map(scan.values.get, picked.keys) for scan, picked in held)
    frame = pd.DataFrame(
        {
            "time": local_times(station, times_us),
            "channel": joined(picked.channels for _, picked in held),
            "quantity": joined(picked.quantities for _, picked in held),
            "value": np.fromiter(values, float, len(times_us)),
            "source": joined(map(scan.sources.get, picked.keys) for scan, picked in held),
            "problem": joined(map(scan.problems.get, picked.keys) for scan, picked in held),
        }
    )
    missing = frame["value"].isna()
    frame.loc[missing & frame["problem"].isna(), "problem"] = _NO_CAUSE_STORED
    frame.loc[~missing, "problem"] = None  # a later import filled the blank
    return frame


def local_times(station: Station, times_us: Sequence[int | None] | np.ndarray) -> pd.DatetimeIndex:
    """None becomes NaT."""
    return pd.DatetimeIndex(np.array(times_us, "datetime64[us]"), tz="UTC").tz_convert(station.zone)
