"""Checks a project's input files, and reads the small ones: field trees and given crowns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from treespecies_app import __version__
from treespecies_app.cache.keys import Stamp, digest, stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import ImportedCrowns
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.inputs import KINDS, Inputs, paths_by_kind
from treespecies_app.core.progress import Progress, SubProgress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.declare import key_values
from treespecies_app.core.stands import Stands
from treespecies_app.formats.area_file import read_area
from treespecies_app.formats.crown_file import read_crowns
from treespecies_app.formats.field import read_field
from treespecies_app.formats.files import SHAPEFILE_COMPANIONS
from treespecies_app.formats.inventory.species import species_key
from treespecies_app.formats.stand_file import read_stands
from treespecies_app.inputs.area import only, rows_inside
from treespecies_app.inputs.images import image_area, open_images
from treespecies_app.samples.extents import crowns_from_trees
from treespecies_app.survey.canopy_rasters import open_canopy
from treespecies_app.survey.cloud import open_headers

# An edit in a GIS may change only these.
_COMPANIONS = {".shp": SHAPEFILE_COMPANIONS, ".gpkg": (".gpkg-wal",)}


@dataclass(frozen=True)
class Sources:
    frame: MapFrame | None = None  # None until there is something to make crowns from
    trees: FieldTrees = field(default_factory=FieldTrees.empty)  # as in the files, not moved
    is_test: Array = field(default_factory=lambda: np.empty(0, bool))
    given: ImportedCrowns | None = None
    crowns_from_trees: bool = False
    warnings: tuple[str, ...] = ()
    bounds: Bounds | None = None
    key: str = ""  # the `sources_key` that they were read under
    stands: Stands | None = None
    area: str = ""  # to which the map is limited, as hexadecimal WKB


def sources_key(inputs: Inputs, settings: Settings) -> str:
    """Changes when the files must be read again."""
    files = {
        kind: [(str(path), _stamps(path)) for path in paths]
        for kind, paths in paths_by_kind(inputs).items()
    }
    return digest(
        __version__,
        files,
        key_values(settings.reading),
        key_values(settings.imagery),
        _crowns_from_trees(inputs, settings),
        inputs.stands and (settings.inventory.stand_layer, settings.inventory.stand_column),
    )


def _crowns_from_trees(inputs: Inputs, settings: Settings) -> bool:
    """Field trees on an image without heights get circles, unless the network is asked for."""
    other = inputs.lidar or inputs.height_rasters or inputs.crowns
    return bool(
        inputs.images and inputs.field and not other and settings.crowns.segmenter != "learned"
    )


def _stamps(path: Path) -> list[Stamp]:
    endings = _COMPANIONS.get(path.suffix.lower(), ())
    files = [path, *(path.with_suffix(e.upper() if path.suffix.isupper() else e) for e in endings)]
    return [stamp(file) for file in files]


def read_sources(inputs: Inputs, settings: Settings, progress: Progress) -> Sources:
    progress.step("Checking the input files")
    key = sources_key(inputs, settings)
    for kind, paths in paths_by_kind(inputs).items():
        for path in (path for path in paths if not path.exists()):
            flag = KINDS[kind].flag
            remedy = f"Check its name; if it has moved, add it from its new place (--{flag})."
            raise Refusal(path, "There is no such file or folder.", remedy)
    notes = SubProgress(progress)
    frame, bounds, given = _read_extent(inputs, settings, notes)
    from_trees = _crowns_from_trees(inputs, settings)
    if frame is None and inputs.images:
        frame, bounds = image_area(inputs, settings, notes)
    elif inputs.images and frame and bounds:
        open_images(inputs, settings, frame, bounds, notes)
    if frame is None:
        return Sources(key=key)

    trees, test_count = FieldTrees.empty(), 0
    for file, is_test in ((inputs.field, False), (inputs.test_field, True)):
        if file:
            table = read_field(file, frame, settings.reading, notes, bounds, is_test)
            trees, test_count = trees.followed_by(table), len(table) * is_test
    spelling = species_key if settings.reading.tidy_tables else str.casefold
    trees, given = _spelt_alike(trees, given, spelling, notes)
    if from_trees and trees.outline is not None:
        cause = "It holds stands, which label crowns but give none."
        remedy = "Add heights or crowns, or have crowns found in the image."
        raise Question(inputs.field or "", cause, remedy, "segmenter", ("learned",))
    if from_trees:
        given = crowns_from_trees(trees)
    in_test = np.arange(len(trees)) >= len(trees) - test_count
    area = read_area(inputs.area, frame, bounds, settings.reading) if inputs.area else None
    if inputs.area and given:
        given = only(given, rows := rows_inside(given, area, inputs.area))
        trees, in_test = (trees.take(rows), in_test[rows]) if from_trees else (trees, in_test)
    stands = read_stands(inputs.stands, frame, bounds, settings, notes) if inputs.stands else None
    if inputs.example_crowns:  # they are needed only after the crowns, which may take hours
        read_crowns(inputs.example_crowns, frame, settings.reading, progress.quiet())
    read = frame, trees, in_test, given, from_trees, tuple(notes.warnings), bounds, key
    return Sources(*read, stands=stands, area=area.wkb_hex if area else "")


def _read_extent(
    inputs: Inputs, settings: Settings, progress: Progress
) -> tuple[MapFrame | None, Bounds | None, ImportedCrowns | None]:
    """The frame and extent of the heights, or else of the given crowns."""
    frame = bounds = given = None
    if inputs.lidar:
        survey = open_headers(inputs.lidar, settings.reading, progress)
        frame, bounds = survey.frame, survey.bounds
    elif canopy := open_canopy(inputs, None, settings.reading, progress):
        frame, bounds = canopy.top.frame, envelope(canopy.top.boxes)
    if inputs.lidar and (unused := inputs.height_rasters):
        progress.warn(f"{unused[0].name} is not used: the point cloud gives the canopy heights.")
    if inputs.crowns:
        given, frame = read_crowns(inputs.crowns, frame, settings.reading, progress)
        heights = "point cloud" if inputs.lidar else "canopy raster"
        if bounds and not len(given.outlines.near(bounds)):
            raise Refusal(
                inputs.crowns,
                f"None of these crowns lies inside the {heights}.",
                "Check that both cover the same forest, and that each states its true CRS.",
            )
        bounds = bounds or envelope(given.outlines.boxes)
    return frame, bounds, given


def _spelt_alike(
    trees: FieldTrees, given: ImportedCrowns | None, key: Callable[[str], str], progress: Progress
) -> tuple[FieldTrees, ImportedCrowns | None]:
    """A species keeps its first spelling, also where another file writes it in another case."""
    first: dict[str, str] = {}

    def respelt(species: Array) -> Array:
        spelling = {n: first.setdefault(key(n), n) for n in dict.fromkeys(species)}
        for name in (name for name in spelling if spelling[name] != name):
            progress.warn(f"'{name}' is taken to be the species '{spelling[name]}'.")
        return np.array([spelling[name] for name in species], object)

    trees = replace(trees, species=respelt(trees.species))
    return trees, given and replace(given, species=respelt(given.species))
