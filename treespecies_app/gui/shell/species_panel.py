"""The species: their keys, colours, counts, names and groups."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QColorDialog, QMenu, QToolButton, QWidget

from treespecies_app.gui.dialogs import ask_text
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.labelling.keys import Labelling
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.menus import add_action
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label, row
from treespecies_app.labels.species import Species
from treespecies_app.project.editor import Editor

KEYS = 9


class SpeciesPanel(QWidget):
    def __init__(self, session: Session, labelling: Labelling) -> None:
        super().__init__()
        self._session, self._labelling = session, labelling
        self._species: list[Species] = []
        self.table = TextTable(["Key", "Species", "Labels"], wide=1, figures=2)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.table.itemSelectionChanged.connect(self._enable)
        self.table.itemDoubleClicked.connect(self._rename)
        self.menu = menu = QMenu(self)
        self.commands = {
            "label": add_action(
                menu, "Label the selected crowns as this", self._label, "", "label"
            ),
            "add": add_action(menu, "Add a species…", self.add, "", "add"),
            "rename": add_action(menu, "Rename…", self._rename, "", "edit"),
            "group": add_action(menu, "Group into one class…", self._group, "", "group"),
            "colour": add_action(menu, "Colour…", self._colour, "", "colour"),
            "ungroup": add_action(menu, "Ungroup", lambda: self._set_group(self._names(), "")),
            "select": add_action(menu, "Select the crowns with this label", self._select),
        }
        self.table.addActions(menu.actions())
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.buttons = {name: QToolButton() for name in list(self.commands)[:5]}
        for name, tool in self.buttons.items():
            tool.setDefaultAction(self.commands[name])
        self._hint = label(
            "Add field trees, or press + to name the species to label with.", "muted"
        )
        heading = row(label("Species", "heading"), None, *self.buttons.values(), spacing=0)
        self.setLayout(column(heading, self._hint, self.table, margin=6, spacing=4))
        Watch(self, session, self._refresh, "labels")

    def add(self) -> None:
        def store(names: str) -> None:
            for name in list(filter(str.strip, names.split(","))) or [""]:
                self._edit(partial(Editor.add_species, name=name))

        ask_text(self, "Add species", "One name, or several with commas between them:", store)

    def _refresh(self) -> None:
        project, chosen = self._session.project, self._names()
        self._species = project.labels.species if project else []
        class_of = project.labels.class_of if project else {}
        cells = [
            (str(key) if key <= KEYS else "", _title(item, class_of[item.name]), f"{item.count:,}")
            for key, item in enumerate(self._species, 1)
        ]
        for species, item in zip(self._species, self.table.set_rows(cells), strict=True):
            item.setIcon(0, swatch(species.colour))  # beside the key, to leave the name its room
            if species.name in chosen:
                self.table.setCurrentItem(item, 0, QItemSelectionModel.SelectionFlag.NoUpdate)
                item.setSelected(True)
        self._hint.setVisible(not self._species)
        self._enable()

    def _enable(self) -> None:
        chosen = self._chosen()
        one, grouped = len(chosen) == 1, any(species.group for species in chosen)
        allowed = {"add": True, "group": bool(chosen), "ungroup": grouped}
        for name, action in self.commands.items():
            action.setEnabled(allowed.get(name, one) and self._session.editable)
        self.commands["select"].setEnabled(bool(chosen))

    def _chosen(self) -> list[Species]:
        return [self._species[line] for line in self.table.chosen_lines() if line >= 0]

    def _names(self) -> list[str]:
        return [species.name for species in self._chosen()]

    def _edit(self, change: Callable[[Editor], None]) -> None:
        if project := self._session.project:
            self._session.attempt(lambda: change(project.edit))

    def _label(self) -> None:
        self._labelling.give(self._names()[0])

    def _rename(self) -> None:
        if not self.commands["rename"].isEnabled():
            return
        old = self._names()[0]
        prompt = f"A new name for {old}. The name of another species merges the two."

        def store(new: str) -> None:
            self._edit(lambda edit: edit.rename_species(old, new))

        ask_text(self, "Rename a species", prompt, store, old)

    def _group(self) -> None:
        names, group = self._names(), self._chosen()[0].group
        prompt = f"The model will learn {', '.join(names)} as one class, named:"
        ask_text(self, "Group species", prompt, lambda name: self._set_group(names, name), group)

    def _set_group(self, names: list[str], group: str) -> None:
        self._edit(lambda edit: edit.group_species(names, group))

    def _colour(self) -> None:
        species = self._chosen()[0]
        dialog = QColorDialog(QColor(species.colour), self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.colorSelected.connect(
            lambda colour: self._edit(lambda edit: edit.set_colour(species.name, colour.name()))
        )
        dialog.open()

    def _select(self) -> None:
        if project := self._session.project:
            labels = project.labels
            self._session.select(labels.rows[np.isin(labels.given, self._names())], reveal=True)


def _title(species: Species, learnt_as: str) -> str:
    if learnt_as == species.name or not (species.count or species.group):
        return species.name
    group = learnt_as or species.group
    return f"{species.name} → {group}" if group else f"{species.name} (few)"
