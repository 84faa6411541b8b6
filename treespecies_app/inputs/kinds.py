"""What kind of input a file or folder is."""

import re
from pathlib import Path

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats import layers, lidar, tables
from treespecies_app.formats.files import first_bytes
from treespecies_app.formats.images.files import image_files, is_image
from treespecies_app.formats.inventory.columns import column_for, position_columns
from treespecies_app.formats.inventory.names import parse_name
from treespecies_app.formats.las.header import SIGNATURE
from treespecies_app.formats.other_clouds import holds_clouds
from treespecies_app.formats.tables import read_table
from treespecies_app.formats.trajectory_files import SBET_SUFFIXES, track_columns
from treespecies_app.inputs.height_kinds import height_kind
from treespecies_app.inputs.polygon_kinds import is_named_like_crowns
from treespecies_app.store.folders import is_project

_FEWEST_FEATURES = 10
# Deliveries also hold tile indexes, stand boundaries and hillshades, which are no inputs.
_HILLSHADE = re.compile("hillshade", re.IGNORECASE)


def kind_of(path: Path, reading: ReadingSettings | None = None) -> str | None:
    """One of lidar, image, field, crowns, wavelengths, trajectory, table (of features), project."""
    reading, suffix = reading or ReadingSettings(), path.suffix.lower()
    if is_project(path):
        return "project"
    if path.is_dir():
        return _kind_of_folder(path)
    start = first_bytes(path, 4)
    if start == SIGNATURE or suffix in (*lidar.SUFFIXES, ".plz") or holds_clouds(path):
        return "lidar"
    if is_image(path):
        return "image"
    if suffix in SBET_SUFFIXES:
        return "trajectory"
    if layers.holds_layers(path):
        kinds = layers.layer_kinds(path)
        wanted = [kinds[name] for name in (reading.sheet, reading.crown_layer) if name in kinds]
        return "crowns" if "polygon" in (wanted[:1] or kinds.values()) else "field"
    if suffix not in (*tables.SUFFIXES, ".zip", ""):
        return None
    try:
        return kind_of_table(tables.read_table(path, reading), reading)
    except Question:  # of its encoding or its sheet, which the reader of field trees asks again
        return "field"


def _kind_of_folder(folder: Path) -> str | None:
    files = sorted(folder.glob("*"))
    if any(file.suffix.lower() in lidar.SUFFIXES for file in files):
        return "lidar"
    if any(map(is_image, files)):
        return "image"
    below = any(file.suffix.lower() in lidar.SUFFIXES for file in folder.rglob("*"))
    return "lidar" if below or any(map(holds_clouds, files)) else None


def kind_of_table(table: tables.Table, reading: ReadingSettings) -> str:
    if any(parse_name(name).key.startswith("wavelength") for name in table.names[:3]):
        return "wavelengths"
    track = track_columns(table)
    if track and not column_for(table, "species", reading) and _holds_times(table, track[0]):
        return "trajectory"
    try:
        position_columns(table, reading)
    except Question:
        named = reading.x_column or reading.y_column
        if not named and sum(map(table.is_numeric, table.names)) >= _FEWEST_FEATURES:
            return "table"
    return "field"


def _holds_times(table: tables.Table, column: str) -> bool:
    """In a table without a header, tree numbers rise as steadily as times, but from near 1."""
    return table.is_numeric(column) and (table.has_header or table.numbers(column)[0] > 1000)


def inputs_in(folder: Path, candidates: list[Path]) -> list[Path]:
    """Those of the folder's entries that are inputs; the folder itself if all are of one kind."""
    tiles = [path for path in candidates if path.suffix.lower() in lidar.SUFFIXES]
    kinds = {path: _kind(path) for path in sorted(set(candidates).difference(tiles))}
    found = {path: kind for path, kind in kinds.items() if kind}
    if tiles:
        found = {folder: "lidar"} | found
    heights = set(found.values())
    # Beside points, or a better raster, the others are only by-products.
    unused = {"chm", "dsm", "dtm"} if "lidar" in heights else {"dsm"} if "chm" in heights else set()
    if not {"dsm", "dtm"} <= heights and "chm" not in heights:
        unused |= {"dsm", "dtm"}
    if (
        used := {path: kind for path, kind in found.items() if kind not in unused}
    ) != found and not tiles:
        return list(used) or [folder]
    found = used
    return list(found) if len(set(found.values())) > 1 else [folder]


def _kind(path: Path) -> str | None:
    """None for what was probably not meant, or cannot be read. It can still be added by itself."""
    reading = ReadingSettings()
    try:
        match kind := kind_of(path):
            case "field":
                meant = bool(column_for(read_table(path, reading), "species", reading))
            case "crowns":
                meant = is_named_like_crowns(path)
            case "image":
                kind = height_kind(path) or kind
                meant = not all(
                    _HILLSHADE.search(f"{path.stem} {f.stem}") for f in image_files(path)
                )
            case _:
                meant = kind in ("lidar", "wavelengths", "trajectory")
    except Refusal:
        return None
    return kind if meant else None
