"""Running under systemd: the unit file, and the daemon's side of its watchdog."""

import math
import os
import re
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from daq.errors import BadInput
from daq.station.config.model import ConfigFile

_WATCHDOG_S = 120

_UNIT = """\
[Unit]
Description=creeplab: {name}
Wants=network-online.target time-sync.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
EnvironmentFile=-{secrets}
ExecStart={command}
Restart=always
RestartSec=10
WatchdogSec={watchdog_s}
TimeoutStartSec=900
TimeoutStopSec=60
KillMode=mixed

[Install]
WantedBy=multi-user.target
"""


def unit_text(file: ConfigFile, user: str, simulate: bool) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.@-]{0,63}", user):
        raise BadInput(f"--user: {user!r} is not a login name")
    if not str(file.path).isprintable():
        raise BadInput(f"{file.path!r}: systemd cannot name a path with control characters")
    words = ["-P", "-m", "daq", "run", "--config", _quoted(str(file.path).replace("$", "$$"))]
    return _UNIT.format(
        # A backslash at the end of a line would join the next one to it.
        name=file.config.station.name.replace("%", "%%").replace("\\", "/"),
        user=user,
        # This setting takes no quotes, and reads its path as a pattern.
        secrets=re.sub(r"([*?\[\\])", r"\\\1", str(secrets_path(file))).replace("%", "%%"),
        command=" ".join([_quoted(sys.executable), *words, *["--simulate"] * simulate]),
        watchdog_s=_WATCHDOG_S,
    )


def secrets_path(file: ConfigFile) -> Path:
    return file.path.with_name("creeplab.env")


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


class Supervisor:
    """Speaks the sd_notify protocol. Outside systemd it does nothing."""

    def __init__(self) -> None:
        # Taken out of the environment, so that no child speaks for the daemon.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        self._feed_every_s = (int(limit_us) / 1e6 if limit_us.isdecimal() else _WATCHDOG_S) / 4
        self._fed_s = -math.inf

    def tell(self, state: str) -> None:
        if self._address and (family := getattr(socket, "AF_UNIX", None)):
            with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as line:
                line.setblocking(False)
                line.sendto(state.encode(), self._address)

    def feed_watchdog(self) -> None:
        if time.monotonic() - self._fed_s >= self._feed_every_s:
            self._fed_s = time.monotonic()
            self.tell("WATCHDOG=1")
