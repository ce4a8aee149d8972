"""Tables that more than one report shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis.figures.panels import TITLES
from analysis.fitting import Fit
from analysis.fitting.laws import ELASTIC
from analysis.units import System, rounded, unit_of
from daq.journal.catalogue import CreepTest
from daq.journal.concrete import property_table
from daq.report.document import Table, table
from daq.results.doubts import any_of, curve_doubt
from daq.results.fits.curves import COLUMNS
from daq.results.strains import TestResult
from daq.results.strains.parts import Doubt
from daq.station import Station

# The papers' constants follow from the others, and `creeplab fit` prints them.
_DERIVED = ("A", "B", "a", "b")


def doubt_remark(doubt: Doubt) -> str:
    return f"may be out, as {doubt.text}" if doubt else ""


def fits_table(
    fits: Mapping[str, Fit], system: System, result: TestResult | None = None, **layout: Any
) -> Table:
    """`fits` is by the column of `strains` that was fitted, and `result` is what was fitted."""
    doubted = {column for kind, column in COLUMNS.items() if result and curve_doubt(result, kind)}
    rows = [
        (
            TITLES[column],
            fitted.law.name,
            _constants(fitted, column, system) if fitted.ok else f"no fit: {fitted.problem}",
            fitted.points,
            f"{fitted.neville_m:.3f}" if fitted.ok else "",
            "; ".join(
                filter(None, ("fitted to doubtful rows" * (column in doubted), fitted.caution))
            ),
        )
        for column, fitted in fits.items()
    ]
    columns = ["Curve", "Law", "Constants ± standard error", "Points", "Neville's M", ""]
    return table(columns, rows, **layout)


def _constants(fitted: Fit, column: str, system: System) -> str:
    texts = []
    for name, value in fitted.parameters.items():
        if name in _DERIVED:
            continue
        unit = unit_of(column if name in (fitted.law.amplitude, ELASTIC) else name, system)
        error = fitted.standard_errors.get(name)
        spread = f" ± {rounded(unit.from_si(error), 2)}" if error else ""
        number = rounded(unit.from_si(value), 3) if error else f"{unit.from_si(value):.3g}"
        label = name.removesuffix("_days").replace("_", " ")
        texts.append(f"{label} {number}{spread} {unit.symbol}".strip())
    return "; ".join(texts)


def recovery_table(result: TestResult, days_title: str, *, before: bool) -> Table:
    """Each unloaded specimen's last reading, and with `before` its strain before unloading."""
    titles = [*["Before"] * before, "Elastic recovery", "Creep recovery", "Residual"]
    rows = [
        (
            specimen.name,
            float(back.days_unloaded[at]),
            *[back.before_microstrain] * before,
            back.elastic_recovery_microstrain,
            float(back.creep_recovery_microstrain[at]),
            float(back.residual_microstrain[at]),
            # The residual carries on from the last strain under load.
            doubt_remark(any_of(specimen.doubts[-1:]) & ~(Doubt.FORCE | Doubt.AGE)),
        )
        for specimen in result.loaded
        if (back := specimen.recovery)
        for at in np.flatnonzero(np.isfinite(back.residual_microstrain))[-1:]
    ]
    strains = [(title, "microstrain") for title in titles]
    return table(["Specimen", (days_title, "days"), *strains, ""], rows, trim=True)


def property_rows(station: Station, test: CreepTest, system: System) -> list[Sequence[Any]]:
    """Name, age, mean, standard deviation and specimens of each set tested on the mix."""
    rows: list[Sequence[Any]] = []
    for row in property_table(station, test.mix_name, test.lab).itertuples():
        name = row.property.removesuffix(unit_of(row.property).suffix).replace("_", " ").strip()
        unit = unit_of(row.property, system)
        scatter = unit.text(row.sd, 2) if row.specimens > 1 else ""
        rows.append((name, row.age_days, unit.text(row.mean, 3), scatter, row.specimens))
    return rows
