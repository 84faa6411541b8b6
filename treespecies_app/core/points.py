"""LiDAR returns, one array per attribute."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array

UNCLASSIFIED, GROUND_CLASS = 1, 2
VEGETATION_CLASSES = (3, 4, 5)
# Classes of our own, which no file is given.
STATED_VEGETATION, BESIDE_STRUCTURE, NO_TREE = 253, 254, 255
CHANNELS = 4
DOUBTS = (
    "",
    "smooth like a roof",
    "thin like a wire",
    "part of a building or a line",
    "at the edge of a rock",
    "hanging in the air",
)
CLASS_NAMES = {
    **dict(enumerate(("never classified", "unclassified", "ground", "low vegetation"))),
    **dict(enumerate(("medium vegetation", "high vegetation", "building", "low noise"), 4)),
    **dict(enumerate(("key point", "water", "rail", "road", "overlap", "wire guard", "wire"), 8)),
    **dict(enumerate(("pylon", "insulator", "bridge", "high noise", "overhead structure"), 15)),
    20: "ignored ground",
}
TREE_ID = "tree_id:"
ID_DIGITS = 2**16  # tree ids are stored in two parts, as features have only 24 bits


@dataclass(frozen=True)
class Points:
    """Usable returns in working coordinates. Optional attributes are read only on request."""

    x: Array  # float64
    y: Array  # float64
    z: Array  # float32, metres, as in the file: elevation unless the cloud is normalised
    intensity: Array  # float32
    return_number: Array  # uint8, from 1
    return_count: Array  # uint8
    classification: Array  # uint8
    gps_time: Array | None = None  # float64; shared by the returns of one pulse
    scan_angle: Array | None = None  # float32, degrees
    rgb: Array | None = None  # (n, 3) uint8
    nir: Array | None = None  # uint8
    channel: Array | None = None  # uint8
    line: Array | None = None  # int32: the flight line (0 if unknown) x `CHANNELS` + the channel
    tree_id: Array | None = None  # float64; asked for as `TREE_ID` and the attribute's name

    def __len__(self) -> int:
        return len(self.x)

    @property
    def columns(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def take(self, index: Array | slice) -> "Points":
        columns = self.columns
        if isinstance(index, slice):
            return Points(**{name: values[index] for name, values in columns.items()})
        # A mask is searched once instead of once a column, and `take` is faster than indexing.
        rows = np.flatnonzero(index) if index.dtype == bool else np.asarray(index, np.intp)
        return Points(**{name: values.take(rows, 0) for name, values in columns.items()})

    @classmethod
    def empty(cls) -> "Points":
        return cls(*(np.empty(0, kind) for kind in ("f8", "f8", "f4", "f4", "u1", "u1", "u1")))

    @classmethod
    def concatenate(cls, parts: Sequence["Points"]) -> "Points":
        """Join clouds; an optional attribute is kept when all of them have it."""
        columns = [vars(part) for part in parts if len(part)]
        if not columns:
            return cls.empty()
        names = [name for name in columns[0] if all(c[name] is not None for c in columns)]
        return cls(**{name: np.concatenate([c[name] for c in columns]) for name in names})


@dataclass(frozen=True)
class CrownPoints:
    """Crown i has the rows `offsets[i]:offsets[i + 1]`, from its lowest return to its highest."""

    points: Points
    height: Array  # above ground
    offsets: Array


@dataclass(frozen=True)
class ViewPoints:
    """Points to look at or export, with what the project knows of each."""

    points: Points
    height: Array  # above ground
    crown: Array  # row of the crown, or -1
