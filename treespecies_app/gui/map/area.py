"""The area to which the map is limited, and the tool that draws it."""

from functools import partial

import shapely
from PySide6.QtGui import QColor

from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.crown_tools import READ_ONLY
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.pens import draw_cased, path_of
from treespecies_app.gui.map.tool import Pointer, Sketch
from treespecies_app.gui.map.viewport import Picture, Place, Viewport
from treespecies_app.project.area import add_to_area
from treespecies_app.project.project import Project

_VEIL = QColor(0, 0, 0, 110)


class AreaLayer(Layer):
    title = "Area"
    topics = ("inputs", "crowns")

    def prepare(self, project: Project) -> Painting | None:
        if not (area := project.state.sources.area):
            return None

        def paint(viewport: Viewport, progress: Progress) -> Picture:
            picture, view = Picture.blank(viewport), shapely.box(*viewport.grown(8).bounds)
            outside = path_of(view.difference(shapely.from_wkb(area)), viewport)
            with picture.painting(viewport) as painter:
                painter.fillPath(outside, _VEIL)
                draw_cased(painter, outside, "white", 1)
            return picture

        return paint


class DrawAreaTool(Sketch):
    title, icon, key, needs = "Limit the map to an area", "area", "J", "Area"
    hint = "Draw around the forest, or click corners and double-click. Draw again to add to it."

    def hindrance(self) -> str:
        if not (self.session.project and self.project.state.sources.bounds):
            return "There is no survey yet."
        return "" if self.session.editable else READ_ONLY

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        def find_again(_: None) -> None:
            if self.session.project and self.project.survey:
                self.session.update("crowns")

        self.session.start(
            "Storing the area", partial(add_to_area, self.project, places), find_again
        )
