"""What the user said of a place, and which crown it now belongs to.

A mark is a dict with the place (`x`, `y`, `frame`), the key and box of the crown it was made on
(`crown`, `box`, and `given` for one from a file) and any of `species` (empty when a label was
cleared), `flagged`, `verdict` and `note`.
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

Mark = Mapping[str, Any]

_NO_BOX = (np.nan,) * 4
_SAME_POLYGON = 0.5  # the overlap of its boxes before and after it was redrawn


@dataclass(frozen=True)
class Misfit:
    """Something the user made that fits no crown now. It is kept, and may fit again."""

    x: float
    y: float
    what: str
    reason: str
    key: str  # of the stored item


def stored_marks(store: Store, area: Area) -> Mapping[str, Mark]:
    """The marks by key, with their places in the frame of `area`."""
    marks = dict(store.items("mark"))
    for frame_key, frame in store.items("frame").items():
        if frame_key == area.frame_key:
            continue
        keys = [key for key, mark in marks.items() if mark.get("frame") == frame_key]
        places = np.array([(marks[key]["x"], marks[key]["y"]) for key in keys]).reshape(-1, 2)
        for key, (x, y) in zip(keys, area.carry(places, frame).tolist(), strict=True):
            marks[key] = {**marks[key], "x": x, "y": y, "box": _NO_BOX}
    return marks


def place_marks(marks: Mapping[str, Mark], locator: Locator) -> tuple[dict[int, str], list[Misfit]]:
    """The key of the mark in force on each crown row, and the marks that fit nowhere."""
    keys = list(marks)
    rows, remoteness = rows_of_marks(list(marks.values()), locator)
    in_force: dict[int, str] = {}
    misfits = []
    unlabelled = np.array([not mark.get("species") for mark in marks.values()], bool)
    for index in np.lexsort((remoteness, unlabelled)).tolist():
        key, row = keys[index], rows[index]
        if row >= 0 and row not in in_force:
            in_force[row] = key
            continue
        mark = marks[key]
        if row < 0:
            gone = mark.get("given")
            reason = "Its polygon is gone." if gone else "No crown covers this place."
        elif _said(mark).items() <= _said(marks[in_force[row]]).items():
            continue
        else:
            reason = f"Its crown now also holds {describe_mark(marks[in_force[row]])}."
        if _said(mark):
            misfits.append(Misfit(mark["x"], mark["y"], describe_mark(mark), reason, key))
    return in_force, misfits


def describe_mark(mark: Mark) -> str:
    if mark.get("species"):
        return f"the label {mark['species']}"
    return f"the note '{mark['note']}'" if mark.get("note") else "a review decision"


def _said(mark: Mark) -> dict[str, Any]:
    return {
        name: mark[name] for name in ("species", "flagged", "verdict", "note") if mark.get(name)
    }


def rows_of_marks(marks: list[Mark], locator: Locator) -> tuple[list[int], Array]:
    """Each mark's crown, and how far its top is from the mark (-1 for the mark's own crown).

    That is the crown it was made on if still there, else the nearest over it.
    """
    crowns = locator.crowns
    x, y = (np.array([mark[axis] for mark in marks], float) for axis in "xy")
    boxes = np.array([mark.get("box", _NO_BOX) for mark in marks]).reshape(-1, 4)
    keyed = crowns.rows_of(np.array([mark["crown"] for mark in marks], np.int64))
    rows, remoteness = np.full(len(marks), -1), np.full(len(marks), -1.0)
    known = np.flatnonzero(keyed >= 0)
    found = keyed[known]
    same_top = place_keys(x[known], y[known]) == crowns.keys[found]
    same = known[same_top | (crowns.outlines.boxes[found] == boxes[known]).all(axis=1)]
    rows[same] = keyed[same]

    # A key from a file of crowns is only a row number, which sorting the file changes.
    lost = np.flatnonzero(rows < 0)
    place, over = locator.pairs(x[lost], y[lost])
    mark = lost[place]
    if len(crowns) and crowns.keys[-1] == len(crowns) - 1:
        # Polygons from a file may overlap, and a deleted one's neighbour is another tree.
        given = np.array([bool(marks[index].get("given")) for index in mark], bool)
        other = given & (_overlap(boxes[mark], crowns.outlines.boxes[over]) < _SAME_POLYGON)
        mark, over = mark[~other], over[~other]
    distance = np.hypot(x[mark] - crowns.x[over], y[mark] - crowns.y[over])
    same_box = (crowns.outlines.boxes[over] == boxes[mark]).all(axis=1)
    distance[same_box | (over == keyed[mark])] = -1
    best_last = np.lexsort((-distance, same_box))
    rows[mark[best_last]], remoteness[mark[best_last]] = over[best_last], distance[best_last]
    return rows.tolist(), remoteness


def _overlap(a: Array, b: Array) -> Array:
    """The intersection of each pair of boxes over their union."""
    sides = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    shared = sides.clip(0).prod(axis=1)
    both = sum((box[:, 2:] - box[:, :2]).prod(axis=1) for box in (a, b))
    return np.asarray(shared / (both - shared))
