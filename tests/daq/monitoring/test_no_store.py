"""The daemon's word when it cannot open its store, on a disk with no room for a temporary file."""

import sqlite3
from unittest import mock

import pytest

from daq.monitoring.notify.no_store import telling_if_no_store
from tests.daq.bench_lab import open_station
from tests.daq.mailboxes import web_server


def test_a_full_disk_neither_stops_a_start_nor_silences_a_failed_one(tmp_path, monkeypatch):
    no_room = mock.patch("tempfile.gettempdir", side_effect=FileNotFoundError)
    with open_station(tmp_path) as station, web_server() as server, no_room:
        monkeypatch.setenv("CREEPLAB_NOTIFY_URLS", f"json://{server.address}")
        with telling_if_no_store(station.file, False):
            pass
        with pytest.raises(sqlite3.Error), telling_if_no_store(station.file, False):
            raise sqlite3.OperationalError("database or disk is full")
    assert ["disk is full" in post["message"] for post in server.posts] == [True]
