"""Details of the crown or the field tree under the pointer."""

import math
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.crowns import Crowns, id_of
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.numbers import percent
from treespecies_app.gui.map.colouring import FEATURE
from treespecies_app.gui.map.finding import crown_at, tree_at
from treespecies_app.gui.map.tool import Pointer
from treespecies_app.gui.session import Session
from treespecies_app.gui.shown import shown_table
from treespecies_app.project.project import Project


@dataclass(frozen=True)
class Hover:
    pointer: Pointer
    lines: list[str]  # the first is the heading
    crown: Crowns | None = None


def hover_at(
    session: Session, project: Project, pointer: Pointer, mode: str, with_trees: bool
) -> Hover | None:
    tree = tree_at(project.state.trees, pointer, pixels=5) if with_trees else None
    if tree is not None:
        return Hover(pointer, _tree_details(project, tree))
    crowns = project.crowns
    row = crown_at(crowns, pointer)
    if row is None:
        return None
    return Hover(pointer, _crown_details(session, project, row, mode), crowns.take(np.array([row])))


def _crown_details(session: Session, project: Project, row: int, mode: str) -> list[str]:
    crown = {name: values[0] for name, values in shown_table(session, np.array([row])).items()}
    predicted = "Preview" if session.preview else "Predicted"
    confidence = percent(crown["confidence"])
    feature = mode.removeprefix(FEATURE)
    shows_feature = mode.startswith(FEATURE) and feature in project.feature_names
    lines = [
        f"Crown {crown['crown_id']}, tree {crown['tree_uid']}",
        _joined(_known("{:.1f} m high", crown["height"]), f"{crown['area']:.0f} m²"),
        crown["label"] and f"Label: {crown['label']}",
        crown["predicted"] and f"{predicted}: {crown['predicted']} ({confidence})",
        _known("Suspicion: {:.2f}", crown["suspicion"]),
        "Unlike any labelled crown" if crown["unusual"] else "",
        f"{feature_title(feature)}: {project.feature(feature)[row]:.4g}" if shows_feature else "",
    ]
    return [line for line in lines if line]


def _tree_details(project: Project, tree: int) -> list[str]:
    trees, labels = project.state.trees, project.labels
    row = labels.crown_of_tree[tree]
    lines = [
        _joined(f"Field tree {trees.name[tree]}", trees.plot[tree] and f"plot {trees.plot[tree]}"),
        labels.species_of_tree[tree],
        _joined(
            _known("{:.1f} m high", trees.height[tree]),
            _known("diameter {:.0f} cm", trees.diameter[tree]),
        ),
        f"Matched to crown {id_of(row)}" if row >= 0 else "Matched to no crown",
    ]
    return [line for line in lines if line]


def _known(template: str, value: float) -> str:
    return "" if math.isnan(value) else template.format(value)


def _joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
