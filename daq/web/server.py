"""The listening socket, and the server behind it."""

import socket
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from daq.errors import Failure
from daq.monitoring.config_watch import ConfigWatch
from daq.station import Station
from daq.station.config.model import ConfigFile
from daq.station.processes import share_one_heap
from daq.web.access import check_access
from daq.web.app import build_app
from daq.web.dashboard import Dashboard
from daq.web.rendering import compile_templates
from daq.web.threads import alongside

_MOST_CONNECTIONS = 200
_GOODBYE_S = 3
_CONFIG_LOOK_S = 1.0


class Server:
    """It holds its port from the moment it is made. `host` and `port` override the config's."""

    def __init__(self, station: Station, host: str | None = None, port: int | None = None) -> None:
        given = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
        web = station.config.web.model_copy(update=given)
        check_access(station.config.model_copy(update={"web": web}))
        self._dashboard = Dashboard(station, web)
        settings = uvicorn.Config(
            build_app(self._dashboard),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_GOODBYE_S,
        )
        self._server = uvicorn.Server(settings)
        self._socket = _listen(web.host, web.port)
        host = socket.gethostname() if web.host in ("", "0.0.0.0", "::") else web.host
        host = f"[{host}]" if ":" in host else host
        self.url = f"http://{host}:{self._socket.getsockname()[1]}/"

    def run(self) -> None:
        share_one_heap()
        compile_templates()
        print(f"The dashboard is at {self.url}", flush=True)
        with self._socket, suppress(KeyboardInterrupt), self._dashboard.results.kept_warm():
            self._server.run([self._socket])

    def stop(self) -> None:
        """From another thread."""
        self._server.should_exit = True


@contextmanager
def following_config(station: Station) -> Iterator[None]:
    """Take up edits of the config, as the daemon does. `[web]` itself waits for a restart."""

    def apply(file: ConfigFile) -> None:
        station.store.keep_config(file.text)
        station.file = file

    def follow(over: threading.Event) -> None:
        while not over.wait(_CONFIG_LOOK_S):
            with suppress(sqlite3.OperationalError):  # busy with an import; the next look will do
                watch.look()

    watch = ConfigWatch(station, apply)
    with alongside("config", follow):
        yield


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise Failure(
            f"the dashboard cannot listen on {host} port {port}: {cause}. If `creeplab run` is "
            "running, it serves the dashboard already; otherwise change host or port under [web]"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener
