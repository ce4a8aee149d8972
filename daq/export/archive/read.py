"""Reading and checking an archive. Its files are read by name, and none is ever extracted."""

import csv
import hashlib
import io
import math
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, NamedTuple, cast, get_args

import pandas as pd
from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from daq.errors import BadInput
from daq.export.archive import write as archive
from daq.files import spreadsheet_text
from daq.journal.catalogue.archived import ArchivedTest
from daq.journal.entries import MAX_NOTE_LENGTH
from daq.station.config.fields import Name
from daq.station.store.writing import Source
from daq.times import to_us

_READINGS_HEADER = ["time", "channel", "quantity", "value", "source", "problem"]
_MAX_LINE = 20_000
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError),
    *(ValueError, KeyError, OverflowError, csv.Error),
)


class Origin(BaseModel):
    format: int
    version: str
    station: Name
    simulated: bool
    data_checksum: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class _Resource(BaseModel):
    path: str
    hash: str


class _Manifest(BaseModel):
    creeplab: Origin
    resources: Annotated[list[_Resource], Field(max_length=archive.MAX_FILES)]


class ArchivedEntry(BaseModel):
    time: AwareDatetime
    kind: Name
    subject: str
    by: Name
    note: Annotated[str, Field(max_length=MAX_NOTE_LENGTH)]
    data: dict[str, Any]


class ArchivedScan(NamedTuple):
    instrument: str
    time_us: int
    source: Source
    keys: tuple[str, ...]
    values: "array[float]"
    problems: dict[str, str]


@dataclass(frozen=True)
class Archive:
    path: Path
    origin: Origin
    description: ArchivedTest
    entries: list[ArchivedEntry]
    configs: list[str]
    scans: list[ArchivedScan]
    strains: pd.DataFrame  # as its own station worked them out


def read_archive(path: Path) -> Archive:
    """Raises `BadInput` unless every file is there and matches its checksum."""
    try:
        with zipfile.ZipFile(path) as file:
            return _read(path, file)
    except BadInput:
        raise
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = f"{'.'.join(map(str, error['loc']))}: {error['msg']}"
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror or error}") from None
    except _DAMAGE as error:
        cause = str(error).strip('"') or "it ends too soon"
    raise damaged(path, cause)


def damaged(path: Path, cause: object) -> BadInput:
    return BadInput(f"{path}: the archive is damaged, and nothing was imported: {cause!s:.300}")


def _read(path: Path, file: zipfile.ZipFile) -> Archive:
    if archive.MANIFEST not in file.namelist():
        raise BadInput(f"{path}: not an archive from `creeplab export --archive`; unpack it first")
    # zipfile never gives more of a file than the size stated here.
    if problem := archive.size_problem(file.infolist()):
        raise BadInput(f"{path}: {problem}")
    manifest = _Manifest.model_validate_json(_whole(file, archive.MANIFEST))
    if manifest.creeplab.format > archive.FORMAT_VERSION:
        raise BadInput(f"{path}: its format is newer than this creeplab reads; install a newer one")
    hashes = {resource.path: resource.hash for resource in manifest.resources}
    for name in (archive.READINGS, archive.STRAINS, archive.DESCRIPTION, archive.JOURNAL):
        if name not in hashes:
            raise ValueError(f"it lists no {name}")
    for name, expected in hashes.items():
        if _hash(file, name) != expected:
            raise ValueError(f"{name} does not match its checksum")
    configs = [
        name for name in hashes if name.startswith(archive.CONFIGS) and name.endswith("toml")
    ]
    with file.open(archive.STRAINS) as member:
        strains = pd.read_csv(member, usecols=lambda name: "microstrain" in name, dtype=float)
    return Archive(
        path,
        manifest.creeplab,
        ArchivedTest.model_validate_json(_whole(file, archive.DESCRIPTION)),
        TypeAdapter(list[ArchivedEntry]).validate_json(_whole(file, archive.JOURNAL)),
        [_whole(file, name).decode("utf-8") for name in configs],
        list(_scans(file)),
        strains,
    )


def _hash(file: zipfile.ZipFile, name: str) -> str:
    digest = hashlib.sha256()
    with file.open(name) as member:
        while chunk := member.read(1 << 20):
            digest.update(chunk)
    return f"sha256:{digest.hexdigest()}"


def _whole(file: zipfile.ZipFile, name: str) -> bytes:
    with file.open(name) as member:
        return member.read(archive.MAX_TEXT_BYTES)


def _scans(file: zipfile.ZipFile) -> Iterator[ArchivedScan]:
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}  # so that scans share their keys
    with io.TextIOWrapper(file.open(archive.READINGS), "utf-8", newline="") as text:
        rows = csv.reader(iter(lambda: text.readline(_MAX_LINE), ""))
        if next(rows, [])[:6] != _READINGS_HEADER:
            raise ValueError(f"{archive.READINGS} has the wrong columns")
        for stamp, same_time in groupby(rows, key=lambda row: row[:1]):
            time = datetime.fromisoformat("".join(stamp))
            if time.tzinfo is None:
                raise ValueError(f"{archive.READINGS}: {time} has no offset")
            parts: dict[tuple[str, str], tuple[dict[str, float], dict[str, str]]] = {}
            for _, channel, quantity, value, source, problem, *_ in same_time:
                instrument, _, name = channel.partition(":")
                values, problems = parts.setdefault((instrument, source), ({}, {}))
                values[f"{name}.{quantity}"] = float(value) if value else math.nan
                if problem:
                    problems[f"{name}.{quantity}"] = _unguarded(problem)
            for (instrument, source), (values, problems) in parts.items():
                if source not in get_args(Source):
                    raise ValueError(f"{archive.READINGS}: unknown source {source!r}")
                keys = layouts.setdefault(tuple(values), tuple(values))
                head = _unguarded(instrument), to_us(time), cast(Source, source)
                yield ArchivedScan(*head, keys, array("d", values.values()), problems)


def _unguarded(text: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return text[1:] if text == spreadsheet_text(text[1:]) else text
