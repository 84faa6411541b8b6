"""The charts of diameters, and the settings and equations behind the stand figures."""

from collections.abc import Mapping

from PySide6.QtCore import QByteArray, QSignalBlocker, Qt
from PySide6.QtSvgWidgets import QSvgWidget
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTableWidgetItem, QWidget

from treespecies_app.analyses.inventory.figures import species_codes
from treespecies_app.analyses.inventory.stands import (
    ALL_SPECIES,
    WHOLE,
    constants_of,
    set_constants,
)
from treespecies_app.core.settings.declare import declarations
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.session import Session
from treespecies_app.gui.stands.shown import ShownStands
from treespecies_app.gui.tables import CellTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label, row, tooltip
from treespecies_app.report.diameter_charts import distribution_chart, scatter_chart

_CONSTANTS = declarations(Constants)


class DiametersDialog(Dialog):
    """With the report's own charts."""

    def __init__(self, parent: QWidget, shown: ShownStands, colours: Mapping[str, str]) -> None:
        super().__init__(parent, "Diameters", "Close", "")
        inventory, table = shown.inventory, shown.table
        assert inventory and table
        names, check = table.stands.names.tolist(), inventory.diameters
        if shown.stand not in names:
            table, names = inventory.whole[table.calibrated], [WHOLE]
        stand = names.index(shown.stand) if shown.stand in names else 0
        title = label(f"{names[stand]}, {table.basis}", "heading")
        parts = [column(title, _chart(distribution_chart(table, colours, stand)), None)]
        if len(check.measured):
            title = label("Trees not learnt from", "heading")
            parts.append(column(title, _chart(scatter_chart(check)), None))
        self.fill(row(*parts, spacing=12), label(inventory.about_diameters()))
        self.setMinimumWidth(self.minimumSizeHint().width())


def _chart(svg: str) -> QWidget:
    widget = QSvgWidget()
    widget.load(QByteArray(svg.encode()))
    widget.setFixedSize(widget.sizeHint())
    return widget


class OptionsDialog(Dialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Grid, plots and equations", "Close", "")
        self._session, self._names = session, [ALL_SPECIES]
        self.form, self.constants = SettingsForm(session, "inventory"), CellTable(editable=True)
        if grid := self.form.editors["stand_grid"].findChild(QLineEdit):
            grid.setPlaceholderText("no grid")
        self.constants.setColumnCount(len(_CONSTANTS))
        for at, declared in enumerate(_CONSTANTS.values()):
            title = QTableWidgetItem(declared.title)
            title.setToolTip(tooltip(f"{declared.help} {declared.unit and f'In {declared.unit}.'}"))
            title.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
            self.constants.setHorizontalHeaderItem(at, title)
        self.constants.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.constants.itemChanged.connect(self._store)
        about = (
            "Volume = form factor × basal area × height. Biomass = factor × (density × diameter² × "
            "height) to the exponent (Chave et al. 2014). The general constants are rough: volume "
            "may be off by a fifth, and biomass by a third. Type your own; empty a cell to go back."
        )
        self.fill(self.form, label("Equations", "heading"), label(about, "muted"), self.constants)
        self.setMinimumWidth(760)
        self._watch = Watch(self, session, self._show, "labels")

    def _show(self) -> None:
        if project := self._session.project:
            self._names = [ALL_SPECIES, *(n for n in species_codes(project, project.state)[0] if n)]
            with QSignalBlocker(self.constants):
                self.constants.setRowCount(len(self._names))
                self.constants.setVerticalHeaderLabels(["All species", *self._names[1:]])
                for line, name in enumerate(self._names):
                    for at, value in enumerate(vars(constants_of(project, name)).values()):
                        self.constants.setItem(line, at, QTableWidgetItem(f"{value:g}"))

    def _store(self, item: QTableWidgetItem) -> None:
        if project := self._session.project:
            values = {
                list(_CONSTANTS)[item.column()]: item.text().strip().replace(",", ".") or None
            }
            self._session.attempt(lambda: set_constants(project, self._names[item.row()], values))
            self._watch.request()  # a refused value goes back to the stored one
