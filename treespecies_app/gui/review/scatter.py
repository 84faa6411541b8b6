"""The labelled crowns in feature space, linked to the selection."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.progress import Progress
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.plots import style_plot
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, holder, label, row
from treespecies_app.project.project import Project
from treespecies_app.project.review import main_axes

_COMPONENTS = ("First main axis", "Second main axis")
_CLICK_PIXELS = 8


class LassoBox(pg.ViewBox):
    """The left button draws a lasso or clicks; the middle one pans and the wheel zooms."""

    lassoed = Signal(object, bool)  # (n, 2) corners, and whether to add to the selection
    clicked = Signal(object, bool)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.line = pg.PlotCurveItem()
        self.addItem(self.line, ignoreBounds=True)
        self._corners: list[tuple[float, float]] = []

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() != Qt.MouseButton.LeftButton or axis is not None:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        if event.isStart():
            self._corners = [self.mapToView(event.buttonDownPos()).toTuple()]
        self._corners.append(self.mapToView(event.pos()).toTuple())
        corners = np.array([*self._corners, self._corners[0]])
        self.line.setData(*(corners[: 0 if event.isFinish() else None].T))
        if event.isFinish() and len(self._corners) >= 3:
            self.lassoed.emit(corners, bool(event.modifiers()))

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        self.clicked.emit(np.array(self.mapToView(event.pos()).toTuple()), bool(event.modifiers()))


class ScatterPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.rows, self.places = np.empty(0, np.int64), np.empty((0, 2))
        self._features: tuple[str, ...] | None = None
        self.box = LassoBox()
        self.box.lassoed.connect(self._select_inside)
        self.box.clicked.connect(self._select_nearest)
        self.plot = pg.PlotWidget(viewBox=self.box)
        self.dots = pg.ScatterPlotItem(size=7, pen=None)
        self.rings = pg.ScatterPlotItem(size=12, brush=None)
        for item in (self.dots, self.rings):
            item.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
            self.plot.addItem(item)
        self.axes = [Choice(), Choice()]
        for axis in self.axes:
            axis.activated.connect(self._change_axes)
        hint = "Each dot is a labelled crown. Drag round dots to select them; Shift adds."
        across, up = label("Across"), label("Up")
        side = holder(column(across, self.axes[0], up, self.axes[1], label(hint, "muted"), None))
        side.setFixedWidth(170)
        self.setLayout(row(side, self.plot, margin=6, spacing=10))
        Watch(self, session, self._refresh, "labels", "crowns", "theme")
        Watch(self, session, self._show_selection, "selection")

    def _change_axes(self) -> None:
        self.box.enableAutoRange()
        self._refresh()

    def _refresh(self) -> None:
        project, theme = self._session.project, current_theme()
        style_plot(self.plot)
        self.box.line.setPen(pg.mkPen(theme.accent, width=1.5))
        features = project.feature_names if project else ()
        if features != self._features:
            self._features = features
            for axis, default in zip(self.axes, _COMPONENTS, strict=True):
                axis.set_options([(n, feature_title(n)) for n in (*_COMPONENTS, *features)])
                axis.choose(default)
        names = [axis.currentData() for axis in self.axes]
        self._session.fetch("scatter", partial(_dots, project, names), self._show_dots)

    def _show_dots(self, dots: tuple[Array, Array, list[str]]) -> None:
        self.rows, self.places, colours = dots
        brushes = {colour: pg.mkBrush(colour + "d0") for colour in set(colours)}
        self.dots.setData(*self.places.T, brush=[brushes[colour] for colour in colours])
        self._show_selection()

    def _show_selection(self) -> None:
        chosen = self.places[np.isin(self.rows, self._session.selection)]
        self.rings.setData(*chosen.T, pen=pg.mkPen(current_theme().text, width=1.5))

    def _select_inside(self, corners: Array, add: bool) -> None:
        inside = shapely.contains_xy(shapely.Polygon(corners), *self.places.T)
        self._session.select(self.rows[inside], add=add)

    def _select_nearest(self, place: Array, add: bool) -> None:
        pixels = np.hypot(*((self.places - place) / self.box.viewPixelSize()).T)
        nearest = np.argsort(pixels)[:1]
        self._session.select(self.rows[nearest[pixels[nearest] < _CLICK_PIXELS]], add, reveal=True)


def _dots(project: Project | None, axes: list[str], _: Progress) -> tuple[Array, Array, list[str]]:
    """The crown row, place and colour of each label that has both features."""
    if project is None or not len((state := project.state).labels):
        return np.empty(0, np.int64), np.empty((0, 2)), []
    labels = state.labels
    features = state.crown_data(labels.rows).features
    columns = features.columns()
    if set(axes) & set(_COMPONENTS):
        columns |= dict(zip(_COMPONENTS, main_axes(features).T, strict=True))
    places = np.column_stack([columns.get(name, np.full(len(labels), np.nan)) for name in axes])
    known = np.isfinite(places).all(axis=1)
    return labels.rows[known], places[known], [labels.colours[name] for name in labels.given[known]]
