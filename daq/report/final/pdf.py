"""Laying the document out as a PDF."""

import hashlib
import logging
import unicodedata
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib import colors, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

from daq.report.document import Block, Document, Heading, Picture, Section, Signatures, Table, Text
from daq.report.final import fonts

log = logging.getLogger(__name__)

_MARGIN_PT, _PAD_PT, _BANNER_PT, _CELL_PT = 50, 4, 15, 7.5
_LABEL_SHARE = 0.31  # of the width, in a list of facts
_UNBROKEN_ROWS, _UNBROKEN_LETTERS = 26, 1200
_MOST_FOOTER = 100
_INK, _GREY, _RULE = map(colors.HexColor, ("#12344d", "#595959", "#d5d9dd"))
_TONES = {"warning": colors.HexColor("#fdf3d8"), "failure": colors.HexColor("#fbe0d0")}
_YELLOW, _HEAD = colors.HexColor("#ffd23f"), colors.HexColor("#eef2f5")


@cache
def _font(path: str | None) -> str | None:
    """The name under which a font file is registered; None if it cannot be embedded."""
    if path is None:
        return None
    name = "creeplab-" + hashlib.sha256(path.encode()).hexdigest()[:8]
    try:
        pdfmetrics.registerFont(TTFont(name, path))
    except TTFError:
        return None
    return name


def _style(size_pt: float, *, bold: bool = False, **more: Any) -> ParagraphStyle:
    font = _font(fonts.BOLD if bold else fonts.REGULAR)
    return ParagraphStyle("", fontName=font, fontSize=size_pt, leading=1.3 * size_pt, **more)


def _natural_pt(text: str, bold: bool = False) -> float:
    font = _font(fonts.BOLD if bold else fonts.REGULAR)
    foreign = sum(fonts.font_of(character) != fonts.REGULAR for character in text)
    return pdfmetrics.stringWidth(text, font, _CELL_PT) + foreign * _CELL_PT + 2 * _PAD_PT + 1


class _Layout:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.page = pagesizes.LETTER if document.system == "us" else pagesizes.A4
        self.width = self.page[0] - 2 * _MARGIN_PT
        self.unprintable: set[str] = set()
        self.right_to_left = False

    def paragraph(self, text: str, style: ParagraphStyle) -> platypus.Paragraph:
        """All text passes through here, and none of it is read as markup."""
        parts = []
        for path, group in groupby(text, fonts.font_of):
            run = "".join(group)
            if path == fonts.REGULAR:
                parts.append(escape(run).replace("\n", "<br/>"))
            elif name := _font(path):
                parts.append(f'<font name="{name}">{escape(run)}</font>')
            else:
                self.unprintable.update(run)
                parts.append("".join(map(fonts.code_of, run)))
        self.right_to_left |= any(
            unicodedata.bidirectional(character) in ("R", "AL") for character in text
        )
        return platypus.Paragraph("".join(parts), style)

    def story(self) -> Iterator[platypus.Flowable]:
        document = self.document
        yield self.paragraph(document.title, _style(19, bold=True, textColor=_INK, spaceAfter=3))
        yield self.paragraph(document.subtitle, _style(9.5, textColor=_GREY))
        for section in document.sections:
            if section.anchor.startswith("test"):
                yield platypus.PageBreak()
            yield from self.section(section)

    def section(self, section: Section) -> Iterator[platypus.Flowable]:
        """A heading or an introduction stays with the table or figure that follows it."""
        style = _style(12.5, bold=True, textColor=_INK, spaceBefore=14)
        rule = platypus.HRFlowable("100%", 1.2, color=_INK, spaceBefore=2, spaceAfter=5)
        lead = [self.paragraph(section.title, style), rule]
        for block, following in zip(section.blocks, [*section.blocks[1:], None], strict=True):
            lead += self.flowables(block)
            leads = isinstance(block, Heading) or (isinstance(block, Text) and not block.tone)
            if leads and following and not isinstance(following, Heading):
                continue
            if isinstance(block, Table) and _is_tall(block):
                yield from (platypus.CondPageBreak(140), *lead)
            else:
                yield platypus.KeepTogether(lead)
            lead = []

    def flowables(self, block: Block) -> list[platypus.Flowable]:
        match block:
            case Heading():
                style = _style(10, bold=True, textColor=_INK, spaceBefore=11, spaceAfter=4)
                return [self.paragraph(block.text, style)]
            case Text(tone="quiet"):
                return [self.paragraph(block.text, _style(7.5, textColor=_GREY, spaceAfter=4))]
            case Text(tone=""):
                return [self.paragraph(block.text, _style(8.5, spaceAfter=5))]
            case Text():
                box = {"backColor": _TONES[block.tone], "borderPadding": _PAD_PT}
                room: dict[str, Any] = {"leftIndent": _PAD_PT, "rightIndent": _PAD_PT}
                style = _style(8.5, spaceBefore=10, spaceAfter=9, **box, **room)
                return [self.paragraph(block.text, style)]
            case Table():
                return [self.table(block)]
            case Picture():
                across, down = block.size_in
                image = platypus.Image(BytesIO(block.png), self.width, self.width * down / across)
                style = _style(7.5, textColor=_GREY, spaceAfter=8)
                return [image, self.paragraph(block.caption, style)]
            case Signatures():
                return [self.signatures(block)]
        raise TypeError(f"no layout for {type(block).__name__}")

    def table(self, block: Table) -> platypus.Table:
        styles = {
            (right, bold): _style(_CELL_PT, bold=bold, alignment=2 * right)
            for right in (False, True)
            for bold in (False, True)
        }
        rows = [block.headings, *block.rows] if block.headings else block.rows
        head = int(bool(block.headings))
        strong = [True] * head + [tone == "total" for tone in block.tones]
        cells = [
            [
                self.paragraph(text, styles[right, strong[row] or not (head or column)])
                for column, (text, right) in enumerate(zip(texts, block.numeric, strict=True))
            ]
            for row, texts in enumerate(rows)
        ]
        commands: list[tuple] = [
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
            *((f"{side}PADDING", (0, 0), (-1, -1), _PAD_PT) for side in ("LEFT", "RIGHT")),
            *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
        ]
        if head:
            commands += [
                ("BACKGROUND", (0, 0), (-1, 0), _HEAD),
                ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ]
        for row, tone in enumerate(block.tones, head):
            if tone in _TONES:
                commands.append(("BACKGROUND", (-1, row), (-1, row), _TONES[tone]))
        widths = self.widths(block)
        return platypus.Table(
            cells, widths, style=commands, repeatRows=head, splitInRow=1, spaceAfter=7
        )

    def widths(self, block: Table) -> list[float]:
        """Short columns keep their cells on one line, and the long ones share the rest."""
        if not block.headings:
            return [_LABEL_SHARE * self.width, (1 - _LABEL_SHARE) * self.width]
        least, most, strong = [], [], [tone == "total" for tone in block.tones]
        for heading, *texts in zip(block.headings, *block.rows, strict=True):
            word = max((_natural_pt(part, bold=True) for part in heading.split()), default=0)
            longest = max(map(_natural_pt, texts, strong), default=0)
            least.append(max(min(word, 90), min(longest, 82)))
            most.append(max(least[-1], min(longest, 330)))
        if not sum(least) < self.width < sum(most):
            chosen = most if sum(most) <= self.width else least
            return [width_pt * self.width / sum(chosen) for width_pt in chosen]
        share = (self.width - sum(least)) / (sum(most) - sum(least))
        return [low + share * (high - low) for low, high in zip(least, most, strict=True)]

    def signatures(self, block: Signatures) -> platypus.Table:
        style, blank = _style(_CELL_PT, bold=True), [""] * len(block.fields)
        rows = [["", *block.fields], *([role, *blank] for role in block.roles)]
        return platypus.Table(
            [[self.paragraph(text, style) for text in row] for row in rows],
            [share * self.width for share in (0.16, 0.3, 0.36, 0.18)],
            [16, *[34] * len(block.roles)],
            style=[("GRID", (0, 0), (-1, -1), 0.5, _GREY), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")],
            spaceBefore=6,
        )

    def decorate(self, canvas: Canvas, _: object) -> None:
        """The banners, the footer and the page's number."""
        canvas.saveState()
        for at, text in enumerate(self.document.banners, 1):
            bottom = self.page[1] - 26 - at * (_BANNER_PT + 2)
            canvas.setFillColor(_YELLOW)
            canvas.rect(_MARGIN_PT, bottom, self.width, _BANNER_PT, stroke=0, fill=1)
            canvas.setFillColor(colors.black)
            canvas.setFont(_font(fonts.BOLD), 8.5)
            canvas.drawCentredString(self.page[0] / 2, bottom + 4.5, text)
        text = self.document.footer
        text = text if len(text) <= _MOST_FOOTER else text[:_MOST_FOOTER] + "…"
        footer = self.paragraph(text, _style(7, textColor=_GREY))
        footer.drawOn(canvas, _MARGIN_PT, 37 - footer.wrap(self.width - 70, 30)[1])
        canvas.setStrokeColor(_RULE)
        canvas.line(_MARGIN_PT, 40, _MARGIN_PT + self.width, 40)
        canvas.setFillColor(_GREY)
        canvas.setFont(_font(fonts.REGULAR), 7)
        canvas.translate(_MARGIN_PT + self.width - 10, 30)
        canvas.drawRightString(0, 0, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm("pages")
        canvas.restoreState()


class _CountingCanvas(Canvas):
    def save(self) -> None:
        """Every page refers to the number of pages, which is known only now."""
        pages = self.getPageNumber() - 1
        self.beginForm("pages", 0, -5, 50, 20)
        self.setFont(_font(fonts.REGULAR), 7)
        self.drawString(0, 0, str(pages))
        self.endForm()
        super().save()


def _is_tall(block: Table) -> bool:
    """Such a table is too tall to be moved to the next page whole."""
    letters = sum(len(text) for row in block.rows for text in row)
    return len(block.rows) > _UNBROKEN_ROWS or letters > _UNBROKEN_LETTERS


def pdf_bytes(document: Document) -> bytes:
    layout, buffer = _Layout(document), BytesIO()
    top_pt = 40 + len(document.banners) * (_BANNER_PT + 2)
    height_pt = layout.page[1] - top_pt - _MARGIN_PT
    frame = platypus.Frame(_MARGIN_PT, _MARGIN_PT, layout.width, height_pt, 0, 0, 0, 0)
    platypus.BaseDocTemplate(
        buffer,
        pagesize=layout.page,
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=layout.decorate)],
        title=document.title,
        author="",
        creator="creeplab",
        initialFontName=_font(fonts.REGULAR),
    ).build(list(layout.story()), canvasmaker=_CountingCanvas)
    if layout.unprintable:
        lacking = "".join(sorted(layout.unprintable))[:20]
        log.warning("no TrueType font here has %r, so the PDF gives Unicode numbers", lacking)
    if layout.right_to_left:
        log.warning("the PDF sets right-to-left script backwards; print the HTML instead")
    return buffer.getvalue()
