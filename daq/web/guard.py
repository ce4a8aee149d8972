"""What every request passes before it reaches a page: host, origin, size and login."""

import asyncio
import base64
import hashlib
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.web.access import SESSION_S, Access
from daq.web.limits import RateLimit
from daq.web.rendering import render

MAX_BODY_BYTES = 128 * 1024
WRONG_LOGINS_A_MINUTE = 5

_BODY_WAIT_S = 20.0
_POLICY = "default-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_OWN_FILES = "script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'"
_HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; {_OWN_FILES}",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access
        self._wrong_logins = RateLimit(WRONG_LOGINS_A_MINUTE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        unread: list[Message] = []

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                caching = "no-cache" if scope["path"].startswith("/static/") else "no-store"
                for name, value in {**_HEADERS, "Cache-Control": caching}.items():
                    headers.setdefault(name, value)
            await send(message)

        answer: ASGIApp
        try:
            self._check_source(request)
            body = await _read_body(request)
            unread.append({"type": "http.request", "body": body})
            answer = self._admit(request, body) or self._app
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
        except ClientDisconnect:
            return
        await answer(scope, replay, send_with_headers)

    def _check_source(self, request: Request) -> None:
        headers = request.headers
        host = headers.get("host", "")
        if not self._access.knows_host(host):
            raise HTTPException(400, "unknown host name; add it to allowed_hosts under [web]")
        if request.method in ("GET", "HEAD"):
            return
        own = {None, f"http://{host.lower()}", f"https://{host.lower()}"}
        site = headers.get("sec-fetch-site", "none")
        if headers.get("origin") not in own or site not in ("same-origin", "none"):
            raise HTTPException(403, "changes from other sites are refused")

    def _admit(self, request: Request, body: bytes) -> Response | None:
        """None lets the request through."""
        path, posted = request.scope["path"], request.method == "POST"
        if self._access.locked and path != "/healthz":
            if posted and path == "/login":
                return self._log_in(request, body)
            if not self._is_known(request):
                return _ask_for_login(request)
            if posted and path == "/logout":
                response = RedirectResponse("/", 303)
                response.delete_cookie(_cookie_name(request))
                return response
        # No other site can make a browser send JSON without asking this server first.
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if posted and kind != "application/json":
            raise HTTPException(415, "send JSON, with Content-Type: application/json")
        return None

    def _is_known(self, request: Request) -> bool:
        if self._access.accepts_session(request.cookies.get(_cookie_name(request), "")):
            return True
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and self._try(request, secret.encode("latin-1"))

    def _try(self, request: Request, secret: bytes) -> bool:
        """While a client must wait, even the right secret tells it nothing."""
        client = request.client.host if request.client else ""
        if wait_s := self._wrong_logins.wait_s(client):
            detail = f"Too many wrong passwords. Try again in {wait_s} s."
            raise HTTPException(429, detail, {"Retry-After": str(wait_s)})
        if not (right := self._access.accepts(secret)):
            self._wrong_logins.take(client)
        return right

    def _log_in(self, request: Request, body: bytes) -> Response:
        fields = {
            key: values[0] for key, values in parse_qs(body.decode("ascii", "replace")).items()
        }
        wanted = _own_path(fields.get("next", "/"))
        try:
            if not self._try(request, fields.get("password", "").encode("utf-8")):
                return _login_page(wanted, "That is not the password.")
        except HTTPException as refusal:
            response = _login_page(wanted, refusal.detail, refusal.status_code)
            response.headers.update(refusal.headers or {})
            return response
        response = RedirectResponse(wanted, 303)
        response.set_cookie(
            _cookie_name(request),
            self._access.new_session(),
            max_age=SESSION_S,
            httponly=True,
            samesite="lax",
            secure=request.headers.get("origin", "").startswith("https:"),
        )
        return response


async def _read_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"a request may hold {MAX_BODY_BYTES} bytes at most")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(_BODY_WAIT_S):
            async for chunk in request.stream():
                if len(body := body + chunk) > MAX_BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, "the request did not arrive in time") from None
    return body


def _cookie_name(request: Request) -> str:
    """Browsers share cookies between the ports of a machine, and each may be a station."""
    return f"creeplab_{urlsplit('//' + request.headers['host']).port or ''}"


def _own_path(path: str) -> str:
    plain = path.isprintable() and "\\" not in path and path not in ("/login", "/logout")
    return path if plain and path.startswith("/") and not path.startswith("//") else "/"


def _ask_for_login(request: Request) -> Response:
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        return _login_page(request.scope["raw_path"].decode("ascii", "replace"))
    detail = "log in, or send the token as Authorization: Bearer"
    return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def _login_page(wanted: str, problem: str = "", status: int = 401) -> Response:
    """It carries its own style, as not even a static file is served before the login."""
    style = render("login.css")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    headers = {
        "Content-Security-Policy": f"{_POLICY}; img-src data:; style-src 'sha256-{digest}'",
        "WWW-Authenticate": "Bearer",
    }
    page = render("login.html", style=style, wanted=wanted, problem=problem)
    return HTMLResponse(page, status, headers)
