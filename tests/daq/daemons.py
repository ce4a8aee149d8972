"""A real daemon in a process of its own, on a small simulated lab."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

FAST_LAB = """
[station]
name = "Fast"
timezone = "Europe/Berlin"
scan_interval = "1 s"

[web]
enabled = false

[instruments.logger]
driver = "vaisala-modbus"
port = "COM3"
address = 240

[instruments.probe]
driver = "vaisala-modbus"
port = "COM4"
address = 240
"""


def until(condition, seconds=60):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


@contextmanager
def daemon(folder, *flags, env=None, module="daq"):
    """It never inherits the routes, heartbeat or supervisor of whoever runs the tests."""
    own = {k: v for k, v in os.environ.items() if not k.startswith(("CREEPLAB_", "NOTIFY_SOCKET"))}
    env = {**own, **(env or {})}
    with (folder / "daemon.err").open("ab") as log:
        command = [sys.executable, "-m", module, "run", *flags]
        process = subprocess.Popen(command, cwd=folder, stderr=log, env=env)
        try:
            yield process
        finally:
            process.kill()
            process.wait()
