"""The spells of trouble in a series, for the alarms as it grows and for the reports as a whole."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from daq.journal.catalogue import Loading
from daq.monitoring.alarms.rules import LOOKS_BACK, Beyond, Rule, stretches
from daq.monitoring.alarms.watches import departure_pct, load_rule
from daq.results.target import Target
from daq.station.store.alarms import Spell
from daq.station.store.readings import Series


@dataclass
class Memory:
    """What a rule must keep of the readings that it has judged."""

    times_us: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    raised_us: int | None = None  # of the open spell
    extremes: list[float] = field(default_factory=list)


def advance(
    rule: Rule, detail: Callable[[float, float], str], memory: Memory, series: Series
) -> list[Spell]:
    """Judge the next readings, remember them, and return the spells that they touch."""
    start, series = len(memory.times_us), rule.judged(series)
    times_us = np.concatenate([np.array(memory.times_us, np.int64), series.times_us])
    values = np.concatenate([memory.values, series.values])
    if memory.raised_us is None and not rule.bad(values).any():  # as at most scans
        memory.times_us, memory.values = (
            times_us[-LOOKS_BACK:].tolist(),
            values[-LOOKS_BACK:].tolist(),
        )
        return []
    flags = rule(Series(times_us, values))
    spells = []
    for first, after in stretches(flags, start, memory.raised_us is not None):
        if first is not None:
            memory.raised_us, memory.extremes = int(times_us[first]), []
        assert memory.raised_us is not None
        during = np.concatenate(
            [memory.extremes, values[start if first is None else first : after]]
        )
        memory.extremes = [
            float(pick.reduce(during, initial=np.nan)) for pick in (np.fmin, np.fmax)
        ]
        cleared_us = None if after is None else int(times_us[after])
        fields = {}
        if isinstance(rule, Beyond):
            fields = {"size": memory.extremes[1], "limit": rule.limit_pct}
        spells.append(Spell(memory.raised_us, cleared_us, detail(*memory.extremes), fields))
        if after is not None:
            memory.raised_us = None
    memory.times_us, memory.values = (
        times_us[flags.remember].tolist(),
        values[flags.remember].tolist(),
    )
    return spells


def closed(spells: list[Spell], end_us: int | None) -> list[Spell]:
    """Those that are still open end with their watch."""
    return [spell._replace(cleared_us=spell.cleared_us or end_us) for spell in spells]


def load_spells(
    kind: str, loading: Loading, target: Target, force: Series, limit_pct: float
) -> list[Spell]:
    """The spells of `load_loss` or `overload` in a whole record of screened force."""
    held = force.between(target.since_us, target.until_us - 1)
    rule, detail = load_rule(kind, loading, target, limit_pct)
    spells = advance(rule, detail, Memory(), departure_pct(kind, target, held))
    return closed(spells, target.ended_us)
