"""Reading one layer of a shapefile, GeoPackage or GeoJSON file."""

import mmap
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.archives import is_zip, members, only_member
from treespecies_app.formats.crs import horizontal
from treespecies_app.formats.files import first_bytes, opened
from treespecies_app.formats.gdal_paths import readable
from treespecies_app.formats.limits import MAX_LAYER_FEATURES
from treespecies_app.formats.table.encoding import encoding_of
from treespecies_app.formats.table.workbook import chosen_name

# GDAL picks a driver by content, and some of its drivers fetch what a file points to.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".geojson": b"{", ".json": b"{"}
_CRS_LINK = re.compile(rb'"crs"\s*:\s*\{[^}]{0,1000}"(?:href|url)"', re.IGNORECASE)


@dataclass(frozen=True)
class Layer:
    name: str
    shapes: Array  # None where a feature has no geometry
    columns: dict[str, Array]
    crs: CRS | None
    warnings: list[str]


def layer_kinds(path: Path) -> dict[str, str]:
    """Each layer that has geometry, as "point", "polygon" or "other"."""
    import pyogrio

    with _reading(_layer_file(path)) as source:
        layers = [(name, kind) for name, kind in pyogrio.list_layers(source) if kind]
        for number, (name, kind) in enumerate(layers):
            if kind.startswith("Unknown"):
                records = pyogrio.raw.read(source, name, columns=[], max_features=100)[2]
                shapes = shapely.from_wkb(records, on_invalid="ignore")
                layers[number] = name, " ".join(shape.geom_type for shape in shapes if shape)
    return {
        name: "polygon" if "Polygon" in kind else "point" if "Point" in kind else "other"
        for name, kind in layers
    }


def read_layer(path: Path, kind: str, setting: str, reading: ReadingSettings) -> Layer:
    """The layer named by `setting`, else the only one of that kind, else the only one."""
    import pyogrio

    path = _layer_file(path)
    name = _chosen_layer(path, kind, setting, getattr(reading, setting))
    with _reading(path) as source:
        if pyogrio.read_info(source, name)["features"] > MAX_LAYER_FEATURES:
            cause = f"It has more than {MAX_LAYER_FEATURES:,} features, which is the limit."
            raise Refusal(path, cause, "Split it.")
        encoding, notes = _shapefile_encoding(path, source, reading.encoding)
        meta, _, records, values = pyogrio.raw.read(
            source, name, encoding=encoding, force_2d=True, datetime_as_string=True
        )
        shapes = shapely.from_wkb(records, on_invalid="fix")
        crs = _map_crs(meta["crs"], shapes)
    return Layer(name, shapes, dict(zip(meta["fields"], values, strict=True)), crs, notes)


def holds_layers(path: Path) -> bool:
    return bool(members(path, _STARTS)) if is_zip(path) else path.suffix.lower() in _STARTS


def _layer_file(path: Path) -> Path:
    return only_member(path, (".shp", ".gpkg"), _STARTS) if is_zip(path) else path


def _check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    start = first_bytes(path, 1000).lstrip(b"\xef\xbb\xbf \t\r\n")
    if suffix not in _STARTS or not start.startswith(_STARTS[suffix]):
        cause = "This is not a shapefile, GeoPackage or GeoJSON file."
        raise Refusal(path, cause, "Export it again from your GIS in one of these formats.")
    if "json" in suffix and _links_to_its_crs(path):
        cause = "It gives its CRS as a link, which is not followed."
        raise Refusal(path, cause, "Export it again with an EPSG code.")
    if suffix == ".shp":
        for ending in (".shx", ".dbf"):
            if not _sidecar(path, ending):
                cause = f"Its {ending} file is missing."
                raise Refusal(path, cause, "Keep all the files of a shapefile in one folder.")


def _links_to_its_crs(path: Path) -> bool:
    with opened(path) as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        return bool(_CRS_LINK.search(text))


def _sidecar(path: Path, ending: str) -> Path | None:
    return next((f for f in map(path.with_suffix, (ending, ending.upper())) if f.exists()), None)


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    """Gives the name by which GDAL opens the file."""
    _check_format(path)
    try:
        with readable(path) as plain, warnings.catch_warnings(action="ignore"):
            yield f"GeoJSON:{plain}" if "json" in path.suffix.lower() else str(plain)
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        what = "its text is not UTF-8" if isinstance(error, UnicodeError) else "it is damaged"
        cause = f"The file cannot be read: {what}."
        raise Refusal(path, cause, "Export it again from your GIS.") from error


def _chosen_layer(path: Path, kind: str, setting: str, wanted: str | None) -> str:
    kinds = layer_kinds(path)
    if wanted in kinds:
        return str(wanted)
    if wanted and path.suffix.lower() == ".gpkg":
        return chosen_name(path, wanted, list(kinds), setting)
    names = [name for name in kinds if kinds[name] == kind] or list(kinds)
    if not names:
        raise Refusal(path, "It holds no layer with geometry.", "Choose another file.")
    if len(names) > 1:
        cause = f"It has several layers: {', '.join(names)}."
        raise Question(path, cause, "Choose the layer.", setting, names)
    return names[0]


def _shapefile_encoding(
    path: Path, source: str, stated: str | None
) -> tuple[str | None, list[str]]:
    """Without a .cpg file or a telling language byte, the text itself has to show it."""
    import pyogrio

    table = _sidecar(path, ".dbf") if path.suffix.lower() == ".shp" else None
    if not table or _sidecar(path, ".cpg") or first_bytes(table, 32)[29:30] not in b"\0\x57":
        return None, []
    meta, _, _, values = pyogrio.raw.read(source, encoding="latin1", read_geometry=False)
    texts = [*meta["fields"], *(t for c in values if c.dtype == object for t in set(c) if t)]
    return encoding_of(path, "\n".join(texts).encode("latin1", "replace"), stated)


def _map_crs(text: str | None, shapes: Array) -> CRS | None:
    crs = CRS.from_user_input(text) if text else None
    if not crs or not (crs.is_projected or crs.is_geographic) or "Undefined" in crs.name:
        return None
    # GeoJSON that names no CRS is taken for degrees, whatever its coordinates are.
    if crs.is_geographic and (np.abs(shapely.bounds(shapes)) > 360).any():
        return None
    return horizontal(crs)
