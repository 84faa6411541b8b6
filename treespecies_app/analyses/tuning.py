"""Tunes the number of trees, or the rules' smoothing and window, against the field trees."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from treespecies_app.analyses.plot_shifts import survey_and_trees
from treespecies_app.canopy.registry import is_learned
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project
from treespecies_app.samples.detection import (
    NETWORK_CANDIDATES,
    REACH,
    choose_candidate,
    detect,
    rule_candidates,
)
from treespecies_app.samples.height_curve import estimate_heights
from treespecies_app.survey.crown_map import CrownMap

_FEWEST_TREES = 20
_PATCH = 100.0  # m
_MOST_PATCHES = 30
_WORTHWHILE = 0.01


@dataclass(frozen=True)
class Tuning:
    """`before` and `after` are detection F1; `after` is on trees left out of the choice."""

    settings: dict[str, Any]
    before: float
    after: float
    trees: int

    @property
    def improved(self) -> bool:
        return self.after >= self.before + _WORTHWHILE

    @property
    def verdict(self) -> str:
        figures = f"detection F1 {self.after:.2f} against {self.before:.2f}, {self.trees} trees"
        if self.improved:
            return f"The tuned settings find the field trees better ({figures})."
        return f"Keep the present settings: tuning does no better ({figures})."


def tune_crowns(project: Project, progress: Progress) -> Tuning:
    """Search around the present settings. Nothing is stored."""
    survey, trees = survey_and_trees(project)
    present = project.settings.crowns
    trees, patches = _patches(replace(trees, height=estimate_heights(trees)), survey)
    _check(project, len(trees))
    plan = survey.plan.with_settings(present)
    table = NETWORK_CANDIDATES if is_learned(present) else rule_candidates(plan.window, plan.cell)
    candidates = [values for row in table for values in row]
    tried = [*(replace(present, **values) for values in candidates), present]
    found: list[list[Crowns]] = [[] for _ in tried]
    for done, (patch, number) in enumerate(product(patches, range(len(tried)))):
        progress.step("Trying crown settings", done, len(patches) * len(tried))
        found[number].append(survey.preview(patch, tried[number]))
    *results, before = (detect(trees, _distinct(parts)) for parts in found)
    best, after = choose_candidate(results, len(table), trees.x)
    return Tuning(candidates[best], before.f1(), after, len(trees))


def _check(project: Project, trees: int) -> None:
    crowns = project.settings.crowns
    if project.inputs.crowns or crowns.tree_id:
        cause = "Its crowns are given, so there is nothing to tune."
        raise Refusal(project.folder, cause, "Remove the file of crowns, or the tree id attribute.")
    if project.require_survey().plan.with_settings(crowns).method.needs == "points":
        cause = "Its crowns are not grown from tops, so there is nothing to tune."
        raise Refusal(project.folder, cause, "Use the crown method auto, dalponte or watershed.")
    if trees < _FEWEST_TREES:
        cause = f"Only {trees} field trees lie in plots under the canopy."
        raise Refusal(project.folder, cause, f"Tuning needs at least {_FEWEST_TREES}.")


def _patches(trees: FieldTrees, survey: CrownMap) -> tuple[FieldTrees, list[Bounds]]:
    """The surveyed trees of the fullest map squares, and a box around those of each square."""
    squares = np.column_stack([trees.x // _PATCH, trees.y // _PATCH])
    _, square, counts = np.unique(squares, axis=0, return_inverse=True, return_counts=True)
    used, boxes = np.zeros(len(trees), bool), []
    for number in np.argsort(-counts, kind="stable")[:_MOST_PATCHES]:
        members = trees.take(square == number)
        boxes.append(around(members.x, members.y).grown(REACH))
        chm = survey.raster("chm", boxes[-1], np.inf)
        used[square == number] = np.isfinite(chm.at(members.x, members.y))
    return trees.take(used), boxes


def _distinct(parts: list[Crowns]) -> Crowns:
    crowns = Crowns.concatenate(parts)
    return crowns.take(np.unique(crowns.keys, return_index=True)[1])
