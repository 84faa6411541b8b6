"""An area drawn on the map. It becomes a file in the project, and so an input like any other."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.formats.area_file import write_area
from treespecies_app.project.project import Project

_FILE = "drawn-area.gpkg"


def add_to_area(project: Project, places: Sequence[Sequence[float]], progress: Progress) -> None:
    """The first outline limits the map; each further one adds to it."""
    project.store.require_writable()
    sources = project.state.sources
    drawn = shapely.make_valid(shapely.Polygon(places), method="structure", keep_collapsed=False)
    if not (sources.frame and sources.bounds and drawn.intersects(shapely.box(*sources.bounds))):
        raise Refusal("The area", "It encloses no part of the survey.", "Draw it round the forest.")
    area = drawn.union(shapely.from_wkb(sources.area)) if sources.area else drawn
    write_area(project.folder / _FILE, sources.frame, area)
    project.configure(replace(project.inputs, area=project.folder / _FILE), progress=progress)
