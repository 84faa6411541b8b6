"""What a project knows from its images. Features are stored; pixels are read when needed."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Raster
from treespecies_app.core.pixels import CrownPixels, FusedPixels
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import FeatureTable
from treespecies_app.formats.images.header import ImageHeader
from treespecies_app.formats.images.placing import Placing
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.imagery.cutting import FINEST_SPECTRUM, blocks, gather, no_pixels, read_crowns
from treespecies_app.imagery.picture import default_bands, draw
from treespecies_app.survey.crown_map import CrownMap
from treespecies_app.survey.image_shift import ImageShift, in_words, shift_advice

_OTHER_CROWNS = 1000


class Imagery:
    """`paths` say where the images are now, which may not be where they were first read."""

    def __init__(self, file: ArrayFile, survey: CrownMap, paths: Sequence[Path]) -> None:
        self.file, self.survey, self._paths = file, survey, paths
        facts = file.facts
        self.key: str = facts["key"]
        self.sources: tuple[str, ...] = tuple(source["name"] for source in facts["sources"])
        self.features = FeatureTable(tuple(facts["names"]), tuple(facts["sets"]), file["features"])
        self.shifts = stored_shifts(file)  # estimates by source, where one could be made
        self.crowns_seen = dict(zip(self.sources, file["seen"].tolist(), strict=True))

    def follow(self, paths: Sequence[Path]) -> None:
        """Read from these paths from now on, if the images have moved there."""
        self._paths = paths
        vars(self).pop("images", None)

    @cached_property
    def images(self) -> dict[str, ImageSource]:
        return {source.name: source for source in stored_sources(self.file, self._paths)}

    @property
    def for_model(self) -> dict[str, dict[str, Any]]:
        """What a model records of its images, for `as_trained_on`."""
        brightness = self.file.facts.get("brightness", {})
        return {
            name: {"wavelengths": image.wavelengths, "brightness": brightness.get(name)}
            for name, image in self.images.items()
        }

    @cached_property
    def uncovered(self) -> Array:
        """The rows of crowns that have neither a pixel nor a height."""
        rows = np.flatnonzero(np.isnan(self.survey.crowns.height))
        for name, image in self.images.items():
            if self.crowns_seen[name] == len(self.features) or not image.headers[0].tidy:
                return rows[:0]
            first = next(n for n in self.features.names if n.startswith(f"{name}_"))
            rows = rows[np.isnan(self.features.column(first)[rows])]
        return rows

    @property
    def richest_source(self) -> str:
        return max(self.images, key=lambda name: len(self.images[name].bands))

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = list(self.file.facts["warnings"])
        for name, image in self.images.items():
            if missed := len(self.features) - self.crowns_seen[name]:
                notes.append(
                    f"The image {image.title} misses {missed:,} of {len(self.features):,} crowns, "
                    f"{self._fate_of_missed}"
                )
            if advice := shift_advice(image.title, self.shifts.get(name), image.shift):
                notes.append(advice)
        return tuple(notes)

    @property
    def _fate_of_missed(self) -> str:
        if self.survey.has_canopy or not len(self.uncovered):
            return "for which the other data decide the species."
        if len(self.sources) > 1:
            return "which get no prediction unless another image shows them."
        return "which get no prediction, as there are no other data."

    @property
    def summary(self) -> dict[str, Any]:
        facts: dict[str, Any] = {}
        for name, image in self.images.items():
            tiles = f" in {len(image.headers)} tiles" if len(image.headers) > 1 else ""
            facts[name] = (
                f"{image.title}: {len(image.bands)} usable bands of {image.headers[0].bands}, "
                f"{image.cell:.3g} m pixels{tiles}, over {self.crowns_seen[name]:,} crowns"
            )
            if name in self.shifts:
                facts[f"{name} shift estimated"] = self.shifts[name].describe()
            if any(image.shift):
                facts[f"{name} shift applied"] = in_words(*image.shift)
        return facts

    def pixels(self, rows: Array, progress: Progress | None = None) -> dict[str, CrownPixels]:
        return {name: self.source_pixels(name, rows, progress) for name in self.sources}

    def source_pixels(
        self, name: str, rows: Array, progress: Progress | None = None
    ) -> CrownPixels:
        source, rows = self.images[name], np.asarray(rows)
        if not len(rows):
            return no_pixels(source, FINEST_SPECTRUM)
        groups = blocks(self.survey, rows, source.lattice(FINEST_SPECTRUM).cell, len(source.bands))

        def read(group: Array) -> CrownPixels:
            if progress:
                progress.check()
            return read_crowns(source, self.survey, rows[group], FINEST_SPECTRUM)

        def read_fused(progress: Progress, radius: float) -> CrownPixels:
            from treespecies_app.imagery.fusing import fuse_crowns

            return gather(
                groups, lambda g: fuse_crowns(source, self.survey, rows[g], progress, radius)
            )

        def read_others(progress: Progress) -> CrownPixels:
            others = np.setdiff1d(np.arange(len(self.features)), rows)
            return self.source_pixels(name, others[:: 1 + len(others) // _OTHER_CROWNS], progress)

        fused = FusedPixels(_Once(read_fused), np.arange(len(rows)))
        return replace(gather(groups, read), fused=fused, others=_Once(read_others))

    def default_bands(self, source: str) -> tuple[int, ...]:
        return default_bands(self.images[source])

    def picture(
        self, source: str, bounds: Bounds, max_pixels: int, bands: Sequence[int] | None = None
    ) -> Raster:
        """RGBA. `bands` are three of the usable ones, counted from 0, for red, green and blue."""
        image = self.images[source]
        if bands is None or max(bands) >= len(image.bands):
            bands = default_bands(image)
        return draw(image, bounds, max_pixels, bands)


class _Once:
    """Reads once for the same options, also when several folds ask at the same time."""

    def __init__(self, read: Callable[..., CrownPixels]) -> None:
        self._read, self._lock = read, threading.Lock()
        self._pixels: dict[tuple[float, ...], CrownPixels] = {}

    def __call__(self, progress: Progress, *options: float) -> CrownPixels:
        with self._lock:
            if options not in self._pixels:
                self._pixels[options] = self._read(progress, *options)
            return self._pixels[options]


def source_facts(source: ImageSource) -> dict[str, Any]:
    tiles = {name: [vars(tile) for tile in vars(source)[name]] for name in ("headers", "placings")}
    return asdict(replace(source, headers=(), placings=())) | tiles


def stored_sources(file: ArrayFile, paths: Sequence[Path]) -> list[ImageSource]:
    sources = [_source_of(facts) for facts in file.facts["sources"]]
    if len(paths) > len(sources):  # tiles were given one by one
        later = {Path(tile.path).name for source in sources for tile in source.headers[1:]}
        paths = [path for path in paths if path.name not in later]
    return list(map(_found_at, sources, paths)) if len(paths) == len(sources) else sources


def _source_of(facts: dict[str, Any]) -> ImageSource:
    placings = (
        Placing(Bounds(*p["bounds"]), tuple(p["affine"]), p["bent"]) for p in facts["placings"]
    )
    return replace(
        ImageSource(**_tuples(facts)),
        frame=MapFrame(**facts["frame"]),
        headers=tuple(ImageHeader(**_tuples(header)) for header in facts["headers"]),
        placings=tuple(placings),
    )


def _found_at(source: ImageSource, path: Path) -> ImageSource:
    """The source with its tiles at `path`, if they have moved there."""
    folder, first = path if path.is_dir() else path.parent, Path(source.headers[0].path)
    if folder == first.parent or not (folder / first.name).exists():
        return source
    moved = (replace(h, path=str(folder / Path(h.path).name)) for h in source.headers)
    return replace(source, headers=tuple(moved))


def stored_shifts(file: ArrayFile) -> dict[str, ImageShift]:
    return {name: ImageShift(**shift) for name, shift in file.facts["shifts"].items()}


def _tuples(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in facts.items()}
