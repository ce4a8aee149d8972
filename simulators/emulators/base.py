"""What all emulators share: the truth they serve, and the faults they can show."""

import math
import random
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum
from typing import Any, Self


class Fault(Enum):
    """Each strikes one reply, except where stated."""

    SILENCE = "silence"
    HANG = "hang"  # the connection stays open and answers nothing more
    LATE_REPLY = "late_reply"  # held back until the next request
    HALF_LINE = "half_line"
    NOISE = "noise"  # bytes outside ASCII, as a framing error gives
    BAD_CRC = "bad_crc"  # a changed value under the old checksum; noise where there is none
    OVERLOAD = "overload"  # strikes one measurement
    VANISH = "vanish"  # the port goes, and stays away for one connection per further time


@dataclass
class _Planned:
    fault: Fault
    times: int
    after: int


class FaultPlan:
    def __init__(self) -> None:
        self._planned: list[_Planned] = []
        self._lock = threading.Lock()

    def add(self, fault: Fault, times: int, after: int) -> None:
        with self._lock:
            if times > 0:
                self._planned.append(_Planned(fault, times, after))

    def clear(self) -> None:
        with self._lock:
            self._planned.clear()

    def pending(self) -> int:
        with self._lock:
            return sum(planned.times for planned in self._planned)

    def take(self, fits: Callable[[Fault], bool]) -> Fault | None:
        """The fault to show now, among those that fit the occasion."""
        if not self._planned:
            return None
        with self._lock:
            planned = next((p for p in self._planned if fits(p.fault)), None)
            if planned is None:
                return None
            if planned.after:
                planned.after -= 1
                return None
            planned.times -= 1
            if not planned.times:
                self._planned.remove(planned)
            return planned.fault


@dataclass
class Bench:
    """What is wired to an emulated instrument."""

    settings: Mapping[str, Any]
    channels: Mapping[str, Sequence[str]]
    signal: Callable[[str, str, datetime], float]
    clock: Callable[[], datetime]
    record_interval: timedelta
    since: datetime
    random: random.Random
    faults: FaultPlan = field(default_factory=FaultPlan)

    def value(self, channel: str, quantity: str, time: datetime | None = None) -> float:
        """The true reading; NaN where nothing is connected."""
        if quantity not in self.channels.get(channel, ()):
            return math.nan
        value = float(self.signal(channel, quantity, time or self.clock()))
        return value if math.isfinite(value) else math.nan

    def raw(self, key: str, described: Mapping[str, Any]) -> float:
        """The number that a generic driver must receive to arrive at the true reading."""
        channel, _, quantity = key.rpartition(".")
        return (self.value(channel, quantity) - described["offset"]) / described["scale"]

    def overloaded(self) -> bool:
        return self.faults.take(lambda fault: fault is Fault.OVERLOAD) is not None


class Emulator:
    """A running instrument, from `start_emulator`. The real driver reaches it with `settings`.

    Parameters:
        bench: what is wired to it.
        changed_settings: the driver's options that must change to reach it, such as its port.
    """

    def __init__(self, bench: Bench, changed_settings: Mapping[str, Any]) -> None:
        self.settings: dict[str, Any] = {**bench.settings, **changed_settings}
        self._bench = bench

    def fail(self, fault: Fault, times: int = 1, *, after: int = 0) -> None:
        """Order a fault.

        Parameters:
            fault: a `Fault`, or its value.
            times: how often it strikes. Default 1.
            after: how many more replies go out unharmed first. Default 0.
        """
        self._bench.faults.add(Fault(fault), times, after)

    def faults_pending(self) -> int:
        """How many of the faults ordered have yet to strike."""
        return self._bench.faults.pending()

    def heal(self) -> None:
        """Cancel the faults that have yet to strike."""
        self._bench.faults.clear()

    def catch_up(self) -> None:
        """Write what is due by the clock now. Only an emulator that writes files can lag."""

    def reset_records(self) -> None:
        """Erase a logger's memory and number its records from the start again."""
        raise TypeError("this instrument keeps no records")

    def offset_clock(self, offset: timedelta) -> None:
        """Put a logger's clock wrong, from now on.

        Parameters:
            offset: how far it is ahead of the truth. It replaces any earlier offset.
        """
        raise TypeError("this instrument has no clock")

    def close(self) -> None:
        """Stop. Safe to call twice."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
