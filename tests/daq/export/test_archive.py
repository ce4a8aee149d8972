import hashlib
import json
import zipfile
from datetime import UTC, datetime, timedelta

import frictionless
import pandas as pd
import pytest

from daq.api import open_station
from daq.export.archive import write as archive
from daq.journal.catalogue import read_catalogue
from daq.journal.entries import log_load
from daq.journal.hand_readings import HandReading, log_hand
from daq.journal.provenance import data_checksum
from daq.station import Station
from tests.daq.small_lab import make_lab

EMPTY = """
[station]
name = "Elsewhere"
timezone = "Asia/Tokyo"
[instruments.logger]
driver = "file"
"""
LABEL = "@Virtual-lab-seed"
DECISIONS = [
    "exclude logger:vw2 --at 2026-02-05 --note loose",
    "include logger:vw2 --at 2026-02-04 --until 2026-02-07 --note sound",
    "recalibrate logger:load1 --at 2026-02-06 --kn-per-mv-v 450",
    "recalibrate logger:vw4 --at 2026-02-06 --gauge-factor 4.2",
    "strength M1 --at 2026-02-02T09:00 --mpa 41",
]


def run(cli, *arguments):
    outcome = cli(*arguments)
    assert outcome.status == 0, outcome.err
    return outcome


@pytest.fixture
def archived(cli, lab):
    for decision in DECISIONS:
        run(cli, "log", *decision.split(), "--by", "AB")
    run(cli, "export", "--archive", "m1.zip", "--mix", "M1")
    (lab / "empty").mkdir()
    (lab / "empty/config.toml").write_text(EMPTY, "utf-8")
    return lab / "m1.zip"


def numbers(folder, mix):
    """All of a mix's results, without its names."""
    with open_station(folder) as station:
        tables = station.strains(mix), station.shrinkage(mix), station.gauges(mix)[["fault"]]
    table = pd.concat(tables).drop(columns=["mix", "test", "specimen"])
    assert len(table) > 100
    return table.assign(time=table["time"].dt.tz_convert("UTC"))


def checksums(folder):
    with Station.open(folder) as station:
        return {test.name: data_checksum(station, test) for test in read_catalogue(station).tests}


def revision(folder):
    with Station.open(folder) as station:
        return station.store.revision()


def repack(path, name, change, fix_hash):
    with zipfile.ZipFile(path) as file:
        members = {member: file.read(member) for member in file.namelist()}
    old = hashlib.sha256(members[name]).hexdigest().encode()
    before, members[name] = members[name], change(members[name])
    assert members[name] != before
    if fix_hash and members[name] is not None:
        new = hashlib.sha256(members[name]).hexdigest().encode()
        members["datapackage.json"] = members["datapackage.json"].replace(old, new)
    with zipfile.ZipFile(path, "w") as file:
        for member, content in members.items():
            if content is not None:
                file.writestr(member, content)


def test_it_is_a_valid_data_package(cli, lab):
    run(cli, "refit")
    run(cli, "export", "m1.zip", "--mix", "M1")
    with zipfile.ZipFile("m1.zip") as file:
        file.extractall("package")
        assert file.read("configs/config-001.toml") == (lab / "config.toml").read_bytes()
        assert {"results/fits.csv", "results/recovery.csv"} < set(file.namelist())
    report = frictionless.validate("package/datapackage.json")
    assert report.valid, report.flatten(["title", "message"])
    assert report.stats["tasks"] >= 10


def test_an_empty_station_gets_the_same_numbers_and_can_pass_them_on(cli, lab, archived):
    assert not run(cli, "import", archived, "--config", "empty").err
    pd.testing.assert_frame_equal(numbers("empty", "M1"), numbers(lab, "M1"), check_exact=True)
    assert checksums("empty") == {"M1" + LABEL: checksums(lab)["M1"]}
    run(cli, "export", "again.zip", "--config", "empty")
    assert "already here as the test M1;" in run(cli, "import", "again.zip").out
    for command in ("status", "refit", "alarms", "gauges", "journal", "report"):
        run(cli, command, "--config", "empty")


def test_clashing_names_change_nothing_of_the_station(cli, lab, archived):
    host = make_lab(lab / "host", seed=2, days=5)

    def own():
        printed = [run(cli, "alarms", "--all", "--config", host).out, checksums(host)["M1"]]
        with Station.open(host) as station:
            return [*printed, station.store.readings.newest_us(), numbers(host, "M1").to_csv()]

    before = own()
    run(cli, "import", archived, "--config", host)
    assert own() == before
    run(cli, "log", "exclude", "logger:vw1", "--by", "CD", "--note", "ours", "--config", host)
    pd.testing.assert_frame_equal(numbers(host, "M1" + LABEL), numbers(lab, "M1"))


def test_twice_changes_nothing_and_a_withdrawal_takes_it_all_back(cli, lab, archived):
    there = "--config", "empty"
    assert "would add" in run(cli, "import", archived, "--dry-run", *there).out
    assert not checksums("empty")
    run(cli, "import", archived, *there)
    once = revision("empty")
    assert "nothing was added" in run(cli, "import", archived, archived, *there).out
    assert revision("empty") == once
    run(cli, "log", "withdraw", 1, "--by", "CD", *there)
    assert not checksums("empty") and not cli("readings", "--format", "csv", *there).rows
    journal = cli("journal", "--format", "json", *there).json
    assert [row["kind"] for row in journal if not row["withdrawn"]] == ["withdraw"]
    run(cli, "import", archived, *there)
    assert list(checksums("empty")) == [f"M1{LABEL}-2"]


def test_a_running_test_without_load_cell_and_a_retired_one(cli, tmp_path):
    make_lab(tmp_path, load_cells=False, sealed_rigs=1, days=5)
    before, config = checksums(tmp_path), tmp_path / "config.toml"
    config.write_text(config.read_text("utf-8").partition("[mixes.M2]")[0], "utf-8")
    assert checksums(tmp_path) == before
    (tmp_path / "empty").mkdir()
    (tmp_path / "empty/config.toml").write_text(EMPTY, "utf-8")
    for mix in ("M1", "M2"):
        run(cli, "export", f"{mix}.zip", "--mix", mix)
        run(cli, "import", f"{mix}.zip", "--config", "empty")
        pd.testing.assert_frame_equal(numbers("empty", mix), numbers(tmp_path, mix))


def test_the_checksum_follows_its_own_test_only(cli, lab):
    config = lab / "config.toml"

    def edit_strength():
        text = config.read_text("utf-8").replace("drying_age_days = 7", "drying_age_days = 8", 1)
        config.write_text(text, "utf-8")

    def add_reading():
        (lab / "more.csv").write_text("time,Freq(1)\n2026-02-03 10:01,800.5\n", "utf-8")
        run(cli, "import", "more.csv")

    def add_entry():
        run(cli, "log", *DECISIONS[0].split(), "--by", "AB")

    for change in (edit_strength, add_reading, add_entry):
        before = checksums(lab)
        change()
        after = checksums(lab)
        assert after["M1"] != before["M1"] and after["M2"] == before["M2"]
    run(cli, "log", "withdraw", revision(lab)[2], "--by", "AB")
    assert checksums(lab) == before


def test_the_checksum_ignores_the_order_of_imports(cli, lab):
    lines = (lab / "logger.dat").read_text("utf-8").splitlines(True)
    (lab / "early.dat").write_text("".join(lines[:50]), "utf-8")
    (lab / "late.dat").write_text("".join(lines[:4] + lines[30:]), "utf-8")
    before = checksums(lab)
    run(cli, "log", "withdraw", 1, "--by", "AB")
    assert checksums(lab) != before
    run(cli, "import", "late.dat", "early.dat")
    assert checksums(lab) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "fix_hash", "cause"),
    [
        ("readings.csv", b"1,", b"2,", False, "readings.csv does not match"),
        ("configs/config-001.toml", b"M1", b"M9", False, "does not match"),
        ("readings.csv", b".5,", b".6,", True, "data checksum"),
        ("readings.csv", b",imported,", b"", True, "damaged"),
        ("journal.json", b'"load"', b'"withdraw"', True, "not about a test"),
        ("journal.json", b'"mpa"', b'"psi"', True, "damaged"),
        ("test.json", b'"mix": "M1"', b'"mix": "M9"', True, "lacks"),
        ("test.json", b"{", b"[", True, "damaged"),
        ("journal.json", None, None, False, "journal.json"),
        ("datapackage.json", None, None, False, "not an archive"),
        ("datapackage.json", b'"format": 1', b'"format": 2', False, "newer"),
        ("datapackage.json", b'"simulated": false', b'"simulated": true', False, "--simulate"),
    ],
)
def test_a_damaged_archive_is_refused_whole(cli, lab, name, old, new, fix_hash, cause):
    run(cli, "log", *DECISIONS[-1].split(), "--by", "AB")
    run(cli, "export", "m1.zip", "--mix", "M1")
    repack("m1.zip", name, lambda content: old and content.replace(old, new), fix_hash)
    before = revision(lab)
    outcome = cli("import", "m1.zip")
    assert outcome.status == 2 and cause in outcome.err
    assert revision(lab) == before


def test_a_cut_or_oversized_archive_spoils_the_whole_import(cli, lab, archived, monkeypatch):
    (lab / "cut.zip").write_bytes(archived.read_bytes()[:-100])
    assert "cut.zip: the archive is damaged" in cli("import", archived, "cut.zip").err
    monkeypatch.setattr(archive, "MAX_BYTES", 1000)
    assert "over the limit" in cli("import", archived, "--config", "empty").err
    assert "over the limit" in cli("export", "big.zip", "--mix", "M1").err
    assert not checksums("empty") and not (lab / "big.zip").exists()


def test_results_that_differ_from_the_archived_ones_are_reported(cli, archived):
    repack(archived, "results/strains.csv", lambda text: text.rsplit(b"\n", 2)[0], True)
    assert "differ" in run(cli, "import", archived, "--config", "empty").err


def test_the_manifest_names_its_station_and_checksum(lab, archived):
    with zipfile.ZipFile(archived) as file:
        origin = json.loads(file.read("datapackage.json"))["creeplab"]
    assert origin["data_checksum"] == checksums(lab)["M1"]
    assert origin["station"].startswith("Virtual lab")


HAND_LAB = """
[hand_gauges.demec]
microstrain_per_division = 8
[mixes."H:1"]
cast = 2026-01-05
companions = "=S"
[rigs.R1]
[specimens.A]
mix = "H:1"
rig = "R1"
diameter_mm = 150
hand_gauge = "demec"
[specimens."=S"]
mix = "H:1"
hand_gauge = "demec"
"""


def test_a_test_read_by_hand_with_odd_names(cli, tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "config.toml").write_text(EMPTY + HAND_LAB, "utf-8")
    loaded = datetime(2026, 2, 2, tzinfo=UTC)
    with Station.open("a") as station:
        log_load(station, "R1", loaded, "AB", 200)
        for hours, divisions in ((-1, 900), (0.1, 850), (24, 840), (168, 830)):
            for name, value in (("A", divisions), ("=S", 900 - hours / 100)):
                time = loaded + timedelta(hours=hours)
                log_hand(station, HandReading(name, time, {"1": value, "2": value + 3}), "AB")
    run(cli, "export", "hand.zip", "--config", "a")
    assert not run(cli, "import", "hand.zip", "--config", "b").err
    with open_station("b") as station:
        assert station.strains("H:1").empty
        strains = station.strains("H:1@Elsewhere")
    assert strains["total_microstrain"].tolist() == pytest.approx([400, 480, 560])
    assert strains["shrinkage_microstrain"].iloc[-1] == pytest.approx(8 * 1.69)
