"""The layers of crowns, tops, field trees and the selection. Each paints only what is in view."""

import threading
import weakref
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import common_box, middle_of
from treespecies_app.core.crowns import Crowns, find_keys
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.gui.map.colouring import NO_FILL, Colouring, colour_crowns
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.paint_crowns import (
    MOST_OUTLINES,
    paint_crowns,
    paint_highlight,
    paint_outlines,
    paint_tops,
)
from treespecies_app.gui.map.paint_trees import paint_trees, tree_colours
from treespecies_app.gui.map.scales import Categories
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.project.project import Project

SELECTED = "#ffffff"
_PRINTED_FILL = 200
_TURN = threading.Lock()
PREVIEWED = "#ffd84a"
# Metres; a larger area would take too long to follow the settings as they are changed.
LONGEST_SIDE = 300.0


@dataclass(frozen=True)
class _Painted:
    crowns: weakref.ref[Crowns]
    viewport: Viewport
    rows: Array
    colours: Array
    picture: Picture


class CrownLayer(Layer):
    title = "Crowns"
    turn = _TURN
    topics = ("crowns", "labels", "model", "preview", "selection")
    mode = "species"
    note = ""
    fill_key: Categories | None = None
    unfilled = False  # while the user holds the key that hides the fills
    for_print = False  # the model's own predictions, filled as the labels are
    _last: _Painted | None = None

    def prepare(self, project: Project) -> Painting | None:
        session, crowns = self.session, project.crowns
        colouring = colour_crowns(project, self.mode, None if self.for_print else session.preview)
        if not len(crowns):
            return None
        self.scale_shown, self.note = colouring.scale, colouring.note
        if self.for_print:
            colouring = replace(
                colouring, fills=lambda rows: np.full(len(rows), _PRINTED_FILL), fill_key=None
            )
        self.fill_key = colouring.fill_key
        bare = session.selection[: 0 if self.for_print else MOST_OUTLINES]
        return partial(self._paint, crowns, colouring, None if self.unfilled else bare)

    def _paint(
        self,
        crowns: Crowns,
        colouring: Colouring,
        bare: Array | None,
        viewport: Viewport,
        progress: Progress,
    ) -> Picture:
        """After a new label, only the patch around that crown is painted again.

        The crowns of `bare` get no fill; with None, no crown does.
        """
        last, earlier = self._last, None
        if last and last.crowns() is crowns and last.viewport == viewport:
            rows, earlier = last.rows, (last.picture, last.colours)
        else:
            rows = crowns.outlines.near(viewport.bounds)
        colours = colouring.colours(rows)
        fills = np.full(len(rows), NO_FILL)
        if bare is not None:
            fills = np.where(find_keys(bare, rows) >= 0, NO_FILL, colouring.fills(rows))
        colours[:, 3] = np.where(colours[:, 3] > 0, fills, 0)
        picture = paint_crowns(crowns, rows, colours, viewport, progress, earlier)
        self._last = _Painted(weakref.ref(crowns), viewport, rows, colours, picture)
        return picture


class TopLayer(Layer):
    title = "Tops"
    turn = _TURN
    topics = ("crowns",)
    first_opacity = 0.8

    def prepare(self, project: Project) -> Painting | None:
        crowns = project.crowns
        if not len(crowns):
            return None
        return lambda view, _: paint_tops(crowns, crowns.outlines.near(view.bounds), view)


class TreeLayer(Layer):
    title = "Field trees"
    turn = _TURN
    topics = ("inputs", "crowns", "labels")

    _shows: tuple[object, ...] = ()

    def prepare(self, project: Project) -> Painting | None:
        state = project.state
        if not len(state.trees):
            return None
        # Labelling a crown changes neither the matching of the trees nor their colours.
        colours, earlier = tree_colours(state), self._shows
        self._shows = id(state.file_labels), colours
        if self._painting and self._shows == earlier:
            return self._painting
        return partial(paint_trees, state, colours)


class SelectionLayer(Layer):
    title = "Selection"
    topics = ("crowns", "selection")

    def prepare(self, project: Project) -> Painting | None:
        rows = self.session.selection
        return partial(_paint_selection, project.crowns, rows) if len(rows) else None


def _paint_selection(
    crowns: Crowns, rows: Array, viewport: Viewport, progress: Progress
) -> Picture:
    reach = float(np.sqrt(crowns.area[rows].max())) * 2
    near = rows[viewport.bounds.grown(reach).contains(crowns.x[rows], crowns.y[rows])]
    return paint_highlight(crowns, near, SELECTED, viewport, progress)


class PreviewLayer(Layer):
    title = "Preview"
    topics = ("crowns",)
    settings: CrownSettings | None = None

    def prepare(self, project: Project) -> Painting | None:
        survey, settings = project.survey, self.settings
        if settings is None or survey is None or survey.manifest.given:
            return None

        def paint(viewport: Viewport, progress: Progress) -> Picture | None:
            seen = common_box(viewport.bounds, survey.bounds)
            if seen is None:
                return None
            side = min(LONGEST_SIDE, survey.previews.side(survey.plan))
            area, present = middle_of(seen, side), survey.crowns
            crowns = survey.preview(area, settings)
            rows = np.flatnonzero(area.contains(crowns.x, crowns.y))
            now = area.contains(present.x, present.y).sum()
            note = f"Preview: {len(rows):,} crowns here, where there are {now:,} now."
            note += "" if area == seen else " Zoom in to preview all that is in view."
            picture = paint_outlines(crowns, rows, PREVIEWED, viewport, progress)
            return Picture(picture.image, picture.bounds, note)

        return paint
