import pytest

from tests.daq.bench_lab import HEAD, batch

LOAD = ("log", "load", "R1", "--at", "2026-02-02T10:05", "--by", "AB")


@pytest.fixture(autouse=True)
def config(tmp_path):
    (tmp_path / "config.toml").write_text(HEAD + batch())


def test_a_typed_time_is_in_the_stations_zone(cli):
    assert cli(*LOAD, "--note", "=1+1").status == 0
    (entry,) = cli("journal", "--format", "csv").rows
    assert (entry["time"], entry["by"]) == ("2026-02-02T10:05:00+01:00", "AB")
    assert entry["note"] == "'=1+1"


def test_the_same_loading_twice_is_one_entry(cli):
    assert [cli(*LOAD).status, cli(*LOAD).status] == [0, 0]
    assert len(cli("journal", "--format", "json").json) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("load R2", "no rig 'R2'"),
        ("load R1 --at 2026-02-03T10:00", "already under load"),
        ("load R1 --at 2026-02-02T10:00", "withdraw 1"),
        ("load R1 --at 2025-02-03T10:00", "before the specimens"),
        ("rejack R1 --at 2026-02-01T10:00", "no loading before"),
        ("rejack R1 --at 02/03/2026", "not a time"),
        ("rejack R1 --at 2026-03-29T02:30", "does not exist"),
        ("rejack R1 --at 2026-10-25T02:30", "2026-10-25T02:30:00+02:00 or"),
        ("rejack R1 --at 2199-01-01", "in the future"),
        ("rejack R1 --kn -5", "positive"),
        ("rejack R1 --kn nan", "positive"),
        ("note hello --about M11", "'M1'"),
        ("withdraw 7", "no entry 7"),
    ],
)
def test_a_wrong_entry_is_refused_and_nothing_is_written(cli, arguments, words):
    cli(*LOAD)
    outcome = cli("log", *arguments.split(), "--by", "AB")
    assert outcome.status == 2
    assert words in outcome.err
    assert len(cli("journal", "--format", "json").json) == 1


def test_a_time_is_corrected_by_withdrawing_and_never_by_a_second_entry(cli):
    def log(words):
        return cli("log", *words.split(), "--by", "AB")

    cli(*LOAD)
    assert [log("rejack R1 --at 2026-02-09T09:00").status for _ in range(2)] == [0, 0]
    assert log("unload R1 --at 2026-03-02T10:00").status == 0
    assert "withdraw 3" in log("unload R1 --at 2026-03-01T10:00").err
    for words in ("load R1 --at 2026-04-01T10:00", "withdraw 1", "load R1 --at 2026-02-02T10:00"):
        assert log(words).status == 0
    kinds = [entry["kind"] for entry in cli("journal", "--format", "json").json]
    assert kinds == ["load", "load", "rejack", "unload", "load", "withdraw"]


def test_a_rig_with_no_cell_needs_its_force(cli, tmp_path):
    text = HEAD.replace('load_cell = { channel = "logger:load1" }', "") + batch()
    (tmp_path / "config.toml").write_text(text)
    assert "--kn" in cli(*LOAD).err
    assert cli(*LOAD, "--kn", 300).status == 0
    assert cli("status", "--format", "json").json["rigs"][0]["target_kn"] == 300
