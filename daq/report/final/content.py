"""Putting the document together: summary, each test, method and declaration."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import count

from analysis.units import System
from daq.errors import BadInput
from daq.journal.catalogue import read_catalogue
from daq.journal.provenance import data_checksum
from daq.report.document import (
    Block,
    Document,
    Heading,
    Picture,
    Section,
    Signatures,
    Text,
    counted,
    facts,
    sentence,
    table,
)
from daq.report.final import corrections, curves, record, results
from daq.report.final.checks import Check, checks
from daq.report.final.evidence import Evidence
from daq.report.final.items import Item, items
from daq.report.final.profile import Profile
from daq.report.final.time_checks import LEAST_READ_PCT
from daq.report.final.verdicts import Verdict
from daq.results.doubts import doubts_of
from daq.results.strains import build_results
from daq.results.warnings import implausibility
from daq.station import Station

_INTERIM = "INTERIM REPORT: a test is still running, as no unloading is recorded"
_TONES = {Verdict.OUTSIDE: "failure", Verdict.UNCHECKED: "warning"}
_METHOD = (
    "Shortening is positive, µε is microstrain, and strains count from the last reading before "
    "loading. An empty cell cannot be known from the record.",
    "Raw readings are converted with the constants listed and, where a temperature was read, "
    "corrected for the different expansion of gauge and concrete. Each gauge is then screened. "
    "Whatever was left out or repaired is listed with its test.",
    "Creep is the total strain less the elastic strain and the controls' shrinkage. The compliance "
    "J is the elastic and creep strain per unit of a stress held constant: the rig's load history "
    "is taken out by superposition. Specific creep, or creep per unit stress, is J less its first "
    "value. The creep coefficient is specific creep over that first value.",
    "Uncertainties follow the GUM (JCGM 100) for independent inputs, with Student's t at the "
    "Welch-Satterthwaite degrees of freedom.",
    "A limit is compared with the recorded value, without allowance for its uncertainty. Load and "
    "climate count as within their limits only if no reading is outside and the readings cover "
    f"{LEAST_READ_PCT:g} % of the time under load.",
)


@dataclass(frozen=True)
class _Part:
    """What one test adds to the document."""

    section: Section
    summary: list[Block]
    checksum: tuple[str, str]
    running: bool
    doubts: list[str]  # they head the first page, however many tests there are


def build_document(station: Station, mix: str, profile: Profile, system: System) -> Document:
    """`mix` may also be the name of a single test."""
    # One view of the store, so that the checksum is that of the data behind the numbers.
    with station.store.transaction(write=False):
        tests = sorted(read_catalogue(station).select(mix), key=lambda test: not test.loading)
        if not any(test.loading for test in tests):
            raise BadInput(f"mix {mix!r} has no creep test; log its loading with creeplab log load")
        parts, (figure, axes) = [], curves.overview_figure()
        for number, result in enumerate(build_results(station, tests), 2):
            case = Evidence(station, result, profile, system)
            parts.append(_part(case, number))
            if result.load:
                curves.overview(f"{result.test.exposure}, section {number}", case, axes)
    summary: list[Block] = [Text(text, "warning") for part in parts for text in part.doubts]
    summary += _summary(station, profile, parts)
    if axes[0].has_data():
        caption = "The results at the reported ages, with their expanded uncertainty."
        summary.append(curves.plot("results", caption, figure))
    last = len(parts) + 2
    sections = [
        Section("summary", "1 Summary", summary),
        *(part.section for part in parts),
        Section("method", f"{last} Method and traceability", list(_method(profile, parts))),
        Section("declaration", f"{last + 1} Declaration", list(_declaration(station, profile))),
    ]
    _number_pictures(sections)
    name, units = station.config.station.name, "SI units" if system == "si" else "US units"
    return Document(
        title=f"Creep test report: {mix}",
        subtitle=f"Creep of concrete in compression, reported after {profile.edition}, in {units}",
        sections=sections,
        simulated=station.simulated,
        notices=[_INTERIM] if any(part.running for part in parts) else [],
        footer=f"{name} · {mix} · {profile.edition}",
        system=system,
    )


def _part(case: Evidence, number: int) -> _Part:
    test = case.test
    title = f"{test.mix_name}, {test.exposure}"
    title += f", rig {test.loading.rig}" if test.loading else ", not loaded"
    chapters: dict[str, Iterable[Block]]
    if test.loading:
        found, stated = list(checks(case)), list(items(case))
        title += f", loaded {case.when(case.load.start_us)[:10]}"
        summary = list(_test_summary(case, found, stated))
        chapters = {
            "Concrete, specimens and loading": [_items(stated), *record.specimens(case)],
            "Deviations": [*_deviations(found), *curves.conditions(case)],
            "Results": [*results.results(case), *curves.separated(case)],
            "Measured strains": [*results.strains(case), *curves.recovery(case)],
            "Measurement uncertainty": results.uncertainty(case),
            "Fits": curves.fits(case),
            "Forecast": curves.forecasts(case),
        }
    else:
        summary = [Text("No loading is logged. Only shrinkage is shown, and no limit was checked.")]
        summary += [Text(f"{sentence(doubt)}.", "warning") for doubt in doubts_of(case.result)]
        chapters = {"Specimens and shrinkage": [*record.specimens(case), *curves.shrinkage(case)]}
    chapters["Exclusions and corrections"] = record.corrections(case)
    chapters["Calibrations"] = record.calibrations(case)
    chapters["History"] = record.history(case)
    section = Section(f"test-{number}", f"{number} {title}")
    filled = [(heading, made) for heading, blocks in chapters.items() if (made := list(blocks))]
    for at, (heading, blocks) in enumerate(filled, 1):
        section.blocks += [Heading(f"{number}.{at} {heading}"), *blocks]
    checksum = f"Data of section {number}", data_checksum(case.station, test)
    summary = [Heading(f"{title} (section {number})"), *summary]
    doubts = [f"Section {number}: {text}." for text in implausibility(case.station, case.result)]
    return _Part(section, summary, checksum, case.running, doubts)


def _items(stated: Sequence[Item]) -> Block:
    tones = ["failure" if item.missing else "" for item in stated]
    return facts([(item.title, item.text) for item in stated], tones)


def _deviations(found: Sequence[Check]) -> Iterator[Block]:
    yield table(
        ["Check", "Limit", "Status of limit", "Found", "Outcome"],
        [
            (check.title, check.limit, check.status, check.found, str(check.verdict))
            for check in found
        ],
        tones=[_TONES.get(check.verdict, "") for check in found],
    )
    yield Text(
        "A confirmed limit was compared with the standard's text, and an unverified one was not. "
        "An own limit does not come from the standard. Sizes are those given in the config.",
        "quiet",
    )


def _test_summary(
    case: Evidence, found: Sequence[Check], stated: Sequence[Item]
) -> Iterator[Block]:
    state = f"{'STILL RUNNING, last read' if case.running else 'ended'} {case.when(case.end_us)}"
    if case.running and case.end_us == case.load.start_us:
        state = "STILL RUNNING, not read since loading"
    rows = [
        ("Time under load", f"{case.duration_days:.1f} days, {state}", "warning" * case.running)
    ]
    shown = ("loading_age", "strength_at_loading", "applied_stress", "elastic_strain")
    rows += [
        (item.title, item.text, "") for item in stated if item.key in shown and not item.missing
    ]
    if (row := case.last_row) is None:
        rows.append(("Result", "None: the record gives no compliance", "failure"))
    else:
        days = case.result.mean.days_loaded[row]
        for quantity in results.COLUMNS:
            title = f"{sentence(quantity.replace('_', ' '))} at {days:.1f} days"
            text = results.stated(case, quantity, row, unit=True) or "unknown"
            text = text.replace("†", "(the uncertainty is a lower bound)")
            doubted = bool(case.doubt_at(row))
            rows.append((title, text + ", IN DOUBT" * doubted, "warning" * doubted))
    rows += [("Doubt", sentence(doubt), "warning") for doubt in doubts_of(case.result)]
    titles = {
        kind: [_short(check.title) for check in found if check.verdict is kind] for kind in Verdict
    }
    outside, unchecked = titles[Verdict.OUTSIDE], titles[Verdict.UNCHECKED]
    missing = [_short(item.title) for item in stated if item.missing]
    checked = f"{len(titles[Verdict.WITHIN])} within the configured limits"
    rows += [
        ("Checks", f"{checked}, {len(outside)} outside, {len(unchecked)} not checked", ""),
        ("Deviations", _listed(outside, "None among the checks made"), "failure" * bool(outside)),
        ("Missing items", _listed(missing, "None"), "failure" * bool(missing)),
        ("Exclusions and corrections", corrections.summary(case), ""),
    ]
    yield facts([row[:2] for row in rows], [row[2] for row in rows])
    if not case.load.measured:
        yield Text(results.UNMEASURED_LOAD, "warning")


def _short(title: str) -> str:
    return title[:1].lower() + title[1:].partition(":")[0]


def _listed(titles: Sequence[str], otherwise: str) -> str:
    return f"{len(titles)}: {'; '.join(titles)}" if titles else otherwise


def _summary(station: Station, profile: Profile, parts: Sequence[_Part]) -> Iterator[Block]:
    now = station.clock().astimezone(station.zone)
    limits = "SI" if profile.units == "si" else "inch-pound"
    yield facts(
        [
            ("Laboratory", station.config.station.name),
            ("Standard", f"{profile.edition}, with {limits} limits"),
            ("Written", f"{now:%Y-%m-%d %H:%M}; all times are those of {station.zone.key}"),
        ]
    )
    for part in parts:
        yield from part.summary
    text = "Each ± is an expanded uncertainty for 95 % coverage."
    if profile.assumptions:
        text += f" It rests on {counted(profile.assumptions, 'assumed input')}."
    if unverified := sum(limit.status == "unverified" for limit in profile.limits.values()):
        text += (
            f" Of the {len(profile.limits)} configured limits, {unverified} had not been compared "
            "with the standard's text."
        )
    yield Text(text, "warning" if unverified or profile.assumptions else "")


def _method(profile: Profile, parts: Sequence[_Part]) -> Iterator[Block]:
    yield from map(Text, _METHOD)
    yield Text(
        "The checksums are SHA-256. That of a test covers its raw readings, journal entries and "
        "description. The same checksums and software give the same numbers again."
    )
    software = ", ".join(f"{name} {version(name)}" for name in ("creeplab", "numpy", "scipy"))
    yield facts(
        [("Software", software), *(part.checksum for part in parts), ("Profile", profile.checksum)]
    )


def _declaration(station: Station, profile: Profile) -> Iterator[Block]:
    if station.simulated:
        yield Text("The data are simulated. This report must not be signed.", "failure")
    yield Text(
        f"By signing, the person responsible declares that the test followed {profile.edition} "
        "except for the deviations listed, and has satisfied themselves of the points marked not "
        "checked. The software makes no such declaration. The results relate only to the "
        "specimens tested."
    )
    yield Signatures(("Tested by", "Checked by", "Approved by"))


def _number_pictures(sections: Sequence[Section]) -> None:
    numbers = count(1)
    for section in sections:
        for at, block in enumerate(section.blocks):
            if isinstance(block, Picture):
                number = next(numbers)
                name, caption = f"{number:02}-{block.name}", f"Figure {number}. {block.caption}"
                section.blocks[at] = replace(block, name=name, caption=caption)
