"""What a file holds, and what is wrong with it."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.crown_file import read_crowns
from treespecies_app.formats.crs import epsg_of, from_frame, own_wkt
from treespecies_app.formats.field import understand
from treespecies_app.formats.images.describe import describe_image
from treespecies_app.formats.images.wavelengths import read_wavelengths
from treespecies_app.formats.tables import read_table
from treespecies_app.formats.trajectory_files import read_track
from treespecies_app.inputs.kinds import kind_of
from treespecies_app.inputs.lidar_facts import lidar_facts

Facts = dict[str, Any]

_FIELD_KEYS = ("kind", "warnings", "trees", "species", "bounds", "mean_height")
KNOWN_FORMATS = (
    "LAS, LAZ, xyz, PLY or PulseWaves points; GeoTIFF, VRT, ENVI or NEON images; CSV, xlsx, "
    "shapefile, GeoPackage or GeoJSON tables; or an SBET trajectory"
)


def describe(path: Path, settings: Settings, progress: Progress | None = None) -> Facts:
    """Plain JSON values, with `kind` and `warnings` first."""
    kind = kind_of(path, settings.reading)
    if kind == "project":
        raise Refusal(path, "This is a project.", "treespecies status describes a project.")
    if kind is None:
        raise unknown_kind(path)
    return {"kind": kind, "warnings": []} | _READERS[kind](path, settings, progress or Progress())


def for_scripts(facts: Facts) -> Facts:
    """Without what tells one way of saving a table from another."""
    if facts["kind"] == "field":
        return {key: facts[key] for key in _FIELD_KEYS}
    return {key: value for key, value in facts.items() if key != "read_as"}


def unknown_kind(path: Path) -> Refusal:
    if path.is_dir():
        cause = "The folder holds no point cloud and no image."
        return Refusal(path, cause, "Choose one of its files, or another folder.")
    return Refusal(path, "Its format is not known.", f"Use {KNOWN_FORMATS}.")


def _place(x: Array, y: Array, frame: MapFrame) -> Facts:
    x, y = from_frame(x, y, frame)
    bounds = np.round([x.min(), y.min(), x.max(), y.max()], 7).tolist()
    crs = frame.name if frame.wkt else None
    return {"bounds": bounds, "epsg": epsg_of(own_wkt(frame)), "crs": crs}


def _counts(names: Array) -> dict[str, int]:
    counts = Counter(name for name in names.tolist() if name)
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _mean(values: Array) -> float | None:
    known = np.sort(values[np.isfinite(values)])
    return round(float(known.mean()), 6) if len(known) else None


def _field(path: Path, settings: Settings, progress: Progress) -> Facts:
    table = read_table(path, settings.reading)
    inventory = understand(table, settings.reading)
    trees, units = inventory.trees, inventory.units
    return {
        "warnings": inventory.warnings,
        "trees": len(trees),
        "species": _counts(trees.species),
        **_place(trees.x, trees.y, inventory.frame),
        "mean_height": _mean(trees.height),
        "mean_diameter": _mean(trees.diameter),
        "plots": len(_counts(trees.plot)),
        "read_as": ", ".join(table.form),
        "columns_used": {
            role: f"“{name}” in {units[name]}" if name in units else f"“{name}”"
            for role, name in inventory.columns.items()
        },
    }


def _table(path: Path, settings: Settings, progress: Progress) -> Facts:
    table = read_table(path, settings.reading)
    numbers = [table.numbers(name) for name in table.names if table.is_numeric(name)]
    label = table.find(settings.reading.species_column or "species")
    species = _counts(table.labels(label)) if label else {}
    hint = (
        "No columns of positions are found, so it is taken as a table of features. If it lists "
        "field trees, name them (--x-column, --y-column)."
    )
    return {
        "warnings": [*table.warnings, hint],
        "rows": len(table),
        "numeric_columns": len(numbers),
        "missing_values": int(np.isnan(numbers).sum()),
        "species": species,
        "read_as": ", ".join(table.form),
    }


def _crowns(path: Path, settings: Settings, progress: Progress) -> Facts:
    notes = Progress()
    given, frame = read_crowns(path, None, settings.reading, notes)
    boxes = given.outlines.boxes
    return {
        "warnings": [note.removeprefix(f"{path.name}: ") for note in notes.warnings],
        "crowns": len(boxes),
        "species": _counts(given.species),
        **_place(boxes[:, ::2].ravel(), boxes[:, 1::2].ravel(), frame),
        "attributes": list(given.attributes),
    }


def _trajectory(path: Path, settings: Settings, progress: Progress) -> Facts:
    track = read_track(path, settings.reading)
    return {
        "time_s": np.round(track.time[[0, -1]], 3).tolist(),
        **_place(track.x, track.y, MapFrame()),
        "epsg": epsg_of(track.crs),
        "crs": track.crs.name if track.crs else None,
        "altitude": np.round([track.z.min(), track.z.max()], 2).tolist(),
    }


def _wavelengths(path: Path, settings: Settings, progress: Progress) -> Facts:
    wavelengths = read_wavelengths(path)
    return {"bands": len(wavelengths), "wavelengths_nm": list(wavelengths)}


_READERS: dict[str, Callable[[Path, Settings, Progress], Facts]] = {
    "lidar": lambda path, settings, progress: lidar_facts(path, settings.reading, progress),
    "image": lambda path, settings, _: describe_image(path, settings),
    "field": _field,
    "table": _table,
    "crowns": _crowns,
    "trajectory": _trajectory,
    "wavelengths": _wavelengths,
}
