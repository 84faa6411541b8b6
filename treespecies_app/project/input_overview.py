"""A few lines on each of a project's inputs, from their headers alone where they are large."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import shapely

from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import KINDS, paths_by_kind
from treespecies_app.core.numbers import decimal
from treespecies_app.core.progress import Progress
from treespecies_app.core.words import listed
from treespecies_app.formats.crs import unit_name
from treespecies_app.formats.field import Inventory, understand
from treespecies_app.formats.height_rasters import open_height_raster
from treespecies_app.formats.lidar import LidarSurvey, open_lidar
from treespecies_app.formats.tables import read_table
from treespecies_app.formats.trajectory import read_trajectory
from treespecies_app.inputs.describe import describe
from treespecies_app.project.project import Project


@dataclass(frozen=True)
class InputSummary:
    role: str  # the attribute of `Inputs`
    paths: tuple[Path, ...]
    lines: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problem: str = ""
    missing: Path | None = None

    @property
    def title(self) -> str:
        return KINDS[self.role].title


def summarise_inputs(project: Project, progress: Progress) -> list[InputSummary]:
    """All LiDAR files make one summary, and every other input its own."""
    readers = _Readers(project)
    return [
        _summary(role, paths, partial(getattr(readers, role), paths), progress)
        for role, paths in _groups(project)
    ]


def _groups(project: Project) -> Iterator[tuple[str, tuple[Path, ...]]]:
    for role, paths in paths_by_kind(project.inputs).items():
        if paths:
            yield from [(role, paths)] if KINDS[role].one_source else ((role, (p,)) for p in paths)


def _summary(
    role: str, paths: tuple[Path, ...], read: Callable[[Progress], list[str]], progress: Progress
) -> InputSummary:
    summary = InputSummary(role, paths)
    if missing := next((path for path in paths if not path.exists()), None):
        return replace(summary, problem=f"It is no longer at {missing}.", missing=missing)
    notes = progress.quiet()
    try:
        lines = read(notes)
    except Refusal as refusal:
        return replace(summary, problem=f"{refusal.cause} {refusal.remedy}")
    own_name = f"{paths[0].name}: " if len(paths) == 1 else ""
    warnings = tuple(warning.removeprefix(own_name) for warning in notes.warnings)
    return replace(summary, lines=tuple(lines), warnings=warnings)


def _species_line(counts: Counter[str]) -> str:
    species = [f"{name} ({count:,})" for name, count in counts.most_common() if name]
    return listed(species, 6) if species else "No species"


def inventory_lines(inventory: Inventory) -> list[str]:
    trees = inventory.trees
    heights = trees.height[trees.height > 0]
    count = f"{len(trees):,} tree{'s' * (len(trees) != 1)}"
    if len(heights):
        count += f", {heights.min():.1f} to {heights.max():.1f} m tall"
    return [count, _species_line(Counter(trees.species.tolist()))]


class _Readers:
    """One method for each attribute of `Inputs`, which gives the lines of its summary."""

    def __init__(self, project: Project) -> None:
        self._project, self._reading = project, project.settings.reading
        self._survey: LidarSurvey | None = None

    def lidar(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        self._survey = survey = open_lidar(paths, self._reading, notes)
        files, frame = survey.files, survey.frame
        points = sum(file.point_count for file in files)
        area = max(sum(file.bounds.width * file.bounds.height for file in files), 1)
        count = f"{points:,} points" + f" in {len(files):,} files" * (len(files) > 1)
        size = f"{area / 1e4:,.1f} ha, about {points / area:,.1f} points per m²"
        units = "Heights in " + f"{unit_name(files[0].z_unit_m)}s".replace("foots", "feet")
        waves = ["With waveforms"] * any(file.has_waveforms for file in files)
        names = [attribute.name for attribute in files[0].header.attributes]
        extra = [f"Extra attributes: {listed(names)}"] * bool(names)
        return [count, size, frame.name if frame.wkt else "No CRS", units, *waves, *extra]

    def field(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        survey, table = self._survey, read_table(paths[0], self._reading)
        frame = survey.frame if survey else self._project.state.sources.frame
        inventory = understand(table, self._reading, frame, survey.bounds if survey else None)
        notes.warnings += inventory.warnings
        return inventory_lines(inventory)

    test_field = field

    def crowns(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        facts = self._facts(paths[0], notes)
        count = f"{facts.get('crowns', 0):,} polygons"
        return [count, _species_line(Counter(facts.get("species"))), facts["crs"] or "No CRS"]

    example_crowns = crowns

    def chm(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        raster = open_height_raster(paths, None, self._reading, notes)
        area = (raster.boxes[:, 2:] - raster.boxes[:, :2]).prod(axis=1).sum()
        size = f"{area / 1e4:,.1f} ha, cells of {raster.cell:.3g} m"
        heights = raster.sample()
        span = "No values"
        if len(heights):
            span = f"{decimal(heights.min(), 0)} to {decimal(heights.max(), 0, 'm')}"
        return [size, span, raster.frame.name if raster.frame.wkt else "No CRS"]

    dsm = dtm = chm

    def stands(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        stands = self._project.state.sources.stands
        if stands is None:
            return ["Used once there is a survey"]
        return [f"{len(stands):,} stand{'s' * (len(stands) > 1)}", listed(list(stands.names), 6)]

    def area(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        if not (area := self._project.state.sources.area):
            return ["Used once there is a survey"]
        return [f"{shapely.from_wkb(area).area / 1e4:,.2f} ha; only trees inside it are mapped"]

    def images(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        facts = self._facts(paths[0], notes)
        if self._project.inputs.wavelengths:
            notes.warnings[:] = [note for note in notes.warnings if "no wavelengths" not in note]
        size = (
            f"{facts['tiles']:,} tiles" if facts["tiles"] > 1 else "{columns:,} × {rows:,} pixels"
        )
        pixel = f", pixels of {facts['pixel_size_m']:g} m" if facts["pixel_size_m"] else ""
        return [_bands(facts), size.format(**facts) + pixel, facts["crs"] or "No CRS"]

    def wavelengths(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        return [_bands(self._facts(paths[0], notes))]

    def trajectory(self, paths: tuple[Path, ...], notes: Progress) -> list[str]:
        if self._survey is None:
            return ["Used once there is a point cloud"]
        track = read_trajectory(paths[0], self._survey, self._reading, notes)
        minutes = (track.time[-1] - track.time[0]) / 60
        return [f"{minutes:,.1f} minutes, at {track.z.min():,.0f} to {track.z.max():,.0f} m"]

    def _facts(self, path: Path, notes: Progress) -> dict:
        facts = describe(path, self._project.settings, notes)
        notes.warnings += facts["warnings"]
        return facts


def _bands(facts: dict) -> str:
    nm = facts["wavelengths_nm"]
    span = f", {min(nm):,.0f} to {max(nm):,.0f} nm" if nm else ""
    return f"{facts['bands']} band{'s' * (facts['bands'] > 1)}{span}"
