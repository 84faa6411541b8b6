"""The search for the crown settings that find the field trees best."""

from typing import Any

import numpy as np
from scipy import ndimage

from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.crowns import MAX_SMOOTHING, MAX_WINDOW, window_rows, window_text
from treespecies_app.samples.detection import Detection

_SMOOTHING = (0.15, 0.2, 0.25, 0.35, 0.5, 0.7, 1.0)  # m, for cells of 0.5 m
_WINDOW_SCALES = (0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8)
_FOLDS = 4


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
