"""Writing a trained branch as the file that the product runs."""

import warnings
from pathlib import Path

import torch

from training.model import HeightBranch, PhotoBranch
from treespecies_app.canopy.network.branches import STRIDE, weights_file
from treespecies_app.canopy.network.maps import PIXELS_PER_CELL


def export(model: HeightBranch | PhotoBranch, branch: str, folder: Path) -> None:
    cells = 4 * STRIDE
    inputs = {"heights": torch.zeros(1, 1, cells, cells)}
    if isinstance(model, PhotoBranch):
        inputs["image"] = torch.zeros(1, 3, cells * PIXELS_PER_CELL, cells * PIXELS_PER_CELL)
    for weights in model.state_dict().values():
        weights[weights.abs() < 1e-12] = 0  # denormal numbers would slow every run
    outputs = ["outputs", "last", "fine", "coarse"]
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            model.eval(),
            tuple(inputs.values()),
            folder / weights_file(branch),
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes={n: {2: f"{n}_rows", 3: f"{n}_columns"} for n in [*inputs, *outputs]},
            opset_version=17,
            dynamo=False,
        )
