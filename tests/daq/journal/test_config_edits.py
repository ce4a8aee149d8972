"""Edits of the config under a running test: those that are refused, and those that are not."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from daq import api
from daq.errors import BadInput, Failure
from daq.journal import config_edits, last_good
from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength
from daq.journal.entries import log_load, log_unload
from daq.monitoring.config_watch import ConfigWatch
from daq.times import LATEST_US
from tests.daq.bench_lab import HEAD, at, batch, open_station, put, specimen

CELL = 'load_cell = { channel = "logger:load1" }\n'
GOOD = HEAD + "[rigs.R2]\n" + batch() + specimen("B", "M1", 3, "R1")
A, S = specimen("A", "M1", 1, "R1"), specimen("S", "M1", 2)


def edited(*pairs):
    text = GOOD
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


REFUSED = {
    "cast after loading": (edited("2026-01-05", "2026-05-01"), "mixes.M1.cast: 2026-05-01"),
    "loaded specimen deleted": (edited(A, ""), "specimens.A: it is gone"),
    "companion deleted": (edited(S, ""), "specimens.S: it is gone"),
    "cut before the mix": (HEAD, "mixes.M1: it is gone"),
    "cut before the rig": (GOOD.partition("[rigs.R1]")[0], "rigs.R1: it is gone"),
    "cut before the gauges": (GOOD.rpartition("gauge_type")[0], "logger:vw3 would be lost"),
    "cut in a number": (GOOD.rpartition("0\ngauge_type")[0], "cut short"),
    "empty": ("", "station: this key is required"),
    "unparsable": (GOOD + "[oops", "config.toml: Expected"),
    "cell removed": (edited(CELL, ""), "rigs.R1.load_cell: without it"),
    "cell on another channel": (edited("logger:load1", "logger:load2"), "read on logger:load1"),
    "cell on another rig": (edited(CELL + "[rigs.R2]\n", "[rigs.R2]\n" + CELL), "R1.load_cell"),
    "specimen in another rig": (edited(A, A.replace("R1", "R2")), "specimens.A.rig"),
    "specimen out of its rig": (edited(A, specimen("A", "M1", 1)), "specimens.A.rig"),
    "companion into a rig": (edited(S, specimen("S", "M1", 2, "R2")), "specimens.S.rig"),
    "companion sealed": (edited(S, S + 'exposure = "sealed"\n'), "specimens.S.exposure"),
    "loaded specimen sealed": (edited(A, A + 'exposure = "sealed"\n'), "no companion left"),
    "since after loading": (edited(A, A + "since = 2026-03-01\n"), "specimens.A.since"),
    "until before loading": (edited(S, S + "until = 2026-01-20\n"), "specimens.S.until"),
    "until on all": (edited('"R1"\n', '"R1"\nuntil = 2100-01-01\n'), "would end the test"),
    "gauge on an unread channel": (edited("vw1", "vw9"), "log exclude logger:vw1"),
    "next test, no unloading": (HEAD + batch("M2", "2026-03-01", "C", "T"), "log unload R1"),
    "rig renamed and changed": (
        edited("R1", "North", CELL, CELL + 'chamber = "main"\n'),
        "rename rig R1 NEW",
    ),
    "mix renamed and changed": (edited("M1", "M9", "01-05", "01-06"), "rename mix M1 NEW"),
    "instrument renamed and changed": (
        edited("logger", "cr6", "AirT", "Air"),
        "rename instrument logger NEW",
    ),
    "another data folder": (edited("[station]", '[station]\ndata_dir = "new"'), "station.data_dir"),
    "simulating always": (GOOD + "[simulator]\nalways = true\n", "simulator.always"),
}
ACCEPTED = {
    "gauge factor": edited("4.062", "3.304"),
    "size": edited("= 150", "= 152"),
    "cast": edited("2026-01-05", "2026-01-07"),
    "crossed gauges": edited("vw1", "vw_", "vw2", "vw1", "vw_", "vw2"),
    "forgotten specimen": GOOD + specimen("C", "M1", 4, "R1"),
    "another test": GOOD + "[mixes.M2]\n" + specimen("C", "M2", 4, "R2"),
    "all sealed": edited("= 150\n", '= 150\nexposure = "sealed"\n'),
    "companion's end": edited(S, S + "until = 2026-03-01\n"),
    "idle rig removed": edited("[rigs.R2]\n", ""),
    "comment": "# checked\n" + GOOD,
}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with open_station(folder, GOOD) as station:
        put(station, [0, 0] + [300] * 20)
        put(station, [200] * 22, key="load2.force_kn")
        for gauge in (1, 2, 3):
            put(station, [900] * 22, key=f"vw{gauge}.frequency_hz")
        log_load(station, "R1", at(2), "AB")
    config_edits.open_station(folder).close()
    return folder


@pytest.fixture
def config(prepared, tmp_path):
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    return tmp_path / "config.toml"


def assert_running(station):
    (loading,) = read_catalogue(station).loadings
    assert loading.end_us == LATEST_US
    assert {"A", "B"} <= {each.name for each in loading.specimens}
    assert loading.load_cell.channel == "logger:load1"


@pytest.mark.parametrize("case", REFUSED)
def test_a_harmful_edit_is_refused_and_the_last_good_config_stands(config, case):
    text, said = REFUSED[case]
    config.write_text(text, "utf-8")
    with pytest.raises(BadInput) as refusal:
        api.open_station(config)
    assert said in refusal.value.with_commands()
    assert str(refusal.value).startswith(str(config))
    told = []
    with config_edits.open_station(config, refused=told.append) as station:
        assert [str(error) for error in told] == [str(refusal.value)]
        assert [each.text for each in station.store.configs.all()] == [GOOD] == [station.file.text]
        assert_running(station)
    assert not (config.parent / "new").exists()


@pytest.mark.parametrize("case", ACCEPTED)
def test_a_correction_or_an_addition_comes_into_force(config, case):
    config.write_text(ACCEPTED[case], "utf-8")
    with config_edits.open_station(config) as station:
        assert station.store.configs.is_latest(ACCEPTED[case])
        assert_running(station)


def test_a_test_that_is_not_loaded_keeps_its_readings_and_strengths_too(tmp_path):
    with open_station(tmp_path, GOOD) as station:
        put(station, [900] * 5, key="vw2.frequency_hz")
        log_strength(station, "M1", at(0), "AB", Breaks(mpa=[40.0]))
        for text, remedy in (
            (REFUSED["instrument renamed and changed"][0], "rename instrument logger NEW"),
            (edited("M1", "M9", "01-05\n", "01-05\nfcm28_mpa = 40\n"), "rename mix M1 M9"),
        ):
            with pytest.raises(BadInput) as refusal:
                config_edits.write_config(station, text, GOOD)
            assert remedy in refusal.value.with_commands()
        config_edits.write_config(station, HEAD, GOOD)


def test_a_cell_that_never_gave_a_value_may_be_moved(tmp_path):
    with open_station(tmp_path, edited("logger:load1", "logger:load7")) as station:
        put(station, [float("nan")] * 5, key="load7.force_kn")
        log_load(station, "R1", at(2), "AB")
        config_edits.write_config(station, GOOD, station.file.text)
        assert_running(station)


def test_commands_refuse_until_the_unloading_is_logged(config, cli):
    config.write_text(HEAD + batch("M2", "2026-03-01", "C", "T"), "utf-8")
    for command in ("status", "strains", "check", "log load R1 --by AB", "export out.csv"):
        outcome = cli(*command.split())
        assert outcome.status == 2
        assert "(`creeplab log unload R1 --by NAME`)" in outcome.err
    for command in ("journal", "alarms", "log unload R1 --by AB --at 2026-02-02T16:00"):
        outcome = cli(*command.split())
        assert outcome.status == 0
        assert "under the last good config" in outcome.err
    said = cli("check")
    assert said.status == 0
    assert "test M1 takes no more readings; its results are kept" in said.err
    assert "test M2 is new" in said.err


def test_a_config_that_was_wrong_from_the_start_is_corrected_by_withdrawal(config, cli):
    config.write_text(edited("logger:load1", "logger:load2"), "utf-8")
    assert "log withdraw 6" in cli("status").err
    assert cli("log", "withdraw", 6, "--by", "AB").status == 0
    assert cli("log", "load", "R1", "--by", "AB", "--at", at(2).isoformat()).status == 0
    assert cli("status", "--format", "json").json["rigs"][0]["force_kn"] == 200


def test_check_tries_a_draft_without_taking_it_up(config, cli):
    config.with_name("draft.toml").write_text(ACCEPTED["gauge factor"], "utf-8")
    said = cli("check", "--draft", "draft.toml").err
    assert "gauge_types.wire.gauge_factor changes from 4.062 to 3.304" in said
    assert "the results of test M1 are worked out again" in said
    config.with_name("draft.toml").write_text(HEAD, "utf-8")
    assert cli("check", "--draft", "draft.toml").status == 2
    with config_edits.open_station(config) as station:
        assert station.store.configs.last_id() == 1


@pytest.mark.parametrize("text", [HEAD, GOOD[:40], None])
def test_the_last_good_config_can_be_brought_back(config, cli, text):
    assert "nothing to revert" in cli("check", "--revert").err
    config.unlink() if text is None else config.write_text(text, "utf-8")
    assert cli("check", "--revert").status == 0
    assert config.read_text("utf-8") == GOOD
    kept = [path.read_text("utf-8") for path in config.parent.glob("config-refused-*.toml")]
    assert kept == ([] if text is None else [text])


@pytest.mark.parametrize("pointer", [True, False])
def test_a_moved_store_is_followed_and_found_behind_a_broken_file(config, pointer):
    moved = REFUSED["another data folder"][0]
    shutil.copytree(config.parent / "data", config.parent / "new")
    config.write_text(moved, "utf-8")
    config_edits.open_station(config).close()
    config.write_text("" if pointer else moved + "[oops", "utf-8")
    if not pointer:
        last_good.pointer_path(config).unlink()
    with config_edits.open_station(config, refused=lambda _: None) as station:
        assert (station.folder.name, station.file.text) == ("new", moved)


def test_a_store_that_took_a_harmful_edit_opens_and_takes_its_undoing(config, cli):
    open_station(config.parent, REFUSED["cast after loading"][0]).close()  # past the gate
    assert cli("status").status == 0
    config.write_text(GOOD, "utf-8")
    with config_edits.open_station(config) as station:
        assert_running(station)


def test_the_watch_takes_a_refused_edit_once_the_rig_is_unloaded(config):
    with config_edits.open_station(config) as station:
        watch = ConfigWatch(station, lambda file: setattr(station, "file", file))
        config.write_text(HEAD, "utf-8")
        watch.look(), watch.look()
        (alarm,) = station.store.alarms.open()
        assert "creeplab log unload R1" in alarm.detail
        assert station.file.text == GOOD

        restarted = ConfigWatch(station, lambda file: setattr(station, "file", file))
        restarted.look(), restarted.look()
        assert station.store.alarms.all() == [alarm]

        log_unload(station, "R1", at(20), "AB")
        restarted.look()
        assert (station.file.text, station.store.alarms.open()) == (HEAD, [])


def test_writing_goes_through_the_gate_and_never_over_another_change(config, monkeypatch):
    with config_edits.open_station(config) as station:
        for text in (HEAD, "[oops", REFUSED["another data folder"][0]):
            with pytest.raises(BadInput):
                config_edits.write_config(station, text, GOOD)
        with monkeypatch.context() as patch:
            patch.setattr("os.fsync", lambda _: (_ for _ in ()).throw(OSError("disk full")))
            with pytest.raises(Failure, match="disk full"):
                config_edits.write_config(station, ACCEPTED["size"], GOOD)
        assert (config.read_text("utf-8"), station.store.configs.last_id()) == (GOOD, 1)

        def write(number):
            try:
                config_edits.write_config(station, f"# {number}\n{GOOD}", GOOD)
            except BadInput as error:
                return str(error)

        with ThreadPoolExecutor(4) as pool:
            outcomes = list(pool.map(write, range(4)))
        assert sum("somebody else" in (outcome or "") for outcome in outcomes) == 3
        assert config.read_text("utf-8") == f"# {outcomes.index(None)}\n{GOOD}"
        assert station.store.configs.is_latest(config.read_text("utf-8"))
        assert station.store.configs.last_id() == 2
