"""Keeps the places of labels and edits on their trees when the project's CRS or unit changes.

Each stored item names the frame that its places are in, and is never rewritten.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from treespecies_app.cache.keys import digest
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import CrownEdit
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.formats.crs import from_frame, own_wkt, to_frame
from treespecies_app.store.database import Store


@dataclass(frozen=True)
class Area:
    """Where the project's data lie now."""

    frame: MapFrame | None = None
    bounds: Bounds | None = None

    @cached_property
    def frame_key(self) -> str:
        frame = self.frame or MapFrame()
        return digest(frame.wkt, frame.unit_m, frame.export_wkt)[:8]

    def record(self) -> dict[tuple[str, str], Any]:
        """To be stored with any item that names `frame_key`."""
        return {("frame", self.frame_key): asdict(self.frame or MapFrame())}

    def carry(self, places: Array, earlier: Mapping[str, Any]) -> Array:
        """(n, 2) places of an earlier frame, in this one.

        After a corrected CRS or unit, the numbers in the files still hold. After files in another
        CRS took their place, the place on the Earth does.
        """
        if self.frame is None or self.bounds is None:
            return places
        before = MapFrame(**earlier)
        x, y = from_frame(places[:, 0], places[:, 1], before)
        for crs in (None, own_wkt(before) if self.frame.wkt else None):
            carried = to_frame(x, y, crs, self.frame)
            if self.bounds.contains(*carried).any():
                return np.column_stack(carried)
        return places


def stored_edits(store: Store, area: Area) -> tuple[CrownEdit, ...]:
    """The crown edits in order, with their places in the frame of `area`."""
    edits, frames = [], store.items("frame")
    for key, edit in store.items("crown_edit").items():
        places = edit["places"]
        if edit.get("frame") != area.frame_key and (earlier := frames.get(edit.get("frame"))):
            places = area.carry(np.array(places), earlier).tolist()
        edits.append(CrownEdit(int(key), edit["kind"], tuple((x, y) for x, y in places)))
    return tuple(sorted(edits, key=lambda edit: edit.number))
