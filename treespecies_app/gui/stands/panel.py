"""The Stands tab: figures by stand and species, linked with the map."""

import numpy as np
from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QPushButton, QTableView, QWidget

from treespecies_app.analyses.inventory.figures import stand_at, trees_in
from treespecies_app.core.stands import FIGURES
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.session import Session
from treespecies_app.gui.stands.dialogs import DiametersDialog
from treespecies_app.gui.stands.menu import StandsMenu
from treespecies_app.gui.stands.shown import TOPICS, ShownStands
from treespecies_app.gui.stands.table_model import StandModel
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row, tooltip
from treespecies_app.project.crown_table import map_colours

_EACH = 1  # among the names of species
_LINES_MEASURED = 100


class StandsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.shown, self._each = session, ShownStands.of(session), True
        self.model, self.view = StandModel(), QTableView()
        self._set_up_view()
        self.species, self.basis, self.colours = Choice(), Choice(), Choice()
        for choice, name in (
            (self.species, "The species shown"),
            (self.basis, "The kind of figure"),
            (self.colours, "What the colour of a stand shows on the map"),
        ):
            choice.setAccessibleName(name)
            choice.setToolTip(name)
            choice.setMinimumContentsLength(11)
            choice.activated.connect(self._choose_figures)
        self.menu, stands = StandsMenu(self, session), QPushButton("Stands")
        stands.setMenu(self.menu)
        self.diameters = button("Diameters…", self._show_diameters)
        self.about = label(role="muted")
        top = row(self.species, self.basis, self.colours, None, self.diameters, stands)
        self.setLayout(column(top, self.view, self.about, margin=6, spacing=4))
        self.shown.changed.connect(self._show)
        self.shown.chosen.connect(self._mark_chosen)
        Watch(self, session, self.shown.refresh, *TOPICS)
        Watch(self, session, self._follow_selection, "selection")
        self._show()

    def _set_up_view(self) -> None:
        view = self.view
        view.setModel(self.model)
        view.setAccessibleName("Figures by stand and species")
        view.setShowGrid(False)
        view.setWordWrap(False)
        view.setTabKeyNavigation(False)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        view.horizontalHeader().setHighlightSections(False)
        view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        view.setSortingEnabled(True)
        view.clicked.connect(self._select_trees)
        view.activated.connect(self._select_trees)

    def _show(self) -> None:
        shown, table, inventory = self.shown, self.shown.table, self.shown.inventory
        names = [name for name in table.species if name] if table else []
        self.model.show(table, shown.column, self._each and bool(names) and shown.column < 0)
        self._fit_columns()
        self.species.set_options(
            [(_EACH, "Each species"), (None, "All together"), *zip(names, names, strict=True)]
        )
        self.species.choose(shown.species if shown.column >= 0 else _EACH if self._each else None)
        kinds = [(False, "Mapped crowns"), (True, "With hidden trees")]
        self.basis.set_options(kinds[: len(inventory.tables) if inventory else 1])
        self.basis.choose(bool(table and table.calibrated))
        figures = [(name, FIGURES[name].title) for name in self.model.figures]
        self.colours.set_options([("", "Colour by…"), *figures])
        self.colours.choose(shown.figure)
        self.diameters.setEnabled(bool(inventory and inventory.has_diameters))
        self.about.setText("Adding up the trees…")
        if inventory and table:
            more = " In brackets: 95 % intervals." * table.calibrated
            if inventory.has_diameters and not inventory.diameters.learnt:
                more += " Diameters come from a worldwide equation."
            self.about.setText(inventory.about_basis(table.calibrated) + more)
            self.about.setToolTip(
                tooltip(f"{inventory.about_diameters()} {inventory.about_equations()}")
            )
        self._mark_chosen()

    def _fit_columns(self) -> None:
        """Qt would leave room in each for a sorting arrow, and push the volume out of sight."""
        model, metrics = self.model, self.fontMetrics()
        lines = range(0, model.rowCount(), model.rowCount() // _LINES_MEASURED + 1)
        for at in range(model.columnCount()):
            texts = [model.data(model.index(line, at)) or "" for line in lines]
            texts += model.headerData(at, Qt.Orientation.Horizontal).split("\n")
            self.view.setColumnWidth(at, min(max(map(metrics.horizontalAdvance, texts)), 220) + 20)

    def _choose_figures(self) -> None:
        species, self._each = self.species.currentData(), self.species.currentData() == _EACH
        self.shown.show(
            species=None if self._each else species,
            calibrated=self.basis.currentData() or self.basis.count() == 1,
            figure=self.colours.currentData() or "",
        )

    def _select_trees(self, index: QModelIndex) -> None:
        if (project := self._session.project) and (table := self.model.table):
            stand, at = self.model.stand[index.row()], self.model.species[index.row()]
            self.shown.choose(table.stands.names[stand])
            species = None if at < 0 else table.species[at]
            self._session.select(trees_in(project, table.stands, stand, species), reveal=True)

    def _follow_selection(self) -> None:
        """One crown chosen on the map brings up its stand."""
        project, rows, table = self._session.project, self._session.selection, self.model.table
        if project and table and len(rows) == 1:
            self.shown.choose(stand_at(project, table.stands, int(rows[0])))

    def _mark_chosen(self) -> None:
        names = self.model.table.stands.names[self.model.stand] if self.model.table else np.empty(0)
        lines = np.flatnonzero(names == self.shown.stand).tolist()
        if not lines:
            self.view.clearSelection()
        elif not any(self.view.selectionModel().isRowSelected(line) for line in lines):
            self.view.selectRow(lines[0])

    def _show_diameters(self) -> None:
        if (project := self._session.project) and self.shown.inventory:
            DiametersDialog(self, self.shown, map_colours(project)).open()
