"""The surface of the 3D view: orbits, pans, zooms and picks, and draws only on change."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QLinearGradient,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.gui.cloud.camera import Camera
from treespecies_app.gui.cloud.drawing import Drawing
from treespecies_app.gui.cloud.ruler import Ruler
from treespecies_app.gui.cloud.scene import Scene
from treespecies_app.gui.map.canvas import ARROWS, DRAG_PIXELS, wheel_factor
from treespecies_app.gui.map.decorations import Decorations
from treespecies_app.gui.map.pens import draw_cased, polygon_of
from treespecies_app.gui.map.scales import Scale
from treespecies_app.gui.theme import current_theme

# Dark in both themes: the gaps between points then read as shade, and not as noise.
SKY = "#33414d", "#12171b"
_REST_MS = 150
_DEGREES_PER_PIXEL = 0.4
_PICK_PIXELS = 6


class CloudCanvas(QWidget):
    clicked = Signal(int, object)  # the number of a point or box, or -1; the modifier keys
    rested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.camera = Camera()
        self.drawing = Drawing(self)
        self.legend: list[Scale] = []
        self.note = ""
        self.ruler: Ruler | None = None  # takes the clicks
        self.marked: list[Array] = []  # groups of places to outline, even where they are hidden
        self.legend_nearby: Callable[[], list[Scale]] = list  # what need not be repeated here
        self._whole: tuple[Array, Array] | None = None
        self._fitted = True
        self._pressed: QPointF | None = None
        self._dragging = False
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._on_rest)
        self.drawing.drawn.connect(self.update)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(160, 120)
        self.setAccessibleName("3D view")

    @property
    def size_in_pixels(self) -> tuple[int, int]:
        return self.width(), self.height()

    @property
    def busy(self) -> bool:
        return self._rest.isActive() or self.drawing.busy

    def show_scene(
        self, scene: Scene | None, colours: Array | None = None, fit: bool = True
    ) -> None:
        self.drawing.set_scene(scene, colours)
        if scene and fit:
            self._whole, self._fitted = scene.box, True
            self.camera = self.camera.fitted(*scene.box, self.size_in_pixels)
        self.redraw()

    def view_from(self, azimuth: float, elevation: float, fit: bool = False) -> None:
        """From this direction. It shows everything if asked to, or if it did before."""
        camera, fit = (
            replace(self.camera, azimuth=azimuth, elevation=elevation),
            fit or self._fitted,
        )
        self.look(
            camera.fitted(*self._whole, self.size_in_pixels) if fit and self._whole else camera
        )
        self._fitted = fit

    def look(self, camera: Camera) -> None:
        self.camera, self._fitted = camera, False
        self.redraw(moving=True)
        self._rest.start()

    def redraw(self, moving: bool = False) -> None:
        if self.isVisible():
            self.drawing.start(self.camera, self.size_in_pixels, self.devicePixelRatioF(), moving)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, drawing = current_theme(), self.drawing
        with QPainter(self) as painter:
            decorations = Decorations(painter, *self.size_in_pixels, theme)
            if drawing.image is None:
                painter.fillRect(self.rect(), QColor(theme.canvas))
                decorations.note(drawing.failure or self.note, centred=True)
                return
            sky = QLinearGradient(0, 0, 0, self.height())
            sky.setStops([(0, QColor(SKY[0])), (1, QColor(SKY[1]))])
            painter.fillRect(self.rect(), sky)
            painter.drawImage(QRectF(self.rect()), drawing.image)
            self._outline_marked(painter, drawing.shown_from)
            if self.ruler:
                self.ruler.paint(
                    painter, partial(drawing.shown_from.project, size=self.size_in_pixels)
                )
            decorations.scale_bar(drawing.shown_from.pixel(self.size_in_pixels))
            decorations.north_arrow(drawing.shown_from.azimuth)
            decorations.legend([each for each in self.legend if each not in self.legend_nearby()])
            decorations.note(self.ruler.text if self.ruler else self.note)

    def showEvent(self, event: QShowEvent) -> None:
        self.redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.view_from(self.camera.azimuth, self.camera.elevation)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._dragging = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        step = event.position() - self._pressed
        if not self._dragging and step.manhattanLength() < DRAG_PIXELS:
            return
        self._pressed, self._dragging = event.position(), True
        if event.buttons() == Qt.MouseButton.LeftButton and not event.modifiers():
            turn = step * _DEGREES_PER_PIXEL
            self.look(self.camera.orbited(turn.x(), turn.y()))
        else:
            self.look(self.camera.panned(step.x(), step.y(), self.size_in_pixels))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked = self._pressed is not None and not self._dragging
        self._pressed = None
        if clicked and event.button() == Qt.MouseButton.LeftButton and self.drawing.scene:
            number = self._pick(event.position())
            if self.ruler is None:
                self.clicked.emit(number, event.modifiers())
            elif number >= 0:
                self.ruler.add(self.drawing.scene.place_of(number))
                self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        number, scene = self._pick(event.position()), self.drawing.scene
        if scene and number >= 0:
            self.look(self.camera.aimed_at(scene.place_of(number)))

    def wheelEvent(self, event: QWheelEvent) -> None:
        at = event.position()
        self.look(self.camera.zoomed(wheel_factor(event), at.x(), at.y(), self.size_in_pixels))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        closer = {"+": 1.6, "=": 1.6, "-": 1 / 1.6}
        if event.key() in ARROWS:
            self.look(self.camera.orbited(*(10 * turn for turn in ARROWS[event.key()])))
        elif event.text() in closer:
            middle = self.width() / 2, self.height() / 2
            self.look(self.camera.zoomed(closer[event.text()], *middle, self.size_in_pixels))
        else:
            event.ignore()

    def _pick(self, position: QPointF) -> int:
        x, y, reach = (
            round(pixels * self.devicePixelRatioF())
            for pixels in (position.x(), position.y(), _PICK_PIXELS)
        )
        return self.drawing.pick(x, y, reach)

    def _on_rest(self) -> None:
        if not self.drawing.complete:
            self.redraw()
        self.rested.emit()

    def _outline_marked(self, painter: QPainter, camera: Camera) -> None:
        path = QPainterPath()
        for places in self.marked:
            pixels = camera.project(places, self.size_in_pixels)
            hull = shapely.linestrings(np.tile(pixels, (2, 1))).convex_hull.buffer(3, quad_segs=2)
            path.addPolygon(polygon_of(*shapely.get_coordinates(hull).T))
        draw_cased(painter, path, "white", 1.5)
