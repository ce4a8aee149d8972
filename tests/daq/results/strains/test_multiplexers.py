import numpy as np
import pytest

from daq.monitoring.alarms.refresh import screen
from tests.daq.results.kit import Lab, day_of


def stop(lab, gauges, since, until=np.inf, value=np.nan):
    for gauge in gauges:
        lab.hz(gauge)[(lab.days >= since) & (lab.days < until)] = value


def alarms(lab):
    with lab.open() as station:
        screen(station)
        return [
            (
                one.kind,
                one.subject,
                round(day_of(one.raised_us)),
                one.cleared_us and round(day_of(one.cleared_us)),
            )
            for one in station.store.alarms.all()
            if one.kind in ("gauge", "multiplexer")
        ]


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_dead_multiplexer_is_one_alarm(tmp_path, value):
    lab = Lab(tmp_path)
    stop(lab, range(1, 13), 33, value=value)
    assert alarms(lab) == [("multiplexer", "logger", 33, None)]


def test_one_that_comes_and_goes_is_one_alarm_until_it_has_kept_a_week(tmp_path):
    lab = Lab(tmp_path)
    for since, until in ((10, 11), (13, 14), (29, 32)):
        stop(lab, range(1, 9), since, until)
    assert alarms(lab) == [("multiplexer", "logger", 10, 14), ("multiplexer", "logger", 29, 32)]


def test_other_faults_keep_their_own_alarms(tmp_path):
    lab = Lab(tmp_path)
    stop(lab, range(1, 9), 10, 12)
    stop(lab, [2], 10)  # it stays dead when the others return
    stop(lab, [13, 14, 15], 20, 22)  # one cylinder's cables
    assert sorted(alarms(lab)) == [
        ("gauge", "logger:vw13", 20, 22),
        ("gauge", "logger:vw2", 10, None),
        ("multiplexer", "logger", 10, 12),
    ]


def test_a_logger_that_gives_nothing_at_all_is_no_multiplexer_fault(tmp_path):
    lab = Lab(tmp_path)
    for values in lab.values.values():
        values[(lab.days >= 10) & (lab.days < 12)] = np.nan
    assert alarms(lab) == []


def test_the_command_screens_where_no_daemon_does(tmp_path, cli):
    lab = Lab(tmp_path, days=8)
    stop(lab, range(1, 16), 5)
    lab.open().close()
    (row,) = [r for r in cli("alarms", "--format", "csv").rows if r["kind"] == "multiplexer"]
    assert row["detail"].startswith("15 gauges stopped in the same scan (vw1, vw2, vw3, ..., vw15)")
