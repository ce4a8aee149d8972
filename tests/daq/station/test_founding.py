"""A station that has had a store never makes a new one unasked."""

import shutil
from pathlib import Path

import pytest

from daq.station import mounts
from tests.daq.bench_lab import HEAD, batch, open_station, put
from tests.daq.station.test_backup import values

STORE = Path("disk/data/creeplab.sqlite")
NOTE = Path(".config.toml.store")


def config(backups, data="disk/data"):
    head = HEAD.replace("[station]", f"[station]\ndata_dir = '{data}'")
    return head + batch() + f"[backup]\nfolder = '{backups}'\n"


@pytest.fixture
def used(cli, tmp_path):
    with open_station(tmp_path, config(tmp_path / "safe")) as station:
        put(station, [1, 2, 3])
    assert cli("backup").status == 0


@pytest.mark.parametrize("witness", ["note", "backups"])
@pytest.mark.parametrize("fault", ["unmounted", "deleted", "emptied"])
def test_a_lost_store_is_refused_until_it_is_restored(cli, used, fault, witness):
    Path("safe").rename("away") if witness == "note" else NOTE.unlink()
    if fault == "unmounted":
        shutil.rmtree(STORE.parent)
    else:
        STORE.write_bytes(b"") if fault == "emptied" else STORE.unlink()
    before = sorted(Path("disk").rglob("*"))
    for command in ("status", "verify", "run"):
        assert cli(command).status != 0
    assert "start-afresh" in cli("status").err
    assert sorted(Path("disk").rglob("*")) == before
    assert cli("restore", next(Path().glob("*/creeplab-*.sqlite"))).status == 0
    assert values(cli) == [1, 2, 3]


def test_starting_afresh_must_be_asked_for_and_never_replaces_a_store(cli, tmp_path):
    with open_station(tmp_path) as station:
        put(station, [1])
    backup = Path(cli("backup").out.strip())
    assert (cli("start-afresh").status, values(cli)) == (2, [1])
    Path("data/creeplab.sqlite").write_bytes(b"")
    assert cli("start-afresh").status == 0
    assert (values(cli), cli("status").err, backup.exists()) == ([], "", True)


def test_a_mistyped_data_dir_is_refused_once_the_store_is_in_use(cli, tmp_path):
    open_station(tmp_path, config("safe", "first")).close()
    with open_station(tmp_path, config("safe")) as station:
        put(station, [1])
    Path("config.toml").write_text(config("safe", "disc/data"))
    assert str(STORE) in cli("status").err
    assert not Path("disc").exists()


def test_a_copied_config_and_a_virtual_lab_begin_by_themselves(cli, used):
    Path("second").mkdir()
    for name in ("config.toml", NOTE):
        shutil.copy(name, "second")
    assert cli("status", "--config", "second").status == 0
    for _ in range(2):
        assert cli("status", "--simulate").status == 0
        shutil.rmtree(STORE.parent / "simulated")


@pytest.mark.parametrize("folder", ["usb", "usb/creep"])
def test_no_backup_lands_under_a_bare_mount_point(cli, tmp_path, folder):
    Path(folder).mkdir(parents=True)
    open_station(tmp_path, config(folder)).close()
    assert cli("backup").status == 0
    shutil.rmtree("usb")
    Path("usb").mkdir()
    assert "mounted" in cli("backup").err
    assert not list(Path("usb").iterdir())
    Path(folder).mkdir(exist_ok=True)
    assert [cli("backup", "--to", folder).status, cli("backup").status] == [0, 0]


def test_the_systems_list_of_disks_counts_from_the_first_day(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(mounts, "FSTAB", tmp_path / "fstab")
    Path("usb").mkdir()
    Path("fstab").write_text(f"# disks\nUUID=1 {tmp_path / 'usb'} ext4 nofail 0 2\n")
    Path("config.toml").write_text(config("usb", "usb/data"))
    assert "nothing is mounted" in cli("status").err
    Path("config.toml").write_text(config("usb"))
    assert "nothing is mounted" in cli("backup").err
    assert not list(Path("usb").iterdir())
