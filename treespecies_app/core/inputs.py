"""The files that a project refers to. Flags, titles and the API all come from this one table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.core.paths import resolved


@dataclass(frozen=True)
class InputKind:
    """With `one_source`, all the paths of a kind are tiles of one thing."""

    flag: str
    title: str
    help: str
    several: bool = False
    one_source: bool = False


def _input(flag: str, title: str, help: str, **more: bool) -> Any:
    kind = InputKind(flag, title, help, **more)
    return field(default=() if kind.several else None, metadata={"kind": kind})


@dataclass(frozen=True)
class Inputs:
    lidar: tuple[Path, ...] = _input(
        "lidar",
        "Point cloud",
        "LAS or LAZ files, or folders of them",
        several=True,
        one_source=True,
    )
    images: tuple[Path, ...] = _input(
        "image",
        "Image",
        "one image source: a file or a folder of its tiles; repeat for more sources or tiles",
        several=True,
    )
    wavelengths: Path | None = _input(
        "wavelengths", "Wavelengths", "CSV of band,wavelength_nm for an image that states none"
    )
    field: Path | None = _input(
        "field",
        "Field trees",
        "field trees: position and species; height, diameter and plot if known",
    )
    test_field: Path | None = _input(
        "test-field", "Test trees", "field trees that are scored but never trained on"
    )
    crowns: Path | None = _input(
        "crowns",
        "Crowns",
        "polygons to use instead of delineating; `species` is the label, `plot` the group",
    )
    trajectory: Path | None = _input(
        "trajectory", "Trajectory", "the flight path (CSV or SBET), to calibrate intensity by range"
    )
    chm: tuple[Path, ...] = _input(
        "chm",
        "Canopy heights",
        "a canopy height raster or its tiles, in place of --lidar",
        several=True,
        one_source=True,
    )
    dsm: tuple[Path, ...] = _input(
        "dsm",
        "Surface model",
        "a surface raster or its tiles, with --dtm in place of --lidar",
        several=True,
        one_source=True,
    )
    dtm: tuple[Path, ...] = _input(
        "dtm", "Terrain model", "a terrain raster or its tiles", several=True, one_source=True
    )
    example_crowns: Path | None = _input(
        "example-crowns",
        "Example crowns",
        "polygons of rightly drawn crowns, to which the crown network adapts",
    )
    stands: Path | None = _input(
        "stands", "Stands", "stand or compartment polygons, to summarise by"
    )
    area: Path | None = _input(
        "area", "Area", "polygons; only trees whose tops are inside are mapped"
    )

    @property
    def height_rasters(self) -> tuple[Path, ...]:
        """Those that show the canopy. A CHM goes before a DSM."""
        return self.chm or self.dsm


KINDS: dict[str, InputKind] = {item.name: item.metadata["kind"] for item in fields(Inputs)}


def paths_by_kind(inputs: Inputs) -> dict[str, tuple[Path, ...]]:
    return {
        name: tuple(value) if isinstance(value, tuple | list) else (value,) if value else ()
        for name, value in vars(inputs).items()
    }


def inputs_of(paths: Mapping[str, tuple[Path, ...]]) -> Inputs:
    """The reverse of `paths_by_kind`."""
    values: dict[str, Any] = {
        name: own if KINDS[name].several else own[0] for name, own in paths.items() if own
    }
    return Inputs(**values)


def absolute(inputs: Inputs) -> Inputs:
    paths = paths_by_kind(inputs)
    return inputs_of({kind: tuple(resolved(Path(p)) for p in paths[kind]) for kind in paths})


def check_targets(inputs: Inputs, *targets: Path) -> None:
    """Refuse to write over an input, or into a folder of tiles."""
    read = [path for paths in paths_by_kind(absolute(inputs)).values() for path in paths]
    for target in targets:
        place, ending = target.resolve(), target.suffix.lower()
        is_tile = ending == ".laz" or (ending in (".tif", ".tiff") and place.exists())
        if place in read or (is_tile and place.parent in read):
            cause = "The project reads its data from here, and the export would replace it."
            raise Refusal(target, cause, "Use a copy as the input, or export somewhere else.")
