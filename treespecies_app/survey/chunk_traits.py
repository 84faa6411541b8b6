"""What is noted of a chunk's points while they are at hand, for the review of the whole survey."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.canopy.brightness import kinds_of, line_places, line_profiles
from treespecies_app.canopy.class_roles import class_looks
from treespecies_app.canopy.ground_checks import floor_level
from treespecies_app.core.arrays import Array
from treespecies_app.core.points import Points
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.survey.calibration import Calibration

COMMON_RANGE = 1000.0  # m
_SAMPLE_POINTS, _TELLING_POINTS = 60_000, 500


@dataclass(frozen=True)
class TraitReader:
    reading: ReadingSettings
    calibration: Calibration

    @property
    def attributes(self) -> tuple[str, ...]:
        return ("line",) if self.reading.intensity == "harmonised" else ()

    def __call__(self, points: Points) -> dict[str, Array]:
        reading, traits = self.reading, {}
        if not len(points):
            return {}
        if reading.non_trees == "remove" or reading.class_roles:
            traits["classes"] = class_looks(points)
            traits["echoes"] = np.array([np.count_nonzero(points.return_count > 1)])
        if len(points) > _SAMPLE_POINTS:
            # At random, as channels and returns come in turns.
            rows = np.random.default_rng(0).integers(len(points), size=_SAMPLE_POINTS)
            points = points.take(np.sort(rows))
        if reading.check_heights and len(points) >= _TELLING_POINTS:
            traits["floor"] = np.array(floor_level(points))
        if points.line is not None:
            # Or a higher flight would be brightened twice: here, and for its range.
            if self.calibration.attributes:
                points = replace(self.calibration, reference=COMMON_RANGE).apply(points, None)[0]
            kinds = kinds_of(points)
            points, kinds = points.take(kinds >= 0), kinds[kinds >= 0]
            assert points.line is not None
            traits["profiles"] = line_profiles(points.line, kinds, points.intensity)
            traits["places"] = line_places(points, points.line, kinds)
        return traits
