"""Errors that reach the user as one message, without a traceback."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

__all__ = ["BadInput", "Failure"]


@dataclass(frozen=True)
class Field:
    """In a message, something that the user gives: an option, a form's field or an argument."""

    name: str  # as in Python and the JSON API
    words: str = ""  # what the sentence calls it, if not by its name
    us_twin: str = ""


@dataclass(frozen=True)
class Remedy:
    """In a message, something to do, and the command that does it on a terminal."""

    words: str
    command: str


class BadInput(ValueError):
    """A wrong config, file, name or time. Exit status 2; nothing was changed.

    Parameters:
        parts: the message, in turn. Whoever shows it words each `Field` and `Remedy` for its users.
        field: the input at fault, whose name leads the message. Default: none.
    """

    def __init__(self, *parts: object, field: str = "") -> None:
        super().__init__(*parts)
        self.field = field

    def __str__(self) -> str:
        return self.worded(lambda field: field.words or field.name)

    @property
    def fields(self) -> list[str]:
        """The names of the inputs that the message mentions."""
        return [part.name for part in self._parts if isinstance(part, Field)]

    def worded(
        self,
        field: Callable[[Field], str],
        remedy: Callable[[Remedy], str] = lambda remedy: remedy.words,
    ) -> str:
        """The message, with each `Field` and `Remedy` in the reader's own words.

        Parameters:
            field, remedy: give the words for each. Default for a remedy: its plain words.
        """

        def text(part: object) -> str:
            if isinstance(part, Field):
                return field(part)
            return remedy(part) if isinstance(part, Remedy) else str(part)

        return "".join(map(text, self._parts))

    def with_commands(self, field: Callable[[Field], str] = lambda field: field.name) -> str:
        """The message for somebody at a terminal: each `Remedy` comes with its command.

        Parameters:
            field: gives the words for each `Field`. Default: its name.
        """
        return self.worded(field, lambda remedy: f"{remedy.words} (`creeplab {remedy.command}`)")

    @property
    def _parts(self) -> tuple[object, ...]:
        return (Field(self.field), ": ", *self.args) if self.field else self.args


class Failure(RuntimeError):
    """The input was fine but the work could not be done. Exit status 1."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest known one, else the choices."""
    names = {choice.lower(): choice for choice in known}
    if nearest := get_close_matches(name.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]!r}?"
    if not names:
        return "there are none"
    choices = sorted(names.values())
    return "known: " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")


def unknown(what: str, name: str, known: Iterable[str]) -> BadInput:
    return BadInput(f"no {what} {name!r}; {suggest(name, known)}")


def missing_extra(extra: str, purpose: str) -> Failure:
    package = {"parquet": "pyarrow", "pdf": "reportlab", "postgres": '"psycopg[binary]"'}[extra]
    return Failure(
        f"{purpose} needs the optional part {extra!r}. "
        f'In the creeplab source folder, run: pip install ".[{extra}]" '
        f"(or, without that folder: pip install {package})"
    )
