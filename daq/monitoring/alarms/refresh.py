"""Screening every test for failed gauges, and raising what it finds as alarms."""

from daq.journal.catalogue import read_catalogue
from daq.monitoring.alarms.reviewing import if_writable
from daq.station import Station
from daq.station.locks import daemon_is_running

_STATE_KEY = "screened"
_LOCK_WAIT_S = 2.0


def screen(station: Station) -> None:
    """It takes seconds on a full lab, so it does nothing while the store is unchanged."""
    store = station.store
    revision = list(store.revision())
    if store.state.get(_STATE_KEY) == revision:
        return
    from daq.monitoring.alarms.findings import record_findings
    from daq.monitoring.alarms.multiplexers import note_dead_multiplexers
    from daq.results.strains import build_results

    note_dead_multiplexers(station)
    for result in build_results(station):
        record_findings(station, result)
    store.state.set(_STATE_KEY, revision)


def screen_unless_the_daemon_does(station: Station) -> None:
    if not daemon_is_running(station):
        with if_writable(station, _LOCK_WAIT_S, "the gauges' alarms"):
            screen(station)


def judge_again(station: Station, subject: str) -> None:
    """Bring the alarms of the tests that use this channel or specimen up to date."""
    from daq.monitoring.alarms.findings import record_findings
    from daq.results.strains import build_results

    tests = [
        test
        for test in read_catalogue(station).tests
        if any(subject in (one.name, *one.setup.gauges) for one in test.specimens)
    ]
    for result in build_results(station, tests):
        record_findings(station, result)
