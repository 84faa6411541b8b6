"""The crown settings of one survey, with everything automatic decided."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from treespecies_app.canopy.cloud_statistics import cloud_statistics
from treespecies_app.canopy.ground import GROUND_REACH
from treespecies_app.canopy.registry import (
    TREE_IDS,
    Segmenter,
    method_of,
    segmenter_named,
)
from treespecies_app.canopy.terrain import TERRAIN_REACH
from treespecies_app.core.errors import Question
from treespecies_app.core.points import Points
from treespecies_app.core.settings.crowns import CrownSettings, window_rows

TALLEST_TREE = 120.0  # m; anything higher is cloud or birds
_LOWEST_RETURN = 2.0  # m; lower returns are ground and undergrowth, not crown
_SPARSE = 2.0  # pulses per square metre
DENSE = 5.0  # enough to show the valleys between crowns, which a watershed follows
_STEEP = 15.0  # degrees
_PHOTO_CONTEXT = 10.0  # m more than the network needs of heights
_NETWORK_RADIUS, _RULES_RADIUS = 16.0, 10.0  # m
_NO_POINTS = {
    "raster": "Canopy heights come from rasters of {cell:.3g} m cells.",
    "none": "There are no heights.",
}
USUAL_WINDOW = "2:1.5, 10:2, 50:4"
_GROUND_WORDS = {
    "file": "Terrain is a TIN of the returns classified as ground.",
    "classify": "Ground was classified by TIN densification; terrain is a TIN of those returns.",
    "normalised": "The cloud's heights are already above ground, so its terrain is not known.",
    "dtm": "Terrain comes from the terrain model.",
}


@dataclass(frozen=True)
class CrownPlan:
    """Lengths are metres. `CrownSettings` explains the fields, apart from the first two."""

    density: float  # pulses per square metre
    slope: float  # degrees, the median
    ground: str
    cell: float
    segmenter: str
    tops_on: str
    window: str
    smoothing: float
    min_height: float
    crown_edge: float
    crown_spread: float | None
    max_radius: float
    min_area: float | None
    outline: str
    more_trees: float = 0.0
    adaptation: str = ""
    raster_cell: float = 0.0  # of the rasters that stand in for points
    photo: bool = False  # the network sees one
    small_survey: bool = False

    @property
    def method(self) -> Segmenter:
        return segmenter_named(self.segmenter)

    @property
    def has_heights(self) -> bool:
        return self.ground != "none"

    @property
    def is_smooth(self) -> bool:
        """Whether the steps of the cells are taken out of the outlines."""
        return self.segmenter == "learned"

    @property
    def buffer(self) -> float:
        """Room for a crown that leaves its tile, and for its rivals or the ground beneath it."""
        widest = max(diameter for _, diameter in window_rows(self.window))
        rivals = self.max_radius + widest / 2 + 2.5 * self.smoothing + 8 * self.cell
        if context := self.method.context:
            rivals = context + _PHOTO_CONTEXT * self.photo
        classifying = GROUND_REACH if self.ground == "classify" else 0
        return float(math.ceil(self.max_radius + max(rivals, TERRAIN_REACH) + classifying))

    @property
    def widest_crown(self) -> float:
        """Of a crown that is merged or drawn: the tile of its apex must see all of it."""
        return self.max_radius + TERRAIN_REACH

    @property
    def lowest_return(self) -> float:
        return min(_LOWEST_RETURN, self.min_height)

    def with_settings(self, settings: CrownSettings) -> "CrownPlan":
        """The plan for other crown settings on the same rasters."""
        plan = decide_plan(
            replace(settings, cell_size=self.cell), self.density, self.slope, self.ground
        )
        photo = self.photo and plan.method.uses_image
        return replace(
            plan, raster_cell=self.raster_cell, photo=photo, small_survey=self.small_survey
        )

    def notes(self) -> list[str]:
        """What the user should be warned of."""
        if self.ground in _NO_POINTS:
            return []
        notes = [] if self.ground in ("file", "dtm") else [_GROUND_WORDS[self.ground]]
        if 0 < self.density < _SPARSE:
            notes.append(f"With under {_SPARSE:g} pulses per m², only the larger trees are found.")
        return notes

    def describe(self) -> str:
        text = _NO_POINTS.get(self.ground, "").format(cell=self.raster_cell) or (
            f"The survey has about {self.density:.1f} pulses per m² and a median slope of "
            f"{self.slope:.0f}°. {_GROUND_WORDS[self.ground]} The canopy height model has "
            f"{self.cell:g} m cells."
        )
        text += f" Crown method: {self.method.title}"
        text += " on the photograph" + " and the heights" * self.has_heights if self.photo else ""
        text += ", adapted to example crowns" * bool(self.adaptation)
        text += f", for trees from {self.min_height:g} m." if self.has_heights else "."
        if self.method.needs == "canopy":
            model = "surface" if self.tops_on == "surface" else "height"
            text += (
                f" Tops are local maxima of the {model} model after Gaussian smoothing of "
                f"{self.smoothing:g} m, in circles of (tree height:diameter) {self.window} m."
            )
        return f"{text} Outlines are {'convex hulls' if self.outline == 'hull' else 'as grown'}."


def plan_crowns(settings: CrownSettings, sample: Sequence[Points]) -> CrownPlan:
    """`sample` holds stretches of the survey, chosen without regard to the tiling."""
    found = cloud_statistics(sample)
    ground = settings.ground
    if ground == "auto":
        ground = "normalised" if found.normalised else "file" if found.all_ground else "classify"
    elif ground == "file" and not found.any_ground:
        cause = "The point cloud has no returns classified as ground."
        raise Question("Ground", cause, "Let them be classified.", "ground", ("auto", "classify"))
    return decide_plan(settings, found.density, found.slope, ground)


def decide_plan(settings: CrownSettings, density: float, slope: float, ground: str) -> CrownPlan:
    cell = settings.cell_size or (0.5 if density >= _SPARSE else 1.0)
    segmenter, tops_on = method_of(settings).name, settings.tops_on
    if segmenter == "rules":
        segmenter = "watershed" if density >= DENSE else "dalponte"
    if tops_on == "auto":
        tops_on = "surface" if slope >= _STEEP else "heights"
    # Half the distance between pulses, and never less than a twig's effect on dense data.
    smoothing = round(max(0.5 / math.sqrt(max(density, 0.25)), 0.25), 2)
    return CrownPlan(
        density=density,
        slope=slope,
        ground=ground,
        cell=cell,
        segmenter=segmenter,
        tops_on=tops_on,
        window=settings.top_window or USUAL_WINDOW,
        smoothing=smoothing if settings.smoothing is None else settings.smoothing,
        min_height=settings.min_tree_height,
        crown_edge=settings.crown_edge,
        crown_spread=settings.crown_spread,
        max_radius=settings.max_crown_radius
        or (_NETWORK_RADIUS if segmenter in ("learned", TREE_IDS.name) else _RULES_RADIUS),
        min_area=settings.min_crown_area,
        outline=settings.outline,
        more_trees=settings.more_trees,
        adaptation=settings.adaptation if segmenter == "learned" else "",
    )
