"""Endpoints that only look."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse

from daq.journal.catalogue import read_catalogue
from daq.journal.rows import JournalRow
from daq.monitoring.alarms.handling import AlarmRow
from daq.web import metrics, views
from daq.web.dashboard import PAGES, AtDesk, within

router = APIRouter(tags=["State"])

Limit = Annotated[int, Query(ge=1, le=100_000)]


@router.get("/api/status")
@within(PAGES)
def status(desk: AtDesk) -> views.Overview:
    """Each rig's load and loss, the chambers, the last scan and the open alarms."""
    return views.overview(desk)


@router.get("/api/pulse")
@within(PAGES)
def pulse(desk: AtDesk) -> views.Pulse:
    """The age of the data, and a value that changes with them. It is cheap enough to poll."""
    return views.pulse(desk)


@router.get("/api/alarms")
@within(PAGES)
def alarms(desk: AtDesk, cleared: bool = False, limit: Limit = 1000) -> list[AlarmRow]:
    """The open alarms, newest first; with `cleared`, past ones too."""
    desk.review_alarms()
    return views.alarms(desk.station, cleared)[:limit]


@router.get("/api/journal")
@within(PAGES)
def journal(desk: AtDesk, search: str = "", limit: Limit = 1000) -> list[JournalRow]:
    """What people did and decided, newest first."""
    return views.journal(desk.station, [], search)[:limit]


@router.get("/api/tests")
@within(PAGES)
def tests(desk: AtDesk) -> list[views.CatalogueRow]:
    """Every test, running or finished."""
    return [views.catalogue_row(desk.station, one) for one in read_catalogue(desk.station).tests]


@router.get("/api/reports")
@within(PAGES)
def reports(desk: AtDesk) -> list[views.ReportRow]:
    """Past reports, newest first. Each is served at /reports/NAME."""
    return views.reports(desk.station)


@router.get("/healthz", response_class=PlainTextResponse)
@within(PAGES)
def healthz(desk: AtDesk) -> PlainTextResponse:
    """200 while readings reach the store, else 503 with the reason. It needs no login."""
    healthy, reason = metrics.health(desk.station)
    return PlainTextResponse(f"{reason}\n", 200 if healthy else 503)


@router.get("/metrics", response_class=PlainTextResponse)
@within(PAGES)
def prometheus(desk: AtDesk) -> PlainTextResponse:
    """Gauges for Prometheus."""
    text = metrics.prometheus_text(desk.station)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
