"""The surface of the map: pans, zooms, and hands clicks and drags to the current tool."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QWheelEvent

from treespecies_app.core.boxes import centre_of
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.layer import Sheet
from treespecies_app.gui.map.tool import Pointer, Tool
from treespecies_app.gui.map.viewport import Place, Viewport

PIXEL_LIMITS = (0.005, 2000.0)  # metres per pixel
DRAG_PIXELS = 4
_ENTER = Qt.Key.Key_Return, Qt.Key.Key_Enter
ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


def wheel_factor(event: QWheelEvent) -> float:
    return float(1.25 ** (event.angleDelta().y() / 120))


class MapCanvas(pg.GraphicsView):
    moved = Signal()
    pointed = Signal(object)  # a Pointer, or None when it has left or is dragging

    def __init__(self, tool: Tool) -> None:
        self._box = pg.ViewBox(lockAspect=True, enableMouse=False, enableMenu=False)
        super().__init__()
        self.tool = tool
        self.decorations: list[Callable[[QPainter, Viewport], None]] = []
        self.steered = False  # the user has moved the map
        self._pressed: Pointer | None = None
        self._last, self._gesture = QPointF(), ""
        self._box.disableAutoRange()
        self._box.sigStateChanged.connect(lambda _: self.moved.emit())
        self.setCentralItem(self._box)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.setMinimumSize(160, 120)
        self.setAccessibleName("Map")

    def add(self, sheet: Sheet) -> None:
        """On top of the others."""
        sheet.setZValue(len(self._box.childGroup.childItems()))
        self._box.addItem(sheet, ignoreBounds=True)

    def visible(self) -> Viewport:
        (west, east), (_, north) = self._box.viewRange()
        width, height = max(self.width(), 1), max(self.height(), 1)
        return Viewport(west, north, (east - west) / width, width, height, self.devicePixelRatioF())

    def show_bounds(self, bounds: Bounds) -> None:
        """The map keeps showing all of them when its size changes."""
        west, south, east, north = bounds
        self._box.setRange(xRange=(west, east), yRange=(south, north), padding=0)

    def look_at(self, centre: Place, pixel: float) -> None:
        half_width, half_height = self.width() * pixel / 2, self.height() * pixel / 2
        (x, y), self.steered = centre, True
        self.show_bounds(Bounds(x - half_width, y - half_height, x + half_width, y + half_height))

    def pan(self, dx: float, dy: float) -> None:
        """The map follows a drag of so many pixels."""
        view = self.visible()
        self.look_at(view.place_at(view.width / 2 - dx, view.height / 2 - dy), view.pixel)

    def zoom(self, factor: float, about: Place | None = None) -> None:
        view = self.visible()
        pixel = min(max(view.pixel / factor, PIXEL_LIMITS[0]), PIXEL_LIMITS[1])
        (x, y), share = centre_of(view.bounds), pixel / view.pixel
        fixed_x, fixed_y = about or (x, y)
        self.look_at((fixed_x + (x - fixed_x) * share, fixed_y + (y - fixed_y) * share), pixel)

    def use(self, tool: Tool) -> None:
        self.tool.cancel()
        self.tool, self._pressed = tool, None
        self.viewport().setCursor(tool.cursor)
        self.repaint_soon()

    def repaint_soon(self) -> None:
        self.viewport().update()

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        painter.save()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        view = self.visible()
        for decorate in (self.tool.paint, *self.decorations):
            decorate(painter, view)
        painter.restore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._last, self._gesture = self._pointer(event), event.position(), ""

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._pressed = None
        if event.button() == Qt.MouseButton.LeftButton:
            self.tool.double_click(self._pointer(event))
            self.repaint_soon()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pointer, step = self._pointer(event), event.position() - self._last
        if self._pressed is None or not event.buttons():
            self.tool.hover(pointer)
            self.pointed.emit(pointer)
            return
        if not self._gesture and step.manhattanLength() >= DRAG_PIXELS:
            left = event.buttons() == Qt.MouseButton.LeftButton
            self._gesture = "tool" if left and self.tool.begin_drag(self._pressed) else "pan"
            self.pointed.emit(None)
        if self._gesture == "pan":
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self._last = event.position()
            self.pan(step.x(), step.y())
        elif self._gesture == "tool":
            self.tool.drag(pointer)
            self.repaint_soon()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        self.viewport().setCursor(self.tool.cursor)
        if pressed is None:
            return
        if self._gesture == "tool":
            self.tool.drag(self._pointer(event))
            self.tool.end_drag(self._pointer(event))
        elif not self._gesture and event.button() == Qt.MouseButton.LeftButton:
            self.tool.click(pressed)
        elif not self._gesture and event.button() == Qt.MouseButton.RightButton:
            self.tool.finish()
        self.repaint_soon()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(wheel_factor(event), self._pointer(event).place)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def event(self, event: QEvent) -> bool:
        # While a shape is being drawn, these keys are its own and not the window's.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            own = (*_ENTER, Qt.Key.Key_Escape, Qt.Key.Key_Backspace, Qt.Key.Key_Delete)
            if event.key() in (own if self.tool.under_way else _ENTER * self.tool.takes_enter):
                event.accept()
                return True
        return bool(super().event(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in ARROWS:
            self.pan(*(direction * self.width() // 5 for direction in ARROWS[key]))
        elif key in _ENTER:
            self.tool.finish()
        elif key in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            self.tool.step_back()
        elif key == Qt.Key.Key_Escape and self.tool.under_way:
            self.use(self.tool)
        else:
            event.ignore()
        self.repaint_soon()

    def _pointer(self, event: QMouseEvent | QWheelEvent) -> Pointer:
        view, position = self.visible(), event.position()
        return Pointer(view.place_at(position.x(), position.y()), view, event.modifiers())
