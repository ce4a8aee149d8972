from datetime import timedelta

import pytest

from daq.station.config import load_config
from tests.daq.bench_lab import HEAD, batch, specimen

GOOD = HEAD + batch()


def test_the_example_lab_loads_as_it_is(shared):
    config = load_config(shared / "data/example-lab/config.toml").config
    assert len(config.specimens) == 10
    assert config.station.scan_interval == timedelta(minutes=15)
    assert config.quantities("logger:vw30") == ("frequency_hz", "temperature_c")


def test_a_name_a_zone_and_one_instrument_are_enough(cli, tmp_path):
    text = '[station]\nname = "L"\ntimezone = "UTC"\n[instruments.probe]\n'
    text += 'driver = "vaisala-modbus"\nport = "/dev/ttyUSB0"\naddress = 240\n'
    (tmp_path / "config.toml").write_text(text)
    assert cli("status", "--format", "json").json["last_scan"] is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gauge_factor", "gauge_facter", ["gauge_types.wire.gauge_facter", "'gauge_factor'"]),
        ("[chambers.main]", "[chamber.main]", ["chamber: unknown key", "'chambers'"]),
        ("{ channel", "{ chanel", ["rigs.R1.load_cell.chanel", "'channel'"]),
        ('"file"', '"file"\ntimezon = "UTC"', ["instruments.logger.timezon", "'timezone'"]),
        ('"file"', '"fil"', ["instruments.logger.driver", "'file'"]),
        ("Europe/Berlin", "Berlin", ["station.timezone", "not a time zone"]),
        ('"Bench"', '"Bench"\nscan_interval = 15', ["scan_interval", '"15 min"']),
        ('"Bench"', '"Bench"\nscan_interval = "0.5 s"', ["scan_interval", '"1 s"']),
        ('"Bench"', "Bench", ["line 3"]),
        ('rig = "R1"', 'rig = "R11"', ["specimens.A.rig", "'R1'"]),
        ("logger:vw2", "logger:vw1", ["specimens.S.gauges", "also in specimens.A"]),
        ("logger:vw2", "logger:air", ["specimens.S.gauges", "carries temperature_c"]),
        ("logger:vw2", "loger:vw2", ["specimens.S.gauges", "'logger'"]),
        ("load{n}.force_kn", "load{n}.bridge_mv_v", ["rigs.R1.load_cell", "kn_per_mv_v"]),
        ("[22, 24]", "[24, 22]", ["chambers.main.temperature_c", "[low, high]"]),
        ("= 150", "= -150", ["diameter_mm", "greater than 0"]),
        ("= 4.062", "= nan", ["gauge_factor", "finite"]),
    ],
)
def test_a_mistake_gets_one_message_with_its_place(cli, tmp_path, old, new, words):
    (tmp_path / "config.toml").write_text(GOOD.replace(old, new))
    outcome = cli("status")
    assert outcome.status == 2
    assert outcome.err.count("\n") == 1
    assert all(word in outcome.err for word in ["config.toml", *words]), outcome.err
    assert not (tmp_path / "data").exists()


def test_a_secret_typed_into_the_config_is_not_echoed(cli, tmp_path):
    (tmp_path / "config.toml").write_text(GOOD + '[sync]\nurl_env = "postgres://u:hunter2@h/d"\n')
    outcome = cli("status")
    assert outcome.status == 2
    assert "hunter2" not in outcome.err


def test_two_specimens_may_share_a_channel_at_different_times(tmp_path):
    text = GOOD + "until = 2026-03-01\n" + specimen("T", "M1", 2) + "since = 2026-03-02\n"
    (tmp_path / "config.toml").write_text(text)
    assert set(load_config(tmp_path).config.specimens) == {"A", "S", "T"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_loads_as_notepad_saves_it(tmp_path, encoding):
    text = GOOD.replace("Bench", "Prüflabor").replace("\n", "\r\n")
    (tmp_path / "config.toml").write_bytes(text.encode(encoding))
    assert load_config(tmp_path).config.station.name == "Prüflabor"


def test_the_config_is_found_by_flag_then_variable_then_folder(cli, tmp_path, monkeypatch):
    for name in ("config", "variable", "flag"):
        (tmp_path / f"{name}.toml").write_text(GOOD.replace("Bench", name))

    def found(*arguments):
        return cli(*arguments, "--format", "json").json["station"]

    assert found("status") == "config"
    monkeypatch.setenv("CREEPLAB_CONFIG", "variable.toml")
    assert found("status") == "variable"
    assert found("status", "--config", "flag.toml") == "flag"
    assert found("--config", "flag.toml", "status") == "flag"


def test_init_writes_a_valid_config_and_never_overwrites_one(cli, tmp_path):
    assert cli("init").status == 0
    assert load_config(tmp_path).config.rigs
    (tmp_path / "config.toml").write_text("mine")
    assert cli("init").status == 2
    assert (tmp_path / "config.toml").read_text() == "mine"
