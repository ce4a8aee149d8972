"""An archive of each format, as that version wrote it, imports whole. Never write these again.

Each was exported from the kept store of format 1, whose `truth.csv` is the virtual lab's truth.
"""

import csv
import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from daq.api import open_station

STORES = Path(__file__).parents[1] / "stores"


@pytest.fixture(params=["archive-1"])
def archive(request, tmp_path):
    config = '[station]\nname = "Elsewhere"\ntimezone = "America/New_York"\n'
    (tmp_path / "config.toml").write_text(config, "utf-8")
    return STORES / request.param / "M1.zip"


def archived(archive, name):
    with zipfile.ZipFile(archive) as files:
        return pd.read_csv(io.BytesIO(files.read(name)))


def without_labels(table):
    return table.replace(r"@[^:]*", "", regex=True)


def raw_values(readings):
    readings = readings.assign(time=pd.to_datetime(readings["time"], utc=True))
    return readings.set_index(["time", "channel", "quantity"])["value"].sort_index()


def test_it_imports_with_the_readings_and_results_that_it_holds(archive, cli):
    outcome = cli("import", archive, "--by", "AB")
    # Today's correction for the load history moves J by 0.001 %, and the import says so.
    others = [line for line in outcome.err.splitlines() if "strains worked out here" not in line]
    assert outcome.status == 0 and "warning" not in "".join(others), outcome.err
    assert cli("verify").status == 0
    again = cli("import", archive, "--by", "AB")
    assert "already here" in again.out + again.err

    assert cli("export", "readings.csv", "--raw").status == 0
    found, held = without_labels(pd.read_csv("readings.csv")), archived(archive, "readings.csv")
    assert len(held) == 101 * 32
    pd.testing.assert_series_equal(raw_values(found), raw_values(held), check_exact=True)

    for name in ("strains", "shrinkage", "recovery", "loading", "gauges"):
        assert cli("export", "table.csv", "--table", name).status == 0
        held = archived(archive, f"results/{name}.csv")
        # Remarks may be put in other words.
        held = held.drop(columns=["note", "reason"], errors="ignore")
        found = without_labels(pd.read_csv("table.csv"))[held.columns]
        tolerance = 1e-3 if name == "strains" else 1e-6
        pd.testing.assert_frame_equal(found, held, rtol=1e-6, atol=tolerance, obj=name)


def test_its_compliance_is_the_virtual_labs(archive, cli):
    assert cli("import", archive, "--by", "AB").status == 0
    with open_station() as station:
        strains = without_labels(station.strains()).round({"days_loaded": 3})
    column = "compliance_microstrain_per_mpa"
    found = strains.set_index(["specimen", "days_loaded"])[column]
    with (STORES / "format-1/truth.csv").open(encoding="utf-8") as truth:
        for row in csv.DictReader(truth):
            value = found[row["specimen"], float(row["days_loaded"])]
            assert value == pytest.approx(float(row[column]), rel=0.01)
