"""The 3D pane: decides which points to read, and keeps their picture in step with the project."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from treespecies_app.core.boxes import common_box
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.gui.cloud.camera import Camera
from treespecies_app.gui.cloud.canvas import CloudCanvas
from treespecies_app.gui.cloud.colouring import MODES
from treespecies_app.gui.cloud.display import Display, Style, display
from treespecies_app.gui.cloud.loading import Cloud, Request, area_to_show, read_cloud
from treespecies_app.gui.cloud.menu import CloudMenu
from treespecies_app.gui.cloud.ruler import Ruler
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.map.colouring import Colouring, colour_crowns
from treespecies_app.gui.map.controls import action, bar, with_menu
from treespecies_app.gui.map.section import Section
from treespecies_app.gui.map.select_tools import select_one
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, row
from treespecies_app.survey.crown_map import CrownMap

# Metres. Beyond this single trees cannot be made out, and reading takes long.
LONGEST_SIDE = 400.0
# The map answers a click or a key first; recolouring a million points would hold it up.
_RECOLOUR_MS = 60
_TOPICS = "crowns", "labels", "model", "preview"
_HELP = "Drag to orbit, right-drag to pan, scroll to zoom. Double-click a point to turn about it."


class CloudView(QWidget):
    area_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.area: Bounds | None = None  # all that can be seen without moving the map
        self.display: Display | None = None
        self.section: Section | None = None
        self._led_to: Bounds | None = None
        self._detail: Bounds | None = None  # the part of `area` that the camera has closed in on
        self._request: Request | None = None
        self._cloud: Cloud | None = None
        self._species: Colouring | None = None
        self._framed: object = None  # what the camera was last fitted to
        self.canvas = CloudCanvas()
        self._watch = Watch(self, session, self._refresh, *_TOPICS, "selection")
        self._recolour = QTimer(self, singleShot=True, interval=_RECOLOUR_MS)
        self._recolour.timeout.connect(self._dress)
        self._lay_out()
        self.canvas.clicked.connect(self._select)
        self.canvas.rested.connect(self._refine)
        session.project_opened.connect(self._forget)
        session.section_drawn.connect(self._cut)
        session.changed.connect(self._on_change)
        session.theme_changed.connect(self.canvas.update)

    @property
    def busy(self) -> bool:
        return self._watch.pending or self._recolour.isActive() or self.canvas.busy

    def follow(self, bounds: Bounds) -> None:
        if bounds != self._led_to and (self.menu.following.isChecked() or self._led_to is None):
            self._led_to, self._detail = bounds, None
            self._watch.request()

    def colour_by(self, mode: str) -> None:
        """One of `colouring.MODES`."""
        self.colours.choose(mode)
        self._watch.request()

    def _lay_out(self) -> None:
        self.colours = Choice(list(MODES.items()))
        self.colours.setMinimumContentsLength(7)
        self.colours.setToolTip("What the colour of a point shows")
        self.colours.setAccessibleName("Colour of the points")
        self.colours.activated.connect(self._watch.request)
        look = self.canvas.view_from
        self.oblique = action(
            self,
            "Oblique view of everything",
            partial(look, Camera.azimuth, Camera.elevation, True),
            "cube",
            "Home",
        )
        self.top = action(self, "Top view", partial(look, 0, 90), "top-view", "U")
        self.side = action(self, "Side view; again for the next side", self._side, "side-view", "E")
        self.isolating = action(
            self, "Isolate the selection", self._watch.request, "tree", "I", False
        )
        self.measuring = action(self, "Ruler", self._take_ruler, "ruler", "M", False)
        self.uncut = action(self, "End the cross-section", self._uncut, "close", "Esc")
        self.uncut.setVisible(False)
        self.oblique.setToolTip(f"{self.oblique.toolTip()}\n{_HELP}")
        self.menu = CloudMenu(self, self._apply_options)
        views = self.oblique, self.top, self.side
        tool_bar = bar(self.colours, self.uncut, *views, self.isolating, self.measuring)
        with_menu(tool_bar, self.menu, "3D options", "settings")
        self.header = row(tool_bar, None, spacing=0)
        self.setLayout(column(self.header, self.canvas, spacing=0))
        self.setFocusProxy(self.canvas)

    def _side(self) -> None:
        camera = self.canvas.camera
        self.canvas.view_from((round(camera.azimuth / 90) + (camera.elevation == 0)) * 90 % 360, 0)

    def _take_ruler(self) -> None:
        self.canvas.ruler = Ruler() if self.measuring.isChecked() else None
        self.canvas.update()

    def _uncut(self) -> None:
        self._session.section_drawn.emit(None)

    def _cut(self, section: Section | None) -> None:
        if section or self.section:
            self.canvas.camera = (
                Camera(azimuth=section.azimuth, elevation=0) if section else Camera()
            )
            self.section, self._detail, self._framed = section, None, None
            self.uncut.setVisible(section is not None)
            self.top.setVisible(section is None)
            self._watch.request()

    def _apply_options(self) -> None:
        drawing = self.canvas.drawing
        drawing.lighting, drawing.dot_scale = self.menu.lighting.isChecked(), self.menu.dot_scale
        self.canvas.redraw()
        self._watch.request()

    def _forget(self) -> None:
        self._led_to = self._detail = self._species = self._framed = None
        self._uncut()
        self.measuring.setChecked(False)
        self.canvas.camera = Camera()
        self._empty("")

    def _on_change(self, topic: str) -> None:
        if topic in _TOPICS:
            self._species = None

    def _empty(self, why: str) -> None:
        self._recolour.stop()
        self._request = self._cloud = self.display = None
        self.canvas.note = why
        self.canvas.show_scene(None)

    def _refresh(self) -> None:
        project = self._session.project
        survey, self.area = project.survey if project else None, None
        if survey is None:
            self._empty("The point cloud appears here once the crowns have been found.")
        elif not survey.has_canopy:
            self._empty("This project has no heights.")
        elif not self.canvas.drawing.can_draw():
            self._empty("")
        elif (request := self._wanted(survey)) is None:
            self._empty("There are no points here. Move the map to the forest.")
        else:
            self._read(request)
            self._recolour.start()
        self.area_changed.emit()

    def _wanted(self, survey: CrownMap) -> Request | None:
        self.area = area = area_to_show(survey, self._led_to or survey.bounds, LONGEST_SIDE)
        rows, budget = self._session.selection, self.menu.budget
        with_rgb = self.colours.currentData() == "rgb"
        request = area and Request(survey, self._detail or area, budget, with_rgb)
        if self.isolating.isChecked() and len(rows):
            request = Request.isolating(survey, rows, budget, with_rgb, LONGEST_SIDE)
        elif self.section:
            request = Request(survey, self.section.bounds, budget, with_rgb, section=self.section)
        project = self._session.project
        if request and project and self.colours.currentData() == "photograph":
            return replace(request, photograph=project.imagery)
        return request

    def _read(self, request: Request) -> None:
        if request != self._request:
            self._request, self.canvas.note = request, "" if self.display else "Reading points…"
            self._session.fetch(
                "3D points", partial(_attempt, request), partial(self._on_cloud, request)
            )
            self.canvas.update()

    def _on_cloud(self, request: Request, cloud: Cloud | Refusal) -> None:
        if request != self._request:
            return
        if isinstance(cloud, Cloud) and len(cloud.view.height):
            self._cloud = cloud
            self._dress()
        else:
            self._empty(str(cloud) if isinstance(cloud, Refusal) else "There are no points here.")
            self._request = request

    def _dress(self) -> None:
        project, cloud, menu = self._session.project, self._cloud, self.menu
        assert project is not None
        state, selection, earlier = project.state, self._session.selection, self.display
        if cloud is None or cloud.request.survey is not state.survey:
            return
        self._species = self._species or colour_crowns(project, "species", self._session.preview)
        switches = menu.stems.isChecked(), menu.flat.isChecked()
        style = Style(self.colours.currentData(), self._species, *switches)
        self._session.fetch(
            "3D colours", lambda _: display(cloud, state, style, selection, earlier), self._show
        )

    def _show(self, shown: Display) -> None:
        if self._cloud is None:
            return
        canvas, request, self.display = self.canvas, shown.cloud.request, shown
        canvas.legend = [shown.scale] if self.menu.legend.isChecked() else []
        canvas.marked, canvas.note = shown.marked, self._note(shown)
        if shown.scene is canvas.drawing.scene:
            canvas.drawing.set_colours(shown.colours)
            return
        # Finer points, or new crowns in the same place, leave the camera where it is.
        subject = request.area if request.only or not self._detail else self.area, shown.style.flat
        if canvas.ruler and subject != self._framed:
            canvas.ruler = Ruler()
        canvas.show_scene(shown.scene, shown.colours, fit=subject != self._framed)
        self._framed = subject

    def _note(self, shown: Display) -> str:
        request, rgb = shown.cloud.request, shown.cloud.view.points.rgb
        if request.with_rgb and (rgb is None or not rgb.any()):
            return "These points have no colours, or the view is too wide to read them."
        if shown.style.mode == "photograph" and not request.photograph:
            return "The project has no photograph."
        if self.isolating.isChecked() and not request.only:
            return "Select a crown to see it alone."
        if request.only and len(request.only) < len(self._session.selection):
            return f"Showing {len(request.only):,} of the selected crowns."
        if request.section:
            return f"Cross-section, {request.section.length:.0f} m long. Click a tree to select it."
        return ""

    def _refine(self) -> None:
        """Spend the point budget on what the resting camera sees."""
        shown, area = self.display, self.area
        if shown is None or area is None or shown.cloud.request.only or self.section:
            return
        low, high = shown.scene.box
        seen = common_box(
            self.canvas.camera.footprint(self.canvas.size_in_pixels, low[2], high[2]), area
        )
        read = shown.cloud.request.area
        if seen is None:
            return
        closer = shown.cloud.thinned and seen.width * seen.height < read.width * read.height / 3
        if closer or read.union(seen) != read:
            self._detail = common_box(seen.grown(0.1 * max(seen.width, seen.height)), area)
            self._watch.request()

    def _select(self, number: int, modifiers: Qt.KeyboardModifier) -> None:
        shown, project = self.display, self._session.project
        if shown is None or project is None or shown.state.crowns is not project.crowns:
            return
        crown = shown.crown_of(number)
        # A click beside an isolated tree would otherwise make it vanish.
        if crown >= 0 or not shown.cloud.request.only:
            select_one(self._session, crown if crown >= 0 else None, modifiers)


def _attempt(request: Request, progress: Progress) -> Cloud | Refusal:
    """A refusal, as when the files have moved, belongs in the pane and not in a dialog."""
    try:
        return read_cloud(request, progress)
    except Refusal as refusal:
        return refusal
