"""The nightly report's first screen: what needs doing, and a line for each rig."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from analysis.units import System, Unit, unit_of
from daq.journal.catalogue import CreepTest
from daq.monitoring.alarms.gravity import gravest_first
from daq.monitoring.rigs import RigStatus
from daq.monitoring.status import ChamberStatus, Status
from daq.times import describe_duration, to_us

_OLD_CLIMATE = timedelta(hours=2)


class Link(NamedTuple):
    text: str
    anchor: str = ""


class RigRow(NamedTuple):
    rig: Link
    tests: list[Link]
    numbers: list[str]  # days, force, target and loss
    crossing: str
    due: bool


@dataclass
class Summary:
    force_unit: str = ""
    urgent: list[str] = field(default_factory=list)
    rejacks: list[tuple[Link, str]] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    lists: dict[str, list[Link]] = field(default_factory=dict)  # by heading
    rigs: list[RigRow] = field(default_factory=list)
    chambers: list[Link] = field(default_factory=list)
    others: list[Link] = field(default_factory=list)  # tests that are not under load

    def list_under(self, heading: str, link: Link) -> None:
        self.lists.setdefault(heading, []).append(link)


def under_load(test: CreepTest, now_us: int) -> bool:
    return test.loading is not None and now_us < test.loading.end_us


def add_status(
    summary: Summary,
    status: Status,
    tests: Sequence[CreepTest],
    anchors: Mapping[str, str],
    system: System,
) -> None:
    """`anchors` is by test key, and by chamber name after `chamber/`."""
    force, now_us = unit_of("kn", system), to_us(status.now)
    summary.force_unit = force.symbol
    if status.stale and status.last_scan:
        age = describe_duration(status.now - status.last_scan)
        summary.urgent.append(
            f"The last scan is {age} old ({status.last_scan:%Y-%m-%d %H:%M}). "
            "Forces and strains are as they stood then."
        )
    elif status.last_scan is None:
        summary.urgent.append("No instrument has been read yet.")
    running = [test for test in tests if under_load(test, now_us)]
    summary.others = [
        Link(test.name, anchors[test.key]) for test in tests if not under_load(test, now_us)
    ]
    for rig in status.rigs:
        own = [test for test in running if test.loading and test.loading.rig == rig.rig]
        links = [Link(test.name.removesuffix(f" on {rig.rig}"), anchors[test.key]) for test in own]
        link = Link(rig.rig, links[0].anchor if links else "")
        summary.rigs.append(RigRow(link, links, _numbers(rig, force), _crossing(rig), rig.due))
        if rig.due and rig.instead:
            summary.urgent.append(rig.advice)
        elif rig.due and rig.target_kn:
            when = "now" if rig.over_limit else f"by {rig.crosses:%a %H:%M}"
            advice = f"to {force.text(rig.target_kn)} {when} ({rig.lost})"
            summary.rejacks.append((link, advice))
        if rig.trouble:
            summary.urgent.append(f"{rig.rig}: {rig.trouble}")
        if rig.dial:
            summary.list_under("Check the dial", link)
        if rig.state == "loaded" and not rig.watched:
            summary.list_under("Not watched", link)
    summary.alarms = [
        f"{alarm.subject}, {alarm.kind.replace('_', ' ')}: {alarm.detail}"
        for alarm in sorted(status.alarms, key=gravest_first)
    ]
    summary.chambers = [
        Link(_climate(chamber, status.now, system), anchors.get(f"chamber/{chamber.chamber}", ""))
        for chamber in status.chambers
    ]


def _numbers(rig: RigStatus, force: Unit) -> list[str]:
    decimals = 1 if force.suffix == "kn" else 0
    forces = [kn and force.from_si(kn) for kn in (rig.force_kn, rig.target_kn)]
    cells = zip((rig.days_loaded, *forces, rig.loss_pct), (0, decimals, decimals, 1), strict=True)
    return ["" if value is None else f"{value:z.{places}f}" for value, places in cells]


def _crossing(rig: RigStatus) -> str:
    if rig.state != "loaded":
        return rig.state
    if rig.over_limit:
        return "passed"
    return f"{rig.crosses:%a %Y-%m-%d}" if rig.crosses else "unknown" * bool(rig.note)


def _climate(chamber: ChamberStatus, now: datetime, system: System) -> str:
    readings = [
        unit_of(name, system).text(value, 3) + after
        for name, value, after in (("c", chamber.temperature_c, ""), ("pct", chamber.rh_pct, " RH"))
        if value is not None
    ]
    remarks = {True: ["in band"], False: ["OUT OF BAND"], None: []}[chamber.in_band]
    if chamber.time and now - chamber.time > _OLD_CLIMATE:
        remarks.append(f"read {describe_duration(now - chamber.time)} ago")
    return f"Chamber {chamber.chamber}: {', '.join(readings + remarks) or 'no reading'}"
