"""The map pane: its canvas, layers and tools, and the bars around them."""

from collections.abc import Sequence

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.frame import Bounds
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.map.canvas import MapCanvas
from treespecies_app.gui.map.colouring import FEATURE, MODES
from treespecies_app.gui.map.controls import action, bar, with_menu
from treespecies_app.gui.map.layer_menu import LayerMenu
from treespecies_app.gui.map.navigation import Navigation
from treespecies_app.gui.map.overlay import Overlay
from treespecies_app.gui.map.png import MapPrint
from treespecies_app.gui.map.stack import LayerStack
from treespecies_app.gui.map.tool import Pointer, Tool
from treespecies_app.gui.map.toolbox import Toolbox
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label, row, tooltip
from treespecies_app.inputs.wording import place_in_words


class MapView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.tools = Toolbox(self, session)
        self.canvas = MapCanvas(self.tools.first)
        self.stack = LayerStack(session, self.canvas)
        self.overlay = Overlay(session, self.canvas, self.stack)
        self.navigation = Navigation(self, session, self.canvas, self.stack)
        self.canvas.decorations += [self.tools.paint_waiting_edits, self.overlay.paint]
        self._lay_out()
        self.setFocusProxy(self.canvas)
        self.tools.chosen.connect(self._use)
        self.canvas.pointed.connect(self._show_coordinates)
        session.project_opened.connect(self._on_open)
        session.tile_done.connect(self.stack.tiles.add)
        session.jobs.changed.connect(self._drop_tiles)
        session.changed.connect(self._on_change)
        Watch(self, session, self._list_colourings, "crowns")
        Watch(self, session, lambda: self.canvas.setBackground(current_theme().canvas), "theme")

    @property
    def bounds(self) -> Bounds:
        return self.canvas.visible().bounds

    def colour_by(self, mode: str) -> None:
        """One of `colouring.MODES`, or `FEATURE` followed by the name of a feature."""
        self.stack.crowns.mode = mode
        self.colours.choose(mode)
        self.stack.reload(self.stack.crowns)

    def preview(self, settings: CrownSettings | None) -> None:
        """Show the crowns in view as these settings would make them; None ends the preview."""
        stack = self.stack
        if settings != stack.preview.settings:
            stack.preview.settings = settings
            stack.crowns.muted = stack.tops.muted = settings is not None
            stack.reload(stack.preview)

    def set_bands(self, source: str, bands: Sequence[int] | None) -> None:
        """Show this image source with these bands as red, green and blue; None is its default."""
        image = self.stack.image
        image.source, image.bands[source] = source, bands
        image.setVisible(True)
        self.stack.reload(image)

    def to_print(self) -> MapPrint:
        """The map as it is now, to be saved on any thread."""
        project, shown = self._session.project, [x for x in self.stack.listed if x.isVisible()]
        assert project is not None
        self.stack.crowns.for_print = True
        layers = [(each, layer.opacity()) for layer in shown if (each := layer.adopt(project))]
        legend = self.stack.legend if self.overlay.with_legend else []
        self.stack.crowns.for_print = False
        self.stack.reload(self.stack.crowns)
        return MapPrint(self.canvas.visible(), layers, legend)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        released = (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.KeyRelease
            and not event.isAutoRepeat()
        )
        if released or event.type() == QEvent.Type.WindowDeactivate:
            self._hide_fills(False)
        return False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.tools.put_down()
        else:
            event.ignore()

    def _lay_out(self) -> None:
        self.colours = Choice(list(MODES.items()))
        self.colours.setMinimumContentsLength(8)
        self.colours.setMaxVisibleItems(20)
        self.colours.setToolTip("What the colour of a crown shows")
        self.colours.setAccessibleName("Colour of the crowns")
        self.colours.activated.connect(lambda: self.colour_by(self.colours.currentData()))
        self.legend = action(self, "Legend", self._switch_legend, checked=True)
        self.peek = action(self, "Hide the fills while the key is held", self._hide_fills, key="H")
        self.peek.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        self.peek.setAutoRepeat(False)
        self.layer_menu = LayerMenu(self, self._session, self.stack, self.legend)
        tool_bar = bar(self.colours)
        with_menu(tool_bar, self.layer_menu, "Layers", "layers")
        tool_bar.addActions([self.navigation.whole, self.navigation.go_to])
        self.coordinates = label(role="muted", wrap=False)
        self.coordinates.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.header = row(tool_bar, spacing=2)
        self.header.addWidget(self.coordinates, 1)
        body = row(self.tools.bar, self.canvas, spacing=0)
        self.setLayout(column(self.header, body, spacing=0))

    def _hide_fills(self, hidden: bool = True) -> None:
        """Until the key comes up, wherever the keyboard is by then."""
        application = QCoreApplication.instance()
        assert application is not None
        (application.installEventFilter if hidden else application.removeEventFilter)(self)
        self.stack.crowns.unfilled = hidden
        self.stack.reload(self.stack.crowns)

    def _use(self, tool: Tool) -> None:
        for layer in self.stack.listed:
            if layer.title == tool.needs:
                self.stack.show(layer, True)
        self.canvas.use(tool)
        self.canvas.setFocus()

    def _switch_legend(self) -> None:
        self.overlay.with_legend = self.legend.isChecked()
        self.canvas.repaint_soon()

    def _on_open(self) -> None:
        self.preview(None)
        self.stack.image.source, self.stack.image.bands = "", {}
        self.stack.clear()
        self._show_coordinates(None)

    def _on_change(self, topic: str) -> None:
        if topic == "crowns":
            self.stack.tiles.clear()

    def _drop_tiles(self) -> None:
        """Those of a run that was cancelled or that failed."""
        if not any(job.lane == "project" for job in self._session.jobs.jobs):
            self.stack.tiles.clear()

    def _list_colourings(self) -> None:
        project, mode = self._session.project, self.stack.crowns.mode
        features = {
            FEATURE + n: feature_title(n) for n in (project.feature_names if project else ())
        }
        self.colours.set_options([*MODES.items(), *features.items()])
        self.colours.insertSeparator(len(MODES))
        self.colour_by(mode if mode in MODES | features else "species")

    def _show_coordinates(self, pointer: Pointer | None) -> None:
        project = self._session.project
        frame = project and (
            project.survey.frame if project.survey else project.state.sources.frame
        )
        if not (frame and pointer):
            self.coordinates.clear()
            return
        self.coordinates.setText(place_in_words(pointer.place, frame))
        self.coordinates.setToolTip(tooltip(frame.name))
