"""Legend, scale bar and notes, painted over the map, the 3D view and the exported picture."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QLinearGradient, QPainter, QPen, QTextOption

from treespecies_app.core.numbers import round_length
from treespecies_app.gui.map.scales import Categories, Ramp, Scale
from treespecies_app.gui.theme import Theme

MARGIN, PADDING = 8, 6
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def short_number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"


class Decorations:
    """Paints on cards that stay readable over any background."""

    def __init__(self, painter: QPainter, width: int, height: int, theme: Theme) -> None:
        self._painter, self._theme = painter, theme
        self._area = QRectF(0, 0, width, height).adjusted(MARGIN, MARGIN, -MARGIN, -MARGIN)
        self._plain = QFont(painter.font())
        self._plain.setPixelSize(11)
        self._bold = QFont(self._plain)
        self._bold.setWeight(QFont.Weight.DemiBold)
        painter.setFont(self._plain)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._metrics = painter.fontMetrics()
        self._line = self._metrics.height() + 1

    def scale_bar(self, metres_per_pixel: float) -> None:
        metres = round_length(metres_per_pixel * 90)
        text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        length = metres / metres_per_pixel
        inside = QRectF(0, 0, length + PADDING + self._width_of([text]), self._line - 6)
        inside.moveBottomLeft(self._area.bottomLeft() + QPointF(PADDING, -PADDING))
        self._card(inside)
        self._text(inside, text, _RIGHT)
        left, right, top = inside.left(), inside.left() + length, inside.top() + 2
        corners = (left, top), (left, top + 5), (right, top + 5), (right, top)
        self._painter.setPen(QPen(QColor(self._theme.text), 1.5))
        self._painter.drawPolyline([QPointF(*corner) for corner in corners])

    def legend(self, scales: Sequence[Scale], share: float = 0.45) -> None:
        """As many of the scales, and of their entries, as fit in this share of the height."""
        room = max(int(self._area.height() * share / self._line), 4)
        blocks: list[tuple[Scale, int]] = []
        for scale in scales:
            lines = 3 if isinstance(scale, Ramp) else len(scale.colours) + 1
            # A list that is cut short needs its title, an entry and the count of the rest.
            if 1 < min(lines, 3) <= room:
                blocks.append((scale, min(lines, room)))
                room -= lines
        if not blocks:
            return
        width = min(max(self._legend_width(*block) for block in blocks), self._area.width() * 0.45)
        inside = QRectF(0, 0, width, sum(lines for _, lines in blocks) * self._line)
        inside.moveBottomRight(self._area.bottomRight() - QPointF(PADDING, PADDING))
        self._card(inside)
        line = QRectF(inside.topLeft(), QSizeF(width, self._line))
        for scale, lines in blocks:
            self._text(line, scale.title, bold=True)
            if isinstance(scale, Ramp):
                self._ramp(line.translated(0, self._line), scale)
            else:
                self._entries(line.translated(0, self._line), scale, lines - 1)
            line.translate(0, lines * self._line)

    def note(self, text: str, centred: bool = False) -> None:
        """A sentence or two at the top, or in the middle of an empty view."""
        if not text:
            return
        room = QRectF(0, 0, min(self._area.width() - 2 * PADDING, 300 if centred else 640), 1000)
        layout = QTextOption(Qt.AlignmentFlag.AlignCenter)
        layout.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        inside = self._painter.boundingRect(room, text, layout)
        inside.moveCenter(self._area.center())
        if not centred:
            inside.moveTop(self._area.top() + PADDING)
        self._card(inside)
        self._painter.setPen(QColor(self._theme.text))
        self._painter.drawText(inside.adjusted(-1, 0, 1, 0), text, layout)

    def details(self, lines: Sequence[str], pointer: QPointF) -> None:
        """Beside the pointer, on whichever side has room; the first line is the heading."""
        width = min(max(self._width_of(lines), self._width_of(lines[:1]) * 1.2), 260)
        inside = QRectF(pointer + QPointF(22, 22), QSizeF(width, len(lines) * self._line))
        if inside.right() > self._area.right():
            inside.moveLeft(max(pointer.x() - 18 - width, self._area.left()))
        if inside.bottom() > self._area.bottom():
            inside.moveBottom(pointer.y() - 18)
        self._card(inside)
        for number, text in enumerate(lines):
            line = QRectF(inside.left(), inside.top() + number * self._line, width, self._line)
            self._text(line, text, bold=number == 0)

    def north_arrow(self, azimuth: float) -> None:
        """Points to the north in a view that looks towards `azimuth`."""
        inside = QRectF(0, 0, 20, 20)
        inside.moveBottomLeft(self._area.bottomLeft() + QPointF(PADDING, -3 * PADDING - self._line))
        self._card(inside, radius=16)
        self._text(inside, "N", Qt.AlignmentFlag.AlignCenter)
        painter = self._painter
        painter.save()
        painter.translate(inside.center())
        painter.rotate(-azimuth)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(self._theme.danger))
        painter.drawPolygon([QPointF(0, -15), QPointF(4.5, -8), QPointF(-4.5, -8)])
        painter.restore()

    def _legend_width(self, scale: Scale, lines: int) -> float:
        entries = 70 if isinstance(scale, Ramp) else self._width_of(list(scale.colours)[:lines])
        return max(entries + self._line, self._width_of([scale.title]) * 1.2)

    def _ramp(self, line: QRectF, ramp: Ramp) -> None:
        gradient = QLinearGradient(line.topLeft(), line.topRight())
        for number, colour in enumerate(ramp.stops):
            gradient.setColorAt(number / (len(ramp.stops) - 1), QColor(colour))
        self._painter.setPen(QColor(self._theme.border))
        self._painter.setBrush(gradient)
        self._painter.drawRoundedRect(line.adjusted(0, 3, 0, -2), 2, 2)
        self._text(line.translated(0, self._line), short_number(ramp.low))
        self._text(line.translated(0, self._line), short_number(ramp.high), _RIGHT)

    def _entries(self, line: QRectF, categories: Categories, room: int) -> None:
        entries = list(categories.colours.items())
        if len(entries) > room:
            entries[room - 1 :] = [(f"{len(entries) - room + 1} more", "")]
        for name, colour in entries:
            if colour:
                self._painter.setPen(QColor(self._theme.border))
                self._painter.setBrush(QColor(colour))
                self._painter.drawRoundedRect(
                    QRectF(line.left(), line.center().y() - 5, 10, 10), 2, 2
                )
            self._text(line.adjusted(self._line, 0, 0, 0), name)
            line.translate(0, self._line)

    def _card(self, inside: QRectF, radius: float = 4) -> None:
        fill = QColor(self._theme.base)
        fill.setAlpha(228)
        self._painter.setPen(QColor(self._theme.border))
        self._painter.setBrush(fill)
        outside = QRectF(inside.adjusted(-PADDING, -PADDING, PADDING, PADDING).toRect())
        self._painter.drawRoundedRect(outside.adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)

    def _text(
        self, line: QRectF, text: str, align: Qt.AlignmentFlag = _LEFT, bold: bool = False
    ) -> None:
        painter = self._painter
        painter.setPen(QColor(self._theme.text))
        painter.setFont(self._bold if bold else self._plain)
        text = painter.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, int(line.width())
        )
        painter.drawText(line, align | Qt.TextFlag.TextDontClip, text)
        painter.setFont(self._plain)

    def _width_of(self, texts: Sequence[str]) -> float:
        return max(self._metrics.horizontalAdvance(text) for text in texts) + 2
