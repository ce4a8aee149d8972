"""A real SMTP server and a real web server on loopback, which keep what they receive."""

import email
import email.policy
import json
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

SECRET = "hunter2secret"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def mail_url(port):
    return f"mailto://127.0.0.1:{port}?from=lab@example.org&to={SECRET}@example.org&smtp=127.0.0.1"


@contextmanager
def mail_server(port, answers=None):
    """`answers` holds, by address, the server's refusal of it."""
    mails = []

    class Keeper:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if refusal := (answers or {}).get(address):
                return refusal
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    controller = Controller(Keeper(), hostname="127.0.0.1", port=port, ready_timeout=60)
    controller.start()
    try:
        yield mails
    finally:
        controller.stop()


@contextmanager
def web_server():
    """Its `address` takes JSON messages, kept in `posts`, and pings, kept in `gets`."""

    class Keeper(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            self.answer(server.posts, json.loads(body))

        def do_GET(self):
            self.answer(server.gets, self.path)

        def answer(self, kept, what):
            if server.status == 200:
                kept.append(what)
            time.sleep(server.delay_s)
            self.send_response(server.status)
            self.send_header("Content-Length", "0")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Keeper) as server:
        server.posts, server.gets, server.status, server.delay_s = [], [], 200, 0
        server.address = f"127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
