"""Reading a TOML file as Notepad saves it, and explaining what is wrong with it."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from daq.errors import BadInput, suggest
from daq.station.config.secrets import NOT_A_NAME, without_url_passwords

MAX_BYTES = 5_000_000

# What the line that does not parse looks like, and the remedy.
_HINTS = {
    r"^[^#]*[“”‘’]": 'it holds curly quotes, and TOML needs straight ones (")',
    r"^\s*```": "remove the lines that start with ```",
    r"^\{\\rtf": "this is rich text; save it as plain text",
    r'"[^"]*\\': "put a Windows path in single quotes",
    r"=\s*\d{4}-\d\d-\d\d[T ]\d\d?:\d\d(?!:)": "a time needs seconds, like 2026-01-05T09:00:00",
    r"=\s*\d\d?[./]\d\d?[./]\d": "write a date like 2026-01-05",
    r"=\s*[-+]?(\d+,\d|\.\d)": "write a number like 0.5 or 33000, with no comma",
    r"=\s*[-+]?[\d.]+ ?[A-DF-Za-df-z%°]": 'a number takes no unit, and "15 min" takes quotes',
    r"=\s*(?!true|false)[^\W\d]": 'text takes quotes, like "moist"; true and false are lower case',
    r"^\s*\w[\w .-]*[(%/°][^=]*=": "put quotes around a key that holds brackets or signs",
}

Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise BadInput(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB for a TOML file")
    return tidied(_decoded(raw, path))


def tidied(text: str) -> str:
    # Text copied from a web page brings spaces that look like any other, or like none.
    text = re.sub("[\ufeff\u200b]", "", text.replace("\xa0", " "))
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decoded(raw: bytes, path: Path) -> str:
    if not raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" not in raw[:2]:
        with suppress(UnicodeDecodeError):
            return raw.decode("utf-8")
    from drivers.files.names import is_garbled  # slow to import, and seldom needed
    from drivers.files.source import decode

    text = decode(raw)
    # Another code page does no harm in a comment.
    for number, line in enumerate(text.split("\n"), 1):
        setting = re.sub(r"""("[^"]*"|'[^']*')|#.*""", r"\1", line)
        # Pairs of bytes in an Asian code page can pass for UTF-8, so a run of three is enough.
        if is_garbled(setting) or re.search(r"[^\0-~]{3}", setting):
            raise BadInput(
                f"{path}: line {number}: not text in UTF-8, UTF-16 or cp1252; save it as UTF-8"
            )
    return text


def parse(text: str, origin: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1]
        hints = (hint for mark, hint in _HINTS.items() if re.search(mark, "".join(line)))
        raise BadInput("; ".join([f"{origin}: {error}", *islice(hints, 1)])) from None
    except RecursionError:
        raise BadInput(f"{origin}: nested too deeply") from None
    except ValueError:
        raise BadInput(f"{origin}: a number has too many digits") from None


def strings(table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each text value with its dotted place, down to the depth of an instrument's keys."""
    level = list(table.items())
    for _ in range(3):
        yield from ((place, value) for place, value in level if isinstance(value, str))
        tables = ((place, value) for place, value in level if isinstance(value, dict))
        level = [(f"{place}.{key}", one) for place, inner in tables for key, one in inner.items()]


def validate(model: type[Model], data: Any, origin: object, place: tuple[str, ...] = ()) -> Model:
    """`data` as a `model`, or one message with the place and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda found: found["type"] != "extra_forbidden")
        steps = [str(step) for step in error["loc"]]
        if error["type"] == "extra_forbidden":
            cause = f"unknown key; {suggest(steps[-1], _keys_at(model, steps[:-1]))}"
        elif error["type"] == "missing":
            cause = "this key is required"
        elif error["type"] == "value_error":
            cause = error["msg"].removeprefix("Value error, ")
        elif steps and steps[-1].endswith("_env"):
            cause = NOT_A_NAME
        else:
            cause = f"{error['msg'][0].lower()}{error['msg'][1:]}"
            # A whole table may hold a secret, and so may a user name such as `lab:hunter2`.
            if not isinstance(error["input"], dict | list) or "_env" not in repr(error["input"]):
                given = without_url_passwords(repr(error["input"]))
                cause += "" if "username" in steps else f", not {given:.60}"
        where = ".".join([*place, *steps])
        message = ": ".join(filter(None, [str(origin), where, cause]))
        raise BadInput(without_url_passwords(message)) from None


def load(model: type[Model], path: Path) -> Model:
    return validate(model, parse(read_text(path), path), path)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _keys_at(model: type[BaseModel], steps: list[str]) -> list[str]:
    for step in steps:
        if step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]
