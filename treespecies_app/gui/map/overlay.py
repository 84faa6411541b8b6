"""All that is drawn over the layers: legend, scale bar, coordinates, notes and hover details."""

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPen

from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.canvas import MapCanvas
from treespecies_app.gui.map.decorations import Decorations
from treespecies_app.gui.map.hover import Hover, hover_at
from treespecies_app.gui.map.paint_crowns import outline_paths
from treespecies_app.gui.map.pens import pen
from treespecies_app.gui.map.section import Section
from treespecies_app.gui.map.stack import LayerStack
from treespecies_app.gui.map.tool import Pointer
from treespecies_app.gui.map.viewport import Viewport
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import current_theme

_HOVER_MS = 40


class Overlay(QObject):
    def __init__(self, session: Session, canvas: MapCanvas, stack: LayerStack) -> None:
        super().__init__(canvas)
        self._session, self._canvas, self._stack = session, canvas, stack
        self.with_legend = True
        self.cloud_area: Bounds | None = None  # marked when the 3D view shows less than the map
        self.hover: Hover | None = None
        self._section: Section | None = None
        session.section_drawn.connect(self._mark_section)
        self._pointer: Pointer | None = None
        self._pause = QTimer(self, singleShot=True, interval=_HOVER_MS)
        self._pause.timeout.connect(self._look)
        canvas.pointed.connect(self._point)
        canvas.moved.connect(lambda: self._point(None))
        session.changed.connect(self._on_change)
        session.project_opened.connect(self._look)
        session.jobs.changed.connect(canvas.repaint_soon)

    @property
    def note(self) -> str:
        stack = self._stack
        if stack.preview.available:
            picture = stack.preview.picture
            return picture.note if picture and not stack.preview.waiting else "Previewing…"
        return self._canvas.tool.hint or (stack.crowns.note if stack.crowns.in_sight else "")

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        decorations = Decorations(painter, viewport.width, viewport.height, current_theme())
        if self._stack.extent() is None:
            project = self._session.project
            ready = project and project.state.sources.frame
            advice = "Press Run to make it." if ready else "Add your data, then press Run."
            busy = self._session.jobs.jobs
            decorations.note(
                f"The map appears here. {'' if busy else advice}".strip(), centred=True
            )
            return
        if self.cloud_area:
            self._mark_cloud_area(painter, viewport, self.cloud_area)
        if self._section:
            self._section.paint(painter, viewport)
        hover = None if self._stack.preview.available else self.hover
        if hover and hover.crown:
            outlines = outline_paths(hover.crown, np.array([0]), viewport, Progress())
            painter.strokePath(next(outlines), pen("white", 1.5))
        decorations.scale_bar(viewport.pixel)
        if self.with_legend:
            decorations.legend(self._stack.legend)
        decorations.note(self.note)
        if hover and self._canvas.tool.shows_details:
            decorations.details(hover.lines, viewport.point_of(hover.pointer.place))

    def _mark_section(self, section: Section | None) -> None:
        self._section = section
        self._canvas.repaint_soon()

    def _mark_cloud_area(self, painter: QPainter, viewport: Viewport, area: Bounds) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        # A dashed line is slow to draw far beyond the edges.
        rect = viewport.rect_of(area) & viewport.rect_of(viewport.grown(4).bounds)
        for colour, style in (("black", Qt.PenStyle.SolidLine), ("white", Qt.PenStyle.DashLine)):
            painter.setPen(QPen(QColor(colour), 1.5, style))
            painter.drawRect(rect)

    def _point(self, pointer: Pointer | None) -> None:
        self._pointer = pointer
        if pointer is None or self._canvas.tool.under_way or self._canvas.tool.follows_pointer:
            self._canvas.repaint_soon()
        if pointer is None:
            self.hover = None
        elif not self._pause.isActive():
            self._pause.start()

    def _on_change(self) -> None:
        if self.hover:
            self._pause.start()

    def _look(self) -> None:
        project, stack, before, self.hover = self._session.project, self._stack, self.hover, None
        if project and self._pointer:
            with_trees = stack.trees.in_sight and self._canvas.tool.needs != stack.crowns.title
            self.hover = hover_at(
                self._session, project, self._pointer, stack.crowns.mode, with_trees
            )
        if before or self.hover:
            self._canvas.repaint_soon()
