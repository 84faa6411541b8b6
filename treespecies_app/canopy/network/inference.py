"""Running the crown network on heights, a photograph or both.

A cell's result depends only on the data within `REACH` of it, so that tiles agree with each other.
"""

import math
from itertools import product
from pathlib import Path

import numpy as np

from treespecies_app.canopy.network.branches import (
    STRIDE,
    branch_inputs,
    correct,
    flipped,
    run_branch,
)
from treespecies_app.canopy.network.maps import (
    CELL,
    OUTPUTS,
    PIXELS_PER_CELL,
    Adaptation,
    CrownMaps,
)
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

REACH = 23.0  # m
IMAGE_REACH = 28.0  # m
_BLOCK = 640  # cells
_PHOTO_SHARE = 0.85  # where there are both; that branch sees the heights too
_PHOTO_BOOST = 0.3  # logits; in photographs of a new site, peaks come out too low
FLIPS = (), (-1,), (-2,), (-2, -1)


def predict(
    heights: Raster | None,
    image: Array | None,
    grid: Grid,
    adaptation: Adaptation | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
    coarse: bool = False,
) -> CrownMaps:
    """Maps on `grid`, whose cell is `CELL`.

    `heights` may have any cell size. `image` is (3, rows, columns) RGB from 0 to 1 in pixels of
    `IMAGE_CELL`, on the bounds of `grid`. NaN means no data. `mirrored` takes the mean over four
    mirror images, which is better and four times as slow; with an image or a correction that is
    always done. `folder` holds other weights. `coarse` heights were measured in cells of about
    a metre or more.
    """
    corrections = adaptation.corrections if adaptation else {}
    flips = FLIPS if mirrored or corrections or image is not None else FLIPS[:1]

    def run(branch: str, inputs: dict[str, Array]) -> Array:
        results = []
        for axes in flips:
            mirror = {name: np.flip(values, axes) for name, values in inputs.items()}
            outputs, layers = run_branch(branch, mirror, folder)
            if branch in corrections:
                correct(outputs, layers, corrections[branch])
            results.append(flipped(outputs, axes))
        return sum(results[1:], results[0]) / len(flips) if len(flips) > 1 else results[0]

    chm = resample(heights, grid) if heights else np.full(grid.shape, np.nan, np.float32)
    maps = np.full((OUTPUTS, *grid.shape), np.nan, np.float32)
    margin = math.ceil((REACH if image is None else IMAGE_REACH) / CELL / STRIDE) * STRIDE
    rows = _spans(-grid.north_index, grid.rows, margin)
    columns = _spans(grid.west_index, grid.columns, margin)
    for (read_rows, kept_rows), (read_columns, kept_columns) in product(rows, columns):
        window = _window(chm, read_rows, read_columns, 1)
        photo = None if image is None else _window(image, read_rows, read_columns, PIXELS_PER_CELL)
        if found := {b: run(b, own) for b, own in branch_inputs(window, photo, coarse).items()}:
            inner = _within(kept_rows, read_rows), _within(kept_columns, read_columns)
            maps[:, kept_rows, kept_columns] = _blend(found, window, photo)[:, inner[0], inner[1]]
    return CrownMaps.from_outputs(grid, maps, None if image is None else photographed(image))


def photographed(image: Array) -> Array:
    return ~np.isnan(image[0, 1::PIXELS_PER_CELL, 1::PIXELS_PER_CELL])


def _blend(found: dict[str, Array], heights: Array, photo: Array | None) -> Array:
    """The outputs of the branch that has data, or a blend of both; NaN without data."""
    first, second = found.get("heights"), found.get("photo")
    if first is not None and "coarse" in found:  # a raster does not tell how wide the beam was
        first += found["coarse"]
        first /= 2
    unmeasured = np.isnan(heights)
    if first is not None and unmeasured.any():
        np.copyto(first, np.nan, where=unmeasured)
    if photo is None or second is None:
        return found["heights"]
    second[0] += np.float32(_PHOTO_BOOST)
    if first is None:
        return np.where(photographed(photo), second, np.nan)
    blend = np.where(unmeasured, second, first + np.float32(_PHOTO_SHARE) * (second - first))
    return np.where(photographed(photo), blend, first)


def _spans(first: int, count: int, margin: int) -> list[tuple[slice, slice]]:
    """The cells that each block reads, in whole strides of the map, and those that it keeps."""
    low, high = -(first % STRIDE), count + -(first + count) % STRIDE
    blocks = max(math.ceil((high - low - 2 * margin) / _BLOCK), 1)
    step = math.ceil((high - low) / blocks / STRIDE) * STRIDE
    return [
        (
            slice(max(start - margin, low), min(start + step + margin, high)),
            slice(max(start, 0), min(start + step, count)),
        )
        for start in range(low, count, step)
    ]


def _window(values: Array, rows: slice, columns: slice, factor: int) -> Array:
    """Cells of `factor` pixels, with NaN beyond the edges."""
    top, bottom, left, right = (
        factor * edge for edge in (rows.start, rows.stop, columns.start, columns.stop)
    )
    part = values[..., max(top, 0) : bottom, max(left, 0) : right]
    found = np.full((*values.shape[:-2], bottom - top, right - left), np.nan, np.float32)
    top, left = max(-top, 0), max(-left, 0)
    found[..., top : top + part.shape[-2], left : left + part.shape[-1]] = part
    return found


def _within(part: slice, whole: slice) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)
