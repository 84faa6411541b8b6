"""Fitting a linear correction of the network's outputs to example crowns.

Its inputs are the features of the last layers, so it can learn which summits are trees in this
forest, and how far their crowns reach.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from treespecies_app.canopy.network.blocks import blocks
from treespecies_app.canopy.network.branches import (
    STRIDE,
    branch_inputs,
    features,
    flipped,
    run_branch,
    squares,
)
from treespecies_app.canopy.network.examples import ExampleGroup
from treespecies_app.canopy.network.inference import FLIPS
from treespecies_app.canopy.network.maps import CORRECTED
from treespecies_app.core.arrays import Array

_MOST_SQUARES = 40_000
_RIDGE = 3.0  # over the number of examples, against their mean loss
_STEPS = 40
_NEAR = 0.2  # errors in the logarithm of a distance count as squares below this


@dataclass(frozen=True)
class Evidence:
    """The last axis counts squares of two by two cells, and the one before it their cells."""

    features: Array
    outputs: Array
    targets: Array
    example: Array  # the one that each cell is judged with, or -1


def gather_evidence(
    groups: Sequence[ExampleGroup], folder: Path | None, kind: str
) -> dict[str, Evidence]:
    """For each branch, from the eight ways to turn and mirror the examples."""
    views = list(product((False, True), FLIPS))
    share = _MOST_SQUARES / (len(views) * sum((g.judged >= 0).sum() / 4 for g in groups))
    random, parts, first = np.random.default_rng(0), defaultdict(list), 0
    for group in groups:
        wanted, numbers = group.targets(), np.where(group.judged < 0, -1, group.judged + first)
        first += len(group.boxes)
        for branch, inputs in branch_inputs(group.heights.values, group.image, kind).items():
            for number, view in enumerate(views):
                # Whole strides change nothing for heights, and move a photograph's windows.
                for block in blocks(branch, group.heights.grid, number * STRIDE):
                    example = _in_squares(_view(block.cut(numbers[None]), *view))[0]
                    taken = (example >= 0).any(axis=0) & (random.random(example.shape[1]) < share)
                    if not taken.any():
                        continue
                    own = {name: _view(block.cut(whole), *view) for name, whole in inputs.items()}
                    outputs, layers = run_branch(branch, own, folder)
                    targets = _in_squares(_target_view(block.cut(wanted), *view))
                    found = features(layers), _in_squares(outputs), targets, example
                    parts[branch].append([values[..., taken] for values in found])
    return {
        branch: Evidence(*(np.concatenate(same, -1) for same in zip(*own, strict=True)))
        for branch, own in parts.items()
    }


def fit_correction(evidence: Evidence, used: Array) -> Array:
    """From the examples that `used` marks, by cross-entropy, a robust loss and a ridge."""
    counted = np.append(used, False)[evidence.example]
    mean = evidence.features[:-1].mean(axis=1, keepdims=True)
    spread = evidence.features[:-1].std(axis=1).mean()
    x = np.vstack([(evidence.features[:-1] - mean) / spread, evidence.features[-1:]])
    weights = evidence.targets[[6, 7, 7, 7, 7]] * counted / np.float32(max(counted.sum(), 1))
    weights[0] *= 8
    centre, sides = evidence.targets[0], np.log(evidence.targets[1:5])
    ridge = _RIDGE / used.sum()

    def loss(flat: Array) -> tuple[float, Array]:
        change = flat.reshape(-1, len(x)).astype(np.float32) @ x
        outputs = evidence.outputs[:CORRECTED] + change.reshape(weights.shape)
        logit, error = outputs[0], outputs[1:] - sides
        sure, far = expit(logit), np.sqrt(error**2 + _NEAR**2)
        entropy = -np.log(np.maximum(1 - sure, 1e-7)) - centre * logit
        total = np.vdot(weights[0], entropy) + np.vdot(weights[1:], far)
        slopes = weights * np.concatenate([[sure - centre], error / far])
        gradient = (slopes.reshape(len(change), -1) @ x.T).ravel()
        return float(total) + ridge * flat @ flat / 2, gradient + ridge * flat

    start = np.zeros(4 * CORRECTED * len(x))
    found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _STEPS}).x
    found = found.reshape(-1, len(x))
    slopes = found[:, :-1] / spread
    return np.hstack([slopes, found[:, -1:] - slopes @ mean]).astype(np.float16)


def _view(values: Array, turned: bool, axes: tuple[int, ...]) -> Array:
    return np.flip(values.swapaxes(1, 2) if turned else values, axes)


def _target_view(maps: Array, turned: bool, axes: tuple[int, ...]) -> Array:
    return flipped(maps[[0, 2, 1, 4, 3, 5, 6, 7, 8]].swapaxes(1, 2) if turned else maps, axes)


def _in_squares(maps: Array) -> Array:
    return squares(maps).reshape(len(maps), 4, -1)
