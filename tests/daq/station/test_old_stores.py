"""A store of each format, as that version wrote it, opens whole.

Never write a released format's files again. docs/store.md says how the newest is made.
Each holds a virtual lab's 101 scans of 32 values, and `truth.csv` is that lab's own truth.
"""

import csv
import gzip
import shutil
from pathlib import Path

import pytest

from daq.station.store.database import FORMAT_VERSION

STORES = Path(__file__).parents[1] / "stores"


@pytest.mark.parametrize("restored", [False, True])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_opens_whole(cli, tmp_path, version, restored):
    kept = STORES / f"format-{version}"
    shutil.copy(kept / "config.toml", tmp_path)
    (tmp_path / "data").mkdir()
    path = tmp_path / ("backup.sqlite" if restored else "data/creeplab.sqlite")
    path.write_bytes(gzip.decompress((kept / "creeplab.sqlite.gz").read_bytes()))
    if restored:
        assert cli("restore", path).status == 0

    def table(*command):
        return cli(*command, "--format", "csv").rows

    assert cli("verify").status == 0
    assert len(table("readings")) == 101 * 32
    kinds = [row["kind"] for row in table("journal")]
    assert kinds == ["load", "rejack", "exclude", "unload", "import"]
    assert {"R1", "logger:vw1"} <= {row["subject"] for row in table("alarms", "--all")}
    assert cli("export", "fits.csv", "--table", "fits").status == 0
    assert "hyperbolic-power" in (tmp_path / "fits.csv").read_text("utf-8")
    column = "compliance_microstrain_per_mpa"
    found = {(r["specimen"], f"{float(r['days_loaded']):.3f}"): r[column] for r in table("strains")}
    with (kept / "truth.csv").open(encoding="utf-8") as truth:
        for row in csv.DictReader(truth):
            value = float(found[row["specimen"], row["days_loaded"]])
            assert value == pytest.approx(float(row[column]), rel=0.01)
