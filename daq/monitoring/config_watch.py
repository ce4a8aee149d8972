"""Taking up an edited `config.toml`, or saying why not."""

import logging
from collections.abc import Callable

from daq.errors import BadInput, Failure
from daq.station import Station, data_folder
from daq.station.config import toml
from daq.station.config.loading import parse_config
from daq.station.config.model import ConfigFile
from daq.times import to_us

log = logging.getLogger(__name__)


class ConfigWatch:
    def __init__(self, station: Station, apply: Callable[[ConfigFile], None]) -> None:
        self._station = station
        self._apply = apply
        self._seen: str | BadInput = station.file.text
        self._tried: str | None = None
        self._trouble: str | None = None

    def look(self) -> None:
        """An edit counts once two looks find it the same: an editor may be half way through."""
        station = self._station
        try:
            found: str | BadInput = toml.read_text(station.file.path)
        except BadInput as error:
            found = error
        settled, self._seen = str(found) == str(self._seen), found
        if settled and str(found) != self._tried:
            self._tried, self._trouble = str(found), self._take(found)
        station.store.alarms.set("config", "station", self._trouble, to_us(station.clock()))

    def _take(self, found: str | BadInput) -> str | None:
        try:
            if isinstance(found, BadInput):
                raise found
            if found != self._station.file.text:
                self._apply(self._parsed(found))
                log.info("the edited config is in force")
        except (BadInput, Failure) as error:
            stop = "" if str(error).endswith("?") else "."
            trouble = f"{error}{stop} The previous config stays in force"
            log.error("%s", trouble)
            return trouble
        return None

    def _parsed(self, text: str) -> ConfigFile:
        current = self._station.file
        file = ConfigFile(current.path, text, parse_config(text, current.path))
        moved = data_folder(file, False) != data_folder(current, False)
        if moved or file.config.simulator.always != current.config.simulator.always:
            raise BadInput(f"{current.path}: a change of store takes a restart of the daemon")
        return file
