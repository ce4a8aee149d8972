import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from importlib.resources import files

import httpx
import pytest

from daq.daemon import jobs
from daq.journal.catalogue import read_catalogue
from daq.monitoring.job_log import note_outcome
from daq.station import Station
from daq.times import utc_now
from daq.web.charts import cache
from daq.web.dashboard import WORKER
from daq.web.server import Server

DEMO_END = datetime(2026, 6, 17, 18, 30, tzinfo=UTC)
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module", autouse=True)
def no_secrets():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("CREEPLAB_WEB_PASSWORD", raising=False)
        patch.delenv("CREEPLAB_WEB_TOKEN", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def worker_ends():
    yield
    WORKER.stop()


def write_example(folder, *edits, more=""):
    """The example lab, cast four weeks ago, simulated and with nobody at the rigs."""
    text = (files("daq.station.config") / "example.toml").read_text("utf-8")
    cast = (utc_now() - timedelta(days=28)).isoformat(timespec="seconds")
    text = re.sub(r"(?m)^cast = .*$", f"cast = {cast}", text)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    path = folder / "config.toml"
    path.write_text(f"{text}\n[simulator]\nalways = true\ntechnician = false\n{more}", "utf-8")
    return path


@pytest.fixture
def write_config(tmp_path):
    return partial(write_example, tmp_path)


@contextmanager
def serving(station):
    server = Server(station, port=0)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
            client.station, client.server, client.thread = station, server, thread
            yield client
    finally:
        server.stop()
        thread.join()


@pytest.fixture
def serve():
    """A client of a real server on loopback, for the station of this config."""
    with ExitStack() as stack:

        def serve_one(path, clock=utc_now):
            station = stack.enter_context(Station.open(path, clock=clock))
            return stack.enter_context(serving(station))

        yield serve_one


@pytest.fixture
def site(serve, write_config):
    return serve(write_config())


@pytest.fixture(scope="session")
def finished_demo(tmp_path_factory):
    from daq.cli.demo_station import run_demo
    from daq.results.fits import refit

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("daq.cli.demo_station.utc_now", lambda: DEMO_END)
        config = run_demo(tmp_path_factory.mktemp("demo"), 12, lambda _: None)
    with Station.open(config, clock=lambda: DEMO_END) as station:
        refit(station)
        for test in read_catalogue(station).tests:
            cache.renew(station, test.key)
    return config.parent


@pytest.fixture
def demo(finished_demo, tmp_path, serve):
    """Twelve days of two rigs, its clock stopped. wires:vw5 dies, and wires:vw26 has spikes."""
    config = shutil.copytree(finished_demo, tmp_path / "demo") / "config.toml"
    return serve(config, lambda: DEMO_END)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, browser):
    """`creeplab run`, scanning every second. Gives its station and its dashboard's address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folder, often = tmp_path_factory.mktemp("daemon"), ('"15 min"  ', '"1 s"')
    config = write_example(folder, often, more=f"[web]\nport = {port}\n")
    command = [sys.executable, "-m", "daq", "run", "--config", str(config)]
    url, deadline_s = f"http://127.0.0.1:{port}", time.monotonic() + 120
    with Station.open(config) as station:
        for job in jobs.JOBS:  # they have their own tests, and would only take the processor
            note_outcome(station, job.name, utc_now(), None)
        with subprocess.Popen(command) as process:
            try:
                while not is_scanning(url):
                    assert process.poll() is None and time.monotonic() < deadline_s
                    time.sleep(0.2)
                yield station, url
            finally:
                process.terminate()


def is_scanning(url):
    try:
        return httpx.get(f"{url}/healthz", trust_env=False).text == "ok\n"
    except httpx.TransportError:
        return False


@pytest.fixture(scope="module")
def browser():
    """One window of Chromium for all the tests: opening one takes seconds."""
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    with playwright.sync_playwright() as driver:
        if not (found or shutil.which(driver.chromium.executable_path)):
            pytest.skip("there is no Chromium; install it, or run `playwright install chromium`")
        path = found or driver.chromium.executable_path
        chromium = driver.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        yield chromium.new_context(reduced_motion="reduce").new_page()


@pytest.fixture
def page(browser):
    """Its `errors` collects what reaches the console."""
    browser.errors = errors = []
    listeners = {
        "console": lambda message: message.type == "error" and errors.append(message.text),
        "pageerror": lambda error: errors.append(str(error)),
    }
    for event, listener in listeners.items():
        browser.on(event, listener)
    browser.set_default_timeout(60_000)
    browser.set_viewport_size({"width": 1280, "height": 900})
    yield browser
    browser.goto("about:blank")
    browser.context.clear_cookies()
    for event, listener in listeners.items():
        browser.remove_listener(event, listener)
