"""The process that hands one message to apprise. It prints why it failed, or nothing.

Apprise's own log quotes URLs, so the cause is given in fixed words chosen from that log.
"""

import io
import json
import logging
import os
import re
import sys
import threading
from contextlib import redirect_stdout
from typing import Any

_CAUSES = (
    (r"refused", "the connection was refused"),
    (r"not known|getaddrinfo|name resolution|resolve", "the host name was not found"),
    (r"certificate|WRONG_VERSION|STARTTLS", "the secure connection failed"),
    (r"timed out", "the server did not answer"),
    (r"Authentication|\(535,|error=40[13]", "the login or token was not accepted"),
    (r"error=404", "the server does not know this address"),
    (r"error=429", "the server asks for fewer messages"),
    (r"error=5[0-9][0-9]", "the server has a fault"),
)


def _send(order: dict[str, Any]) -> str:
    import apprise
    from apprise.attachment.file import AttachFile

    record = io.StringIO()
    logging.basicConfig(stream=record, level=logging.DEBUG)
    service = apprise.Apprise.instantiate(order["url"])
    if not service:
        return "apprise does not understand this URL"
    sent = apprise.Apprise(service).notify(
        title=order["title"],
        body=order["body"],
        notify_type=order["tone"],
        body_format=apprise.NotifyFormat.TEXT,  # so that apprise escapes it where HTML is sent
        attach=order["attachment"] and AttachFile(order["attachment"]),
    )
    causes = (cause for pattern, cause in _CAUSES if re.search(pattern, record.getvalue()))
    return "" if sent else next(causes, "the message was not accepted")


def main() -> None:
    order = json.load(sys.stdin)
    # Whoever started this may be dead by then, and unable to end it.
    limit = threading.Timer(order["limit_s"], os._exit, [1])
    limit.daemon = True
    limit.start()
    with redirect_stdout(sys.stderr):
        cause = _send(order)
    print(cause, end="")


if __name__ == "__main__":
    main()
