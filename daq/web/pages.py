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
from daq.times import LATEST_US
from daq.web import views, wording
from daq.web.dashboard import PAGES, RESULTS, AtDesk, Desk, within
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


def _page(request: Request, desk: Desk, template: str, /, **values: Any) -> HTMLResponse:
    station = desk.station
    chosen = request.cookies.get("creeplab_units", station.config.station.units)
    page = render(
        f"{template}.html",
        config=station.config,
        simulated=station.simulated,
        locked=desk.access.locked,
        pulse=views.pulse(desk),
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


def _test_values(desk: Desk, tests: list[CreepTest], key: str, about: list[str]) -> dict[str, Any]:
    """The chosen test, else the one that began last among those whose specimens are still there."""
    tests = sorted(
        tests,
        key=lambda one: (
            any(each.until_us == LATEST_US for each in one.loaded or one.companions),
            one.loading.start_us if one.loading else 0,
        ),
        reverse=True,
    )
    test = next((one for one in tests if one.key == key), tests[0] if tests else None)
    sheet, lags = desk.results.sheet(test) if test else (None, False)
    entries = views.journal(desk.station, about)[:_RECENT_ENTRIES]
    return {"tests": tests, "test": test, "sheet": sheet, "lags": lags, "entries": entries}


@router.get("/")
@within(PAGES)
def overview(request: Request, desk: AtDesk) -> HTMLResponse:
    begun = (operations.under_way(desk.station, rig) for rig in desk.station.config.rigs)
    under_way = {one.rig: one for one in begun if one}
    return _page(request, desk, "overview", status=views.overview(desk), under_way=under_way)


@router.get("/rigs/{name:path}")
@within(RESULTS)
def rig(request: Request, desk: AtDesk, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(desk.station)
    tests = [one for one in catalogue.tests if one.loading and one.loading.rig == name]
    if not tests:
        _require("rig", name, catalogue.names("rigs"))
    status = next((one for one in views.overview(desk).rigs if one.rig == name), None)
    values = _test_values(desk, tests, test, [name])
    return _page(request, desk, "rig", name=name, rig=status, **values)


@router.get("/mixes")
@within(PAGES)
def mixes(request: Request, desk: AtDesk) -> HTMLResponse:
    rows = [views.catalogue_row(desk.station, one) for one in read_catalogue(desk.station).tests]
    return _page(request, desk, "mixes", rows=rows)


@router.get("/mixes/{name:path}")
@within(RESULTS)
def mix(request: Request, desk: AtDesk, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(desk.station)
    if not (tests := [one for one in catalogue.tests if one.mix_name == name]):
        _require("mix", name, catalogue.names("mixes"))
    return _page(request, desk, "mix", name=name, **_test_values(desk, tests, test, [name]))


@router.get("/specimens/{name:path}")
@within(RESULTS)
def specimen(request: Request, desk: AtDesk, name: str, test: str = "") -> HTMLResponse:
    catalogue = read_catalogue(desk.station)
    own = [(one, each) for one in catalogue.tests for each in one.specimens if each.name == name]
    if not own:
        _require("specimen", name, catalogue.names("specimens"))
    gauges = [gauge for _, each in own for gauge in each.setup.gauges]
    values = _test_values(desk, [one for one, _ in own], test, [name, *gauges])
    setups = (each.setup for one, each in own if one is values["test"])
    setup = next(setups, desk.station.config.specimens.get(name))
    return _page(request, desk, "specimen", name=name, setup=setup, **values)


@router.get("/chambers/{name:path}")
@within(PAGES)
def chamber(request: Request, desk: AtDesk, name: str, last_days: Days = 14) -> HTMLResponse:
    _require("chamber", name, desk.station.config.chambers)
    return _page(request, desk, "chamber", name=name, last_days=last_days)


@router.get("/assistant/{name:path}")
@within(PAGES)
def assistant(request: Request, desk: AtDesk, name: str, done: int = 0) -> HTMLResponse:
    station = desk.station
    _require("rig", name, station.config.rigs)
    written = (one for one in views.journal(station, [name]) if one.id == done)
    return _page(
        request,
        desk,
        "assistant",
        name=name,
        plan=plan_for(station, name),
        operation=operations.under_way(station, name),
        specimens=specimens_in(station, name),
        done=next(written, None) if done else None,
        words=operations.WORDS,
    )


@router.get("/read")
@within(PAGES)
def read(request: Request, desk: AtDesk, rig: str = "") -> HTMLResponse:
    return _page(request, desk, "read", rig=rig)


@router.get("/record")
@within(PAGES)
def record(request: Request, desk: AtDesk, form: str = "note", about: str = "") -> HTMLResponse:
    _require("form", form, wording.FORMS)
    return _page(request, desk, "record", form=form, about=about)


@router.get("/alarms")
@within(PAGES)
def alarms(request: Request, desk: AtDesk, page: PageNumber = 1) -> HTMLResponse:
    desk.review_alarms()
    rows = views.alarms(desk.station, cleared=True)
    past = _paged([one for one in rows if one.cleared], page)
    return _page(request, desk, "alarms", open=[one for one in rows if not one.cleared], **past)


@router.get("/journal")
@within(PAGES)
def journal(request: Request, desk: AtDesk, search: str = "", page: PageNumber = 1) -> HTMLResponse:
    rows = views.journal(desk.station, [], search)
    return _page(request, desk, "journal", search=search, **_paged(rows, page))


@router.get("/reports")
@within(PAGES)
def reports(request: Request, desk: AtDesk, page: PageNumber = 1) -> HTMLResponse:
    return _page(request, desk, "reports", **_paged(views.reports(desk.station), page))


@router.get("/reports/{name}")
@within(PAGES)
def report(desk: AtDesk, name: str) -> FileResponse:
    files = views.report_files(desk.station)
    _require("report", name, files)
    download = name if name.endswith(".pdf") else None
    headers = {"Content-Security-Policy": _REPORT_POLICY}
    return FileResponse(files[name], headers=headers, filename=download)


@router.get("/api/docs")
@within(PAGES)
def api_docs(request: Request, desk: AtDesk) -> HTMLResponse:
    return _page(request, desk, "api", api=request.app.openapi())
