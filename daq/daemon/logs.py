"""The daemon's log: on standard error, and in files that rotate."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from logging.handlers import RotatingFileHandler

from daq.station import Station

_FILE_BYTES = 2_000_000
_FILES_KEPT = 5


class _Formatter(logging.Formatter):
    def formatTime(self, record: logging.LogRecord, datefmt: str | None = None) -> str:
        return datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")


@contextmanager
def daemon_log(station: Station) -> Iterator[None]:
    folder = station.folder / "logs"
    folder.mkdir(exist_ok=True)
    file = RotatingFileHandler(
        folder / "creeplab.log", maxBytes=_FILE_BYTES, backupCount=_FILES_KEPT, encoding="utf-8"
    )
    handlers: list[logging.Handler] = [file, logging.StreamHandler()]
    logging.raiseExceptions = False  # a full disk must not turn each line into a traceback
    logging.getLogger("daq").setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Formatter("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            logging.getLogger().removeHandler(handler)
            handler.close()
