"""The spells of trouble in a series, for the alarms as it grows and for the reports as a whole."""

from dataclasses import dataclass, field

import numpy as np

from daq.journal.catalogue import Loading
from daq.monitoring.alarms.rules import LOOKS_BACK, RETURNS_US, Mask, Rule, run_starts
from daq.monitoring.alarms.watches import Detail, departure_pct, load_rule
from daq.results.target import Target
from daq.station.store.alarms import Spell
from daq.station.store.readings import Series
from daq.times import LATEST_US

_BOUTS = 4


@dataclass
class Memory:
    """What a rule must keep of the readings that it has judged."""

    times_us: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    raised_us: int | None = None  # of the open spell
    extremes: list[float] = field(default_factory=list)
    lapsed_us: list[int] = field(default_factory=list)  # the span of a spell that may yet return
    returned: bool = False
    bouts_us: list[int] = field(
        default_factory=list
    )  # when it last began again, if it has returned


def advance(rule: Rule, detail: Detail, memory: Memory, series: Series) -> list[Spell]:
    """Judge the next readings, remember them, and return the spells that they touch.

    Each is dated from the first reading that showed it. One that returns within a day is reopened,
    and then stays open until it has ended for good.
    """
    at, series = len(memory.times_us), rule.judged(series)
    times_us = np.concatenate([np.array(memory.times_us, np.int64), series.times_us])
    values = np.concatenate([memory.values, series.values])
    if memory.raised_us is None and not rule.bad(values).any():  # as at most scans
        memory.times_us = times_us[-LOOKS_BACK:].tolist()
        memory.values = values[-LOOKS_BACK:].tolist()
        return []
    flags, spells, first = rule(Series(times_us, values)), {}, at
    starts = run_starts(flags.bad)
    while True:
        if memory.raised_us is None:
            if (raised := _next(flags.raises, at)) is None:
                break
            at, first = raised, int(starts[raised])
            memory.returned = bool(
                memory.lapsed_us and times_us[first] - memory.lapsed_us[1] < RETURNS_US
            )
            memory.raised_us = memory.lapsed_us[0] if memory.returned else int(times_us[first])
            memory.extremes = memory.extremes if memory.returned else []
        cleared = _next(flags.ends if memory.returned else flags.clears, at)
        after = None if cleared is None else int(starts[cleared])
        during = np.concatenate([memory.extremes, values[first:after]])
        memory.extremes = [float(f.reduce(during, initial=np.nan)) for f in (np.fmin, np.fmax)]
        cleared_us = None if after is None else int(times_us[after])
        text, fields = detail(*memory.extremes)
        bouts_us = times_us[starts[first:after][flags.raises[first:after]]].tolist()
        memory.bouts_us = sorted({*memory.bouts_us, *bouts_us})[-_BOUTS:] if memory.returned else []
        returns = {"bouts_us": memory.bouts_us} if memory.returned else {}
        spells[memory.raised_us] = Spell(memory.raised_us, cleared_us, text, {**fields, **returns})
        if cleared is None or cleared_us is None:
            break
        memory.lapsed_us = [] if flags.ends[cleared] else [memory.raised_us, cleared_us]
        at, memory.raised_us = cleared, None
    memory.times_us = times_us[flags.remember].tolist()
    memory.values = values[flags.remember].tolist()
    return list(spells.values())


def _next(flags: Mask, since: int) -> int | None:
    return since + int(flags[since:].argmax()) if flags[since:].any() else None


def closed(spells: list[Spell], end_us: int | None) -> list[Spell]:
    """Those that are still open end with their watch."""
    return [spell._replace(cleared_us=spell.cleared_us or end_us) for spell in spells]


def load_spells(
    kind: str, loading: Loading, target: Target, force: Series, limit_pct: float, estimate: Series
) -> list[Spell]:
    """The spells of `load_loss` or `overload` in a whole record, of which `estimate` is a part."""
    found = []
    for period in (period for period in target.periods if period.kn):
        held = departure_pct(kind, period, force.between(period.since_us, period.until_us - 1))
        spells = advance(*load_rule(kind, loading, period, limit_pct), Memory(), held)
        found += closed(spells, period.ended_us)
    return [_marked(spell, estimate) for spell in found]


def _marked(spell: Spell, estimate: Series) -> Spell:
    if not len(estimate.between(spell.raised_us, (spell.cleared_us or LATEST_US) - 1).times_us):
        return spell
    detail = f"{spell.detail} (estimated from the gauges and the springs)"
    return spell._replace(detail=detail, fields={**spell.fields, "estimated": True})
