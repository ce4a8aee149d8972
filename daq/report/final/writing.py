"""Writing the document's files."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from analysis.style import figure_bytes
from analysis.units import System
from daq.errors import BadInput, missing_extra
from daq.files import write_file
from daq.report.document import Picture, render
from daq.report.final.content import build_document
from daq.report.final.profile import load_profile, profile_text
from daq.report.nightly import FOLDER
from daq.station import Station

_FIGURE_DPI = 300


@dataclass(frozen=True)
class ReportOptions:
    """Which rules to report by: a built-in standard or a profile's file, and in which units."""

    standard: str | None = None
    profile: Path | None = None
    units: System | None = None


def _usual_path(station: Station, mix: str, standard: str) -> Path:
    """Dated, so that a later report does not replace one that was issued."""
    plain = re.sub(r"[^\w-]+", "-", mix)[:40].strip("-")
    if plain != mix:
        plain += "-" + hashlib.sha256(mix.encode()).hexdigest()[:6]
    today = station.clock().astimezone(station.zone)
    return station.folder / FOLDER / f"test-{plain}-{standard}-{today:%Y-%m-%d}.html"


def write_profile(station: Station, options: ReportOptions, path: Path) -> Path:
    if options.standard is None:
        raise BadInput("--write-profile needs --standard")
    if path.exists():
        raise BadInput(f"{path}: exists already, and may hold your edits; give another name")
    write_file(path, profile_text(options.standard, options.units or station.config.station.units))
    return path


def write_report(
    station: Station,
    mix: str,
    options: ReportOptions,
    path: Path | None = None,
    figures: Path | None = None,
    figure_format: str = "svg",
) -> Iterator[Path]:
    """Write the HTML, any figures and the PDF, yielding each file once it is there."""
    if path and path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise BadInput(f"--output: {path}: the report's name must end in .html or .pdf")
    if figures and figures.is_file():
        raise BadInput(f"--figures: {figures}: is a file; give a folder")
    system = options.units or station.config.station.units
    profile = load_profile(options.standard, options.profile, system)
    if options.profile and not options.units:
        system = profile.units
    document = build_document(station, mix, profile, system)
    path = path or _usual_path(station, mix, profile.standard)
    html, pdf = path, path.with_suffix(".pdf")
    if path.suffix.lower() == ".pdf":
        html, pdf = path.with_suffix(".html"), path
    write_file(html, render("final.html", document=document))
    yield html
    for block in (block for section in document.sections for block in section.blocks):
        if figures and isinstance(block, Picture) and block.figure:
            file = figures / f"{block.name}.{figure_format}"
            write_file(file, figure_bytes(block.figure, figure_format, _FIGURE_DPI))
            yield file
    if find_spec("reportlab") is None:
        raise missing_extra("pdf", "The HTML is written, but the PDF")
    from daq.report.final.pdf import pdf_bytes

    write_file(pdf, pdf_bytes(document))
    yield pdf
