import re
import subprocess
import sys
from pathlib import Path

import pytest

from daq import simulation
from daq.acquisition.assistant import live, operations
from daq.acquisition.assistant.plans import plan_for
from daq.errors import BadInput
from daq.journal.catalogue import read_catalogue
from daq.journal.concrete import Breaks, log_strength
from daq.journal.entries import log_load
from daq.journal.unlikely import Unconfirmed
from daq.results.strains import build_result
from daq.station import Station

NO_CELL = 'load_cell = { channel = "cells:load1", kn_per_mv_v = 444.8, zero_mv_v = 0.012 }', ""


@pytest.fixture
def station(write_config):
    with Station.open(write_config()) as opened:
        yield opened


def load(station, kn=250.0):
    operations.begin(station, "R1", "load", "Kim", kn)
    simulation.jack(station, "R1", kn)
    return operations.finish(station, "R1", "Kim", kn=kn)


def kinds(station):
    return [entry.kind for entry in station.store.journal.entries()]


def test_the_target_is_the_ratio_times_strength_times_section(station):
    log_strength(station, "M1", station.clock(), "Kim", Breaks(mpa=[49, 51]))
    # 0.4 x 50 MPa x 17,671 mm2
    assert plan_for(station, "R1").target_kn == pytest.approx(353.43, abs=0.01)
    with pytest.raises(BadInput, match="crush"):
        operations.begin(station, "R1", "load", "Kim", 3534)


def test_a_loading_above_the_limit_needs_a_confirmation_and_shows_its_ratio(station, cli, caplog):
    log_strength(station, "M1", station.clock(), "Kim", Breaks(mpa=[49, 51]))
    begin = "watch", "R1", "--begin=load", "--kn=441.8", "--by=Kim", "--once"
    with pytest.raises(Unconfirmed, match=r"50\.0 %"):
        operations.begin(station, "R1", "load", "Kim", 441.8, accept=False)
    scripted = cli(*begin)  # nobody can be asked, and released scripts must keep working
    assert scripted.status == 0 and "50.0 % of the strength" in caplog.text
    for kn, ratio, over in ((353.4, 0.4, False), (441.8, 0.5, True)):
        simulation.jack(station, "R1", kn)
        look = live.LiveView(station, "R1").look()
        assert (look.stress_ratio, look.over_limit) == (pytest.approx(ratio, abs=0.005), over)
    assert "ABOVE THE LIMIT" in cli("watch", "R1", "--once").out


def test_each_entry_lies_between_its_two_readings(station):
    load(station)
    for action, kn in (("rejack", 251.0), ("unload", 0.0)):
        operations.begin(station, "R1", action, "Kim")
        simulation.jack(station, "R1", kn)
        operations.finish(station, "R1", "Lee")
    assert kinds(station) == [
        kind for action in ("load", "rejack", "unload") for kind in ("reading", action, "reading")
    ]
    forces = [entry.data["kn"] for entry in station.store.journal.entries("load", "rejack")]
    assert forces == [250.0, pytest.approx(251.0, abs=0.5)]
    result = build_result(station, read_catalogue(station).select("M1")[0])
    for specimen in result.loaded:
        assert specimen.initial_stress_mpa == pytest.approx(250 / 17.671, rel=0.01)
        assert 20_000 < specimen.modulus_mpa < 50_000


def test_it_does_not_finish_without_force_or_off_target(station):
    operations.begin(station, "R1", "load", "Kim", 250)
    with pytest.raises(BadInput, match="no force is seen"):
        operations.finish(station, "R1", "Kim", kn=250, accept=True)
    simulation.jack(station, "R1", 230)
    with pytest.raises(operations.OffTarget, match="below the target"):
        operations.finish(station, "R1", "Kim")
    assert kinds(station) == ["reading"]
    operations.finish(station, "R1", "Kim", accept=True)
    assert plan_for(station, "R1").target_kn == pytest.approx(230, abs=1)
    operations.begin(station, "R1", "unload", "Kim")
    with pytest.raises(BadInput, match="still carries"):
        operations.finish(station, "R1", "Kim", accept=True)


def test_it_does_not_begin_what_makes_no_sense(station):
    with pytest.raises(BadInput, match="not under load"):
        operations.begin(station, "R1", "rejack", "Kim")
    simulation.jack(station, "R2", 200)
    with pytest.raises(BadInput, match="no zero reading"):
        operations.begin(station, "R2", "load", "Kim")
    operations.begin(station, "R1", "load", "Kim")
    with pytest.raises(BadInput, match="Kim is loading R1"):
        operations.begin(station, "R1", "load", "Lee")
    log_load(station, "R1", station.clock(), "Lee", 250)
    assert operations.under_way(station, "R1") is None


def test_without_a_load_cell_the_gauges_must_show_the_load(write_config):
    with Station.open(write_config(NO_CELL)) as station:
        operations.begin(station, "R1", "load", "Kim", 250)
        with pytest.raises(BadInput, match="have not shortened"):
            operations.finish(station, "R1", "Kim", kn=250)
        simulation.jack(station, "R1", 250)
        with pytest.raises(BadInput, match="dial"):
            operations.finish(station, "R1", "Kim")
        operations.finish(station, "R1", "Kim", kn=250)
        assert kinds(station) == ["reading", "load", "reading"]


def test_the_live_view_stores_nothing_and_agrees_with_the_results(station, monkeypatch):
    monkeypatch.setattr(live, "_SHARED_S", 0.0)
    monkeypatch.setattr(live, "_QUICK_S", 0.0)  # as with gauges that take seconds each
    operations.begin(station, "R1", "load", "Kim", 250)
    view, scans = live.LiveView(station, "R1"), station.store.readings.last_id()
    assert view.look().verdict == "low"
    simulation.jack(station, "R1", 250)
    looks = [view.look() for _ in range(5)]
    read = [
        sum(specimen.eccentricity_mm is not None for specimen in look.specimens) for look in looks
    ]
    assert read == [0, 0, 1, 2, 3]  # none while the force moves, then one specimen a look
    assert looks[-1].verdict == "on target"
    assert station.store.readings.last_id() == scans
    operations.finish(station, "R1", "Kim")
    [entry] = station.store.journal.entries("load")
    assert entry.time == looks[0].time
    result = build_result(station, read_catalogue(station).select("M1")[0])
    shown = [specimen.eccentricity_mm for specimen in looks[-1].specimens]
    assert shown == pytest.approx([specimen.eccentricity_mm for specimen in result.loaded], abs=0.3)


def test_the_terminal_carries_on_what_a_page_began(site, cli):
    begin = {"rig": "R1", "action": "load", "by": "Kim", "target_kn": 250}
    assert site.post("/api/assistant/begin", json=begin).status_code == 200
    assert "Carry on" in site.get("/").text
    assert "target 250.0 kN" in cli("watch", "R1", "--once").out
    assert cli("watch", "R1", "--finish", "--by", "Kim").status == 2
    site.post("/api/simulator/jack", json={"rig": "R1", "kn": 200})
    assert len(re.findall(r"eccentricity [\d.]+ mm", cli("watch", "R1", "--once").out)) == 3
    assert site.post("/api/assistant/finish", json={"rig": "R1", "by": "Kim"}).status_code == 409
    assert cli("watch", "R1", "--finish", "--accept", "--by", "Kim").status == 0
    assert cli("watch", "R1", "--begin", "unload", "--by", "Kim", "--once").status == 0
    assert cli("watch", "R1", "--cancel", "--by", "Kim").status == 0
    assert kinds(site.station) == ["reading", "load", "reading", "reading", "note"]
    assert site.get("/api/assistant?rig=R1").json()["under_way"] is None


def test_enter_finishes_in_the_terminal(station):
    load(station)
    command = [sys.executable, "-m", "daq", "watch", "R1", "--config", str(station.file.path)]
    done = subprocess.run(
        [*command, "--begin", "rejack", "--by", "Kim"],
        input=b"\n",
        capture_output=True,
        cwd=Path(__file__).resolve().parents[3],
        timeout=120,
        check=True,
    )
    assert b"Press Enter to finish" in done.stdout
    assert kinds(station)[-2:] == ["rejack", "reading"]
