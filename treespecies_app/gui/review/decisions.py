"""The decisions on labels, as buttons with keys; the table and the review mode share them."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.gui.dialogs import ask_text
from treespecies_app.gui.icons import icon, swatch
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import literal, row
from treespecies_app.project.crown_table import sample_table
from treespecies_app.project.project import Project


class Decisions(QWidget):
    """Acts on the labelled crowns among `rows()`. The keys work anywhere inside `scope`."""

    decided = Signal()

    def __init__(self, session: Session, rows: Callable[[], Array], scope: QWidget) -> None:
        super().__init__()
        self._session, self._rows = session, rows
        self.buttons: dict[str, QToolButton] = {}
        for title, key, icon_name, tip, act in (
            ("Keep", "K", "check", "The label is right", self._keep),
            ("Relabel", "R", "edit", "Take the suggested species, or choose one", self._accept),
            ("Exclude", "X", "exclude", "Leave out of training, or bring back", self._exclude),
            ("Flag", "F", "flag", "Flag as suspicious, or unflag", self._flag),
            ("Note", "T", "note", "Write a note", self._note),
        ):
            action = QAction(icon(icon_name), title, self, toolTip=f"{tip} ({key})")
            action.setShortcut(key)
            action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            action.triggered.connect(lambda _=False, act=act: self._apply(act))
            scope.addAction(action)
            self.buttons[title] = QToolButton(autoRaise=True)
            self.buttons[title].setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.buttons[title].setDefaultAction(action)
            self.buttons[title].setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.species_menu = QMenu(self)
        self.species_menu.aboutToShow.connect(self._list_species)
        self.buttons["Relabel"].setMenu(self.species_menu)
        self.buttons["Relabel"].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setLayout(row(*self.buttons.values(), spacing=2))

    def refresh(self) -> None:
        usable = self._session.editable and len(self._positions()) > 0
        for button in self.buttons.values():
            button.defaultAction().setEnabled(usable)

    def relabel(self, species: str) -> None:
        self._apply(lambda project, at: project.edit.label(project.labels.rows[at], species))

    def _positions(self) -> Array:
        project = self._session.project
        at = project.labels.positions_of(self._rows()) if project else np.empty(0, np.int64)
        return at[at >= 0]

    def _apply(self, act: Callable[[Project, Array], bool | None]) -> None:
        """`act` returns True when the labels are still undecided after it."""
        project, at = self._session.project, self._positions()

        def attempt() -> None:
            if project and len(at) and not act(project, at):
                self.decided.emit()

        self._session.attempt(attempt)

    def _keep(self, project: Project, at: Array) -> None:
        project.edit.set_verdict(project.labels.rows[at], "keep")

    def _exclude(self, project: Project, at: Array) -> bool:
        bring_back = bool((project.labels.verdict[at] == "exclude").all())
        project.edit.set_verdict(project.labels.rows[at], "" if bring_back else "exclude")
        return bring_back

    def _flag(self, project: Project, at: Array) -> bool:
        project.edit.flag(project.labels.rows[at], not project.labels.flagged[at].all())
        return True

    def _note(self, project: Project, at: Array) -> bool:
        rows, earlier = project.labels.rows[at], project.labels.note[at[0]]

        def save(text: str) -> None:
            self._session.attempt(lambda: project.edit.note(rows, text))

        ask_text(self, "Note", "Note on the label", save, earlier)
        return True

    def _accept(self, project: Project, at: Array) -> bool:
        """A suggested group names no single species, so the user chooses then."""
        suggested = sample_table(project)["suggested"][at]
        species = {item.name for item in project.labels.species}
        if not species.issuperset(suggested):
            button = self.buttons["Relabel"]
            self.species_menu.popup(button.mapToGlobal(button.rect().bottomLeft()))
            return True
        project.edit.relabel(project.labels.rows[at], suggested.tolist())
        return False

    def _list_species(self) -> None:
        self.species_menu.clear()
        if project := self._session.project:
            suggested = set(sample_table(project)["suggested"][self._positions()])
            for item in project.labels.species:
                title = literal(item.name) + " (suggested)" * (suggested == {item.name})
                action = self.species_menu.addAction(swatch(item.colour), title)
                action.triggered.connect(lambda _=False, name=item.name: self.relabel(name))
