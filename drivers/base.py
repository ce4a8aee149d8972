"""The interface that every driver shares.

A value's key is `channel.quantity`, for example `vw1.frequency_hz`. Values are what the
instrument said, in its own units. A value that is missing is NaN, with its cause.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

__all__ = ["QUANTITIES", "Driver", "Logger", "Page", "Reading", "Record", "Sensor", "Settings"]

QUANTITIES = (
    "frequency_hz",
    "digits",
    "strain_microstrain",
    "thermistor_ohm",
    "temperature_c",
    "temperature_f",
    "bridge_mv_v",
    "force_kn",
    "rh_pct",
)


@dataclass(frozen=True)
class Reading:
    """One pass over an instrument's channels. Every NaN in `values` has a cause in `problems`."""

    values: dict[str, float]
    problems: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Record:
    """One row from a logger's memory, stamped by the logger and converted to UTC."""

    time: datetime
    values: dict[str, float]


@dataclass(frozen=True)
class Page:
    """Records, oldest first, and the JSON-ready cursor from which to go on after storing them."""

    records: list[Record]
    cursor: dict[str, Any]
    notices: list[str] = field(default_factory=list)


class Settings(BaseModel):
    """A driver's options. Validating them opens nothing and imports no transport library."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def channel_map(self) -> Mapping[str, tuple[str, ...]]:
        """The channels that can be listed without asking the instrument, with their quantities."""
        return {}

    def quantities(self, channel: str) -> tuple[str, ...]:
        """What a channel carries, from `QUANTITIES`; empty if there is no such channel.

        Parameters:
            channel: its name on the instrument, such as "vw1".
        """
        return self.channel_map().get(channel, ())

    def bus(self) -> str | None:
        """Instruments that name the same bus are read one after another."""
        return None

    def scan_time_s(self) -> float:
        """How long reading every channel takes when all is well [s]. The 1 s here is a guess."""
        return 1.0


class Driver(ABC):
    """An instrument. It connects on first use and again after any failure.

    Parameters:
        settings: its options, an instance of its `settings_type`.
    """

    settings_type: ClassVar[type[Settings]]

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @abstractmethod
    def identify(self) -> str:
        """Make, model and serial number as far as it tells them. Raises `InstrumentError`."""

    @abstractmethod
    def close(self) -> None:
        """Release the port. Safe to call twice."""


class Sensor(Driver):
    """An instrument that measures when asked."""

    @abstractmethod
    def read(self, channels: Collection[str] | None = None) -> Reading:
        """Measure now. Faults come back as problems, in bounded time.

        Parameters:
            channels: names such as "vw1". Default None: all of them.
        Returns: values by `channel.quantity`, each in the unit that its quantity names.
        """


class Logger(Driver):
    """An instrument that measures on its own clock and keeps the records."""

    # Set while the computer's clock is known to be behind: no record is then refused as too late.
    computer_behind = False

    @abstractmethod
    def pages_after(self, cursor: Mapping[str, Any] | None) -> Iterator[Page]:
        """The records not yet collected, oldest first.

        Parameters:
            cursor: that of the last `Page` stored, or None for all that the logger holds.
        Raises: `InstrumentError`.
        """

    def clock_time(self) -> datetime | None:
        """What the logger's clock says now, in UTC; None if it cannot tell."""
        return None
