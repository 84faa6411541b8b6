"""A finished survey, as the window and the exports read it. Safe to use from any thread."""

import weakref
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import Bounds
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.points import ViewPoints
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.formats.lidar import LidarFile
from treespecies_app.survey.stored_crowns import StoredCrowns
from treespecies_app.survey.tile_cache import TileCache

if TYPE_CHECKING:
    from treespecies_app.survey.previews import Previews
    from treespecies_app.survey.viewing import PointReader


class CrownMap(StoredCrowns):
    """Adds what is worked out on request: points, and previews of other settings.

    The helpers hold it weakly, so that the survey before an edit is freed at once.
    """

    @cached_property
    def _reader(self) -> "PointReader":
        from treespecies_app.survey.viewing import PointReader

        return PointReader(weakref.proxy(self))

    @property
    def waveform_files(self) -> tuple[LidarFile, ...]:
        return self._reader.cloud.waveform_files if self.manifest.cloud.get("has_waveforms") else ()

    @property
    def has_standard_time(self) -> bool:
        """Whether the points' GPS times are adjusted standard time, not seconds of the week."""
        return any(file.header.has_standard_time for file in self._reader.cloud.files)

    def points(
        self, bounds: Bounds, budget: int, progress: Progress, extra: Collection[str] = ()
    ) -> ViewPoints:
        """At most `budget` points, evenly thinned. Wide areas come without the `extra` values."""
        return self._reader.points(bounds, budget, progress, tuple(sorted(extra)))

    def crown_points(self, row: int) -> ViewPoints:
        return self._reader.crown_points(row)

    def all_points(self, progress: Progress) -> Iterator[ViewPoints]:
        yield from self._reader.all_points(progress)

    @cached_property
    def previews(self) -> "Previews":
        from treespecies_app.survey.previews import Previews

        return Previews(weakref.proxy(self))

    def preview(self, bounds: Bounds, settings: CrownSettings) -> Crowns:
        """Unedited crowns for other settings, from the rasters; of a wide area, its middle."""
        return self.previews.crowns(bounds, settings)


def load_survey(folder: Path, inputs: Inputs | None = None) -> CrownMap | None:
    """None when there is none, or it is damaged or from another version; it can be made again."""
    store = TileCache(folder.absolute())
    try:
        survey = CrownMap(store, store.current() or "none")
    except (OSError, ValueError, KeyError, TypeError):
        return None
    survey.inputs = inputs or survey.inputs
    return survey if survey.has_all_tiles() else None
