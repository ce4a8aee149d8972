import math
import sqlite3
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import Failure
from daq.station.store import Store
from daq.station.store.alarms import Spell
from daq.station.store.writing import add_scan
from daq.times import utc_now


@pytest.fixture
def store(tmp_path):
    opened = Store(tmp_path / "s.sqlite")
    yield opened
    opened.close()


def offer(store, keys, rows):
    table = np.array(rows, float)
    with store.importing("f.dat", "AB") as batch:
        batch.add("L", keys, table[:, 0].astype(np.int64), table[:, 1:])
    return batch


def shown(store):
    return {
        (scan.time_us, key): None if math.isnan(value) else value
        for scan in store.readings.scans()
        for key, value in scan.values.items()
    }


def test_it_is_durable_and_versioned(store):
    pragmas = [store.database.value(f"PRAGMA {name}") for name in ("journal_mode", "synchronous")]
    assert pragmas == ["wal", 2]
    assert store.database.value("PRAGMA user_version") == 2


def test_a_newer_format_is_refused(store):
    store.database.execute("PRAGMA user_version = 99")
    with pytest.raises(Failure, match="format 99"):
        Store(store.path)


def test_another_programs_file_is_left_alone(tmp_path):
    path = tmp_path / "s.sqlite"
    path.write_bytes(b"minutes of the meeting " * 100)
    with pytest.raises(Failure, match="cannot be opened"):
        Store(path)
    assert path.read_bytes() == b"minutes of the meeting " * 100


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE scans SET time_us = 5",
        "DELETE FROM scans",
        "UPDATE journal SET who = 'X'",
        "DELETE FROM journal",
    ],
)
def test_readings_and_journal_cannot_be_changed(store, sql):
    offer(store, ["a.digits"], [[1, 2.0]])
    with pytest.raises(sqlite3.IntegrityError):
        store.database.execute(sql)


def test_a_failed_import_leaves_nothing(store):
    with pytest.raises(ZeroDivisionError), store.importing("f.dat", "AB") as batch:
        batch.add("L", ["a.digits"], np.array([1]), np.array([[2.0]]))
        raise ZeroDivisionError
    assert shown(store) == {}
    assert store.journal.entries() == []


def test_a_conflict_is_counted_and_the_stored_value_stands(store):
    offer(store, ["a.digits"], [[1, 10.0], [2, 20.0]])
    tally = offer(store, ["a.digits"], [[1, 10.0], [2, 21.0], [3, 30.0], [3, 31.0]]).tally
    assert (tally.added, tally.skipped, tally.conflicting) == (1, 1, 2)
    assert tally.first_conflicts[0] == ("L:a.digits", 2, 20.0, 21.0)
    assert shown(store) == {(1, "a.digits"): 10, (2, "a.digits"): 20, (3, "a.digits"): 30}


def test_withdrawing_an_import_hides_it_and_withdrawing_that_brings_it_back(store):
    wrong = offer(store, ["a.digits"], [[1, 99.0]])
    withdrawal = store.journal.add("withdraw", str(wrong.entry_id), utc_now(), "AB")
    assert shown(store) == {}
    assert store.readings.newest_us() is None
    store.journal.add("withdraw", str(withdrawal), utc_now(), "AB")
    assert shown(store) == {(1, "a.digits"): 99.0}


def test_a_key_has_only_the_scans_that_included_it(store):
    with store.transaction():
        add_scan(store.database, "L", 1, {"a.digits": 1.0, "b.digits": 2.0}, {}, "scheduled")
        add_scan(store.database, "L", 2, {"a.digits": math.inf}, {"a.digits": "overload"}, "manual")
    found = store.readings.series(["L:a.digits", "L:b.digits", "L:c.digits"])
    assert [list(series.times_us) for series in found.values()] == [[1, 2], [1], []]
    assert np.isnan(found["L:a.digits"].values[1])
    assert list(store.readings.scans(2))[0].problems == {"a.digits": "overload"}  # noqa: RUF015


_KEYS = ["a.digits", "b.digits", "c.digits"]
_FILES = st.lists(
    st.tuples(
        st.lists(st.integers(0, 2), min_size=1, unique=True),
        st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=10),
    ),
    min_size=1,
    max_size=4,
)


@given(_FILES, st.randoms(use_true_random=False))
def test_overlapping_files_in_any_order_give_their_union(files, random):
    expected = {}
    for columns, rows in files:
        for time_us, blank in rows:
            for column in columns:
                place = time_us, _KEYS[column]
                expected[place] = expected.get(place) if blank else 100.0 * time_us + column
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder) / "s.sqlite")
        for columns, rows in random.sample(files * 2, 2 * len(files)):
            table = [
                [time_us, *(math.nan if blank else 100 * time_us + one for one in columns)]
                for time_us, blank in rows
            ]
            assert offer(store, [_KEYS[one] for one in columns], table).tally.conflicting == 0
        by_key = {
            (int(time_us), key[2:]): None if np.isnan(value) else value
            for key, series in store.readings.series(f"L:{key}" for key in _KEYS).items()
            for time_us, value in zip(*series, strict=True)
        }
        assert shown(store) == by_key == expected
        store.close()


def test_judging_again_keeps_an_alarms_identity(store):
    store.alarms.reconcile("load_loss", "R1", [Spell(10, None, "x")])
    (first,) = store.alarms.all()
    store.alarms.reconcile("load_loss", "R1", [Spell(8, 20, "y"), Spell(30, None, "z")])
    assert [(one.id == first.id, one.raised_us) for one in store.alarms.all()] == [
        (True, 8),
        (False, 30),
    ]


def test_a_thread_that_has_ended_keeps_no_connection_open(store):
    used = []
    for _ in range(2):
        thread = threading.Thread(target=lambda: used.append(store.database.connection))
        thread.start()
        thread.join()
    with pytest.raises(sqlite3.ProgrammingError, match="closed"):
        used[0].execute("SELECT 1")
    assert store.readings.last_id() == 0
