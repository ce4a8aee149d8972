"""Value types that the config's tables share."""

import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from daq.station.config.secrets import NOT_A_NAME
from daq.times import parse_duration


class ConfigTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            kind = cls.model_fields[str(info.field_name)].annotation
            if bool not in (kind, *get_args(kind)):
                raise ValueError(f"takes a value, not {str(value).lower()}")
        return value


def _duration(value: Any) -> timedelta:
    duration = value if isinstance(value, timedelta) else parse_duration(str(value))
    if not timedelta(seconds=1) <= duration <= timedelta(days=366):
        raise ValueError(f'{value!r} must lie between "1 s" and "366 d"')
    return duration


def _moment(value: Any) -> Any:
    # pydantic would take "20260105" for seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError(f"{value!r} is not a date; write it like 2026-01-05T09:00:00")
    return datetime.combine(value, time()) if type(value) is date else value


def _believable(moment: datetime) -> datetime:
    if not 1900 <= moment.year <= 2200:
        raise ValueError(f"the year {moment.year} is not between 1900 and 2200")
    return moment


def _ascending(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError(f"write [low, high], not {list(band)}")
    return band


def _channel(text: str) -> str:
    instrument, _, name = text.partition(":")
    if not instrument or not name:
        raise ValueError(f"{text!r} is not a channel; write 'instrument:name', like 'logger:vw1'")
    return text


def is_printable(text: str) -> bool:
    """As `str.isprintable`, but wide spaces, new emoji and the joiners inside emoji count too."""
    return all(
        letter.isprintable()
        or letter in "\u200c\u200d"
        or unicodedata.category(letter) in ("Zs", "Cn")
        for letter in text
    ) and not {"\ufffe", "\uffff"} & set(text)


def check_name(text: str) -> str:
    if not text.strip() or len(text) > 100 or not is_printable(text):
        raise ValueError("a name needs 1 to 100 printable characters")
    return text


def _variable(text: str) -> str:
    if not text.isidentifier():
        # The value is left out of the message: it is probably the secret itself.
        raise ValueError(NOT_A_NAME)
    return text


Duration = Annotated[timedelta, BeforeValidator(_duration)]
Moment = Annotated[datetime, BeforeValidator(_moment), AfterValidator(_believable)]
Band = Annotated[tuple[float, float], AfterValidator(_ascending)]
Channel = Annotated[str, AfterValidator(_channel)]
Name = Annotated[str, AfterValidator(check_name)]
VariableName = Annotated[str, AfterValidator(_variable)]
Percent = Annotated[float, Field(gt=0, lt=100)]
