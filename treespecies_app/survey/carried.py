"""Which of colours, near infrared and scanner channels a point cloud really has."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from treespecies_app.core.errors import Refusal
from treespecies_app.formats.lidar import LidarFile, read_points

_FILES = 4


def carried_attributes(files: Sequence[LidarFile]) -> tuple[str, ...]:
    """Many files have room for them and leave it empty, so a few of their points are read."""
    wanted = [name for name in ("rgb", "nir") if all(file.has(name) for file in files)]
    wanted += ["channel"] * any(file.has("flags") for file in files)
    seen: dict[str, set[int]] = {name: set() for name in wanted}
    spread: Any = np.linspace(0, len(files) - 1, _FILES).round().astype(int) if wanted else []
    for file in (files[number] for number in np.unique(spread)):
        middle, last = (file.point_count - 1) // 2, file.point_count - 1
        for start in {0, *(at // file.chunk_size * file.chunk_size for at in (middle, last))}:
            with suppress(Refusal):
                points = read_points(file, start, file.chunk_size, wanted)
                for name in wanted if len(points) else ():
                    seen[name].update(np.unique(getattr(points, name)).tolist())
    return tuple(name for name in wanted if len(seen[name]) > 1)
