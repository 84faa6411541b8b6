"""The first thing that a user sees."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QLabel, QTreeWidgetItem, QWidget

from treespecies_app.gui.icons import application_icon, icon
from treespecies_app.gui.preferences import recent_projects
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.projects import Projects
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, holder, label, row

_DROP = (
    "Or drop files and folders on this window",
    "Point clouds, canopy rasters, images, field trees, crowns, or a project",
)


class StartPage(QWidget):
    def __init__(self, session: Session, projects: Projects, *links: QAction) -> None:
        super().__init__()
        self._session, self._projects = session, projects
        self.new_button = button("  New project…", projects.ask_new)
        self.open_button = button("  Open…", projects.ask_open)
        self.demo_button = button("  Try the demo", projects.open_demo)
        self.demo_button.setToolTip("A simulated forest, already classified")
        tiles = {"new": self.new_button, "open": self.open_button, "tree": self.demo_button}
        for name, tile in tiles.items():
            tile.setProperty("role", "tile")
            tile.setIcon(icon(name, "accent"))
            tile.setIconSize(QSize(28, 28))
        self.recent = TextTable(["Project", "Folder"], wide=1)
        self.recent.setHeaderHidden(True)
        self.recent.setProperty("role", "links")
        self.recent.setCursor(Qt.CursorShape.PointingHandCursor)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.itemClicked.connect(self._open_recent)
        self.recent.itemActivated.connect(self._open_recent)
        self._lines = label(), label(role="muted")
        self._recent_part = holder(column(label("Recent projects", "heading"), self.recent))
        parts = (
            _heading(),
            row(*tiles.values(), spacing=12),
            _drop_zone(self._lines),
            self._recent_part,
            row(*(_link(each) for each in links if each.isVisible()), None, spacing=16),
        )
        content = holder(column(*parts, spacing=20))
        content.setFixedWidth(660)
        self.setLayout(column(None, row(None, content, None), None, None, margin=16))
        Watch(self, session, self._refresh, "jobs")

    def _refresh(self) -> None:
        jobs = self._session.jobs.jobs
        for part in (self.new_button, self.open_button, self.demo_button, self.recent):
            part.setEnabled(not jobs)
        texts = (
            (f"{jobs[0].title}…", "The bar at the bottom shows how far it is") if jobs else _DROP
        )
        for line, text in zip(self._lines, texts, strict=True):
            line.setText(text)
        folders = recent_projects()
        for item in self.recent.set_rows([(folder.name, str(folder)) for folder in folders]):
            item.setIcon(0, icon("folder"))
            item.setForeground(1, self.palette().placeholderText())
        self.recent.fit_height(len(folders))
        self._recent_part.setVisible(bool(folders))

    def _open_recent(self, item: QTreeWidgetItem) -> None:
        # Some desktops send both a click and an activation.
        if not self._session.jobs.jobs:
            self._projects.open(Path(item.text(1)))


def _link(action: QAction) -> QWidget:
    link = button(action.iconText(), action.trigger)
    link.setProperty("role", "link")
    link.setCursor(Qt.CursorShape.PointingHandCursor)
    return link


def _heading() -> QWidget:
    picture = QLabel()
    picture.setPixmap(application_icon().pixmap(72, 72))
    about = "Map the species of every tree from airborne LiDAR and a field inventory."
    text = column(
        None, label("TreeSpecies", "title"), label(about, "muted", wrap=False), None, spacing=2
    )
    return holder(row(picture, text, None, spacing=18))


def _drop_zone(lines: Sequence[QLabel]) -> QWidget:
    for line in lines:
        line.setAlignment(Qt.AlignmentFlag.AlignCenter)
    zone = QFrame()
    zone.setProperty("role", "drop")
    zone.setLayout(column(*lines, margin=26, spacing=4))
    return zone
