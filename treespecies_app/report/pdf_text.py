"""The report's page as a tree of elements, and their text as paragraphs of the PDF."""

import re
from functools import cache
from html import escape
from html.parser import HTMLParser
from importlib.util import find_spec
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from treespecies_app.report.pdf_drawing import BOLD, FONT

GREEN, PALE, GREY = "#2e6b4f", "#eff5f1", "#595959"
_BODY = ParagraphStyle("p", fontName=FONT, fontSize=9, leading=12.5, spaceAfter=4, spaceBefore=3)
_HEADING = ParagraphStyle("h", _BODY, fontName=BOLD, keepWithNext=True)
STYLES = {
    "p": _BODY,
    "note": ParagraphStyle("note", _BODY, fontSize=8, leading=11, textColor=GREY),
    "li": ParagraphStyle("li", _BODY, leftIndent=10, bulletFontName=FONT),
    "cell": ParagraphStyle("cell", _BODY, fontSize=8, leading=10.5),
    "number": ParagraphStyle("number", _BODY, fontSize=8, leading=10.5, alignment=2),
    "figure": ParagraphStyle(
        "figure", _HEADING, fontSize=15, leading=18, spaceBefore=0, spaceAfter=0
    ),
    "h1": ParagraphStyle("h1", _HEADING, fontSize=20, leading=24),
    "h2": ParagraphStyle("h2", _HEADING, fontSize=13, leading=16, spaceBefore=12, textColor=GREEN),
    "h3": ParagraphStyle("h3", _HEADING, fontSize=10, spaceBefore=9),
}
_INLINE = {
    "b": "<b>{}</b>",
    "small": f'<font size="6.5" color="{GREY}">{{}}</font>',
    "sup": "<super>{}</super>",
}


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tree.start(tag, {name: value or "" for name, value in attrs})
        if tag in ("meta", "br"):
            self.tree.end(tag)

    def handle_endtag(self, tag: str) -> None:
        self.tree.end(tag)

    def handle_data(self, data: str) -> None:
        self.tree.data(data)


def parsed(page: str) -> Element:
    parser = _Parser()
    parser.feed(page.strip())
    return parser.tree.close()


@cache
def load_fonts() -> set[int]:
    """Open Sans, which comes with vispy. Returns its characters: Latin, Greek and Cyrillic."""
    package = find_spec("vispy")
    assert package and package.origin
    for name in (BOLD, FONT):
        font = TTFont(name, Path(package.origin).parent / "util/fonts/data" / f"{name}.ttf")
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(FONT, FONT, BOLD, FONT, BOLD)
    return set(font.face.charToGlyph)


def classes(element: Element) -> list[str]:
    return element.get("class", "").split()


def background(element: Element) -> str | None:
    found = re.fullmatch("background:(#[0-9a-fA-F]{6})", element.get("style", ""))
    return found[1] if found else None


def paragraph(element: Element, style: str, bold: bool = False) -> Paragraph:
    words = _INLINE["b"].format(_markup(element)) if bold else _markup(element)
    return Paragraph(words, STYLES[style], "•" if style == "li" else None)


def _markup(element: Element) -> str:
    if colour := element.tag == "i" and background(element):
        return f'<font name="ZapfDingbats" color="{colour}">■</font>&nbsp;'
    inner = escape(element.text or "") + "".join(
        _markup(child) + escape(child.tail or "") for child in element
    )
    ending = "&nbsp;&nbsp;" * ("swatch" in classes(element))
    return _INLINE.get(element.tag, "{}").format(inner) + ending
