"""Whether a raster holds heights, and which."""

import re
from pathlib import Path

import numpy as np

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.height_rasters import open_height_raster
from treespecies_app.formats.images.files import image_files, read_header

_NAMES = {
    "chm": "chm|ndsm|ndom|mnh|mnc|canopy.?height\\w*",
    "dsm": "dsm|dom|mns|surface",
    "dtm": "dtm|dem|dgm|mnt|terrain",
}
_TREE_HEIGHTS = 2.0, 120.0  # m


def height_kind(path: Path) -> str | None:
    """`chm`, `dsm` or `dtm` for one band so named; an unnamed one is a CHM if its values suit."""
    file = image_files(path)[0]
    if read_header(file).bands != 1:
        return None
    for text in (file.stem, path.stem if path.is_dir() else path.parent.name):
        for kind, names in _NAMES.items():
            if re.search(f"(?<![a-z])({names})(?![a-z])", text, re.IGNORECASE):
                return kind
    values = open_height_raster([file], None, ReadingSettings(), Progress()).sample()
    if not len(values) or (values == values.round()).all():  # a band of a photograph
        return None
    low, high = np.percentile(values, [1, 99])
    return "chm" if abs(low) < _TREE_HEIGHTS[0] < high < _TREE_HEIGHTS[1] else None
