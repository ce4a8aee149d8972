"""Readings on request. If the daemon has the ports, the request goes to it through the store."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from filelock import Timeout

from daq.acquisition.scans.opening import instrument_lock, open_scanner
from daq.acquisition.scans.scanner import Author, Scan, Scanner
from daq.errors import BadInput, Failure, unknown
from daq.journal.entries import check_author
from daq.station import Station
from daq.station.store.readings import natural_order
from drivers.registry import FILE_DRIVER

_POLL_S = 0.05
_PATIENCE_S = 300.0  # on top of three scans' time
_NOT_RECORDED = "the logger recorded no value"


@dataclass(frozen=True)
class ReadingRequest:
    by: str = ""
    note: str = ""
    rig: str | None = None
    channels: list[str] | None = None
    keep: bool = True
    identify: bool = False
    expires_s: float = math.inf


class Value(NamedTuple):
    time_us: int
    channel: str
    quantity: str
    value: float
    source: str
    problem: str | None


@dataclass(frozen=True)
class Answer:
    time_us: int
    values: list[Value]
    failures: dict[str, str]  # instrument -> why it gave nothing
    identities: dict[str, str] = field(default_factory=dict)
    error: str | None = None
    loggers: list[str] = field(default_factory=list)  # those asked that did not fail


def take_reading(station: Station, by: str, note: str = "", rig: str | None = None) -> Answer:
    """A manual reading, stored under a name: of everything, or of a rig and its companions."""
    check_author(by, note)
    if rig is not None and rig not in station.config.rigs:
        raise unknown("rig", rig, station.config.rigs)
    channels = None if rig is None else sorted(station.config.rig_channels(rig))
    return ask(station, ReadingRequest(by.strip(), note, rig, channels))


def ask(station: Station, request: ReadingRequest) -> Answer:
    """Carry out a request here if the instruments are free, else wait for the daemon to."""
    instruments = station.config.instruments.values()
    if not instruments or not (
        station.simulated or any(one.driver != FILE_DRIVER for one in instruments)
    ):
        raise BadInput(
            f"{station.file.path}: no instrument can be read from here; "
            "those with driver 'file' arrive through `creeplab import`"
        )
    scan_s = sum(one.settings.scan_time_s() for one in instruments)
    with _without_warnings():
        answer = _ask(station, request, _PATIENCE_S + 3 * scan_s)
    if answer.error:
        raise Failure(answer.error)
    return answer


@contextmanager
def _without_warnings() -> Iterator[None]:
    """What a scan would log, the answer tells, and it tells the same if the daemon scanned."""
    log = logging.getLogger("daq.acquisition.scans")
    usual = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(usual)


def _ask(station: Station, request: ReadingRequest, patience_s: float) -> Answer:
    requests, lock = station.store.requests, instrument_lock(station)
    deadline_s, number = time.monotonic() + patience_s, None
    try:
        while time.monotonic() < deadline_s:
            try:
                lock.acquire(timeout=_POLL_S, poll_interval=_POLL_S)
            except Timeout:
                if number is None:
                    posted = {**asdict(request), "expires_s": time.time() + patience_s}
                    number = requests.add(posted)
            # A daemon that died just after answering has stored the reading: take no second one.
            if number is not None and (found := requests.answer(number)):
                return Answer(**{**found, "values": [Value(*row) for row in found["values"]]})
            if lock.is_locked:
                with open_scanner(station) as scanner:
                    return _carry_out(scanner, request, lambda _: None, patient=True)
        raise Failure(f"the process that has the instruments gave no answer in {patience_s:.0f} s")
    finally:
        try:
            if number is not None:
                requests.remove(number)
        finally:
            lock.release()


def serve_requests(scanner: Scanner) -> None:
    """The daemon's side. A stored reading and its answer land in one transaction."""
    requests = scanner.station.store.requests
    for number, posted, taken in requests.all():
        request = ReadingRequest(**posted)
        if request.expires_s < time.time():  # whoever asked is gone
            requests.remove(number)
        elif not taken:

            def reply(answer: Answer, number: int = number) -> None:
                requests.set_answer(number, asdict(answer))

            requests.take(number)
            _carry_out(scanner, request, reply, patient=False)


def _carry_out(
    scanner: Scanner, request: ReadingRequest, reply: Callable[[Answer], Any], patient: bool
) -> Answer:
    identities = scanner.instruments.identify() if request.identify else {}
    scan = scanner.measure(request.channels, patient=patient)
    if scanner.station.simulated:
        from daq.acquisition.scans.simulated import measure_now

        measure_now(scanner, scan, request.channels)

    def answer() -> Answer:
        failures = {name: one.failure for name, one in scan.outcomes.items() if one.failure}
        loggers = [name for name, one in scan.outcomes.items() if not (one.reading or one.failure)]
        values = _values(scanner.station, scan, request)
        return Answer(scan.time_us, values, failures, identities, loggers=loggers)

    if not request.keep:
        reply(looked := answer())
        return looked
    scan.author = Author(request.by, request.note, request.rig or "")
    scan.with_it = lambda _: reply(answer())
    if not scanner.keep(scan).stored:
        return Answer(scan.time_us, [], {}, error=scanner.store_trouble)
    return answer()


def _values(station: Station, scan: Scan, request: ReadingRequest) -> list[Value]:
    found = []
    for name, outcome in scan.outcomes.items():
        if outcome.reading:
            time_us, values, problems = (
                scan.time_us,
                outcome.reading.values,
                outcome.reading.problems,
            )
            sources = dict.fromkeys(values, "manual")
        elif not outcome.failure and (newest_us := station.store.readings.newest_us([name])):
            # A logger measures on its own clock: its newest record is the best there is.
            last = list(station.store.readings.scans(newest_us, newest_us, [name]))[-1]
            time_us, values, sources = newest_us, last.values, last.sources
            problems = {key: _NOT_RECORDED for key, value in values.items() if math.isnan(value)}
        else:
            continue
        for key in sorted(values, key=natural_order):
            channel, _, quantity = f"{name}:{key}".rpartition(".")
            if request.channels is None or channel in request.channels:
                found.append(
                    Value(time_us, channel, quantity, values[key], sources[key], problems.get(key))
                )
    return found
