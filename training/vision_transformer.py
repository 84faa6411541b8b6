"""The first blocks of DINOv2 (Oquab et al. 2024), which describe the patches of a photograph.

They are not trained further: a network that learns from a few sites learns those sites' looks.
"""

from typing import Any

import torch
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from treespecies_app.canopy.network.branches import WINDOW
from treespecies_app.canopy.network.maps import PIXELS_PER_CELL

STARTING_WEIGHTS = "facebook/dinov2-small"
_WIDTH, _HEADS = 384, 6
_DESCRIBING = 6, 10  # the blocks whose outputs are the features
FEATURES = _WIDTH * len(_DESCRIBING)
_PATCH = 4 * PIXELS_PER_CELL  # pixels; 2 m
_PATCHES = WINDOW * PIXELS_PER_CELL // _PATCH  # to the side of a window
_STEP = 0.2  # of the weights' standard deviation, to which they are rounded
_MOST_STEPS = 63  # more would overflow on processors that sum two products of bytes in 16 bits


class _RoundedLinear(nn.Module):
    """Its weights are small integers, which compress to about half a byte each."""

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.scale, self.bias = nn.Buffer(_STEP * weight.std(dim=1)), nn.Buffer(bias)
        self.steps = nn.Buffer(weight.T / self.scale)

    def forward(self, values: Tensor) -> Tensor:
        if self.steps.is_floating_point():
            self.steps = nn.Buffer(_rounded(self.steps, values.flatten(0, -2)))
        return _Product.apply(values, self.steps, self.scale) + self.bias


class _Product(torch.autograd.Function):
    """Exported as a product of bytes, which is three times as fast."""

    @staticmethod
    def forward(context: Any, values: Tensor, steps: Tensor, scale: Tensor) -> Tensor:
        return values @ (steps * scale)

    @staticmethod
    def symbolic(graph: Any, values: Any, steps: Any, scale: Any) -> Any:
        rounded, own_scale, zero = graph.op("DynamicQuantizeLinear", values, outputs=3)
        product = graph.op("Cast", graph.op("MatMulInteger", rounded, steps, zero), to_i=1)
        return graph.op("Mul", product, graph.op("Mul", own_scale, scale))


def _rounded(weights: Tensor, inputs: Tensor) -> Tensor:
    """Row by row, with later rows making up for the error on `inputs` (Frantar et al. 2023)."""
    moments = (inputs.T @ inputs).double()
    moments.diagonal().add_(0.01 * moments.diagonal().mean())
    order = moments.diagonal().argsort(descending=True)
    effects = torch.linalg.cholesky(moments[order][:, order].inverse(), upper=True).float()
    weights, integers = weights[order], torch.zeros(weights.shape, dtype=torch.int8)
    for row, effect in enumerate(effects):
        integers[order[row]] = nearest = weights[row].round().clamp(-_MOST_STEPS, _MOST_STEPS)
        weights[row:].addr_(effect[row:] / effect[row], nearest - weights[row])
    return integers


class _Block(nn.Module):
    """The published norms' and layers' scales are folded into the linear layers beside them."""

    def __init__(self, weights: dict[str, Tensor]) -> None:
        super().__init__()

        def after_norm(norm: str, *names: str) -> _RoundedLinear:
            weight = torch.cat([weights[f"{name}.weight"] for name in names])
            bias = torch.cat([weights[f"{name}.bias"] for name in names])
            bias = bias + weight @ weights[f"{norm}.bias"]
            return _RoundedLinear(weight * weights[f"{norm}.weight"], bias)

        def before_scale(name: str, layer_scale: str) -> _RoundedLinear:
            scale = weights[f"{layer_scale}.lambda1"]
            weight, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
            return _RoundedLinear(weight * scale[:, None], bias * scale)

        parts = (f"attention.attention.{part}" for part in ("query", "key", "value"))
        self.attend = after_norm("norm1", *parts)
        self.merge = before_scale("attention.output.dense", "layer_scale1")
        self.widen = after_norm("norm2", "mlp.fc1")
        self.narrow = before_scale("mlp.fc2", "layer_scale2")

    def forward(self, tokens: Tensor) -> Tensor:
        parts = self.attend(_normed(tokens)).reshape(
            -1, _PATCHES**2 + 1, 3, _HEADS, _WIDTH // _HEADS
        )
        attended = functional.scaled_dot_product_attention(*parts.permute(2, 0, 3, 1, 4).unbind())
        tokens = tokens + self.merge(attended.transpose(1, 2).flatten(2))
        return tokens + self.narrow(functional.gelu(self.widen(_normed(tokens))))


def _normed(tokens: Tensor) -> Tensor:
    return functional.layer_norm(tokens, (_WIDTH,), eps=1e-6)


class VisionTransformer(nn.Module):
    """The first call rounds the weights, so that they suit the photographs that it is given."""

    def __init__(self) -> None:
        super().__init__()
        weights = load_file(hf_hub_download(STARTING_WEIGHTS, "model.safetensors"))
        kernel = weights["embeddings.patch_embeddings.projection.weight"]
        stretch = functional.interpolate(torch.eye(_PATCH)[None], kernel.shape[-1], mode="linear")
        self.kernel = nn.Buffer(stretch[0] @ kernel @ stretch[0].T)
        positions = weights["embeddings.position_embeddings"][0]
        self.class_token = nn.Buffer(weights["embeddings.cls_token"] + positions[0])
        side = round(len(positions) ** 0.5)
        positions = positions[1:].T.reshape(1, _WIDTH, side, side)
        positions = functional.interpolate(positions, _PATCHES, mode="bicubic")
        bias = weights["embeddings.patch_embeddings.projection.bias"]
        self.positions = nn.Buffer(positions.flatten(2).transpose(1, 2) + bias)
        self.blocks = nn.ModuleList(
            _Block({name.removeprefix(f"encoder.layer.{k}."): w for name, w in weights.items()})
            for k in range(max(_DESCRIBING))
        )

    @torch.no_grad()
    def forward(self, windows: Tensor) -> Tensor:
        patches = functional.conv2d(windows, self.kernel, stride=_PATCH)
        tokens = patches.flatten(2).transpose(1, 2) + self.positions
        tokens = torch.cat([self.class_token.expand(tokens.shape[0], 1, _WIDTH), tokens], 1)
        found = []
        for number, block in enumerate(self.blocks, 1):
            tokens = block(tokens)
            if number in _DESCRIBING:
                found.append(_normed(tokens[:, 1:]))
        return torch.cat(found, 2).reshape(-1, _PATCHES, _PATCHES, FEATURES).permute(0, 3, 1, 2)
