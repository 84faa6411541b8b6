"""A project's stands, and the user's edits to them and to the species' equations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import count
from typing import Any

import numpy as np
import shapely

from treespecies_app.analyses.inventory.mapped_area import mapped_area
from treespecies_app.analyses.inventory.remembered import remembered
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.declare import declarations
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import Stands
from treespecies_app.inventory.stands import squares
from treespecies_app.project.crown_table import map_colours
from treespecies_app.project.project import Project

WHOLE = "Whole survey"
ALL_SPECIES = ""  # its constants hold for each species that has none of its own


def stands_key(project: Project) -> tuple[object, ...]:
    state, grid = project.state, project.settings.inventory.stand_grid
    return state.survey and state.survey.key, state.sources.key, project.store.items("stand"), grid


def has_stands(project: Project) -> bool:
    """Of the user's making, rather than the whole survey as one."""
    _, _, drawn, grid = stands_key(project)
    return bool(project.state.sources.stands or drawn or grid)


def project_stands(project: Project) -> Stands:
    """Those of the file and those drawn; else the grid asked for; else the whole survey."""

    def gather() -> Stands:
        if shapes := _given_stands(project):
            return Stands(np.array(list(shapes), object), Outlines.from_shapes([*shapes.values()]))
        if side := project.settings.inventory.stand_grid:
            return squares(mapped_area(project, project.require_survey()), side)
        return whole_survey(project)

    return remembered(project, "stands", stands_key(project), gather)


def whole_survey(project: Project) -> Stands:
    mapped = mapped_area(project, project.require_survey())
    return Stands(np.array([WHOLE], object), Outlines.from_shapes([mapped]))


def draw_stand(project: Project, places: Iterable[Sequence[float]], name: str = "") -> str:
    """Returns its name. `places` are its corners, in working coordinates."""
    points, area = [[float(x), float(y)] for x, y in places], project.state.area
    if len(points) < 3 or not np.isfinite(points).all() or not _enclosed(points).area:
        raise Refusal("The stand", "Its outline encloses nothing.", "Give three or more corners.")
    if not _enclosed(points).intersects(shapely.box(*project.require_survey().bounds)):
        raise Refusal("The stand", "It lies outside the survey.", "Give places on the map.")
    taken = _given_stands(project)
    name = name.strip() or next(f"Stand {n}" for n in count(1) if f"Stand {n}" not in taken)
    _check_free(name, taken)
    stand = {"places": points, "frame": area.frame_key}
    project.edit.save(f"Draw {name}", {("stand", name): stand, **area.record()})
    return name


def rename_stand(project: Project, old: str, new: str) -> None:
    stand, new = _drawn(project, old), new.strip()
    if new != old:
        _check_free(new, _given_stands(project))
        project.edit.save(f"Rename {old} to {new}", {("stand", old): None, ("stand", new): stand})


def remove_stand(project: Project, name: str) -> None:
    _drawn(project, name)
    project.edit.save(f"Delete {name}", {("stand", name): None})


def constants_of(project: Project, species: str) -> Constants:
    """A renamed species keeps those that it had."""
    stored, aliases = project.store.items("equation"), project.store.items("alias")
    names = [species, *(old for old, new in aliases.items() if new == species)]
    own: dict[str, float] = next((stored[name] for name in names if name in stored), {})
    return Constants(**stored.get(ALL_SPECIES, {}) | own)


def set_constants(project: Project, species: str, values: Mapping[str, Any]) -> None:
    """A value of None returns that constant to the general one."""
    known, declared = map_colours(project), declarations(Constants)
    if species != ALL_SPECIES and species not in known:
        remedy = f"Use one of {', '.join(known) or 'its species, once it has some'}."
        raise Refusal(species, "The project has no such species.", remedy)
    general = asdict(Constants() if species == ALL_SPECIES else constants_of(project, ALL_SPECIES))
    wanted = asdict(constants_of(project, species))
    wanted |= {n: general[n] if v is None else declared[n].validate(v) for n, v in values.items()}
    own = {name: value for name, value in wanted.items() if value != general[name]}
    title = f"Change the equations of {species or 'all species'}"
    project.edit.save(title, {("equation", species): own})


def _given_stands(project: Project) -> dict[str, shapely.Geometry]:
    state, frames = project.state, project.store.items("frame")
    shapes = {}
    if from_file := state.sources.stands:
        shapes = dict(zip(from_file.names, from_file.outlines.shapes(), strict=True))
    for name, stand in sorted(project.store.items("stand").items()):
        places = np.array(stand["places"])
        if stand["frame"] != state.area.frame_key:
            places = state.area.carry(places, frames[stand["frame"]])
        shapes[f"{name} (drawn)" if name in shapes else name] = _enclosed(places)
    return shapes


def _enclosed(places: Any) -> shapely.Geometry:
    """A freehand outline often crosses itself."""
    return shapely.make_valid(shapely.Polygon(places), method="structure", keep_collapsed=False)


def _check_free(name: str, taken: Mapping[str, object]) -> None:
    if not name or name in taken:
        cause = "Another stand has this name." if name else "Its name is empty."
        raise Refusal(name or "The stand", cause, "Choose another name.")


def _drawn(project: Project, name: str) -> Any:
    if name not in project.store.items("stand"):
        remedy = "Stands from a file are changed in that file."
        raise Refusal(name, "No stand of this name was drawn here.", remedy)
    return project.store.items("stand")[name]
