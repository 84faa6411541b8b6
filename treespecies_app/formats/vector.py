"""Writing crowns as a shapefile or a GeoPackage."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.atomic import replacing, write_failure
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.formats import dbase, shapefile
from treespecies_app.formats.crs import from_frame, old_wkt, own_wkt
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.formats.field_names import geopackage_names, shapefile_names
from treespecies_app.formats.files import SHAPEFILE_COMPANIONS
from treespecies_app.formats.gdal_paths import writable
from treespecies_app.formats.layers import layer_kinds
from treespecies_app.formats.limits import MAX_SHAPEFILE_BYTES
from treespecies_app.formats.polygons import moved, repaired
from treespecies_app.formats.qgis_style import write_style

LAYER = "crowns"

_CHUNK_ROWS = 20_000
# GDAL indexes the rows that create a layer in bulk, at half the cost of those that are appended.
_FIRST_GEOPACKAGE_ROWS = 250_000
_SHAPEFILE_ENDINGS = (".shp", ".shx", *SHAPEFILE_COMPANIONS, ".qml", ".qix", ".sbn", ".sbx")


def write_crowns(
    path: Path,
    frame: MapFrame,
    outlines: Outlines,
    fields: Mapping[str, Array],
    colours: Mapping[str, str] | None,
    progress: Progress,
    layer: str = LAYER,
) -> None:
    """`outlines` are valid and in working coordinates; `fields` are written as they are."""
    fields = {name: np.asarray(values) for name, values in fields.items()}
    if path.suffix.lower() == ".shp":
        _write_shapefiles(path, frame, outlines, fields, colours, progress)
    elif path.suffix.lower() == ".gpkg":
        _write_geopackage(path, frame, outlines, fields, progress, layer)
    else:
        raise Refusal(path, "Crowns are not written in this format.", "Use .shp or .gpkg.")


def _in_map_crs(outlines: Outlines, rows: slice, frame: MapFrame) -> Outlines:
    part = outlines.part(rows)
    if frame.unit_m == 1 and not frame.export_wkt:
        return part
    # Rounding can push a vertex across an edge that it only touched.
    return Outlines.from_shapes(repaired(moved(part.shapes(), partial(from_frame, frame=frame)))[0])


def _chunks(start: int, stop: int, total: int, path: Path, progress: Progress) -> Iterator[slice]:
    for first in range(start, stop, _CHUNK_ROWS):
        progress.step(f"Writing {path.name}", first, total)
        yield slice(first, min(first + _CHUNK_ROWS, stop))


def _write_shapefiles(
    path: Path,
    frame: MapFrame,
    outlines: Outlines,
    fields: Mapping[str, Array],
    colours: Mapping[str, str] | None,
    progress: Progress,
) -> None:
    names = shapefile_names(list(fields)[: dbase.MAX_FIELDS])
    columns = {short: dbase.column_of(fields[name]) for name, short in names.items()}
    if len(names) < len(fields) or any(column.cuts_text for column in columns.values()):
        progress.warn(
            f"{path.name}: A shapefile holds {dbase.MAX_FIELDS} fields and {dbase.MAX_TEXT_BYTES} "
            "bytes of text per value; the rest is left out. A GeoPackage holds it all."
        )
    parts = list(pairwise(_part_starts(outlines, dbase.row_bytes(columns))))
    if len(parts) > 1:
        progress.warn(f"{path.name}: It would pass 2 GB, and is split into {len(parts)} parts.")
    with replacing(path, _companions(path)) as temporary:
        for number, (start, stop) in enumerate(parts, 1):
            part = temporary.with_stem(f"{path.stem}.part{number}") if number > 1 else temporary
            chunks = _chunks(start, stop, len(outlines), path, progress)
            shapefile.write_shapes(part, (_in_map_crs(outlines, rows, frame) for rows in chunks))
            dbase.write_dbase(part.with_suffix(".dbf"), columns, start, stop)
            _write_sidecars(part, frame, colours)
        key = {"field": np.array(list(names.values())), "full_name": np.array(list(names))}
        write_csv(temporary.with_suffix(".fields.csv"), key, for_excel=False)


def _part_starts(outlines: Outlines, row_bytes: int) -> list[int]:
    sizes = np.maximum(shapefile.most_bytes(np.diff(outlines.offsets)), row_bytes)
    part = np.cumsum(sizes) // MAX_SHAPEFILE_BYTES
    return [0, *(np.flatnonzero(np.diff(part)) + 1).tolist(), len(outlines)]


def _companions(path: Path) -> list[Path]:
    is_part = re.compile(rf"{re.escape(path.stem)}\.part([2-9]|[1-9]\d+)").fullmatch
    parts = [path, *(file for file in path.parent.glob("*.shp") if is_part(file.stem))]
    return [part.with_suffix(ending) for part in parts for ending in _SHAPEFILE_ENDINGS]


def _write_sidecars(path: Path, frame: MapFrame, colours: Mapping[str, str] | None) -> None:
    path.with_suffix(".cpg").write_text("UTF-8", encoding="ascii")
    if colours is not None:
        write_style(path.with_suffix(".qml"), "species", colours)
    if wkt := own_wkt(frame):
        path.with_suffix(".prj").write_text(old_wkt(wkt, "WKT1_ESRI"), encoding="utf-8")


def _write_geopackage(
    path: Path,
    frame: MapFrame,
    outlines: Outlines,
    fields: Mapping[str, Array],
    progress: Progress,
    layer: str,
) -> None:
    from pyogrio import errors, read_info, write_arrow

    from treespecies_app.formats.arrow_table import GEOMETRY, arrow_batch, arrow_stream

    def batch(rows: slice) -> Any:
        columns = {name: fields[field][rows] for field, name in names.items()}
        return arrow_batch(_in_map_crs(outlines, rows, frame), columns)

    _refuse_other_layers(path, layer)
    names, total = geopackage_names(fields), len(outlines)
    first = slice(0, min(total, _FIRST_GEOPACKAGE_ROWS))
    journals = [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
    with (
        replacing(path, journals) as target,
        writable(target) as temporary,
        warnings.catch_warnings(action="ignore"),
    ):
        options: dict[str, Any] = {
            "layer": layer,
            "driver": "GPKG",
            "crs": own_wkt(frame),
            "geometry_name": GEOMETRY,
        }
        # Version 1.3 is the newest that older GIS open without a warning.
        options |= {"geometry_type": "MultiPolygon", "dataset_options": {"VERSION": "1.3"}}
        try:
            for rows in chain([first], _chunks(first.stop, total, total, path, progress)):
                chunks = _chunks(rows.start, rows.stop, total, path, progress)
                table = arrow_stream([*map(batch, chunks)] or [batch(rows)])
                write_arrow(table, temporary, append=rows.start > 0, **options)
            if read_info(temporary)["features"] != total:
                raise write_failure(temporary, "not all crowns reached the disk")
        except (errors.DataSourceError, errors.DataLayerError, RuntimeError) as error:
            raise write_failure(temporary, error) from error


def _refuse_other_layers(path: Path, layer: str) -> None:
    """A GIS adds a layer to a GeoPackage, so users do not expect the others to be replaced."""
    others = []
    with suppress(Refusal):  # there is no such file yet, or it is no GeoPackage
        others = [name for name in layer_kinds(path) if name != layer]
    if others:
        cause = f"It holds other layers, which would be lost: {', '.join(others[:8])}."
        raise Refusal(path, cause, "Move it, or choose another name.")
