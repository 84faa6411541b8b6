"""The centre of the window: the map and the 3D view, side by side or alone, or the gallery."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QToolButton, QWidget

from treespecies_app.core.boxes import common_box
from treespecies_app.gui.cloud.view import CloudView
from treespecies_app.gui.labelling.gallery import Gallery
from treespecies_app.gui.labelling.keys import Labelling, Page
from treespecies_app.gui.map.controls import action
from treespecies_app.gui.map.scales import Scale
from treespecies_app.gui.map.section import Section
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch


class Workspace(QSplitter):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.map, self.cloud = MapView(session), CloudView(session)
        self.labelling = Labelling(session, self)
        self.gallery = Gallery(session, self.labelling)
        self.labelling.page = self._page
        self.setChildrenCollapsible(False)
        for pane in (self.map, self.cloud, self.gallery):
            self.addWidget(pane)
        self.setSizes([5400, 4600, 11_000])
        self.gallery.hide()
        self.setFocusProxy(self.map)
        self.show_map = self._switch(self.map, "Map", "map")
        self.show_cloud = self._switch(self.cloud, "3D view", "cube")
        self.show_gallery = action(self, "Gallery", self._swap_panes, "gallery", "Ctrl+G", False)
        self.show_gallery.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        self.map_beside = action(self, "Map beside the gallery", self._lay_out_panes, checked=False)
        self.gallery.header.addWidget(_text_button(self.map_beside, "map"))
        self.gallery.header.addWidget(_gallery_button(self.show_gallery))
        self.gallery.grid.opened.connect(self._open_on_the_map)
        self._to_gallery = _gallery_button(self.show_gallery)
        self.map.header.addWidget(self._to_gallery)
        self._to_3d = _text_button(self.show_cloud, "3D")
        self.map.header.addWidget(self._to_3d)
        self.cloud.header.addWidget(_text_button(self.show_map, "map"))
        moves = self.map.navigation
        self.view_actions = [self.show_map, self.show_cloud, self.show_gallery, moves.closer]
        self.view_actions += [moves.farther, moves.whole, moves.selection, moves.go_to]
        self.view_actions += [self.cloud.isolating]
        self.tool_actions = list(self.map.tools.actions.values())
        self.map.addAction(self.cloud.isolating)
        self.cloud.canvas.legend_nearby = self._map_legend
        self.map.stack.crowns.painted.connect(self.cloud.canvas.update)
        self.map.legend.toggled.connect(lambda: self.cloud.canvas.update())
        self.map.stack.rested.connect(self._lead)
        self.cloud.menu.following.toggled.connect(self._lead)
        self.cloud.area_changed.connect(self._mark_cloud_area)
        self.map.navigation.went.connect(self._leave_gallery)
        Watch(self, session, self._lay_out_panes, "inputs", "crowns")
        session.section_drawn.connect(self._show_section)
        session.queue_changed.connect(lambda: self._leave_gallery() if session.queue else None)

    @property
    def busy(self) -> bool:
        """A view has yet to catch up."""
        return self.map.stack.busy or self.cloud.busy or self.gallery.busy

    def save_state(self) -> dict[str, Any]:
        """Plain JSON values."""
        layers = self.map.stack.listed
        return {
            "switches": {name: each.isChecked() for name, each in self._switches().items()},
            "layers": {layer.title: [layer.isVisible(), layer.opacity()] for layer in layers},
            "sizes": self.sizes(),
        }

    def restore_state(self, state: Mapping[str, Any]) -> None:
        for name, switch in self._switches().items():
            switch.setChecked(bool(state.get("switches", {}).get(name, switch.isChecked())))
        for layer in self.map.stack.listed:
            if stored := state.get("layers", {}).get(layer.title):
                self.map.stack.show(layer, bool(stored[0]))
                layer.setOpacity(stored[1])
        if any((sizes := state.get("sizes", [0]))[:2]):
            self.setSizes([size or max(sizes) for size in sizes])

    def _switches(self) -> dict[str, QAction]:
        own = {"Map": self.show_map, "3D": self.show_cloud, "Map legend": self.map.legend}
        own |= {"Gallery": self.show_gallery, "Map beside the gallery": self.map_beside}
        return own | self.cloud.menu.switches

    def _switch(self, pane: QWidget, title: str, icon_name: str) -> QAction:
        return action(self, title, partial(self._show_panes, pane), icon_name, checked=True)

    def _show_panes(self, switched: QWidget) -> None:
        """Hiding the only pane that is left brings back the other."""
        if not (self.show_map.isChecked() or self.show_cloud.isChecked()):
            (self.show_cloud if switched is self.map else self.show_map).setChecked(True)
        self.show_gallery.setChecked(False)
        self._lay_out_panes()

    def _lay_out_panes(self) -> None:
        gallery = self.show_gallery.isChecked()
        project, has_heights = self._session.project, True
        if project and project.survey:
            has_heights = project.survey.has_canopy
        elif project and project.inputs.images:
            has_heights = bool(project.inputs.lidar or project.inputs.height_rasters)
        alone = self.show_map.isChecked() or not has_heights
        self.map.setVisible(self.map_beside.isChecked() if gallery else alone)
        self.cloud.setVisible(self.show_cloud.isChecked() and has_heights and not gallery)
        self.gallery.setVisible(gallery)
        self._to_gallery.setVisible(not gallery)
        self._to_3d.setVisible(has_heights and not gallery)
        self.setFocusProxy(self.gallery if gallery else self.map)
        self._mark_cloud_area()

    def _swap_panes(self) -> None:
        self._lay_out_panes()
        self.setFocus()

    def _leave_gallery(self) -> None:
        if not self.map_beside.isChecked():
            self.show_gallery.setChecked(False)
        self.map.setFocus()

    def _open_on_the_map(self) -> None:
        self._leave_gallery()
        self.map.navigation.reveal()

    def _page(self) -> Page | None:
        in_use = self.gallery.isVisible() and not self.map.canvas.hasFocus()
        return self.gallery.waiting() if in_use else None

    def _show_section(self, line: Section | None) -> None:
        if line:
            self.show_gallery.setChecked(False)
            self.show_cloud.setChecked(True)

    def _map_legend(self) -> list[Scale]:
        return self.map.stack.legend if self.map.isVisible() and self.map.legend.isChecked() else []

    def _lead(self) -> None:
        self.cloud.follow(self.map.bounds)
        self._mark_cloud_area()

    def _mark_cloud_area(self) -> None:
        area, extent = self.cloud.area, self.map.stack.extent()
        whole = area is None or extent is None or area == common_box(self.map.bounds, extent)
        marked = None if whole or self.cloud.isHidden() or self.cloud.section else area
        if marked != self.map.overlay.cloud_area:
            self.map.overlay.cloud_area = marked
            self.map.canvas.repaint_soon()


def _text_button(switch: QAction, pane: str) -> QToolButton:
    """Says what it will do, as a pane's bare name would read as the title of the other."""
    button = QToolButton()
    button.setText(f"{'Hide' if switch.isChecked() else 'Show'} {pane}")
    button.clicked.connect(lambda: switch.toggle())
    switch.toggled.connect(lambda shown: button.setText(f"{'Hide' if shown else 'Show'} {pane}"))
    return button


def _gallery_button(switch: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(switch)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button
