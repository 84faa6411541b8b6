"""What the user said of a place, and which crown it now belongs to.

An annotation is a dict with the place (`x`, `y`, `frame`), the key and box of the crown it was made
on (`crown`, `box`, and `given` for one from a file) and any of `species` (empty when a label was
cleared), `flagged`, `verdict`, `note`, `accepted` (the species is a model's) and `original` (the
species before a model had judged it). It is stored under the kind `mark`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import place_keys
from treespecies_app.labels.places import Area
from treespecies_app.samples.locate import Locator
from treespecies_app.store.database import Store

Annotation = Mapping[str, Any]

_NO_BOX = (np.nan,) * 4
_SAME_POLYGON = 0.5  # the overlap of its boxes before and after it was redrawn


@dataclass(frozen=True)
class OrphanedEdit:
    """Something the user made that fits no crown now. It is kept, and may fit again."""

    x: float
    y: float
    what: str
    reason: str
    key: str  # of the stored item


def stored_annotations(store: Store, area: Area) -> Mapping[str, Annotation]:
    """The annotations by key, with their places in the frame of `area`."""
    annotations = dict(store.items("mark"))
    for frame_key, frame in store.items("frame").items():
        if frame_key == area.frame_key:
            continue
        keys = [
            key for key, annotation in annotations.items() if annotation.get("frame") == frame_key
        ]
        places = np.array([(annotations[key]["x"], annotations[key]["y"]) for key in keys]).reshape(
            -1, 2
        )
        for key, (x, y) in zip(keys, area.carry(places, frame).tolist(), strict=True):
            annotations[key] = {**annotations[key], "x": x, "y": y, "box": _NO_BOX}
    return annotations


def place_annotations(
    annotations: Mapping[str, Annotation], locator: Locator
) -> tuple[dict[int, str], list[OrphanedEdit]]:
    """The key of the annotation in force on each crown row, and those that fit nowhere."""
    keys = list(annotations)
    rows, remoteness = rows_of_annotations(list(annotations.values()), locator)
    in_force: dict[int, str] = {}
    orphans = []
    unlabelled = np.array(
        [not annotation.get("species") for annotation in annotations.values()], bool
    )
    for index in np.lexsort((remoteness, unlabelled)).tolist():
        key, row = keys[index], rows[index]
        if row >= 0 and row not in in_force:
            in_force[row] = key
            continue
        annotation = annotations[key]
        if row < 0:
            gone = annotation.get("given")
            reason = "Its polygon is gone." if gone else "No crown covers this place."
        elif _said(annotation).items() <= _said(annotations[in_force[row]]).items():
            continue
        else:
            reason = f"Its crown now also holds {describe_annotation(annotations[in_force[row]])}."
        if _said(annotation):
            orphans.append(
                OrphanedEdit(
                    annotation["x"], annotation["y"], describe_annotation(annotation), reason, key
                )
            )
    return in_force, orphans


def describe_annotation(annotation: Annotation) -> str:
    if annotation.get("species"):
        return f"the label {annotation['species']}"
    return f"the note '{annotation['note']}'" if annotation.get("note") else "a review decision"


def _said(annotation: Annotation) -> dict[str, Any]:
    return {
        name: annotation[name]
        for name in ("species", "flagged", "verdict", "note")
        if annotation.get(name)
    }


def rows_of_annotations(annotations: list[Annotation], locator: Locator) -> tuple[list[int], Array]:
    """Each annotation's crown, and how far its top is from it (-1 for its own crown).

    That is the crown it was made on if still there, else the nearest over it.
    """
    crowns = locator.crowns
    x, y = (np.array([annotation[axis] for annotation in annotations], float) for axis in "xy")
    boxes = np.array([annotation.get("box", _NO_BOX) for annotation in annotations]).reshape(-1, 4)
    keyed = crowns.rows_of(np.array([annotation["crown"] for annotation in annotations], np.int64))
    rows, remoteness = np.full(len(annotations), -1), np.full(len(annotations), -1.0)
    known = np.flatnonzero(keyed >= 0)
    found = keyed[known]
    same_top = place_keys(x[known], y[known]) == crowns.keys[found]
    same = known[same_top | (crowns.outlines.boxes[found] == boxes[known]).all(axis=1)]
    rows[same] = keyed[same]

    # A key from a file of crowns is only a row number, which sorting the file changes.
    lost = np.flatnonzero(rows < 0)
    place, over = locator.pairs(x[lost], y[lost])
    annotation = lost[place]
    if len(crowns) and crowns.keys[-1] == len(crowns) - 1:
        # Polygons from a file may overlap, and a deleted one's neighbour is another tree.
        given = np.array([bool(annotations[index].get("given")) for index in annotation], bool)
        other = given & (_overlap(boxes[annotation], crowns.outlines.boxes[over]) < _SAME_POLYGON)
        annotation, over = annotation[~other], over[~other]
    distance = np.hypot(x[annotation] - crowns.x[over], y[annotation] - crowns.y[over])
    same_box = (crowns.outlines.boxes[over] == boxes[annotation]).all(axis=1)
    distance[same_box | (over == keyed[annotation])] = -1
    best_last = np.lexsort((-distance, same_box))
    rows[annotation[best_last]], remoteness[annotation[best_last]] = (
        over[best_last],
        distance[best_last],
    )
    return rows.tolist(), remoteness


def _overlap(a: Array, b: Array) -> Array:
    """The intersection of each pair of boxes over their union."""
    sides = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    shared = sides.clip(0).prod(axis=1)
    both = sum((box[:, 2:] - box[:, :2]).prod(axis=1) for box in (a, b))
    return np.asarray(shared / (both - shared))
