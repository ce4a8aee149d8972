import json
import sys
import tempfile
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from daq.acquisition.imports import ImportOptions, import_files
from daq.export import workbook
from daq.export.writing import ExportOptions, write_export
from daq.results.tables import readings as raw
from daq.results.tables.readings import raw_frames, raw_rows
from daq.results.tables.selection import Selection
from daq.times import to_us
from tests.daq.bench_lab import HEAD, open_station
from tests.daq.small_lab import make_lab

PSI_PER_MPA = 145.0377377  # NIST SP 811


def exported(cli, name, *options):
    outcome = cli("export", name, *options)
    assert outcome.status == 0, outcome.err
    if name.endswith(".xlsx"):
        return openpyxl.load_workbook(name)
    return pd.read_parquet(name) if name.endswith(".parquet") else pd.read_csv(name)


def test_every_format_holds_what_strains_prints(cli, lab):
    printed = cli("strains", "--mix", "M2", "--format", "json").json
    creep = [row["creep_microstrain"] for row in printed]
    assert len(creep) > 100
    for name in ("out.csv", "out.parquet"):
        table = exported(cli, name, "--mix", "M2")
        assert table["creep_microstrain"].tolist() == pytest.approx(creep)
        assert pd.Timestamp(table["time"][5]).isoformat() == printed[5]["time"]
    sheet = pd.read_excel(exported(cli, "out.xlsx"), "M2", engine="openpyxl")
    assert sheet["Creep (µε)"].tolist() == pytest.approx(creep)
    assert sheet["Time"][5] == datetime.fromisoformat(printed[5]["time"]).replace(tzinfo=None)


def test_us_units(cli, lab):
    si, us = exported(cli, "si.csv"), exported(cli, "us.csv", "--units", "us")
    assert us["stress_psi"].tolist() == pytest.approx(
        list(si["stress_mpa"] * PSI_PER_MPA), nan_ok=True
    )
    per_psi = si["compliance_microstrain_per_mpa"] / PSI_PER_MPA
    assert us["compliance_microstrain_per_psi"].tolist() == pytest.approx(
        list(per_psi), nan_ok=True
    )


def test_choosing_rows(cli, lab):
    span = "--since", "2026-02-04", "--until", "2026-02-06T23:59"
    table = exported(cli, "out.csv", "--specimen", "M1-B", "--daily", *span)
    assert set(table["specimen"]) == {"M1-B"}
    assert [time[:10] for time in table["time"]] == ["2026-02-04", "2026-02-05", "2026-02-06"]
    readings = exported(cli, "raw.csv", "--raw", "--specimen", "M1-B", *span)
    assert set(readings["channel"]) == {"logger:vw4", "logger:vw5", "logger:vw6"}
    assert len(readings) == 3 * 6 * 3 * 2
    channels = set(exported(cli, "raw.csv", "--raw", "--mix", "M2")["channel"])
    assert channels == {"logger:air", "logger:load2", *(f"logger:vw{n}" for n in range(16, 31))}


def test_companions_are_thinned_to_the_same_readings_as_loaded_specimens(cli, lab):
    ages = "--ages", "astm-c512"
    loaded = exported(cli, "a.csv", "--specimen", "M1-A", *ages)
    assert loaded["scheduled_days"].tolist() == pytest.approx([0, 1 / 6, 1, 2, 3, 4, 5, 6, 7])
    free = exported(cli, "s.csv", "--table", "shrinkage", "--specimen", "M1-S1", *ages)
    assert free["time"].tolist() == loaded["time"].tolist()


@pytest.mark.parametrize("table", ["recovery", "loading", "gauges", "fits", "journal", "alarms"])
def test_the_other_tables_are_the_same_in_every_format(cli, lab, table):
    text = exported(cli, "out.csv", "--table", table)
    assert exported(cli, "out.parquet", "--table", table).shape == text.shape
    sheets = exported(cli, "out.xlsx", "--table", table).worksheets[:-1]
    assert sum(sheet.max_row - 1 for sheet in sheets) == len(text)


def test_workbook_has_a_sheet_per_mix_with_charts_and_provenance(cli, lab):
    book = exported(cli, "out.xlsx", "--units", "us")
    assert book.sheetnames == [
        "M1",
        "M2",
        "Shrinkage",
        "Recovery",
        "Loading",
        "Gauges",
        "Provenance",
    ]
    assert "Stress (psi)" in [cell.value for cell in book["M1"][1]]
    assert book["M1"]["D2"].is_date
    with zipfile.ZipFile("out.xlsx") as file:
        charts = [file.read(name) for name in file.namelist() if name.startswith("xl/charts/c")]
    assert len(charts) == 8 and charts[0].count(b"<c:ser>") == 3
    facts = dict(book["Provenance"].values)
    assert facts["Units"] == "US" and len(facts["Data checksum (SHA-256) of M2"]) == 64


def test_text_stays_text(cli, tmp_path):
    mix = "=1+1 [a/b] " + "long " * 6

    def rename(text):
        return text.replace("mixes.M1", f'mixes."{mix}"').replace('mix = "M1"', f'mix = "{mix}"')

    make_lab(tmp_path, rename, rigs=1, days=1)
    notes = ["@SUM(A1)", '-2, "quoted"\nand broken', "<r>not markup</r>", "{=1}"]
    for note in notes:
        assert cli("log", "note", "--by", "+AB", "--", note).status == 0
    assert set(exported(cli, "out.csv")["mix"]) == {f"'{mix}"}
    journal = exported(cli, "out.csv", "--table", "journal").tail(4)
    assert journal["note"].tolist() == [f"'{notes[0]}", f"'{notes[1]}", *notes[2:]]
    cell = exported(cli, "out.xlsx").worksheets[0]["A2"]
    assert (cell.value, cell.data_type) == (mix, "s")
    cells = exported(cli, "out.xlsx", "--table", "journal")["Journal"]["F"][-4:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(note, "s") for note in notes]


def test_simulated_data_says_so(cli, tmp_path):
    make_lab(tmp_path, simulate=True, rigs=1, days=1)
    for name, *options in (["a.csv"], ["a.parquet"], ["b.csv", "--raw"], ["b.parquet", "--raw"]):
        assert set(exported(cli, name, "--simulate", *options)["remark"]) == {"simulated"}
    assert "SIMULATED" in json.loads(parquet.read_schema("a.parquet").metadata[b"creeplab"])["Data"]
    book = exported(cli, "a.xlsx", "--simulate")
    assert "SIMULATED" in book["Provenance"]["B1"].value
    assert dict(zip(*list(book["M1"].values)[:2], strict=True))["Remark"] == "simulated"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("out.txt", ".csv, .parquet or .xlsx"),
        ("out.csv --mix M3", "no mix 'M3'"),
        ("out.csv --ages astm", "astm-c512"),
        ("out.csv --raw --daily", "not readings"),
        ("out.csv --raw --units us", "instruments' units"),
        ("out.csv --daily --ages astm-c512", "not both"),
        ("out.csv --since 2026-03-01 --until 2026-02-01", "later than"),
        ("out.xlsx --raw", "rows that an Excel sheet holds"),
        ("out.xlsx", "--daily"),
        ("out.zip", "'M1', 'M2'"),
        ("out.zip --mix M1 --daily", "whole"),
        ("out.csv --archive --mix M1", ".zip"),
    ],
)
def test_a_refusal_leaves_nothing_behind(cli, lab, monkeypatch, arguments, cause):
    monkeypatch.setattr(workbook, "MAX_ROWS", 100)
    outcome = cli("export", *arguments.split())
    assert outcome.status == 2 and cause in outcome.err
    assert not list(lab.glob("*out.*"))


def test_parquet_without_its_extra(cli, lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    outcome = cli("export", "out.parquet")
    assert outcome.status == 1 and 'pip install ".[parquet]"' in outcome.err


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_an_empty_station_gives_empty_tables(cli, tmp_path, suffix):
    open_station(tmp_path, HEAD).close()
    for options in ([], ["--raw"], ["--units", "us", "--since", "2026-01-01"]):
        assert "Wrote 0 rows" in cli("export", f"out.{suffix}", *options).err


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_readings_stream_in_many_parts(cli, lab, monkeypatch, suffix):
    whole = exported(cli, f"whole.{suffix}", "--raw")
    monkeypatch.setattr(raw, "_ROWS_PER_FRAME", 500)
    pd.testing.assert_frame_equal(exported(cli, f"parts.{suffix}", "--raw"), whole)
    assert len(whole) == len(cli("readings", "--format", "csv").rows)


AUTUMN_US = to_us(datetime(2026, 10, 24, 23, tzinfo=UTC))  # Berlin repeats the hour from 00:00 UTC
MARKS = (-99, -99.9, -99.99, -888.88, -999, -999.9, -999.99)  # an import may read "no value"
VALUES = st.floats(-5000, 5000, allow_subnormal=False).filter(lambda value: value not in MARKS)
SCANS = st.dictionaries(
    st.integers(0, 4 * 3600 * 10**6), st.tuples(VALUES, VALUES | st.just(np.nan)), min_size=1
)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@settings(max_examples=12)
@example({5400 * 10**6: (0.1 + 0.2, 1e-7), 9000 * 10**6: (812.3456789012345, np.nan)})
@given(SCANS)
def test_export_then_import_changes_nothing(suffix, scans):
    def held(station):
        return [row[:4] for row in raw_rows(raw_frames(station)) if not row[-1]]

    with (
        tempfile.TemporaryDirectory() as folder,
        open_station(Path(folder, "a")) as first,
        open_station(Path(folder, "b")) as second,
    ):
        with first.store.importing("made up", "AB") as batch:
            keys, times_us = ["vw1.frequency_hz", "air.temperature_c"], np.array(list(scans))
            batch.add("logger", keys, AUTUMN_US + times_us, np.array(list(scans.values())))
        path, revision = Path(folder, f"raw.{suffix}"), first.store.revision()
        write_export(first, path, ExportOptions(Selection(), "readings", "si"))
        for station in (first, second):
            import_files(station, [path], ImportOptions("AB"))
        assert first.store.revision() == revision
        assert [(to_us(time), *rest) for time, *rest in held(second)] == [
            (to_us(time), *rest) for time, *rest in held(first)
        ]
