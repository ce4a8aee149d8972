"""The nightly report: first what needs doing, then every test in the config, then the climate."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from daq.files import write_file
from daq.journal.catalogue import CreepTest, read_catalogue
from daq.monitoring.alarms import refresh_alarms
from daq.monitoring.status import read_status
from daq.report import results as parts
from daq.report.climate import climate_blocks
from daq.report.document import Block, Document, Section, Text, failure, render, table
from daq.report.forecasts import forecast_blocks
from daq.report.gauges import gauge_blocks, hand_blocks
from daq.report.models import model_blocks
from daq.report.summary import Link, Summary, add_status, under_load
from daq.results.doubts import doubts_of
from daq.results.fits.latest import Refit, latest_refits
from daq.results.strains import TestResult, build_results
from daq.results.warnings import warnings_of
from daq.station import Station
from daq.times import EARLIEST_US, US_PER_DAY, to_us

FOLDER = "reports"
_JOURNAL_DAYS = 7
_MOST_ENTRIES = 50


def write_nightly(station: Station, path: Path | None = None) -> Path:
    """Write the report, by default as `reports/YYYY-MM-DD.html` in the station's folder."""
    today = station.clock().astimezone(station.zone)
    path = path or station.folder / FOLDER / f"{today:%Y-%m-%d}.html"
    write_file(path, _Nightly(station).html())
    return path


def _results(
    station: Station, tests: Sequence[CreepTest]
) -> Iterator[tuple[CreepTest, TestResult | Exception]]:
    """Read together, for speed. After a test that fails, the reading starts again with the rest."""
    results = build_results(station, tests)
    for at, test in enumerate(tests):
        try:
            yield test, next(results)
        except Exception as error:
            results = build_results(station, tests[at + 1 :])
            yield test, error


class _Nightly:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._now = station.clock().astimezone(station.zone)
        self._summary = Summary()
        self._anchors: dict[str, str] = {}
        self._creep: dict[str, Refit] = {}  # by test key

    def html(self) -> str:
        station = self._station
        everything = read_catalogue(station).tests
        order = {name: at for at, name in enumerate(station.config.rigs)}
        tests = sorted(
            (test for test in everything if self._is_current(test)),
            key=lambda test: order.get(test.loading.rig if test.loading else "", len(order)),
        )
        closing = Section("alarms", "Alarms and journal")
        closing.add("the review of the alarms", self._review)
        sections = [self._test_section(*each) for each in _results(station, tests)]
        sections += self._chamber_sections(tests)
        closing.add("the alarms", self._alarms)
        closing.add("the journal", self._journal)
        if finished := [test.name for test in everything if not self._is_current(test)]:
            closing.blocks.append(Text(f"Finished, and left out: {', '.join(finished)}.", "quiet"))
        sections.append(closing)
        self._summarise(tests, sections)
        document = Document(
            f"{station.config.station.name}: report of {self._now:%A %Y-%m-%d}",
            f"Written at {self._now:%H:%M}. Times are those of {station.zone.key}.",
            sections,
            station.simulated,
        )
        return render("nightly.html", document=document, summary=self._summary)

    def _is_current(self, test: CreepTest) -> bool:
        """A test stays in the report until its specimens leave the config, and a week more."""
        recent_us = to_us(self._now) - _JOURNAL_DAYS * US_PER_DAY
        return any(specimen.until_us > recent_us for specimen in test.loaded or test.companions)

    def _review(self) -> list[Block]:
        refresh_alarms(self._station)
        return []

    def _test_section(self, test: CreepTest, result: TestResult | Exception) -> Section:
        anchor = self._anchors[test.key] = f"test-{len(self._anchors) + 1}"
        rig = test.loading.rig if test.loading else ""
        title = f"{rig}: {test.name.replace(f' on {rig}', '')}" if rig else test.name
        section, station = Section(anchor, title), self._station
        if isinstance(result, Exception):
            section.blocks.append(failure(f"{title}: the result", result))
        else:
            section.add("its warnings", self._note_warnings, result)
            section.add("the description", parts.opening, station, result)
            section.add("the strains", parts.curves, station, result)
            section.add("the mix's properties", parts.mix_properties, station, result)
            section.add("the events", parts.events, station, result)
            section.add("the forecast", self._forecast, result)
            section.add("the comparison with the models", model_blocks, station, result)
            section.add("the gauges", gauge_blocks, station, result)
            section.add("the hand-gauge check", hand_blocks, station, result)
        return section

    def _note_warnings(self, result: TestResult) -> list[Block]:
        lasting = any(warning.until_us is None for warning in result.warnings)
        if lasting or warnings_of(self._station, result):
            self._summary.list_under("Read the warnings of", self._link(result.test))
        if doubts_of(result):
            self._summary.list_under("Results in doubt", self._link(result.test))
        return []

    def _forecast(self, result: TestResult) -> Iterator[Block]:
        test = result.test
        found = latest_refits(self._station, test, result)
        if any(refit.left_band for refit in found.values()):
            self._summary.list_under("Left their forecast band", self._link(test))
        if "creep" in found:
            self._creep[test.key] = found["creep"]
        return forecast_blocks(self._station, found)

    def _link(self, test: CreepTest) -> Link:
        return Link(test.name, self._anchors[test.key])

    def _chamber_sections(self, tests: Sequence[CreepTest]) -> list[Section]:
        """The climate since the oldest specimen in the report was cast."""
        since_us = min(
            (specimen.since_us for test in tests for specimen in test.specimens),
            default=EARLIEST_US,
        )
        sections = []
        for name, chamber in self._station.config.chambers.items():
            if chamber.sensor:
                anchor = self._anchors[f"chamber/{name}"] = f"chamber-{len(self._anchors) + 1}"
                sections.append(Section(anchor, f"Climate: chamber {name}"))
                sections[-1].add("the climate", climate_blocks, self._station, chamber, since_us)
        return sections

    def _alarms(self) -> Iterator[Block]:
        station = self._station
        rows = [
            (
                alarm.subject,
                alarm.kind.replace("_", " "),
                station.local(alarm.raised_us),
                alarm.detail,
            )
            for alarm in station.store.open_alarms()
        ]
        yield table(["Open alarm", "Kind", "Raised", ""], rows) if rows else Text("No open alarms.")

    def _journal(self) -> Iterator[Block]:
        since_us = to_us(self._now) - _JOURNAL_DAYS * US_PER_DAY
        rows = [
            (self._station.local(entry.time_us), entry.kind, entry.subject, entry.by, entry.note)
            for entry in self._station.store.journal.entries()
            if entry.time_us >= since_us
        ]
        if rows:
            yield table(["Journal, last week", "Entry", "Of", "By", ""], rows[-_MOST_ENTRIES:])

    def _summarise(self, tests: Sequence[CreepTest], sections: Sequence[Section]) -> None:
        station, summary = self._station, self._summary
        try:
            status = read_status(station)
            add_status(summary, status, tests, self._anchors, station.config.station.units)
        except Exception as error:
            summary.urgent.append(failure("The state of the rigs", error).text)
        running: dict[str, list[CreepTest]] = {}
        for test in tests:
            if test.loading and under_load(test, to_us(self._now)):
                running.setdefault(test.loading.rig, []).append(test)
        for rig, own in running.items():
            refits = [self._creep.get(test.key) for test in own]
            link = Link(rig, self._anchors[own[0].key])
            if all(refit and refit.measured_enough for refit in refits):
                summary.list_under("Can be freed: one-year creep is known well enough", link)
            elif all(refit and refit.narrow_enough for refit in refits):
                summary.list_under("Look into the doubt before freeing", link)
        for section in sections:
            if any(isinstance(block, Text) and block.tone == "failure" for block in section.blocks):
                summary.list_under(
                    "Parts of this report failed", Link(section.title, section.anchor)
                )
