"""A password that is typed into the config goes nowhere."""

import zipfile
from pathlib import Path

import pytest

from daq.station.config.secrets import without_secrets
from tests.daq.bench_lab import HEAD, batch, open_station
from tests.daq.mailboxes import SECRET
from tests.daq.small_lab import make_lab
from tests.daq.station.test_backup import STORE, tamper

LOGGER = """
[instruments.web]
driver = "campbell-web"
url = "http://127.0.0.1:1"
table = "Creep"
columns = { T_env = "air.temperature_c" }
username = "lab"
"""


def holders():
    found = []
    for path in filter(Path.is_file, Path().rglob("*")):
        parts = [path.read_bytes()]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                parts += map(archive.read, archive.namelist())
        if any(SECRET.encode() in part for part in parts):
            found.append(path.name)
    return found


@pytest.mark.parametrize(
    "typed",
    [
        f'password_env = "{SECRET}"',
        f'password_env = "{SECRET}!"',
        f"'password_env'='''{SECRET}'''",
        f'password_env = ["{SECRET}"]',
        f'# password_env = "{SECRET}"',
        f"# postgresql://lab:{SECRET}@127.0.0.1/creep",
        f'timeout_s = "http://lab:{SECRET}@127.0.0.1"',
        f'[sync]\nurl_env = "{SECRET}"',
        f'[notify]\nurls_env = "{SECRET}"',
        f'[web]\nallowed_hosts = ["creep-pc"]\ntoken_env = "{SECRET}"',
    ],
)
def test_it_reaches_no_file_and_no_message(cli, typed, monkeypatch):
    for name in ("SYNC_URL", "NOTIFY_URLS", "HEARTBEAT_URL", "WEB_PASSWORD"):
        monkeypatch.delenv(f"CREEPLAB_{name}", raising=False)
    Path("config.toml").write_text(HEAD + batch() + LOGGER + typed + "\n")
    for command in ("backup", "sync", "notify", *["serve"] * ("[web]" in typed)):
        outcome = cli(command)
        assert SECRET not in outcome.out + outcome.err
    assert holders() == ["config.toml"]


def test_names_and_columns_are_kept_and_a_shell_without_the_variable_adds_no_config(
    tmp_path, monkeypatch
):
    text = HEAD + LOGGER + 'password_env = "LOGGER_PW"\n# http://host:80/a@b\n'
    monkeypatch.setenv("LOGGER_PW", SECRET)
    open_station(tmp_path, text).close()
    monkeypatch.delenv("LOGGER_PW")
    with open_station(tmp_path, text) as station:
        assert station.store.configs.last_id() == 1
    assert without_secrets(text) == text.replace("LOGGER_PW", "WITHHELD")


def test_one_that_an_earlier_release_stored_is_not_passed_on(cli, tmp_path):
    make_lab(tmp_path, days=2)
    tamper(STORE, f"UPDATE configs SET text = text || '{LOGGER}password_env = \"{SECRET}!\"'")
    for command in (["backup"], ["export", "--archive", "M1.zip", "--mix", "M1"]):
        outcome = cli(*command)
        assert outcome.status == 0, outcome.err
    assert holders() == [STORE.name]
