"""The stored crowns, features and rasters of a finished survey. Safe to use from any thread."""

import ctypes
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.cache.keys import Stamp, stamp
from treespecies_app.core.arrays import Array, groups_of
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.points import DOUBTS, ID_DIGITS
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import ATTRIBUTES, FeatureTable
from treespecies_app.formats.geotiff import write_raster
from treespecies_app.survey.job import FORMAT
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.rasters import Pyramid, TileRasters, overlap
from treespecies_app.survey.splicing import Splice, SplicedFeatures
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult

_MANY = 1000  # rows; fewer are a look by the user, who will want them again
if TYPE_CHECKING:
    from treespecies_app.canopy.plan import CrownPlan


@dataclass(frozen=True)
class MappedOutlines(Outlines):
    """Pages of a mapped file count as the process's memory until `forget` lets go of them."""

    forget: Callable[[], None] = field(default=lambda: None, compare=False)

    def records(self, rows: Array | slice = slice(None)) -> Array:
        records = super().records(rows)
        if len(records) >= _MANY:
            self.forget()
        return records

    def part(self, rows: slice) -> Outlines:
        part = super().part(rows)
        self.forget()
        return part


@dataclass(frozen=True)
class MappedFeatures(FeatureTable):
    forget: Callable[[], None] = field(default=lambda: None, compare=False)

    def take(self, rows: Array | slice) -> FeatureTable:
        table = super().take(rows)
        if len(table) >= _MANY:
            self.forget()
        return table


def trim_heap() -> None:
    """glibc keeps what the tiles' threads have freed, where the steps after them cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@dataclass(frozen=True)
class _Contents:
    crowns: Crowns
    features: FeatureTable
    attributes: dict[str, Array]
    layers: list[str]
    origin: Array  # each crown's layer, and its row there
    unedited: "_Contents | None" = None  # kept open for the next edit
    edited_boxes: Array = field(default_factory=lambda: np.empty((0, 4)))  # of crowns gone or made
    edited_keys: Array = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def read(cls, file: ArrayFile) -> "_Contents":
        part = TileResult.read(file)
        outlines = MappedOutlines(
            **vars(part.crowns.outlines), forget=partial(file.forget, "outlines.wkb")
        )
        names, sets, values = part.features.names, part.features.sets, part.features.values
        count = len(sets) - sets.count(ATTRIBUTES)
        features = MappedFeatures(
            names[:count], sets[:count], values[:, :count], partial(file.forget, "features")
        )
        # Copies, or each look at one would go through the pages of all features.
        attributes = dict(zip(names[count:], values.T[count:].copy(), strict=True))
        file.forget("features")
        crowns = replace(part.crowns, outlines=outlines)
        return cls(crowns, features, attributes, file.facts["layers"], file["origin"])

    def edited(self, edits: ArrayFile) -> "_Contents":
        made, removed = _Contents.read(edits), self.crowns.rows_of(edits["removed"])
        removed = removed[removed >= 0]
        splice = Splice.of(self.crowns.keys, removed, made.crowns.keys)
        return _Contents(
            splice.crowns(self.crowns, made.crowns),
            SplicedFeatures(splice, self.features, made.features),
            {n: splice.column(found, made.attributes[n]) for n, found in self.attributes.items()},
            self.layers + made.layers,
            splice.column(self.origin, made.origin + np.array([len(self.layers), 0])),
            self,
            np.vstack([self.crowns.outlines.boxes[removed], made.crowns.outlines.boxes]),
            np.append(self.crowns.keys[removed], made.crowns.keys),
        )


_IN_USE: WeakValueDictionary[tuple[Path, Stamp], _Contents] = WeakValueDictionary()


def _shared(path: Path, read: Callable[[], _Contents]) -> _Contents:
    """An edit opens the survey before it and the one after it, and both rest on the same file."""
    key = path, stamp(path)
    return _IN_USE.get(key) or _IN_USE.setdefault(key, read())


_OPENED: "WeakValueDictionary[int, StoredCrowns]" = WeakValueDictionary()


def keys_in_use(store: TileCache) -> set[str]:
    """Of every survey that is still held: a view or a training may outlast several new ones."""
    surveys = [reference() for reference in _OPENED.valuerefs()]
    return {
        key
        for survey in surveys
        if survey and survey.store.folder == store.folder
        for key in survey.stored_keys
    }


def _open(store: TileCache, name: str) -> ArrayFile:
    file = ArrayFile(store.path("surveys", name))
    if file.facts["format"] != FORMAT:
        raise ValueError("The survey is stored in another format")
    return file


class StoredCrowns:
    def __init__(self, store: TileCache, name: str) -> None:
        self.inputs = Inputs()  # where the files are now; to be set again when they move
        self.workers: int | None = None
        file = _open(store, name)
        unedited = file.facts.get("unedited")
        whole = _open(store, unedited) if unedited else file
        contents = _shared(store.path("surveys", unedited or name), partial(_Contents.read, whole))
        if unedited:
            contents = _shared(store.path("surveys", name), partial(contents.edited, file))
        self.store, self._names = store, (name, unedited or name)
        self._sizes = (whole.facts["sizes"] if unedited else []) + file.facts["sizes"]
        self.key: str = file.facts["key"]
        self.crowns, self.features = contents.crowns, contents.features
        self.attributes = contents.attributes
        self._contents = contents
        self.manifest = manifest = TileManifest(
            **whole.facts["base"] | {"blocks": whole.group("blocks")}
        )
        self.frame, self.bounds = MapFrame(**manifest.frame), Bounds(*manifest.bounds)
        self.has_points = bool(manifest.cloud)
        self.has_canopy = self.has_points or bool(manifest.rasters.get("heights"))
        self.complete = manifest.complete  # if not, running the same job tries the failures again
        self.unfitted_edits: tuple[int, ...] = tuple(file.facts["unfitted_edits"])
        self.warnings = (*manifest.warnings, *self._about_doubts())
        self.summary: dict[str, Any] = {"crowns": len(self.crowns), **manifest.summary}
        _OPENED[id(self)] = self

    def has_all_tiles(self) -> bool:
        """Whether each of their files is there, at the size that it was written with."""
        return bool(self._sizes == self.store.sizes(self._contents.layers))

    @cached_property
    def rasters(self) -> Pyramid:
        tiles = [
            TileRasters(self.store.path("tiles", tile["key"]), Grid(*tile["grid"]))
            for tile in self.manifest.tiles
            if tile.get("grid")
        ]
        return Pyramid(tiles, tiles[0].grid.cell if tiles else 1.0)

    @property
    def stored_keys(self) -> list[str]:
        """The files of the store that this survey rests on."""
        return [*self._names, self.manifest.key, *self._contents.layers, *self.manifest.pieces]

    def edited_since(self, earlier: "StoredCrowns") -> Array | None:
        """Boxes that hold every crown in which the two differ; None if more than edits do."""
        if earlier._names[1] != self._names[1]:
            return None
        return np.vstack([own._contents.edited_boxes for own in (self, earlier)])

    @property
    def edited_keys(self) -> Array:
        """Of the crowns that edits have removed or made."""
        return self._contents.edited_keys

    @cached_property
    def plan(self) -> "CrownPlan":
        from treespecies_app.survey.parameters import stored_plan

        return stored_plan(self.manifest.decided)

    @cached_property
    def doubtful(self) -> Array:
        """The rows of crowns that may be no trees."""
        return np.flatnonzero(self.attributes.get("doubt", np.zeros(0)) > 0)

    def _about_doubts(self) -> list[str]:
        if not len(rows := self.doubtful):
            return []
        reasons = Counter(self.attribute_fields(rows)["doubt"].tolist()).most_common()
        return [
            f"{len(rows):,} of the crowns may be no trees: "
            f"{', '.join(f'{count:,} {reason}' for reason, count in reasons)}. They are on the map "
            "until you drop them."
        ]

    def attribute_fields(self, rows: Array) -> dict[str, Array]:
        """What the crown method says of each crown, as fields of the map."""
        found, fields = self.attributes, {}
        if "score" in found:
            fields["score"] = found["score"][rows]
        if "edge" in found:
            fields["at_edge"] = found["edge"][rows] == 1
        if "doubt" in found:
            fields["doubt"] = np.array(DOUBTS, object)[
                np.nan_to_num(found["doubt"][rows]).astype(int)
            ]
        if "tree_id_low" in found:
            high, low = (np.nan_to_num(found[f"tree_id_{part}"][rows]) for part in ("high", "low"))
            name = self.manifest.cloud["settings"]["tree_id"]
            fields[name] = high.astype(np.int64) * ID_DIGITS + low.astype(np.int64)
        return fields

    def raster(self, name: str, bounds: Bounds, max_cells: float) -> Raster:
        """`chm` or `dtm` over `bounds`, as fine as `max_cells` allows."""
        return self.rasters.read(name, bounds, max_cells)

    def export_raster(self, name: str, path: Path, progress: Progress) -> None:
        grid, tiles = Grid.covering(self.bounds, self.rasters.cell), self.rasters.tiles

        def parts() -> Iterator[Raster]:
            for number, tile in enumerate(tiles):
                progress.step(f"Writing {path.name}", number, len(tiles))
                if overlap(tile.grid, grid):
                    yield tile.read(name, grid)

        filled = sum(tile.grid.rows * tile.grid.columns for tile in tiles)
        write_raster(path, self.frame, grid, parts(), filled=filled)

    def grown_outlines(self, rows: Array) -> Outlines:
        """The crowns' real outlines, also where `crowns` holds convex hulls."""
        origin, layers = self._contents.origin[rows], self._contents.layers
        groups = groups_of(origin[:, 0])
        if not groups:
            return Outlines.from_shapes([])
        paths = (self.store.path("tiles", layers[layer]) for layer, _ in groups)
        parts = [
            TileResult.read(ArrayFile(path)).grown.take(origin[positions, 1])
            for path, (_, positions) in zip(paths, groups, strict=True)
        ]
        order = np.argsort(np.concatenate([positions for _, positions in groups]))
        return parts[0] if len(parts) == 1 else Outlines.concatenate(parts).take(order)
