"""A test's specimens, and all that was left out, corrected, calibrated or written down."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.journal.catalogue import Specimen
from daq.journal.provenance import entries_of
from daq.report.document import Block, Column, Text, facts, sentence, table
from daq.report.final.corrections import concerns, effects
from daq.report.final.evidence import Evidence
from daq.report.final.items import size_text
from daq.report.tables import property_rows
from daq.results.strains import Finding
from daq.station.config.lab import GaugeType, HandGauge, LoadCell
from daq.station.store.journal import Entry
from daq.times import US_PER_HOUR

_CALIBRATING = ("recalibrate", "replace")
_FACTORS = (
    "gauge_factor",
    "batch_factor",
    "kn_per_mv_v",
    "zero_mv_v",
    "kn_per_digit",
    "zero_digits",
)
_TOLD = ("load", "unload", "rejack", "target", "dial", "note", "exclude", "include", "repair")


def specimens(case: Evidence) -> Iterator[Block]:
    steps = {specimen.name: specimen for specimen in case.result.loaded}
    rows: list[list[Any]] = []
    for specimen in case.test.specimens:
        cells: list[Any] = [None] * 4
        if step := steps.get(specimen.name):
            modulus_gpa = step.modulus_mpa / 1000
            cells = [step.initial_stress_mpa, step.elastic_microstrain, modulus_gpa]
            cells.append(step.eccentricity_mm)
        role = "loaded" if step else "control"
        rows.append([specimen.name, role, size_text(case, specimen), *cells])
    columns: list[Column] = [
        "Specimen",
        "Role",
        "Shape",
        ("Stress", "mpa"),
        ("Elastic strain", "microstrain"),
        ("Modulus", "gpa"),
        ("Eccentricity", "mm"),
    ]
    width = len(columns) if steps else 3
    yield table(columns[:width], [row[:width] for row in rows], case.system)
    if sets := property_rows(case.station, case.test, case.system):
        titles: list[Column] = ["Tested on the mix", ("Age", "days"), "Mean", "SD", "Specimens"]
        yield table(titles, [(sentence(name), *rest) for name, *rest in sets], numeric=(2, 3))


def corrections(case: Evidence) -> Iterator[Block]:
    rows = [
        (
            concerns(finding),
            case.when(finding.from_us),
            _until(case, finding),
            f"{sentence(finding.kind)}: {finding.reason}",
            sentence(finding.action),
            "a person" if finding.source == "journal" else "software",
        )
        for finding in sorted(case.result.findings, key=lambda finding: finding.from_us)
    ]
    if rows:
        yield table(["Concerns", "From", "Until", "Finding", "Action", "By"], rows)
        yield from effects(case)
    else:
        yield Text("The screening found nothing, and nobody excluded a reading.")


def _until(case: Evidence, finding: Finding) -> str:
    if finding.until_us is None:
        return "the end"
    return case.when(finding.until_us) if finding.until_us > finding.from_us else ""


def calibrations(case: Evidence) -> Iterator[Block]:
    rows = dict(row for specimen in case.test.specimens for row in _gauges(case, specimen))
    if loading := case.test.loading:
        rows[f"Load cell of {loading.rig}"] = _cell(loading.load_cell)
    expansion = case.text("microstrain_per_c", case.test.mix.expansion_microstrain_per_c)
    rows["Concrete"] = f"thermal expansion {expansion}"
    channels = (
        f"{specimen.name}: {', '.join(specimen.setup.gauges)}" for specimen in case.test.specimens
    )
    if any(specimen.setup.gauges for specimen in case.test.specimens):
        rows["Channels"] = "\n".join(channels)
    yield Text("The constants in the config. The software has not seen their certificates.")
    yield facts(list(rows.items()))
    changes = [entry for entry in entries_of(case.station, case.test) if entry.kind in _CALIBRATING]
    if changes:
        yield table(
            ["From", "Entry", "Of", "By", "New constants and note"],
            [_entry(case, entry) for entry in changes],
        )
    else:
        yield Text("No recalibration or replacement is in the journal.")


def _gauges(case: Evidence, specimen: Specimen) -> Iterator[tuple[str, str]]:
    setup = specimen.setup
    if setup.gauges and specimen.gauge_type:
        yield f"Gauge type {setup.gauge_type}", _gauge_type(case, specimen.gauge_type)
    elif setup.hand_gauge:
        yield f"Hand gauge {setup.hand_gauge}", _hand(specimen.lab.hand_gauges[setup.hand_gauge])


def _gauge_type(case: Evidence, kind: GaugeType) -> str:
    factor = f"{kind.gauge_factor:g} µε per digit" if kind.gauge_factor else "read as strain"
    expansion = case.text("microstrain_per_c", kind.expansion_microstrain_per_c)
    thermistor = ", ".join(f"{constant:g}" for constant in kind.thermistor)
    return (
        f"{factor}; batch factor {kind.batch_factor:g}; thermal expansion {expansion}; "
        f"Steinhart-Hart constants {thermistor}"
    )


def _hand(gauge: HandGauge) -> str:
    if gauge.microstrain_per_division:
        return f"{gauge.microstrain_per_division:g} µε per division"
    return f"{gauge.mm_per_division:g} mm per division over {gauge.gauge_length_mm:g} mm"


def _cell(cell: LoadCell | None) -> str:
    if cell is None:
        return "none; forces are those in the journal"
    channels = ", ".join(cell.all_channels)
    if cell.kn_per_digit:
        return f"{channels}: {cell.kn_per_digit:g} kN per digit, zero at {cell.zero_digits:g}"
    if cell.kn_per_mv_v:
        return f"{channels}: {cell.kn_per_mv_v:g} kN per mV/V, zero at {cell.zero_mv_v:g} mV/V"
    return f"{channels}: read as force"


def _entry(case: Evidence, entry: Entry) -> tuple[str, ...]:
    parts = [f"{name} = {entry.data[name]:g}" for name in _FACTORS if name in entry.data]
    if entry.kind in _TOLD and "kn" in entry.data:
        parts.append(case.text("kn", entry.data["kn"], 4))
    text = "; ".join(filter(None, (*parts, entry.note)))
    kind = entry.kind.replace("rejack", "re-jack")
    return case.when(entry.time_us), kind, entry.subject, entry.by, text


def history(case: Evidence) -> Iterator[Block]:
    """The journal, with the re-jacks and gaps that the readings show."""
    entries = entries_of(case.station, case.test)
    rows = [(entry.time_us, _entry(case, entry)) for entry in entries if entry.kind in _TOLD]
    if loading := case.test.loading:
        for rejack in case.load.rejacks:
            if np.isfinite(rejack.before_kn):
                forces = (case.text("kn", kn, 4) for kn in (rejack.before_kn, rejack.after_kn))
                step = " to ".join(forces) + ("" if rejack.logged else "; not logged")
                cells = case.when(rejack.time_us), "re-jack seen", loading.rig, "", step
                rows.append((rejack.time_us, cells))
    for first, last in case.gaps if loading else case.result.gaps:
        pause = f"no readings for {(last - first) / US_PER_HOUR:.1f} h"
        rows.append((first, (case.when(first), "gap", "", "", pause)))
    if rows:
        yield table(["Time", "Event", "Of", "By", "Detail"], [row for _, row in sorted(rows)])
    else:
        yield Text("Nothing is recorded.")
