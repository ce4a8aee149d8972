"""Where a station keeps its things."""

import tempfile
from pathlib import Path

from daq.station.config.model import ConfigFile
from daq.times import utc_now

STORE_NAME = "creeplab.sqlite"
SIMULATED_FOLDER = "simulated"
SPOOL_NAME = "unstored.jsonl"


def data_folder(file: ConfigFile, simulate: bool) -> Path:
    """Where the store, logs and reports live. Simulated data has a folder of its own."""
    folder = file.path.parent / Path(file.config.station.data_dir).expanduser()
    return folder / SIMULATED_FOLDER if simulate else folder


def backup_folder(file: ConfigFile, simulated: bool) -> Path:
    if file.config.backup.folder is None:
        return data_folder(file, simulated) / "backups"
    folder = file.path.parent / Path(file.config.backup.folder).expanduser()
    return folder / SIMULATED_FOLDER if simulated else folder


def beside_config(file: ConfigFile, ending: str) -> Path:
    """For a note that must outlast the data folder."""
    return file.path.with_name(f".{file.path.name}.{ending}")


def new_folder(within: Path, word: str) -> Path:
    """Such as `replaced-TIME-...`."""
    return Path(tempfile.mkdtemp(prefix=f"{word}-{utc_now():%Y%m%dT%H%M%SZ}-", dir=within))


def temporary_folders() -> list[Path]:
    """The system's; none on a full disk, since Python looks for it by writing a file."""
    try:
        return [Path(tempfile.gettempdir())]
    except FileNotFoundError:
        return []
