"""How well tops agree with field stems (Monnet 2011), and the settings under which they do best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.crowns import MAX_SMOOTHING, MAX_WINDOW, window_rows, window_text

REACH = 8.0  # m; no top farther from every stem is paired or counted as false
# A top may lie this far from the stem's tip in 3D, allowing for GPS error and lean.
_TOLERANCE, _TOLERANCE_PER_METRE = 2.1, 0.14
_SMOOTHING = (0.15, 0.2, 0.25, 0.35, 0.5, 0.7, 1.0)  # m, for cells of 0.5 m
_WINDOW_SCALES = (0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8)
_FOLDS = 4
NETWORK_CANDIDATES = [[{"more_trees": step / 4} for step in range(-4, 5)]]


@dataclass(frozen=True)
class Detection:
    """Per stem: whether it has a top, and how many unpaired tops in the plots are nearest to it."""

    found: Array
    false: Array

    def f1(self, stems: Array | slice = slice(None)) -> float:
        found, false = self.found[stems], self.false[stems]
        return float(2 * found.sum() / max(found.sum() + false.sum() + len(found), 1))


def detect(trees: FieldTrees, crowns: Crowns) -> Detection:
    """Pair stems and tops, closest first. A stem without a height is paired in plan view."""
    stems, tops = KDTree(np.column_stack([trees.x, trees.y])), np.column_stack([crowns.x, crowns.y])
    pairs = stems.sparse_distance_matrix(KDTree(tops), REACH, output_type="ndarray")
    stem, top = pairs["i"], pairs["j"]
    height = np.where(np.isnan(trees.height[stem]), crowns.height[top], trees.height[stem])
    distance = np.hypot(pairs["v"], height - crowns.height[top])
    distance /= _TOLERANCE + _TOLERANCE_PER_METRE * height
    order = np.lexsort((top, stem, distance))[: np.count_nonzero(distance < 1)]

    found, free = np.zeros(len(trees), bool), np.ones(len(crowns), bool)
    for one_stem, one_top in zip(stem[order].tolist(), top[order].tolist(), strict=True):
        if free[one_top] and not found[one_stem]:
            found[one_stem], free[one_top] = True, False
    unpaired = tops[free & shapely.contains_xy(_plots(trees), crowns.x, crowns.y)]
    gap, nearest = stems.query(unpaired)
    return Detection(found, np.bincount(nearest[gap <= REACH], minlength=len(trees)))


def _plots(trees: FieldTrees) -> shapely.Geometry:
    plot = np.unique(trees.plot, return_inverse=True)[1]
    order = np.argsort(plot)
    stems = shapely.multipoints(np.column_stack([trees.x, trees.y])[order], indices=plot[order])
    return shapely.union_all(shapely.buffer(shapely.convex_hull(stems), 0))


def rule_candidates(window: str, cell: float) -> list[list[dict[str, Any]]]:
    """Settings around the present `window`, as a table in which neighbours are alike."""
    rows = window_rows(window)
    return [
        [
            {
                "smoothing": min(round(smoothing * cell / 0.5, 2), MAX_SMOOTHING),
                "top_window": window_text([(h, min(d * scale, MAX_WINDOW)) for h, d in rows]),
            }
            for scale in _WINDOW_SCALES
        ]
        for smoothing in _SMOOTHING
    ]


def choose_candidate(results: list[Detection], rows: int, x: Array) -> tuple[int, float]:
    """The best of a table of results, and that choice's F1 on trees left out of it."""

    def best(stems: Array) -> int:
        # The top of a broad hill of scores carries over to other stands better than a lone spike.
        scores = np.reshape([result.f1(stems) for result in results], (rows, -1))
        return int(ndimage.gaussian_filter(scores, 0.5, mode="nearest").argmax())

    # Strips from west to east: each is scored with the settings that the others chose.
    fold = np.argsort(np.argsort(x, kind="stable")) * _FOLDS // len(x)
    chosen = [results[best(fold != number)] for number in range(_FOLDS)]
    held_out = Detection(
        np.choose(fold, [result.found for result in chosen]),
        np.choose(fold, [result.false for result in chosen]),
    )
    return best(fold >= 0), held_out.f1()
