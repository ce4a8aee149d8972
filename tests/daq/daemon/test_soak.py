"""Short seeded forms of benchmarks.soak and benchmarks.rejack."""

import sys

import pytest

from benchmarks import rejack


@pytest.mark.skipif(sys.platform == "win32", reason="its full disk is a POSIX file size limit")
def test_a_short_soak_loses_nothing_and_stores_no_wrong_value(tmp_path):
    from benchmarks.soak import STATION_FAULTS, soak
    from simulators.emulators import Fault

    result = soak(tmp_path, days=0.4, rigs=2, kills=1, speed=3000)
    found = result.audit
    assert set(result.faults) == {"kill", *STATION_FAULTS, *(fault.value for fault in Fault)}
    assert (found.wrong, found.lost, found.partial, found.doubled) == (0, 0, 0, 0)
    assert (found.records_missing, result.damage) == (0, [])
    assert found.values > 2 * 96 * 60  # days, records a day, values a record
    assert found.acknowledged > 5
    # How soon it is told depends on the computer: here a second is nearly an hour.
    assert any("R1: load lost by" in text for _, text in result.messages)


def test_crossings_are_announced_ahead_and_seldom_too_early(tmp_path):
    found = rejack.score(tmp_path, rigs=20, days=90, seed=1)
    assert len(found.first_leads) > 40
    assert found.in_time >= 0.9
    assert found.early <= 0.2
