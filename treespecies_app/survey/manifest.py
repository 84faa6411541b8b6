"""A survey before any edit: the list of its stored tiles, and what was found on the way."""

from dataclasses import dataclass, field
from typing import Any

from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class TileManifest:
    """All but `blocks` are plain JSON values."""

    key: str
    frame: dict[str, Any]
    bounds: list[float]
    tiles: list[dict[str, Any]]  # key; with LiDAR also box, grid and points
    given: bool = False
    complete: bool = True  # no file or tile failed
    warnings: list[str] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    decided: dict[str, Any] = field(default_factory=dict)  # by `estimate_parameters`; the tiling
    cloud: dict[str, Any] = field(default_factory=dict)  # how to open the point cloud again
    pieces: list[str] = field(default_factory=list)  # the keys of the point chunks
    rasters: dict[str, Any] = field(default_factory=dict)  # of a survey without points
    blocks: dict[str, Array] = field(default_factory=dict)  # see `ChunkCatalog.blocks`
