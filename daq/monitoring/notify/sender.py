"""The process that hands one message to apprise, for one recipient after another.

It prints a line of JSON with the recipients, and then one for each as soon as its fate is known.
Apprise's own log quotes URLs, so a cause is given in fixed words chosen from that log.
"""

import io
import json
import logging
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

# What a failure says about the message, and about the other recipients.
UNREACHED = "unreached"  # it has surely not arrived, and would not for the others
SERVER = "server"  # it may have arrived, and the others would fare the same
ADDRESS = "address"  # the server will never take this address
RECIPIENT = "recipient"  # the others may fare better

_CAUSES = (
    # smtplib's SMTPRecipientsRefused, with the server's code.
    (r"@[^']*': \(5[0-9][0-9],", ADDRESS, "the server refuses the address {}"),
    (r"@[^']*': \(4[0-9][0-9],", RECIPIENT, "the server puts off mail to {}"),
    (r"refused", UNREACHED, "the connection was refused"),
    (r"not known|getaddrinfo|name resolution|resolve", UNREACHED, "the host name was not found"),
    (r"unreachable|No route to host", UNREACHED, "the network does not reach the server"),
    (r"certificate|WRONG_VERSION|STARTTLS", UNREACHED, "the secure connection failed"),
    (r"timed out", SERVER, "the server did not answer"),
    (r"Authentication|\(535,|error=40[13]", SERVER, "the login or token was not accepted"),
    (r"error=404", SERVER, "the server does not know this address"),
    (r"error=429", SERVER, "the server asks for fewer messages"),
    (r"error=5[0-9][0-9]", SERVER, "the server has a fault"),
)


def _send(order: dict[str, Any]) -> Iterator[object]:
    import apprise
    from apprise.attachment.file import AttachFile

    record = io.StringIO()
    logging.basicConfig(stream=record, level=logging.DEBUG)
    service: Any = apprise.Apprise.instantiate(order["url"])
    if not service:
        yield [[0, ""]]
        yield [0, UNREACHED, "apprise does not understand this URL"]
        return
    # Apprise gives up after 4 s, on a server that may have taken the message by then.
    for setting in ("socket_connect_timeout", "socket_read_timeout"):
        if setting not in vars(service):  # else the URL has set it
            setattr(service, setting, order["limit_s"])
    mailboxes = _take_mailboxes(service)
    names = [_shown(service, number, address) for number, (_, address) in enumerate(mailboxes)]
    numbers = _wanted(order, len(mailboxes) or 1)
    yield [[number, names[number] if names else ""] for number in numbers]
    for number in numbers:
        if mailboxes:
            service.targets = [mailboxes[number]]
        record.seek(0)
        record.truncate()
        if apprise.Apprise(service).notify(
            title=order["title"],
            body=order["body"],
            notify_type=order["tone"],
            body_format=apprise.NotifyFormat.TEXT,  # so that apprise escapes it where HTML is sent
            attach=order["attachment"] and AttachFile(order["attachment"]),
        ):
            yield [number, None, None]
            continue
        kind, words = _cause(record.getvalue())
        yield [number, kind, words.format(names[number] if names else "")]
        if kind in (UNREACHED, SERVER):  # a wrong password, tried for each, could lock the account
            return


def _take_mailboxes(service: Any) -> list[tuple[Any, str]]:
    """The names and addresses of an SMTP route. Apprise gives one verdict for all that it holds."""
    from apprise.plugins.email import NotifyEmail

    if not isinstance(service, NotifyEmail):
        return []
    copies = [(False, address) for address in sorted(service.cc | service.bcc)]
    service.cc, service.bcc = set(), set()
    mailboxes: dict[str, tuple[Any, str]] = {}
    for name, address in (*service.targets, *copies):
        mailboxes.setdefault(address.lower(), (name, address))
    return list(mailboxes.values())


def _shown(service: Any, number: int, address: str) -> str:
    hidden = service.password and service.password in address
    return f"number {number + 1}" if hidden else address


def _wanted(order: dict[str, Any], count: int) -> list[int]:
    """Each attempt begins with another, so that one at which the server hangs stops no other."""
    numbers = [number for number in range(count) if number not in order["without"]]
    numbers = [number for number in numbers if order["only"] in (None, number)]
    first = order["turn"] % len(numbers) if numbers else 0
    return numbers[first:] + numbers[:first]


def _cause(log: str) -> tuple[str, str]:
    log = re.sub(r"(?im)^.*payload.*$", "", log)  # the alarms' own words are no cause
    found = ((kind, words) for pattern, kind, words in _CAUSES if re.search(pattern, log))
    return next(found, (RECIPIENT, "the message was not accepted"))


def main() -> None:
    order, output = json.load(sys.stdin), sys.stdout
    # Whoever started this may be dead by then, and unable to end it.
    limit = threading.Timer(order["limit_s"], os._exit, [1])
    limit.daemon = True
    limit.start()
    with redirect_stdout(sys.stderr):
        for line in _send(order):
            print(json.dumps(line), file=output, flush=True)


if __name__ == "__main__":
    main()
