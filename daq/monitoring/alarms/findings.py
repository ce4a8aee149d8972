"""A result's findings as alarms."""

from analysis.reduction.faults import Kind
from daq.results.strains.parts import Finding
from daq.results.strains.result import TestResult
from daq.station import Station
from daq.station.store.alarms import Alarm, Spell
from daq.times import LATEST_US, US_PER_DAY

MULTIPLEXER = "multiplexer"  # the alarm for gauges that stop together

_KINDS = {
    "companions disagree": "companions",
    "no companion": "companions",
    "loading time": "loading_time",
    "unloading": "loading_time",
    "eccentricity": "eccentricity",
}
_NO_TROUBLE = ("included", "recalibrated", "replaced")
# A fault that is over at once stays open this long, so that somebody sees it.
_LINGER_US = {"slip": US_PER_DAY, "spikes": US_PER_DAY}
# Nothing can be done about how a test began, so these do not stay open for its whole length.
_NOTICE_US = {"eccentricity": 7 * US_PER_DAY}


def record_findings(station: Station, result: TestResult) -> None:
    """Make the test's alarms agree with its findings: one per fault, at its readings' times."""
    test = result.test
    if test.archive:  # another station's trouble is not for this lab's people
        return
    lines = {(name, gauge.name) for name, gauge in result.gauges}
    spells: dict[tuple[str, str], list[Spell]] = {
        ("companions", test.name): [],
        **{("gauge", _gauge_subject(*line)): [] for line in sorted(lines)},
        **{("eccentricity", specimen.name): [] for specimen in test.loaded},
        **({("loading_time", test.loading.rig): []} if test.loading else {}),
    }
    outages = station.store.alarms.of_kind(MULTIPLEXER)
    for finding in sorted(result.findings, key=lambda one: one.from_us):
        if any(_is_part_of(finding, outage) for outage in outages):
            continue
        if (finding.specimen, finding.subject) in lines and finding.kind not in _NO_TROUBLE:
            key = "gauge", _gauge_subject(finding.specimen, finding.subject)
        elif finding.kind in _KINDS:
            key = _KINDS[finding.kind], finding.subject
        else:
            continue
        spells[key].append(_spell(finding, result))
    owners = {gauge: specimen for specimen in test.specimens for gauge in specimen.setup.gauges}
    with station.store.transaction():
        held = [alarm for alarm in station.store.alarms.all() if alarm.void_us is None]
        for (kind, subject), own in spells.items():
            owner = owners.get(subject)
            span = (owner.since_us, owner.until_us) if owner else test.span_us
            same = [one for one in held if (one.kind, one.subject) == (kind, subject)]
            specimen = owner.name if owner else None
            others = [alarm.spell for alarm in same if not _is_own(alarm, span, specimen)]
            if own or same:
                station.store.alarms.reconcile(
                    kind, subject, sorted(others + own, key=lambda one: one.raised_us)
                )


def _is_part_of(finding: Finding, outage: Alarm) -> bool:
    """The gauge, or its thermistor, stopped with the others and did not stay away longer."""
    return (
        finding.kind in (Kind.NO_READING, Kind.ZERO, Kind.THERMISTOR)
        and finding.subject.partition(":")[0] == outage.subject
        and finding.from_us == outage.raised_us
        and (finding.until_us or LATEST_US) <= (outage.cleared_us or LATEST_US)
    )


def _gauge_subject(specimen: str, gauge: str) -> str:
    """A channel names itself; a hand gauge's line needs its specimen."""
    return gauge if ":" in gauge else f"{specimen} line {gauge}"


def _is_own(alarm: Alarm, span: tuple[int, int], specimen: str | None) -> bool:
    """Other tests may have used the channel or the rig before, or may do so later."""
    return span[0] <= alarm.raised_us <= span[1] and (
        specimen is None or alarm.fields.get("specimen") == specimen
    )


def _spell(finding: Finding, result: TestResult) -> Spell:
    last_us = result.last_us or finding.from_us
    cleared_us = finding.until_us
    if finding.kind in _NOTICE_US:
        cleared_us = finding.from_us + _NOTICE_US[finding.kind]
    elif cleared_us is not None:
        cleared_us += _LINGER_US.get(finding.kind, 0)
    if cleared_us is not None and cleared_us > last_us:
        cleared_us = None
    if cleared_us is None and result.test.span_us[1] < LATEST_US:  # the test is over
        cleared_us = max(last_us, finding.from_us)
    where = f"{finding.specimen}: " if finding.specimen not in ("", finding.subject) else ""
    detail = f"{where}{finding.kind}: {finding.reason}; {finding.action}"
    fields = {"finding": finding.kind}
    if finding.specimen:
        fields["specimen"] = finding.specimen
    return Spell(finding.from_us, cleared_us, detail, fields)
