"""A folder of TOA5 files that LoggerNet keeps appending to."""

import csv
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import Field

from drivers.base import Logger, Page
from drivers.errors import FileError, InstrumentError
from drivers.logger_rows import TableSettings, Timeline

_SIGNATURE = b'"TOA5",'
_HEADER_LINES = 4
_PAGE_BYTES = 2**18
_LONGEST_LINE_BYTES = 2**20
_SEAL_BYTES = 512


class LoggerNetSettings(TableSettings):
    folder: Path
    pattern: str = Field(default="*.dat*", pattern=r"^[^/\\]+$")  # set-aside files end in .backup


@dataclass(frozen=True)
class _Place:
    """How far a file has been read. The seal recognises it under any name, and if rewritten."""

    header_at: int
    offset: int
    seal: str


@dataclass(frozen=True)
class _Piece:
    header_at: int
    header: bytes
    offset: int
    body: bytes


def _header(file: BinaryIO, at: int) -> bytes:
    """The four lines at this place; empty while they are incomplete."""
    file.seek(at)
    lines = [file.readline(_LONGEST_LINE_BYTES) for _ in range(_HEADER_LINES)]
    return b"".join(lines) if all(line.endswith(b"\n") for line in lines) else b""


def _place(file: BinaryIO, header_at: int, offset: int) -> _Place:
    start = max(0, offset - _SEAL_BYTES)
    digest = hashlib.sha256(_header(file, header_at))
    file.seek(start)
    digest.update(file.read(offset - start))
    return _Place(header_at, offset, digest.hexdigest()[:16])


def _pieces(file: BinaryIO, header_at: int, offset: int) -> Iterator[_Piece]:
    """Whole lines from `offset` on, each lot with the header that it stands under."""
    while header := _header(file, header_at):
        offset = max(offset, header_at + len(header))
        file.seek(offset)
        data = file.read(_PAGE_BYTES) + file.readline(_LONGEST_LINE_BYTES)
        before, joined, _ = data.partition(_SIGNATURE)  # files that were joined end to end
        body = before[: before.rfind(b"\n") + 1]
        if body:
            yield _Piece(header_at, header, offset, body)
        if joined:
            header_at = offset + len(before)
        elif body or len(data) > _LONGEST_LINE_BYTES:
            offset += len(body or data)
        else:
            return  # at most a half-written line is left


def _origin_and_columns(path: Path) -> tuple[str, list[str]]:
    """Which logger and table a file is from, and its columns. Nothing if it is no TOA5."""
    with path.open("rb") as file:
        header = _header(file, 0) if _SIGNATURE in file.read(16) else b""
    try:
        about, columns = csv.reader(header.decode("utf-8-sig", "replace").split("\n")[:2])
    except (ValueError, csv.Error):
        return "", []
    return f"table {about[-1]} of {about[1]}", columns


class LoggerNetFolder(Logger):
    settings_type = LoggerNetSettings

    def identify(self) -> str:
        origin, paths = self._files()
        return f"{origin}, in {len(paths)} TOA5 file(s)"

    def close(self) -> None:
        """Files are open only while they are read."""

    def _files(self) -> tuple[str, list[Path]]:
        """Our files, oldest first, and the table that they are all from."""
        folder, pattern = self.settings.folder, self.settings.pattern
        origins: dict[str, list[Path]] = {}
        try:
            paths = [p for p in folder.iterdir() if fnmatch(p.name, pattern) and p.is_file()]
            for path in sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path.name)):
                origin, columns = _origin_and_columns(path)
                if any(map(self.settings.key_for, columns)):
                    origins.setdefault(origin, []).append(path)
        except OSError as error:
            raise InstrumentError(f"cannot read {error.filename}: {error.strerror}") from None
        if not origins:
            raise InstrumentError(f"no TOA5 file {pattern} in {folder} has any of the `columns`")
        if len(origins) > 1:
            raise InstrumentError(
                f"{' and '.join(origins)} in {folder} feed the same channels; narrow `pattern`"
            )
        return origins.popitem()

    def pages_after(self, cursor: Mapping[str, Any] | None) -> Iterator[Page]:
        settings, cursor = self.settings, cursor or {}
        max_ahead_s = None if self.computer_behind else settings.max_ahead_s
        timeline = Timeline(settings.timezone, max_ahead_s, cursor)
        known = {name: _Place(**place) for name, place in cursor.get("files", {}).items()}
        paths = self._files()[1]
        starts = {path: self._resume(path, known) for path in paths}
        places = {path.name: place for path, place in starts.items()}
        for path, start in starts.items():
            for place, notices in self._advance(path, start, timeline):
                places[path.name] = place
                records, refusals = timeline.take()
                files = {name: asdict(place) for name, place in places.items()}
                yield Page(records, {"files": files, **timeline.mark()}, notices + refusals)

    def _resume(self, path: Path, known: Mapping[str, _Place]) -> _Place:
        """Where reading left off, perhaps while the file had another name."""
        own = [known[path.name]] if path.name in known else []
        try:
            with path.open("rb") as file:
                for place in own + list(known.values()):
                    if place.offset and _place(file, place.header_at, place.offset) == place:
                        return place
                return _place(file, 0, 0)
        except OSError as error:
            raise InstrumentError(f"cannot read {path}: {error.strerror}") from None

    def _advance(
        self, path: Path, place: _Place, timeline: Timeline
    ) -> Iterator[tuple[_Place, list[str]]]:
        """Feed the new rows to the timeline, a page at a time."""
        try:
            with path.open("rb") as file:
                if _place(file, place.header_at, place.offset) != place:
                    return  # set aside this very moment; the next scan finds it
                for piece in _pieces(file, place.header_at, place.offset):
                    done, notices = self._read_piece(path.name, piece, timeline)
                    if done:
                        place = _place(file, piece.header_at, piece.offset + done)
                    yield place, notices
        except OSError as error:
            raise InstrumentError(f"cannot read {path}: {error.strerror}") from None

    def _read_piece(self, name: str, piece: _Piece, timeline: Timeline) -> tuple[int, list[str]]:
        """How many of the piece's bytes need not be read again, and what was wrong in it."""
        lines = piece.body.splitlines(keepends=True)
        rows = self._rows(name, piece)
        notices = []
        if skipped := sum(not line.isspace() for line in lines) - len(rows):
            notices.append(f"{name}: skipped {skipped} unusable line(s) after byte {piece.offset}")
        settled = [count for count, local, values in rows if timeline.add(local, values)]
        return sum(map(len, lines[: max(settled, default=0)])), notices

    def _rows(self, name: str, piece: _Piece) -> list[tuple[int, datetime, dict[str, float]]]:
        """Each sound row's line within the piece (from 1), its stamp and its values."""
        from drivers.files import ReadOptions, read_logger_bytes

        rows = []
        with suppress(FileError):  # nothing but damage; the caller counts the lines
            options = ReadOptions(decimal=".", date_order="ymd")
            table = read_logger_bytes(piece.header + piece.body, name, options)
            for block in table.blocks():
                columns = [column.name for column in block.columns]
                if not any(map(self.settings.key_for, columns)):
                    continue
                keys = self.settings.keys_for(columns)
                for row, cells in zip(block.rows.tolist(), block.values.tolist(), strict=True):
                    values = {key: self.settings.number(cells[at]) for at, key in keys.items()}
                    line = int(table.rows.lines[row]) - _HEADER_LINES
                    rows.append((line, table.rows.time(row).replace(tzinfo=None), values))
        return rows
