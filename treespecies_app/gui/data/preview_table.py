"""The first rows of a field table, with what each column is used for."""

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from treespecies_app.gui.theme import current_theme
from treespecies_app.project.field_preview import FieldPreview

ROLE_TITLES = {
    "x": "X or longitude",
    "y": "Y or latitude",
    "species": "Species",
    "height": "Height",
    "diameter": "Diameter",
    "status": "Live or dead",
    "plot": "Plot",
    "tree": "Tree number",
    "distance": "Distance from centre",
    "azimuth": "Azimuth from centre",
    "date": "Survey date",
    "extent": "Crown extent",
}
_WIDEST_COLUMN, _LONGEST_TEXT = 170, 100


class PreviewTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setMinimumHeight(110)
        self.setAccessibleName("The first rows of the table")
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN)

    def show_preview(self, preview: FieldPreview) -> None:
        roles = dict.fromkeys(preview.columns.get("extent", "").split(","), "extent")
        roles |= {name: role for role, name in preview.columns.items()}
        self.clear()
        self.setColumnCount(len(preview.cells))
        self.setRowCount(len(preview.cells[0]) if preview.cells else 0)
        theme = current_theme()
        for place, (name, cells) in enumerate(zip(preview.names, preview.cells, strict=False)):
            use = ROLE_TITLES[roles[name]] if name in roles else "not used"
            self.setHorizontalHeaderItem(place, QTableWidgetItem(f"{name}\n({use})"))
            for line, cell in enumerate(cells):
                item = QTableWidgetItem(cell[:_LONGEST_TEXT])
                item.setForeground(QColor(theme.text if name in roles else theme.muted))
                if name in roles:
                    item.setBackground(QColor(theme.tint))
                self.setItem(line, place, item)
        self.resizeColumnsToContents()
