import os
import pickle
import sys
import time
from subprocess import STDOUT

import pytest

from daq.station import Station
from daq.station.processes import Process, hand_over, take_over


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a process on these lines of Python."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    def start(code):
        (tmp_path / "errand.py").write_text(f"import sys, time\n{code}", "utf-8")
        return Process("errand", STDOUT)

    return start


def test_it_takes_an_order_and_answers_in_utf8(start, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    process = start("print(sys.stdin.read(), 'µε', end=''); sys.exit(3)")
    process.send(b"568", last=True)
    with process.output as output:
        assert (process.end(60), output.read().decode("utf-8")) == (3, "568 µε")


def test_one_that_overruns_is_killed(start):
    process = start("time.sleep(600)")
    with process.output:
        assert process.running
        assert process.end(0.1) is None
        assert not process.running


def test_an_order_to_a_dead_process_shows_in_its_status(start):
    process, deadline_s = start("sys.exit(4)"), time.monotonic() + 60
    while process.running:
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
    process.send(b"too late")
    with process.output:
        assert process.end() == 4


def test_a_file_in_the_working_folder_shadows_no_module(start, tmp_path, monkeypatch):
    (folder := tmp_path / "lab").mkdir()
    (folder / "analysis.py").write_text("raise SystemExit('shadowed')", "utf-8")
    monkeypatch.chdir(folder)
    process = start("import analysis.errors")
    with process.output as output:
        assert (process.end(60), output.read()) == (0, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups to ask about")
def test_ctrl_c_in_the_terminal_does_not_reach_it(start):
    process = start("import os; print(os.getpgrp())")
    with process.output as output:
        assert process.end(60) == 0
        assert int(output.read()) != os.getpgrp()


def test_a_child_has_the_parents_config_while_the_file_is_half_edited(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text('[station]\nname = "North"\ntimezone = "UTC"\n', "utf-8")
    with Station.open(path, simulate=True) as parent:
        path.write_text("[stat", "utf-8")
        with take_over(pickle.loads(pickle.dumps(hand_over(parent)))) as child:
            assert child.config.station.name == "North"
            assert child.store.path == tmp_path / "data/simulated/creeplab.sqlite"
