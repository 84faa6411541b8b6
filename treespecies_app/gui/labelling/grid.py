"""One page of cards, which mouse and keys select and strike out."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.gui.labelling.cards import CAPTION, Card, cross_of, paint_card
from treespecies_app.gui.map.canvas import ARROWS, DRAG_PIXELS
from treespecies_app.gui.map.decorations import Decorations
from treespecies_app.gui.map.select_tools import select, select_one
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import current_theme

WIDTHS = (90, 112, 150, 200, 270)  # the least of a card, at each zoom
_GAP = 6
_LAPTOP_PIXELS = 850 * 650
_NOTCH = 120


class CardGrid(QWidget):
    resized = Signal()  # `capacity` may have changed
    turned = Signal(int)  # by so many pages
    struck = Signal(list)  # cards to strike out, or to bring back
    opened = Signal()  # the selected card is to be shown on the map

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.cards: list[Card] = []
        self.note = ""
        self.zoom = 1
        self._hovered: int | None = None
        self._anchor = self._wheel = 0
        self._pressed: QPointF | None = None
        self._band: QRectF | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(160, 120)
        self.setAccessibleName("Gallery")
        for signal in (session.selection_changed, session.theme_changed):
            signal.connect(self.update)

    @property
    def capacity(self) -> int:
        columns, lines = self._shape()
        return columns * lines

    def area_of(self, at: int) -> QRectF:
        columns, lines = self._shape()
        width, height = (self.width() - _GAP) // columns, (self.height() - _GAP) // lines
        height = min(height, round(0.75 * width) + CAPTION)
        line, column = divmod(at, columns)
        return QRectF(_GAP + column * width, _GAP + line * height, width - _GAP, height - _GAP)

    def update_card(self, at: int) -> None:
        self.update(self.area_of(at).toAlignedRect().adjusted(-2, -2, 2, 2))

    def zoom_by(self, steps: int) -> None:
        self.zoom = min(max(self.zoom + steps, 0), len(WIDTHS) - 1)
        self.resized.emit()

    def selected(self) -> list[Card]:
        chosen = np.isin([card.row for card in self.cards], self._session.selection)
        return [card for card, on in zip(self.cards, chosen, strict=True) if on]

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, selected = current_theme(), {card.row for card in self.selected()}
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.canvas))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for at, card in enumerate(self.cards):
                if not self.area_of(at).adjusted(-2, -2, 2, 2).intersects(event.rect()):
                    continue
                paint_card(
                    painter, card, self.area_of(at), card.row in selected, at == self._hovered
                )
            if self._band:
                painter.setPen(QColor(theme.accent))
                painter.setBrush(QColor(128, 200, 170, 60))
                painter.drawRect(self._band)
            if not self.cards:
                Decorations(painter, self.width(), self.height(), theme).note(self.note, True)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        start, here = self._pressed, event.position()
        if start is not None and (
            self._band or (here - start).manhattanLength() >= 3 * DRAG_PIXELS
        ):
            self._band = QRectF(start, here).normalized().adjusted(0, 0, 1, 1)
            self.update()
        else:
            self._hover(self._card_at(here))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, band, self._pressed, self._band = self._pressed, self._band, None, None
        at, right = self._card_at(event.position()), event.button() == Qt.MouseButton.RightButton
        if band:
            cards = [card for n, card in enumerate(self.cards) if band.intersects(self.area_of(n))]
            if right:
                self.struck.emit(cards)
            else:
                select(self._session, [card.row for card in cards], event.modifiers())
        elif pressed is None:
            return
        elif at is None:
            self._session.select([])
        elif right or self._on_cross(at, event.position()):
            self.struck.emit([self.cards[at]])
        else:
            self._choose(at, event.modifiers())
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at = self._card_at(event.position())
        left = event.button() == Qt.MouseButton.LeftButton
        if left and at is not None and not self._on_cross(at, event.position()):
            self._choose(at, Qt.KeyboardModifier.NoModifier)
            self.opened.emit()
        else:
            self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel += event.angleDelta().y()
        if notches := int(self._wheel / _NOTCH):
            self._wheel = 0
            if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self.zoom_by(notches)
            else:
                self.turned.emit(-notches)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ARROWS and self.cards:
            across, down = ARROWS[event.key()]
            at = self._anchor - across - down * self._shape()[0] if self.selected() else 0
            self._choose(min(max(at, 0), len(self.cards) - 1), Qt.KeyboardModifier.NoModifier)
        elif event.key() == Qt.Key.Key_Escape:
            self._session.select([])
        else:
            event.ignore()

    def _shape(self) -> tuple[int, int]:
        """A large screen gets larger cards, rather than more than anyone takes in at once."""
        larger = max(self.width() * self.height() / _LAPTOP_PIXELS, 1) ** 0.5
        columns = max(int((self.width() - _GAP) / (WIDTHS[self.zoom] * larger + _GAP)), 1)
        height = 0.6 * (self.width() - _GAP) / columns + CAPTION + _GAP
        return columns, max(int((self.height() - _GAP) / height), 1)

    def _card_at(self, point: QPointF) -> int | None:
        return next((n for n in range(len(self.cards)) if self.area_of(n).contains(point)), None)

    def _on_cross(self, at: int, point: QPointF) -> bool:
        return not self.cards[at].labelled and cross_of(self.area_of(at)).contains(point)

    def _hover(self, at: int | None) -> None:
        if at != self._hovered:
            for each in (self._hovered, at):
                if each is not None:
                    self.update_card(each)
            self._hovered = at

    def _choose(self, at: int, modifiers: Qt.KeyboardModifier) -> None:
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            first, last = sorted((self._anchor, at))
            self._session.select([card.row for card in self.cards[first : last + 1]], add=True)
        else:
            self._anchor = at
            select_one(self._session, self.cards[at].row, modifiers)
        if len(self._session.selection) == 1:
            self._session.reveal_requested.emit()
