"""Endpoints that take a reading or write in the journal. Each records who asked."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from daq.acquisition.scans import take_reading
from daq.errors import Failure, unknown
from daq.journal.catalogue import read_catalogue
from daq.journal.entries import (
    check_author,
    log_load,
    log_note,
    log_under_load,
    log_unload,
    withdraw,
)
from daq.journal.unlikely import Unconfirmed, misgivings, way_back
from daq.journal.work import Action
from daq.monitoring import alarms
from daq.station import Station
from daq.web.dashboard import INSTRUMENTS, PAGES, RESULTS, WORKER, TheDashboard, in_worker, within

router = APIRouter(prefix="/api", tags=["Changes"])


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Signed(Body):
    by: str = Field(description="Who does it.")
    note: str = ""


class Dated(Signed):
    at: str = Field("now", description="ISO 8601; without an offset, in the station's zone.")

    def time(self, station: Station) -> datetime:
        return station.parse_time(self.at, "Time")


class Written(BaseModel):
    entry: int = Field(description="The journal entry's id.")


class Checked(Written):
    warnings: list[str] = Field(default=[], description="Why a value looks like a slip.")


class Typed(Dated):
    accept: bool | None = Field(
        None, description="If false, a value that looks like a slip is a 409 and is not stored."
    )

    def write(self, station: Station, log: Callable[[], int]) -> Checked:
        with station.store.transaction():
            entry = log()
            found = list(misgivings(station, [entry]).values())
            if found and self.accept is False:
                raise Unconfirmed(*found)
        return Checked(entry=entry, warnings=[str(way_back(entry, text)) for text in found])


class Reading(Signed):
    rig: str | None = Field(None, description="Only this rig and its companions.")


class ReadValue(BaseModel):
    time: datetime
    channel: str
    quantity: str
    value: float | None
    problem: str | None


class Read(BaseModel):
    time: datetime
    values: list[ReadValue]
    failures: dict[str, str] = Field(description="By instrument, why it gave nothing.")


class Note(Dated):
    about: str = Field("", description="A rig, mix, specimen or chamber.")


class RigEvent(Typed):
    rig: str
    action: Action | Literal["dial"]
    kn: float | None = None


class Hand(Typed):
    specimen: str
    readings: list[str] = Field(description="Lines 1, 2, ... in turn; - if missed; or north=512.")
    bar: float | None = None
    temperature_c: float | None = None


class Strength(Typed):
    mix: str
    test: Literal["cylinder", "cube", "splitting"] = "cylinder"
    mpa: list[float] = Field([], description="Either strengths, or failure loads with the size.")
    kn: list[float] = []
    size_mm: float | None = Field(None, gt=1, lt=10_000)
    length_mm: float | None = Field(None, gt=1, lt=10_000)


class Exclusion(Signed):
    subject: str = Field(description="A gauge's channel, or a specimen.")
    action: Literal["exclude", "include", "repair"] = Field(
        "exclude",
        description="`include` rejects the findings in the span, and `repair` accepts them.",
    )
    since: str | None = None
    until: str | None = None


class Acknowledgement(Signed):
    alarm: int
    shelve_hours: float | None = Field(None, gt=0, le=24 * 366, description="Shelve it instead.")


class Acceptance(Signed):
    test: str = Field(description="Its key or name. The reason goes in `note`.")


class Withdrawal(Signed):
    entry: int


@router.post("/readings")
@within(INSTRUMENTS)
def read_now(dashboard: TheDashboard, body: Reading) -> Read:
    """Take a manual reading and store it."""
    station = dashboard.station
    check_author(body.by, body.note)
    dashboard.count_reading()
    answer = take_reading(station, body.by, body.note, body.rig)
    if answer.failures and all(reading.problem for reading in answer.values):
        causes = "; ".join(f"{name}: {cause}" for name, cause in answer.failures.items())
        raise Failure(f"no instrument gave a value. {causes}")
    values = [
        ReadValue(
            time=station.local(reading.time_us),
            channel=reading.channel,
            quantity=reading.quantity,
            value=reading.value if math.isfinite(reading.value) else None,
            problem=reading.problem,
        )
        for reading in answer.values
    ]
    return Read(time=station.local(answer.time_us), values=values, failures=answer.failures)


@router.post("/notes")
@within(PAGES)
def note(dashboard: TheDashboard, body: Note) -> Written:
    """Write a note."""
    time = body.time(dashboard.station)
    return Written(entry=log_note(dashboard.station, body.about, time, body.by, body.note))


@router.post("/rig-events")
@within(PAGES)
def rig_event(dashboard: TheDashboard, body: RigEvent) -> Checked:
    """Record work at a rig that was done without the assistant, or what its dial read."""
    station, time = dashboard.station, body.time(dashboard.station)
    if body.action == "unload":
        return Checked(entry=log_unload(station, body.rig, time, body.by, body.note))
    log = log_load if body.action == "load" else partial(log_under_load, body.action)
    return body.write(station, lambda: log(station, body.rig, time, body.by, body.kn, body.note))


@router.post("/hand-readings")
@within(PAGES)
def hand_reading(dashboard: TheDashboard, body: Hand) -> Checked:
    """Record the readings of a hand-held gauge, in divisions."""
    from daq.journal.hand_readings import HandReading, log_hand, parse_lines

    time, lines = body.time(dashboard.station), parse_lines(body.readings)
    reading = HandReading(body.specimen, time, lines, body.bar, body.temperature_c, body.note)
    return body.write(dashboard.station, lambda: log_hand(dashboard.station, reading, body.by))


@router.post("/strengths")
@within(PAGES)
def strength(dashboard: TheDashboard, body: Strength) -> Checked:
    """Record a set of specimens that were broken together."""
    from daq.journal.concrete import Breaks, log_strength

    sizes, time = (body.size_mm, body.length_mm), body.time(dashboard.station)
    breaks = Breaks(body.mpa, body.kn, *sizes, body.test == "splitting", body.test == "cube")
    return body.write(
        dashboard.station,
        lambda: log_strength(dashboard.station, body.mix, time, body.by, breaks, body.note),
    )


@router.post("/exclusions")
@within(RESULTS)
def exclusion(dashboard: TheDashboard, body: Exclusion) -> Written:
    """Leave a gauge's readings out, use them as read, or accept a doubtful finding's repair."""
    return Written(entry=WORKER.run(_overrule, dashboard.station, body))


def _overrule(station: Station, body: Exclusion) -> int:
    from daq.journal.gauges import log_exclude, log_include, log_repair

    since = station.parse_time(body.since, "From") if body.since else None
    until = station.parse_time(body.until, "Until") if body.until else None
    log = {"exclude": log_exclude, "include": log_include, "repair": log_repair}[body.action]
    entry = log(station, body.subject, since, until, body.by, body.note)
    alarms.refresh_alarms(station)
    return entry


@router.post("/acceptances")
@within(RESULTS)
def acceptance(dashboard: TheDashboard, body: Acceptance) -> Written:
    """Vouch for an implausible result. It lapses if the result changes markedly."""
    return Written(entry=WORKER.run(_accept, dashboard.station, body))


def _accept(station: Station, body: Acceptance) -> int:
    from daq.results.plausibility import accept
    from daq.results.strains import build_result

    tests = read_catalogue(station).tests
    if (test := next((test for test in tests if body.test in (test.key, test.name)), None)) is None:
        raise unknown("test", body.test, (test.name for test in tests))
    entry = accept(station, build_result(station, test), body.by, body.note)
    alarms.refresh_alarms(station)
    return entry


@router.post("/acknowledgements")
@within(PAGES)
def acknowledge(dashboard: TheDashboard, body: Acknowledgement) -> Written:
    """Stop an alarm's reminders, or shelve it for a time. It stays open until its cause is gone."""
    if body.shelve_hours is None:
        return Written(entry=alarms.acknowledge(dashboard.station, body.alarm, body.by, body.note))
    shelf = timedelta(hours=body.shelve_hours)
    return Written(entry=alarms.shelve(dashboard.station, body.alarm, body.by, shelf, body.note))


@router.post("/withdrawals", name="withdraw")
@within(PAGES)
def withdrawal(dashboard: TheDashboard, body: Withdrawal) -> Written:
    """Take back a journal entry, an import or a manual reading. Nothing is deleted."""
    entry = withdraw(dashboard.station, body.entry, body.by, body.note)
    alarms.refresh_alarms(dashboard.station, in_worker)
    return Written(entry=entry)
