"""Crowns as other settings would make them, in the part of the map that is in view."""

import numpy as np

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.paint_crowns import paint_outlines
from treespecies_app.gui.map.viewport import Picture, Viewport, middle_of, overlap
from treespecies_app.project.project import Project

PREVIEWED = "#ffd84a"
# Metres; a larger area would take too long to follow the settings as they are changed.
LONGEST_SIDE = 300.0


class PreviewLayer(Layer):
    title = "Preview"
    topics = ("crowns",)
    settings: CrownSettings | None = None

    def prepare(self, project: Project) -> Painting | None:
        survey, settings = project.survey, self.settings
        if settings is None or survey is None or not survey.has_canopy:
            return None

        def paint(viewport: Viewport, progress: Progress) -> Picture | None:
            seen = overlap(viewport.bounds, survey.bounds)
            if seen is None:
                return None
            area, present = middle_of(seen, LONGEST_SIDE), survey.crowns
            crowns = survey.preview(area, settings)
            rows = np.flatnonzero(area.contains(crowns.x, crowns.y))
            now = area.contains(present.x, present.y).sum()
            note = f"Preview: {len(rows):,} crowns here, where there are {now:,} now."
            note += "" if area == seen else " Zoom in to preview all that is in view."
            picture = paint_outlines(crowns, rows, PREVIEWED, viewport, progress)
            return Picture(picture.image, picture.bounds, note)

        return paint
