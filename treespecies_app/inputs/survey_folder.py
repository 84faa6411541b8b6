"""The inputs in a folder that holds a whole survey: point clouds, images and field trees."""

import re
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats import lidar
from treespecies_app.formats.images.files import image_files
from treespecies_app.formats.inventory.columns import column_for
from treespecies_app.formats.tables import read_table
from treespecies_app.inputs.kinds import kind_of

# Deliveries also hold tile indexes, stand boundaries and elevation models, which are no inputs.
_CROWNS = re.compile("crown|tree|krone|houppier", re.IGNORECASE)
_ELEVATION = re.compile(r"(?<![a-z])(chm|dtm|dem|n?dsm|hillshade)(?![a-z])", re.IGNORECASE)


def inputs_in(folder: Path, candidates: list[Path]) -> list[Path]:
    """Those of the folder's entries that are inputs; the folder itself if all are of one kind."""
    tiles = [path for path in candidates if path.suffix.lower() in lidar.SUFFIXES]
    kinds = {path: _kind(path) for path in sorted(set(candidates).difference(tiles))}
    found = {path: kind for path, kind in kinds.items() if kind}
    if tiles:
        found = {folder: "lidar"} | found
    return list(found) if len(set(found.values())) > 1 else [folder]


def _kind(path: Path) -> str | None:
    """None for what was probably not meant, or cannot be read. It can still be added by itself."""
    reading = ReadingSettings()
    try:
        match kind := kind_of(path):
            case "field":
                meant = bool(column_for(read_table(path, reading), "species", reading))
            case "crowns":
                meant = bool(_CROWNS.search(path.stem))
            case "image":
                files = image_files(path)
                meant = not all(_ELEVATION.search(f"{path.stem} {file.stem}") for file in files)
            case _:
                meant = kind in ("lidar", "wavelengths", "trajectory")
    except Refusal:
        return None
    return kind if meant else None
