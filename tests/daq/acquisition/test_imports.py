import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.acquisition.imports import ImportOptions, draft_config, import_files
from daq.results.tables.readings import channel_frames
from daq.station import Station

CONFIG = """
[station]
name = "Lab"
timezone = "America/New_York"

[instruments.logger]
driver = "file"
timezone = "Etc/GMT+5"

[instruments.logger.columns]
"Freq({n})" = "vw{n}.frequency_hz"
Temp = "air.temperature_c"
Load = "load1.force_kn"
"""
HEADER = (
    '"TOA5","Lab"\n"TIMESTAMP","RECORD","Freq(1)","Temp","Batt"\n'
    '"TS","RN","Hz","Deg C","V"\n"","","Smp","Smp","Smp"\n'
)


def toa5(*hours):
    rows = (f'"2024-07-01 {n:02}:00:00",{n},{900.125 + n},{20.5 + n},12.5\n' for n in hours)
    return HEADER + "".join(rows)


@pytest.fixture
def bring(cli, tmp_path):
    """Import the text as a file."""
    (tmp_path / "config.toml").write_text(CONFIG, "utf-8")

    def run(text, *options):
        (tmp_path / "a.dat").write_text(text, "utf-8")
        return cli("import", "a.dat", *options)

    return run


def stored(cli):
    rows = cli("readings", "--format", "csv").rows
    return [(row["time"], row["quantity"], float(row["value"] or "nan")) for row in rows]


def test_says_what_it_added_skipped_set_aside_and_found_in_conflict(cli, bring):
    assert "2 rows added" in bring(toa5(1, 2)).out
    outcome = bring(toa5(1, 2, 3).replace("902.125", "999.5") + '"2024-07-01 04:00:00",4,1\n')
    assert "1 rows added, 1 skipped as already stored, 1 in conflict, 1 set aside" in outcome.out
    assert "not imported: Batt" in outcome.out
    assert "logger:vw1.frequency_hz is 999.5 here, but the store keeps 902.125" in outcome.err
    assert "line 8 set aside: 3 cells where 5" in outcome.err
    # The logger keeps standard time; the station is on summer time.
    assert ("2024-07-01T03:00:00-04:00", "frequency_hz", 902.125) in stored(cli)


def test_dry_run_stores_nothing(cli, bring):
    assert "2 rows would be added" in bring(toa5(1, 2), "--dry-run").out
    assert stored(cli) == []
    assert cli("journal", "--format", "csv").rows == []


def test_a_wrong_import_is_withdrawn_and_done_again(cli, bring):
    assert "log withdraw 1" in bring(toa5(1).replace("901.125", "5.125"), "--by", "AB").out
    assert cli("log", "withdraw", 1, "--by", "AB").status == 0
    assert "1 rows added" in bring(toa5(1)).out
    assert [value for *_, value in stored(cli)] == [21.5, 901.125]


def test_one_bad_file_leaves_the_store_as_it_was(cli, bring, tmp_path):
    (tmp_path / "b.csv").write_text("time,Freq(1),Freq(01)\n2024-07-02 10:00,1,2\n", "utf-8")
    outcome = bring(toa5(1), "b.csv")
    assert (outcome.status, stored(cli)) == (2, [])
    assert "b.csv: two columns feed vw1.frequency_hz" in outcome.err


@pytest.mark.parametrize(
    ("heading", "value", "expected"),
    [
        ("Temp (°F)", 212, 100),
        ('"Temp, °F (LGR S/N: 1, SEN S/N: 1)"', 32, 0),
        ("Temp [K]", 293.15, 20),
        ("Freq(1) (kHz)", 0.9, 900),
        ("Load_lbf", 1000, 4.448222),
        ("Load (kips)", 1, 4.448222),
    ],
)
def test_header_units_are_converted(cli, bring, heading, value, expected):
    assert "converted from" in bring(f"time,{heading}\n2024-07-01 10:00,{value}\n").err
    assert stored(cli)[0][2] == pytest.approx(expected, abs=1e-6)


def test_a_unit_of_another_kind_is_refused(cli, bring):
    text = toa5(1).replace('"Hz"', '"digits"')
    outcome = bring(text)
    assert (outcome.status, stored(cli)) == (2, [])
    assert "'Freq(1)' is in digits" in outcome.err
    assert "1 rows added" in bring(text, "--ignore-units").out


def test_the_files_own_offset_wins_and_timezone_overrides_the_config(cli, bring):
    bring('"Date Time, GMT+02:00",Temp\n2024-07-01 10:00,20\n', "--timezone", "UTC")
    bring("time,Temp\n2024-07-01 10:00,21\n", "--timezone", "UTC")
    assert [time[11:] for time, *_ in stored(cli)] == ["04:00:00-04:00", "06:00:00-04:00"]


def test_instrument_is_needed_only_if_several_fit(cli, bring, tmp_path):
    second = '[instruments.hobo]\ndriver = "file"\ncolumns = { Temp = "room.temperature_c" }\n'
    (tmp_path / "config.toml").write_text(CONFIG + second, "utf-8")
    assert "--instrument" in bring(toa5(1)).err
    assert "did you mean 'hobo'" in bring(toa5(1), "--instrument", "hob").err
    assert "(TOA5, hobo): 1 rows added" in bring(toa5(1), "--instrument", "hobo").out
    assert "none of its columns (x)" in bring("time,x\n2024-07-01,1\n").err


@pytest.mark.parametrize("kind", ["txt", "csv", "xlsx", "parquet"])
def test_own_readings_import_back_and_change_nothing(cli, bring, tmp_path, kind):
    bring(toa5(1, 2).replace("902.125", '"NAN"'))
    bring("time,Load\n2024-07-01 01:30:00.25,400.123456789\n")
    before = cli("readings", "--format", "csv").out
    path = tmp_path / f"raw.{kind}"
    if kind == "txt":
        path.write_text(before, "utf-8")
    else:
        assert cli("export", "--raw", path).status == 0
    assert "0 rows added, 3 skipped as already stored, 0 in conflict" in cli("import", path).out
    (tmp_path / "other").mkdir()
    (tmp_path / "other/config.toml").write_text(CONFIG, "utf-8")
    assert cli("import", path, "--config", "other").status == 0
    assert cli("readings", "--format", "csv", "--config", "other").out == before


@settings(max_examples=12)
@given(st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=6), min_size=1, max_size=4))
def test_any_order_or_overlap_gives_the_same_store(files):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "config.toml").write_text(CONFIG, "utf-8")
        paths = [folder / f"{number}.dat" for number in range(len(files))]
        for path, hours in zip(paths, files, strict=True):
            path.write_text(toa5(*hours), "utf-8")
        with Station.open(folder) as station:
            import_files(station, paths, ImportOptions("AB"))
            revision = station.store.revision()
            import_files(station, paths[::-1], ImportOptions("AB"))
            assert station.store.revision() == revision
            (table,) = channel_frames(station, ["logger:vw1"])
            found = list(zip(table["time"].dt.hour, table["value"], strict=True))
    assert found == [(n + 1, 900.125 + n) for n in sorted(set().union(*files))]


def test_a_drafted_config_imports_the_example_lab_as_its_own_does(cli, example_lab):
    drafted = draft_config(example_lab / "logger.dat")
    assert '"Therm({n})" = "vw{n}.temperature_c"' in drafted
    assert 'scan_interval = "15 min"' in drafted
    (example_lab / "config.toml").write_text(drafted, "utf-8")
    outcome = cli("import", "logger.dat", "--timezone", "Etc/GMT+5")
    assert "8647 rows added" in outcome.out
    assert "not imported" not in outcome.out


def test_a_draft_is_valid_whatever_the_columns_are_called(cli, tmp_path):
    names = '"a""\\ (Hz)",b:c (Hz),B.C (Hz),101 <x> (C),102 <y> (C),Alarm 106,{n} (Hz)'
    (tmp_path / "a.csv").write_text(f"time,{names}\n2024-07-01 10:00,1,2,3,4,5,6,7\n", "utf-8")
    (tmp_path / "config.toml").write_text(draft_config(tmp_path / "a.csv"), "utf-8")
    assert cli("import", "a.csv").status == 0
    assert sorted(value for *_, value in stored(cli)) == [1, 2, 3, 4, 5]


def test_convert_writes_a_file_but_never_over_its_input(cli, tmp_path):
    (tmp_path / "a.dat").write_text(toa5(1), "utf-8")
    assert cli("convert", "a.dat", "--output", "a.dat").status == 2
    assert cli("convert", "a.dat", "--output", "a.csv").status == 0
    assert (tmp_path / "a.csv").read_text("utf-8").splitlines() == [
        "time,RECORD,Freq(1),Temp,Batt",
        "2024-07-01T01:00:00,1,901.125,21.5,12.5",
    ]


@pytest.mark.parametrize(
    "saved",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n").encode("utf-16"),
        ("# 23 °C\n" + CONFIG).encode("cp1252"),
        CONFIG.replace(" = ", "\xa0=\xa0").encode(),
    ],
    ids=["byte-order mark", "UTF-16", "cp1252", "no-break spaces"],
)
def test_config_loads_as_notepad_saves_it(bring, tmp_path, saved):
    (tmp_path / "config.toml").write_bytes(saved)
    assert "1 rows added" in bring(toa5(1)).out


def test_init_takes_the_options_that_its_messages_name(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,a (Hz)\n01/02/2024,1\n02/02/2024,1\n", "utf-8")
    assert "--day-first" in cli("init", "--from", "a.csv").err
    assert cli("init", "--from", "a.csv", "--day-first").status == 0
    assert 'scan_interval = "24 h"' in (tmp_path / "config.toml").read_text("utf-8")


def test_convert_refuses_a_file_with_no_sound_row(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,a\n2024-07-01 10:00,872,4\n", "utf-8")
    outcome = cli("convert", "a.csv")
    assert (outcome.status, outcome.out) == (2, "")
    assert "line 2: 3 cells where 2" in outcome.err
