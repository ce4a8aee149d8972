"""Taking up an edited `config.toml`, or saying why not."""

import logging
from collections.abc import Callable

from daq.errors import BadInput, Failure
from daq.journal.config_edits import admit, check_same_store, config_in_force, with_way_back
from daq.station import Station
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
        self._tried: tuple[str, int, int] | None = None
        self._trouble: str | None = None

    def look(self) -> None:
        """An edit counts once two looks find it the same: an editor may be half way through."""
        station, store = self._station, self._station.store
        try:
            found: str | BadInput = toml.read_text(station.file.path)
        except BadInput as error:
            found = error
        settled, self._seen = str(found) == str(self._seen), found
        # An unloading that is logged makes a refused edit good.
        grounds = str(found), store.journal.last_id(), store.configs.last_id()
        if settled and grounds != self._tried:
            trouble = self._take(found)
            if trouble and trouble != self._trouble:
                log.error("%s", trouble)
            self._tried, self._trouble = grounds, trouble
        if self._tried:  # until then, an alarm from before a restart stands
            store.alarms.set("config", "station", self._trouble, to_us(station.clock()))

    def _take(self, found: str | BadInput) -> str | None:
        station = self._station
        try:
            try:
                if isinstance(found, BadInput):
                    raise found
                if found != station.file.text:
                    path = station.file.path
                    file = ConfigFile(path, found, parse_config(found, path))
                    check_same_store(station.file, file)
                    admit(station, file, keep=False)
                    self._apply(file)
                    log.info("the edited config is in force")
            except BadInput:
                self._follow_store(str(found))
                raise
        except BadInput as error:
            return f"{with_way_back(error).with_commands()}. The previous config stays in force"
        except Failure as error:
            return f"{error}. The previous config stays in force"
        return None

    def _follow_store(self, refused: str) -> None:
        """A command may have taken up a good edit that was in the file too briefly to be seen."""
        good = config_in_force(self._station)
        if good.text not in (self._station.file.text, refused):
            self._apply(good)
