"""Crowns that the user supplies as polygons."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import ImportedCrowns, Outlines
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import NO_COLUMN, ReadingSettings
from treespecies_app.core.words import listed
from treespecies_app.formats import placing
from treespecies_app.formats.crs import frame_of, to_frame
from treespecies_app.formats.exported import NAME_FIELDS, without_predictions
from treespecies_app.formats.inventory.names import USUAL_NAMES, parse_name
from treespecies_app.formats.inventory.species import read_species
from treespecies_app.formats.inventory.stands import LARGE_CROWN_M2, typical_area
from treespecies_app.formats.layers import Layer, read_layer
from treespecies_app.formats.limits import MAX_CROWN_WIDTH_M
from treespecies_app.formats.polygons import is_polygon, moved, repaired
from treespecies_app.formats.tables import table_of_layer

_NAMES = {
    "species": ("species", "taxon", "taxonid", "scientificname", "baumart", "essence"),
    "plot": ("plot", "plotid"),
}


def read_crowns(
    path: Path, frame: MapFrame | None, reading: ReadingSettings, progress: Progress
) -> tuple[ImportedCrowns, MapFrame]:
    """Without a frame, the file's own CRS gives one."""
    path = Path(path)
    progress.step("Reading crowns")
    layer = read_layer(path, "polygon", "crown_layer", reading)
    rows = np.flatnonzero(is_polygon(layer.shapes) & np.isfinite(shapely.area(layer.shapes)))
    if not len(rows):
        raise Refusal(path, "It holds no polygons.", "Give points as field trees instead.")
    shapes, frame = _in_frame(path, layer, layer.shapes[rows], frame, reading)
    shapes, faulty = repaired(shapes)
    outlines = Outlines.from_shapes(shapes)
    _check_widths(path, outlines, rows)
    named = {role: _attribute(layer, names) for role, names in _NAMES.items()}
    named |= {role: _attribute(layer, USUAL_NAMES[role]) for role in ("genus", "epithet")}
    named["species"] = _label_column(path, layer, named["species"], reading)
    wanted = [*named.values(), *(n for n in layer.columns if n.lower() in NAME_FIELDS)]
    used = {name: layer.columns[name] for name in wanted if name}
    table = without_predictions(table_of_layer(path, replace(layer, columns=used)))
    blank = np.full(len(layer.shapes), "", object)
    species = read_species(table, named["species"], reading) if named["species"] else blank
    plot = table.text(named["plot"]) if named["plot"] else blank
    if reading.tidy_tables:
        table.warnings += _doubts(layer, shapes, named["species"], reading)
    counts = {
        "Features that are not polygons are left out": len(layer.shapes) - len(rows),
        "Polygons that cross themselves or have no area are repaired": faulty,
    }
    for warning in [*table.warnings, *(f"{what}: {n}." for what, n in counts.items() if n)]:
        progress.warn(f"{path.name}: {warning}")
    others = {n: _plain(v[rows]) for n, v in layer.columns.items() if n != named["species"]}
    return ImportedCrowns(outlines, species[rows], plot[rows], others), frame


def _label_column(
    path: Path, layer: Layer, usual: str | None, reading: ReadingSettings
) -> str | None:
    """The species column of the field trees counts too, if the polygons have one of that name."""
    if stated := reading.label_column:
        found = _attribute(layer, (parse_name(stated).key,))
        if not found and stated.lower() != NO_COLUMN:
            remedy = f"Choose one of {listed(list(layer.columns), 20)}."
            cause = f"It has no attribute “{stated}”."
            raise Question(path, cause, remedy, "label_column", list(layer.columns))
        return found
    if not reading.tidy_tables:
        return usual
    if found := _attribute(layer, (parse_name(reading.species_column or "").key,)) or usual:
        return found
    likely = filter(None, (_attribute(layer, (name,)) for name in USUAL_NAMES["species"]))
    # Detectors label every crown "Tree", and segmenters give each a number of its own.
    return next((n for n in likely if 1 < _kinds(layer, n) <= len(layer.shapes) / 2), None)


def _kinds(layer: Layer, name: str) -> int:
    return len(set(map(str, layer.columns[name].tolist())) - {"", "None", "nan"})


def _doubts(layer: Layer, shapes: Array, label: str | None, reading: ReadingSettings) -> list[str]:
    doubts = []
    if (area := typical_area(shapes)) > LARGE_CROWN_M2:
        doubts.append(
            f"Its polygons are typically {area:,.0f} m², and look like stands, not crowns. If they "
            "are, give them as field trees, and they label the crowns inside them."
        )
    if not label and not reading.label_column and any(_kinds(layer, n) for n in layer.columns):
        doubts.append(
            "No attribute is named like species, so it gives no labels. If one holds them, name "
            f"it (--label-column). Its attributes: {listed(list(layer.columns), 20)}."
        )
    return doubts


def _attribute(layer: Layer, names: tuple[str, ...]) -> str | None:
    keys = {parse_name(name).key: name for name in reversed(layer.columns)}
    return next((keys[name] for name in names if name in keys), None)


def _in_frame(
    path: Path, layer: Layer, shapes: Array, frame: MapFrame | None, reading: ReadingSettings
) -> tuple[Array, MapFrame]:
    x, y = shapely.get_coordinates(shapes[:1000]).T
    in_degrees = placing.could_be_degrees(x, y) and np.median(shapely.area(shapes)) < 1e-4
    crs = next(placing.interpretations(layer.crs, reading.crs, bool(in_degrees))).crs
    target = frame or frame_of(crs, (float(np.median(x)), float(np.median(y))))
    shapes = moved(shapes, partial(to_frame, crs=crs, frame=target, source=path))
    if not np.isfinite(shapely.bounds(shapes)).all():
        cause = f"Its polygons have no place in {target.name}."
        raise Question(path, cause, "Correct the file's CRS, or state it.", "crs")
    return shapes, target


def _check_widths(path: Path, outlines: Outlines, rows: Array) -> None:
    widths = (outlines.boxes[:, 2:] - outlines.boxes[:, :2]).max(axis=1)
    if widths.max() > MAX_CROWN_WIDTH_M:
        number = rows[widths.argmax()] + 1
        cause = f"Polygon {number} is {widths.max():,.0f} m wide, and so is no crown."
        raise Refusal(
            path,
            cause,
            f"Remove polygons wider than {MAX_CROWN_WIDTH_M} m. Stands label crowns when they are "
            "given as field trees.",
        )


def _plain(values: Array) -> Array:
    """Numbers as they are; anything else, such as dates and lists, as text."""
    if values.dtype.kind in "biuf":
        return values
    return np.array(["" if value is None else str(value) for value in values.tolist()], object)
