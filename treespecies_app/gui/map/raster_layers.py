"""The layers that come from rasters. Each reads the overview that suits the scale."""

import threading
import weakref
from collections.abc import Sequence

import numpy as np

from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.paint_rasters import paint_heights, paint_hillshade
from treespecies_app.gui.map.scales import CANOPY, Ramp
from treespecies_app.gui.map.viewport import Picture, Viewport, overlap
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project
from treespecies_app.survey.crown_map import CrownMap


def _canopy_ramp(heights: np.ndarray) -> Ramp:
    """From the ground to the tall trees, in steps of 5 m so that an edit seldom changes it."""
    return Ramp("Canopy (m)", 0, max(np.ceil(Ramp.spanning("", heights).high / 5), 1) * 5, CANOPY)


class SurfaceReader:
    """Lets two layers that ask for the same raster share one reading of it."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._last: tuple[object, Raster] | None = None

    def read(self, survey: CrownMap, name: str, bounds: Bounds, cells: float) -> Raster:
        asked = weakref.ref(survey), name, bounds, cells
        with self._guard:
            if self._last is None or self._last[0] != asked:
                self._last = asked, survey.raster(name, bounds, cells)
            return self._last[1]


class _SurfaceLayer(Layer):
    topics = ("crowns",)
    surface = "chm"
    turn = threading.Lock()

    def __init__(self, session: Session, reader: SurfaceReader) -> None:
        super().__init__(session)
        self._reader = reader

    def prepare(self, project: Project) -> Painting | None:
        survey = project.survey
        if survey is None or not survey.has_canopy:
            return None
        self.adapt(survey)

        def paint(viewport: Viewport, progress: Progress) -> Picture | None:
            # Two cells more, as the outermost blend with nothing when they are enlarged.
            bounds = overlap(viewport.bounds.grown(2), survey.bounds)
            if bounds is None:
                return None
            cells = bounds.width * bounds.height * (viewport.ratio / viewport.pixel) ** 2
            picture = self.depict(self._reader.read(survey, self.surface, bounds, 2 * cells + 64))
            progress.check()
            return picture and picture.resampled(viewport)

        return paint

    def adapt(self, survey: CrownMap) -> None:
        """Choose the colours for this survey."""

    def depict(self, raster: Raster) -> Picture | None:
        raise NotImplementedError


class CanopyLayer(_SurfaceLayer):
    title = "Canopy height"
    has_backdrop = True

    def adapt(self, survey: CrownMap) -> None:
        self._ramp = self.scale_shown = _canopy_ramp(survey.crowns.height)

    def depict(self, raster: Raster) -> Picture:
        return paint_heights(raster, self._ramp)


class CanopyShadeLayer(_SurfaceLayer):
    title = "Canopy hillshade"
    first_opacity = 0.45

    def depict(self, raster: Raster) -> Picture | None:
        # Crowns are so steep that at true scale they would be all black or white.
        return paint_hillshade(raster, 0.4)


class TerrainShadeLayer(_SurfaceLayer):
    title = "Terrain hillshade"
    first_opacity = 0.0
    surface = "dtm"

    def depict(self, raster: Raster) -> Picture | None:
        return paint_hillshade(raster, 1.5, opaque=True)


class ImageLayer(Layer):
    title = "Imagery"
    topics = ("crowns",)
    first_opacity = 0.0
    has_backdrop = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.source = ""
        self.bands: dict[str, Sequence[int] | None] = {}

    def prepare(self, project: Project) -> Painting | None:
        imagery = project.imagery
        if imagery is None or not imagery.sources:
            return None
        if self.source not in imagery.sources:
            # Without canopy heights the map would have no background at all.
            self.setVisible(self.isVisible() or not project.require_survey().has_canopy)
            self.source = imagery.sources[0]
        source, bands = self.source, self.bands.get(self.source)

        def paint(viewport: Viewport, progress: Progress) -> Picture:
            width, height = viewport.image_size
            raster = imagery.picture(source, viewport.bounds, width * height, bands)
            return Picture.of(raster.values, raster.grid.bounds).resampled(viewport)

        return paint
