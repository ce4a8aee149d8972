"""A station's tests as the table that `analysis.methods.groups` compares."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

import pandas as pd

from analysis.separation import COLUMNS, DAYS, SHRINKAGE
from daq.errors import BadInput
from daq.journal.catalogue import CreepTest
from daq.results.strains import TestResult

_SAME_AGE = 0.1


def series_table(results: Iterable[TestResult], *, companions: bool = False) -> pd.DataFrame:
    """Each test is a series. With `companions` the rows are theirs, by days of drying."""
    parts = []
    for result in results:
        if companions:
            curves = {
                one.name: {DAYS: one.shrinkage.days, SHRINKAGE: one.shrinkage.microstrain}
                for one in result.companions
                if one.shrinkage
            }
        else:
            curves = {
                one.name: {key: getattr(one, key) for key in COLUMNS} for one in result.loaded
            }
        parts += [
            pd.DataFrame({"series": result.test.name, "specimen": name, **columns})
            for name, columns in curves.items()
            if len(columns[DAYS])
        ]
    if not parts:
        raise BadInput(f"no {'companion' if companions else 'loaded specimen'} has readings yet")
    return pd.concat(parts, ignore_index=True).reindex(columns=["series", "specimen", *COLUMNS])


def loaded_alike(one: CreepTest, other: CreepTest) -> bool:
    """Whether two tests are of one mix, loaded at about one age or both not at all."""
    if (one.mix_name, one.cast) != (other.mix_name, other.cast):
        return False
    if not (one.loading and other.loading):
        return one.loading is other.loading
    first, last = sorted([one.loading.load.time, other.loading.load.time])
    return last - first <= (_SAME_AGE * (first - one.cast) if one.cast else timedelta(days=2))


def stress_groups(tests: Sequence[CreepTest]) -> list[list[CreepTest]]:
    """Sets of loaded tests that differ only in their rig, and so perhaps in stress."""
    groups: list[list[CreepTest]] = []
    for test in (test for test in tests if test.loading):
        for group in groups:
            if group[0].exposure == test.exposure and loaded_alike(group[0], test):
                group.append(test)
                break
        else:
            groups.append([test])
    return [group for group in groups if len(group) > 1]


def sealed_pairs(tests: Sequence[CreepTest]) -> list[tuple[CreepTest, CreepTest]]:
    """Each sealed test with each drying test beside it. Shrinkage alone needs no like loading."""
    return [
        (sealed, drying)
        for sealed in tests
        for drying in tests
        if (sealed.exposure, drying.exposure) == ("sealed", "drying")
        and (sealed.mix_name, sealed.cast) == (drying.mix_name, drying.cast)
        and (loaded_alike(sealed, drying) or not (sealed.loading and drying.loading))
    ]
