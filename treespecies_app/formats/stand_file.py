"""Stand or compartment polygons that the user supplies."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import touching
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.stands import Stands
from treespecies_app.core.words import listed
from treespecies_app.formats.crs import to_frame
from treespecies_app.formats.inventory.names import parse_name
from treespecies_app.formats.layers import Layer, read_layer
from treespecies_app.formats.placing import bounds_in_words, interpretations
from treespecies_app.formats.polygons import is_polygon, moved, repaired

# The likeliest first.
_NAMES = (
    *("stand", "standname", "standid", "standno", "standnumber", "subcompartment", "compartment"),
    *("bestand", "abteilung", "parcelle", "kuvio", "name", "label", "id", "plot"),
)


def read_stands(
    path: Path, frame: MapFrame, bounds: Bounds | None, settings: Settings, progress: Progress
) -> Stands:
    """Polygons of one name are one stand."""
    reading, column = settings.reading, settings.inventory.stand_column
    try:
        wanted = replace(reading, crown_layer=settings.inventory.stand_layer)
        layer = read_layer(path, "polygon", "crown_layer", wanted)
    except Question as asked:
        setting = asked.setting.replace("crown_layer", "stand_layer")
        raise Question(path, asked.cause, asked.remedy, setting, asked.options) from asked
    rows = np.flatnonzero(is_polygon(layer.shapes) & np.isfinite(shapely.area(layer.shapes)))
    if not len(rows):
        raise Refusal(path, "It holds no polygons.", "Give the stands as polygons, not as lines.")
    shapes, faulty = repaired(
        placed_polygons(path, layer, layer.shapes[rows], frame, bounds, reading)
    )
    parts: dict[str, list[shapely.Geometry]] = {}
    for name, shape in zip(_names(path, layer, column)[rows], shapes, strict=True):
        parts.setdefault(name, []).append(shape)
    notes = list(layer.warnings)
    if others := len(layer.shapes) - len(rows):
        notes.append(f"Features that are not polygons are left out: {others}.")
    if faulty:
        notes.append(f"Polygons that cross themselves or have no area are repaired: {faulty}.")
    if shared := [name for name, own in parts.items() if len(own) > 1]:
        notes.append(
            f"Polygons of the same name are taken as one stand: {listed(shared)}. To keep them "
            "apart, choose another column of stand names (--stand-column)."
        )
    for note in notes:
        progress.warn(f"{path.name}: {note}")
    joined = [own[0] if len(own) == 1 else shapely.union_all(own) for own in parts.values()]
    return Stands(np.array(list(parts), object), Outlines.from_shapes(joined))


def placed_polygons(
    path: Path,
    layer: Layer,
    shapes: Array,
    frame: MapFrame,
    bounds: Bounds | None,
    reading: ReadingSettings,
) -> Array:
    could_be_degrees = bool(np.abs(shapely.bounds(shapes)).max() <= 360)
    for reading_of_it in interpretations(layer.crs, reading.crs, could_be_degrees):
        placed = moved(shapes, partial(to_frame, crs=reading_of_it.crs, frame=frame, source=path))
        boxes = shapely.bounds(placed)
        if np.isfinite(boxes).all() and (bounds is None or len(touching(bounds, boxes))):
            return placed
        if layer.crs:
            break
    where = f", which lies at {bounds_in_words(bounds, frame)}" if bounds else ""
    remedy = "Check that both cover the same forest, and that each states its true CRS."
    raise Refusal(path, f"None of these polygons reaches into the survey{where}.", remedy)


def _names(path: Path, layer: Layer, stated: str | None) -> Array:
    """From the column stated, or one named like a stand's, or any text that tells all apart."""
    texts = {name: [_text(v) for v in values.tolist()] for name, values in layer.columns.items()}
    if stated and stated not in texts:
        cause = f"It has no column '{stated}'."
        raise Question(
            path, cause, "Choose the column of stand names.", "stand_column", list(texts)
        )
    keys = {parse_name(name).key: name for name in reversed(texts) if any(texts[name])}
    likely = [keys[key] for key in _NAMES if key in keys]
    likely += [
        name
        for name, values in texts.items()
        if layer.columns[name].dtype == object and len(set(values) - {""}) == len(values)
    ]
    if not (stated or likely):
        return np.arange(1, len(layer.shapes) + 1).astype(str).astype(object)
    names = texts[stated or likely[0]]
    return np.array([name or f"Unnamed {at}" for at, name in enumerate(names, 1)], object)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.12g}"
    return "" if value is None else str(value).strip()
