"""Whether the images fit the rest of a project."""

import numpy as np

from treespecies_app.core.boxes import envelope
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.images.opening import open_sources, read_headers
from treespecies_app.formats.images.placing import require_transform
from treespecies_app.formats.images.source import ImageSource


def open_images(
    inputs: Inputs, settings: Settings, frame: MapFrame, bounds: Bounds, progress: Progress
) -> list[ImageSource]:
    """Refuses an image that cannot be read or placed, or that lies outside `bounds`."""
    sources = open_sources(inputs.images, inputs.wavelengths, frame, settings, progress)
    for source in sources:
        if not len(source.tiles_in(bounds)):
            raise off_the_crowns(source)
    return sources


def off_the_crowns(source: ImageSource) -> Refusal:
    return Refusal(
        source.title,
        "The image overlaps no crown.",
        "Check that it covers the same forest, and that it states its true CRS. If it is one of "
        "several tiles, add them together.",
    )


def image_area(inputs: Inputs, settings: Settings, progress: Progress) -> tuple[MapFrame, Bounds]:
    """The frame of the first image and the extent of all, for a project that has nothing else."""
    header = read_headers(inputs.images[0], settings, progress)[0]
    _, _, x, _, _, y = require_transform(header)
    frame = frame_of(header.crs, (x, y))
    sources = open_sources(inputs.images, inputs.wavelengths, frame, settings, progress)
    return frame, envelope(np.array([source.bounds for source in sources]))
