"""Writing a trained branch as the file that the product runs."""

import io
import warnings
import zlib
from pathlib import Path

import torch

from training.model import HeightBranch, PhotoBranch
from treespecies_app.canopy.network.branches import WINDOW, weights_file
from treespecies_app.canopy.network.maps import PIXELS_PER_CELL


def export(model: HeightBranch | PhotoBranch, branch: str, folder: Path) -> None:
    inputs = {"heights": torch.zeros(1, 1, WINDOW, WINDOW)}
    if photo := isinstance(model, PhotoBranch):
        inputs["image"] = torch.zeros(1, 3, WINDOW * PIXELS_PER_CELL, WINDOW * PIXELS_PER_CELL)
    for weights in model.state_dict().values():
        weights[weights.abs() < 1e-12] = 0  # denormal numbers would slow every run
    outputs = ["outputs", "last", "fine", "coarse"]
    any_size = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in [*inputs, *outputs]}
    graph = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            model.eval(),
            tuple(inputs.values()),
            graph,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=None if photo else any_size,
            opset_version=17,
            dynamo=False,
        )
    data, path = graph.getvalue(), folder / weights_file(branch)
    if path.suffix == ".gz":  # weights do not repeat, so searching for repeats would only cost bits
        packer = zlib.compressobj(wbits=31, memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
        data = packer.compress(data) + packer.flush()
    folder.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
