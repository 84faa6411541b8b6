"""Scores turned into probabilities that mean what they say.

One weight per set of scores and one offset per class, fitted on held-out scores: temperature
scaling (Guo 2017) for one classifier, and a log-linear stack for several.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array

_LEAST_PROBABILITY = 1e-3  # no classifier is believed when it rules a class out entirely
_EVENNESS = 60.0  # about as many crowns are needed to pull alike weights apart
_PULL = 0.3  # keeps the fit finite when the classes are few and apart
_MOST_STEPS = 50
_LEAST_GAIN = 1e-3  # in log-likelihood


def softmax(scores: Array, axis: int = 1) -> Array:
    shares = np.exp(scores - scores.max(axis=axis, keepdims=True))
    return shares / shares.sum(axis=axis, keepdims=True)


def log_odds(probabilities: Array) -> Array:
    return np.log(probabilities + _LEAST_PROBABILITY)


def log_loss(probabilities: Array, codes: Array) -> float:
    return float(-log_odds(probabilities[np.arange(len(codes)), codes]).mean())


@dataclass(frozen=True)
class Calibration:
    weights: Array
    offsets: Array
    prior: Array  # the answer where there is no opinion

    def probabilities(self, scores: Sequence[Array]) -> Array:
        total = np.tensordot(self.weights, np.asarray(scores), 1) + self.offsets
        silent = ~np.isfinite(total).all(axis=1)
        total[silent] = np.log(self.prior)
        return softmax(total)


def fit_calibration(
    scores: Sequence[Array], codes: Array, usable: Array, alike: Array | None = None
) -> Calibration:
    """The weights marked `alike` are drawn towards each other: few crowns cannot rank equals."""
    stack = np.asarray(scores, np.float64)
    prior = np.bincount(codes, minlength=stack.shape[2]) / len(codes)
    usable = usable & np.isfinite(stack).all(axis=(0, 2))
    if not usable.any():
        return Calibration(np.full(len(stack), 1 / len(stack)), np.zeros(len(prior)), prior)
    stack = stack[:, usable] - stack[:, usable].mean(axis=2, keepdims=True)
    # Scores that are to be stacked share a scale already, which `alike` relies on.
    scale = max(float(stack.std()), 1e-9)
    means = stack.mean(axis=1)
    peers = np.zeros(len(stack)) if alike is None else alike.astype(float)
    evenness = _EVENNESS * (np.diag(peers) - np.outer(peers, peers) / max(peers.sum(), 1))
    found = _maximise_likelihood((stack - means[:, None]) / scale, codes[usable], prior, evenness)
    weights = found[: len(stack)] / scale
    return Calibration(weights, found[len(stack) :] - weights @ means, prior)


def _maximise_likelihood(stack: Array, codes: Array, prior: Array, evenness: Array) -> Array:
    """The weights, none negative, and then the offsets, by projected Newton steps.

    A fit makes dozens of these. SciPy's optimiser spends most of each in Python, holding the GIL.
    """
    members, truth = len(stack), np.arange(len(prior))[:, None] == codes
    stack = np.ascontiguousarray(stack.transpose(0, 2, 1))  # sums over classes are faster so
    flat = stack.reshape(members, -1)
    start = np.concatenate([np.full(members, 1 / members), np.log(prior)])
    least = np.where(np.arange(len(start)) < members, 0, -np.inf)
    penalty = _PULL * np.eye(len(start))
    penalty[:members, :members] += evenness  # which is zero for the equal weights of the start

    def cost(values: Array) -> tuple[float, Array]:
        scores = (values[:members] @ flat).reshape(truth.shape) + values[members:, None]
        shares, away = softmax(scores, axis=0), values - start
        return away @ penalty @ away / 2 - np.log(shares[truth] + 1e-300).sum(), shares

    values, (loss, shares) = start, cost(start)
    for _ in range(_MOST_STEPS):
        errors = shares - truth
        slope = np.append(flat @ errors.ravel(), errors.sum(axis=1)) + penalty @ (values - start)
        free, step = (values > least) | (slope < 0), np.zeros(len(start))
        step[free] = np.linalg.solve(
            (_curvature(stack, shares) + penalty)[free][:, free], slope[free]
        )
        while step @ slope > _LEAST_GAIN:
            trial = np.maximum(values - step, least)
            if (found := cost(trial))[0] < loss:
                values, (loss, shares) = trial, found
                break
            step /= 2
        else:
            break
    return values


def _curvature(stack: Array, shares: Array) -> Array:
    """The log loss's Hessian, from (members, classes, crowns) scores and their probabilities."""
    centred = stack - (stack * shares).sum(axis=1, keepdims=True)
    weighted, members = centred * shares, len(stack)
    of_weights = weighted.reshape(members, -1) @ centred.reshape(members, -1).T
    mixed, of_offsets = weighted.sum(axis=2), np.diag(shares.sum(axis=1)) - shares @ shares.T
    return np.vstack([np.hstack([of_weights, mixed]), np.hstack([mixed.T, of_offsets])])
