"""A crown as a card of the gallery: from above, from the side, and what it is taken for."""

from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPixmap, qGray

from treespecies_app.gui.map.pens import pen
from treespecies_app.gui.review.crown_profile import CrownProfile, paint_chip, paint_profile
from treespecies_app.gui.theme import current_theme

CAPTION = 18
CROSS = 20
_SHALLOWEST = 5.0  # metres of the tree that the profile shows


@dataclass
class Card:
    row: int
    crown: CrownProfile
    name: str = ""  # the label, else the prediction
    colour: str = ""
    figure: str = ""
    labelled: bool = False
    struck: bool = False
    _drawn: tuple[CrownProfile, QSize, QPixmap] | None = field(default=None, repr=False)

    def pictures(self, size: QSize, ratio: float) -> QPixmap:
        drawn = self._drawn
        if not (drawn and drawn[0] is self.crown and drawn[1] == size * ratio):
            drawn = self._drawn = self.crown, size * ratio, _draw(self.crown, size, ratio)
        return drawn[2]


def _draw(crown: CrownProfile, size: QSize, ratio: float) -> QPixmap:
    """The profile shows the treetop, whose shape tells most, as large as its width allows."""
    pixmap = QPixmap(size * ratio)
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    width, height = size.width(), size.height()
    side = QRectF(height, 0, width - height, height)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if len(crown.profile) and side.width() > 0:
            depth = max(np.ptp(crown.profile[:, 0]) * height / side.width(), _SHALLOWEST)
            paint_profile(painter, crown, side, crown.profile[:, 1].max(), depth)
            paint_chip(painter, crown, QRectF(0, 0, height, height))
        else:
            longer = max(width, height)
            corner = (width - longer) / 2, (height - longer) / 2
            paint_chip(painter, crown, QRectF(*corner, longer, longer))
    return pixmap


def cross_of(area: QRectF) -> QRectF:
    """The corner whose click strikes the card out."""
    return QRectF(area.right() - CROSS, area.top(), CROSS, CROSS)


def paint_card(painter: QPainter, card: Card, area: QRectF, selected: bool, hovered: bool) -> None:
    theme, shape = current_theme(), QPainterPath()
    shape.addRoundedRect(area, 4, 4)
    pictures = area.adjusted(0, 0, 0, -CAPTION)
    painter.save()
    painter.setClipPath(shape)
    painter.fillRect(area, QColor(theme.base))
    painter.setOpacity(0.3 if card.struck else 1)
    ratio = painter.device().devicePixelRatioF()
    painter.drawPixmap(pictures.topLeft(), card.pictures(pictures.size().toSize(), ratio))
    _paint_caption(painter, card, area.adjusted(0, pictures.height(), 0, 0))
    painter.restore()
    if card.struck:
        side = min(pictures.width(), pictures.height()) / 4
        _paint_cross(painter, pictures.center(), side, theme.danger, 3)
    if hovered and not card.labelled:
        painter.fillRect(cross_of(area), QColor(0, 0, 0, 170))
        _paint_cross(painter, cross_of(area).center(), 4, "white", 1.5)
    painter.strokePath(shape, pen(theme.accent, 4) if selected else pen(theme.border, 1))


def _paint_caption(painter: QPainter, card: Card, area: QRectF) -> None:
    """As on the map, a label is filled with its colour and a prediction is not."""
    theme, font = current_theme(), QFont(painter.font())
    font.setPixelSize(11)
    font.setBold(card.labelled)
    painter.setFont(font)
    ink = muted = QColor(theme.muted)
    text, colour = area.adjusted(5, 0, -4, 0), QColor(card.colour)
    if card.labelled:
        painter.fillRect(area, colour)
        ink = muted = QColor("black" if qGray(colour.rgb()) > 110 else "white")
    elif card.colour:
        painter.setPen(pen(colour, 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(text.left() + 4, text.center().y()), 3.5, 3.5)
        ink, text = QColor(theme.text), text.adjusted(12, 0, 0, 0)
    metrics, middle = painter.fontMetrics(), Qt.AlignmentFlag.AlignVCenter
    room = int(text.width()) - metrics.horizontalAdvance(card.figure) - 3
    painter.setPen(ink)
    painter.drawText(text, middle, metrics.elidedText(card.name, Qt.TextElideMode.ElideRight, room))
    painter.setPen(muted)
    painter.drawText(text, middle | Qt.AlignmentFlag.AlignRight, card.figure)


def _paint_cross(painter: QPainter, at: QPointF, reach: float, colour: str, width: float) -> None:
    painter.setPen(pen(colour, width))
    for arm in (QPointF(reach, reach), QPointF(reach, -reach)):
        painter.drawLine(at - arm, at + arm)
