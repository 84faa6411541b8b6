"""The layers that come from rasters. Each reads the overview that suits the scale."""

import threading
import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from treespecies_app.core.boxes import common_box
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.scales import CANOPY, GREYS, Ramp, look_up
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project
from treespecies_app.survey.crown_map import CrownMap

if TYPE_CHECKING:
    from treespecies_app.imagery.result import Imagery

# Black that thins out towards level ground, then white that thickens towards the sun.
_SHADES = np.array(
    [(0, 0, 0, 255 - 2 * level) for level in range(128)]
    + [(255, 255, 255, level) for level in range(128)],
    np.uint8,
)
_SHADES[127] = 0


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
            bounds = common_box(viewport.bounds.grown(2), survey.bounds)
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
            self.source = finest_first(imagery)[0]
        source, bands = self.source, self.bands.get(self.source)

        def paint(viewport: Viewport, progress: Progress) -> Picture:
            width, height = viewport.image_size
            raster = imagery.picture(source, viewport.bounds, width * height, bands)
            return Picture.of(raster.values, raster.grid.bounds).resampled(viewport)

        return paint


def paint_heights(raster: Raster, ramp: Ramp) -> Picture:
    return Picture.of(ramp.colour(raster.values), raster.grid.bounds)


def paint_hillshade(raster: Raster, exaggeration: float, opaque: bool = False) -> Picture | None:
    """Light and shadow from a sun halfway up in the north-west: grey, or to lay over others."""
    if min(raster.grid.shape) < 2:
        return None
    southward, eastward = np.gradient(raster.values * np.float32(exaggeration / raster.grid.cell))
    # The cosine of the angle to the sun, over that of level ground.
    light = (1 + (southward + eastward) * 0.5**0.5) / np.sqrt(1 + southward**2 + eastward**2)
    if opaque:
        return Picture.of(Ramp("", 0, 1.4, GREYS).colour(light), raster.grid.bounds)
    level = np.nan_to_num(np.where(light > 1, (light - 1) / (2**0.5 - 1), (light - 1) / 1.4))
    index = (np.clip(level, -1, 1) * 127.5 + 127.5).astype(np.uint8)
    return Picture.of(look_up(_SHADES, index), raster.grid.bounds)


def finest_first(imagery: "Imagery") -> list[str]:
    return sorted(imagery.sources, key=lambda name: imagery.images[name].cell)
