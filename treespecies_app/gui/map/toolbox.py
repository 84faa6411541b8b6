"""The tools of the map, of which one is in hand; and the edits that await new crowns."""

from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QPainter
from PySide6.QtWidgets import QWidget

from treespecies_app.core.crowns import Crowns
from treespecies_app.gui.map import crown_tools as crown
from treespecies_app.gui.map.area import DrawAreaTool
from treespecies_app.gui.map.controls import action, bar
from treespecies_app.gui.map.reshape_tools import BrushTool, DragOutlineTool
from treespecies_app.gui.map.section import SectionTool
from treespecies_app.gui.map.select_tools import BoxTool, LassoTool, PointTool
from treespecies_app.gui.map.stand_layer import DrawStandTool
from treespecies_app.gui.map.tool import Tool
from treespecies_app.gui.map.tree_tools import MovePlotTool, MoveTreeTool
from treespecies_app.gui.map.viewport import Viewport
from treespecies_app.gui.session import Session
from treespecies_app.gui.stands.shown import ShownStands

GROUPS: tuple[tuple[type[Tool], ...], ...] = (
    (PointTool, BoxTool, LassoTool, SectionTool),
    (
        crown.AddTopTool,
        crown.MoveTopTool,
        crown.RemoveTopTool,
        crown.MergeTool,
        crown.SplitTool,
        crown.DrawTool,
        DragOutlineTool,
        BrushTool,
    ),
    (MoveTreeTool, MovePlotTool, DrawStandTool, DrawAreaTool),
)


class Toolbox(QObject):
    chosen = Signal(object)

    def __init__(self, owner: QWidget, session: Session) -> None:
        super().__init__(owner)
        self._session = session
        self.actions: dict[Tool, QAction] = {}
        group, parts = QActionGroup(self), list[QAction | None]()
        for kinds in GROUPS:
            for tool in (kind(session) for kind in kinds):
                take = partial(self._take, tool)
                self.actions[tool] = action(owner, tool.title, take, tool.icon, tool.key, False)
                parts.append(group.addAction(self.actions[tool]))
            parts.append(None)
        self.bar = bar(*parts[:-1])
        self.bar.setOrientation(Qt.Orientation.Vertical)
        self.first = next(iter(self.actions))
        drawing = next(self.actions[t] for t in self.actions if isinstance(t, DrawStandTool))
        ShownStands.of(session).drawing_wanted.connect(drawing.trigger)
        session.changed.connect(self._on_change)
        session.project_opened.connect(self._on_open)
        self._on_open()

    def put_down(self) -> None:
        self.actions[self.first].setChecked(True)

    def paint_waiting_edits(self, painter: QPainter, viewport: Viewport) -> None:
        for edit in self._edits:
            if edit not in self._settled:
                crown.draw_edit(painter, edit, viewport)

    def _take(self, tool: Tool) -> None:
        if self.actions[tool].isChecked():
            self.chosen.emit(tool)

    def _on_open(self) -> None:
        project = self._session.project
        self._edits = project.crown_edits if project else ()
        self._settled, self._crowns = (
            set(self._edits),
            project.crowns if project else Crowns.empty(),
        )
        self.put_down()
        self._enable()

    def _on_change(self, topic: str) -> None:
        project = self._session.project
        assert project is not None
        if topic == "history":
            self._edits = project.crown_edits
        elif topic == "crowns" and project.survey:
            fresh = [edit for edit in self._edits if edit not in self._settled]
            if any(edit.number in project.survey.unfitted_edits for edit in fresh):
                self._session.said.emit("That edit changed no crown. Undo takes it back.")
            elif fresh and fresh[-1].kind in ("draw", "split"):
                self._session.select(crown.crowns_made_by(fresh[-1], self._crowns, project.crowns))
            self._settled, self._crowns = set(self._edits), project.crowns
        if topic in ("crowns", "inputs"):
            self._enable()

    def _enable(self) -> None:
        for tool, switch in self.actions.items():
            hindrance = "" if tool is self.first else tool.hindrance()
            switch.setEnabled(not hindrance)
            switch.setToolTip(f"{tool.title} ({tool.key})\n{hindrance or tool.hint}".strip())
            if hindrance and switch.isChecked():
                self.put_down()
