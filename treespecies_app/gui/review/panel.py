"""The table of training samples."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from treespecies_app.gui.editors import Choice
from treespecies_app.gui.linked_table import LinkedTable
from treespecies_app.gui.review.decisions import Decisions
from treespecies_app.gui.review.review_mode import ReviewDialog
from treespecies_app.gui.review.table_model import COLUMNS, FILTERS, SampleModel
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.project.crown_table import map_colours, sample_table
from treespecies_app.project.review import is_suspect


class SamplePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.model = SampleModel()
        self.table = LinkedTable(session, self.model, [width for _, _, width, _ in COLUMNS])
        suspicion = [name for name, *_ in COLUMNS].index("suspicion")
        self.table.sortByColumn(suspicion, Qt.SortOrder.DescendingOrder)
        self.filter = Choice([(name, name) for name in FILTERS])
        self.filter.setMinimumContentsLength(11)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setMaximumWidth(180)
        self.filter.currentIndexChanged.connect(self._refilter)
        self.search.textChanged.connect(self._refilter)
        self.decisions = Decisions(session, lambda: session.selection, self.table)
        self.decisions.decided.connect(self._advance)
        self.review_button = button("Review", self.review, "search")
        self.review_button.setToolTip("Step through the suspicious labels, with pictures")
        self.summary = label(role="muted", wrap=False)
        self.summary.setMinimumWidth(1)
        tools = row(self.filter, self.search, None, self.decisions, self.review_button)
        self.setLayout(column(tools, self.table, self.summary, margin=6, spacing=4))
        Watch(self, session, self._refresh, "labels", "model", "crowns", "theme")
        self.table.followed.connect(self.decisions.refresh)

    def review(self) -> ReviewDialog:
        dialog = ReviewDialog(self._session, self)
        dialog.show()
        return dialog

    def _refresh(self) -> None:
        project = self._session.project
        samples = sample_table(project) if project else {}
        self.model.set_samples(samples, map_colours(project) if project else {})
        self._summarise()

    def _refilter(self) -> None:
        self.model.set_filter(self.filter.currentData(), self.search.text())
        self._summarise()

    def _summarise(self) -> None:
        samples, project = self.model.samples, self._session.project
        doubted = int(is_suspect(samples).sum()) if samples else 0
        self.review_button.setEnabled(doubted > 0)
        if not project or not len(samples["label"]):
            self.summary.setText("No labels yet. Add field trees, or select crowns and press 1-9.")
            return
        state = f"{doubted:,} to review."
        if project.run is None:
            state = "Train a model to find the suspicious ones."
        shown = f"{len(self.model.shown):,} of {len(samples['label']):,} labels."
        self.summary.setText(f"{shown} {state}")

    def _advance(self) -> None:
        """After a decision on one label, go on to the next line."""
        following = self.table.currentIndex().row() + 1
        if len(self._session.selection) == 1 and 0 < following < len(self.model.shown):
            self._session.select([self.model.crown_rows[following]], reveal=True)
