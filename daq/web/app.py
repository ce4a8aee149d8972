"""The dashboard as one ASGI application."""

import json
import mimetypes
import sqlite3
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from analysis.errors import InputError
from daq.errors import BadInput, Failure
from daq.journal.unlikely import Unconfirmed
from daq.web import pages
from daq.web.api import assistant, changes, curves, state
from daq.web.dashboard import Dashboard
from daq.web.guard import Guard
from daq.web.rendering import render

_ABOUT = (
    "Values are in SI unless `units` says otherwise. A change is a POST of JSON, and names who "
    "makes it. Where a password or token is set, send it as `Authorization: Bearer SECRET`. "
    'A refusal is `{"detail": "why"}` with status 400 (bad input), 401 (no login), 403 (another '
    "site), 409 (needs `accept`), 413 (too large), 415 (not JSON), 422 (wrong field), "
    "429 (too often) or 503 (instruments or store). `fields` then lists any that it mentions."
)
_STATUSES: dict[type[Exception], int] = {
    Unconfirmed: 409,
    BadInput: 400,
    InputError: 400,
    UnicodeError: 400,
    RequestValidationError: 422,
    Failure: 503,
    sqlite3.OperationalError: 503,
}
# What the forms call the fields that a message names.
_LABELS = {"by": "Your name", "at": "Time", "until": "Until", "kn": "Force"}


def build_app(dashboard: Dashboard) -> ASGIApp:
    app = FastAPI(
        title="creeplab",
        version=version("creeplab"),
        description=_ABOUT,
        openapi_url="/api/openapi.json",
        docs_url=None,  # both would load their scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.dashboard = dashboard
    for module in (state, curves, changes, assistant, pages):
        app.include_router(module.router)
    # The Windows registry may call these plain text, which a browser then refuses to use.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (*_STATUSES, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return Guard(app, dashboard.access)


async def _refuse(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    else:
        status = next(code for kind, code in _STATUSES.items() if isinstance(error, kind))
        detail = _reason(error)
    if "text/html" in request.headers.get("accept", ""):
        return HTMLResponse(render("refusal.html", detail=detail), status, headers)
    body: dict[str, object] = {"detail": detail}
    if isinstance(error, BadInput) and error.fields:
        body["fields"] = error.fields
    return Response(json.dumps(body), status, headers, "application/json")


def _reason(error: Exception) -> str:
    if isinstance(error, RequestValidationError):
        problems = error.errors()[:5]
        return "; ".join(
            f"{'.'.join(map(str, problem['loc'][1:]))}: {problem['msg']}" for problem in problems
        )
    if isinstance(error, sqlite3.Error):
        return f"the store cannot be used just now: {error}"
    if isinstance(error, BadInput):
        return error.worded(lambda field: field.words or _LABELS.get(field.name, field.name))
    return str(error)
