"""`python -m tests.daq.own_clock run --simulate`: the daemon, on a clock that a test can set."""

import json
import sys
from datetime import timedelta
from pathlib import Path

from daq.times import utc_now
from tests.daq.daemons import daemon

_FILE = "clock.json"


def set_clock(folder, ahead=timedelta(), speed=1):
    """The speed counts from the daemon's next start."""
    scratch = folder / f"{_FILE}.new"
    scratch.write_text(json.dumps([ahead.total_seconds(), speed]))
    scratch.replace(folder / _FILE)


def daemon_on_own_clock(folder, env=None, simulate=True):
    env = {"PYTHONPATH": str(Path(__file__).parents[2]), **(env or {})}
    return daemon(folder, *["--simulate"] * simulate, env=env, module=__name__)


def main():
    from daq.daemon.running import run_daemon
    from daq.daemon.stopping import stop_signals
    from daq.station.config import load_config

    begun, speed = utc_now(), json.loads(Path(_FILE).read_text())[1]

    def clock():
        ahead_s = json.loads(Path(_FILE).read_text())[0]
        return begun + speed * (utc_now() - begun) + timedelta(seconds=ahead_s)

    with stop_signals() as stop:
        run_daemon(load_config(None), "--simulate" in sys.argv, stop, clock, speed)


if __name__ == "__main__":
    main()
