"""How likely each label is to be wrong, and why."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import MatchEvidence
from treespecies_app.core.numbers import percent

_WRONG_BEFOREHAND = 0.1  # the share of labels taken to be wrong before looking at any
_SMOOTHING = 0.01


def wrong_label_odds(probabilities: Array, codes: Array, shares: Array) -> Array:
    """Bayes' rule, with a wrong label drawn from the other classes as often as they occur.

    That is how a neighbour's stem ends up in a crown. It also keeps a rare class from being
    suspected only because it is rarely the most probable.
    """
    probabilities = (1 - _SMOOTHING) * probabilities + _SMOOTHING * shares
    rows = np.arange(len(codes))
    sources = probabilities / np.maximum(1 - shares, 1e-9)
    if_wrong = shares[codes] * (sources.sum(axis=1) - sources[rows, codes])
    if_right = np.maximum(probabilities[rows, codes], 1e-12)
    return _WRONG_BEFOREHAND / (1 - _WRONG_BEFOREHAND) * if_wrong / if_right


def _misfits(evidence: MatchEvidence) -> tuple[Array, Array]:
    """Height difference and distance, each over what a good match may show at that height."""
    height = np.nan_to_num(evidence.crown_height, nan=20.0)
    return (
        np.nan_to_num(np.abs(evidence.height_difference) / (2.0 + 0.1 * height)),
        np.nan_to_num(evidence.distance / (1.5 + 0.07 * height)),
    )


def evidence_factor(evidence: MatchEvidence) -> Array:
    """What a poor match multiplies the odds by; 1 for a good one, or for none."""
    height, distance = (np.clip(misfit, 1, 3) for misfit in _misfits(evidence))
    return height**2 * distance * (1 + 0.5 * np.minimum(np.nan_to_num(evidence.other_species), 4))


def evidence_reasons(evidence: MatchEvidence) -> list[list[str]]:
    height, distance = _misfits(evidence)
    reasons: list[list[str]] = [[] for _ in height]
    for row in np.flatnonzero(height > 1):
        gap = evidence.height_difference[row]
        side = "taller" if gap > 0 else "shorter"
        reasons[row].append(f"The field tree is {abs(gap):.1f} m {side} than the crown.")
    for row in np.flatnonzero(distance > 1):
        reasons[row].append(f"The stem stands {evidence.distance[row]:.1f} m from the top.")
    for row in np.flatnonzero(evidence.other_species > 0):
        count = int(evidence.other_species[row])
        stems = (
            "A stem of another species stands"
            if count == 1
            else f"{count} stems of other species stand"
        )
        reasons[row].append(f"{stems} in the crown.")
    return reasons


def judge_labels(
    classes: tuple[str, ...],
    codes: Array,
    probabilities: Array,
    checkable: Array,
    evidence: MatchEvidence | None,
) -> tuple[Array, Array, Array]:
    """The suspicion, the reason and the suggested class of each label.

    `probabilities` come from models that never saw the label.
    """
    shares = np.bincount(codes, minlength=len(classes)) / len(codes)
    by_features = wrong_label_odds(probabilities, codes, shares)
    odds = by_features * (evidence_factor(evidence) if evidence else 1)
    suspicion = np.where(checkable, odds / (1 + odds), np.nan)
    reasons = evidence_reasons(evidence) if evidence else [[] for _ in codes]
    suggested, best = np.full(len(codes), "", object), probabilities.argmax(axis=1)
    doubted = by_features > _WRONG_BEFOREHAND / (1 - _WRONG_BEFOREHAND)
    for row in np.flatnonzero(checkable & doubted & (best != codes)):
        likely, given = best[row], codes[row]
        suggested[row] = classes[likely]
        reasons[row].insert(
            0,
            f"Looks like {classes[likely]} ({percent(probabilities[row, likely])})"
            f" more than {classes[given]} ({percent(probabilities[row, given])}).",
        )
    for row in np.flatnonzero(~checkable):
        reasons[row].insert(
            0, f"Too few other crowns of {classes[codes[row]]} to check this label."
        )
    return suspicion, np.array([" ".join(reason) for reason in reasons], object), suggested
