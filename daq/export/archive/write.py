"""One test whole, as a zipped Frictionless data package."""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from daq.errors import BadInput
from daq.export.csv_text import csv_file
from daq.export.writing import SIMULATED
from daq.files import replacing
from daq.journal import provenance
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.catalogue.archived import (
    frozen_description,
    renamed_channel,
    state_key,
    unlabelled,
)
from daq.journal.catalogue.lineage import identity
from daq.results.strains import build_result
from daq.results.tables.readings import raw_frames
from daq.results.tables.selection import (
    REFIT_TABLES,
    RESULT_COLUMNS,
    Selection,
    alarms_table,
    marked,
    refit_table,
    result_table,
)
from daq.station import Station
from daq.station.config.secrets import without_secrets
from daq.times import to_us

FORMAT_VERSION = 1
MANIFEST = "datapackage.json"
READINGS, STRAINS = "readings.csv", "results/strains.csv"
DESCRIPTION, JOURNAL, CONFIGS = "test.json", "journal.json", "configs/"
MAX_BYTES = 4_000_000_000  # unpacked, all files together
MAX_TEXT_BYTES = 50_000_000  # of the files that are read whole, together
MAX_FILES = 5000
_FIELD_TYPES = {"f": "number", "i": "integer", "b": "boolean", "M": "datetime"}


def configs_key(label: str) -> str:
    """Where the store keeps the configs that came with an archive."""
    return f"{state_key(label)}/configs"


def choose_test(station: Station, mix: str | None) -> tuple[CreepTest, list[CreepTest]]:
    """The test that `mix` names, and the other tests of that mix."""
    tests = read_catalogue(station).select(mix)
    named = tests if len(tests) == 1 else [test for test in tests if test.name == mix]
    if not tests:
        raise BadInput("there is no test to archive")
    if not named:
        names = ", ".join(repr(test.name) for test in tests)
        raise BadInput(f"an archive holds one test; name it with --mix: {names}")
    return named[0], [test for test in tests if test is not named[0]]


def write_archive(station: Station, test: CreepTest, path: Path) -> str:
    """Returns the test's data checksum."""
    if path.suffix.lower() != ".zip":
        raise BadInput(f"{path}: an archive's name must end in .zip")
    with (
        replacing(path) as scratch,
        station.store.transaction(write=False),
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as file,
    ):
        package, description = _Package(file), frozen_description(test, _latest_us(station))
        package.add_table(READINGS, (marked(station, one) for one in _readings(station, test)))
        package.add_json(DESCRIPTION, description.plain())
        package.add_json(JOURNAL, provenance.original_entries(station, test))
        for number, text in enumerate(_configs(station, test), 1):
            package.add(f"{CONFIGS}config-{number:03}.toml", [text.encode("utf-8")])
        for name, table in _results(station, test):
            if len(table) or name == "strains":
                package.add_table(f"results/{name}.csv", [marked(station, table)])
        checksum = provenance.data_checksum(station, test)
        origin = test.lab.station.name
        manifest = {
            "profile": "data-package",
            "name": "creep-test",
            "title": f"{description.name}, {origin}",
            "description": SIMULATED if station.simulated else "A test from a creep laboratory",
            "created": station.shown(station.clock()),
            "creeplab": {
                "format": FORMAT_VERSION,
                "version": version("creeplab"),
                "station": origin,
                "simulated": station.simulated,
                "data_checksum": checksum,
            },
            "resources": package.resources,
        }
        file.writestr(MANIFEST, _json(manifest))
        if problem := size_problem(file.infolist()):
            raise BadInput(f"{path}: {problem}; export its readings as Parquet instead")
    return checksum


def _latest_us(station: Station) -> int:
    """Now, unless a logger's or a technician's clock was ahead."""
    times_us = [entry.time_us for entry in station.store.journal.entries()]
    instruments = {key.partition(":")[0] for key in station.store.readings.keys()}  # noqa: SIM118
    newest_us = station.store.readings.newest_us(instruments)
    return max(to_us(station.clock()), newest_us or 0, *times_us)


def size_problem(files: list[zipfile.ZipInfo]) -> str | None:
    texts = (file.file_size for file in files if not file.filename.endswith(".csv"))
    if len(files) > MAX_FILES:
        return f"an archive holds at most {MAX_FILES:,} files"
    if sum(file.file_size for file in files) > MAX_BYTES:
        return f"unpacked, it is over the limit of {MAX_BYTES // 10**9} GB"
    if sum(texts) > MAX_TEXT_BYTES:
        return f"its journal and configs are over the limit of {MAX_TEXT_BYTES // 10**6} MB"
    return None


class _Package:
    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file
        self.resources: list[dict[str, Any]] = []

    def add(self, path: str, chunks: Iterable[bytes]) -> None:
        digest, size = hashlib.sha256(), 0
        with self._file.open(path, "w", force_zip64=True) as member:
            for chunk in chunks:
                digest.update(chunk)
                size += member.write(chunk)
        name, suffix = path.rpartition("/")[2].split(".")
        self.resources.append(
            {
                "name": name,
                "path": path,
                "format": suffix,
                "encoding": "utf-8",
                "bytes": size,
                "hash": f"sha256:{digest.hexdigest()}",
            }
        )

    def add_json(self, path: str, data: object) -> None:
        self.add(path, [_json(data)])

    def add_table(self, path: str, frames: Iterable[pd.DataFrame]) -> None:
        kinds: dict[str, str] = {}

        def noted() -> Iterator[pd.DataFrame]:
            for frame in frames:
                kinds.update({name: dtype.kind for name, dtype in frame.dtypes.items()})
                yield frame

        self.add(path, csv_file(noted()))
        fields = [
            {"name": name, "type": _FIELD_TYPES.get(kind, "string")} for name, kind in kinds.items()
        ]
        self.resources[-1] |= {
            "profile": "tabular-data-resource",
            "dialect": {"delimiter": ",", "lineTerminator": "\n"},
            "schema": {"fields": fields},
        }


def _json(data: object) -> bytes:
    return json.dumps(data, indent=1, ensure_ascii=False).encode("utf-8")


def _readings(station: Station, test: CreepTest) -> Iterator[pd.DataFrame]:
    spans = {channel: [span] for channel, span in provenance.channel_spans(test).items()}
    original = {channel: renamed_channel(channel, unlabelled(test.archive)) for channel in spans}
    for frame in raw_frames(station, spans):
        yield frame.assign(channel=frame["channel"].map(original)) if test.archive else frame


def _configs(station: Station, test: CreepTest) -> list[str]:
    """Each config that listed any of its specimens, oldest first."""
    if test.archive:
        return list(map(without_secrets, station.store.state.get(configs_key(test.archive), [])))
    own = {identity(specimen.lab, specimen.name) for specimen in test.specimens}
    listing = {
        version.id
        for version in read_catalogue(station).versions
        if any(identity(version.lab, name) in own for name in version.lab.specimens)
    }
    return [config.text for config in station.store.configs.all() if config.id in listing]


def _results(station: Station, test: CreepTest) -> Iterator[tuple[str, pd.DataFrame]]:
    result = build_result(station, test)
    for name in RESULT_COLUMNS:
        yield name, result_table(station, result, name, Selection())
    for name in REFIT_TABLES:
        yield name, refit_table(station, [test], name)
    yield "alarms", alarms_table(station, provenance.alarms_of(station, test))
