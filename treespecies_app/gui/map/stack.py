"""The layers in their order, kept in step with the project and with the view."""

from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from treespecies_app.core.boxes import around
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.area import AreaLayer
from treespecies_app.gui.map.canvas import MapCanvas
from treespecies_app.gui.map.crown_layers import (
    CrownLayer,
    PreviewLayer,
    SelectionLayer,
    TopLayer,
    TreeLayer,
)
from treespecies_app.gui.map.layer import Layer
from treespecies_app.gui.map.raster_layers import (
    CanopyLayer,
    CanopyShadeLayer,
    ImageLayer,
    SurfaceReader,
    TerrainShadeLayer,
)
from treespecies_app.gui.map.scales import Scale
from treespecies_app.gui.map.stand_layer import StandLayer
from treespecies_app.gui.map.tile_layer import TileLayer
from treespecies_app.gui.map.viewport import Viewport
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch

# Pixels painted beyond each edge, so that a short pan uncovers nothing bare.
MARGIN = 96
_BACKDROP_PIXELS = 1000
_REST_MS, _MOVING_MS = 70, 200


class LayerStack(QObject):
    rested = Signal()  # the view has stopped moving

    def __init__(self, session: Session, canvas: MapCanvas) -> None:
        super().__init__(canvas)
        self._session, self._canvas = session, canvas
        heights = SurfaceReader()
        self.canopy, self.shade = CanopyLayer(session, heights), CanopyShadeLayer(session, heights)
        self.terrain, self.image = TerrainShadeLayer(session, SurfaceReader()), ImageLayer(session)
        self.crowns, self.tops = CrownLayer(session), TopLayer(session)
        self.trees, self.tiles = TreeLayer(session), TileLayer(session)
        self.preview, self.selection = PreviewLayer(session), SelectionLayer(session)
        self.stands, self.area = StandLayer(session), AreaLayer(session)
        rasters: list[Layer] = [self.canopy, self.shade, self.terrain, self.image]
        self.listed = [
            *rasters,
            self.area,
            self.crowns,
            self.tops,
            self.stands,
            self.trees,
        ]  # from the bottom
        self.layers = [*self.listed, self.preview, self.selection]
        for sheet in (*self.layers[:-3], self.tiles, *self.layers[-3:]):
            canvas.add(sheet)
        self._watches = {
            layer: Watch(canvas, session, partial(self._reload, layer), *layer.topics)
            for layer in self.layers
        }
        for signal in (self.stands.shown.changed, self.stands.shown.chosen):
            signal.connect(self._watches[self.stands].request)
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._on_rest)
        self._moving = QTimer(self, singleShot=True, interval=_MOVING_MS)
        self._moving.timeout.connect(self._keep_up)
        canvas.moved.connect(self._on_move)

    @property
    def busy(self) -> bool:
        """A repaint is due that the session does not yet know of."""
        return self._rest.isActive() or any(watch.pending for watch in self._watches.values())

    @property
    def legend(self) -> list[Scale]:
        if self.stands.in_sight and self.stands.scale_shown:
            return [self.stands.scale_shown]
        covered = self.image.in_sight or self.terrain.in_sight
        layers = [self.crowns] if covered else [self.crowns, self.canopy]
        scales = [each.scale_shown for each in layers if each.scale_shown and each.in_sight]
        if self.crowns.in_sight and self.crowns.fill_key:
            scales.insert(1, self.crowns.fill_key)
        return scales

    def extent(self) -> Bounds | None:
        """All that there is to see."""
        project = self._session.project
        if project is None:
            return None
        if project.survey:
            return project.survey.bounds
        trees, tiles = project.field, self.tiles.bounds
        plots = around(trees.x, trees.y).grown(10) if trees else None
        return plots.union(tiles) if plots and tiles else plots or tiles

    def reload(self, layer: Layer) -> None:
        self._watches[layer].request()

    def show(self, layer: Layer, visible: bool) -> None:
        if visible != layer.isVisible():
            layer.setVisible(visible)
            self.reload(layer)

    def clear(self) -> None:
        self.tiles.clear()
        for layer in self.layers:
            layer.adopt(None)
            layer.clear()

    def _viewport(self, layer: Layer) -> Viewport:
        return self._canvas.visible().grown(0 if layer is self.preview else MARGIN)

    def _reload(self, layer: Layer) -> None:
        extent = self.extent()
        layer.reload(self._viewport(layer), extent and Viewport.of(extent, _BACKDROP_PIXELS))

    def _on_move(self) -> None:
        self._rest.start()
        if not self._moving.isActive():
            self._moving.start()

    def _keep_up(self) -> None:
        """During a long drag; a layer that is still being painted is left to finish."""
        for layer in (*self.listed, self.selection):
            if not layer.waiting and self._canvas.isVisible():
                layer.refresh(self._viewport(layer))

    def _on_rest(self) -> None:
        self._moving.stop()
        for layer in self.layers:
            if self._canvas.isVisible():
                layer.refresh(self._viewport(layer))
            else:
                self.reload(layer)
        self.rested.emit()
