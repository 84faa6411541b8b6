"""All model runs of the project, side by side."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QTableWidgetItem, QWidget

from treespecies_app.core.numbers import MISSING, percent
from treespecies_app.core.settings import GROUPS
from treespecies_app.gui.icons import icon
from treespecies_app.gui.model.evaluation import MEASURES, measure_text
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import CellTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row, tooltip
from treespecies_app.training.runs import Run

Cells = dict[str, tuple[str, float]]  # by row title: the text, and the figure to rank by

_ABOUT = "Every training is kept, the newest first. Bold is best in its row."
_NO_RUNS = "No model yet. Each training will get a column here, to compare it with the others."


def run_columns(runs: Sequence[Run]) -> list[Cells]:
    """Each run's model, those of its settings in which the runs differ, and its figures."""
    columns: list[Cells] = [{"Model": (run.title, math.nan)} for run in runs]
    trained = [(run, cells) for run, cells in zip(runs, columns, strict=True) if run.evaluation]
    for name, declared in GROUPS["learning"].items():
        values = [getattr(run.settings, name) for run, _ in trained]
        if name != "model" and len(set(values)) > 1:
            for value, (_, cells) in zip(values, trained, strict=True):
                cells[declared.title] = "default" if value in (None, "") else str(value), math.nan
    return [cells | _figures(run) for run, cells in zip(runs, columns, strict=True)]


def _figures(run: Run) -> Cells:
    if (evaluation := run.evaluation) is None:
        return {}
    cells = {"Labels": (f"{len(run.sample_keys):,}", math.nan)}
    if accuracy := evaluation.accuracy:
        for name, title, _ in MEASURES:
            value, ends = measure_text(name, getattr(accuracy, name))
            cells[title] = f"{value} ({ends})" if ends else value, getattr(accuracy, name).value
        for side, shares in (("producer's", accuracy.producer), ("user's", accuracy.user)):
            for name, share in zip(accuracy.classes, shares, strict=True):
                cells[f"{name}, {side}"] = percent(share.value), share.value
    cells["Validation"] = evaluation.validation, math.nan
    cells["Training time"] = f"{evaluation.seconds:.1f} s", math.nan
    return cells


class RunsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._runs: list[Run] = []
        self.table = table = CellTable()
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectColumns)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.horizontalHeader().setDefaultSectionSize(200)
        table.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        table.verticalHeader().setMaximumWidth(220)
        table.itemSelectionChanged.connect(self._enable)
        table.cellDoubleClicked.connect(self._use)
        self.use_button = button("Show on the map", self._use, "map")
        self._about = label(role="muted")
        heading = row(self._about, self.use_button)
        heading.setStretch(0, 1)
        self.setLayout(column(heading, table, margin=6))
        Watch(self, session, self._refresh, "model")

    def _refresh(self) -> None:
        runs = self._session.project.runs[::-1] if self._session.project else []
        self._session.fetch("runs", lambda _: run_columns(runs), lambda c: self._fill(runs, c))

    def _fill(self, runs: list[Run], columns: list[Cells]) -> None:
        self._runs, table = runs, self.table
        shown = self._session.project.run if self._session.project else None
        titles = list(dict.fromkeys(title for cells in columns for title in cells))
        self._about.setText(_ABOUT if runs else _NO_RUNS)
        table.clear()
        table.setRowCount(len(titles))
        table.setColumnCount(len(runs))
        table.setVerticalHeaderLabels(titles)
        for at, run in enumerate(runs):
            header = QTableWidgetItem(f"Run {run.number}")
            header.setToolTip(f"{run.created:%Y-%m-%d %H:%M}")
            if run is shown:
                header.setIcon(icon("map", "accent"))
            table.setHorizontalHeaderItem(at, header)
        for line, title in enumerate(titles):
            self._fill_line(line, [cells.get(title, (MISSING, math.nan)) for cells in columns])
        self._enable()

    def _fill_line(self, line: int, cells: list[tuple[str, float]]) -> None:
        figures = {figure for _, figure in cells if math.isfinite(figure)}
        for at, (text, figure) in enumerate(cells):
            item, font = QTableWidgetItem(text), self.font()
            font.setBold(len(figures) > 1 and figure == max(figures))
            item.setFont(font)
            item.setToolTip(tooltip(text))
            self.table.setItem(line, at, item)

    def _enable(self) -> None:
        self.use_button.setEnabled(bool(self.table.selectedIndexes()) and self._session.editable)

    def _use(self) -> None:
        if (project := self._session.project) and self.use_button.isEnabled():
            project.show_run(self._runs[self.table.selectedIndexes()[0].column()].number)
