"""What kind of input a file or folder is."""

from pathlib import Path

from treespecies_app.core.errors import Question
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats import layers, lidar, tables
from treespecies_app.formats.files import first_bytes
from treespecies_app.formats.images.files import is_image
from treespecies_app.formats.inventory.columns import column_for, position_columns
from treespecies_app.formats.inventory.names import parse_name
from treespecies_app.formats.las.header import SIGNATURE
from treespecies_app.formats.trajectory_files import SBET_SUFFIXES, track_columns
from treespecies_app.store.folders import is_project

_FEWEST_FEATURES = 10


def kind_of(path: Path, reading: ReadingSettings | None = None) -> str | None:
    """One of lidar, image, field, crowns, wavelengths, trajectory, table (of features), project."""
    reading, suffix = reading or ReadingSettings(), path.suffix.lower()
    if is_project(path):
        return "project"
    if path.is_dir():
        return _kind_of_folder(path)
    start = first_bytes(path, 4)
    if start == SIGNATURE or suffix in (*lidar.SUFFIXES, ".plz"):
        return "lidar"
    if is_image(path):
        return "image"
    if suffix in SBET_SUFFIXES:
        return "trajectory"
    if suffix in layers.SUFFIXES:
        kinds = layers.layer_kinds(path)
        wanted = [kinds[name] for name in (reading.sheet, reading.crown_layer) if name in kinds]
        return "crowns" if "polygon" in (wanted[:1] or kinds.values()) else "field"
    if suffix not in (*tables.SUFFIXES, ""):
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
    return "lidar" if any(f.suffix.lower() in lidar.SUFFIXES for f in folder.rglob("*")) else None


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
