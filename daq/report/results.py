"""One test's part of the nightly report: its load, its strains and its fits."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from analysis.figures.panels import panel_grid
from analysis.fitting import fit
from analysis.separation import SHRINKAGE, SPECIFIC_CREEP
from analysis.units import System, unit_of
from daq.report import panels
from daq.report.document import Block, Column, Heading, Text, counted, failure, picture, table
from daq.report.gauges import findings_table
from daq.report.tables import doubt_remark, fits_table, property_rows, recovery_table
from daq.results.doubts import doubts_of
from daq.results.fits.curves import COLUMNS, curves_of
from daq.results.strains import TestResult
from daq.results.strains.parts import Doubt, LoadedResult, Note, latest_row
from daq.results.tables.strains import loading_table
from daq.results.warnings import highest_stress_ratio, warnings_of
from daq.station import Station
from daq.times import LATEST_US, describe_duration, from_us

STRAIN_COLUMNS: list[Column] = [
    ("Under load", "days"),
    ("Stress", "mpa"),
    ("Total", "microstrain"),
    ("Elastic", "microstrain"),
    ("Shrinkage", "microstrain"),
    ("Creep", "microstrain"),
    ("Compliance", "microstrain_per_mpa"),
    ("Specific creep", "microstrain_per_mpa"),
    "Creep coefficient",
]
_MOST_EVENTS = 100


def opening(station: Station, result: TestResult) -> Iterator[Block]:
    """What the test is, and what is doubtful about it."""
    test, load, system = result.test, result.load, station.config.station.units
    facts = [f"Mix {test.mix_name}, {test.exposure}."]
    if load and test.loading:
        loaded = station.local(load.start_us)
        age = f" at {(loaded - test.cast).total_seconds() / 86400:.1f} days" if test.cast else ""
        force = f" to {unit_of('kn', system).text(load.target.kn)}" if load.target.kn else ""
        facts.append(f"Loaded{force}{age}, on {loaded:%Y-%m-%d %H:%M} by {test.loading.load.by}.")
        if load.unloaded_us:
            facts.append(f"Unloaded on {station.local(load.unloaded_us):%Y-%m-%d %H:%M}.")
    else:
        facts.append("No loading is logged, so it measures shrinkage alone.")
    if ratio := highest_stress_ratio(station, result):
        strength = unit_of("mpa", system).text(ratio.strength.value_mpa, 3)
        facts.append(f"Stress/strength {ratio.ratio:.2f} ({strength}, {ratio.strength.source}).")
    yield Text(" ".join(facts))
    if result.last_us is None:
        yield Text("There are no readings yet.", "warning")
    for warning in warnings_of(station, result):
        yield Text(f"Warning: {warning}.", "warning")
    for doubt in doubts_of(result):
        yield Text(f"In doubt: {doubt}.", "warning")
    if result.warnings:
        yield from findings_table(station, result.warnings, "Warning about")


def curves(station: Station, result: TestResult) -> Iterator[Block]:
    system = station.config.station.units
    fits = {COLUMNS[curve.kind]: fit(curve) for curve in curves_of(result, LATEST_US)}
    drawings: dict[str, Callable[[Any], None]] = {}
    if result.load and len(result.load.times_us):
        drawings["load"] = partial(panels.draw_load, result=result, station=station)
    if len(result.mean.times_us):
        drawings["separated strains"] = partial(panels.draw_separated, result=result)
        drawings["specific creep"] = lambda axis: panels.draw_loaded(
            axis, result, SPECIFIC_CREEP, fits.get(SPECIFIC_CREEP), system
        )
    if result.shrinkage:
        drawings["shrinkage"] = partial(
            panels.draw_shrinkage, result=result, fitted=fits.get(SHRINKAGE)
        )
    if any(specimen.recovery for specimen in result.loaded):
        drawings["recovery"] = partial(panels.draw_recovery, result=result)
    yield from _drawn(result.test.name, drawings)
    if rows := [_latest(specimen) for specimen in result.loaded if len(specimen.times_us)]:
        yield Heading("Latest strains")
        yield table(["Specimen", *STRAIN_COLUMNS, "Gauges", ""], rows + _mean_rows(result), system)
        yield _loading_step(result, system)
    if (recovery := recovery_table(result, "Unloaded", before=True)).rows:
        yield from (Heading("Recovery"), recovery)
    if fits:
        yield Heading("Fits")
        yield fits_table(fits, system, result)


def _drawn(name: str, drawings: dict[str, Callable[[Any], None]]) -> Iterator[Block]:
    if not drawings:
        return
    figure, axes = panel_grid(-(-len(drawings) // 2), min(2, len(drawings)))
    for spare in axes[len(drawings) :]:
        spare.remove()
    for axis, (what, draw) in zip(axes, drawings.items(), strict=False):
        try:
            draw(axis)
        except Exception as error:
            axis.remove()
            yield failure(f"{name}: the plot of {what}", error)
    yield picture(figure, f"{name}: {', '.join(drawings)}")


def _latest(specimen: LoadedResult) -> list[Any]:
    at = latest_row(specimen.total_microstrain)
    cells = [
        specimen.days_loaded[at],
        specimen.stress_mpa[at],
        specimen.total_microstrain[at],
        specimen.elastic_microstrain,
        specimen.shrinkage_microstrain[at],
        specimen.creep_microstrain[at],
        specimen.compliance_microstrain_per_mpa[at],
        specimen.specific_creep_microstrain_per_mpa[at],
        specimen.creep_coefficient[at],
    ]
    remarks = doubt_remark(Doubt(int(specimen.doubts[at]))), Note(int(specimen.notes[at])).text
    note = "; ".join(filter(None, remarks))
    return [specimen.name, *map(float, cells), int(specimen.gauges_used[at]), note]


def _mean_rows(result: TestResult) -> list[list[Any]]:
    mean = result.mean
    known = np.flatnonzero(np.isfinite(mean.total_microstrain.mean))
    if len(result.loaded) < 2 or not len(known):
        return []
    at, rows = known[-1], []
    parts = (
        mean.shrinkage_microstrain,
        mean.creep_microstrain,
        mean.compliance_microstrain_per_mpa,
        mean.specific_creep_microstrain_per_mpa,
        mean.creep_coefficient,
    )
    for label, name in (("Mean", "mean"), ("SD", "deviation")):
        total, *rest = (float(getattr(part, name)[at]) for part in (mean.total_microstrain, *parts))
        remark = "in doubt" if mean.doubts[at] else ""
        rows.append([label, None, None, total, None, *rest, None, remark])
    return rows


def _loading_step(result: TestResult, system: System) -> Block:
    columns: list[Column] = [
        "Specimen",
        ("Stress", "mpa"),
        ("Elastic strain", "microstrain"),
        "Read after (s)",
        ("Modulus", "gpa"),
        ("Eccentricity", "mm"),
        "Doubt",
    ]
    steps = loading_table(result)
    steps["modulus_mpa"] /= 1000
    return table(columns, steps.itertuples(False, None), system, folded="The loading step")


def events(station: Station, result: TestResult) -> Iterator[Block]:
    """Load-loss spells, re-jacks and gaps, newest first."""
    force = unit_of("kn", station.config.station.units)
    spells = panels.spells_of(result, station.config.alarms.load_loss_pct)
    rejacks = result.load.rejacks if result.load else ()
    rows = [(spell.raised_us, spell.cleared_us, "load loss", spell.detail) for spell in spells]
    for rejack in rejacks:
        ends = (("from", rejack.before_kn), ("to", rejack.after_kn))
        step = " ".join(f"{word} {force.text(kn)}" for word, kn in ends if np.isfinite(kn))
        rows.append(
            (rejack.time_us, None, "re-jack", step + ("" if rejack.logged else ", not logged"))
        )
    for first, last in result.gaps:
        pause = describe_duration(from_us(last) - from_us(first))
        rows.append((first, last, "gap", f"no readings for {pause}"))
    if not rows:
        return
    shown = [
        (station.local(first), last and station.local(last), *rest)
        for first, last, *rest in sorted(rows, key=lambda row: -row[0])[:_MOST_EVENTS]
    ]
    yield Heading("Events")
    yield Text(
        f"{panels.spells_text(result, spells)}; {counted(len(rejacks), 're-jack')}; "
        f"{counted(len(result.gaps), 'gap')} in the readings."
    )
    folded = f"The latest {len(shown)} events" if len(shown) > 8 else ""
    yield table(["From", "Until", "Event", ""], shown, folded=folded)


def mix_properties(station: Station, result: TestResult) -> Iterator[Block]:
    if rows := property_rows(station, result.test, station.config.station.units):
        columns = ("Property", ("Age", "days"), "Mean", "Standard deviation", "Specimens")
        yield table(columns, rows, folded="Strength, modulus and fresh properties")
