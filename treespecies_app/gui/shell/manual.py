"""The Help menu, and the manual that ships with the application."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextBlock, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QMenu, QTextBrowser, QWidget

from treespecies_app.core.resources import shipped_folder
from treespecies_app.gui.dialogs import Dialog, open_outside
from treespecies_app.gui.shell.log_file import log_path, versions
from treespecies_app.gui.shell.menus import add_action
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.widgets import em, label, row, wrapping_list

_PAGE_ORDER = (
    *("first-map", "window", "installing", "inputs", "real-surveys", "editing", "labelling"),
    *("review", "inventory", "exports", "large-surveys", "crown-network", "methods-crowns"),
    *("methods-learning", "methods-imagery", "methods-waveform", "methods-inventory"),
    *("accuracy", "performance", "command-line", "settings", "project-format", "architecture"),
)
_PICTURE_WIDTH = 760
_MARKDOWN = QTextDocument.ResourceType.MarkdownResource


def fill_help_menu(menu: QMenu, window: QWidget) -> None:
    add_action(menu, "&Manual", lambda: show_manual(window, "first-map"), "F1", "help")
    add_action(menu, "The window and its &keys", lambda: show_manual(window, "window"))
    add_action(menu, "Show the &log file", lambda: open_outside(log_path()), "", "file")
    add_action(menu, "&About TreeSpecies", lambda: _about(window), "", "info")


def show_manual(window: QWidget, page: str) -> None:
    manual = window.findChild(Manual) or Manual(window)
    manual.browser.setSource(QUrl.fromLocalFile(shipped_folder("docs") / f"{page}.md"))
    manual.show()
    manual.raise_()


def _about(window: QWidget) -> None:
    dialog = Dialog(window, "About TreeSpecies", "Close", "")
    about = "Maps the species of every tree from airborne LiDAR, imagery and a field inventory."
    dialog.fill(label("TreeSpecies", "title"), label(about), label(versions(), "muted"))
    dialog.open()


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("TreeSpecies manual")
        order = {name: place for place, name in enumerate(_PAGE_ORDER)}
        pages = sorted(shipped_folder("docs").glob("*.md"))
        self._pages = sorted(pages, key=lambda page: order.get(page.stem, len(order)))
        self.contents = wrapping_list()
        self.contents.setFixedWidth(19 * em(self))
        self.contents.addItems([_title_of(page) for page in self._pages])
        self.browser = _Browser(openExternalLinks=True)
        self.browser.sourceChanged.connect(self._follow)
        self.contents.currentRowChanged.connect(self._turn_to)
        self.setLayout(row(self.contents, self.browser, margin=8))
        self.resize(1130, 680)

    def _turn_to(self, place: int) -> None:
        if self.browser.page != self._pages[place]:
            self.browser.setSource(QUrl.fromLocalFile(self._pages[place]))

    def _follow(self, url: QUrl) -> None:
        _style(self.browser.document())
        if self.browser.page in self._pages:
            self.contents.setCurrentRow(self._pages.index(self.browser.page))
        self.browser.go_to_heading(url.fragment())


class _Browser(QTextBrowser):
    page = Path()  # `source()` still names the page before while this one loads

    def doSetSource(self, url: QUrl | str, kind: QTextDocument.ResourceType = _MARKDOWN) -> None:
        url = QUrl.fromLocalFile(self.page).resolved(QUrl(url))
        if (page := Path(url.toLocalFile())).suffix == ".md" and page.is_file():
            self.page = page
            super().doSetSource(url, _MARKDOWN)

    def loadResource(self, kind: int, url: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, url)
        picture = QImage(QUrl.fromLocalFile(self.page).resolved(url).toLocalFile())
        ratio = self.devicePixelRatioF()
        if picture.width() > _PICTURE_WIDTH:
            smooth = Qt.TransformationMode.SmoothTransformation
            picture = picture.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
            picture.setDevicePixelRatio(ratio)
        return picture

    def go_to_heading(self, anchor: str) -> None:
        """Qt makes no anchors of Markdown headings."""
        for block in _blocks(self.document()):
            if (
                block.blockFormat().headingLevel()
                and block.text().lower().replace(" ", "-") == anchor
            ):
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))


def _title_of(page: Path) -> str:
    with page.open(encoding="utf-8") as lines:
        return lines.readline().lstrip("# ").strip() or page.stem


def _blocks(document: QTextDocument) -> list[QTextBlock]:
    return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def _style(document: QTextDocument) -> None:
    """Qt sets Markdown with no room around headings or in tables."""
    document.setDocumentMargin(18)
    document.setIndentWidth(24)
    for block in _blocks(document):
        if (shape := block.blockFormat()).headingLevel():
            shape.setTopMargin(18)
            shape.setBottomMargin(8)
            QTextCursor(block).setBlockFormat(shape)
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table = frame.format()
            table.setCellPadding(5)
            table.setTopMargin(8)
            table.setBottomMargin(8)
            table.setBorderBrush(QColor(current_theme().border))
            frame.setFormat(table)
