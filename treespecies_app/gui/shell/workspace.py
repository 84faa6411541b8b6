"""The centre of the window: the map and the 3D view, side by side or either alone."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QToolButton, QWidget

from treespecies_app.core.boxes import common_box
from treespecies_app.gui.cloud.view import CloudView
from treespecies_app.gui.map.controls import action
from treespecies_app.gui.map.scales import Scale
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.session import Session


class Workspace(QSplitter):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.map, self.cloud = MapView(session), CloudView(session)
        self.setChildrenCollapsible(False)
        for pane in (self.map, self.cloud):
            self.addWidget(pane)
        self.setSizes([5400, 4600])
        self.setFocusProxy(self.map)
        self.show_map = self._switch(self.map, "Map", "map")
        self.show_cloud = self._switch(self.cloud, "3D view", "cube")
        self.map.header.addWidget(_text_button(self.show_cloud, "3D"))
        self.cloud.header.addWidget(_text_button(self.show_map, "map"))
        moves = self.map.navigation
        self.view_actions = [self.show_map, self.show_cloud, moves.closer, moves.farther]
        self.view_actions += [moves.whole, moves.selection, self.cloud.isolating]
        self.tool_actions = list(self.map.tools.actions.values())
        self.map.addAction(self.cloud.isolating)
        self.cloud.canvas.legend_nearby = self._map_legend
        self.map.stack.crowns.painted.connect(self.cloud.canvas.update)
        self.map.legend.toggled.connect(lambda: self.cloud.canvas.update())
        self.map.stack.rested.connect(self._lead)
        self.cloud.menu.following.toggled.connect(self._lead)
        self.cloud.area_changed.connect(self._mark_cloud_area)

    @property
    def busy(self) -> bool:
        """A view has yet to catch up."""
        return self.map.stack.busy or self.cloud.busy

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
        if all(sizes := state.get("sizes", [0])):
            self.setSizes(sizes)

    def _switches(self) -> dict[str, QAction]:
        own = {"Map": self.show_map, "3D": self.show_cloud, "Map legend": self.map.legend}
        return own | self.cloud.menu.switches

    def _switch(self, pane: QWidget, title: str, icon_name: str) -> QAction:
        return action(self, title, partial(self._show_panes, pane), icon_name, checked=True)

    def _show_panes(self, switched: QWidget) -> None:
        """Hiding the only pane that is left brings back the other."""
        if not (self.show_map.isChecked() or self.show_cloud.isChecked()):
            (self.show_cloud if switched is self.map else self.show_map).setChecked(True)
        self.map.setVisible(self.show_map.isChecked())
        self.cloud.setVisible(self.show_cloud.isChecked())
        self._mark_cloud_area()

    def _map_legend(self) -> list[Scale]:
        return self.map.stack.legend if self.map.isVisible() and self.map.legend.isChecked() else []

    def _lead(self) -> None:
        self.cloud.follow(self.map.bounds)
        self._mark_cloud_area()

    def _mark_cloud_area(self) -> None:
        area, extent = self.cloud.area, self.map.stack.extent()
        whole = area is None or extent is None or area == common_box(self.map.bounds, extent)
        marked = None if whole or self.cloud.isHidden() else area
        if marked != self.map.overlay.cloud_area:
            self.map.overlay.cloud_area = marked
            self.map.canvas.repaint_soon()


def _text_button(switch: QAction, pane: str) -> QToolButton:
    """Says what it will do, as a pane's bare name would read as the title of the other."""
    button = QToolButton()
    button.setText(f"Hide {pane}")
    button.clicked.connect(lambda: switch.toggle())
    switch.toggled.connect(lambda shown: button.setText(f"{'Hide' if shown else 'Show'} {pane}"))
    return button
