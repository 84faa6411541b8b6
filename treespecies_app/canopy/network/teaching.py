"""Adapting the delineation to example crowns, and checking that on examples held out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.examples import ExampleGroup, Reader, f1_score, read_groups
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import Adaptation
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

MIN_EXAMPLES = 6
_CAUTION = 0.15  # F1 that a unit of change must gain, over the root of the number of examples
_SCALES = (0.7, 0.85, 1.0, 1.2, 1.45)
_SENSITIVITIES = (-0.6, -0.3, 0.0, 0.3, 0.6)
_SIZES = (0.8, 0.9, 1.0, 1.1, 1.2)


@dataclass(frozen=True)
class Teaching:
    adaptation: Adaptation  # the default, unless it did better
    before: float  # F1 of the examples
    after: float  # the same, each with an adaptation that was chosen without it
    examples: int  # those that were used

    @property
    def adopted(self) -> bool:
        return self.adaptation != Adaptation()


def adapt(
    examples: Sequence[shapely.Geometry],
    read: Reader,
    min_height: float = 2.0,
    progress: Progress | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
) -> Teaching:
    """`read` gives the heights and the image on a grid, as `predict` takes them.

    `mirrored` says how `predict` is called without an adaptation.
    """
    progress = progress or Progress()
    groups = read_groups(examples, read)
    count = sum(len(group.boxes) for group in groups)
    if count < MIN_EXAMPLES:
        cause = f"{count} of them lie on the data, and at least {MIN_EXAMPLES} are needed."
        raise Refusal("Example crowns", cause, "Give more, and check their coordinate system.")

    untaught = Adaptation(mirrored=mirrored)
    before = f1_score(np.hstack([_agreement(g, [untaught], min_height, folder)[0] for g in groups]))
    tried = [Adaptation(*v, mirrored=True) for v in product(_SCALES, _SENSITIVITIES, _SIZES)]
    parts = []
    for done, group in enumerate(groups):
        progress.step("Learning from the example crowns", done, len(groups))
        parts.append(_agreement(group, tried, min_height, folder))
    agreement = np.concatenate(parts, axis=2)

    fold = _folds(np.vstack([group.boxes for group in groups]))
    held_out = [agreement[_best(tried, agreement[..., fold != k])][:, fold == k] for k in range(4)]
    after = f1_score(np.hstack(held_out))
    chosen = tried[_best(tried, agreement)] if after > before else Adaptation()
    return Teaching(chosen, before, after, count)


def _agreement(
    group: ExampleGroup, tried: Sequence[Adaptation], min_height: float, folder: Path | None
) -> Array:
    """(adaptations, 2, examples). The network runs once for each scale."""
    found = []
    for _, same_scale in groupby(tried, lambda adaptation: adaptation.scale):
        alike = list(same_scale)
        maps = predict(group.heights, group.image, group.grid, alike[0], folder=folder)
        found += [group.agreement(decode(maps, group.chm, 0, min_height, a)) for a in alike]
    return np.array(found)


def _best(tried: Sequence[Adaptation], agreement: Array) -> int:
    """The F1 of few examples is noisy: neighbouring settings share theirs, and change costs."""
    scores = np.array([f1_score(own) for own in agreement])
    scores = scores.reshape(len(_SCALES), len(_SENSITIVITIES), len(_SIZES))
    scores = ndimage.gaussian_filter(scores, 0.8, mode="nearest").ravel()
    change = [abs(a.sensitivity) + 3 * abs(np.log([a.scale, a.size])).sum() for a in tried]
    return int(np.argmax(scores - _CAUTION / np.sqrt(agreement.shape[2]) * np.array(change)))


def _folds(boxes: Array) -> Array:
    """Quarters of the examples, halved from west to east and then from south to north."""
    x, y = (boxes[:, :2] + boxes[:, 2:]).T
    fold = np.zeros(len(boxes), int)
    for side, half in enumerate(np.array_split(np.lexsort((y, x)), 2)):
        for end, quarter in enumerate(np.array_split(half[np.lexsort((x[half], y[half]))], 2)):
            fold[quarter] = 2 * side + end
    return fold
