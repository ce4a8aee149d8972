"""The pages. They only show; every change goes through the API."""

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import FileResponse, HTMLResponse

from daq.acquisition.assistant import operations
from daq.acquisition.assistant.plans import plan_for
from daq.acquisition.assistant.samples import specimens_in
from daq.errors import unknown
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.journal.work import WORDS
from daq.times import LATEST_US
from daq.web import views, wording
from daq.web.dashboard import PAGES, RESULTS, Dashboard, TheDashboard, within
from daq.web.rendering import Show, render

router = APIRouter(include_in_schema=False)

PAGE_ROWS = 100

_RECENT_ENTRIES = 8
# A report is one file with its figures inside. It may run nothing, and is not of this site.
_REPORT_POLICY = (
    "sandbox allow-downloads; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
)

PageNumber = Annotated[int, Query(ge=1, le=10**6)]
Days = Annotated[int, Query(ge=1, le=92)]


def _page(request: Request, dashboard: Dashboard, template: str, /, **values: Any) -> HTMLResponse:
    station = dashboard.station
    chosen = request.cookies.get("creeplab_units", station.config.station.units)
    page = render(
        f"{template}.html",
        config=station.config,
        simulated=station.simulated,
        locked=dashboard.access.locked,
        pulse=views.pulse(dashboard),
        show=Show("us" if chosen == "us" else "si", station.clock(), station.zone),
        wording=wording,
        **values,
    )
    return HTMLResponse(page)


def _require(what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise HTTPException(404, str(unknown(what, name, known)))


def _paged(rows: list[Any], page: int) -> dict[str, Any]:
    end = page * PAGE_ROWS
    return {"rows": rows[end - PAGE_ROWS : end], "page": page, "more": len(rows) > end}


def _test_values(
    dashboard: Dashboard, tests: list[CreepTest], key: str, about: list[str]
) -> dict[str, Any]:
    """The chosen test, else the one that began last among those whose specimens are still there."""
    tests = sorted(
        tests,
        key=lambda test: (
            any(specimen.until_us == LATEST_US for specimen in test.loaded or test.companions),
            test.loading.start_us if test.loading else 0,
        ),
        reverse=True,
    )
    test = next((known for known in tests if known.key == key), tests[0] if tests else None)
    chart_set, lags = dashboard.results.chart_set(test) if test else (None, False)
    entries = views.journal(dashboard.station, about)[:_RECENT_ENTRIES]
    return {"tests": tests, "test": test, "chart_set": chart_set, "lags": lags, "entries": entries}


@router.get("/")
@within(PAGES)
def overview(request: Request, dashboard: TheDashboard) -> HTMLResponse:
    begun = (operations.under_way(dashboard.station, rig) for rig in dashboard.station.config.rigs)
    under_way = {operation.rig: operation for operation in begun if operation}
    return _page(
        request, dashboard, "overview", status=views.overview(dashboard), under_way=under_way
    )


@router.get("/rigs/{name:path}")
@within(RESULTS)
def rig(request: Request, dashboard: TheDashboard, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(dashboard.station)
    tests = [known for known in catalogue.tests if known.loading and known.loading.rig == name]
    if not tests:
        _require("rig", name, catalogue.names("rigs"))
    status = next((status for status in views.overview(dashboard).rigs if status.rig == name), None)
    values = _test_values(dashboard, tests, test, [name])
    return _page(request, dashboard, "rig", name=name, rig=status, **values)


@router.get("/mixes")
@within(PAGES)
def mixes(request: Request, dashboard: TheDashboard) -> HTMLResponse:
    rows = [
        views.catalogue_row(dashboard.station, test)
        for test in read_catalogue(dashboard.station).tests
    ]
    return _page(request, dashboard, "mixes", rows=rows)


@router.get("/mixes/{name:path}")
@within(RESULTS)
def mix(request: Request, dashboard: TheDashboard, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(dashboard.station)
    if not (tests := [known for known in catalogue.tests if known.mix_name == name]):
        _require("mix", name, catalogue.names("mixes"))
    return _page(
        request, dashboard, "mix", name=name, **_test_values(dashboard, tests, test, [name])
    )


@router.get("/specimens/{name:path}")
@within(RESULTS)
def specimen(request: Request, dashboard: TheDashboard, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(dashboard.station)
    own = [
        (known, specimen)
        for known in catalogue.tests
        for specimen in known.specimens
        if specimen.name == name
    ]
    if not own:
        _require("specimen", name, catalogue.names("specimens"))
    gauges = [gauge for _, specimen in own for gauge in specimen.setup.gauges]
    values = _test_values(dashboard, [known for known, _ in own], test, [name, *gauges])
    setups = (specimen.setup for known, specimen in own if known is values["test"])
    setup = next(setups, dashboard.station.config.specimens.get(name))
    return _page(request, dashboard, "specimen", name=name, setup=setup, **values)


@router.get("/gauges/{name:path}")
@within(RESULTS)
def gauge(request: Request, dashboard: TheDashboard, name: str, test: str = "") -> HTMLResponse:
    own = [
        (known, specimen.name)
        for known in read_catalogue(dashboard.station).tests
        for specimen in known.specimens
        if name in specimen.setup.gauges
    ]
    if not own:
        setups = dashboard.station.config.specimens.values()
        _require("gauge", name, [channel for setup in setups for channel in setup.gauges])
    about = [name, *(carrier for _, carrier in own)]
    values = _test_values(dashboard, [known for known, _ in own], test, about)
    carrier = next((carrier for known, carrier in own if known is values["test"]), "")
    return _page(request, dashboard, "gauge", name=name, specimen=carrier, **values)


@router.get("/chambers/{name:path}")
@within(PAGES)
def chamber(
    request: Request, dashboard: TheDashboard, name: str, last_days: Days = 14
) -> HTMLResponse:
    _require("chamber", name, dashboard.station.config.chambers)
    return _page(request, dashboard, "chamber", name=name, last_days=last_days)


@router.get("/assistant/{name:path}")
@within(PAGES)
def assistant(request: Request, dashboard: TheDashboard, name: str, done: int = 0) -> HTMLResponse:
    station = dashboard.station
    _require("rig", name, station.config.rigs)
    written = (entry for entry in views.journal(station, [name]) if entry.id == done)
    return _page(
        request,
        dashboard,
        "assistant",
        name=name,
        plan=plan_for(station, name),
        operation=operations.under_way(station, name),
        specimens=specimens_in(station, name),
        done=next(written, None) if done else None,
        words=WORDS,
    )


@router.get("/read")
@within(PAGES)
def read(request: Request, dashboard: TheDashboard, rig: str = "") -> HTMLResponse:
    return _page(request, dashboard, "read", rig=rig)


@router.get("/record")
@within(PAGES)
def record(
    request: Request, dashboard: TheDashboard, form: str = "note", about: str = ""
) -> HTMLResponse:
    _require("form", form, wording.FORMS)
    return _page(request, dashboard, "record", form=form, about=about)


@router.get("/alarms")
@within(PAGES)
def alarms(request: Request, dashboard: TheDashboard, page: PageNumber = 1) -> HTMLResponse:
    dashboard.review_alarms()
    rows = views.alarms(dashboard.station, cleared=True)
    past = _paged([alarm for alarm in rows if alarm.cleared], page)
    return _page(request, dashboard, "alarms", open=views.alarms(dashboard.station), **past)


@router.get("/journal")
@within(PAGES)
def journal(
    request: Request, dashboard: TheDashboard, search: str = "", page: PageNumber = 1
) -> HTMLResponse:
    rows = views.journal(dashboard.station, [], search)
    return _page(request, dashboard, "journal", search=search, **_paged(rows, page))


@router.get("/reports")
@within(PAGES)
def reports(request: Request, dashboard: TheDashboard, page: PageNumber = 1) -> HTMLResponse:
    return _page(request, dashboard, "reports", **_paged(views.reports(dashboard.station), page))


@router.get("/reports/{name}")
@within(PAGES)
def report(dashboard: TheDashboard, name: str) -> FileResponse:
    files = views.report_files(dashboard.station)
    _require("report", name, files)
    download = name if name.endswith(".pdf") else None
    headers = {"Content-Security-Policy": _REPORT_POLICY}
    return FileResponse(files[name], headers=headers, filename=download)


@router.get("/api/docs")
@within(PAGES)
def api_docs(request: Request, dashboard: TheDashboard) -> HTMLResponse:
    return _page(request, dashboard, "api", api=request.app.openapi())
