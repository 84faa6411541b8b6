"""The loss, and the loop that lowers it."""

import time
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from training.samples import Sample
from treespecies_app.canopy.network.targets import targets

_WARM_UP = 40  # steps
_RATE, _DECAY = 0.014, 0.03


def crown_loss(maps: Tensor, wanted: Tensor) -> Tensor:
    """Cross-entropy of centres and cover, and the generalised IoU of each cell's box."""
    maps = maps.contiguous()
    centres = cross_entropy(maps[:, 0], wanted[:, 0], wanted[:, 6])
    cover = cross_entropy(maps[:, 5], wanted[:, 5], wanted[:, 8])
    found, true = maps[:, 1:5].clamp(max=5).exp(), wanted[:, 1:5]

    def area(sides: Tensor) -> Tensor:
        left, top, right, bottom = sides.unbind(1)
        return (left + right) * (top + bottom)

    excess = (found - true).relu()
    common, hull = area(found - excess), area(true + excess)
    union = area(found) + area(true) - common
    boxes = ((2 - common / union - union / hull) * wanted[:, 7]).mean()
    return 4 * centres + 2 * boxes + 0.5 * cover


def fit(model: nn.Module, draw: Callable[[int], Sequence[Sample]], steps: int) -> None:
    """Muon (Jordan et al. 2024) for the convolutions, which needs far fewer steps than Adam."""
    model.to(memory_format=torch.channels_last).train()
    named = list(model.named_parameters())
    kernels = [(p, torch.zeros_like(p)) for n, p in named if p.ndim == 4 and "head" not in n]
    others = [p for name, p in named if p.ndim < 4 or "head" in name]
    adam = torch.optim.Adam(others, betas=(0.9, 0.98), fused=True)
    start, losses = time.perf_counter(), []

    @torch.compile(dynamic=False)
    def loss_of(inputs: list[Tensor], wanted: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            maps = model(*inputs)[0]
        return crown_loss(maps.float(), wanted)

    for step in range(steps):
        pace = min((step + 1) / _WARM_UP, 1, 0.02 + (steps - step) / (0.7 * steps))
        samples = draw(step)
        wanted = torch.from_numpy(np.stack([targets(s.owner, s.boxes) for s in samples]))
        loss = loss_of(batch_inputs(samples), wanted)
        model.zero_grad()
        loss.backward()
        adam.param_groups[0]["lr"] = 0.004 * pace
        adam.step()
        for kernel, momentum in kernels:
            _muon(kernel, momentum, pace * _RATE)
        losses.append(loss.item())
        if (step + 1) % 200 == 0:
            seconds = time.perf_counter() - start
            print(
                f"step {step + 1}: loss {np.mean(losses[-200:]):.4f}, {seconds:.0f} s", flush=True
            )
    model.eval()


def batch_inputs(samples: Sequence[Sample]) -> list[Tensor]:
    arrays = [np.stack([s.heights[None] for s in samples])]
    if samples[0].image is not None:
        arrays.append(np.stack([s.image for s in samples if s.image is not None]))
    return [torch.from_numpy(a).nan_to_num(-1.0) for a in arrays]


@torch.no_grad()
def _muon(kernel: Tensor, momentum: Tensor, rate: float) -> None:
    assert kernel.grad is not None
    momentum.lerp_(kernel.grad, 0.08)
    update = kernel.grad.lerp(momentum, 0.92).reshape(len(kernel), -1)
    update = (update / (update.norm() + 1e-12)).bfloat16()
    for _ in range(4):  # Newton-Schulz steps towards the nearest orthogonal matrix
        square = update @ update.T
        update = 3.4445 * update + (2.0315 * square @ square - 4.775 * square) @ update
    kernel.mul_(1 - rate * _DECAY)
    kernel.sub_(update.reshape(kernel.shape), alpha=rate)
