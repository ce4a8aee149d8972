"""Separating a table of measured strains into elastic strain, shrinkage and creep.

    creep = total - elastic - shrinkage of the unloaded companions, zeroed at loading

Meyers, Branson and Anderson (1968); El-Khoury (2010). Shortening is positive.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.reduction.superposition import constant_stress_compliance
from analysis.units import MPA_PER_PSI

__all__ = ["COLUMNS", "Separation", "separate"]

COLUMNS = (
    "days_loaded",
    "stress_mpa",
    "total_microstrain",
    "elastic_microstrain",
    "shrinkage_microstrain",
    "creep_microstrain",
    "compliance_microstrain_per_mpa",
    "specific_creep_microstrain_per_mpa",
    "creep_coefficient",
)
DAYS, STRESS, TOTAL, ELASTIC, SHRINKAGE, CREEP, COMPLIANCE, SPECIFIC_CREEP, COEFFICIENT = COLUMNS

_JUST_AFTER_DAYS = 15 / 1440  # a later first reading holds too much creep to pass as elastic
_STEADY_STRESS = 0.02
_LEAST_FOR_HISTORY = 4
_ASSUMED_AGE_DAYS = 28.0  # a table does not give it, and it only weights the correction
_LARGEST_MICROSTRAIN = 1e6
_PLAUSIBLE_MODULUS_GPA = (2.0, 150.0)

Shortening = Literal["positive", "negative"]
Note = Callable[[str], None]


@dataclass(frozen=True)
class Separation:
    """`table` holds `series`, `specimen` and `COLUMNS`; `notes` say what was assumed or left."""

    table: pd.DataFrame
    notes: tuple[str, ...]


def separate(strains: pd.DataFrame, shortening: Shortening | None = None) -> Separation:
    """Part each series into elastic strain, shrinkage and creep, after Meyers et al. (1968).

    Parameters:
        strains: rows in any order, with `series`, `days_loaded`, `total_microstrain`,
            `shrinkage_microstrain`, and `stress_mpa` or `stress_psi`. `specimen` and
            `elastic_microstrain` are optional. Messages call a row's index its line.
        shortening: its sign in the table, "positive" or "negative". Default None: the sign of each
            series' median total strain.
    Returns: `COLUMNS` in the SI units of their names, shortening positive, and notes.
    Raises: `InputError` for a missing column, or rows that contradict each other.
    """
    for name in ("series", DAYS, TOTAL, SHRINKAGE):
        if name not in strains:
            raise InputError(f"no column {name!r}")
    if strains.empty:
        raise InputError("the table has no rows")
    table = strains.reindex(columns=["series", "specimen", DAYS, TOTAL, ELASTIC, SHRINKAGE])
    for name in ("series", "specimen"):
        table[name] = table[name].astype("string").fillna("").astype(str)
    table[STRESS] = _stress_mpa(strains)
    _check_cells(table)
    parts, notes = [], []
    for (series, specimen), rows in table.groupby(["series", "specimen"], sort=False):
        name = f"series {series!r}" + (f", specimen {specimen!r}" if specimen else "")
        own: list[str] = []
        try:
            parts.append(_separated(_in_order(rows), shortening, own.append))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        notes += [f"{name}: {note}" for note in own]
    return Separation(pd.concat(parts, ignore_index=True), tuple(notes))


def _stress_mpa(strains: pd.DataFrame) -> pd.Series:
    if "stress_mpa" not in strains and "stress_psi" not in strains:
        raise InputError("no column 'stress_mpa' or 'stress_psi'")
    both = strains.reindex(columns=["stress_mpa", "stress_psi"]).astype(float)
    mpa, converted = both["stress_mpa"], both["stress_psi"] * MPA_PER_PSI
    for line in both.index[(mpa - converted).abs() > 0.01 * mpa.abs() + 0.05][:1]:
        raise InputError(f"line {line}: stress_mpa and stress_psi disagree; correct one of them")
    return mpa.where(mpa.notna(), converted)


def _check_cells(table: pd.DataFrame) -> None:
    numbers = table[[DAYS, STRESS, TOTAL, ELASTIC, SHRINKAGE]].astype(float)
    faults = {
        "the series has no name": table["series"].str.strip() == "",
        "days_loaded is empty": numbers[DAYS].isna(),
        "a value is too large to be a reading": (numbers.abs() > _LARGEST_MICROSTRAIN).any(axis=1),
    }
    for cause, wrong in faults.items():
        for line in table.index[wrong][:1]:
            raise InputError(f"line {line}: {cause}")


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By day; on the day of unloading, the reading without stress comes last."""
    keys = rows.assign(unloaded=rows[STRESS] == 0).reset_index(drop=True)
    return rows.iloc[keys.sort_values([DAYS, "unloaded"], kind="stable").index]


def _separated(rows: pd.DataFrame, shortening: Shortening | None, note: Note) -> pd.DataFrame:
    rows = _shortening_positive(_from_loading(rows, note), shortening, note)
    at_loading = rows[DAYS].iloc[0] <= _JUST_AFTER_DAYS
    shrinkage = _zeroed_shrinkage(rows, at_loading, note)
    total, elastic = _total_and_elastic(rows, at_loading, note)
    stress = _stress(rows, note)
    # Where the totals leave the elastic step out and nobody gave it, creep is known all the same.
    stepless = at_loading and total.iloc[0] == 0
    creep = total - shrinkage - (0.0 if stepless else elastic)
    if stepless:
        total = total * math.nan
    held = stress.iloc[0]
    _check_modulus(held, elastic, note)
    if (blank := rows[TOTAL].isna() | shrinkage.isna()).any():
        note(f"line {rows.index[blank][0]}: no creep in {blank.sum()} row(s) with an empty strain")
    if stepless:
        compliance, specific = total, _per_stress(rows[DAYS], creep, stress, False, note)
    else:
        compliance = _per_stress(rows[DAYS], total - shrinkage, stress, at_loading, note)
        specific = compliance - elastic / held
    coefficient = specific * held / elastic if held > 0 else creep / elastic
    values = (rows[DAYS], stress, total, elastic, shrinkage, creep, compliance, specific)
    return rows[["series", "specimen"]].assign(
        **dict(zip(COLUMNS, (*values, coefficient), strict=True))
    )


def _per_stress(
    days: pd.Series, strain: pd.Series, stress: pd.Series, whole_history: bool, note: Note
) -> pd.Series:
    """Strain per unit of the first stress held constant, until the load is taken off."""
    held, loaded = stress.iloc[0], (stress > 0).cummin()
    if not (stress[loaded] != held).any():
        return (strain / held).where(loaded)
    if whole_history and strain[loaded].count() >= _LEAST_FOR_HISTORY and strain.iloc[0] > 0:
        note(f"the stress varies; its history is taken out as if loaded at {_ASSUMED_AGE_DAYS:g} d")
        at, mpa = np.append(0.0, days[loaded]), np.append(0.0, stress[loaded])
        net = np.append(np.nan, strain[loaded])
        found = strain * np.nan
        found[loaded] = constant_stress_compliance(at, mpa, net, _ASSUMED_AGE_DAYS)[1:]
        return found
    steady = ((stress - held).abs() <= _STEADY_STRESS * held).cummin()
    note(
        "the stress varies, and the readings cannot take its history out: strain is divided by "
        f"each row's stress while that stays within {100 * _STEADY_STRESS:g} % of the first"
    )
    return (strain / stress).where(steady)


def _from_loading(rows: pd.DataFrame, note: Note) -> pd.DataFrame:
    """The rows after loading, their totals counted from the last reading before it."""
    before = (rows[DAYS] < 0).to_numpy(copy=True)
    day_zero = (rows[DAYS] == 0).to_numpy()
    if rows[TOTAL][day_zero].nunique() > 1:
        before |= day_zero & ((rows[TOTAL] == 0) | (rows[STRESS] == 0)).to_numpy()
    after = rows[~before]
    if after.empty:
        raise InputError("no reading after loading: every days_loaded is negative")
    if (first := after[after[DAYS] == 0])[TOTAL].nunique() > 1:
        raise InputError(
            f"lines {' and '.join(map(str, first.index[:2]))} give different strains for day 0; "
            "keep the reading just after loading, or name each specimen in a column 'specimen'"
        )
    if (twice := after.duplicated([DAYS, STRESS])).any():
        note(f"line {after.index[twice][0]}: day {after[DAYS][twice].iloc[0]:g} comes twice")
    datum = rows[TOTAL][before].dropna()
    if len(datum) and datum.iloc[-1] != 0:
        note(f"strains count from the last reading before loading, on line {datum.index[-1]}")
        return after.assign(**{TOTAL: after[TOTAL] - datum.iloc[-1]})
    return after


def _shortening_positive(rows: pd.DataFrame, stated: Shortening | None, note: Note) -> pd.DataFrame:
    totals, shrinkage = rows[TOTAL].dropna(), rows[SHRINKAGE].dropna()
    drift = shrinkage.iloc[-1] - shrinkage.iloc[0] if len(shrinkage) else 0.0
    negative = len(totals) > 0 and totals.median() < 0
    if stated and negative != (stated == "negative") and totals.any():
        raise InputError(f"the total strains contradict that shortening is {stated}")
    if negative and not stated:
        if drift > 0:
            raise InputError(
                "the total strain is negative but shrinkage grows positive. Give both one sign; "
                "if the companions really swell, say that shortening is negative (--shortening)"
            )
        note("shortening is negative in the table; it is shown positive")
    if not negative and not stated and drift < 0:
        note("shrinkage is negative, and taken as swelling. If it is shortening, change its sign")
    if not negative:
        return rows
    return rows.assign(**{name: 0.0 - rows[name] for name in (TOTAL, SHRINKAGE)})


def _zeroed_shrinkage(rows: pd.DataFrame, at_loading: bool, note: Note) -> pd.Series:
    shrinkage = rows[SHRINKAGE].astype(float)
    if not at_loading:
        return shrinkage
    if math.isnan(start := shrinkage.iloc[0]):
        note("shrinkage at loading is empty; the column is taken to count from loading")
        shrinkage.iloc[0] = start = 0.0
    if start:
        note(f"shrinkage is {start:g} at loading; it is counted from there")
    return shrinkage - start


def _total_and_elastic(rows: pd.DataFrame, at_loading: bool, note: Note) -> tuple[pd.Series, float]:
    total, stated = rows[TOTAL].astype(float), rows[ELASTIC].dropna().abs()
    given = float(stated.iloc[0]) if len(stated) and stated.iloc[0] else math.nan
    if stated[stated > 0].nunique() > 1:
        raise InputError(f"{ELASTIC} differs between its rows; a series has one elastic strain")
    first = total.iloc[0] if at_loading else math.nan
    if first < 0:
        raise InputError(f"line {rows.index[0]}: the strain at loading has the wrong sign")
    if not math.isnan(given):
        return (total + given if first == 0 else total), given
    if first > 0:
        if day := rows[DAYS].iloc[0]:
            note(f"the elastic strain is the reading {1440 * day:.2g} min after loading")
        return total, float(first)
    if first == 0:
        lost = "the total is 0 at loading, so it leaves the elastic strain out: total, compliance"
    else:
        lost = "no total strain on day 0, so the elastic strain is unknown: creep, specific creep"
    note(f"{lost} and creep coefficient are empty. Give it in a column {ELASTIC!r}")
    return total, math.nan


def _stress(rows: pd.DataFrame, note: Note) -> pd.Series:
    """A stress written once holds for the rows after it. Compression may have either sign."""
    stress = rows[STRESS].ffill().bfill()
    if stress.min() < 0 < stress.max():
        raise InputError("the stress changes its sign")
    if stress.iloc[0] == 0:
        raise InputError(f"line {rows.index[0]}: the stress at loading is 0")
    if stress.isna().all():
        note("no stress is given, so compliance and specific creep are empty")
    return stress.abs()


def _check_modulus(stress_mpa: float, elastic_microstrain: float, note: Note) -> None:
    modulus_gpa = 1000 * stress_mpa / elastic_microstrain
    low, high = _PLAUSIBLE_MODULUS_GPA
    if np.isfinite(modulus_gpa) and not low <= modulus_gpa <= high:
        note(f"stress over elastic strain is {modulus_gpa:.3g} GPa; check the units of both")
