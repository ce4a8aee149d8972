"""The daemon's log: on standard error, and in files that rotate."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

from daq.files import identity
from daq.station import Station

_FILE_BYTES = 2_000_000
_FILES_KEPT = 5


class _Formatter(logging.Formatter):
    def formatTime(self, record: logging.LogRecord, datefmt: str | None = None) -> str:
        return datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")


class _File(RotatingFileHandler):
    """Begins again if its file is taken away, but never makes the data folder."""

    _file: object = None

    def emit(self, record: logging.LogRecord) -> None:
        path = Path(self.baseFilename)
        if identity(path) != self._file:
            with suppress(OSError):
                path.parent.mkdir(exist_ok=True)
                stream = self.stream
                self.stream = self._open()
                if stream:
                    stream.close()
        super().emit(record)
        self._file = identity(path) or "gone"


@contextmanager
def daemon_log(station: Station) -> Iterator[None]:
    folder = station.folder / "logs"
    folder.mkdir(exist_ok=True)
    file = _File(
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
