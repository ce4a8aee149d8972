import subprocess
import sys


def test_the_server_does_without_the_libraries_that_would_double_its_memory():
    modules = "daq.web.server, daq.daemon.jobs, daq.journal.concrete, daq.journal.hand_readings"
    modules += ", daq.simulation"
    code = f"import sys, {modules}; print(*sorted({{'pandas', 'scipy'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
