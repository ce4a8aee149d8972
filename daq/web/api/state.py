"""Endpoints that only look."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse

from daq.journal.catalogue import read_catalogue
from daq.journal.rows import JournalRow
from daq.monitoring.alarms.handling import AlarmRow
from daq.web import metrics, views
from daq.web.dashboard import PAGES, TheDashboard, within

router = APIRouter(tags=["State"])

Limit = Annotated[int, Query(ge=1, le=100_000)]


@router.get("/api/status")
@within(PAGES)
def status(dashboard: TheDashboard) -> views.Overview:
    """Each rig's load and loss, the chambers, the last scan and the open alarms."""
    return views.overview(dashboard)


@router.get("/api/pulse")
@within(PAGES)
def pulse(dashboard: TheDashboard) -> views.Pulse:
    """The age of the data, and a value that changes with them. It is cheap enough to poll."""
    return views.pulse(dashboard)


@router.get("/api/alarms")
@within(PAGES)
def alarms(dashboard: TheDashboard, cleared: bool = False, limit: Limit = 1000) -> list[AlarmRow]:
    """The open alarms, gravest first; with `cleared`, all, newest first."""
    dashboard.review_alarms()
    return views.alarms(dashboard.station, cleared)[:limit]


@router.get("/api/journal")
@within(PAGES)
def journal(dashboard: TheDashboard, search: str = "", limit: Limit = 1000) -> list[JournalRow]:
    """What people did and decided, newest first."""
    return views.journal(dashboard.station, [], search)[:limit]


@router.get("/api/tests")
@within(PAGES)
def tests(dashboard: TheDashboard) -> list[views.CatalogueRow]:
    """Every test, running or finished."""
    return [
        views.catalogue_row(dashboard.station, test)
        for test in read_catalogue(dashboard.station).tests
    ]


@router.get("/api/reports")
@within(PAGES)
def reports(dashboard: TheDashboard) -> list[views.ReportRow]:
    """Past reports, newest first. Each is served at /reports/NAME."""
    return views.reports(dashboard.station)


@router.get("/healthz", response_class=PlainTextResponse)
@within(PAGES)
def healthz(dashboard: TheDashboard) -> PlainTextResponse:
    """200 while readings arrive and each load is watched, else 503 and why. It needs no login."""
    healthy, reason = metrics.health(dashboard.station)
    return PlainTextResponse(f"{reason}\n", 200 if healthy else 503)


@router.get("/metrics", response_class=PlainTextResponse)
@within(PAGES)
def prometheus(dashboard: TheDashboard) -> PlainTextResponse:
    """Gauges for Prometheus."""
    text = metrics.prometheus_text(dashboard.station)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
