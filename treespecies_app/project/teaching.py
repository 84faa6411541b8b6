"""Example crowns, from a file or marked by the user, and what the crown network learnt."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from treespecies_app.cache.keys import digest, stamp
from treespecies_app.canopy.registry import is_learned
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.formats.crown_file import read_crowns
from treespecies_app.project.state import State
from treespecies_app.store.database import Changes, Store

if TYPE_CHECKING:
    from treespecies_app.canopy.network.teaching import Teaching

_RECORD = "teaching", "latest"


@dataclass(frozen=True)
class Taught:
    """`file` is the key of the file of examples that it knew."""

    file: str = ""
    adaptation: str = ""
    verdict: str = ""


def taught(store: Store) -> Taught:
    return Taught(**store.items(_RECORD[0]).get(_RECORD[1], {}))


def record(store: Store, result: Taught) -> None:
    store.write({_RECORD: asdict(result) if result != Taught() else None})


def file_key(path: Path | None) -> str:
    return digest(stamp(path)) if path else ""


def awaits_teaching(store: Store, path: Path | None, settings: Settings) -> bool:
    """Whether the file of examples was added, changed or removed since."""
    last = taught(store)
    if not is_learned(settings.crowns) or (path and not path.exists()):
        return False
    return last.file != file_key(path) or bool(
        path and last.adaptation != settings.crowns.adaptation
    )


def example_changes(state: State, store: Store, rows: Array, on: bool) -> Changes:
    """An example is the outline as it is now, so that it outlasts other crown settings."""
    crowns, marked = state.crowns, marked_examples(state, store)
    changes: dict[tuple[str, str], Any] = dict(state.area.record())
    for row, shape in zip(rows.tolist(), crowns.outlines.shapes(rows), strict=True):
        for key, example in marked.items():
            if shapely.contains_xy(example, crowns.x[row], crowns.y[row]):
                changes["example", key] = None
        if on:
            outline = shapely.get_coordinates(shape).round(2).tolist()
            changes["example", digest(outline)] = {
                "outline": outline,
                "frame": state.area.frame_key,
            }
    return changes


def marked_examples(state: State, store: Store) -> dict[str, shapely.Geometry]:
    shapes, frames = {}, store.items("frame")
    for key, example in store.items("example").items():
        outline = np.array(example["outline"])
        if example["frame"] != state.area.frame_key:
            outline = state.area.carry(outline, frames[example["frame"]])
        shapes[key] = shapely.Polygon(outline)
    return shapes


def teach(
    state: State, store: Store, path: Path | None, settings: Settings, progress: Progress
) -> Taught:
    """From the marked crowns and the file together. Nothing is stored."""
    survey, shapes = state.survey, list(marked_examples(state, store).values())
    if survey is None or survey.manifest.given or survey.plan.segmenter != "learned":
        cause = "Only the crown network learns from examples, and it has not found these crowns."
        raise Refusal(path or "Example crowns", cause, "Choose it as the crown method, and run.")
    if path:
        given = read_crowns(path, survey.frame, settings.reading, progress.quiet())[0]
        shapes += list(given.outlines.shapes())
    try:
        found = survey.previews.adapt(shapes, settings.crowns.min_tree_height, progress)
    except Refusal as refusal:
        raise Refusal(path or refusal.source, refusal.cause, refusal.remedy) from refusal
    adaptation = found.adaptation.to_text() if found.adaptation else ""
    return Taught(file_key(path), adaptation, _verdict(found))


def _verdict(found: "Teaching") -> str:
    if found.adaptation is None:
        outcome = "The examples did not clearly improve the crowns"
    elif found.adaptation.stands is None:
        outcome = "The crowns are adapted to the examples"
    else:
        outcome = "The crowns are adapted in stands like those of the examples"
    verdict = (
        f"{outcome} (F1 {found.before:.2f} before and {found.after:.2f} after, "
        f"on {found.examples:,} examples, each held out in turn)."
    )
    if found.moved >= 0.25:  # m; half a cell of the network's maps
        verdict += (
            f" For this they were moved onto the trees, by {found.moved:.1f} m on average, "
            "which can raise both figures."
        )
    return verdict
