"""What a survey is made from, and fingerprints that tell when it must be made again."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property
from pathlib import Path

from treespecies_app import __version__
from treespecies_app.cache.keys import Stamp, digest, fingerprint, stamp
from treespecies_app.canopy.registry import is_learned, method_of
from treespecies_app.core.crowns import CrownEdit, Crowns, Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.grid import Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.declare import key_values
from treespecies_app.core.settings.imagery import parse_shifts
from treespecies_app.formats.height_rasters import raster_stamps
from treespecies_app.formats.lidar import SUFFIXES, WAVE_SUFFIXES, lidar_paths

FORMAT = 5  # of the stored results; raise it, and they are made again

OnTile = Callable[[Crowns, Raster], None]  # gets each finished tile's crowns and canopy heights


@dataclass(frozen=True)
class SurveyJob:
    """`given` polygons replace delineation. `frame` is used when there is no LiDAR."""

    lidar: tuple[Path, ...] = ()
    trajectory: Path | None = None
    given: Outlines | None = None
    frame: MapFrame | None = None
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)
    edits: tuple[CrownEdit, ...] = ()
    rasters: Inputs = Inputs()  # noqa: RUF009 (frozen); the height rasters and the images
    area: str = ""  # to which the map is limited, as hexadecimal WKB

    @property
    def inputs(self) -> Inputs:
        return replace(self.rasters, lidar=self.lidar, trajectory=self.trajectory)

    @property
    def uses_images(self) -> bool:
        return bool(self.rasters.images) and self.given is None and is_learned(self.settings.crowns)

    @cached_property
    def heights_key(self) -> list[str]:
        """Empty without height rasters, as `images_key` is without images: other keys stay."""
        stamps = [
            raster_stamps(paths) for paths in (self.rasters.chm, self.rasters.dsm, self.rasters.dtm)
        ]
        return [digest(stamps)] if any(stamps) else []

    @cached_property
    def images_key(self) -> list[str]:
        if not self.uses_images:
            return []
        imagery, table = self.settings.imagery, self.rasters.wavelengths
        chosen = imagery.band_names, parse_shifts(imagery.image_shift), table and stamp(table)
        return [digest(raster_stamps(self.rasters.images), *chosen)]

    @cached_property
    def key(self) -> str:
        return digest(self.unedited_key, [astuple(edit) for edit in self.edits])

    @property
    def key_before_edits(self) -> str:
        """The `key` of the same job with no edits."""
        return digest(self.unedited_key, [])

    @cached_property
    def unedited_key(self) -> str:
        crowns = self.settings.crowns
        method = method_of(crowns)
        return digest(
            self.method_key,
            self.files_key,
            self.given and fingerprint(self.given.wkb.data),
            None if self.lidar else self.frame and asdict(self.frame),
            key_values(crowns) | {"segmenter": method.fingerprint or method.name},
            *self.images_key,
            *filter(None, [self.area, self.lidar and self.settings.reading.model_intensity]),
        )

    @cached_property
    def files_key(self) -> str:
        return files_key(self.lidar)

    @cached_property
    def method_key(self) -> str:
        """All that a tile depends on, apart from its points, its polygons and the crown plan."""
        settings = self.settings
        return digest(
            __version__,
            FORMAT,
            self.trajectory and stamp(self.trajectory),
            settings.reading.for_lidar(),
            key_values(settings.features),
            key_values(settings.waveform),
            *self.heights_key,
        )


def files_key(lidar: tuple[Path, ...]) -> str:
    return digest(sorted(filter(None, (stamped for path in lidar for stamped in _stamps(path)))))


def _stamps(path: Path) -> list[Stamp]:
    """Of a file or a folder's point clouds. The window asks often, so a listing has to do."""
    if not path.is_dir():
        return [stamp(file) for file in (path, *waveform_parts(path))]
    endings = (*SUFFIXES, *WAVE_SUFFIXES)
    with suppress(OSError, Refusal), os.scandir(path) as entries:
        if listed := [stamp(entry) for entry in entries if entry.name.lower().endswith(endings)]:
            return listed
        return [stamped for file in lidar_paths([path]) for stamped in _stamps(file)]
    return []


def waveform_parts(path: Path) -> list[Path]:
    """The files beside a point cloud that may hold its waveforms."""
    return [path.with_suffix(suffix) for suffix in WAVE_SUFFIXES]
