"""Reading tables of measured strains, for the commands that need no station."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from analysis.errors import InputError
from analysis.separation import Separation, Shortening, separate
from daq.errors import BadInput
from drivers.files import ReadOptions, read_table

Gauges = dict[str, tuple[pd.Series, pd.Series]]  # days and microstrain, by gauge

_GAUGE_COLUMNS = [f"gauge_{n}{unit}" for n in range(1, 9) for unit in ("", "_microstrain")]


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the place before the message of an analysis that refuses its input."""
    try:
        yield
    except InputError as error:
        raise BadInput(f"{place}: {error}") from None


def separate_file(
    path: Path, options: ReadOptions | None = None, shortening: Shortening | None = None
) -> Separation:
    """The file's own creep column, if it has one, is never read."""
    strains = read_table(
        path,
        text=["series"],
        numbers=["days_loaded", "total_microstrain", "shrinkage_microstrain"],
        optional_text=["specimen"],
        optional_numbers=["stress_mpa", "stress_psi", "elastic_microstrain"],
        options=options,
    )
    with naming(path):
        return separate(strains, shortening)


def read_rings(path: Path, options: ReadOptions) -> dict[tuple[str, str], Gauges]:
    """The gauges of each (mix, ring), from a row per reading or a column per gauge."""
    table = read_table(
        path,
        numbers=["days"],
        optional_text=["mix", "ring", "gauge"],
        optional_numbers=["strain_microstrain", *_GAUGE_COLUMNS],
        options=options,
    )
    columns = {name: name.split("_")[1] for name in _GAUGE_COLUMNS if name in table}
    if not columns and "strain_microstrain" not in table:
        raise BadInput(f"{path}: no column 'strain_microstrain', nor 'gauge_1' and so on")
    for line in table.index[table["days"].isna()][:1]:
        raise BadInput(f"{path}: line {line}: days is empty")
    defaults = {"mix": "", "ring": "1", "gauge": "1"}
    table = table.assign(**{name: text for name, text in defaults.items() if name not in table})
    rings: dict[tuple[str, str], Gauges] = {}
    for (mix, ring, gauge), rows in table.groupby(list(defaults), sort=False):
        gauges = rings.setdefault((mix, ring), {})
        for column, name in (columns or {"strain_microstrain": gauge}).items():
            if rows[column].notna().any():
                gauges[name] = rows["days"], rows[column]
    return rings
