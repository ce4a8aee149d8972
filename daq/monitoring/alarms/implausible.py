"""The alarm for a result that concrete cannot give: one for each test."""

from collections.abc import Container

from daq.results.plausibility import explained, objections
from daq.results.strains import TestResult
from daq.station import Station
from daq.station.store.alarms import Spell
from daq.times import LATEST_US

KIND = "implausible"


def record_implausible(station: Station, result: TestResult, keys: Container[str]) -> None:
    """`keys` are those of all tests. A withdrawn loading takes its alarm with it."""
    test, alarms = result.test, station.store.alarms
    own = _spell(station, result)
    with station.store.transaction():
        held = alarms.of_kind(KIND)
        # A test's name changes when its mix gets a second one.
        for subject in {test.name, *(alarm.subject for alarm in held)}:
            spells = [
                alarm.spell
                for alarm in held
                if alarm.subject == subject
                if alarm.fields["test"] != test.key and alarm.fields["test"] in keys
            ]
            alarms.reconcile(
                KIND, subject, spells + ([own] if own and subject == test.name else [])
            )


def _spell(station: Station, result: TestResult) -> Spell | None:
    if not (found := objections(station, result)) or result.last_us is None:
        return None
    test = result.test
    began = result.shrinkage.datum_us if result.shrinkage else result.last_us
    raised_us = result.load.start_us if result.load else began
    standing = [objection for objection in found if not objection.accepted]
    ends_us = [result.last_us] if test.span_us[1] < LATEST_US else []  # the test is over
    if not standing:
        ends_us.append(max(each.accepted.time_us for each in found if each.accepted))
    cleared_us = max(min(ends_us), raised_us) if ends_us else None
    return Spell(raised_us, cleared_us, explained(standing or found), {"test": test.key})
