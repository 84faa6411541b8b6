"""Reads the points that the 3D view shows, and stands the field trees among them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around, centre_of, common_box, middle_of
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import Points, ViewPoints
from treespecies_app.core.progress import Progress
from treespecies_app.gui.cloud.scene import NOTHING, Scene
from treespecies_app.gui.map.raster_layers import finest_first
from treespecies_app.gui.map.section import Section
from treespecies_app.project.state import State
from treespecies_app.survey.crown_map import CrownMap

if TYPE_CHECKING:
    from treespecies_app.imagery.result import Imagery

# Up to this many crowns are read one by one; more are sifted from the area around them.
_FEW_CROWNS = 12
_POLE_WIDTH, _KNOB_WIDTH = 0.22, 0.7
_UNMEASURED_POLE = 3.0
_SAMPLE = 20_000
_PHOTOGRAPH_PIXELS = 2_000_000


@dataclass(frozen=True)
class Request:
    survey: CrownMap
    area: Bounds
    budget: int
    with_rgb: bool
    only: tuple[int, ...] = ()  # rows of the crowns to isolate
    section: Section | None = None
    photograph: "Imagery | None" = None  # colours the points

    @classmethod
    def isolating(
        cls, survey: CrownMap, rows: Array, budget: int, with_rgb: bool, longest_side: float
    ) -> "Request":
        """These crowns, or those near the first if they lie too far apart for one picture."""
        x, y = survey.crowns.x[rows], survey.crowns.y[rows]
        if max(np.ptp(x), np.ptp(y)) > longest_side:
            rows = rows[around(x[:1], y[:1]).grown(longest_side / 2).contains(x, y)]
        boxes = survey.crowns.outlines.boxes[rows]
        area = around(boxes[:, ::2], boxes[:, 1::2]).grown(1)
        return cls(survey, area, budget, with_rgb, tuple(rows.tolist()))


@dataclass(frozen=True)
class Cloud:
    """Shuffled, so that any beginning of it is an even sample."""

    request: Request
    view: ViewPoints

    @property
    def thinned(self) -> bool:
        """There may be more: the budget cut it, or it is wide enough to be a stored sample."""
        area = self.request.area
        return len(self.view.height) > 0.9 * self.request.budget or area.width * area.height > 1e4


def read_cloud(request: Request, progress: Progress) -> Cloud:
    survey, extra = request.survey, ("rgb",) if request.with_rgb else ()
    if 0 < len(request.only) <= _FEW_CROWNS and not request.with_rgb:
        parts = []
        for row in request.only:
            progress.check()
            parts.append(survey.crown_points(row))
    elif request.section:
        pieces, parts = request.section.pieces(), []
        for piece in pieces:
            part = survey.points(piece.bounds, 4 * request.budget // len(pieces), progress, extra)
            inside = np.flatnonzero(piece.contains(part.points.x, part.points.y))
            parts.append(
                ViewPoints(part.points.take(inside), part.height[inside], part.crown[inside])
            )
    else:
        parts = [survey.points(request.area, request.budget, progress, extra)]
    crown = np.concatenate([part.crown for part in parts])
    order = np.random.default_rng(0).permutation(len(crown))
    if request.only:
        order = order[np.isin(crown[order], request.only)]
    points = Points.concatenate([part.points for part in parts]).take(order)
    height = np.concatenate([part.height for part in parts])[order]
    if request.photograph and len(points):
        points = replace(points, rgb=_colours_from(request.photograph, points))
    return Cloud(request, ViewPoints(points, height, crown[order]))


def _colours_from(imagery: "Imagery", points: Points) -> Array:
    """Each point gets the colour of the pixel above it; grey where there is none."""
    box = around(points.x, points.y).grown(1)
    image = imagery.picture(finest_first(imagery)[0], box, _PHOTOGRAPH_PIXELS)
    colours = image.values[image.grid.cells_of(points.x, points.y)]
    return np.where(colours[:, 3:] > 0, colours[:, :3], np.uint8(128))


def stems_among(cloud: Cloud, state: State) -> Array:
    """Rows of the field trees that stand in the area, or that match the isolated crowns."""
    if cloud.request.only:
        return np.flatnonzero(np.isin(state.labels.crown_of_tree, cloud.request.only))
    region = cloud.request.section or cloud.request.area
    return np.flatnonzero(region.contains(state.trees.x, state.trees.y))


def _ground_at(cloud: Cloud, x: Array, y: Array) -> Array:
    """The level of the terrain, as the points count it."""
    request, view = cloud.request, cloud.view
    level = request.survey.raster("dtm", request.area.grown(20), 250_000).at(x, y)
    return np.where(np.isnan(level), np.median((view.points.z - view.height)[:1000]), level)


def build_scene(cloud: Cloud, state: State, stems: Array, flat: bool) -> Scene:
    """Each stem is two boxes: first come all poles, then the knobs at the measured heights."""
    points, trees = cloud.view.points, state.trees.take(stems)
    places = np.column_stack([points.x, points.y, cloud.view.height if flat else points.z])
    centres = sizes = NOTHING
    if len(trees):
        foot = np.zeros(len(trees)) if flat else _ground_at(cloud, trees.x, trees.y)
        measured = np.isfinite(trees.height)
        height = np.where(measured, trees.height, _UNMEASURED_POLE)
        pole, knob = np.full(len(trees), _POLE_WIDTH), _KNOB_WIDTH * measured
        centres = np.vstack([np.c_[trees.x, trees.y, foot + height * up] for up in (0.5, 1)])
        sizes = np.vstack([np.c_[pole, pole, height], np.c_[knob, knob, knob]])
    return Scene.of(places, centres, sizes, _spacing(points))


def _spacing(points: Points) -> float:
    """Over the ground that has points: a plot may fill little of the area that was read."""
    x, y = points.x[:_SAMPLE], points.y[:_SAMPLE]
    cell = max(np.ptp(x), np.ptp(y), 1) / max(len(x) / 8, 1) ** 0.5
    covered = len(np.unique(x // cell * 2**20 + y // cell))
    return float(cell * (covered / len(points)) ** 0.5)


def area_to_show(survey: CrownMap, seen: Bounds, longest_side: float) -> Bounds | None:
    """What the map shows of the survey or, if that is too much, the forest nearest its middle."""
    area, crowns = common_box(seen, survey.bounds), survey.crowns
    if area is None or max(area.width, area.height) <= longest_side:
        return area
    middle, step = middle_of(area, longest_side), len(crowns) // _SAMPLE + 1
    x, y = crowns.x[::step], crowns.y[::step]
    visible = np.flatnonzero(area.contains(x, y))
    if middle.contains(x, y).any() or not len(visible):
        return middle
    across, up = centre_of(area)
    nearest = visible[[np.hypot(x[visible] - across, y[visible] - up).argmin()]]
    return common_box(around(x[nearest], y[nearest]).grown(longest_side / 2), area)
