"""The results at the standard's ages, and their uncertainty."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from analysis.separation import COMPLIANCE, SPECIFIC_CREEP, TOTAL
from analysis.uncertainty import Budget, Point, Quantity, Scatter, budget, with_uncertainty
from analysis.units import rounded, unit_of
from daq.report.document import Block, Column, Text, counted, table
from daq.report.final import corrections
from daq.report.final.evidence import Evidence, age_text, mean_of_known
from daq.report.panels import mean_elastic_microstrain
from daq.report.tables import doubt_remark
from daq.results.strains.parts import Note

COLUMNS = {
    "compliance": COMPLIANCE,
    "specific_creep": SPECIFIC_CREEP,
    "creep_coefficient": "creep_coefficient",
}
_HEADINGS: list[Column] = [
    ("Compliance J", COMPLIANCE),
    ("Specific creep", SPECIFIC_CREEP),
    "Creep coefficient",
]
_SOURCES = {
    "loaded": "Scatter of the loaded specimens",
    "controls": "Scatter of the controls",
    "gauge_factor_pct": "Gauge factor",
    "force_pct": "Force",
    "diameter_pct": "Diameter or width",
    "reading_microstrain": "Strain readings",
    "drift_microstrain": "Drift and temperature",
    "load_history_pct": "Correction to constant stress",
}
_SPECIMENS_PER_TABLE = 7
_ASSUMED, _TOO_FEW = "ASSUMED", "needs two or more"
UNMEASURED_LOAD = (
    "No load cell recorded the load. The results take the logged forces to have been held, and "
    "neither they nor their uncertainty allow for any load lost."
)


def budget_at(case: Evidence, quantity: str, row: int) -> Budget:
    mean = case.result.mean
    compliance = float(mean.compliance_microstrain_per_mpa.mean[row])
    net = mean.total_microstrain.mean[row] - mean.shrinkage_microstrain.mean[row]
    controls, averaged = case.controls_read(row), case.controls_averaged(row)
    point = Point(
        case.stress_mpa,
        case.initial_compliance,
        compliance,
        compliance - float(net) / case.stress_mpa,
        Scatter(float(mean.shrinkage_microstrain.deviation[row]), controls, averaged),
        corrections.allowance_at(case, row),
    )
    count = int(mean.specimens_used[row])
    loaded = Scatter(float(getattr(mean, COLUMNS[quantity]).deviation[row]), count, count)
    return budget(cast(Quantity, quantity), point, loaded, case.profile.type_b)


def stated(case: Evidence, quantity: str, row: int, *, unit: bool = False) -> str:
    """The mean with its expanded uncertainty; empty if it cannot be known."""
    shown = unit_of(COLUMNS[quantity], case.system)
    value = shown.from_si(float(getattr(case.result.mean, COLUMNS[quantity]).mean[row]))
    if math.isnan(value):
        return ""
    if quantity != "compliance" and row == case.usable[0]:
        return "0"  # by definition
    found = budget_at(case, quantity, row)
    text = with_uncertainty(value, shown.from_si(found.expanded))
    text += f" {shown.symbol}" if unit and shown.symbol else ""
    return text if found.complete else f"{text} †"


def _result_cells(case: Evidence, row: int | None) -> list[str]:
    if row is None:
        return ["no reading", "", "", "", "not interpolated"]
    days = case.result.mean.days_loaded[row]
    values = (stated(case, quantity, row) for quantity in COLUMNS)
    return [f"{days:.3f}" if days < 0.5 else f"{days:.2f}", *values, _remark(case, row)]


def _remark(case: Evidence, row: int) -> str:
    used, all_loaded = case.result.mean.specimens_used[row], len(case.result.loaded)
    notes = case.notes_at(row) & ~(Note.NO_GAUGE | Note.AFTER_GAP)
    fewer = f"{used} of {all_loaded} specimens" if used < all_loaded else ""
    return "; ".join(filter(None, (doubt_remark(case.doubt_at(row)), fewer, notes.text)))


def results(case: Evidence) -> Iterator[Block]:
    rows = case.reported
    if not len(case.usable):
        yield Text("There is no usable strain under load, so there are no results.", "failure")
        return
    cells = [[age, *_result_cells(case, row)] for age, row in rows]
    yield Text(
        "Means of the loaded specimens for a stress held constant, with their expanded "
        "uncertainty (95 %). Each row is one real reading, with its true time after loading."
    )
    yield table(
        ["Due at", ("Read at", "days"), *_HEADINGS, "Remark"],
        cells,
        case.system,
        tones=["warning" if row is None or case.doubt_at(row) else "" for _, row in rows],
        numeric=range(1, 5),
        trim=True,
    )
    if any("†" in cell for line in cells for cell in line):
        yield Text("† A lower bound: part of the uncertainty budget is unknown.", "quiet")
    if not case.load.measured:
        yield Text(UNMEASURED_LOAD, "warning")
    if later := case.profile.ages[len(case.due) :]:
        yield Text(f"Not reached: {', '.join(age_text(age.days) for age in later)}.", "quiet")


def strains(case: Evidence) -> Iterator[Block]:
    """The measured strains behind the results: their means, then each specimen's."""
    mean, rows = case.result.mean, [(age, row) for age, row in case.reported if row is not None]
    if not rows:
        return
    yield Text(
        "Mean strains as measured, under the load that the rig really held. The last two columns "
        "are the standards' plain formulas, which take the stress to stay as it was at loading."
    )
    loaded, elastic = case.result.loaded, mean_elastic_microstrain(case.result)
    curves = mean.total_microstrain, mean.shrinkage_microstrain, mean.creep_microstrain
    cells: list[list[Any]] = [
        [
            age + " ‡" * bool(case.doubt_at(row)),
            case.when(int(mean.times_us[row])),
            mean_of_known(case.each_at(loaded, "stress_mpa", row)),
            *(float(curve.mean[row]) for curve in curves),
            float(mean.creep_microstrain.mean[row]) / case.stress_mpa,
            float(mean.creep_microstrain.mean[row]) / (elastic if elastic > 0 else math.nan),
        ]
        for age, row in rows
    ]
    strain_columns = [(title, "microstrain") for title in ("Total", "Shrinkage", "Creep")]
    plain: list[Column] = [("Creep over stress", COMPLIANCE), "Creep over elastic"]
    columns = ["Due at", "Read on", ("Stress", "mpa"), *strain_columns, *plain]
    yield table(columns, cells, case.system)
    yield Text("Each specimen's total strain since the zero reading, controls last.")
    names = [specimen.name for specimen in loaded]
    names += [specimen.name for specimen in case.result.companions]
    each = [case.each_at(loaded, TOTAL, row) + case.controls_at(row) for _, row in rows]
    for first in range(0, len(names), _SPECIMENS_PER_TABLE):
        part = slice(first, first + _SPECIMENS_PER_TABLE)
        yield table(
            ["Due at", *((name, "microstrain") for name in names[part])],
            [[line[0], *values[part]] for line, values in zip(cells, each, strict=True)],
        )
    if any(case.doubt_at(row) for _, row in rows):
        yield Text("‡ In doubt, for the reason given in the table of results.", "quiet")


def uncertainty(case: Evidence) -> Iterator[Block]:
    row = case.last_row
    if row is None or row == case.usable[0]:
        yield Text("There is no creep result, so there is no budget.", "warning")
        return
    budgets = {COLUMNS[quantity]: budget_at(case, quantity, row) for quantity in COLUMNS}
    days = case.result.mean.days_loaded[row]
    yield Text(
        f"The budget at the last reading, {days:.1f} days after loading. Inputs and contributions "
        "are standard uncertainties. The other ages are worked out in the same way."
    )
    shown = [(unit_of(column, case.system), found) for column, found in budgets.items()]
    titles = _SOURCES | {source: title for source, (title, _) in corrections.SOURCES.items()}
    rows = [
        [titles[component.source], "A" if at < 2 else "B"]
        + [_contribution(unit.from_si(found.components[at].contribution)) for unit, found in shown]
        + [_basis(case, component.source, component.freedom)]
        for at, component in enumerate(shown[0][1].components)
    ]
    totals = {
        "Combined uncertainty": [rounded(unit.from_si(found.combined), 2) for unit, found in shown],
        "Effective degrees of freedom": [
            f"{found.freedom:.1f}" if found.freedom < 1000 else "> 1000" for _, found in shown
        ],
        "Coverage factor k": [f"{found.coverage_factor:.2f}" for _, found in shown],
        "Expanded uncertainty, 95 %": [
            rounded(unit.from_si(found.expanded), 2) for unit, found in shown
        ],
    }
    warned = _ASSUMED, _TOO_FEW, corrections.SOURCES["unsized"][1]
    tones = ["warning" if line[-1].endswith(warned) else "" for line in rows]
    tones += ["total", "", "", "total"]
    rows += [[title, "", *cells, ""] for title, cells in totals.items()]
    columns = ["Source", "Type", *_HEADINGS, "Input and basis"]
    yield table(columns, rows, case.system, tones=tones, numeric=range(2, 5))
    if corrections.allowance_at(case, row):
        yield Text(corrections.METHOD)
    if assumed := case.profile.assumptions:
        yield Text(
            f"The budget rests on {counted(assumed, 'assumed input')}. Enter the values of the "
            "laboratory's certificates, with their source, under [uncertainty] in a profile.",
            "warning",
        )
    yield Text(
        "The uncertainty is that of this batch's mean under the conditions recorded. It leaves "
        "out the scatter between batches, the effect of any deviation, and the creep that came "
        "before the first reading under load.",
        "quiet",
    )


def _contribution(value: float) -> str:
    return rounded(round(value, 9), 2) if np.isfinite(value) else "unknown"


def _basis(case: Evidence, source: str, freedom: float) -> str:
    if source in ("loaded", "controls"):
        return f"{freedom + 1:.0f} specimens" if math.isfinite(freedom) else _TOO_FEW
    if source in corrections.SOURCES:
        return corrections.SOURCES[source][1]
    given = getattr(case.profile.uncertainty, source)
    basis = _ASSUMED if given.assumed else given.source
    return f"{given.value:g} {unit_of(source).symbol}, {basis}"
