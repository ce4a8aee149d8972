"""A rename changes names, and nothing else."""

import shutil
import sqlite3
import tomllib
from contextlib import closing
from datetime import timedelta

import pytest

from daq.errors import BadInput
from daq.journal import config_edits
from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength, property_table
from daq.journal.entries import log_load, log_note, log_unload
from daq.journal.gauges import log_exclude
from daq.monitoring.alarms import refresh_alarms
from daq.monitoring.alarms.handling import acknowledge, list_alarms, shelve
from daq.monitoring.alarms.health import check_health
from daq.monitoring.alarms.reviewing import Reviewer
from daq.results.strains import build_results
from daq.results.tables.strains import strains_table
from daq.simulation import jack, virtual_lab
from daq.simulation.following import LiveLab
from daq.station import Station
from daq.station.config.renaming import renamed_text
from daq.station.store.names import Names, Renaming
from tests.daq.bench_lab import HEAD, at, batch, open_station, put, specimen

TEXT = "# our lab\n" + HEAD + batch() + specimen("B", "M1", 3, "R1") + specimen("T", "M1", 4)
RENAMES = [
    ("rig", "R1", "North frame"),
    ("mix", "M1", "C40"),
    ("specimen", "B", "B2"),
    ("instrument", "logger", "cr6"),
]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """R1 has lost a tenth of its load. B and T are left out, and A's gauge has died."""
    folder = tmp_path_factory.mktemp("lab")
    with open_station(folder, TEXT) as station:
        held_kn = [0] * 4 + [300] * 30 + [270] * 30
        put(station, [kn + 0.01 * (scan % 5) for scan, kn in enumerate(held_kn)])  # not frozen
        for gauge, step in ((1, 40), (2, 0), (3, 50), (4, 0)):
            hertz = [900 - step * kn / 300 - 0.01 * gauge * scan for scan, kn in enumerate(held_kn)]
            put(
                station,
                hertz[:50] + [0] * 14 if gauge == 1 else hertz,
                key=f"vw{gauge}.frequency_hz",
            )
        log_load(station, "R1", at(4), "AB")
        log_exclude(station, "B", at(20), at(30), "AB")
        log_exclude(station, "logger:vw4", None, None, "AB")
        log_strength(station, "M1", at(0), "AB", Breaks(mpa=[40.0]))
        refresh_alarms(station)
        alarms = {alarm.kind: alarm.id for alarm in station.store.alarms.open()}
        acknowledge(station, alarms["gauge"], "AB")
        shelve(station, alarms["load_loss"], "AB", timedelta(days=90))
        (test,) = read_catalogue(station).tests
        station.store.fits.add(test.key, "kept", at(60), {})
    return folder


@pytest.fixture
def config(prepared, tmp_path):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    return tmp_path / "config.toml"


def nameless(config):
    """All that a rename must leave as it was."""
    with config_edits.open_station(config, clock=lambda: at(29_000)) as station:
        refresh_alarms(station)
        (result,) = build_results(station, read_catalogue(station).tests)
        with closing(sqlite3.connect(station.store.path)) as file:
            raw = [
                file.execute(f"SELECT * FROM {name}").fetchall() for name in ("scans", "layouts")
            ]
        return {
            "raw": raw,
            "strains": strains_table(result).select_dtypes("number").to_csv(),
            "target": result.load.target_kn,
            "strengths": len(property_table(station, result.test.mix_name, result.test.lab)),
            "refits": len(station.store.fits.history(result.test.key, "kept")),
            "alarms": [
                (held.alarm.id, held.alarm.kind, held.alarm.spell[:2], held.handling)
                for held in list_alarms(station, cleared=True)
            ],
        }


def by_hand(config, *renames):
    names = Names(tuple(Renaming(*rename) for rename in renames))
    config.write_text(renamed_text(config.read_text("utf-8"), names.present, config), "utf-8")


def renames_of(config):
    with config_edits.open_station(config) as station:
        return [(each.kind, each.old, each.new) for each in station.store.names().renames]


@pytest.mark.parametrize("rename", RENAMES)
def test_a_rename_keeps_results_decisions_alarms_and_refits(config, cli, rename):
    before = nameless(config)
    assert (before["strengths"], before["refits"]) == (1, 1)
    assert any("shelved" in alarm[-1] for alarm in before["alarms"])
    outcome = cli("rename", *rename, "--by", "AB")
    assert outcome.status == 0, outcome.err
    assert config.read_text("utf-8").startswith("# our lab\n")
    assert renames_of(config) == [rename]
    assert nameless(config) == before
    subjects = [row["subject"] for row in cli("journal", "--format", "csv").rows]
    subjects += [row["subject"] for row in cli("alarms", "--format", "csv").rows]
    assert rename[1] not in {subject.partition(":")[0] for subject in subjects}


def test_plain_renames_by_hand_are_recognised_even_together(config, cli):
    before = nameless(config)
    by_hand(config, *RENAMES)
    assert "rig R1 is renamed North frame, and keeps its history" in cli("check").err
    assert sorted(renames_of(config)) == sorted(RENAMES)
    assert nameless(config) == before


def test_the_command_settles_a_rename_by_hand_that_was_refused(config, cli):
    before = nameless(config)
    config.write_text(TEXT.replace("logger", "cr6").replace("AirT", "Air"), "utf-8")
    assert cli("status").status == 2
    assert cli("rename", "instrument", "logger", "cr6", "--by", "AB").status == 0
    assert nameless(config) == before


@pytest.mark.parametrize("rename", RENAMES)
def test_the_command_mends_a_rename_that_came_into_force_unchecked(config, cli, rename):
    before = nameless(config)
    by_hand(config, rename)
    Station.open(config).close()
    assert cli("journal").status == 0
    assert cli("rename", *rename, "--by", "AB").status == 0
    assert nameless(config) == before


def test_the_next_specimens_of_a_batch_are_no_rename(config, cli):
    with config_edits.open_station(config) as station:
        log_unload(station, "R1", at(63), "AB")
    by_hand(config, ("specimen", "A", "C"), ("specimen", "B", "D"))
    assert renames_of(config) == []
    assert "would be mixed" in cli("rename", "specimen", "A", "C", "--by", "AB").err


def test_chains_and_the_way_back(config, cli):
    before = nameless(config)
    for number, (old, new) in enumerate([("logger", "x"), ("x", "y"), ("y", "logger")]):
        assert cli("rename", "instrument", old, new, "--by", "AB").status == 0
        with config_edits.open_station(config) as station:
            assert {key.partition(":")[0] for key in station.store.readings.keys()} == {new}  # noqa: SIM118
            assert len(station.store.names().renames) == number + 1
    assert config.read_text("utf-8") == TEXT
    assert nameless(config) == before


def test_what_would_mix_two_histories_is_refused_and_writes_nothing(config, cli):
    entry_id = cli("rename", "specimen", "A", "spare", "--by", "AB").err.split()[1].rstrip(":")
    text, journal = config.read_text("utf-8"), cli("journal").out
    for command, said in {
        "rename specimen B A": "has or had the name A",
        "rename specimen B S": "has or had the name S",
        "rename specimen A C": "renamed spare already",
        "rename specimen B B": "has that name already",
        "rename specimen S mean": "another meaning",
        "rename instrument logger a:b": "another meaning",
        "rename rig R7 R8": "no rig 'R7'",
        "rename oven R1 R8": "no kind 'oven'",
        f"log withdraw {entry_id}": "creeplab rename specimen spare A",
    }.items():
        outcome = cli(*command.split(), "--by", "AB")
        assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert (config.read_text("utf-8"), cli("journal").out) == (text, journal)
    config.write_text(text + specimen("A", "M1", 7), "utf-8")
    assert "specimens.A: that is the former name of spare" in cli("status").err


def test_a_process_that_has_not_heard_of_a_rename_does_no_harm(config, cli):
    with config_edits.open_station(config) as behind:
        check_health(behind)
        alarms = [(alarm.id, alarm.cleared_us) for alarm in behind.store.alarms.all()]
        for rename in RENAMES:
            assert cli("rename", *rename, "--by", "AB").status == 0
        put(behind, [270], 64)
        Reviewer(behind).review()
        check_health(behind)
        assert [(alarm.id, alarm.cleared_us) for alarm in behind.store.alarms.all()] == alarms
        assert len(behind.store.readings.series(["cr6:load1.force_kn"]).popitem()[1].values) == 65
        with pytest.raises(BadInput, match="changed it meanwhile"):
            config_edits.admit(behind, behind.file)


def test_a_namesake_of_another_kind_keeps_its_entries(tmp_path):
    with open_station(tmp_path, HEAD + batch("R1")) as station:
        log_load(station, "R1", at(1), "AB")
        log_strength(station, "R1", at(2), "AB", Breaks(mpa=[40.0]))
        log_note(station, "R1", at(3), "AB", "which one?")
        config_edits.rename(station, "mix", "R1", "C40", "AB")
        assert [entry.subject for entry in station.store.journal.entries()[:3]] == [
            "R1",
            "C40",
            "R1",
        ]


def test_archives_follow_a_rename(config, cli, tmp_path):
    assert cli("export", "before.zip", "--archive").status == 0
    for rename in RENAMES:
        cli("rename", *rename, "--by", "AB")
    assert cli("export", "after.zip", "--archive").status == 0
    assert "already here as the test C40" in cli("import", "before.zip").out
    open_station(tmp_path / "other").close()
    outcome = cli("import", "after.zip", "--config", "other")
    assert "added the test C40@Bench" in outcome.out
    assert "differ" not in outcome.err
    assert renames_of(tmp_path / "other") == []


def test_a_virtual_lab_stays_the_same_lab(tmp_path):
    with open_station(tmp_path, TEXT + "[simulator]\nalways = true\n", lambda: at(0)) as station:
        jack(station, "R1", 200)
        time = at(500).timestamp()
        before = virtual_lab(station).read("logger:vw3", "frequency_hz", time)
        with closing(LiveLab(station)) as running:
            for rename in RENAMES:
                config_edits.rename(station, *rename, "AB")
            assert running.read("logger:vw3", "frequency_hz", at(500)) == before
        assert virtual_lab(station).read("cr6:vw3", "frequency_hz", time) == before


def test_only_the_names_change_in_the_text():
    template = """# R1 is by the door
mixes.{mix}.cast = 2026-01-05  # dotted
mixes.{mix}.companions = "{name}"

[rigs]
{rig}   = {{ load_cell = {{ channel = "{box}:load1" }} }}  # inline
R10 = {{}}

[instruments.{box}]  # in the cabinet
driver = "file"

[specimens.{name}]
mix = "{mix}"   # poured late
rig = "{rig}"
gauges = [
    "{box}:vw1",  # north
    "other:vw2",
]

[instruments.{box}.columns]
gauges = "logger:x"

[[simulator.faults]]
channel = "{box}:vw1"
"""
    names = Names(tuple(Renaming(kind, old, new.split()[0]) for kind, old, new in RENAMES))
    text = template.format(mix="M1", name="B", rig="R1", box="logger")
    wanted = template.format(mix="C40", name="B2", rig="North", box="cr6")
    assert renamed_text(text, names.present, "config.toml") == wanted
    odd = Names((Renaming("rig", "R1", 'ü. "1"'),))
    assert 'ü. "1"' in tomllib.loads(renamed_text(text, odd.present, "config.toml"))["rigs"]


def test_a_windows_file_keeps_its_line_ends(config, cli):
    config.write_text(TEXT, "utf-8", newline="\r\n")
    cli("rename", "rig", "R1", "R5", "--by", "AB")
    assert config.read_bytes() == TEXT.replace("R1", "R5").replace("\n", "\r\n").encode()
