"""The report on a file of strains, with the plots and fits that a station's tests get."""

import numpy as np
import pandas as pd

from analysis.figures import strains
from analysis.figures.panels import panel_grid
from analysis.fitting import Curve, fit
from analysis.methods.groups import mean_curve
from analysis.separation import (
    COLUMNS,
    COMPLIANCE,
    CREEP,
    DAYS,
    ELASTIC,
    SHRINKAGE,
    SPECIFIC_CREEP,
    TOTAL,
    Separation,
)
from analysis.units import System
from daq.errors import BadInput
from daq.report.document import Block, Document, Section, Text, picture, render, table
from daq.report.results import STRAIN_COLUMNS
from daq.report.tables import fits_table

MOST_SERIES = 60
_MOST_ROWS = 200
_KINDS = {SPECIFIC_CREEP: "creep", COMPLIANCE: "compliance", SHRINKAGE: "shrinkage"}


def analysis_html(separation: Separation, source: str, system: System = "si") -> str:
    groups = separation.table.groupby("series", sort=False)
    if len(groups) > MOST_SERIES:
        raise BadInput(f"a report holds {MOST_SERIES} series, and {source} has {len(groups)}")
    sections = [Section("all", "All series", [Text(note, "warning") for note in separation.notes])]
    sections[0].add("the overview", _overview, separation.table, system)
    for number, (name, rows) in enumerate(groups, 1):
        sections.append(Section(f"series-{number}", str(name)))
        sections[-1].add("the plots and fits", _series, rows, system)
    subtitle = "Creep is total strain less the elastic strain and the companions' shrinkage."
    document = Document(f"Creep and shrinkage in {source}", subtitle, sections)
    return render("report.html", document=document)


def _overview(rows: pd.DataFrame, system: System) -> list[Block]:
    figure, axes = panel_grid(1, 2, height_in=3.8)
    for axis, column in zip(axes, (SPECIFIC_CREEP, SHRINKAGE), strict=True):
        strains.draw_overlay(axis, rows, column, system)
    last = rows.groupby(["series", "specimen"], sort=False).tail(1)
    return [
        picture(figure, "Specific creep and shrinkage of every series"),
        Text("The last reading of each:"),
        _strains_table(last, system),
    ]


def _series(rows: pd.DataFrame, system: System) -> list[Block]:
    name = rows["series"].iloc[0]
    means = {column: mean_curve(rows, column) for column in (TOTAL, CREEP, *_KINDS)}
    fits = {
        column: fit(Curve(name, kind, means[column][DAYS], means[column]["mean"]))
        for column, kind in _KINDS.items()
    }
    figure, axes = panel_grid(2, 2)
    days = means[TOTAL][DAYS].dropna().to_numpy()
    total, shrinkage, creep = (
        means[column]["mean"].reindex(np.arange(len(days))) for column in (TOTAL, SHRINKAGE, CREEP)
    )
    elastic = rows.groupby("specimen")[ELASTIC].first().mean()
    strains.draw_separated(axes[0], days, total, elastic, shrinkage, creep)
    for axis, column in zip(axes[1:], _KINDS, strict=True):
        specimens = {
            specimen or "readings": (own[DAYS], own[column])
            for specimen, own in rows.groupby("specimen", sort=False)
        }
        strains.draw_fitted(axis, column, specimens, fits[column], system, log=column != SHRINKAGE)
    blocks = [picture(figure, f"{name}: separated strains and fits"), fits_table(fits, system)]
    if len(rows) <= _MOST_ROWS:
        blocks.append(_strains_table(rows, system, "Every reading"))
    return blocks


def _strains_table(rows: pd.DataFrame, system: System, folded: str = "") -> Block:
    named = rows.assign(series=(rows["series"] + " " + rows["specimen"]).str.strip())
    cells = named[["series", *COLUMNS]].itertuples(False, None)
    return table(["Series", *STRAIN_COLUMNS], cells, system, folded=folded)
