"""Where messages go. A route's URL is a secret: it is known by its place in the list."""

import hashlib
import os
import re
from dataclasses import dataclass, field

from daq.station.config.model import Config

_SCHEME = r"[A-Za-z][A-Za-z0-9]{1,15}(?=://)"
_MAIL_SCHEMES = ("mailto", "mailtos", "mailgun", "sendgrid", "ses", "smtp2go", "sparkpost", "o365")


@dataclass(frozen=True)
class Route:
    url: str = field(repr=False)
    number: int
    scheme: str

    @property
    def label(self) -> str:
        return f"route {self.number}" + (f" ({self.scheme})" if self.scheme else "")

    @property
    def is_mail(self) -> bool:
        return self.scheme in _MAIL_SCHEMES

    def fingerprint(self) -> str:
        """Tells routes apart in the store. Slow and short, so it gives no password away."""
        secret = self.url.encode(errors="surrogateescape")
        return hashlib.pbkdf2_hmac("sha256", secret, b"creeplab route", 50_000, 4).hex()


def read_routes(config: Config) -> list[Route]:
    """URLs are parted by spaces or commas; a comma inside a URL is left alone."""
    text = os.environ.get(config.notify.urls_env, "").strip(" \t\r\n,;")
    urls = dict.fromkeys(filter(None, re.split(rf"[\s,;]+(?={_SCHEME})", text)))
    return [
        Route(url, number, found[0].lower() if (found := re.match(_SCHEME, url)) else "")
        for number, url in enumerate(urls, 1)
    ]
