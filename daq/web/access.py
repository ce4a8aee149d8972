"""Who may use the dashboard, and under which names it answers."""

import hashlib
import hmac
import ipaddress
import os
import socket
import time
from functools import cached_property
from urllib.parse import urlsplit

from daq.errors import BadInput
from daq.station.config.model import Config
from daq.station.config.secrets import shown_variable
from daq.station.config.services import WebTable

SESSION_S = 30 * 86_400

_STRETCHING_ROUNDS = 100_000


def check_access(config: Config) -> None:
    """Refuse a dashboard that other machines could use without a password or token."""
    web = config.web
    beyond = [host for host in (web.host, *web.allowed_hosts) if not is_loopback(host)]
    if beyond and not _secrets(web):
        raise BadInput(
            f"[web]: {beyond[0]!r} would open the dashboard to other machines. Set a password in "
            f"{shown_variable(web.password_env, 'password_env')}, or a token in "
            f"{shown_variable(web.token_env, 'token_env')}"
        )


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _secrets(web: WebTable) -> list[bytes]:
    values = (os.environ.get(name, "").strip() for name in (web.password_env, web.token_env))
    return [value.encode("utf-8", "replace") for value in values if value]


class Access:
    """`salt` is private to the store. Logins outlive a restart, but not a change of secret."""

    def __init__(self, web: WebTable, salt: str) -> None:
        self._secrets = _secrets(web)
        self._salt = salt
        self._local = is_loopback(web.host)
        own = socket.gethostname()
        names = [web.host, *web.allowed_hosts, *([] if self._local else [own, f"{own}.local"])]
        self._names = {name.lower() for name in names}

    @property
    def locked(self) -> bool:
        return bool(self._secrets)

    def knows_host(self, header: str) -> bool:
        """A foreign name may have been pointed at this machine by the site that owns it."""
        try:
            parts = urlsplit(f"//{header}")
            name, _ = parts.hostname or "", parts.port
        except ValueError:
            return False
        if parts.netloc != header or "@" in header:
            return False
        return name in self._names or is_loopback(name) or bool(_address(name) and not self._local)

    def accepts(self, secret: bytes) -> bool:
        return any(hmac.compare_digest(secret.strip(), known) for known in self._secrets)

    def new_session(self) -> str:
        return self._signed(str(int(time.time()) + SESSION_S))

    def accepts_session(self, cookie: str) -> bool:
        ends = cookie.partition(".")[0]
        genuine = cookie.isascii() and hmac.compare_digest(cookie, self._signed(ends))
        return genuine and int(ends) > time.time()

    def _signed(self, text: str) -> str:
        return f"{text}.{hmac.new(self._key, text.encode(), 'sha256').hexdigest()}"

    @cached_property
    def _key(self) -> bytes:
        secret = b"\0".join(self._secrets)
        return hashlib.pbkdf2_hmac("sha256", secret, self._salt.encode(), _STRETCHING_ROUNDS)
