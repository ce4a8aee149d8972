"""The checks that run over the time under load: load, climate, reading ages and gaps."""

import math

import numpy as np

from analysis.deviations import Excursions, outside
from analysis.units import unit_of
from daq.monitoring.alarms.watches import departure_pct
from daq.report.document import counted
from daq.report.final.evidence import Evidence, age_text
from daq.report.final.profile import Band
from daq.report.final.verdicts import Found, Verdict, judge
from daq.report.panels import spells_of, spells_text
from daq.results.strains.parts import Note
from daq.times import US_PER_HOUR

LEAST_READ_PCT = 90.0


def _over_time(case: Evidence, column: str, found: Excursions, spells: str | None = None) -> Found:
    if math.isnan(found.mean):
        return "No reading under load", Verdict.UNCHECKED
    unit = unit_of(column, case.system)
    low, high, mean = (unit.from_si(value) for value in (found.lowest, found.highest, found.mean))
    text = f"{low:z.1f} to {high:z.1f} {unit.symbol}, mean {mean:z.1f}."
    if found.spells and spells is not None:
        text += f" {spells or 'Outside in single readings only'}."
    elif found.spells:
        share = 100 * found.outside_hours / (found.span_hours or math.inf)
        text += (
            f" Outside for {found.outside_hours:.1f} h ({share:.1f} % of the time) in "
            f"{counted(found.spells, 'spell')}, the longest {found.longest_hours:.1f} h."
        )
    if found.unread_hours >= 1:
        text += f" Not read for {found.unread_hours:.0f} h ({100 - found.read_pct:.1f} %)."
    if found.spells:
        return text, Verdict.OUTSIDE
    return text, Verdict.WITHIN if found.read_pct >= LEAST_READ_PCT else Verdict.UNCHECKED


def load(case: Evidence, band: Band) -> Found:
    if not case.load.measured:
        return "No load cell recorded the load", Verdict.UNCHECKED
    departure = departure_pct("overload", case.load.target, case.load.judged)
    sides = ("load_loss", -band[0], "load loss"), ("overload", band[1], "overload")
    told = [
        spells_text(case.result, spells, what)
        for kind, limit_pct, what in sides
        if (spells := spells_of(case.result, limit_pct, kind))
    ]
    return _over_time(case, "pct", case.under_load(departure, band), "; ".join(told))


def climate(key: str, case: Evidence, band: Band) -> Found:
    if key == "rh_pct" and case.test.exposure == "sealed":
        return "The specimens are sealed", Verdict.EXEMPT
    if not case.chambers:
        return "The config names no chamber", Verdict.UNCHECKED
    found = {name: _chamber(case, name, key, band) for name in case.chambers}
    text = " ".join(
        f"{name}: {said}" if len(found) > 1 else said for name, (said, _) in found.items()
    )
    verdicts = [verdict for _, verdict in found.values()]
    return text, min(verdicts, key=[Verdict.OUTSIDE, Verdict.UNCHECKED, Verdict.WITHIN].index)


def _chamber(case: Evidence, name: str, key: str, band: Band) -> Found:
    if name not in case.climates:
        return "The chamber has no sensor.", Verdict.UNCHECKED
    record = case.under_load(case.climates[name][key], case.climate_band(name, key))
    text, verdict = _over_time(case, key, record)
    limit = case.profile.limit(key)
    if not (limit and limit.hold):
        return text, verdict
    if (middle := case.set_point_pct(name)) is None:
        return f"The config gives no set point. {text}", Verdict.UNCHECKED
    return f"Set to {middle:g} %. {text}", Verdict.OUTSIDE if outside(middle, *band) else verdict


def missed_readings(case: Evidence, band: Band) -> Found:
    if not case.due:
        return "No reading age has been reached", Verdict.UNCHECKED
    missed = [age_text(age) for age, row in case.due if row is None or _control_missed(case, row)]
    text = f"{len(missed)} of the {len(case.due)} reached"
    if case.profile.standard != "astm-c512" and not case.profile.ages_days:
        text = f"At ASTM C512's ages, for want of a schedule, {text}"
    return text + (f": {', '.join(missed)}" if missed else ""), judge([len(missed)], band)


def _control_missed(case: Evidence, row: int) -> bool:
    return bool(case.notes_at(row) & (Note.SHRINKAGE_BRIDGED | Note.NO_SHRINKAGE))


def gaps(case: Evidence, band: Band) -> Found:
    if len(case.usable) < 4:
        return "Too few readings to tell a gap", Verdict.UNCHECKED
    hours = [(last - first) / US_PER_HOUR for first, last in case.gaps]
    text = "No break in the rhythm of the readings"
    if hours:
        text = f"{max(hours):.1f} h; {counted(len(hours), 'gap')}, {sum(hours):.1f} h in all"
    verdict = judge([max(hours, default=0.0)], band)
    apart_hours = np.diff(case.result.mean.times_us[case.usable]).max() / US_PER_HOUR
    if verdict is Verdict.WITHIN and apart_hours > band[1]:
        return f"{text}, but usable ones lie up to {apart_hours:.0f} h apart", Verdict.UNCHECKED
    return text, verdict


def duration(case: Evidence, band: Band) -> Found:
    days = round(case.duration_days, 1)
    if case.running and days < band[0]:
        return f"{days:.1f} days so far", Verdict.UNCHECKED
    return f"{days:.1f} days", judge([days], band)
