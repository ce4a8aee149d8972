"""The real daemon under edits of its config."""

from datetime import timedelta

from daq.journal import config_edits
from daq.journal.entries import log_load
from daq.simulation import jack
from tests.daq.bench_lab import HEAD, batch
from tests.daq.daemons import daemon, until
from tests.daq.mailboxes import web_server

GOOD = (
    HEAD.replace("[station]", '[station]\nscan_interval = "1 s"')
    + "[web]\nenabled = false\n[simulator]\nalways = true\ntechnician = false\n"
    + batch(cast="2020-01-05")
)


def test_the_load_is_watched_through_a_rename_a_refused_edit_and_a_restart(tmp_path, cli):
    config = tmp_path / "config.toml"
    config.write_text(GOOD, "utf-8")
    with config_edits.open_station(config) as station, web_server() as server:
        env = {"CREEPLAB_NOTIFY_URLS": f"json://{server.address}"}

        def heard(words):
            return until(lambda: words in str(server.posts), 30)

        log_load(station, "R1", station.clock() - timedelta(hours=2), "AB", 200)
        with daemon(tmp_path, env=env):
            until(lambda: station.store.readings.last_id() > 2)
            assert cli("rename", "rig", "R1", "North", "--by", "AB").status == 0
            renamed = config.read_text("utf-8").replace("logger", "cr6")
            config.write_text(renamed, "utf-8")
            until(lambda: len(station.store.names().renames) == 2)
            config.write_text(renamed.replace("2020-01-05", "2120-01-05"), "utf-8")
            heard("is after the loading, but North is under load")

        config.write_text(renamed[:30], "utf-8")
        with daemon(tmp_path, env=env), config_edits.open_as_it_was(config, False) as beside:
            jack(beside, "North", 185)
            heard("load loss North")
            until(lambda: "Unterminated" in station.store.alarms.of_kind("config")[0].detail)
        alarms = [(alarm.kind, alarm.subject) for alarm in station.store.alarms.all()]
        assert alarms.count(("config", "station")) == 1
        assert not {"R1", "logger"} & {subject for _, subject in alarms}
        assert "unlogged_load" not in dict(alarms)
        assert station.store.configs.is_latest(renamed)
