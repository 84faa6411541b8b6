"""The classes of a point cloud and their roles, before it has been read in full."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.lidar import LidarFile, read_points
from treespecies_app.survey.calibration import Calibration
from treespecies_app.survey.chunk_traits import TraitReader
from treespecies_app.survey.review import review_classes

_FILES, _POINTS = 6, 500_000


def sample_classes(
    files: Sequence[LidarFile], reading: ReadingSettings, progress: Progress
) -> list[tuple[int, int, str]]:
    """As `ClassRoles.listing`, from the start of a few files, and without the user's own roles."""
    reading, chunks = replace(reading, class_roles=None), []
    traits = TraitReader(replace(reading, non_trees="remove"), Calibration())
    for file in files[:: 1 + len(files) // _FILES]:
        progress.step("Looking at the classes")
        with suppress(Refusal):
            chunks.append((file, traits(read_points(file, 0, _POINTS))))
    return review_classes(chunks, reading).listing()
