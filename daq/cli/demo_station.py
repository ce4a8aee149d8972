"""The demo: months of a virtual lab, run fast through the real drivers and store."""

import re
import shutil
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from importlib.resources import files
from pathlib import Path

from filelock import FileLock, Timeout

from daq.acquisition.scans import open_scanner
from daq.acquisition.scans.opening import instrument_lock
from daq.errors import BadInput, Failure
from daq.files import write_file
from daq.simulation import attend
from daq.simulation.attending import SCANS_BEFORE_LOADING
from daq.station import SIMULATED_FOLDER, STORE_NAME, Station
from daq.station.config.loading import parse_config
from daq.times import utc_now

SCAN_HOURS = 3

_INTERVAL = timedelta(hours=SCAN_HOURS)
_ROUND_AFTER = timedelta(minutes=5)  # the technician comes this long after a scan
_FOLLOW_UP_MINUTES = {"load": (2, 5, 10, 20, 40, 75), "rejack": (2,)}
_LOADING_AGE = timedelta(days=28)
_MARK = "# Written by `creeplab demo`, which replaces this file and its data when it is run again."
_FAULTS = (
    ("wires:vw5", "dies", 0.35),
    ("wires:vw20", "slips", 0.55),
    ("wires:vw26", "spikes", 0.7),
)


def run_demo(folder: Path, days: int, progress: Callable[[float], None]) -> Path:
    """Fill `folder` with a station whose rigs were loaded `days` ago. Returns its config.

    `progress` is told the share that is done.
    """
    config, end = folder / "config.toml", utc_now()
    example = (files("daq.station.config") / "example.toml").read_text("utf-8")
    zone = parse_config(example, config).zone
    # The last ten o'clock that leaves the rigs the full number of days under load.
    day = (end.astimezone(zone) - timedelta(days=days, hours=10, minutes=10)).date()
    loading = datetime.combine(day, time(10), zone)
    _clear(folder)
    write_file(config, _config_text(example, loading, days))

    now = start = loading.astimezone(UTC) - SCANS_BEFORE_LOADING * _INTERVAL
    with (
        Station.open(config, clock=lambda: now) as station,
        instrument_lock(station),
        open_scanner(station) as scanner,
    ):
        for slot in (start + step * _INTERVAL for step in range((end - start) // _INTERVAL + 1)):
            now = slot
            scanner.scan()
            now = visit = min(slot + _ROUND_AFTER, end)
            minutes = {one for kind, _ in attend(station) for one in _FOLLOW_UP_MINUTES[kind]}
            for minute in sorted(minutes):
                if (now := visit + timedelta(minutes=minute)) < end:
                    scanner.scan()
            progress((slot - start) / (end - start))
        now = utc_now()
        scanner.scan()
        if scanner.store_trouble:
            raise Failure(f"{station.store.path}: {scanner.store_trouble}")
    progress(1.0)
    return config


def _config_text(example: str, loading: datetime, days: int) -> str:
    """The example config, cast four weeks before the loading, with some bad luck."""
    text = example.partition("\n\n")[2].partition("# [simulator]")[0]
    for key, value in (
        ("name", '"Demo lab"'),
        ("scan_interval", f'"{SCAN_HOURS} h"'),
        ("cast", (loading - _LOADING_AGE).isoformat()),
    ):
        text = re.sub(rf"(?m)^{key} = .*$", f"{key} = {value}", text)
    faults = "".join(
        f'    {{ channel = "{channel}", kind = "{kind}", day = {share * days:.2f} }},\n'
        for channel, kind, share in _FAULTS
    )
    return (
        f"{_MARK}\n\n{text}[simulator]\n"
        "always = true                   # every command works as if it had --simulate\n"
        f"breakdown_day = {0.45 * days:.2f}\nfaults = [\n{faults}]\n"
    )


def _clear(folder: Path) -> None:
    """Delete an earlier demo's simulated data. Any other folder that holds something is refused."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    config, data = folder / "config.toml", folder / "data" / SIMULATED_FOLDER
    marked = config.is_file() and config.read_bytes().startswith(_MARK.encode("utf-8"))
    if not marked or (data.parent / STORE_NAME).exists():
        raise BadInput(
            f"{folder}: is not an earlier demo, and is left as it is; name a new folder with --dir"
        )
    if data.exists():
        if _in_use(data):
            raise Failure(f"{folder}: another creeplab is at work in this demo; stop it first")
        shutil.rmtree(data)


def _in_use(data: Path) -> bool:
    """By its lock files, since the earlier demo's config or store may no longer open."""
    try:
        for path in data.glob("*.lock"):
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    return False
