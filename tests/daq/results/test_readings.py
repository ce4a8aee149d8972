"""The command and Python show one table of raw readings."""

import math
import re
from datetime import UTC, datetime, timedelta

import pytest

from daq import api
from daq.errors import BadInput
from daq.station.store.writing import add_scan
from daq.times import to_us
from tests.daq.bench_lab import HEAD, START, batch, open_station

SPARE = """
[instruments.spare]
driver = "file"
columns = { T = "room.temperature_c" }
"""
CAUSES = [("logger:vw2", "no echo"), ("logger:vw10", "the logger gave no value")]


@pytest.fixture
def lab(cli, tmp_path):
    """One scan with three blanks, of which a later import fills the first, and a sound scan."""
    keys = [f"vw{number}.frequency_hz" for number in (1, 2, 10)]
    blanks, causes = dict.fromkeys(keys, math.nan), dict.fromkeys(keys[:2], "no echo")
    with open_station(tmp_path, HEAD + batch() + SPARE) as station:
        database, later_us = station.store.database, to_us(START + timedelta(hours=1))
        with station.store.transaction():
            add_scan(database, "logger", to_us(START), blanks, causes, "scheduled")
            add_scan(database, "logger", to_us(START), {keys[0]: 801.0}, {}, "imported")
            add_scan(database, "logger", later_us, dict.fromkeys(keys, 802.0), {}, "imported")
    with api.open_station(tmp_path) as station:
        yield station


def test_a_missing_value_has_the_same_cause_in_the_command_and_in_python(cli, lab):
    rows = cli("readings", "--problems", "--format", "json").json
    assert [(row["channel"], row["problem"]) for row in rows] == CAUSES
    table = lab.readings()
    assert list(table.columns) == ["time", "channel", "quantity", "value", "source", "problem"]
    blanks, values = table[table["value"].isna()], table[table["value"].notna()]
    assert list(zip(blanks["channel"], blanks["problem"], strict=True)) == CAUSES
    assert list(values["value"]) == [801, 802, 802, 802]
    assert values["problem"].isna().all()


@pytest.mark.parametrize(
    ("name", "count"), [("logger", 6), ("logger:vw10", 2), ("spare", 0), ("spare:room", 0)]
)
def test_both_take_the_same_names_even_of_what_was_never_read(cli, lab, name, count):
    assert len(cli("readings", "--channel", name, "--format", "json").json) == count
    assert len(lab.readings(name)) == count


def test_both_refuse_a_wrong_name_alike(cli, lab):
    message = "no channel 'loger'; did you mean 'logger'"
    outcome = cli("readings", "--channel", "loger", "--format", "csv")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    with pytest.raises(BadInput, match=message):
        lab.readings("loger")


def test_the_repeated_hour_of_autumn_is_printed_with_both_offsets(cli, tmp_path):
    head = re.sub(r'timezone = ".*?"', 'timezone = "Europe/Berlin"', HEAD)
    with open_station(tmp_path, head + batch()) as station, station.store.transaction():
        for hour in (0, 1):
            time_us = to_us(datetime(2025, 10, 26, hour, 30, tzinfo=UTC))
            add_scan(station.store.database, "logger", time_us, {"vw1.digits": 1}, {}, "scheduled")
    times = [row["time"] for row in cli("readings", "--format", "json").json]
    assert times == ["2025-10-26T02:30:00+02:00", "2025-10-26T02:30:00+01:00"]
