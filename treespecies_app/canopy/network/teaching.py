"""Adapting the delineation to example crowns, and checking that on examples held out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from treespecies_app.canopy.network.correction import fit_correction, gather_evidence
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.examples import Reader, f1_score, read_groups
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import Adaptation
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

MIN_EXAMPLES = 6
_CAUTION = 0.15  # F1 that a unit of change must gain, over the root of the number of examples
_SENSITIVITIES = (-0.6, 0.0, 0.6)
_SIZES = (0.84, 0.92, 1.0, 1.08, 1.16)


@dataclass(frozen=True)
class Teaching:
    adaptation: Adaptation | None  # only if it did better
    before: float  # F1 of the examples
    after: float  # the same, each with an adaptation that was chosen without it
    examples: int  # those that were used


def adapt(
    examples: Sequence[shapely.Geometry],
    read: Reader,
    min_height: float = 2.0,
    progress: Progress | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
    coarse: bool = False,
) -> Teaching:
    """`read` gives the heights and the image on a grid, as `predict` takes them.

    The last three arguments say how `predict` is called without an adaptation.
    """
    progress = progress or Progress()
    groups = read_groups(examples, read)
    count = sum(len(group.boxes) for group in groups)
    if count < MIN_EXAMPLES:
        cause = f"{count} of them lie on the data, and at least {MIN_EXAMPLES} are needed."
        raise Refusal("Example crowns", cause, "Give more, and check their coordinate system.")

    def agreement(tried: Sequence[Adaptation]) -> Array:
        """(adaptations, 2, examples); they share their corrections."""
        parts = []
        for group in groups:
            inputs = group.chm, group.image, group.heights.grid
            maps = predict(*inputs, tried[0], mirrored, folder, coarse)
            found = (decode(maps, group.chm, 0, min_height, a) for a in tried)
            parts.append([group.agreement(crowns) for crowns in found])
        return np.concatenate(parts, axis=2)

    def learn(used: Array) -> tuple[Adaptation, Array]:
        corrections = {branch: fit_correction(own, used) for branch, own in evidence.items()}
        tried = [Adaptation(*v, corrections) for v in product(_SENSITIVITIES, _SIZES)]
        found = agreement(tried)
        best = _best(tried, found[..., used])
        return tried[best], found[best][:, ~used]

    evidence, held_out = gather_evidence(groups, folder, coarse), []
    fold = _folds(np.vstack([group.boxes for group in groups]))
    folds = int(fold.max()) + 1
    for number in range(folds):
        progress.step("Learning from the example crowns", number, folds)
        held_out.append(learn(fold != number)[1])
    before, after = f1_score(agreement([Adaptation()])[0]), f1_score(np.hstack(held_out))
    return Teaching(learn(fold >= 0)[0] if after > before else None, before, after, count)


def _best(tried: Sequence[Adaptation], agreement: Array) -> int:
    """The F1 of few examples is noisy: neighbouring settings share theirs, and change costs."""
    scores = np.reshape([f1_score(own) for own in agreement], (len(_SENSITIVITIES), len(_SIZES)))
    scores = ndimage.gaussian_filter(scores, 0.8, mode="nearest").ravel()
    change = [abs(a.sensitivity) + 3 * abs(np.log(a.size)) for a in tried]
    return int(np.argmax(scores - _CAUTION / np.sqrt(agreement.shape[2]) * np.array(change)))


def _folds(boxes: Array) -> Array:
    """Quarters of the examples, halved from west to east and then from south to north."""
    x, y = (boxes[:, :2] + boxes[:, 2:]).T
    fold = np.zeros(len(boxes), int)
    for side, half in enumerate(np.array_split(np.lexsort((y, x)), 2)):
        for end, quarter in enumerate(np.array_split(half[np.lexsort((x[half], y[half]))], 2)):
            fold[quarter] = 2 * side + end
    return fold
