"""Running the crown network on heights, a photograph or both.

A cell's result depends only on the data within `reach` of it, so that tiles agree with each other.
"""

import math
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.canopy.network.maps import (
    CELL,
    OUTPUTS,
    PIXELS_PER_CELL,
    Adaptation,
    CrownMaps,
)
from treespecies_app.canopy.network.resampling import interpolate, resample
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.resources import shipped_folder

STRIDE = 8  # cells; of the network's coarsest layer
REACH = 23.0  # m
IMAGE_REACH = 28.0  # m
HEIGHTS_FILE, PHOTO_FILE = "crown-network-heights.onnx", "crown-network-photo.onnx"
_BLOCK = 640  # cells
_PHOTO_SHARE = 0.85  # where there are both; that branch sees the heights too
_PHOTO_BOOST = 0.3  # logits; in photographs of a new site, peaks come out too low
_Flips = tuple[tuple[int, ...], ...]
_FLIPS: _Flips = ((), (-1,), (-2,), (-2, -1))


def reach(adaptation: Adaptation | None = None, image: bool = False) -> float:
    """The metres of context that a cell needs."""
    scale = adaptation.scale if adaptation else 1.0
    metres = IMAGE_REACH if image else REACH
    return metres if scale == 1 else (metres + 2 * CELL) / scale + 2 * CELL


def predict(
    heights: Raster | None,
    image: Array | None,
    grid: Grid,
    adaptation: Adaptation | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
) -> CrownMaps:
    """Maps on `grid`, whose cell is `CELL`.

    `heights` may have any cell size. `image` is (3, rows, columns) RGB from 0 to 1 in pixels of
    `IMAGE_CELL`, on the bounds of `grid`. NaN means no data. `mirrored` takes the mean over four
    mirror images, which is better and four times as slow; with an image that is always done.
    `folder` holds other weights.
    """
    adaptation = adaptation or Adaptation()
    scale, mirrored = adaptation.scale, mirrored or adaptation.mirrored or image is not None
    seen = None if image is None else _seen(image)
    own = grid if scale == 1 else Grid.covering(grid.bounds, CELL / scale)
    chm = resample(heights, own) if heights else np.full(own.shape, np.nan, np.float32)
    if image is not None and scale != 1:
        image = np.stack([interpolate(band, _pixels(grid), _pixels(own)) for band in image])
    layers = np.full((OUTPUTS, *own.shape), np.nan, np.float32)
    margin = math.ceil(reach(image=image is not None) / CELL / STRIDE) * STRIDE
    rows = _spans(-own.north_index, own.rows, margin)
    columns = _spans(own.west_index, own.columns, margin)
    for (read_rows, kept_rows), (read_columns, kept_columns) in product(rows, columns):
        window = _window(chm, read_rows, read_columns, 1)
        photo = None if image is None else _window(image, read_rows, read_columns, PIXELS_PER_CELL)
        found = _block(window, photo, _FLIPS if mirrored else _FLIPS[:1], folder)
        if found is not None:
            inner = _within(kept_rows, read_rows), _within(kept_columns, read_columns)
            layers[:, kept_rows, kept_columns] = found[:, inner[0], inner[1]]
    if scale != 1:
        layers[1:5] -= np.float32(math.log(scale))
        layers = np.stack([interpolate(layer, own, grid) for layer in layers])
    return CrownMaps.from_outputs(grid, layers, seen)


def _block(heights: Array, photo: Array | None, flips: _Flips, folder: Path | None) -> Array | None:
    """The outputs of the branch that has data, or a blend of both; NaN without data."""
    measured = ~np.isnan(heights)
    inputs = {"heights": np.where(measured, np.maximum(heights, 0), np.float32(-1))[None]}
    found = _run(_session(HEIGHTS_FILE, folder), inputs, flips) if measured.any() else None
    if found is not None and not measured.all():
        np.copyto(found, np.nan, where=~measured)
    if photo is None:
        return found
    seen = _seen(photo)
    if not seen.any():
        return found
    inputs["image"] = np.nan_to_num(np.clip(photo, 0, 1), nan=-1)
    second = _run(_session(PHOTO_FILE, folder), inputs, flips)
    second[0] += np.float32(_PHOTO_BOOST)
    if found is None:
        return np.where(seen, second, np.nan)
    blend = np.where(measured, found + np.float32(_PHOTO_SHARE) * (second - found), second)
    return np.where(seen, blend, found)


def _seen(image: Array) -> Array:
    return ~np.isnan(image[0, 1::PIXELS_PER_CELL, 1::PIXELS_PER_CELL])


def _run(session: Any, inputs: dict[str, Array], flips: _Flips) -> Array:
    results = []
    for axes in flips:
        batch = {name: np.ascontiguousarray(np.flip(v, axes))[None] for name, v in inputs.items()}
        found = np.flip(session.run(None, batch)[0][0], axes)
        for axis in axes:
            sides = [1, 3] if axis == -1 else [2, 4]
            found[sides] = found[sides[::-1]]
        results.append(found)
    return sum(results[1:], results[0]) / len(flips) if len(flips) > 1 else results[0]


@cache
def _session(name: str, folder: Path | None) -> Any:
    import onnxruntime

    path = (folder or shipped_folder("resources")) / name
    if not path.is_file():
        raise Refusal(path, "The crown network's weights are missing.", "Install TreeSpecies anew.")
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # tiles run side by side
    options.enable_mem_pattern = False  # which would keep a plan for every size of block
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])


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


def _pixels(grid: Grid) -> Grid:
    counts = grid.west_index, grid.north_index, grid.rows, grid.columns
    return Grid(grid.cell / PIXELS_PER_CELL, *(count * PIXELS_PER_CELL for count in counts))
