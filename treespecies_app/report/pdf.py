"""The report's page set on A4. It knows just the elements that the templates use."""

from collections.abc import Iterator
from html import escape
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Table

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.progress import Progress
from treespecies_app.report.pdf_drawing import FONT, Drawing
from treespecies_app.report.pdf_text import (
    GREY,
    PALE,
    STYLES,
    background,
    classes,
    load_fonts,
    paragraph,
    parsed,
)

_MARGIN = 48
_WIDTH = A4[0] - 2 * _MARGIN
_PADDING = 3
_ROWS_KEPT_TOGETHER = 20
_CELL = STYLES["cell"]
_TOP = ("VALIGN", (0, 0), (-1, -1), "TOP")

rl_config.useA85 = False  # ReportLab would spell out each picture as text, in a Python loop


def write_pdf(path: Path, page: str, progress: Progress) -> None:
    known, root = load_fonts(), parsed(page.encode("utf-8", "replace").decode())
    title, body = root.findtext("head/title", ""), root.find("body")
    assert body is not None
    if lacking := {c for c in "".join(body.itertext()) if ord(c) not in known and not c.isspace()}:
        progress.warn(
            f"{path.name}: Its typeface lacks some letters ({''.join(sorted(lacking)[:10])}). "
            "For those, print the report's page from a browser."
        )

    def footer(canvas: Any, document: SimpleDocTemplate) -> None:
        canvas.setFont(FONT, 7.5)
        canvas.setFillColor(GREY)
        canvas.drawString(_MARGIN, 26, title[:100])
        canvas.drawRightString(A4[0] - _MARGIN, 26, f"Page {document.page}")

    # A frame has 6 points of padding of its own.
    margins = {f"{side}Margin": _MARGIN - 6 for side in ("left", "right", "top", "bottom")}
    with replacing(path) as temporary:
        document = SimpleDocTemplate(str(temporary), pagesize=A4, title=title, author="", **margins)
        document.build(list(_blocks(body)), footer, footer)


def _blocks(parent: Element) -> Iterator[Flowable]:
    after_heading = False
    # A table's wrapper only lets it scroll in a browser.
    elements = [child[0] if "wide" in classes(child) else child for child in parent]
    for element, following in zip_longest(elements, elements[1:], fillvalue=Element("")):
        kinds = classes(element)
        if element.tag in STYLES:
            text = paragraph(element, "note" if "note" in kinds else element.tag)
            introduces = after_heading and ("note" in kinds or _is_short_table(following))
            text.keepWithNext = element.tag[0] == "h" or introduces
            yield text
        elif element.tag == "svg":
            yield Drawing(element)
        elif element.tag == "table" and element.find(".//tr") is not None:
            table = _table(element)
            table.keepWithNext = following.tag == "svg" and _is_short_table(element)
            yield table
        elif "cards" in kinds:
            yield _cards(element)
        elif "gallery" in kinds:
            yield from _gallery([Drawing(svg) for svg in element])
        elif element.tag != "details":
            yield from _blocks(element)
        after_heading = element.tag in ("h2", "h3")


def _is_short_table(element: Element) -> bool:
    return element.tag == "table" and len(element.findall(".//tr")) <= _ROWS_KEPT_TOGETHER


def _cards(element: Element) -> Table:
    cards = [
        [
            Paragraph(escape(card.text or ""), _CELL),
            paragraph(card[0], "figure"),
            paragraph(card[1], "cell"),
        ]
        for card in element
    ]
    style = [
        _TOP,
        ("BACKGROUND", (0, 0), (-1, -1), PALE),
        ("INNERGRID", (0, 0), (-1, -1), 5, "white"),
    ]
    style.append(("LEFTPADDING", (0, 0), (-1, -1), 9))
    return Table([cards], _WIDTH / len(cards), style=style, spaceBefore=5, spaceAfter=5)


def _gallery(drawings: list[Drawing]) -> Iterator[Table]:
    style = [_TOP, *((f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT"))]
    widest = min(max(drawing.width for drawing in drawings), _WIDTH)
    across = int(_WIDTH // widest)
    for start in range(0, len(drawings), across):
        yield Table([drawings[start : start + across]], _WIDTH / across, style=style, hAlign="LEFT")


def _table(element: Element) -> Table:
    lines, figures = element.findall(".//tr"), "figures" in classes(element)
    style: list[tuple[Any, ...]] = [_TOP, ("LINEBELOW", (0, 0), (-1, -1), 0.4, "#d8d8d8")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")]
    style += [("FONT", (0, 0), (-1, -1), FONT, _CELL.fontSize, _CELL.leading)]
    style += [("ALIGN", (1, 0), (-1, -1), "RIGHT")] * figures
    rows, room = [], _WIDTH / max(map(len, lines)) - 2 * _PADDING
    for row, line in enumerate(lines):
        total = "total" in classes(line)
        rows.append(
            [
                _cell(cell, "number" if figures and at else "cell", total or cell.tag == "th", room)
                for at, cell in enumerate(line)
            ]
        )
        for at, cell in enumerate(line):
            if colour := PALE if total else background(cell):
                style.append(("BACKGROUND", (at, row), (at, row), colour))
    headed = element.find("thead") is not None
    style += [("VALIGN", (0, 0), (-1, 0), "BOTTOM")] * headed
    if _is_short_table(element) and figures:
        style.append(("NOSPLIT", (0, 0), (-1, -1)))
    widths = _widths(rows, headed)
    options = {
        "repeatRows": int(headed),
        "hAlign": "LEFT",
        "spaceAfter": 4,
        "splitInRow": not figures,
    }
    return Table(rows, widths, style=style, **options)


def _cell(element: Element, style: str, bold: bool, room: float) -> Paragraph | str:
    """Plain text is set far faster than a paragraph, but cannot wrap."""
    words = (element.text or "").strip()
    if bold or len(element) or "\n" in words or _length(words) > room:
        return paragraph(element, style, bold)
    return words


def _length(cell: Paragraph | str, wrapped: bool = False) -> float:
    if isinstance(cell, str):
        return float(stringWidth(cell, FONT, _CELL.fontSize))
    if wrapped:
        return float(cell.minWidth())
    cell.wrap(10_000, 10_000)
    return float(max(cell.getActualLineWidths0(), default=0))


def _widths(rows: list[list[Paragraph | str]], headed: bool) -> list[float]:
    """Titles wrap first. Then the widest columns give way, but never below an equal share."""
    wanted = [
        max(_length(cell, headed and row == 0) for row, cell in enumerate(cells)) + 2 * _PADDING + 1
        for cells in zip_longest(*rows, fillvalue="")
    ]
    if (spare := _WIDTH - sum(wanted)) >= 0:
        return [width + min(spare / len(wanted), 36) for width in wanted]
    room = _WIDTH
    for done, width in enumerate(sorted(wanted)):
        if width > (most := room / (len(wanted) - done)):
            break
        room -= width
    return [min(width, most) for width in wanted]
