"""Where the map looks: at everything until the user moves it, and at what is to be revealed."""

from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QWidget

from treespecies_app.analyses.places import NamedPlace, separate_areas
from treespecies_app.core.boxes import around, centre_of, common_box
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.canvas import MapCanvas
from treespecies_app.gui.map.controls import action
from treespecies_app.gui.map.go_to import GoToDialog
from treespecies_app.gui.map.stack import LayerStack
from treespecies_app.gui.session import Session

# Metres of forest shown around selected tops, and the coarsest scale at which a crown is legible.
_SURROUNDINGS = 20.0
_LEGIBLE_PIXEL = 0.3


class Navigation(QObject):
    went = Signal()  # to a place that the user named

    def __init__(
        self, owner: QWidget, session: Session, canvas: MapCanvas, stack: LayerStack
    ) -> None:
        super().__init__(owner)
        self._session, self._canvas, self._stack = session, canvas, stack
        self.whole = action(owner, "Zoom to everything", self.show_all, "fit", "Home")
        self.selection = action(owner, "Zoom to the selection", self.show_selection, "target", "Z")
        self.closer = action(owner, "Zoom in", lambda: canvas.zoom(1.6), "zoom-in", "+")
        self.closer.setShortcuts([QKeySequence("+"), QKeySequence("=")])
        self.farther = action(owner, "Zoom out", lambda: canvas.zoom(1 / 1.6), "zoom-out", "-")
        self.go_to = action(owner, "Go to…", partial(self._ask_where, owner), "search", "Ctrl+F")
        self.go_to.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        self._extent: Bounds | None = None
        session.project_opened.connect(self._begin)
        session.changed.connect(self._keep_in_view)
        session.reveal_requested.connect(self.reveal)
        stack.tiles.grew.connect(self._keep_in_view)
        self._begin()

    def show_all(self) -> None:
        self._canvas.steered = False
        self._extent = extent = self._stack.extent()
        if extent:
            self._canvas.show_bounds(extent.grown(max(extent.width, extent.height, 50) * 0.02))

    def show_selection(self) -> None:
        if tops := self._selected_tops():
            self._canvas.steered = True
            margin = _SURROUNDINGS + 0.05 * max(tops.width, tops.height)
            self._canvas.show_bounds(tops.grown(margin))

    def reveal(self) -> None:
        """Move as little as will do: not at all, else pan, else zoom."""
        tops, view = self._selected_tops(), self._canvas.visible()
        if tops is None:
            return
        inner = view.bounds.grown(-0.15 * min(view.bounds.width, view.bounds.height))
        if view.pixel > _LEGIBLE_PIXEL or tops.width > inner.width or tops.height > inner.height:
            self.show_selection()
        elif inner.union(tops) != inner:
            self._canvas.look_at(centre_of(tops), view.pixel)

    def show_place(self, place: NamedPlace) -> None:
        self._canvas.steered = True
        margin = max(_SURROUNDINGS - max(place.bounds.width, place.bounds.height) / 2, 0)
        self._canvas.show_bounds(place.bounds.grown(margin))
        if place.crown >= 0:
            self._session.select([place.crown])
        self.went.emit()

    def _ask_where(self, owner: QWidget) -> None:
        if project := self._session.project:
            GoToDialog(owner.window(), project, self.show_place).open()

    def _begin(self) -> None:
        """Scattered plots would be specks, so the map begins on one of them."""
        self.show_all()
        if (project := self._session.project) and (areas := separate_areas(project.crowns)):
            self._canvas.show_bounds(areas[0])
            self._session.said.emit(
                f"One of {len(areas)} separate areas. Ctrl+F goes to the others."
            )

    def _selected_tops(self) -> Bounds | None:
        project, rows = self._session.project, self._session.selection
        if project is None or not len(rows):
            return None
        return around(project.crowns.x[rows], project.crowns.y[rows])

    def _keep_in_view(self) -> None:
        extent = self._stack.extent()
        if extent is None or extent == self._extent:
            return
        self._extent = extent
        if not self._canvas.steered or not common_box(extent, self._canvas.visible().bounds):
            self._begin()
