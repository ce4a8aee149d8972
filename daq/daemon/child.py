"""The inside of a process that the daemon starts for a job or for the dashboard."""

import json
import os
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path

from daq.errors import BadInput, Failure
from daq.station import Station
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile

_NICENESS = 10


def _end_with_parent() -> None:
    """The pipe closes however the daemon ends, so no child outlives it and holds a port."""
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(1)


def main() -> None:
    order = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    # The daemon's own config, not the file, which may be half edited.
    path = Path(order["path"])
    file = ConfigFile(path, order["text"], parse_config(order["text"], path))
    module, _, function = order["target"].partition(":")
    try:
        with Station(file, simulate=order["simulate"], keep_config=False) as station:
            getattr(import_module(module), function)(station)
    except (BadInput, Failure) as error:
        sys.exit(str(error))
    except Exception as error:
        traceback.print_exc()
        sys.exit(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
