"""A PostgreSQL of our own on a free loopback port, run with the system's programs."""

import os
import select
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

PASSWORD = "s3cret-word"


def _likely_folders():
    # Debian keeps the server's programs off the PATH, in a folder for each version.
    debian = Path("/usr/lib/postgresql").glob("[0-9]*/bin")
    yield from sorted(debian, key=lambda folder: float(folder.parent.name), reverse=True)
    if pg_config := shutil.which("pg_config"):
        answer = subprocess.run([pg_config, "--bindir"], capture_output=True, text=True)
        if answer.returncode == 0:
            yield Path(answer.stdout.strip())
    if initdb := shutil.which("initdb"):
        yield Path(initdb).resolve().parent


def _find_programs():
    for folder in _likely_folders():
        # A client's package makes the same folder, without the server.
        if all(shutil.which(name, path=folder) for name in ("initdb", "pg_ctl", "postgres")):
            return folder
    reason = "PostgreSQL's server is not installed (on Debian: apt-get install postgresql)"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


class Postgres:
    def __init__(self):
        self._programs = _find_programs()
        # PostgreSQL will not run as root, and nobody else may enter pytest's folders.
        self._user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None
        self._scratch = tempfile.TemporaryDirectory(prefix="creeplab-pg-")
        self._folder = Path(self._scratch.name)
        if self._user:
            shutil.chown(self._folder, self._user)
        (self._folder / "password").write_text(PASSWORD, "utf-8")
        (self._folder / "password").chmod(0o644)
        self._run("initdb", "-Ulab", "-Amd5", "-EUTF8", "--no-locale", "-N", "--pwfile=password")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        with (self._folder / "data/postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n")
            settings.write("unix_socket_directories = ''\nfsync = off\n")
        self.start()

    def url(self, database):
        return f"postgresql://lab:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def query(self, database, sql, *parameters):
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(sql, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def start(self):
        self._run("pg_ctl", "start", "-w", "-l", "log")

    def stop(self):
        """As a crash would: connections are cut, and the next start recovers from the log."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    def close(self):
        if (self._folder / "data/postmaster.pid").exists():
            self.stop()
        self._scratch.cleanup()

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(
            command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL
        )


@contextmanager
def freezing_proxy(port, word):
    """Yields its own port. Once a client has sent `word`, it stays connected and passes nothing."""
    over = threading.Event()

    def relay():
        with (
            suppress(OSError),
            door.accept()[0] as client,
            socket.create_connection(("127.0.0.1", port)) as server,
        ):
            while True:
                source = select.select([client, server], [], [])[0][0]
                if not (data := source.recv(65536)) or (source is client and word in data):
                    over.wait()
                    return
                (server if source is client else client).sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as door:
        threading.Thread(target=relay, daemon=True).start()
        try:
            yield door.getsockname()[1]
        finally:
            over.set()
