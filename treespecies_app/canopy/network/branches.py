"""One run of a branch of the crown network."""

import gzip
import os
import threading
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from treespecies_app.cache.keys import fingerprint
from treespecies_app.canopy.network.maps import CORRECTED
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.resources import shipped_folder

STRIDE = 8  # cells; of the network's coarsest layer
WINDOW = 64  # cells; the photograph's branch takes squares of just this side
NO_DATA = -1.0
# The branches whose mean serves each kind of heights. A raster tells neither how dense its scan
# was, which matters in fine cells, nor how wide its beam.
BRANCHES = {
    "dense": ("heights",),
    "sparse": ("sparse",),
    "fine": ("heights", "sparse"),
    "coarse": ("heights", "coarse"),
}
_KEPT_WINDOWS = 1500  # 150 MB; those of about three tiles
_loading = threading.Lock()


def weights_file(branch: str) -> str:
    """The photograph's weights are rounded, so that they compress well."""
    return f"crown-network-{branch}.onnx" + ".gz" * (branch == "photo")


def branch_inputs(heights: Array, photo: Array | None, kind: str) -> dict[str, dict[str, Array]]:
    """For each branch that has data. NaN means none."""
    measured = ~np.isnan(heights)
    own = {"heights": np.where(measured, np.maximum(heights, 0), NO_DATA)[None]}
    inputs = dict.fromkeys(BRANCHES[kind], own) if measured.any() else {}
    if photo is not None and not np.isnan(photo[0]).all():
        image = np.clip(photo, 0, 1)
        inputs["photo"] = own | {"image": np.fmax(image, NO_DATA, out=image)}
    return inputs


def run_branch(
    branch: str, inputs: dict[str, Array], folder: Path | None
) -> tuple[Array, list[Array]]:
    """The outputs, and the features of the last layers. For one of its `blocks`."""
    batch = {name: np.ascontiguousarray(values)[None] for name, values in inputs.items()}
    with _loading:  # or every thread would load the weights for itself
        session = _session(branch, folder)
    outputs, *layers = (found[0] for found in session.run(None, batch))
    return outputs, layers


def features(layers: list[Array]) -> Array:
    """A column for each square of two by two cells, ending with a constant."""
    *fine, coarse = layers
    stacked = np.concatenate([*fine, coarse.repeat(2, 1).repeat(2, 2), np.ones_like(fine[0][:1])])
    return stacked.reshape(len(stacked), -1)


def squares(maps: Array) -> Array:
    """A view as (maps, 2, 2, rows, columns) of the squares of `features`."""
    count, rows, columns = maps.shape
    return maps.reshape(count, rows // 2, 2, columns // 2, 2).transpose(0, 2, 4, 1, 3)


def corrected_outputs(
    branch: str,
    inputs: dict[str, Array],
    correction: tuple[Array, Array] | None,
    folder: Path | None,
) -> Array:
    """`correction` has its weights, and its strength in each cell.

    A photograph's windows are slow. The latest are kept for edits and neighbouring tiles.
    """
    kept: list[Array] = []
    if branch == "photo":
        given = (values.tobytes() for values in (*inputs.values(), *(correction or ())))
        kept = _kept_outputs(fingerprint(b"".join(given)), folder)
    if not kept:
        outputs, layers = run_branch(branch, inputs, folder)
        if correction:
            own, (weights, strength) = squares(outputs)[:CORRECTED], correction
            change = _product(weights.astype(np.float32), features(layers)).reshape(own.shape)
            own += change * squares(strength)
        kept.append(outputs)
    return kept[0]


@lru_cache(_KEPT_WINDOWS)
def _kept_outputs(key: str, folder: Path | None) -> list[Array]:
    """Empty until the caller fills it. Caching the run itself would also keep its inputs."""
    return []


@njit(nogil=True, cache=True)
def _product(left: Array, right: Array) -> Array:
    """BLAS rounds a column by its place in the block, so that tiles would disagree."""
    product = np.zeros((len(left), right.shape[1]), np.float32)
    for k in range(len(right)):
        for row in range(len(left)):
            for column in range(right.shape[1]):
                product[row, column] += left[row, k] * right[k, column]
    return product


def flipped(maps: Array, axes: tuple[int, ...]) -> Array:
    """Outputs or targets in a mirror, where the distances to opposite sides change places."""
    order = np.arange(len(maps))
    for sides in ([1, 3] if axis == -1 else [2, 4] for axis in axes):
        order[sides] = sides[::-1]
    return np.flip(maps[order], axes) if axes else maps


@cache
def _session(branch: str, folder: Path | None) -> Any:
    # Or its import would make an id for this computer, and reports to send to its makers.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    path = (folder or shipped_folder("resources")) / weights_file(branch)
    if not path.is_file():
        raise Refusal(path, "The crown network's weights are missing.", "Install TreeSpecies anew.")
    onnxruntime.disable_telemetry_events()  # for builds that report through Windows
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # tiles run side by side
    options.enable_mem_pattern = False  # which would keep a plan for every size of block
    model = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
