"""Adapting the delineation to example crowns, and checking that on examples held out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.canopy.network.correction import fit_correction, gather_evidence
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.examples import (
    ExampleGroup,
    Reader,
    f1_score,
    is_clear_gain,
    read_groups,
)
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import Adaptation, CrownMaps
from treespecies_app.canopy.network.stand_range import stand_range
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

MIN_EXAMPLES = 6


@dataclass(frozen=True)
class Teaching:
    adaptation: Adaptation | None  # only if it did clearly better
    before: float  # F1 of the examples
    after: float  # the same, each with an adaptation that was fitted without it
    examples: int  # those that were used
    moved: float  # m; how far they were moved onto the crowns found, on average


def adapt(
    examples: Sequence[shapely.Geometry],
    read: Reader,
    min_height: float = 2.0,
    progress: Progress | None = None,
    mirrored: bool = False,
    folder: Path | None = None,
    kind: str = "dense",
) -> Teaching:
    """`read` gives the heights and the image on a grid, as `predict` takes them.

    The last three arguments say how `predict` is called without an adaptation.
    """
    progress = progress or Progress()

    def maps(group: ExampleGroup, adaptation: Adaptation | None = None) -> CrownMaps:
        inputs = group.chm, group.image, group.heights.grid
        return predict(*inputs, adaptation, mirrored, folder, kind)

    drawn = read_groups(examples, read)
    untaught = [maps(group) for group in drawn]
    groups = list(map(ExampleGroup.aligned, drawn, untaught))
    count = sum(len(group.boxes) for group in groups)
    if count < MIN_EXAMPLES:
        cause = f"{count} of them lie on the data, and at least {MIN_EXAMPLES} are needed."
        raise Refusal("Example crowns", cause, "Give more, and check their coordinate system.")

    def agreement(found: Sequence[CrownMaps]) -> Array:
        """(2, examples), from the maps of each group."""
        pairs = zip(groups, found, strict=True)
        return np.hstack([g.agreement(decode(m, g.chm, min_height=min_height)) for g, m in pairs])

    def learn(used: Array) -> Adaptation:
        corrections = {branch: fit_correction(own, used) for branch, own in evidence.items()}
        return Adaptation(corrections, stand_range(stands[:, used]))

    evidence = gather_evidence(groups, folder, kind)
    stands = np.hstack([group.stands for group in groups])
    before = agreement(untaught)
    after = np.empty_like(before)
    fold = _folds(np.vstack([group.boxes for group in groups]))
    folds = int(fold.max()) + 1
    for number in range(folds):
        progress.step("Learning from the example crowns", number, folds)
        held_out = fold == number
        taught = learn(~held_out)
        after[:, held_out] = agreement([maps(group, taught) for group in groups])[:, held_out]
    adopted = learn(fold >= 0) if is_clear_gain(before, after) else None
    moved = sum(group.moved * len(group.boxes) for group in groups) / count
    return Teaching(adopted, f1_score(before), f1_score(after), count, moved)


def _folds(boxes: Array) -> Array:
    """Quarters of the examples, halved from west to east and then from south to north."""
    x, y = (boxes[:, :2] + boxes[:, 2:]).T
    fold = np.zeros(len(boxes), int)
    for side, half in enumerate(np.array_split(np.lexsort((y, x)), 2)):
        for end, quarter in enumerate(np.array_split(half[np.lexsort((x[half], y[half]))], 2)):
            fold[quarter] = 2 * side + end
    return fold
