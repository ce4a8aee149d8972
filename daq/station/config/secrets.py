"""Keeping a password that was typed into the config out of all that is stored, sent or shown.

`hunter2` is a good name for a variable too. So the value of a `*_env` key counts as a name only
if such a variable is set, or if it is one of creeplab's own.
"""

import os
import re
import tomllib
from collections.abc import Collection, Iterator
from functools import lru_cache

WITHHELD = "WITHHELD"  # a valid name, so that the config still parses
NOT_A_NAME = "give the name of an environment variable here, not the secret"

_STRING = r'''"""(?s:.*?)"{3,5}|\'\'\'(?s:.*?)'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*\''''
_VARIABLE = re.compile(rf"""(_env["']?[ \t]*=[ \t]*)({_STRING})""")
_URL_PASSWORD = re.compile(r"""(://[^\s/:@"']*:)(?!\d+[/"'])[^\s"]+@""")
_URL_OPTION = re.compile(r"""([?&](?:pass|password|pwd|token)=)[^\s&"']+""", re.IGNORECASE)
_DEEPEST_SETTING = 3  # instruments.NAME.key


def is_name(value: str) -> bool:
    return value in os.environ or bool(re.fullmatch(rf"CREEPLAB_[A-Z_]+|{WITHHELD}", value))


def shown_variable(name: str, key: str) -> str:
    """For a message about the variable that the config's `key` names."""
    return f"${name}" if is_name(name) else f"the variable that {key} names"


def without_url_passwords(text: str) -> str:
    return _URL_OPTION.sub(rf"\1{WITHHELD}", _URL_PASSWORD.sub(rf"\1{WITHHELD}@", text))


def without_secrets(text: str, names: Collection[str] = ()) -> str:
    """A config's text, comments included. `names` are known to be those of variables."""

    def withhold(found: re.Match[str]) -> str:
        value = found[2].strip("\"'")
        harmless = not value or is_name(value) or value in names or value in _channels(text)
        return found[0] if harmless else f'{found[1]}"{WITHHELD}"'

    return without_url_passwords(_VARIABLE.sub(withhold, text))


def is_kept_as(text: str, kept: str) -> bool:
    """Whether `kept` is this config. Whoever kept it may have had more variables set."""
    names = {found[2].strip("\"'") for found in _VARIABLE.finditer(kept)}
    return kept in (text, without_secrets(text, names))


@lru_cache(maxsize=64)
def _channels(text: str) -> frozenset[str]:
    """A logger may well have a column called `T_env`, and what that maps to is no secret."""

    def deep_values(table: dict[str, object], depth: int) -> Iterator[str]:
        for key, value in table.items():
            if isinstance(value, dict):
                yield from deep_values(value, depth + 1)
            elif depth > _DEEPEST_SETTING and key.endswith("_env"):
                yield str(value)

    try:
        return frozenset(deep_values(tomllib.loads(text), 1))
    except (ValueError, RecursionError):
        return frozenset()
