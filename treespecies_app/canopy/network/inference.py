"""Running the crown network on heights, a photograph or both.

A cell's result depends only on the heights within 23 m of it and the photograph within 32 m, so
that tiles agree with each other.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from treespecies_app.cache.workers import in_order
from treespecies_app.canopy.network.blocks import Block, blocks
from treespecies_app.canopy.network.branches import (
    WINDOW,
    branch_inputs,
    corrected_outputs,
    flipped,
)
from treespecies_app.canopy.network.maps import OUTPUTS, PIXELS_PER_CELL, Adaptation, CrownMaps
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.canopy.network.stand_range import likeness
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster

_PHOTO_SHARE = 0.85  # where there are both; that branch sees the heights too
_PHOTO_SHIFTS = 0, 20, 42  # cells; thirds of a window, in whole squares of two by two
FLIPS = (), (-1,), (-2,), (-2, -1)


@dataclass(frozen=True)
class _View:
    axes: tuple[int, ...]  # that are mirrored
    shift: int  # of its blocks
    share: Array | float  # of the mean


def predict(
    heights: Raster | None,
    image: Array | None,
    grid: Grid,
    adaptation: Adaptation | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
    kind: str = "dense",
    workers: int | None = 1,
    wanted: Bounds | None = None,
) -> CrownMaps:
    """Maps on `grid`, whose cell is `CELL`.

    `heights` may have any cell size. `image` is (3, rows, columns) RGB from 0 to 1 in pixels of
    `IMAGE_CELL`, on the bounds of `grid`. NaN means no data. `mirrored` takes the mean over four
    mirror images of the heights, which is better and four times as slow; with an image or a
    correction that is always done. `folder` holds other weights. `kind` is that of the heights,
    one of `BRANCHES`. Outside `wanted`, the image serves only as context.
    """
    chm = resample(heights, grid) if heights else np.full(grid.shape, np.nan, np.float32)
    corrections = {}
    if adaptation and adaptation.corrections:
        strength = likeness(chm, adaptation.stands)[None]
        corrections = {branch: (own, strength) for branch, own in adaptation.corrections.items()}
    flips = FLIPS if mirrored or corrections or image is not None else FLIPS[:1]
    measured, seen = ~np.isnan(chm), None if image is None else photographed(image)
    if seen is not None and wanted:
        x, y = grid.centres_of(np.arange(grid.rows)[:, None], np.arange(grid.columns))
        seen &= wanted.contains(x, y)
    found = {}
    for branch, inputs in branch_inputs(chm, image, kind).items():
        found[branch] = np.zeros((OUTPUTS, *grid.shape), np.float32)
        used = measured if seen is None or branch != "photo" else seen
        parts = [
            (view, block if branch == "photo" else block.around(used))
            for view in _views(branch, flips)
            for block in blocks(branch, grid, view.shift)
            if block.keeps_any(used)
        ]
        run = partial(_outputs, branch, inputs, corrections.get(branch), folder)
        done = map(run, parts) if workers == 1 else in_order(run, parts, workers)
        for (_, block), outputs in zip(parts, done, strict=True):
            block.add(outputs, found[branch])
    return _blend(found, grid, ~measured, seen)


def photographed(image: Array) -> Array:
    return ~np.isnan(image[0, 1::PIXELS_PER_CELL, 1::PIXELS_PER_CELL])


def _views(branch: str, flips: tuple[tuple[int, ...], ...]) -> list[_View]:
    """A window's edges cut crowns, so a photograph's views count most in their windows' middles."""
    if branch != "photo":
        return [_View(axes, 0, 1 / len(flips)) for axes in flips]
    along = np.sin(np.pi * (np.arange(WINDOW, dtype=np.float32) + 0.5) / WINDOW)
    weights = np.outer(along, along)
    total = np.sum([np.roll(weights, -shift, (0, 1)) for shift in _PHOTO_SHIFTS], axis=0)
    return [
        _View(axes, shift, weights / np.roll(total, shift, (0, 1)))
        for axes, shift in zip(FLIPS, _PHOTO_SHIFTS, strict=False)
    ]


def _outputs(
    branch: str,
    inputs: dict[str, Array],
    correction: tuple[Array, Array] | None,
    folder: Path | None,
    part: tuple[_View, Block],
) -> Array:
    """The view's share of the block's outputs."""
    view, block = part
    own = {name: np.flip(block.cut(whole), view.axes) for name, whole in inputs.items()}
    if correction:
        weights, strength = correction
        correction = weights, np.flip(block.cut(strength), view.axes)
    return flipped(corrected_outputs(branch, own, correction, folder), view.axes) * view.share


def _blend(found: dict[str, Array], grid: Grid, unmeasured: Array, seen: Array | None) -> CrownMaps:
    """The maps of the branch that has data, or a blend of both."""
    photo = found.pop("photo", None)
    own, *others = found.values() or [np.zeros((OUTPUTS, *grid.shape), np.float32)]
    if others:
        own = sum(others, own) / np.float32(len(found))
    np.copyto(own, np.nan, where=unmeasured)
    if seen is None or photo is None:
        return CrownMaps.from_outputs(grid, own)
    blend = np.where(unmeasured, photo, own + np.float32(_PHOTO_SHARE) * (photo - own))
    maps = CrownMaps.from_outputs(grid, np.where(seen, blend, own))
    return replace(maps, photographed=seen, of_heights=CrownMaps.from_outputs(grid, own))
