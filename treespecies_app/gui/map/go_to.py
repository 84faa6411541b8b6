"""Asks where the map is to go."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from treespecies_app.analyses.places import NamedPlace, named_places, trees_named
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.project.project import Project


class GoToDialog(Dialog):
    def __init__(self, parent: QWidget, project: Project, go: Callable[[NamedPlace], None]) -> None:
        super().__init__(parent, "Go to", "Go")
        self._project, self._places = project, named_places(project)
        self._found: list[NamedPlace] = []
        self.field, self.list = (
            QLineEdit(placeholderText="A plot, a stand or a tree"),
            QListWidget(),
        )
        self.fill(self.field, self.list)
        self.field.textChanged.connect(self._search)
        self.list.itemDoubleClicked.connect(self.accept)
        self.accepted.connect(lambda: go(self._found[self.list.currentRow()]))
        self.field.setFocus()
        self._search()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.list.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def _search(self) -> None:
        text = self.field.text().strip()
        named = [place for place in self._places if text.casefold() in place.title.casefold()]
        self._found = named + trees_named(self._project, text)
        self.list.clear()
        self.list.addItems([place.title for place in self._found])
        self.list.setCurrentRow(0)
        self.accept_button.setEnabled(bool(self._found))
