"""However odd the readings, there is a result, and every empty cell has its reason."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from daq.monitoring.alarms.findings import record_findings
from daq.results.strains import build_results
from daq.results.tables.strains import gauges_table, recovery_table, shrinkage_table, strains_table
from tests.daq.results.kit import Lab


@given(st.integers(0, 10**6))
def test_any_record_gives_tables(seed):
    chance = np.random.default_rng(seed)
    count = chance.choice([1, 2, 3, 5, 9, 30, 200])
    days = np.unique(np.round(chance.uniform(-1, chance.choice([-0.5, 0.2, 6]), count), 4))
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder), days, days=6, unload_day=chance.choice([None, 3]), scan_minutes=720)
        if chance.random() < 0.3:
            channels = chance.choice(["load1", "vw1", "vw2", "vw3", "vw10"], 2, replace=False)
            lab.move(list(channels), lab.times[:: chance.integers(1, 4)] + chance.integers(900))
        share = chance.choice([0.1, 0.5, 1.0])
        for key in list(lab.values):
            if chance.random() < share:
                values, first = lab.values[key], chance.integers(len(days))
                at = chance.choice([slice(None), slice(first, None), slice(first, first + 2)])
                wild = chance.normal(900, 900, len(days))
                kinds = [np.nan, np.nan, 0, -99999, 1e30, values[first], 2 * values[at], wild[at]]
                values[at] = kinds[chance.integers(len(kinds))]
                if chance.random() < 0.1 and len(lab.values) > 1:
                    del lab.values[key]
        with lab.open(kn=chance.choice([None, 250.0])) as station:
            for corrected in (False, True):
                [result] = build_results(station, corrected=corrected)
                table = strains_table(result)
                assert (table.loc[table.isna().any(axis=1), "note"] != "").all()
                assert not np.isinf(table.select_dtypes(float)).any(axis=None)
            record_findings(station, result)
    assert len(gauges_table(result)) >= 15
    assert len(strains_table(result, daily=True)) <= len(table)
    assert len(recovery_table(result)) + len(shrinkage_table(result)) <= 5 * 2 * len(days)
    assert len(result.mean.creep_coefficient.mean) == len(result.mean.times_us)
